package segment

import (
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestCoveringFindsWhatAScanDoes(t *testing.T) {
	host := func(n uint32) netip.Prefix { return pfx(nth(n)) }
	rapid.Check(t, func(t *rapid.T) {
		at := rapid.Uint32Range(0, 40).Draw(t, "prefix")
		var all []mapping
		var want, got []uint32
		for i := range rapid.Uint32Range(0, 30).Draw(t, "ranges") {
			first, size := rapid.Uint32Range(0, 30).Draw(t, "first"), rapid.Uint16Range(1, 20).Draw(t, "size")
			all = append(all, mapping{span: span{first: host(first), size: size}, index: i})
			if first <= at && at < first+uint32(size) {
				want = append(want, i)
			}
		}
		table := newRangeTable(all)
		for m := range table.covering(host(at)) {
			got = append(got, m.index)
		}
		slices.Sort(got)
		same(t, "ranges", want, got)
	})
}

func TestAnEditedTableEqualsANewOne(t *testing.T) {
	anyMapping := rapid.Custom(func(t *rapid.T) mapping {
		return mapping{
			span:  span{first: pfx(nth(rapid.Uint32Range(0, 12).Draw(t, "first"))), size: rapid.Uint16Range(1, 4).Draw(t, "size")},
			index: rapid.Uint32Range(0, 30).Draw(t, "index"), preference: rapid.Uint8Max(1).Draw(t, "preference"),
			interArea: rapid.Bool().Draw(t, "inter-area"),
		}
	})
	rapid.Check(t, func(t *rapid.T) {
		var table rangeTable
		var before []mapping
		for range 5 {
			after := slices.DeleteFunc(slices.Clone(before), func(mapping) bool { return oneIn(t, 3) })
			after = append(after, rapid.SliceOfN(anyMapping, 0, 10).Draw(t, "new")...)
			slices.SortStableFunc(after, mapping.compareTLVs)
			after = slices.CompactFunc(after, func(m, n mapping) bool { return m.span == n.span })
			table.replace(difference(before, after))
			before = after

			want := sortedNodes(after)
			setReach(want)
			if !slices.EqualFunc(table.nodes, want, func(a, b rangeNode) bool { return *a.mapping == *b.mapping && a.reach == b.reach }) {
				t.Fatalf("the table has %v, want %v", table.nodes, want)
			}
			for index := range uint32(36) {
				mapped := slices.ContainsFunc(after, func(m mapping) bool { return m.index <= index && index < m.index+uint32(m.size) })
				same(t, "index is mapped", mapped, table.mapsTo(index))
			}
		}
	})
}

func TestRangesAreNotExpanded(t *testing.T) {
	f := newFixture().populate()
	f.set(source(backbone, 3, rangeLSA), mapped("192.0.0.0/32", 65535, 1, false))
	f.compute()
	if f.prefixes.Len() != 4 || !f.Space.Taken(65535) || f.Space.Taken(65536) || f.Space.Taken(0) {
		t.Errorf("%d prefixes are kept for 4 routes, or the wrong indexes are taken: %v", f.prefixes.Len(), f.mappings.table.indexes)
	}
}

func TestRangeArithmeticCarries(t *testing.T) {
	for first, last := range map[string]string{
		"10.0.0.255/32": "10.0.1.1/32", "255.255.254.0/24": "255.255.255.0/24", "0.0.0.0/0": "0.0.0.0/0",
		"2001:db8::ffff:ffff:ffff:ffff/128": "2001:db8:0:1::1/128", "2001:db8:ffff::/48": "2001:db9:1::/48",
	} {
		m := mapping{span: span{first: pfx(first), size: 3}}
		table := newRangeTable([]mapping{m})
		var n uint32
		var got netip.Prefix
		for got = range m.prefixes {
			covered := false
			for range table.covering(got) {
				covered = true
			}
			if !covered || m.indexOf(got) != n {
				t.Errorf("%v: covered is %v and the index %d, want %d", got, covered, m.indexOf(got), n)
			}
			n++
		}
		if got != pfx(last) {
			t.Errorf("three from %s end at %v, want %s", first, got, last)
		}
	}
}
