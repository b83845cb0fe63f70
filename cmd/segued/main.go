// Segued is the Segue daemon: OSPF with segment routing, configured over gNMI.
package main

import (
	"fmt"
	"os"

	"github.com/segue-routing/segue/cmd/segued/internal/daemon"
)

func main() {
	if err := daemon.Command().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "segued:", err)
		os.Exit(1)
	}
}
