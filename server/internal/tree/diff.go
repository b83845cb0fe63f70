package tree

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/segue-routing/segue/server/internal/schema"
)

// unshared yields each child that before and after do not share, with its counterpart
// in the other or nil. Those that only after has come last.
func unshared(before, after *Node) iter.Seq2[*Node, *Node] {
	return func(yield func(old, now *Node) bool) {
		for old, now := range before.notIn(after) {
			if !yield(old, now) {
				return
			}
		}
		for now, old := range after.notIn(before) {
			if old == nil && !yield(nil, now) {
				return
			}
		}
	}
}

// notIn yields each child of n that other does not share, with its counterpart there or nil.
func (n *Node) notIn(other *Node) iter.Seq2[*Node, *Node] {
	return func(yield func(own, theirs *Node) bool) {
		others, next := other.children(), 0
		for _, c := range n.children() {
			if next < len(others) && others[next] == c { // the usual case needs no search
				next++
				continue
			}
			var theirs *Node
			if i, ok := other.search(c); ok {
				theirs, next = others[i], i+1
			}
			if theirs != c && !yield(c, theirs) {
				return
			}
		}
	}
}

// Difference is a leaf with another value, a subtree that only one side has, or a
// list ordered by the user whose entries or order differ.
type Difference struct {
	Path     schema.Path
	Old, New *Node
}

// Differences yields those between the roots before and after.
func Differences(before, after *Node) iter.Seq[Difference] {
	return func(yield func(Difference) bool) { differences(nil, before, after, yield) }
}

func differences(path schema.Path, before, after *Node, yield func(Difference) bool) bool {
	if before == after {
		return true
	}
	if before == nil || after == nil || !sameOwn(before, after) {
		return yield(Difference{path, before, after})
	}
	for old, now := range unshared(before, after) {
		if !differences(after.pathTo(path, cmp.Or(old, now)), old, now, yield) {
			return false
		}
	}
	return true
}

// sameOwn reports whether counterparts are the same, apart from what differs below them.
func sameOwn(a, b *Node) bool {
	sameKeys := func(x, y *Node) bool { return Compare(x, y) == 0 }
	return slices.Equal(a.Values, b.Values) && (!a.userOrdered() || slices.EqualFunc(a.Children, b.Children, sameKeys))
}

// Share returns after, with the nodes of before wherever the two are equal. It
// returns before itself if nothing differs.
func Share(before, after *Node) *Node {
	if before == nil || after == nil || before == after {
		return after
	}
	children := slices.Clone(after.Children)
	for now, old := range after.notIn(before) {
		i, _ := after.search(now)
		children[i] = Share(old, now)
	}
	if slices.Equal(before.Values, after.Values) && slices.Equal(before.Children, children) {
		return before
	}
	return &Node{after.Schema, after.Values, children}
}

// Change is a leaf that differs between two configurations, or a list whose order does.
type Change struct {
	Path string
	// Old and New are nil where the leaf is absent. A secret is [schema.Hidden].
	Old, New *string
}

// maxDiffBytes bounds the paths of a diff, each of which repeats the keys above its leaf.
const maxDiffBytes = 64 << 20

// Diff returns what changes from the root before to the root after. If
// there is too much to list, the last change says so.
func Diff(before, after *Node) []Change {
	d := differ{room: maxDiffBytes}
	d.diff(nil, before, after)
	if d.room < 0 {
		d.changes = append(d.changes, Change{Path: "/", New: new("(more changes than can be listed)")})
	}
	return d.changes
}

type differ struct {
	changes []Change
	room    int
}

func (d *differ) add(path schema.Path, old, now *string) {
	text := path.String()
	d.changes, d.room = append(d.changes, Change{text, old, now}), d.room-len(text)
}

func (d *differ) diff(path schema.Path, before, after *Node) {
	if before == after || d.room < 0 {
		return
	}
	either := cmp.Or(before, after)
	if either.Schema.IsLeaf() {
		// A key is listed once, under config.
		outerKey := either.Schema.Parent.Kind == schema.List
		if !outerKey && (before == nil || after == nil || !slices.Equal(before.Values, after.Values)) {
			d.add(path, show(before), show(after))
		}
		return
	}
	for old, now := range unshared(before, after) {
		d.diff(either.pathTo(path, cmp.Or(old, now)), old, now)
	}
	if before != nil && after != nil && either.userOrdered() {
		// Entries that go, or come at the end, speak for themselves.
		kept := before.mapChildren(after.counterpart).children()
		if !slices.Equal(kept, after.Children[:len(kept)]) {
			d.add(path, order(before), order(after))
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

func join(values []schema.Value) *string { return new(strings.Join(schema.Texts(values), ", ")) }

// String returns the change as "path: old -> new".
func (c Change) String() string {
	unset := new("(unset)")
	return c.Path + ": " + *cmp.Or(c.Old, unset) + " -> " + *cmp.Or(c.New, unset)
}
