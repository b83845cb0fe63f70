// Package leaves turns rows of state into YANG leaves, with no tree in between.
//
// A leaf is a schema [Node], the keys of the list entries above it, and a value.
// A [Row] writes its leaves when asked, and only those in a [Selection].
package leaves

import (
	"math/bits"
	"slices"
	"strings"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/schema/model"
)

// Tables is a set of tables, a bit for each.
type Tables uint64

// Traits are what the schema does not say about a node.
type Traits struct {
	// Tables has the one table that writes a leaf. Above a leaf, it has the
	// tables of all the leaves below.
	Tables Tables
	// Ticks marks a leaf that moves by itself, such as a counter or an age.
	// Its moves are not changes.
	Ticks bool
	// Atomic marks a list whose entries are always sent whole (gNMI §2.1.1).
	Atomic bool
}

// Node is a schema node, indexed for matching.
type Node struct {
	Schema *schema.Node
	Traits
	// Lineage leads from the root, which is first, to the node itself.
	Lineage  []*Node
	Children []*Node
	// KeyCount is the number of keys in the node's path.
	KeyCount int

	// The node and its descendants are numbered first to last.
	first, last int
}

// Compile indexes the schema, and returns its root.
func Compile(traits func(*schema.Node) Traits) *Node {
	next := 0
	var build func(s *schema.Node, parent *Node) *Node
	build = func(s *schema.Node, parent *Node) *Node {
		n := &Node{Schema: s, Traits: traits(s), KeyCount: parent.KeyCount + len(s.Keys), first: next}
		n.Lineage = slices.Concat(parent.Lineage, []*Node{n})
		next++
		for _, c := range s.Children {
			child := build(c, n)
			n.Children = append(n.Children, child)
			n.Tables |= child.Tables
		}
		n.last = next - 1
		return n
	}
	return build(schema.Root(), &Node{})
}

// Depth is the number of elements in the node's path.
func (n *Node) Depth() int { return len(n.Lineage) - 1 }

// Find returns the node at a relative path without keys, or nil. Nothing is below a nil node.
func (n *Node) Find(path string) *Node {
	for n != nil && path != "" {
		var name string
		name, path, _ = strings.Cut(path, "/")
		child := n.Schema.Child(name)
		if child == nil {
			return nil
		}
		n = n.Children[child.Index]
	}
	return n
}

// Walk visits n and then everything below it.
func (n *Node) Walk(visit func(*Node)) {
	visit(n)
	for _, c := range n.Children {
		c.Walk(visit)
	}
}

// Covers reports whether m is n or below it.
func (n *Node) Covers(m *Node) bool { return n.first <= m.first && m.first <= n.last }

// Shared reports whether several tables write below n.
func (n *Node) Shared() bool { return bits.OnesCount64(uint64(n.Tables)) > 1 }

// OwnKeys picks the keys of the list n from those of a path through it.
func (n *Node) OwnKeys(keys []string) []string {
	return keys[n.KeyCount-len(n.Schema.Keys) : n.KeyCount]
}

// Value gives canonical text the type of the leaf n.
func (n *Node) Value(text string) schema.Value { return typed(text, n.Schema.Type) }

func typed(text string, t *model.Type) schema.Value {
	if t.Kind != model.Union {
		return schema.Value{Text: text, Type: t}
	}
	// Each union here has at most one sort of number, and text has one encoding.
	number := strings.Trim(text, "0123456789") == ""
	for _, member := range t.Members {
		if v := typed(text, member); v.IsUint() == number {
			return v
		}
	}
	return schema.Value{Text: text, Type: t}
}
