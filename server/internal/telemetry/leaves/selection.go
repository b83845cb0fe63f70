package leaves

import (
	"cmp"
	"slices"
)

// AnyKey, as a key of a pattern, matches every entry. No key's text has a NUL.
const AnyKey = "\x00"

// Pattern is a node that a client asked for, and everything below it.
type Pattern struct {
	Node *Node
	// Keys are canonical, one for each key in the node's path.
	Keys []string
	// Spelling has the keys as the client wrote them, if any differs.
	Spelling []string
}

func (p *Pattern) allows(keys []string) bool {
	// The last key is the likeliest to differ.
	for i := min(len(keys), len(p.Keys)) - 1; i >= 0; i-- {
		if p.Keys[i] != AnyKey && p.Keys[i] != keys[i] {
			return false
		}
	}
	return true
}

// Spell returns keys as the client would: one that asks for area 0 looks for
// area 0 in the answer, and not for 0.0.0.0.
func (p *Pattern) Spell(keys []string) []string {
	if p.Spelling == nil {
		return keys
	}
	keys = slices.Clone(keys)
	for i := range min(len(keys), len(p.Keys)) {
		if p.Keys[i] != AnyKey {
			keys[i] = p.Spelling[i]
		}
	}
	return keys
}

// Selection is a set of leaves. Nil is all of them.
type Selection struct {
	// Tables write the selected leaves, and Ticking those of them that tick.
	Tables, Ticking Tables

	patterns []Pattern // shallowest first
	depth    int
	// wanted marks, by number, the selected leaves and the nodes above them.
	wanted []bool
}

// Select returns the leaves that patterns match and keep accepts, down to depth
// levels below each pattern, or to any depth if that is zero.
func Select(root *Node, patterns []Pattern, depth int, keep func(*Node) bool) *Selection {
	s := &Selection{patterns: patterns, depth: depth, wanted: make([]bool, root.last+1)}
	slices.SortStableFunc(patterns, func(a, b Pattern) int { return cmp.Compare(a.Node.Depth(), b.Node.Depth()) })
	walked := map[*Node]bool{}
	for _, p := range patterns {
		if walked[p.Node] {
			continue
		}
		walked[p.Node] = true
		p.Node.Walk(func(n *Node) {
			if !n.Schema.IsLeaf() || s.wanted[n.first] || !s.reaches(&p, n) || !keep(n) {
				return
			}
			for _, above := range n.Lineage {
				s.wanted[above.first] = true
			}
			s.Tables |= n.Tables
			if n.Ticks {
				s.Ticking |= n.Tables
			}
		})
	}
	return s
}

func (s *Selection) reaches(p *Pattern, leaf *Node) bool {
	return p.Node.Covers(leaf) && (s.depth == 0 || leaf.Depth()-p.Node.Depth() <= s.depth)
}

func (s *Selection) wants(n *Node) bool { return n != nil && (s == nil || s.wanted[n.first]) }

// FirstKey returns the first key of every selected leaf, or nothing if they may differ in it.
func (s *Selection) FirstKey() (key string) {
	for i, p := range s.patterns {
		if len(p.Keys) == 0 || p.Keys[0] == AnyKey || i > 0 && p.Keys[0] != key {
			return ""
		}
		key = p.Keys[0]
	}
	return key
}

// Touches reports whether any leaf of an entry may be selected.
func (s *Selection) Touches(e *Entry) bool {
	if s == nil || !s.wanted[e.Node.first] {
		return s == nil
	}
	for i := range s.patterns {
		if p := &s.patterns[i]; (p.Node.Covers(e.Node) || e.Node.Covers(p.Node)) && p.allows(e.Keys) {
			return true
		}
	}
	return false
}

// Match returns the shallowest pattern that selects a leaf, or nil.
func (s *Selection) Match(l *Leaf) *Pattern {
	if !s.wanted[l.Node.first] {
		return nil
	}
	for i := range s.patterns {
		if p := &s.patterns[i]; s.reaches(p, l.Node) && p.allows(l.In.Keys) {
			return p
		}
	}
	return nil
}
