package tree

import (
	"cmp"
	"slices"
	"strings"

	"github.com/segue-routing/segue/server/internal/schema"
)

// Change is a leaf that differs between two configurations, or a list whose order does.
type Change struct {
	Path string
	// Old and New are nil where the leaf is absent. A secret is [schema.Hidden].
	Old, New *string
}

// Diff returns what changes from the root before to the root after.
func Diff(before, after *Node) []Change {
	var changes []Change
	diff(nil, before, after, &changes)
	return changes
}

func diff(path schema.Path, before, after *Node, changes *[]Change) {
	if before == after {
		return
	}
	either := cmp.Or(before, after)
	if either.Schema.IsLeaf() {
		// A key is listed once, under config.
		outerKey := either.Schema.Parent.Kind == schema.List
		if !outerKey && (before == nil || after == nil || !slices.Equal(before.Values, after.Values)) {
			*changes = append(*changes, Change{path.String(), show(before), show(after)})
		}
		return
	}
	for _, c := range before.children() {
		if other := after.counterpart(c); other != c {
			diff(either.pathTo(path, c), c, other, changes)
		}
	}
	for _, c := range after.children() {
		if before.counterpart(c) == nil {
			diff(either.pathTo(path, c), nil, c, changes)
		}
	}
	if before != nil && after != nil && either.userOrdered() {
		// Entries that go, or come at the end, speak for themselves.
		kept := before.mapChildren(after.counterpart).children()
		if !slices.Equal(kept, after.Children[:len(kept)]) {
			*changes = append(*changes, Change{path.String(), order(before), order(after)})
		}
	}
}

func show(leaf *Node) *string {
	switch {
	case leaf == nil:
		return nil
	case leaf.Schema.Secret:
		return new(schema.Hidden)
	}
	return join(leaf.Values)
}

func order(list *Node) *string {
	var keys []schema.Value
	for _, entry := range list.Children {
		keys = append(keys, entry.Values...)
	}
	return join(keys)
}

func join(values []schema.Value) *string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = v.Text
	}
	return new(strings.Join(texts, ", "))
}

// String returns the change as "path: old -> new".
func (c Change) String() string {
	unset := new("(unset)")
	return c.Path + ": " + *cmp.Or(c.Old, unset) + " -> " + *cmp.Or(c.New, unset)
}
