// Segue is the command-line client of segued.
package main

import (
	"os"

	"github.com/segue-routing/segue/cmd/segue/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:])) }
