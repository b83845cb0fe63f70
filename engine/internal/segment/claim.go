package segment

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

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

// claim works out which indexes stand for a prefix, and asks for them.
//
// There may be several: owners of an anycast prefix can disagree, and areas can
// see different mappings. A neighbour may send any that it sees, so all are accepted.
func (l *Layer) claim(p *prefix) {
	r, routed := l.lookup(p.prefix)
	l.offerOwn(p, r)
	l.judge(p)
	var mappings []mapping
	if routed {
		mappings = l.mappingsOf(p.prefix)
	}
	if !slices.Equal(mappings, p.extras().mappings) {
		l.touchPrefix(p) // the rows of its mappings may go
		p.more().mappings = mappings
	}
	if !routed || len(l.config.SRGB) == 0 {
		l.setClaims(p, nil)
		return
	}

	var room [4]sid
	claims := room[:0]
	add := func(s sid) {
		if l.runs(s.algorithm) && !slices.Contains(claims, s) {
			claims = append(claims, s)
		}
	}
	for _, o := range p.offers {
		if o.verdict == valid && o.has(hasIndex) {
			add(sid{o.value, o.algorithm})
		}
	}
	for _, m := range p.extras().mappings {
		if l.applies(p, r, m) {
			add(sid{m.indexOf(p.prefix), m.algorithm})
		}
	}
	l.setClaims(p, claims)
}

func (l *Layer) setClaims(p *prefix, claims []sid) {
	if slices.Equal(p.claims, claims) {
		return
	}
	for _, s := range p.claims {
		if f := (fec{l, p, s.algorithm}); !slices.Contains(claims, s) {
			if l.Space.wins(s.index, f) {
				l.setLabel(s.index, nil)
			}
			l.Space.release(s.index, f)
		}
	}
	for _, s := range claims {
		if !slices.Contains(p.claims, s) {
			l.Space.claim(s.index, fec{l, p, s.algorithm})
		}
	}
	p.claims = append([]sid(nil), claims...)
}

// offerOwn offers the configured SIDs wherever the router originates their prefix.
func (l *Layer) offerOwn(p *prefix, r route.Route) {
	if p.rare == nil {
		return
	}
	p.offers = slices.DeleteFunc(p.offers, func(o offer) bool { return o.has(own) })
	for _, s := range p.rare.configured {
		add := func(scope advert.Scope, t wire.RouteType, f flags) {
			o := newOffer(scope, l.self, t)
			o.value, o.algorithm = s.Index, s.Algorithm
			o.flags |= f | own | hasIndex | flagIf(s.Anycast, anycast)
			p.insert(o)
		}
		for _, a := range l.areas {
			if r.Type == wire.IntraArea && r.Via == nil && r.Area == a.ID || l.originates(a.ID, l.self, p.prefix) {
				add(advert.AreaScope(a.ID), wire.IntraArea, lastHopFlags(s.LastHop)|flagIf(!s.Anycast && p.prefix.IsSingleIP(), node))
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

// originates reports whether a router has a prefix in an area.
func (l *Layer) originates(area, router config.ID, p netip.Prefix) bool {
	for advertiser := range l.Routes.Advertisers(area, p) {
		if advertiser == router {
			return true
		}
	}
	return false
}

// judge gives each offer its verdict.
func (l *Layer) judge(p *prefix) {
	first := 0 // of the offers from this advertiser
	for i := range p.offers {
		o := &p.offers[i]
		if !o.sameAdvertiser(p.offers[first]) {
			first = i
		}
		switch {
		case o.has(own):
			o.verdict = valid
		case !o.sameLSA(p.offers[first]): // RFC 7684 §2.1
			o.verdict = shadowed
		case !l.reaches(o.scope(), o.router):
			o.verdict = unreachable
		case !o.hasSID():
			o.verdict = valid
		case !l.advertisesAlgorithm(o.scope(), o.router, o.algorithm):
			o.verdict = unadvertisedAlgorithm
		default:
			o.verdict = valid
		}
	}
}

// offers reports whether o is a SID for an algorithm that an area's routers see.
func (l *Layer) offers(o offer, area config.ID, algorithm uint8) bool {
	return o.verdict == valid && o.hasSID() && o.algorithm == algorithm && l.floods(o.scope(), area)
}

// mappingIn returns the mapping that an area's routers use for a prefix. A
// Prefix-SID is preferred to any (RFC 8661 §3.2.1).
func (l *Layer) mappingIn(p *prefix, area config.ID, algorithm uint8) (mapping, bool) {
	if p.rare == nil || slices.ContainsFunc(p.offers, func(o offer) bool { return l.offers(o, area, algorithm) }) {
		return mapping{}, false
	}
	for _, m := range p.rare.mappings {
		if m.verdict == valid && m.algorithm == algorithm && l.floods(m.scope, area) {
			return m, true
		}
	}
	return mapping{}, false
}

// applies reports whether the routers of some attached area use a mapping's index.
func (l *Layer) applies(p *prefix, r route.Route, m mapping) bool {
	if slices.ContainsFunc(p.offers, func(o offer) bool { return l.offers(o, r.Area, m.algorithm) }) {
		return false // that SID goes to the other areas with the route
	}
	return m.verdict == valid && slices.ContainsFunc(l.areas, func(a config.Area) bool {
		best, ok := l.mappingIn(p, a.ID, m.algorithm)
		return ok && l.floods(m.scope, a.ID) && best.indexOf(p.prefix) == m.indexOf(p.prefix)
	})
}

// choice is the SID with which a prefix's packets go on from this router.
type choice struct {
	offer
	mapped bool
}

// choose returns the SID of the router that gives a prefix its route or, failing
// that, any other's (RFC 8665 §7.2), or else a mapped one. One that has lost its
// index is never used (RFC 8660 §2.6).
func (l *Layer) choose(p *prefix, r route.Route, algorithm uint8) (choice, bool) {
	var best *offer
	var owners []config.ID
	for i := range p.offers {
		o := &p.offers[i]
		if !l.offers(*o, r.Area, algorithm) || echoes(*o, r) || !l.keeps(p, *o) {
			continue
		}
		if best != nil && owners == nil {
			owners = l.owners(p.prefix)
		}
		if best == nil || prefer(*o, *best, owners) {
			best = o
		}
	}
	if best != nil {
		return choice{offer: *best}, true
	}
	if m, ok := l.mappingIn(p, r.Area, algorithm); ok {
		o := m.offerFor(p.prefix)
		return choice{offer: o, mapped: true}, l.keeps(p, o)
	}
	return choice{}, false
}

// echoes reports whether an offer may be another border router's copy of one for
// this very route. Two that copied each other would keep a withdrawn SID alive.
func echoes(o offer, r route.Route) bool {
	if o.has(own) {
		return false
	}
	return r.Type == wire.IntraArea && o.routeType == wire.InterArea || r.Type.Base() == wire.NSSA1 && o.has(asWide)
}

// keeps reports whether an offer has not lost its index to another prefix.
func (l *Layer) keeps(p *prefix, o offer) bool {
	return o.has(hasLabel) || l.Space.wins(o.value, fec{l, p, o.algorithm})
}

// owners returns the routers that give a prefix its route, in order.
func (l *Layer) owners(p netip.Prefix) []config.ID {
	ids := []config.ID{}
	for _, o := range l.Routes.Owners(p) {
		ids = append(ids, o.Router)
	}
	slices.Sort(ids)
	return ids
}

func prefer(a, b offer, owners []config.ID) bool {
	rank := func(o offer) int {
		switch _, owner := slices.BinarySearch(owners, o.router); {
		case o.has(own):
			return 0
		case o.has(hasLabel):
			return 3
		case owner:
			return 1
		default:
			return 2
		}
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.value, b.value)) < 0
}
