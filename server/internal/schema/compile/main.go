// Compile has goyang read the YANG modules, and writes the daemon's schema and the
// manual's configuration reference. scripts/generate-yang runs it.
//
//	compile MODELS_DIR YANG_DIR SCHEMA_FILE REFERENCE_FILE
//
// It imports nothing of the daemon's but package model, so that it seldom needs building.
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"maps"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"

	"github.com/segue-routing/segue/server/internal/schema/model"
)

// upstream are the OpenConfig modules to read, besides those that Segue's own import.
var upstream = []string{
	"network-instance", "aft-network-instance", "if-ip", "keychain", "routing-policy", "interfaces", "ospf-policy", "ospfv3-area-interface",
}

// lenders have no nodes of their own, but lend their groupings to openconfig-network-instance.
var lenders = []string{"aft", "mpls", "ospf", "ospfv2", "segment-routing"}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 5 {
		log.Fatal("usage: compile MODELS_DIR YANG_DIR SCHEMA_FILE REFERENCE_FILE")
	}
	debug.SetGCPercent(-1) // nearly everything that goyang allocates is kept to the end
	modules, err := read(os.Args[1], os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	notes, err := readNotes(filepath.Join(os.Args[2], "meanings.txt"))
	if err != nil {
		log.Fatal(err)
	}
	c := newCompiler(modules)
	root := c.root()
	if err := errors.Join(c.errors...); err != nil {
		log.Fatal(err)
	}
	if err := errors.Join(os.WriteFile(os.Args[3], encode(c.served(), root), 0o644), os.WriteFile(os.Args[4], reference(root, notes), 0o644)); err != nil {
		log.Fatal(err)
	}
}

func read(models, own string) (*yang.Modules, error) {
	modules := yang.NewModules()
	modules.ParseOptions.DeviateOptions.IgnoreDeviateNotSupported = true // the compiler prunes, and notes the switches that go
	modules.AddPath(own)
	err := filepath.WalkDir(models, func(path string, d fs.DirEntry, err error) error {
		if err == nil && d.IsDir() {
			modules.AddPath(path)
		}
		return err
	})
	files, _ := filepath.Glob(filepath.Join(own, "*.yang")) // the pattern is well formed
	for _, name := range upstream {
		files = append(files, "openconfig-"+name)
	}
	for _, file := range files {
		err = errors.Join(err, modules.Read(file))
	}
	if err != nil {
		return nil, err
	}
	return modules, errors.Join(modules.Process()...)
}

// served lists Segue's own modules, and those that nodes or identities come from.
func (c *compiler) served() (all []model.Module) {
	for _, name := range lenders {
		c.used["openconfig-"+name] = true
	}
	for _, name := range slices.Sorted(maps.Keys(c.modules.Modules)) {
		switch m := c.modules.Modules[name]; {
		case name != m.Name: // the same module, under its revision
		case isOwn(m):
			all = append(all, model.Module{Name: name, Organization: "Segue", Version: m.Current()})
		case c.used[name]:
			served := model.Module{Name: name, Organization: m.Organization.Name}
			for _, e := range m.Extensions {
				if strings.HasSuffix(e.Keyword, ":openconfig-version") {
					served.Version = e.Argument
				}
			}
			all = append(all, served)
		}
	}
	return all
}

func isOwn(n yang.Node) bool { return strings.HasPrefix(yang.RootNode(n).Name, "segue") }

// encode writes a [model.Schema] with one node to a line, so that a diff shows what changed.
func encode(modules []model.Module, root *node) []byte {
	b := bytes.NewBufferString(`{"Modules":[`)
	for i, m := range modules {
		fmt.Fprintf(b, "%s\n %s", comma(i), marshal(m))
	}
	b.WriteString("],\n\"Root\":")
	var write func(n *node, indent string)
	write = func(n *node, indent string) {
		b.Write(bytes.TrimSuffix(marshal(n.Node), []byte("}")))
		if len(n.children) > 0 {
			b.WriteString(`,"Children":[`)
			for i, c := range n.children {
				b.WriteString(comma(i) + "\n" + indent)
				write(c, indent+" ")
			}
			b.WriteString("]")
		}
		b.WriteString("}")
	}
	write(root, " ")
	b.WriteString("}\n")
	return b.Bytes()
}

func comma(i int) string { return ","[:min(i, 1)] }

func marshal(v any) []byte {
	text, err := json.Marshal(v)
	if err != nil {
		log.Fatal(err)
	}
	return text
}
