package leaves

import (
	"encoding/base64"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/common/printable"
)

type output struct {
	leaves    []Leaf
	table     Tables
	selection *Selection
	motion    Motion
}

// Writer writes the leaves of one container or entry. It formats nothing that
// was not asked for, and leaves out what has no value: empty text, a zero time,
// an invalid address.
//
// A name that the node lacks is a mistake, and is passed to [OnUnknownName].
type Writer struct {
	out *output
	// node is nil if nothing below it is wanted.
	node *Node
	in   *Entry
}

// OnUnknownName is called when a table writes a name that the schema lacks. Tests
// replace it, so that they fail. In the daemon the leaf is left out.
var OnUnknownName = func(*Node, string) {}

// Has reports whether w has a child of that name. With it, one function serves
// places that differ in a few leaves.
func (w Writer) Has(name string) bool { return w.node.Find(name) != nil }

// find returns the node at a path below w.
func (w Writer) find(path string) *Node {
	n := w.node.Find(path)
	if n == nil && w.node != nil {
		OnUnknownName(w.node, path)
	}
	return n
}

// Wanted reports whether writing can have any effect.
func (w Writer) Wanted() bool { return w.node != nil }

// WantsSteady reports whether writing leaves that do not tick can have any effect.
func (w Writer) WantsSteady() bool { return w.node != nil && w.out.motion&Steady != 0 }

// In returns the writer of a container below w.
func (w Writer) In(path string) Writer {
	w.node = w.find(path)
	if !w.out.selection.wants(w.node) {
		w.node = nil
	}
	return w
}

// Entry adds an entry to a list below w, and returns its writer.
func (w Writer) Entry(path string, keys ...string) Writer {
	w = w.Within(path, keys...)
	if w.node != nil {
		w.keys()
	}
	return w
}

// Within returns the writer of an entry that has been added already.
func (w Writer) Within(path string, keys ...string) Writer {
	w = w.In(path)
	if w.node == nil {
		return w
	}
	entry := NewEntry(w.node, slices.Concat(w.in.Keys, keys)...)
	entry.parent, w.in = w.in, &entry
	if !w.out.selection.Touches(w.in) {
		w.node = nil
	}
	return w
}

// Position adds the ith entry, from zero, to a list that is keyed by position.
func (w Writer) Position(path string, i int) Writer { return w.Entry(path, strconv.Itoa(i+1)) }

// keys writes the keys of an entry, and their twins under state.
func (w Writer) keys() {
	for i, key := range w.node.OwnKeys(w.in.Keys) {
		name := w.node.Schema.Keys[i].Name
		w.put(w.leaf(name), key)
		if !w.node.Schema.Config {
			state := w.In("state")
			state.put(state.leaf(name), key)
		}
	}
}

// leaf returns the child that has a name, if it is wanted.
func (w Writer) leaf(name string) *Node {
	if w.node == nil {
		return nil
	}
	n, motion := w.find(name), Steady
	if !w.out.selection.wants(n) || n.Tables != w.out.table {
		return nil
	}
	if n.Ticks {
		motion = Ticking
	}
	if w.out.motion&motion == 0 {
		return nil
	}
	return n
}

func (w Writer) put(n *Node, text string) {
	if n != nil {
		w.out.leaves = append(w.out.leaves, Leaf{Node: n, In: w.in, Text: text})
	}
}

// Setting writes a leaf of the configuration, whose text is canonical already.
func (w Writer) Setting(name, text string, isDefault bool) {
	if n := w.leaf(name); n != nil {
		w.out.leaves = append(w.out.leaves, Leaf{Node: n, In: w.in, Text: text, Default: isDefault})
	}
}

// Text writes a string, an enumeration's name or an identity's.
func (w Writer) Text(name, text string) {
	if n := w.leaf(name); n != nil && text != "" {
		w.put(n, printable.Escape(text))
	}
}

// Uint writes a number.
func (w Writer) Uint(name string, v uint64) {
	if n := w.leaf(name); n != nil {
		w.put(n, strconv.FormatUint(v, 10))
	}
}

// NonZero writes a number for which zero means none.
func (w Writer) NonZero(name string, v uint64) {
	if n := w.leaf(name); n != nil && v != 0 {
		w.put(n, strconv.FormatUint(v, 10))
	}
}

// Bool writes true or false.
func (w Writer) Bool(name string, v bool) { w.put(w.leaf(name), strconv.FormatBool(v)) }

// ID writes a dotted quad.
func (w Writer) ID(name string, id config.ID) { w.Addr(name, id.Addr()) }

// Router writes an ID for which zero means none.
func (w Writer) Router(name string, id config.ID) {
	if n := w.leaf(name); n != nil && id != 0 {
		w.put(n, id.String())
	}
}

// Addr writes an address.
func (w Writer) Addr(name string, a netip.Addr) {
	if n := w.leaf(name); n != nil && a.IsValid() {
		w.put(n, AddrText(a))
	}
}

// Prefix writes a prefix.
func (w Writer) Prefix(name string, p netip.Prefix) {
	if n := w.leaf(name); n != nil && p.IsValid() {
		w.put(n, PrefixText(p))
	}
}

// Time writes a time as nanoseconds since the Unix epoch.
func (w Writer) Time(name string, t time.Time) {
	if n := w.leaf(name); n != nil && !t.IsZero() {
		w.put(n, strconv.FormatInt(t.UnixNano(), 10))
	}
}

// Binary writes octets.
func (w Writer) Binary(name string, b []byte) {
	if n := w.leaf(name); n != nil && len(b) > 0 {
		w.put(n, base64.StdEncoding.EncodeToString(b))
	}
}

// List writes a leaf-list.
func List[T any](w Writer, name string, items []T, text func(T) string) {
	n := w.leaf(name)
	if n == nil || len(items) == 0 {
		return
	}
	list := make([]string, len(items))
	for i, item := range items {
		list[i] = text(item)
	}
	w.out.leaves = append(w.out.leaves, Leaf{Node: n, In: w.in, List: list})
}

// Decimal returns the text of a number.
func Decimal[T ~uint8 | ~uint16 | ~uint32 | ~uint64](n T) string {
	return strconv.FormatUint(uint64(n), 10)
}

// AddrText returns the text of an address. OpenConfig's patterns allow neither
// a zone nor the dotted form of an IPv4-mapped address.
func AddrText(a netip.Addr) string {
	if a.Is4In6() {
		b := a.As16()
		group := func(i int) string { return strconv.FormatUint(uint64(b[i])<<8|uint64(b[i+1]), 16) }
		return "::ffff:" + group(12) + ":" + group(14)
	}
	return a.WithZone("").String()
}

// PrefixText returns the text of a prefix.
func PrefixText(p netip.Prefix) string {
	if p.Addr().Is4In6() {
		return AddrText(p.Addr()) + "/" + strconv.Itoa(p.Bits())
	}
	return p.String()
}
