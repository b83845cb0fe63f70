package frr

import (
	"cmp"
	"net/netip"
	"slices"
)

// A prefixRange is the prefixes within one that have from min to max bits.
type prefixRange struct {
	prefix   netip.Prefix
	min, max int
}

func exactly(p netip.Prefix) prefixRange { return prefixRange{p, p.Bits(), p.Bits()} }
func within(p netip.Prefix) prefixRange  { return prefixRange{p, p.Bits(), p.Addr().BitLen()} }

func (r prefixRange) contains(p netip.Prefix) bool {
	return r.prefix.Contains(p.Addr()) && r.min <= p.Bits() && p.Bits() <= r.max
}

func (r prefixRange) intersect(other prefixRange) (both prefixRange, ok bool) {
	both = prefixRange{r.prefix, max(r.min, other.min), min(r.max, other.max)}
	if other.prefix.Bits() > r.prefix.Bits() {
		both.prefix = other.prefix
	}
	return both, both.min <= both.max && r.prefix.Overlaps(other.prefix)
}

// appendWithout appends the parts of r that are not in other.
func (r prefixRange) appendWithout(parts []prefixRange, other prefixRange) []prefixRange {
	both, ok := r.intersect(other)
	if !ok {
		return append(parts, r)
	}
	if r.min < both.min {
		parts = append(parts, prefixRange{r.prefix, r.min, both.min - 1})
	}
	if r.max > both.max {
		parts = append(parts, prefixRange{r.prefix, both.max + 1, r.max})
	}
	// At the lengths that they share, each step from r's prefix down to the other's leaves one half behind.
	for bits := r.prefix.Bits() + 1; bits <= both.prefix.Bits(); bits++ {
		octets := both.prefix.Addr().AsSlice()
		octets[(bits-1)/8] ^= 0x80 >> ((bits - 1) % 8)
		sibling, _ := netip.AddrFromSlice(octets)
		parts = append(parts, prefixRange{netip.PrefixFrom(sibling, bits).Masked(), both.min, both.max})
	}
	return parts
}

// without returns the ranges less others. It gives up once there are more than Segue could take.
func without(ranges, others []prefixRange) []prefixRange {
	for _, other := range others {
		overlaps := func(r prefixRange) bool { return r.prefix.Overlaps(other.prefix) }
		if len(ranges) > maxItems || !slices.ContainsFunc(ranges, overlaps) {
			continue
		}
		var parts []prefixRange
		for _, r := range ranges {
			parts = r.appendWithout(parts, other)
		}
		ranges = parts
	}
	return ranges
}

// A prefixSet is what an OpenConfig statement can match: some ranges, or all prefixes but those.
type prefixSet struct {
	name     string
	ranges   []prefixRange
	inverted bool
}

var everything = prefixSet{inverted: true}

func (s prefixSet) isEverything() bool { return s.inverted && len(s.ranges) == 0 }
func (s prefixSet) isEmpty() bool      { return !s.inverted && len(s.ranges) == 0 }

func (s prefixSet) contains(p netip.Prefix) bool {
	return s.inverted != slices.ContainsFunc(s.ranges, func(r prefixRange) bool { return r.contains(p) })
}

func (s prefixSet) and(other prefixSet) prefixSet {
	both := prefixSet{name: s.name + "-" + other.name}
	switch {
	case other.isEverything() || len(s.ranges) > maxItems: // one that is too large must stay so, to be refused
		return s
	case s.isEverything() || len(other.ranges) > maxItems:
		return other
	case s.inverted && other.inverted:
		both.ranges, both.inverted = slices.Concat(s.ranges, other.ranges), true
	case s.inverted:
		both.ranges = without(other.ranges, s.ranges)
	case other.inverted:
		both.ranges = without(s.ranges, other.ranges)
	default:
		for _, a := range s.ranges {
			for _, b := range other.ranges {
				if r, ok := a.intersect(b); ok && len(both.ranges) <= maxItems {
					both.ranges = append(both.ranges, r)
				}
			}
		}
	}
	return both
}

// A listEntry is a line of a prefix list or an access list.
type listEntry struct {
	sequence int
	permit   bool
	ranges   []prefixRange
}

// permitted returns the prefixes for which the first entry that matches is a permit.
func permitted(entries []listEntry) prefixSet {
	entries = slices.SortedFunc(slices.Values(entries), func(a, b listEntry) int { return cmp.Compare(a.sequence, b.sequence) })
	// A list that ends in "permit any" is shorter when written as what it denies.
	var set prefixSet
	matchesAll := func(r prefixRange) bool { return r.min == 0 && r.max == r.prefix.Addr().BitLen() }
	if i := slices.IndexFunc(entries, func(e listEntry) bool { return slices.ContainsFunc(e.ranges, matchesAll) }); i >= 0 {
		set.inverted, entries = entries[i].permit, entries[:i]
	}
	var opposite []prefixRange
	for _, e := range entries {
		switch {
		case e.permit == set.inverted:
			opposite = append(opposite, e.ranges...)
		case len(set.ranges) <= maxItems:
			set.ranges = append(set.ranges, without(e.ranges, opposite)...)
		}
	}
	return set
}
