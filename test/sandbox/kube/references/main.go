// kstatus, or kubectl under any other name.
package main

import (
	"encoding/json"
	"log"
	"os"
	"path/filepath"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/component-base/cli"
	kubectl "k8s.io/kubectl/pkg/cmd"
	kubectlutil "k8s.io/kubectl/pkg/cmd/util"
	"sigs.k8s.io/cli-utils/pkg/kstatus/status"
)

func main() {
	if filepath.Base(os.Args[0]) == "kstatus" {
		printStatus()
	} else {
		kubectlutil.CheckErr(cli.RunNoErrOutput(kubectl.NewDefaultKubectlCommand()))
	}
}

// printStatus reads an object as JSON from standard input, and prints how GitOps tools judge its health.
func printStatus() {
	var object unstructured.Unstructured
	if err := json.NewDecoder(os.Stdin).Decode(&object); err != nil {
		log.Fatalf("standard input is not a Kubernetes object in JSON: %v", err)
	}
	verdict, err := status.Compute(&object)
	if err != nil {
		log.Fatal(err)
	}
	report := map[string]any{"status": verdict.Status, "message": verdict.Message, "conditions": verdict.Conditions}
	if err := json.NewEncoder(os.Stdout).Encode(report); err != nil {
		log.Fatal(err)
	}
}
