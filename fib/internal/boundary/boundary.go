// Package boundary keeps links outside the SR domain from using its SRv6 SIDs
// (RFC 8754 §5.1). The kernel has no setting for that, so it takes this nftables table:
//
//	table ip6 segue {
//		set inside { type ifname; }
//		set locators { type ipv6_addr; flags interval; }
//		chain outside { fib daddr type != local counter drop; }
//		chain prerouting {
//			type filter hook prerouting priority raw
//			iifname @inside accept
//			iifname "lo" accept
//			meta iifkind "vrf" accept
//			ip6 daddr @locators goto outside
//			exthdr rt exists counter drop
//			meta l4proto != 0 accept
//			frag frag-off 0 counter drop
//		}
//		chain input {
//			type filter hook input priority raw
//			iifname @inside ip6 saddr ::1 drop
//			iifname @inside ip6 daddr ::1 drop
//		}
//	}
package boundary

import (
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/nft"
	"github.com/segue-routing/segue/internal/linux/nl"
)

const (
	insideSet, locatorSet = "inside", "locators"
	rawPriority           = -300
	// Offsets in the IPv6 header.
	source, destination = 8, 24
	// minLocatorBits keeps a mistaken advertisement from closing the router to whole networks.
	minLocatorBits = 16
)

// Filter is the table. It is for one goroutine at a time.
type Filter struct {
	table *nft.Table
	// known says that the kernel has these links and locators, or no table if there is no locator.
	known    bool
	inside   map[string]bool
	locators map[netip.Prefix]bool
}

// New returns a filter that uses a table of the ip6 family.
func New(table *nft.Table) *Filter { return &Filter{table: table} }

// Distrust makes the next Set write the whole table.
func (f *Filter) Distrust() { f.known = false }

// Set lets only the inside links send to the locators. With no locator there is no table.
func (f *Filter) Set(links map[int]string, prefixes []netip.Prefix) error {
	inside, locators := map[string]bool{}, outermost(prefixes)
	for _, name := range links {
		inside[name] = true
	}
	hasTable := f.known && len(f.locators) > 0
	var err error
	switch {
	case len(locators) > 0:
		if !hasTable {
			f.reset()
		}
		update(f.table, insideSet, f.inside, inside, func(name string) nft.Element { return nft.Element{Key: nft.Name(name)} })
		update(f.table, locatorSet, f.locators, locators, interval)
		err = f.table.Commit()
	case hasTable || !f.known:
		err = f.table.Delete()
	}
	f.known, f.inside, f.locators = err == nil, inside, locators
	if err != nil {
		return fmt.Errorf("write the nftables table ip6 segue: %w", err)
	}
	return nil
}

func (f *Filter) reset() {
	t, link := f.table, nft.Meta(unix.NFT_META_IIFNAME)
	f.inside, f.locators = nil, nil
	t.Reset()
	t.AddSet(nft.Set{Name: insideSet, Key: nft.LinkName})
	t.AddSet(nft.Set{Name: locatorSet, Key: nft.IPv6Address, Intervals: true})

	// An address of this host is no SID, though it may lie in a locator.
	t.AddChain("outside", nil)
	t.AddRule("outside", nft.RouteType(), nft.IsNot(nl.Native.AppendUint32(nil, unix.RTN_LOCAL)), nft.Counter(nft.Count{}), nft.Drop())

	t.AddChain("prerouting", &nft.Hook{Number: unix.NF_INET_PRE_ROUTING, Priority: rawPriority})
	t.AddRule("prerouting", link, nft.In(insideSet), nft.Accept())
	t.AddRule("prerouting", link, nft.Is(nft.Name("lo")), nft.Accept())
	// A packet in a VRF passes twice, and was judged by its own link the first time.
	t.AddRule("prerouting", nft.Meta(nft.MetaLinkKind), nft.Is(nft.Name("vrf")), nft.Accept())
	t.AddRule("prerouting", nft.Header(destination, 16), nft.In(locatorSet), nft.Goto("outside"))
	// With seg6_enabled, Linux follows a segment list that is sent to any of its
	// addresses. So a list could reach a SID by way of a router's loopback.
	t.AddRule("prerouting", nft.HasExtension(unix.IPPROTO_ROUTING), nft.Is([]byte{1}), nft.Counter(nft.Count{}), nft.Drop())
	// A routing header could also be in a later fragment, so the first must have every header (RFC 8200 §4.5).
	// If it does not, the kernel finds no upper-layer protocol, and the load ends the rule.
	t.AddRule("prerouting", nft.Meta(unix.NFT_META_L4PROTO), nft.IsNot([]byte{unix.IPPROTO_HOPOPTS}), nft.Accept())
	fragmentOffset, offsetBits := nft.Extension(unix.IPPROTO_FRAGMENT, 2, 2), nft.Mask([]byte{0xff, 0xf8})
	t.AddRule("prerouting", fragmentOffset, offsetBits, nft.Is([]byte{0, 0}), nft.Counter(nft.Count{}), nft.Drop())

	// The kernel does not check the addresses of a packet that End.DT6 has decapsulated.
	t.AddChain("input", &nft.Hook{Number: unix.NF_INET_LOCAL_IN, Priority: rawPriority})
	for _, address := range []uint32{source, destination} {
		t.AddRule("input", link, nft.In(insideSet), nft.Header(address, 16), nft.Is(netip.IPv6Loopback().AsSlice()), nft.Drop())
	}
}

// update queues the changes that take a set from old to now.
func update[T comparable](t *nft.Table, set string, old, now map[T]bool, element func(T) nft.Element) {
	only := func(in, notIn map[T]bool) (elements []nft.Element) {
		for member := range in {
			if !notIn[member] {
				elements = append(elements, element(member))
			}
		}
		return elements
	}
	t.DeleteElements(set, only(old, now))
	t.AddElements(set, only(now, old))
}

// outermost returns the usable locators that lie in no other, since a set's intervals cannot overlap.
func outermost(prefixes []netip.Prefix) map[netip.Prefix]bool {
	kept := map[netip.Prefix]bool{}
	var last netip.Prefix
	for _, p := range slices.SortedFunc(slices.Values(prefixes), netip.Prefix.Compare) {
		if a := p.Addr(); a.Is6() && a.IsGlobalUnicast() && p.Bits() >= minLocatorBits && !last.Contains(a) {
			last = p.Masked()
			kept[last] = true
		}
	}
	return kept
}

// interval returns the element for a unicast prefix.
func interval(p netip.Prefix) nft.Element {
	last := p.Addr().As16()
	for bit := p.Bits(); bit < 128; bit++ {
		last[bit/8] |= 0x80 >> (bit % 8)
	}
	return nft.Element{Key: p.Addr().AsSlice(), End: netip.AddrFrom16(last).Next().AsSlice()}
}
