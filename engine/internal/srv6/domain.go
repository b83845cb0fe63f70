package srv6

import (
	"cmp"
	"iter"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// maxSearched bounds the routers of one locator among which a SID is looked for.
const maxSearched = 256

// Domain answers questions about the SRv6 SIDs in the database, so every router of
// an area gets the same answers. It is for one goroutine.
type Domain struct {
	Routes *route.Network
	// maxSegments is this router's own limit.
	maxSegments int
	// anycast keeps what isAnycast has found.
	anycast map[netip.Prefix]bool
}

// Snapshot returns the domain in a snapshot of the routes.
func (d *Domain) Snapshot(routes *route.Network) *Domain {
	return &Domain{Routes: routes, maxSegments: d.maxSegments}
}

// End returns the End SID that leads to a router and to no other.
func (d *Domain) End(router config.ID) (netip.Addr, bool) { return d.nodeSID(router, endpoint.IsEnd) }

// Decapsulation returns a SID at which a router of an attached area takes a packet
// of one family out of its outer header: End.DT or, failing that, End with USD.
func (d *Domain) Decapsulation(router config.ID, inner config.Family) (netip.Addr, bool) {
	if sid, ok := d.nodeSID(router, func(b uint16) bool { return decapsulates(b, inner) }); ok {
		return sid, true
	}
	return d.nodeSID(router, func(b uint16) bool { return endpoint.IsEnd(b) && endpoint.HasUSD(b) })
}

// Capable reports whether a router has a SID of its own.
func (d *Domain) Capable(router config.ID) bool {
	_, ok := d.nodeSID(router, belongsInLocator)
	return ok
}

// EndX returns the SID that takes a packet over a link and no other. It prefers an unprotected one.
func (d *Domain) EndX(l topology.Link) (sid netip.Addr, found bool) {
	for s := range d.Routes.EndXSIDs(l.From, topology.AllIPv6) {
		onLink := s.Area == l.Area && s.Interface == l.Interface && s.Neighbor == l.To
		if !onLink || s.Set || !d.Routes.Carries(s.Algorithm) || !endpoint.IsEndX(s.Behavior) || d.whyIgnored(l.From, &s) != "" {
			continue
		}
		if !s.Backup {
			return s.SID, true
		}
		sid, found = cmp.Or(sid, s.SID), true
	}
	return sid, found
}

// MSD returns one of a router's SRv6 depths (RFC 9513 §4). It is unlimited where none is advertised.
func (d *Domain) MSD(router config.ID, msdType uint8) int {
	if router == d.Routes.Self.ID {
		return d.maxSegments
	}
	if depth, ok := d.Routes.Capabilities(router).MSD(msdType); ok {
		return int(depth)
	}
	return math.MaxUint8
}

// Locators returns, in order, the locators that lead to a router and to no other.
func (d *Domain) Locators(router config.ID) (locators []netip.Prefix) {
	for l := range d.exclusiveTLVs(router) {
		locators = append(locators, l.Prefix)
	}
	return slices.Compact(locators)
}

// nodeSID returns the least SID with a wanted behaviour that leads to a router and to no other.
func (d *Domain) nodeSID(router config.ID, wanted func(uint16) bool) (best netip.Addr, found bool) {
	for l := range d.exclusiveTLVs(router) {
		for _, s := range l.EndSIDs {
			if wanted(s.Behavior) && (!found || s.SID.Less(best)) {
				best, found = s.SID, true
			}
		}
	}
	return best, found
}

// exclusiveTLVs lists a router's TLVs for the locators that lead to it and to no other.
func (d *Domain) exclusiveTLVs(router config.ID) iter.Seq[*topology.Locator] {
	return func(yield func(*topology.Locator) bool) {
		for p := range d.Routes.OwnLocators(router) {
			if d.isShared(p, router) {
				continue
			}
			for l := range d.routerTLVs(router, p) {
				if l.Routable() && d.Routes.Carries(l.Algorithm) && d.isAttached(l) && !yield(l) {
					return
				}
			}
		}
	}
}

// routerTLVs lists those of one router's TLVs for a locator that count.
func (d *Domain) routerTLVs(router config.ID, p netip.Prefix) iter.Seq[*topology.Locator] {
	return func(yield func(*topology.Locator) bool) {
		tlvs := d.Routes.LocatorTLVs(router, p)
		for i := range tlvs {
			if !tlvs[i].Ignored && !yield(&tlvs[i]) {
				return
			}
		}
	}
}

// locatorTLVs lists the TLVs that count for a locator, of its first routers.
func (d *Domain) locatorTLVs(p netip.Prefix) iter.Seq[*topology.Locator] {
	return func(yield func(*topology.Locator) bool) {
		searched := 0
		for router := range d.Routes.LocatorRouters(p) {
			for l := range d.routerTLVs(router, p) {
				if !yield(l) {
					return
				}
			}
			searched++
			if searched == maxSearched {
				return
			}
		}
	}
}

// tlvsHolding lists the TLVs whose locator holds an address, the longest first.
// Inlined, its nested loops get names that add 600 kB to the program.
//
//go:noinline
func (d *Domain) tlvsHolding(address netip.Addr) iter.Seq[*topology.Locator] {
	return func(yield func(*topology.Locator) bool) {
		for p := range d.Routes.LocatorsHolding(address) {
			for l := range d.locatorTLVs(p) {
				if !yield(l) {
					return
				}
			}
		}
	}
}

// isAttached reports whether a TLV is that of a locator's own router, which can be reached.
func (d *Domain) isAttached(l *topology.Locator) bool {
	return l.Type == wire.IntraArea && l.Source.Scope.Kind == wire.AreaScope && d.Routes.Reachable(l.Source.Scope.Area, l.Source.AdvRouter)
}

// isShared reports whether a router's locator is anycast, or is another's too without saying so.
func (d *Domain) isShared(p netip.Prefix, router config.ID) bool {
	for l := range d.locatorTLVs(p) {
		if l.Source.AdvRouter != router && d.isAttached(l) {
			return true
		}
	}
	return d.isAnycast(p)
}

// isAnycast reports whether any advertisement of a locator has the AC bit. A router
// that gives the route is taken by its ordinary prefix, if it has one (RFC 9513 §6).
func (d *Domain) isAnycast(p netip.Prefix) bool {
	anycast, known := d.anycast[p]
	if known {
		return anycast
	}
	owners := d.Routes.Self.Owners(p)
	anycast = slices.ContainsFunc(owners, func(o route.Owner) bool { return o.Options&wire.PrefixAC != 0 })
	for l := range d.locatorTLVs(p) {
		anycast = anycast || l.Options&wire.PrefixAC != 0 &&
			!slices.ContainsFunc(owners, func(o route.Owner) bool { return o.Router == l.Source.AdvRouter })
	}
	if d.anycast == nil {
		d.anycast = map[netip.Prefix]bool{}
	}
	d.anycast[p] = anycast
	return anycast
}

// whyIgnored says why an End.X SID must be ignored (RFC 9513 §9), if it must.
func (d *Domain) whyIgnored(router config.ID, s *topology.EndXSID) string {
	if !belongsOnLink(s.Behavior) {
		return "ignored: its behaviour is not one of a link"
	}
	for p := range d.Routes.LocatorsHolding(s.SID) {
		for l := range d.routerTLVs(router, p) {
			if l.Algorithm == s.Algorithm {
				return ""
			}
		}
	}
	return "ignored: it is in none of its router's locators of that algorithm"
}

// SID is an SRv6 SID in the database.
type SID struct {
	wire.EndSID
	Area, Router config.ID
	// Neighbor is set for an End.X, with the router's Interface ID.
	Neighbor  config.ID
	Interface uint32
	Backup    bool
}

// Within lists the SIDs within a prefix, as the routers that have them advertise them.
// An anycast SID is listed several times, and so may an End.X be.
func (d *Domain) Within(p netip.Prefix) iter.Seq[SID] {
	return func(yield func(SID) bool) {
		for l := range d.tlvsHolding(p.Addr()) {
			area, router := l.Source.Scope.Area, l.Source.AdvRouter
			if !d.isAttached(l) || l.Prefix.Bits() > p.Bits() {
				continue
			}
			for _, s := range l.EndSIDs {
				if p.Contains(s.SID) && belongsInLocator(s.Behavior) && !yield(SID{EndSID: s, Area: area, Router: router}) {
					return
				}
			}
			for s := range d.Routes.EndXSIDs(router, p) {
				sid := SID{wire.EndSID{SID: s.SID, Behavior: s.Behavior, Structure: s.Structure}, area, router, s.Neighbor, s.Interface, s.Backup}
				if s.Area == area && d.whyIgnored(router, &s) == "" && !yield(sid) {
					return
				}
			}
		}
	}
}

// Displaced returns a SID of an area whose packets would match a prefix, and no longer their locator.
func (d *Domain) Displaced(area config.ID, p netip.Prefix) (sid netip.Addr, owner config.ID, found bool) {
	for l := range d.tlvsHolding(p.Addr()) {
		router := l.Source.AdvRouter
		if !d.Routes.Reachable(area, router) || l.Source.Scope != advert.AreaScope(area) || l.Prefix.Bits() > p.Bits() {
			continue
		}
		for _, s := range l.EndSIDs {
			if p.Contains(s.SID) {
				return s.SID, router, true
			}
		}
		for s := range d.Routes.EndXSIDs(router, p) {
			if s.Area == area {
				return s.SID, router, true
			}
		}
	}
	return sid, owner, false
}
