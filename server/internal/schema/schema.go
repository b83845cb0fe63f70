// Package schema is the YANG schema as the server uses it: it resolves gNMI
// paths, and coerces what clients send into canonical, typed values.
package schema

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/segue-routing/segue/server/internal/oc"
	"github.com/segue-routing/segue/server/internal/schema/model"
)

// The kinds of node.
const (
	Container = model.Container
	List      = model.List
	Leaf      = model.Leaf
	LeafList  = model.LeafList
)

// Node is a node of the schema. It must not be changed.
type Node struct {
	Name string
	// Module is the one whose namespace the node is in (RFC 7951 §4).
	Module string
	Kind   model.Kind
	Parent *Node
	// Children are a list's keys, then config, then the rest by name.
	Children []*Node
	// Index is the node's place among its parent's children.
	Index int
	// Keys are a list's key leaves.
	Keys []*Node
	// Config is false for state.
	Config bool
	// Unsupported marks an OpenConfig switch that Segue lacks, or a container of only such
	// switches. It is not among its parent's children, and can only be set to false.
	Unsupported bool
	// named are the children, and then the unsupported nodes below this one.
	named []*Node
	// Ordered says that a list keeps its entries in the order they were given.
	Ordered bool

	// Type is that of a leaf or leaf-list, with any leafref followed.
	Type    *model.Type
	Leafref bool
	Default Value
	// Secret leaves are write-only.
	Secret bool
}

// Root returns the root of the schema.
func Root() *Node {
	root, _ := load()
	return root
}

// Modules lists the modules that nodes or identities come from, and Segue's own.
func Modules() []model.Module {
	_, modules := load()
	return modules
}

var load = sync.OnceValues(func() (*Node, []model.Module) {
	var compiled model.Schema
	must(json.Unmarshal(oc.Schema, &compiled))
	return build(&compiled.Root, nil, map[string]*model.Type{}), compiled.Modules
})

func must(err error) {
	if err != nil {
		panic(fmt.Sprint("schema: ", err))
	}
}

// build makes a node and those below it. Leaves of equal type share one, which types has by its text.
func build(m *model.Node, parent *Node, types map[string]*model.Type) *Node {
	n := &Node{
		Name: m.Name, Kind: m.Kind, Parent: parent, Config: true, Ordered: m.Ordered,
		Unsupported: m.Unsupported, Leafref: m.Leafref, Secret: m.Name == "secret-key",
	}
	if parent != nil {
		n.Module, n.Config = cmp.Or(m.Module, parent.Module), parent.Config && !m.State
	}
	n.Type = types[string(m.Type)]
	if n.Type == nil && m.Type != nil {
		must(json.Unmarshal(m.Type, &n.Type))
		types[string(m.Type)] = n.Type
	}
	if m.Default != "" {
		var err error
		n.Default, err = n.Parse(m.Default)
		must(err)
	}
	var unsupported []*Node
	for _, c := range m.Children {
		if child := build(c, n, types); child.Unsupported {
			unsupported = append(unsupported, child)
		} else {
			child.Index, n.Children = len(n.Children), append(n.Children, child)
		}
	}
	n.named = append(slices.Clip(n.Children), unsupported...)
	n.Keys = n.Children[:m.Keys:m.Keys]
	return n
}

// KeyNames returns the names of a list's keys, with spaces between them.
func (n *Node) KeyNames() string {
	var names []string
	for _, key := range n.Keys {
		names = append(names, key.Name)
	}
	return strings.Join(names, " ")
}

// IsLeaf reports whether n is a leaf or a leaf-list.
func (n *Node) IsLeaf() bool { return n.Kind == Leaf || n.Kind == LeafList }

// Child returns the child with exactly that name, or nil.
func (n *Node) Child(name string) *Node {
	for _, c := range n.Children {
		if c.Name == name {
			return c
		}
	}
	return nil
}

// Walk visits n and then everything below it.
func (n *Node) Walk(visit func(*Node)) {
	visit(n)
	for _, c := range n.Children {
		c.Walk(visit)
	}
}

// QualifiedName is the node's name in RFC 7951 JSON, as a member of its parent.
func (n *Node) QualifiedName() string {
	if n.Module == n.Parent.Module {
		return n.Name
	}
	return n.Module + ":" + n.Name
}

// String returns the node's path, without keys.
func (n *Node) String() string {
	if n.Parent == nil {
		return "/"
	}
	return strings.TrimSuffix(n.Parent.String(), "/") + "/" + n.Name
}
