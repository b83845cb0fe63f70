package telemetry

import (
	"slices"
	"strings"

	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

// document gathers leaves into the JSON value of a container, an entry or a leaf.
type document struct {
	node *leaves.Node
	leaf *leaves.Leaf
	// members has each entry of a list as a member of its own.
	members []*document
	index   map[string]*document
}

// newDocument returns a document that has only its keys, if it is an entry.
func newDocument(node *leaves.Node, keys []string) *document {
	d := &document{node: node}
	for i, key := range node.OwnKeys(keys) {
		d.member(node.Children[i], keys).leaf = &leaves.Leaf{Node: node.Children[i], Text: key}
	}
	return d
}

func (d *document) add(l leaves.Leaf) {
	for _, node := range l.Node.Lineage[d.node.Depth()+1:] {
		d = d.member(node, l.In.Keys)
	}
	d.leaf = &l
}

func (d *document) member(node *leaves.Node, keys []string) *document {
	id := node.Schema.Name + "\x00" + strings.Join(node.OwnKeys(keys), "\x00")
	m := d.index[id]
	if m == nil {
		if d.index == nil {
			d.index = map[string]*document{}
		}
		m = newDocument(node, keys)
		d.members, d.index[id] = append(d.members, m), m
	}
	return m
}

// appendJSON follows RFC 7951 if ietf is set, by which the members of the top
// object all name their module (§4).
func (d *document) appendJSON(b []byte, ietf, top bool) []byte {
	if d.leaf != nil {
		return appendLeafJSON(b, d.leaf, ietf)
	}
	slices.SortStableFunc(d.members, func(a, b *document) int { return a.node.Schema.Index - b.node.Schema.Index })
	b = append(b, '{')
	for i, m := range d.members {
		s := m.node.Schema
		if i > 0 {
			b = append(b, ',')
		}
		if i == 0 || d.members[i-1].node != m.node {
			b = append(b, '"')
			if ietf && (top || s.Module != s.Parent.Module) {
				b = append(append(b, s.Module...), ':')
			}
			b = append(append(b, s.Name...), '"', ':')
			if s.Kind == schema.List {
				b = append(b, '[')
			}
		}
		b = m.appendJSON(b, ietf, false)
		if s.Kind == schema.List && (i+1 == len(d.members) || d.members[i+1].node != m.node) {
			b = append(b, ']')
		}
	}
	return append(b, '}')
}

func appendLeafJSON(b []byte, l *leaves.Leaf, ietf bool) []byte {
	if l.List == nil {
		return l.Node.Value(l.Text).AppendJSON(b, ietf)
	}
	b = append(b, '[')
	for _, text := range l.List {
		b = append(l.Node.Value(text).AppendJSON(b, ietf), ',')
	}
	b[len(b)-1] = ']'
	return b
}
