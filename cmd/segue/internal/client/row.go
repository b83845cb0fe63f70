package client

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
)

// A Row is an entry of a YANG list: its state leaves under their own names, with
// containers flattened, and its inner lists under their containers' names.
type Row struct {
	Leaves []Leaf
	Lists  []List

	key string
}

// The leaves that a row and an entry of an inner list have room for at first.
const typicalRow, typicalEntry = 8, 4

// A Leaf is a value, or the values of a leaf-list.
type Leaf struct {
	Name   string
	Values []string

	// bare is set for numbers and booleans, which JSON does not quote.
	bare, many bool
}

// A List is a list inside a row.
type List struct {
	Name string
	Rows []*Row
}

// Values returns the values of a leaf or leaf-list.
func (r *Row) Values(name string) []string {
	for i := range r.Leaves {
		if r.Leaves[i].Name == name {
			return r.Leaves[i].Values
		}
	}
	return nil
}

// Text returns a leaf's value, or a leaf-list's joined by commas. It is empty if there is none.
func (r *Row) Text(name string) string { return strings.Join(r.Values(name), ",") }

// Uint returns a leaf's number, or zero.
func (r *Row) Uint(name string) uint64 {
	n, _ := strconv.ParseUint(r.Text(name), 10, 64)
	return n
}

// Is reports whether a boolean leaf is true.
func (r *Row) Is(name string) bool { return r.Text(name) == "true" }

// List returns the entries of an inner list.
func (r *Row) List(name string) []*Row {
	for _, l := range r.Lists {
		if l.Name == name {
			return l.Rows
		}
	}
	return nil
}

// SetText gives a row a leaf, unless the text is empty.
func (r *Row) SetText(name, text string) {
	if text != "" {
		r.set(Leaf{Name: name, Values: []string{text}})
	}
}

func (r *Row) set(leaf Leaf) {
	for i := range r.Leaves {
		if r.Leaves[i].Name == leaf.Name {
			r.Leaves[i] = leaf
			return
		}
	}
	r.Leaves = append(r.Leaves, leaf)
}

// put sets the leaf at a path below the row, or with no value removes what is there.
func (r *Row) put(path []elem, value *Leaf) {
	for i, e := range path[1:] {
		if e.key != "" {
			r.putInList(path[i].name, e.key, path[i+2:], value)
			return
		}
	}
	name := path[len(path)-1].name
	switch {
	case value == nil:
		r.Leaves = slices.DeleteFunc(r.Leaves, func(l Leaf) bool { return l.Name == name })
		r.Lists = slices.DeleteFunc(r.Lists, func(l List) bool { return l.Name == name })
	case len(path) == 1 || path[len(path)-2].name != "config":
		r.set(*value)
	}
}

func (r *Row) putInList(name, key string, below []elem, value *Leaf) {
	at := slices.IndexFunc(r.Lists, func(l List) bool { return l.Name == name })
	if at < 0 {
		at, r.Lists = len(r.Lists), append(r.Lists, List{Name: name})
	}
	list := &r.Lists[at]
	// Shorter keys come first, so that positions are in numerical order.
	i, found := slices.BinarySearchFunc(list.Rows, key, func(r *Row, key string) int {
		if len(r.key) != len(key) {
			return len(r.key) - len(key)
		}
		return strings.Compare(r.key, key)
	})
	if !found {
		list.Rows = slices.Insert(list.Rows, i, &Row{key: key, Leaves: make([]Leaf, 0, typicalEntry)})
	}
	if len(below) > 0 {
		list.Rows[i].put(below, value)
	}
	if len(below) == 0 || len(list.Rows[i].Leaves) == 0 && value == nil {
		list.Rows = slices.Delete(list.Rows, i, i+1)
	}
}

// MarshalJSON writes the row as an object.
func (r *Row) MarshalJSON() ([]byte, error) { return r.appendJSON(nil), nil }

func (r *Row) appendJSON(b []byte) []byte {
	b = append(b, '{')
	for _, l := range r.Leaves {
		b = append(appendQuoted(comma(b), l.Name), ':')
		if l.many {
			b = append(b, '[')
		}
		for _, v := range l.Values {
			b = comma(b)
			if l.bare {
				b = append(b, v...)
			} else {
				b = appendQuoted(b, v)
			}
		}
		if l.many {
			b = append(b, ']')
		}
	}
	for _, l := range r.Lists {
		b = append(appendQuoted(comma(b), l.Name), ':', '[')
		for _, row := range l.Rows {
			b = row.appendJSON(comma(b))
		}
		b = append(b, ']')
	}
	return append(b, '}')
}

// comma parts a value from the one before it, if there is one.
func comma(b []byte) []byte {
	if strings.IndexByte("{[:", b[len(b)-1]) >= 0 {
		return b
	}
	return append(b, ',')
}

func appendQuoted(b []byte, s string) []byte {
	if !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return append(append(append(b, '"'), s...), '"')
	}
	quoted, _ := json.Marshal(s) // a string cannot fail
	return append(b, quoted...)
}
