package leaves

import (
	"slices"

	"github.com/segue-routing/segue/server/internal/schema"
)

// Delta is the difference between two values of a row.
type Delta struct {
	// Leaves are all that the row has now, and Changed those that are new or differ.
	Leaves, Changed []Leaf
	Gone            []Gone
	// Joined are the new entries that other tables write into as well.
	Joined []*Entry
}

// Gone is a leaf that has vanished.
type Gone struct {
	Leaf
	// With is the outermost node that one delete can take away with it.
	With *Node
}

// Empty reports whether nothing changed.
func (d *Delta) Empty() bool { return len(d.Changed) == 0 && len(d.Gone) == 0 }

type leafID struct {
	node  *Node
	entry string
}

// Diff compares two values of a row, either of which may be nil. A row that
// stays is compared by the leaves of one motion. One that comes or goes does so
// with all its leaves.
func Diff(before, after *Row, s *Selection, m Motion) *Delta {
	switch {
	case before == nil:
		all := after.Render(make([]Leaf, 0, typicalRow), s, AnyMotion)
		return &Delta{Leaves: all, Changed: all}
	case after == nil:
		return vanish(before, s)
	}
	old := before.Render(make([]Leaf, 0, typicalRow), s, m)
	d := &Delta{Leaves: after.Render(make([]Leaf, 0, len(old)), s, m)}
	if slices.EqualFunc(old, d.Leaves, func(a, b Leaf) bool { return a.Node == b.Node && a.In.ID == b.In.ID }) {
		for i, l := range d.Leaves {
			if !sameValue(&old[i], &l) {
				d.Changed = append(d.Changed, l)
			}
		}
		return d
	}

	unmatched := make(map[leafID]*Leaf, len(old))
	for i, l := range old {
		unmatched[leafID{l.Node, l.In.ID}] = &old[i]
	}
	had, has := entries(old), entries(d.Leaves)
	for _, l := range d.Leaves {
		id := leafID{l.Node, l.In.ID}
		if was := unmatched[id]; was == nil || !sameValue(was, &l) {
			d.Changed = append(d.Changed, l)
		}
		delete(unmatched, id)
		if e := outermostAbsent(l.In, had); e != nil && e.Node.Shared() && !slices.Contains(d.Joined, e) {
			d.Joined = append(d.Joined, e)
		}
	}
	for _, l := range old {
		if unmatched[leafID{l.Node, l.In.ID}] == nil {
			continue
		}
		gone := Gone{l, l.Node}
		if e := outermostAbsent(l.In, has); e != nil {
			gone.With = e.Node
		}
		d.Gone = append(d.Gone, gone)
	}
	return d
}

const typicalRow = 20 // leaves

func sameValue(a, b *Leaf) bool { return a.Text == b.Text && slices.Equal(a.List, b.List) }

// entries returns the IDs of the entries around some leaves.
func entries(leaves []Leaf) map[string]bool {
	ids := map[string]bool{}
	for _, l := range leaves {
		for e := l.In; e != nil && !ids[e.ID]; e = e.parent {
			ids[e.ID] = true
		}
	}
	return ids
}

// outermostAbsent returns the outermost of e and the entries around it, short
// of the row itself, that is not among ids.
func outermostAbsent(e *Entry, ids map[string]bool) (absent *Entry) {
	for ; e.parent != nil && !ids[e.ID]; e = e.parent {
		absent = e
	}
	return absent
}

// vanish deletes a row: at once if it has its place to itself, and otherwise
// part by part, around what other tables keep there.
func vanish(r *Row, s *Selection) *Delta {
	old := r.Render(make([]Leaf, 0, typicalRow), s, AnyMotion)
	// A subscriber may hold a counter that this copy of the row never had.
	var ticking func(*Node)
	ticking = func(n *Node) {
		for _, c := range n.Children {
			if c.Ticks && c.Tables == r.Table {
				old = append(old, Leaf{Node: c, In: &r.Entry})
			} else if c.Schema.Kind == schema.Container {
				ticking(c)
			}
		}
	}
	ticking(r.Node)

	d := &Delta{Gone: make([]Gone, len(old))}
	for i, l := range old {
		within := l.Node.Lineage[r.Node.Depth():]
		d.Gone[i] = Gone{l, within[slices.IndexFunc(within, func(n *Node) bool { return !n.Shared() })]}
	}
	return d
}
