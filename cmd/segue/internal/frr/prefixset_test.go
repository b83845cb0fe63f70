package frr

import (
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// The oracle is FRR's rule as it stands: the first entry that matches decides, and with none the prefix is denied.
func TestASetMatchesWhatItsListsPermit(t *testing.T) {
	const maxBits = 6
	list := rapid.Custom(func(t *rapid.T) (entries []listEntry) {
		for i := range rapid.IntRange(0, 6).Draw(t, "entries") {
			p := netip.PrefixFrom(netip.AddrFrom4([4]byte{rapid.Byte().Draw(t, "octet") * 37}), rapid.IntRange(0, maxBits).Draw(t, "bits")).Masked()
			low := rapid.IntRange(p.Bits(), maxBits).Draw(t, "ge")
			high := rapid.SampledFrom([]int{low, maxBits, 32}).Draw(t, "le")
			entries = append(entries, listEntry{i, rapid.Bool().Draw(t, "permit"), []prefixRange{{p, low, high}}})
		}
		return entries
	})
	permits := func(entries []listEntry, p netip.Prefix) bool {
		i := slices.IndexFunc(entries, func(e listEntry) bool {
			r := e.ranges[0]
			return r.prefix.Overlaps(p) && r.min <= p.Bits() && p.Bits() <= r.max
		})
		return i >= 0 && entries[i].permit
	}
	rapid.Check(t, func(t *rapid.T) {
		a, b := list.Draw(t, "a"), list.Draw(t, "b")
		first := permitted(a)
		both := first.and(permitted(b))
		for bits := range maxBits + 2 {
			for octet := 0; octet < 256; octet += 256 >> bits {
				p := netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(octet)}), bits)
				if first.contains(p) != permits(a, p) || both.contains(p) != (permits(a, p) && permits(b, p)) {
					t.Fatalf("%v is misjudged by %v or %v", p, first, both)
				}
			}
		}
	})
}
