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
const remoteIDBits = 32 + 16

// HasRoomForIDs reports whether another router can take PPR-IDs from a locator.
func HasRoomForIDs(locator netip.Prefix) bool {
	return locator.Bits()+remoteIDBits <= locator.Addr().BitLen()
}

// RemoteID returns one of a router's PPR-IDs in another's locator.
func RemoteID(locator netip.Prefix, router config.ID, serial uint16) netip.Addr {
	a := locator.Addr().As16()
	binary.BigEndian.PutUint32(a[10:], uint32(router))
	binary.BigEndian.PutUint16(a[14:], serial)
	return netip.AddrFrom16(a)
}

func (reg *Registry) remoteID(locator netip.Prefix, serial uint16) netip.Prefix {
	var router config.ID
	if i := slices.IndexFunc(reg.config.Instances, func(in config.Instance) bool { return in.Family == config.IPv6 }); i >= 0 {
		router = reg.config.Instances[i].RouterID
	}
	return hostprefix.Of(RemoteID(locator, router, serial))
}

// anyPathID chooses an SRv6 PPR-ID. While the tail's locator is unknown, or has no room, the router's own must do.
func (reg *Registry) anyPathID(p *config.Path, k key) (netip.Prefix, error) {
	for _, l := range reg.paths.TailLocators(p) {
		if !HasRoomForIDs(l) {
			continue
		}
		for range math.MaxUint16 {
			id := reg.remoteID(l, uint16(1+reg.nextFunction[l]%math.MaxUint16))
			reg.nextFunction[l]++
			if reg.users[slot{prefix: id}] == nil {
				return id, nil
			}
		}
	}
	l := pathLocator(reg.config)
	if l == nil {
		return netip.Prefix{}, refuse(k, config.Invalid, "no locator is configured to take its ID from, and none of its tail's is known")
	}
	function, err := reg.anyFunction(l, k)
	return functionSlot(l, function).prefix, err
}

// keepsPathID reports whether a path can keep the SRv6 ID that was chosen for it.
// After a start the tail's locators are not known yet, so the ID is kept.
func (reg *Registry) keepsPathID(p *config.Path) bool {
	id := p.ID.Prefix
	if !id.Addr().Is6() || locatorOf(reg.config, id.Addr()) != nil {
		return id.Addr().Is6()
	}
	if locators := reg.paths.TailLocators(p); locators != nil {
		return slices.ContainsFunc(locators, id.Overlaps)
	}
	a := id.Addr().As16()
	return id == reg.remoteID(id, binary.BigEndian.Uint16(a[14:]))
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
