package segment

import (
	"cmp"
	"net/netip"
	"slices"
	"sort"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// maxOffers is how many of other routers' offers for one prefix count: the first, in their order.
const maxOffers = 256

// prefix is everything known of one prefix's SIDs.
type prefix struct {
	prefix netip.Prefix
	// offers are in the order of [offer.Compare].
	offers []offer
	// claims are the indexes that it has asked the Space for.
	claims []sid
	// rare is nil for most prefixes.
	rare *rare
	// queued is true while it waits for a calculation, and pushed while it has a labelled route.
	queued, pushed bool
	// refreshing is true while its rows wait to be touched.
	refreshing bool
}

type rare struct {
	configured []config.PrefixSID
	// mappings are the ranges that cover it, the preferred first.
	mappings []mapping
	exports  []export
	// surplus are the offers beyond [maxOffers].
	surplus sorted.List[offer]
}

// more returns the rare parts, for changing.
func (p *prefix) more() *rare {
	if p.rare == nil {
		p.rare = new(rare)
	}
	return p.rare
}

// extras returns the rare parts, for reading.
func (p *prefix) extras() (r rare) {
	if p.rare != nil {
		r = *p.rare
	}
	return r
}

// from returns one router's offers.
func (p *prefix) from(router config.ID) []offer {
	offers := p.offers[sort.Search(len(p.offers), func(i int) bool { return p.offers[i].router >= router }):]
	return offers[:sort.Search(len(offers), func(i int) bool { return offers[i].router > router })]
}

type sid struct {
	index     uint32
	algorithm uint8
}

// offer is one router's advertisement of a Prefix-SID, or of a prefix's flags alone.
type offer struct {
	router, area, lsa config.ID
	value             uint32
	flags             flags
	routeType         wire.RouteType
	algorithm         uint8
	// verdict is as of the last calculation.
	verdict verdict
}

type flags uint16

const (
	hasIndex flags = 1 << iota
	hasLabel
	noPHP
	explicitNull
	node
	attached
	anycast
	asWide
	own
)

func flagIf(set bool, f flags) flags {
	if set {
		return f
	}
	return 0
}

func sidFlags(s wire.PrefixSID) flags {
	return flagIf(s.SID.IsLabel, hasLabel) | flagIf(!s.SID.IsLabel, hasIndex) | flagIf(s.NoPHP, noPHP) | flagIf(s.ExplicitNull, explicitNull)
}

func (o offer) has(f flags) bool { return o.flags&f != 0 }

func (o offer) hasSID() bool { return o.has(hasIndex | hasLabel) }

func (o offer) scope() advert.Scope {
	if o.has(asWide) {
		return advert.ASScope()
	}
	return advert.AreaScope(o.area)
}

func newOffer(scope advert.Scope, router config.ID, t wire.RouteType) offer {
	return offer{router: router, area: scope.Area, routeType: t, flags: flagIf(scope.Kind != areaScope, asWide)}
}

// sameAdvertiser reports whether two offers are from one router, into one scope.
func (o offer) sameAdvertiser(q offer) bool { return o.router == q.router && o.scope() == q.scope() }

func (o offer) sameLSA(q offer) bool {
	return o.sameAdvertiser(q) && o.routeType == q.routeType && o.lsa == q.lsa
}

func (o offer) Compare(q offer) int {
	return cmp.Or(cmp.Compare(o.router, q.router), o.scope().Compare(q.scope()), cmp.Compare(o.routeType, q.routeType),
		cmp.Compare(o.lsa, q.lsa), cmp.Compare(o.algorithm, q.algorithm), cmp.Compare(o.value, q.value), cmp.Compare(o.flags, q.flags))
}

// verdict says whether an advertisement counts.
type verdict uint8

const (
	unjudged verdict = iota
	valid
	shadowed
	unreachable
	unadvertisedAlgorithm
	neverPreferred
)

func (l *Layer) prefix(p netip.Prefix) *prefix {
	e := l.prefixes[p]
	if e == nil {
		e = &prefix{prefix: p}
		l.prefixes[p] = e
	}
	return e
}

func (l *Layer) mark(p *prefix) {
	if !p.queued {
		p.queued, l.queue, l.stale = true, append(l.queue, p), true
	}
}

// markRoute marks a prefix if it has, or may now have, a SID.
func (l *Layer) markRoute(p netip.Prefix) {
	if e := l.prefixes[p]; e != nil {
		l.mark(e)
	} else if l.mappings.table.covers(p) {
		if _, routed := l.lookup(p); routed {
			l.mark(l.prefix(p))
		}
	}
}

// placedOffer is an offer with its prefix.
type placedOffer struct {
	prefix netip.Prefix
	offer
}

func readOffers(src advert.Source, segments []advert.PrefixSegments) []placedOffer {
	var offers []placedOffer
	for _, s := range segments {
		bare := newOffer(src.Scope, src.AdvRouter, s.Type)
		bare.lsa = src.ID
		bare.flags |= flagIf(s.Node && s.Prefix.IsSingleIP(), node) | flagIf(s.Attached, attached) | flagIf(s.Anycast, anycast)
		before := len(offers)
		for _, sid := range s.SIDs {
			if o := bare; !sid.Mapped {
				o.value, o.algorithm = sid.SID.Value, sid.Algorithm
				o.flags |= sidFlags(sid)
				offers = append(offers, placedOffer{s.Prefix, o})
			}
		}
		if len(offers) == before && s.Attached {
			offers = append(offers, placedOffer{s.Prefix, bare}) // the A flag asks for PHP of a mapped SID
		}
	}
	return offers
}

func (l *Layer) observePrefixes(src advert.Source, old, now []advert.PrefixSegments) {
	gone, come := readOffers(src, old), readOffers(src, now)
	for len(gone) > 0 && len(come) > 0 && gone[0] == come[0] {
		gone, come = gone[1:], come[1:]
	}
	for _, o := range gone {
		l.removeOffer(l.prefix(o.prefix), o.offer)
	}
	for _, o := range come {
		l.addOffer(l.prefix(o.prefix), o.offer)
	}
}

func (l *Layer) addOffer(p *prefix, o offer) {
	if len(p.offers)-len(p.from(l.self)) < maxOffers {
		l.admit(p, o)
		return
	}
	l.overflow("Prefix-SIDs for one prefix", maxOffers)
	last := len(p.offers) - 1
	for p.offers[last].has(own) {
		last--
	}
	if ousted := p.offers[last]; o.Compare(ousted) < 0 {
		l.dismiss(p, ousted)
		l.admit(p, o)
		o = ousted
		o.verdict = unjudged
	}
	p.more().surplus.Insert(o)
}

func (l *Layer) removeOffer(p *prefix, o offer) {
	if p.rare != nil && p.rare.surplus.Delete(o) || !l.dismiss(p, o) || p.rare == nil {
		return
	}
	if next, ok := p.rare.surplus.First(); ok {
		p.rare.surplus.Delete(next)
		l.admit(p, next)
	}
}

// admit makes an offer count.
func (l *Layer) admit(p *prefix, o offer) {
	l.mark(p)
	l.changes.Routers = append(l.changes.Routers, o.router)
	p.insert(o)
	l.Space.count(o, +1)
	if l.offered[o.router] == nil {
		l.offered[o.router] = new(prefixSet)
	}
	l.offered[o.router].add(p)
}

func (p *prefix) insert(o offer) {
	i, _ := slices.BinarySearchFunc(p.offers, o, offer.Compare)
	p.offers = slices.Insert(p.offers, i, o)
}

// dismiss undoes admit, and reports whether there was anything to undo.
func (l *Layer) dismiss(p *prefix, o offer) bool {
	l.mark(p)
	i, found := slices.BinarySearchFunc(p.offers, o, offer.Compare)
	if !found {
		return false
	}
	l.touchOffer(p, o)
	l.changes.Routers = append(l.changes.Routers, o.router)
	p.offers = slices.Delete(p.offers, i, i+1)
	l.Space.count(o, -1)
	if len(p.from(o.router)) == 0 && l.offered[o.router].remove(p) {
		delete(l.offered, o.router)
	}
	return true
}

// prefixSet is one router's prefixes. Most routers have one; a border router has thousands.
type prefixSet struct {
	one  *prefix
	many map[*prefix]struct{}
}

func (s *prefixSet) add(p *prefix) {
	switch {
	case s.many != nil:
		s.many[p] = struct{}{}
	case s.one == nil || s.one == p:
		s.one = p
	default:
		s.one, s.many = nil, map[*prefix]struct{}{s.one: {}, p: {}}
	}
}

func (s *prefixSet) remove(p *prefix) (empty bool) {
	delete(s.many, p)
	return len(s.many) == 0
}

// all lists the set, which may be nil.
func (s *prefixSet) all(yield func(*prefix) bool) {
	if s == nil || s.one != nil && !yield(s.one) {
		return
	}
	for p := range s.many {
		if !yield(p) {
			return
		}
	}
}

func (l *Layer) configurePrefixes(c *config.Instance) {
	sids := slices.Clone(l.config.PrefixSIDs)
	for _, area := range c.Areas {
		for i := range area.Interfaces {
			sids = append(sids, area.Interfaces[i].PrefixSIDs...)
		}
	}
	if !l.config.Enabled {
		sids = nil
	}
	if slices.Equal(sids, l.configured) {
		return
	}
	for _, s := range l.configured {
		p := l.prefix(s.Prefix.Masked())
		l.mark(p)
		l.touchPrefix(p)
		p.more().configured = nil
	}
	for _, s := range sids {
		p := l.prefix(s.Prefix.Masked())
		l.mark(p)
		if !slices.ContainsFunc(p.more().configured, func(t config.PrefixSID) bool { return t.Algorithm == s.Algorithm }) {
			p.rare.configured = append(p.rare.configured, s)
		}
	}
	l.configured = sids
	l.changes.Routers = append(l.changes.Routers, l.self)
}
