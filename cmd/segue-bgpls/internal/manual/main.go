// Manual writes the manual pages and shell completions of segue-bgpls.
package main

import (
	"github.com/segue-routing/segue/cmd/segue-bgpls/internal/cli"
	"github.com/segue-routing/segue/internal/programs/manual"
)

func main() { manual.Main(cli.Command(), "8") }
