package srv6

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The queries read the database, so every router of an area gets the same answers.

// Decapsulation returns a SID at which a router of an attached area takes a
// packet of one family out of its outer header.
func (l *Layer) Decapsulation(router config.ID, inner config.Family) (netip.Addr, bool) {
	return l.nodeSID(router, func(b uint16) bool { return decapsulates(b, inner) })
}

// Locators returns, in order, the locators that lead to a router and to no other.
func (l *Layer) Locators(id config.ID) (locators []netip.Prefix) {
	for a := range l.exclusive(id) {
		locators = append(locators, a.Prefix)
	}
	return slices.Compact(locators)
}

// nodeSID returns the least SID with a wanted behaviour that leads to a router and to no other.
func (l *Layer) nodeSID(id config.ID, wanted func(uint16) bool) (best netip.Addr, found bool) {
	for a := range l.exclusive(id) {
		for _, s := range a.EndSIDs {
			if wanted(s.Behavior) && (!found || s.SID.Less(best)) {
				best, found = s.SID, true
			}
		}
	}
	return best, found
}

// exclusive lists a router's TLVs for the locators that lead to it and to no other.
func (l *Layer) exclusive(id config.ID) iter.Seq[*locator] {
	return func(yield func(*locator) bool) {
		r := l.domain.routers[id]
		if r == nil {
			return
		}
		for _, p := range r.own {
			if l.shared(p, id) {
				continue
			}
			for a := range l.domain.counting(p, id) {
				if a.reach != nil && l.attached(a) && !yield(a) {
					return
				}
			}
		}
	}
}

// attached reports whether a TLV is that of a locator's own router, which can be reached.
func (l *Layer) attached(a *locator) bool {
	_, reachable := l.Routes.Router(a.source.Scope.Area, a.source.AdvRouter)
	return a.Type == wire.IntraArea && a.source.Scope.Kind == wire.AreaScope && reachable
}

// shared reports whether a router's locator is anycast, or is another's too without saying so.
func (l *Layer) shared(p netip.Prefix, id config.ID) bool {
	for a := range l.domain.search(p) {
		if a.source.AdvRouter != id && l.attached(a) {
			return true
		}
	}
	return l.anycast(p)
}

// anycast reports whether any advertisement of a locator has the AC bit. A router
// that gives the route is taken by its ordinary prefix, if it has one (RFC 9513 §6).
func (l *Layer) anycast(p netip.Prefix) bool {
	all := l.domain.locators[p]
	if all.anycast == nil {
		owners := l.Routes.Owners(p)
		anycast := slices.ContainsFunc(owners, func(o route.Owner) bool { return o.Options&wire.PrefixAC != 0 })
		for a := range l.domain.search(p) {
			anycast = anycast || a.Options&wire.PrefixAC != 0 &&
				!slices.ContainsFunc(owners, func(o route.Owner) bool { return o.Router == a.source.AdvRouter })
		}
		all.anycast = &anycast
	}
	return *all.anycast
}

// holders lists the TLVs whose locator holds an address, the longest first.
func (d *domain) holders(address netip.Addr) iter.Seq[*locator] {
	return func(yield func(*locator) bool) {
		for p := range d.holding(address) {
			for a := range d.search(p) {
				if !yield(a) {
					return
				}
			}
		}
	}
}

// SID is where an SRv6 SID leads.
type SID struct {
	Router config.ID
	// Neighbor is set for an End.X, with the router's Interface ID.
	Neighbor  config.ID
	Interface uint32
}

// Lookup returns the SIDs with an address that an area's own routers advertise
// there. An anycast SID has several, and so may an End.X.
func (l *Layer) Lookup(area config.ID, address netip.Addr) []SID {
	var sids []SID
	for a := range l.domain.holders(address) {
		if a.Type != wire.IntraArea || a.source.Scope != advert.AreaScope(area) {
			continue
		}
		id := a.source.AdvRouter
		for _, s := range a.EndSIDs {
			if s.SID == address && belongsInLocator(s.Behavior) {
				sids = append(sids, SID{Router: id})
			}
		}
		for s := range l.domain.adjacenciesIn(id, hostprefix.Of(address)) {
			if s.source.Scope.Area == area && l.domain.ignored(&s) == "" {
				sids = append(sids, SID{Router: id, Neighbor: s.Neighbor, Interface: s.iface})
			}
		}
	}
	return sids
}

// Displaced returns a SID of an area whose packets would match a prefix, and no longer their locator.
func (l *Layer) Displaced(area config.ID, p netip.Prefix) (sid netip.Addr, owner config.ID, found bool) {
	for a := range l.domain.holders(p.Addr()) {
		id := a.source.AdvRouter
		if _, reachable := l.Routes.Router(area, id); !reachable || a.source.Scope != advert.AreaScope(area) || a.Prefix.Bits() > p.Bits() {
			continue
		}
		for _, s := range a.EndSIDs {
			if p.Contains(s.SID) {
				return s.SID, id, true
			}
		}
		for s := range l.domain.adjacenciesIn(id, p) {
			if s.source.Scope.Area == area {
				return s.SID, id, true
			}
		}
	}
	return sid, owner, false
}
