package segment

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// claim is a prefix's request for an index.
type claim struct {
	index     uint32
	algorithm uint8
}

// lookup returns the route to a prefix. One that the router only redistributes,
// or that is one of its ranges, is given a route with no next hops.
func (l *Layer) lookup(p netip.Prefix) (route.Route, bool) {
	r, ok := l.Routes.Lookup(p)
	if ok && r.Internal() {
		return r, true
	}
	for _, e := range l.Border.Exports(p) {
		if e.Reason == border.Originated && l.Routes.Installable(p) == nil {
			return route.Route{Type: e.Type, Area: e.Scope.Area}, true
		}
	}
	return r, ok
}

// claimIndexes works out which indexes stand for a prefix, and asks for them.
//
// There may be several: owners of an anycast prefix can disagree, and areas can
// see different mappings. A neighbour may send any that it sees, so all are accepted.
func (l *Layer) claimIndexes(p *prefix) {
	r, routed := l.lookup(p.prefix)
	l.addConfigured(p, r)
	l.validate(p)
	var mappings []mapping
	if routed {
		mappings = l.mappingsOf(p.prefix)
	}
	if !slices.Equal(mappings, p.extras().mappings) {
		l.touchPrefix(p) // the rows of its mappings may go
		p.edit().mappings = append([]mapping(nil), mappings...)
	}

	var claims []claim
	add := func(a advertisement) {
		if c := (claim{a.value, a.algorithm}); routed && a.has(hasIndex) && l.runs(a.algorithm) && !slices.Contains(claims, c) {
			claims = append(claims, c)
		}
	}
	sids := p.validSIDs()
	for _, a := range sids.advertised {
		add(a)
	}
	for _, m := range sids.mapped {
		if l.mappingApplies(sids, r, m) {
			add(m)
		}
	}
	l.setClaims(p, claims)
}

func (p *prefix) validSIDs() (sids prefixSIDs) {
	for _, a := range p.advertised {
		if a.validity == valid {
			sids.advertised = append(sids.advertised, a)
		}
	}
	for _, m := range p.extras().mappings {
		if m.validity == valid {
			sids.mapped = append(sids.mapped, m.advertisementOf(p.prefix))
		}
	}
	return sids
}

func (l *Layer) setClaims(p *prefix, claims []claim) {
	for _, c := range p.claims {
		if f := (fec{l, p, c.algorithm}); !slices.Contains(claims, c) {
			if l.space.wins(c.index, f) {
				l.setLabel(c.index, nil)
			}
			l.space.release(c.index, f)
		}
	}
	for _, c := range claims {
		if !slices.Contains(p.claims, c) {
			l.space.claim(c.index, fec{l, p, c.algorithm})
		}
	}
	p.claims = claims
}

// addConfigured lists the configured SIDs wherever the router originates their prefix.
func (l *Layer) addConfigured(p *prefix, r route.Route) {
	if p.optional == nil {
		return
	}
	p.advertised = slices.DeleteFunc(p.advertised, func(a advertisement) bool { return a.has(configured) })
	for _, s := range p.optional.configured {
		add := func(scope advert.Scope, t wire.RouteType, f flags) {
			a := newAdvertisement(scope, l.self, t)
			a.value, a.algorithm = s.Index, s.Algorithm
			a.flags |= f | configured | hasIndex | flagIf(s.Anycast, anycast)
			p.advertised.insert(a)
		}
		for _, area := range l.areas {
			if r.Type == wire.IntraArea && r.Via == nil && r.Area == area.ID || l.network.Advertises(area.ID, l.self, p.prefix, wire.IntraArea) {
				add(advert.AreaScope(area.ID), wire.IntraArea, lastHopFlags(s.LastHop)|flagIf(!s.Anycast && p.prefix.IsSingleIP(), node))
			}
		}
		for _, e := range l.Border.Exports(p.prefix) {
			switch {
			case e.Reason != border.Originated:
			case e.Type != wire.InterArea && l.Routes.IsConnected(p.prefix):
				add(e.Scope, e.Type.Base(), lastHopFlags(s.LastHop)|attached)
			default:
				add(e.Scope, e.Type.Base(), noPHP) // RFC 8665 §5: it is not directly attached
			}
		}
	}
}

func lastHopFlags(h config.LastHop) flags {
	return flagIf(h != config.PHP, noPHP) | flagIf(h == config.ExplicitNull, explicitNull)
}

// validate works out which of a prefix's advertisements count.
func (l *Layer) validate(p *prefix) {
	first := 0 // of those from this advertiser
	for i := range p.advertised {
		a := &p.advertised[i]
		if !a.sameAdvertiser(p.advertised[first]) {
			first = i
		}
		switch {
		case a.has(configured):
			a.validity = valid
		case !a.sameTLV(p.advertised[first]): // RFC 7684 §2.1
			a.validity = inLaterLSA
		case !l.network.Alive(a.scope(), a.router):
			a.validity = unreachable
		case a.hasSID() && !l.advertisesAlgorithm(a.scope(), a.router, a.algorithm):
			a.validity = unadvertisedAlgorithm
		default:
			a.validity = valid
		}
	}
}

// mappingApplies reports whether the routers of some attached area use a mapping's index.
func (l *Layer) mappingApplies(sids prefixSIDs, r route.Route, m advertisement) bool {
	if slices.ContainsFunc(sids.advertised, func(a advertisement) bool { return l.Domain.seenIn(r.Area, a, m.algorithm) }) {
		return false // that SID goes to the other areas with the route
	}
	return slices.ContainsFunc(l.areas, func(a config.Area) bool {
		best, ok := l.Domain.mappingIn(a.ID, sids, m.algorithm)
		return ok && l.network.Floods(m.scope(), a.ID) && best.value == m.value
	})
}

// wonIndex reports whether an advertisement has not lost its index to another prefix.
func (l *Layer) wonIndex(p *prefix, a advertisement) bool {
	return !a.has(hasIndex) || l.space.wins(a.value, fec{l, p, a.algorithm})
}
