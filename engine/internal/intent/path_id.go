package intent

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// An SRv6 PPR-ID belongs to its tail (draft §3.2), so it is taken from the tail's
// locator. In another router's it ends in this router's ID and a serial number,
// which makes it unique without asking anyone.
const guestBits = 32 + 16

func (b *Book) guestID(locator netip.Prefix, serial uint16) netip.Prefix {
	a := locator.Addr().As16()
	if i := slices.IndexFunc(b.config.Instances, func(in config.Instance) bool { return in.Family == config.IPv6 }); i >= 0 {
		binary.BigEndian.PutUint32(a[10:], uint32(b.config.Instances[i].RouterID))
	}
	binary.BigEndian.PutUint16(a[14:], serial)
	return hostprefix.Of(netip.AddrFrom16(a))
}

// anyPathID chooses an SRv6 PPR-ID. While the tail's locator is unknown, or has no room, the router's own must do.
func (b *Book) anyPathID(p *config.Path, k key) (netip.Prefix, error) {
	for _, l := range b.paths.TailLocators(p) {
		if l.Bits()+guestBits > l.Addr().BitLen() {
			continue
		}
		for range math.MaxUint16 {
			id := b.guestID(l, uint16(1+b.nextFunction[l]%math.MaxUint16))
			if b.nextFunction[l]++; b.tenants[slot{prefix: id}] == nil {
				return id, nil
			}
		}
	}
	l := pathLocator(b.config)
	if l == nil {
		return netip.Prefix{}, refuse(k, config.Invalid, "no locator is configured to take its ID from, and none of its tail's is known")
	}
	function, err := b.anyFunction(l, k)
	return functionSlot(l, function).prefix, err
}

// keepsPathID reports whether a path can keep the SRv6 ID that was chosen for it.
// After a start the tail is not known yet, and is given the benefit of the doubt.
func (b *Book) keepsPathID(p *config.Path) bool {
	id := p.ID.Prefix
	if !id.Addr().Is6() || locatorOf(b.config, id.Addr()) != nil {
		return id.Addr().Is6()
	}
	if locators := b.paths.TailLocators(p); locators != nil {
		return slices.ContainsFunc(locators, id.Overlaps)
	}
	a := id.Addr().As16()
	return id == b.guestID(id, binary.BigEndian.Uint16(a[14:]))
}

// pathLocator is the first by name of the router's locators that no other router has.
func pathLocator(c *config.Config) *config.Locator {
	var first *config.Locator
	for i := range c.Locators {
		if l := &c.Locators[i]; !l.Anycast && (first == nil || l.Name < first.Name) {
			first = l
		}
	}
	return first
}
