package leaves

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
)

// Entry is a place in the data tree: an entry of a list, or a container.
type Entry struct {
	Node *Node
	// Keys are all those in its path, outermost first.
	Keys []string
	// ID is equal for equal places.
	ID string
	// parent is the entry around it, within one row.
	parent *Entry
}

// NewEntry returns the place at a node, given all the keys in its path.
func NewEntry(n *Node, keys ...string) Entry {
	id := binary.BigEndian.AppendUint16(make([]byte, 0, 128), uint16(n.first))
	for _, key := range keys {
		id = append(append(id, key...), 0)
	}
	return Entry{Node: n, Keys: keys, ID: string(id)}
}

// WithFirstKey returns the ID of the place that differs from another in its first key alone.
func WithFirstKey(id, key string) string {
	const nodeBytes = 2
	_, rest, _ := strings.Cut(id[nodeBytes:], "\x00")
	return id[:nodeBytes] + key + "\x00" + rest
}

// Covers reports whether other is e or below it.
func (e *Entry) Covers(other *Entry) bool {
	return e.Node.Covers(other.Node) && slices.Equal(e.Keys, other.Keys[:len(e.Keys)])
}

// Compare orders entries for sending. Later nodes come first, which puts the
// AFT's next hops before their groups, and those before the entries that use
// them. Shorter keys come first, so that 9 is before 10.
func (e *Entry) Compare(other *Entry) int {
	switch {
	case e.Node.Atomic && !other.Node.Atomic: // and all of them before state-synced
		return -1
	case other.Node.Atomic && !e.Node.Atomic:
		return 1
	case e.Node != other.Node:
		return other.Node.first - e.Node.first
	}
	return slices.CompareFunc(e.Keys, other.Keys, func(a, b string) int {
		return cmp.Or(len(a)-len(b), strings.Compare(a, b))
	})
}

// Leaf is a leaf or leaf-list with its value, in canonical text.
type Leaf struct {
	Node *Node
	// In is the innermost entry around it.
	In   *Entry
	Text string
	List []string
	// Default is true of configuration that nobody set.
	Default bool
}

// Row is one row of a table. It is immutable, and may be rendered concurrently.
type Row struct {
	Entry
	Table Tables
	// Write writes the row's leaves. The keys are written for it.
	Write func(Writer)
}

// Motion chooses among leaves by whether they tick.
type Motion uint8

// The motions.
const (
	Steady Motion = 1 << iota
	Ticking
	AnyMotion = Steady | Ticking
)

// Render appends the row's leaves that may be in a selection. It goes by their
// nodes and entries alone: [Selection.Match] has the last word.
func (r *Row) Render(to []Leaf, s *Selection, m Motion) []Leaf {
	out := &output{leaves: to, table: r.Table, selection: s, motion: m}
	w := Writer{out: out, node: r.Node, in: &r.Entry}
	w.keys()
	r.Write(w)
	return out.leaves
}
