// Package tree holds a configuration as an immutable tree of schema nodes.
//
// An edit copies only the nodes on its path and shares the rest, so a snapshot
// is a pointer, and a diff skips whatever two trees share.
package tree

import (
	"slices"

	"github.com/segue-routing/segue/server/internal/schema"
)

// Node is a container, a list, an entry of a list, a leaf or a leaf-list. It
// must not be changed. Nil is a node with no data, and the empty configuration.
type Node struct {
	// Schema is, for an entry, that of its list.
	Schema *schema.Node
	// Values are a leaf's one value, a leaf-list's values, or an entry's keys.
	Values []schema.Value
	// Children are in the schema's order. A list's are its entries, by key
	// unless it is ordered by the user. An entry's include its key leaves.
	Children []*Node
}

// IsList reports whether n is a list, as opposed to an entry of one.
func (n *Node) IsList() bool { return n.Schema.Kind == schema.List && n.Values == nil }

// Child returns the child of a container or entry that has a name, or nil.
func (n *Node) Child(name string) *Node {
	for _, c := range n.children() {
		if c.Schema.Name == name {
			return c
		}
	}
	return nil
}

// At returns the node that a path without wildcards leads to from the root n, or nil.
func (n *Node) At(path schema.Path) *Node {
	for _, step := range path {
		n = n.Child(step.Node.Name)
		if step.Keys != nil {
			n = n.counterpart(&Node{Schema: step.Node, Values: step.Keys})
		}
	}
	return n
}

func (n *Node) children() []*Node {
	if n == nil {
		return nil
	}
	return n.Children
}

// Compare orders siblings.
func Compare(a, b *Node) int {
	if a.Schema.Kind == schema.List && a.Schema == b.Schema {
		return slices.CompareFunc(a.Values, b.Values, schema.Value.Compare)
	}
	return a.Schema.Index - b.Schema.Index
}

func (n *Node) userOrdered() bool { return n.Schema.Ordered && n.IsList() }

// search returns where the counterpart of c is among n's children, or would go.
func (n *Node) search(c *Node) (int, bool) {
	if n == nil || !n.userOrdered() {
		return slices.BinarySearchFunc(n.children(), c, Compare)
	}
	if i := slices.IndexFunc(n.Children, func(e *Node) bool { return Compare(e, c) == 0 }); i >= 0 {
		return i, true
	}
	return len(n.Children), false
}

// counterpart returns the child of n that has the same name or keys as c, or nil.
func (n *Node) counterpart(c *Node) *Node {
	if i, ok := n.search(c); ok {
		return n.Children[i]
	}
	return nil
}

// with returns n with other children, or nil if there are none.
func (n *Node) with(children []*Node) *Node {
	if len(children) == 0 {
		return nil
	}
	return &Node{Schema: n.Schema, Values: n.Values, Children: children}
}

// mapChildren returns n with each child replaced by f's result, and dropped if
// that is nil. It returns n itself if f changes nothing.
func (n *Node) mapChildren(f func(*Node) *Node) *Node {
	var children []*Node
	for i, c := range n.children() {
		if mapped := f(c); mapped != c {
			if children == nil {
				children = slices.Clone(n.Children)
			}
			children[i] = mapped
		}
	}
	if children == nil {
		return n
	}
	return n.with(slices.DeleteFunc(children, func(c *Node) bool { return c == nil }))
}

// pathTo returns the path of c, a child of the node n at path.
func (n *Node) pathTo(path schema.Path, c *Node) schema.Path {
	if n.IsList() {
		return path[:len(path)-1].Append(schema.Step{Node: c.Schema, Keys: c.Values})
	}
	return path.Append(schema.Step{Node: c.Schema})
}

// newEntry returns an entry that has only its keys, which OpenConfig repeats under config.
func newEntry(list *schema.Node, keys []schema.Value) *Node {
	entry, config := &Node{Schema: list, Values: keys}, &Node{Schema: list.Child("config")}
	for i, key := range list.Keys {
		value := keys[i : i+1 : i+1]
		entry.Children = append(entry.Children, &Node{Schema: key, Values: value})
		config.Children = append(config.Children, &Node{Schema: config.Schema.Child(key.Name), Values: value})
	}
	slices.SortFunc(config.Children, Compare)
	entry.Children = append(entry.Children, config)
	return entry
}

// keyIndex says which key of the enclosing list a leaf is or repeats, or -1.
func keyIndex(leaf *schema.Node) int {
	list := leaf.Parent
	if list != nil && list.Name == "config" {
		list = list.Parent
	}
	if list == nil || leaf.Kind != schema.Leaf {
		return -1
	}
	return slices.IndexFunc(list.Keys, func(key *schema.Node) bool { return key.Name == leaf.Name })
}
