package telemetry

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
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

// checkNames holds the names that a pattern finds in some source files to those of the schema.
func checkNames(t *testing.T, glob, pattern string, besides ...string) {
	known := besides
	schema.Root().Walk(func(n *schema.Node) { known = append(known, n.Name) })
	files, _ := filepath.Glob(glob)
	count := 0
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range regexp.MustCompile(pattern+`"([^"]+)"`).FindAllStringSubmatch(string(source), -1) {
			count++
			for name := range strings.SplitSeq(match[1], "/") {
				if !slices.Contains(known, name) {
					t.Errorf("%s: the schema has no %s", file, name)
				}
			}
		}
	}
	if count < 100 {
		t.Errorf("only %d names were found", count)
	}
}

// This covers the branches of the tables that no test reaches.
func TestEveryNameThatATableWritesIsInTheSchema(t *testing.T) {
	checkNames(t, "tables/*.go",
		`(?:\.(?:In|Has|Entry|Within|Position|Text|Uint|NonZero|Bool|ID|Router|Addr|Prefix|Time|Binary)\(|\((?:w|entry), )`, "in-", "out-")
}

// To the command, a misspelt leaf would be one that is always absent.
func TestEveryNameThatTheCommandReadsIsInTheSchema(t *testing.T) {
	checkNames(t, "../../../cmd/segue/internal/[cd]*/*.go",
		`(?:\.(?:Text|Uint|Is|Values|List|Only)\(|\b(?:leaf|router|hexadecimal|microseconds)\("[A-Z][^"]*", |\b(?:at|named|notes)\()`, "router-name")
}
