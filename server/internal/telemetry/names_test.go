package telemetry

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

// Every test fails on a name that a table writes in a place that lacks it.
func init() {
	leaves.OnUnknownName = func(n *leaves.Node, name string) {
		panic(fmt.Sprintf("%s has no %s: mend the name, or ask Has", n.Schema, name))
	}
}

// This covers the branches of the tables that no test reaches.
func TestEveryNameThatATableWritesIsInTheSchema(t *testing.T) {
	known := map[string]bool{}
	schema.Root().Walk(func(n *schema.Node) { known[n.Name] = true })
	call := regexp.MustCompile(`(?:\.(?:In|Has|Entry|Within|Position|Text|Uint|NonZero|Bool|ID|Router|Addr|Prefix|Time|Binary)\(|\((?:w|entry), )"([^"]+)"`)
	files, _ := filepath.Glob("tables/*.go")
	count := 0
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range call.FindAllStringSubmatch(string(source), -1) {
			count++
			for name := range strings.SplitSeq(match[1], "/") {
				if !known[name] && !strings.HasSuffix(name, "-") { // a stem, such as in-
					t.Errorf("%s: the schema has no %s", file, name)
				}
			}
		}
	}
	if count < 200 {
		t.Errorf("only %d names were found", count)
	}
}
