package test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// A package may import only from its own top-level folder and from those before it here.
var floors = []string{"yang", "gen", "internal", "fib", "engine", "server", "cmd", "examples", "test"}

func TestImportsRunOneWay(t *testing.T) {
	const module = "github.com/segue-routing/segue/"
	out, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	floor := func(pkg string) int {
		folder, _, _ := strings.Cut(strings.TrimPrefix(pkg, module), "/")
		return slices.Index(floors, folder)
	}
	for line := range strings.Lines(string(out)) {
		packages := strings.Fields(line)
		if floor(packages[0]) < 0 {
			t.Errorf("%s is in a top-level folder that has no place in the order", packages[0])
		}
		for _, imported := range packages[1:] {
			if strings.HasPrefix(imported, module) && floor(imported) > floor(packages[0]) {
				t.Errorf("%s imports %s, which is above it", packages[0], imported)
			}
		}
	}
}
