// An S3 server for tests. It keeps its objects in memory, listens on loopback, and prints its address.
package main

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

func main() {
	backend := s3mem.New()
	for _, bucket := range os.Args[1:] {
		if err := backend.CreateBucket(bucket); err != nil {
			log.Fatal(err)
		}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	go func() { log.Fatal(http.Serve(listener, gofakes3.New(backend).Server())) }()
	fmt.Printf("http://%s\n", listener.Addr())
	// The input closes when the test ends, however it ends.
	io.Copy(io.Discard, os.Stdin)
}
