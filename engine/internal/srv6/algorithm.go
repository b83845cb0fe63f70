package srv6

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// runs reports whether the router takes part in an algorithm in any area.
func (l *Layer) runs(algorithm uint8) bool { return l.network.In(algorithm) != nil }

// runsIn reports whether it does in one.
func (l *Layer) runsIn(area config.ID, algorithm uint8) bool {
	n := l.network.In(algorithm)
	return n == l.network || n != nil && n.Algorithm.Definitions[area] != nil
}

// routerFor returns the calculation that routes a locator. It is that of algorithm 0, which has
// no route to it, if the router does not take part in the locator's.
func (l *Layer) routerFor(p netip.Prefix) *route.Router {
	if n := l.network.In(l.network.LocatorAlgorithm(p)); n != nil {
		return n.Self
	}
	return l.network.Self
}

// routeFlexible installs the route to a flexible algorithm's locator and advertises it into other
// areas, or withdraws either (RFC 9350 §14.2). Without a route, its packets must not follow a default.
func (l *Layer) routeFlexible(p netip.Prefix) (exports []border.Export) {
	var action *fib.Action
	if router := l.routerFor(p); router != l.network.Self {
		r, _ := router.Lookup(p)
		action, exports = drop, l.Border.LocatorSummaries(p, r)
		if r.Via != nil {
			action = r.Via.Action
		}
	}
	l.flexRoutes.Set(fib.Key{Prefix: p}, action)
	for _, e := range l.exported[p] {
		sameArea := func(f border.Export) bool { return f.Scope == e.Scope }
		if e.Algorithm >= wire.FirstFlexAlgorithm && !slices.ContainsFunc(l.Border.Exports(p), sameArea) {
			l.Writer.DeletePrefix(e.Scope, e.Type, p)
		}
	}
	for _, e := range exports {
		l.Writer.SetPrefix(e.Scope, e.Prefix)
	}
	return exports
}

// DecapsulationIn returns a SID that takes a packet of one family out of its outer header,
// in a locator of the domain's algorithm. That may be in another area.
func (d *Domain) DecapsulationIn(locator netip.Prefix, inner config.Family) (netip.Addr, bool) {
	for _, o := range d.Routes.Self.Owners(locator) {
		for l := range d.routerTLVs(o.Router, locator) {
			i := slices.IndexFunc(l.EndSIDs, func(s wire.EndSID) bool { return decapsulates(s.Behavior, inner) })
			if i >= 0 && d.Routes.Carries(l.Algorithm) {
				return l.EndSIDs[i].SID, true
			}
		}
	}
	return netip.Addr{}, false
}
