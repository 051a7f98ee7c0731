package main

import (
	"log"
	"net"
	"net/netip"
	"os"
	"strings"

	"golang.org/x/net/dns/dnsmessage"
	discovery "k8s.io/api/discovery/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/cache"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/utils/ptr"
)

// serveNames answers DNS queries on the address given as the argument. The sandbox has no kube-proxy, so every
// Service is treated as headless: its name leads straight to its ready pods.
func serveNames() {
	slices := watchEndpointSlices()
	socket, err := net.ListenPacket("udp", os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	buffer := make([]byte, 4096)
	for {
		size, client, err := socket.ReadFrom(buffer)
		var query dnsmessage.Message
		if err != nil || query.Unpack(buffer[:size]) != nil || len(query.Questions) != 1 {
			continue
		}
		reply, err := answer(query, slices).Pack()
		if err == nil {
			_, err = socket.WriteTo(reply, client)
		}
		if err != nil {
			log.Print(err)
		}
	}
}

func watchEndpointSlices() cache.Store {
	config, err := clientcmd.BuildConfigFromFlags("", os.Getenv("KUBECONFIG"))
	if err != nil {
		log.Fatal(err)
	}
	factory := informers.NewSharedInformerFactory(kubernetes.NewForConfigOrDie(config), 0)
	informer := factory.Discovery().V1().EndpointSlices().Informer()
	factory.Start(wait.NeverStop)
	return informer.GetStore()
}

func answer(query dnsmessage.Message, slices cache.Store) *dnsmessage.Message {
	question := query.Questions[0]
	header := dnsmessage.Header{ID: query.ID, Response: true, Authoritative: true, RecursionAvailable: true}
	reply := &dnsmessage.Message{Header: header, Questions: query.Questions}
	addresses := addressesByName(slices)[strings.ToLower(question.Name.String())]
	if len(addresses) == 0 {
		reply.RCode = dnsmessage.RCodeNameError
	}
	if question.Type != dnsmessage.TypeA {
		return reply
	}
	for _, address := range addresses {
		reply.Answers = append(reply.Answers, dnsmessage.Resource{
			Header: dnsmessage.ResourceHeader{Name: question.Name, Class: dnsmessage.ClassINET},
			Body:   &dnsmessage.AResource{A: address.As4()},
		})
	}
	return reply
}

func addressesByName(slices cache.Store) map[string][]netip.Addr {
	names := map[string][]netip.Addr{}
	for _, item := range slices.List() {
		slice := item.(*discovery.EndpointSlice)
		service := slice.Labels[discovery.LabelServiceName] + "." + slice.Namespace + ".svc.cluster.local."
		for _, endpoint := range slice.Endpoints {
			address, err := netip.ParseAddr(endpoint.Addresses[0])
			if err != nil || !address.Is4() || !ptr.Deref(endpoint.Conditions.Ready, true) {
				continue
			}
			names[service] = append(names[service], address)
			if endpoint.Hostname != nil {
				names[*endpoint.Hostname+"."+service] = []netip.Addr{address}
			}
		}
	}
	return names
}
