package tree

import (
	"slices"

	"github.com/segue-routing/segue/server/internal/schema"
)

// Update returns root with value, decoded for path, merged in (gNMI §3.4.4). A
// leaf-list is one value, and is replaced whole.
func Update(root *Node, path schema.Path, value *Node) *Node {
	return merge(root, enclose(path, value))
}

// Replace returns root with value, decoded for path, in place of what is there.
// A secret cannot be read back, so one that value leaves out of an entry is kept.
func Replace(root *Node, path schema.Path, value *Node) *Node {
	value = keepSecrets(root.At(path), value)
	if len(path) > 0 && value != nil && root.At(path) != nil {
		// In place, so that an entry keeps its position in an ordered list.
		return edit(root, path, func(*Node) *Node { return value })
	}
	return Update(Delete(root, path), path, value)
}

// Delete returns root without what path matches. An entry loses its keys only by going itself.
func Delete(root *Node, path schema.Path) *Node {
	return edit(root, path, func(*Node) *Node { return nil })
}

// IsKey reports whether a leaf is a key of its list, or repeats one under config.
func IsKey(leaf *schema.Node) bool { return keyIndex(leaf) >= 0 }

// edit replaces each node below n that path matches with f's result.
func edit(n *Node, path schema.Path, f func(*Node) *Node) *Node {
	if len(path) == 0 {
		return f(n)
	}
	step, rest := path[0], path[1:]
	return n.mapChildren(func(c *Node) *Node {
		switch {
		case c.Schema != step.Node:
			return c
		case !c.IsList() || step.Keys == nil && len(rest) == 0:
			return edit(c, rest, f)
		}
		return c.mapChildren(func(entry *Node) *Node {
			if !matches(step.Keys, entry.Values) {
				return entry
			}
			edited := edit(entry, rest, f)
			if edited == entry || len(rest) == 0 {
				return edited
			}
			return merge(newEntry(entry.Schema, entry.Values), edited)
		})
	})
}

func matches(pattern, keys []schema.Value) bool {
	for i, want := range pattern {
		if !want.IsZero() && want != keys[i] {
			return false
		}
	}
	return true
}

// enclose returns the tree that has only value, at path, and the entries on the way there.
func enclose(path schema.Path, value *Node) *Node {
	holding := func(s *schema.Node, c *Node) *Node {
		if c == nil {
			return nil
		}
		return &Node{Schema: s, Children: []*Node{c}}
	}
	for i, step := range slices.Backward(path) {
		if i < len(path)-1 {
			value = holding(step.Node, value)
		}
		if step.Keys != nil {
			value = holding(step.Node, merge(newEntry(step.Node, step.Keys), value))
		}
	}
	if len(path) == 0 {
		return value
	}
	return holding(schema.Root(), value)
}

// merge returns old with everything that update has.
func merge(old, update *Node) *Node {
	switch {
	case update == nil:
		return old
	case old == nil || old.Schema.IsLeaf():
		return update
	}
	children := slices.Clone(old.Children)
	for _, c := range update.Children {
		if i, ok := old.search(c); ok {
			children[i] = merge(children[i], c)
		} else if len(update.Children) == 1 {
			return old.with(slices.Insert(children, i, c)) // a Set of many single entries must not sort for each
		} else {
			children = append(children, c)
		}
	}
	if len(children) > len(old.Children) && !old.userOrdered() {
		slices.SortFunc(children, Compare)
	}
	return old.with(children)
}
