// Segue-bgpls exports the topology that segued knows to BGP-LS peers.
package main

import (
	"fmt"
	"os"

	"github.com/segue-routing/segue/cmd/segue-bgpls/internal/cli"
)

func main() {
	if err := cli.Command().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "segue-bgpls:", err)
		os.Exit(1)
	}
}
