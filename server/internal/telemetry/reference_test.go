package telemetry

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

var update = flag.Bool("update", false, "rewrite the reference of telemetry paths")

const referenceHead = `# Telemetry paths

<!-- Generated from the schema: go test ./server/internal/telemetry -run Reference -update -->

This is the state that [gNMI](telemetry.md) serves. Besides it, every setting has a copy under ` + "`state`" + `.
The files ` + "`yang/segue-state-*.yang`" + ` give each leaf's type and meaning.

ON_CHANGE does not report a leaf in *italics*. Use SAMPLE or TARGET_DEFINED for those. ` + "`[]`" + ` marks a
leaf-list. Keys are in the paths and are not listed again. ` + "`NI`" + ` stands for
` + "`/network-instances/network-instance[name=DEFAULT]`, and `PROTOCOL` for `NI/protocols/protocol[identifier][name]`.\n"

func TestTheReferenceOfPathsIsCurrent(t *testing.T) {
	const file = "../../../docs/telemetry-paths.md"
	page := new(strings.Builder)
	page.WriteString(referenceHead)
	section := ""
	tables.Root().Walk(func(n *leaves.Node) {
		names := stateLeaves(n)
		if names == "" {
			return
		}
		full := shortPath(n)
		parts := strings.SplitN(full, "/", 3)
		if heading := parts[0] + "/" + parts[1]; heading != section {
			section = heading
			fmt.Fprintf(page, "\n## %s\n\n| Path | Leaves |\n|---|---|\n", section)
		}
		fmt.Fprintf(page, "| `%s` | %s |\n", parts[2], names)
	})
	if *update {
		if err := os.WriteFile(file, []byte(page.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	got, err := os.ReadFile(file)
	if diff := cmp.Diff(page.String(), string(got)); diff != "" {
		t.Errorf("run this test with -update (%v):\n%s", err, diff)
	}
}

func stateLeaves(n *leaves.Node) string {
	var names []string
	for _, c := range n.Children {
		if !c.Schema.IsLeaf() || c.Tables == tables.Configuration || n.Schema.Kind == schema.List || n.Schema.Parent.Child(c.Schema.Name) != nil {
			continue
		}
		name := c.Schema.Name
		if c.Schema.Kind == schema.LeafList {
			name += "[]"
		}
		if c.Ticks {
			name = "*" + name + "*"
		}
		names = append(names, name)
	}
	return strings.Join(names, ", ")
}

func shortPath(n *leaves.Node) string {
	var b strings.Builder
	for _, step := range n.Lineage[1:] {
		b.WriteString("/" + step.Schema.Name)
		for _, key := range step.Schema.Keys {
			b.WriteString("[" + key.Name + "]")
		}
	}
	const instance = "/network-instances/network-instance[name]"
	return strings.NewReplacer(instance+"/protocols/protocol[identifier][name]", "PROTOCOL", instance, "NI").Replace(b.String())
}
