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
	verdict    verdict
}

// span is what a mapping maps.
type span struct {
	first     netip.Prefix
	size      uint16
	algorithm uint8
}

// compare puts the preferred mapping first.
func (m mapping) compare(n mapping) int {
	return cmp.Or(cmp.Compare(n.preference, m.preference), cmp.Compare(m.size, n.size), m.first.Compare(n.first),
		cmp.Compare(m.index, n.index), cmp.Compare(m.algorithm, n.algorithm), cmp.Compare(m.router, n.router), m.scope.Compare(n.scope))
}

func (m mapping) indexOf(p netip.Prefix) uint32 {
	return m.index + uint32(numberOf(p).low-numberOf(m.first).low)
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
	return cmp.Or(cmp.Compare(n.bits, m.bits), cmp.Compare(n.high, m.high), cmp.Compare(n.low, m.low))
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

// mappings is the mapping server and client.
type mappings struct {
	configured []config.Mapping
	learnt     map[advert.Source][]mapping
	servers    map[config.ID]bool
	stale      bool

	// table is those of live routers, this one's included, in order of first prefix.
	table []mapping
	// reach is, for each place in the table, the last prefix covered up to there.
	reach []number
	// indexes are the mapped indexes, as disjoint intervals in order.
	indexes    []interval
	advertised []mapping
}

type interval struct{ first, last uint32 }

// covering lists the mappings that cover a prefix.
func (t *mappings) covering(p netip.Prefix) iter.Seq[mapping] {
	return func(yield func(mapping) bool) {
		if len(t.table) == 0 {
			return
		}
		n := numberOf(p)
		after := sort.Search(len(t.table), func(i int) bool { return numberOf(t.table[i].first).compare(n) > 0 })
		for i := after - 1; i >= 0 && t.reach[i].compare(n) >= 0; i-- {
			if t.table[i].last().compare(n) >= 0 && !yield(t.table[i]) {
				return
			}
		}
	}
}

func (t *mappings) mapsTo(index uint32) bool {
	i := sort.Search(len(t.indexes), func(i int) bool { return t.indexes[i].last >= index })
	return i < len(t.indexes) && t.indexes[i].first <= index
}

func (t *mappings) setTable(table []mapping) {
	t.table, t.reach, t.indexes = table, make([]number, len(table)), nil
	slices.SortFunc(table, func(a, b mapping) int { return cmp.Compare(a.index, b.index) })
	for _, m := range table {
		last := m.index + uint32(m.size) - 1
		if n := len(t.indexes) - 1; n >= 0 && m.index <= t.indexes[n].last {
			t.indexes[n].last = max(t.indexes[n].last, last)
		} else {
			t.indexes = append(t.indexes, interval{m.index, last})
		}
	}
	slices.SortFunc(table, func(a, b mapping) int { return numberOf(a.first).compare(numberOf(b.first)) })
	for i, m := range table {
		if t.reach[i] = m.last(); i > 0 && t.reach[i-1].compare(t.reach[i]) > 0 {
			t.reach[i] = t.reach[i-1]
		}
	}
}
