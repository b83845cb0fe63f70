// Package schema is the YANG schema as the server uses it: it resolves gNMI
// paths, and coerces what clients send into canonical, typed values.
package schema

import (
	"cmp"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/openconfig/goyang/pkg/yang"

	"github.com/segue-routing/segue/server/internal/oc"
)

// Kind is the sort of a schema node.
type Kind uint8

// The kinds. Choices and cases leave no trace in data, and are flattened away.
const (
	Container Kind = iota
	List
	Leaf
	LeafList
)

// Node is a node of the schema. It must not be changed.
type Node struct {
	Name string
	// Module is the one whose namespace the node is in (RFC 7951 §4).
	Module string
	Kind   Kind
	Parent *Node
	// Children are a list's keys, then config, then the rest by name.
	Children []*Node
	// Index is the node's place among its parent's children.
	Index int
	// Keys are a list's key leaves.
	Keys []*Node
	// Config is false for state.
	Config bool
	// Ordered says that a list keeps its entries in the order they were given.
	Ordered bool

	// Type is that of a leaf or leaf-list, with any leafref followed.
	Type    *yang.YangType
	Default Value
	// Secret leaves are write-only.
	Secret bool
	Entry  *yang.Entry
}

// Root returns the root of the schema.
var Root = sync.OnceValue(func() *Node {
	root := build(oc.SchemaTree["Root"], nil, "", reflect.TypeFor[oc.Root]())
	root.Name = ""
	// The models cannot say so: see yang/segue-state-deviations.yang.
	root.Child("interfaces").Walk(func(n *Node) { n.Config = false })
	root.Walk(func(n *Node) {
		if !n.IsLeaf() {
			return
		}
		n.Type = n.resolve(n.Entry.Type)
		if text, ok := n.Entry.SingleDefaultValue(); ok {
			var err error
			if n.Default, err = n.Parse(text); err != nil {
				panic(fmt.Sprintf("schema: the default of %s: %v", n, err))
			}
		}
	})
	return root
})

// build makes the node for an entry. Only the generated struct's tags say which module a node is in.
func build(e *yang.Entry, parent *Node, module string, generated reflect.Type) *Node {
	n := &Node{Name: e.Name, Module: module, Parent: parent, Config: !e.ReadOnly(), Entry: e}
	switch {
	case e.IsLeafList():
		n.Kind = LeafList
		return n
	case e.IsLeaf():
		n.Kind, n.Secret = Leaf, e.Name == "secret-key"
		return n
	case e.IsList():
		n.Kind, n.Ordered = List, e.ListAttr.OrderedByUser
	}
	for generated.Kind() != reflect.Struct {
		generated = generated.Elem()
	}
	for field := range generated.Fields() {
		n.Children = append(n.Children, build(dataChild(e, field.Tag.Get("path")), n, field.Tag.Get("module"), field.Type))
	}
	keys := strings.Fields(e.Key)
	first := append(slices.Clone(keys), "config")
	rank := func(c *Node) uint { return uint(slices.Index(first, c.Name)) } // absent is last
	slices.SortFunc(n.Children, func(a, b *Node) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Name, b.Name))
	})
	for i, c := range n.Children {
		c.Index = i
	}
	n.Keys = n.Children[:len(keys):len(keys)]
	return n
}

// dataChild finds a child, looking through choices and cases.
func dataChild(e *yang.Entry, name string) *yang.Entry {
	for _, c := range e.Dir {
		if c.IsChoice() || c.IsCase() {
			if found := dataChild(c, name); found != nil {
				return found
			}
		} else if c.Name == name {
			return c
		}
	}
	return nil
}

var predicate = regexp.MustCompile(`\[[^\]]*\]`)

// resolve follows a leafref to the type of its target.
func (n *Node) resolve(t *yang.YangType) *yang.YangType {
	if t.Kind != yang.Yleafref {
		return t
	}
	target := n
	for name := range strings.SplitSeq(predicate.ReplaceAllString(t.Path, ""), "/") {
		switch name {
		case "":
			for target.Parent != nil {
				target = target.Parent
			}
		case "..":
			target = target.Parent
		default:
			target = target.Child(name[strings.IndexByte(name, ':')+1:])
		}
		if target == nil {
			panic(fmt.Sprintf("schema: %s refers to %s, which is not there", n, t.Path))
		}
	}
	return target.resolve(target.Entry.Type)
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
