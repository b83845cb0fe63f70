package segment

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math/bits"
	"net/netip"
	"slices"
	"sort"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// mapping is a range of prefixes with consecutive indexes (RFC 8665 §4). It is
// never expanded: only a prefix that has a route is looked up in it.
type mapping struct {
	span
	index      uint32
	router     config.ID
	scope      advert.Scope
	interArea  bool
	preference uint8
	validity   validity
	// flags are those of a Prefix-SID without the M flag, and otherwise none.
	flags flags
}

// span is what a mapping maps.
type span struct {
	first     netip.Prefix
	size      uint16
	algorithm uint8
}

// compare puts the preferred mapping first.
func (m mapping) compare(n mapping) int {
	if m.preference == n.preference && m.size == n.size && m.first != n.first { // the usual case
		return m.first.Compare(n.first)
	}
	return cmp.Or(cmp.Compare(n.preference, m.preference), cmp.Compare(m.size, n.size),
		cmp.Compare(m.index, n.index), cmp.Compare(m.algorithm, n.algorithm), cmp.Compare(m.router, n.router), m.scope.Compare(n.scope))
}

// compareTLVs is zero for one router's advertisements of one span into one scope.
func (m mapping) compareTLVs(n mapping) int {
	if m.first != n.first {
		return m.first.Compare(n.first)
	}
	return cmp.Or(cmp.Compare(m.size, n.size), cmp.Compare(m.algorithm, n.algorithm), cmp.Compare(m.router, n.router), m.scope.Compare(n.scope))
}

func (m mapping) indexOf(p netip.Prefix) uint32 {
	return m.index + uint32(numberOf(p).low-numberOf(m.first).low)
}

// advertisementOf returns what a mapping says of one of its prefixes.
func (m mapping) advertisementOf(p netip.Prefix) advertisement {
	a := newAdvertisement(m.scope, m.router, wire.AnyRoute)
	a.value, a.algorithm, a.validity = m.indexOf(p), m.algorithm, m.validity
	a.flags |= hasIndex | fromRange | cmp.Or(m.flags, mappingServer)
	return a
}

// number is a prefix's place among those of its length.
type number struct {
	bits      int
	high, low uint64
}

func numberOf(p netip.Prefix) number {
	b := p.Addr().As16()
	high, low := binary.BigEndian.Uint64(b[:8]), binary.BigEndian.Uint64(b[8:])
	shift := p.Addr().BitLen() - p.Bits()
	if shift >= 64 {
		return number{p.Bits(), 0, high >> (shift - 64)}
	}
	return number{p.Bits(), high >> shift, low>>shift | high<<(64-shift)}
}

func (n number) compare(m number) int {
	if n.bits == m.bits && n.high == m.high {
		return cmp.Compare(n.low, m.low)
	}
	return cmp.Or(cmp.Compare(n.bits, m.bits), cmp.Compare(n.high, m.high))
}

func (n number) max(m number) number {
	if n.compare(m) < 0 {
		return m
	}
	return n
}

func (s span) last() number {
	n := numberOf(s.first)
	var carry uint64
	n.low, carry = bits.Add64(n.low, uint64(s.size)-1, 0)
	n.high += carry
	return n
}

// prefixes lists a span, stopping at the end of the address space.
func (s span) prefixes(yield func(netip.Prefix) bool) {
	p := s.first
	for range s.size {
		if !p.IsValid() || !yield(p) {
			return
		}
		last := p.Addr().AsSlice()
		for bit := p.Bits(); bit < len(last)*8; bit++ {
			last[bit/8] |= 0x80 >> (bit % 8)
		}
		a, _ := netip.AddrFromSlice(last)
		p = netip.PrefixFrom(a.Next(), p.Bits())
	}
}

// rangeTable finds the mappings of a prefix or of an index.
type rangeTable struct {
	// nodes are in descending order of first prefix, and then of preference. They
	// are also a binary tree, whose root is in the middle.
	nodes []rangeNode
	// indexes are the mapped indexes, as disjoint intervals in order. They are nil until they are asked for.
	indexes []interval
}

type rangeNode struct {
	*mapping
	from, to number
	// reach is the last prefix covered in the node's subtree.
	reach number
}

type interval struct{ first, last uint32 }

func newRangeTable(mappings []mapping) (t rangeTable) {
	t.replace(nil, mappings)
	return t
}

// replace removes some mappings and adds others. Only those are sorted.
func (t *rangeTable) replace(gone, come []mapping) {
	old, added := sortedNodes(gone), sortedNodes(come)
	t.nodes = slices.DeleteFunc(t.nodes, func(n rangeNode) bool {
		if len(old) == 0 || n.from != old[0].from || *n.mapping != *old[0].mapping {
			return false
		}
		old = old[1:]
		return true
	})
	// From the last to the first, so that each node moves once.
	unmoved := len(t.nodes)
	t.nodes = append(t.nodes, added...)
	for i, n := range slices.Backward(added) {
		at, _ := slices.BinarySearchFunc(t.nodes[:unmoved], n, rangeNode.compare)
		copy(t.nodes[at+i+1:], t.nodes[at:unmoved])
		t.nodes[at+i], unmoved = n, at
	}
	setReach(t.nodes)
	t.indexes = nil
}

func sortedNodes(mappings []mapping) []rangeNode {
	nodes := make([]rangeNode, len(mappings))
	for i, m := range mappings {
		nodes[i] = rangeNode{mapping: &m, from: numberOf(m.first), to: m.last()}
	}
	slices.SortFunc(nodes, rangeNode.compare)
	return nodes
}

func (n rangeNode) compare(m rangeNode) int {
	if n.from != m.from {
		return m.from.compare(n.from)
	}
	return n.mapping.compare(*m.mapping)
}

func setReach(tree []rangeNode) (reach number) {
	if len(tree) == 0 {
		return reach
	}
	mid := len(tree) / 2
	tree[mid].reach = tree[mid].to.max(setReach(tree[:mid])).max(setReach(tree[mid+1:]))
	return tree[mid].reach
}

// covering lists the mappings that cover a prefix, those that start nearest to it first.
func (t *rangeTable) covering(p netip.Prefix) iter.Seq[mapping] {
	return func(yield func(mapping) bool) {
		if len(t.nodes) > 0 {
			visit(t.nodes, numberOf(p), yield)
		}
	}
}

func (t *rangeTable) covers(p netip.Prefix) bool {
	for range t.covering(p) {
		return true
	}
	return false
}

func visit(tree []rangeNode, n number, yield func(mapping) bool) (more bool) {
	mid := len(tree) / 2
	if len(tree) == 0 || tree[mid].reach.compare(n) < 0 {
		return true
	}
	if root := &tree[mid]; root.from.compare(n) <= 0 {
		if !visit(tree[:mid], n, yield) || root.to.compare(n) >= 0 && !yield(*root.mapping) {
			return false
		}
	}
	return visit(tree[mid+1:], n, yield)
}

func (t *rangeTable) mapsTo(index uint32) bool {
	if t.indexes == nil {
		t.indexes = mappedIndexes(t.nodes)
	}
	i := sort.Search(len(t.indexes), func(i int) bool { return t.indexes[i].last >= index })
	return i < len(t.indexes) && t.indexes[i].first <= index
}

func mappedIndexes(nodes []rangeNode) (merged []interval) {
	all := make([]interval, len(nodes))
	for i, n := range nodes {
		all[i] = interval{n.index, n.index + uint32(n.size) - 1}
	}
	slices.SortFunc(all, func(a, b interval) int { return cmp.Compare(a.first, b.first) })
	for _, next := range all {
		if n := len(merged) - 1; n >= 0 && next.first <= merged[n].last {
			merged[n].last = max(merged[n].last, next.last)
		} else {
			merged = append(merged, next)
		}
	}
	return merged
}
