// Manual writes the manual pages and shell completions of segued.
package main

import (
	"github.com/segue-routing/segue/cmd/segued/internal/daemon"
	"github.com/segue-routing/segue/internal/programs/manual"
)

func main() { manual.Main(daemon.Command(), "8") }
