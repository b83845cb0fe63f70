package route

import (
	"net/netip"
	"unique"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// offer is one LSA's way to a prefix or to a boundary router. It is a plain
// value, so an LSA's old content finds the offers to remove.
type offer struct {
	// area is nil in an AS-external offer, which then has no vertex.
	area *area
	// external is zero where all of its fields would be.
	external unique.Handle[external]
	// vertex is where an intra-area prefix is attached, and otherwise the advertising router.
	vertex    spf.Vertex
	router    config.ID
	metric    uint32
	typ       wire.RouteType
	options   wire.PrefixOptions
	locator   bool
	algorithm uint8
}

type external struct {
	forwardingAddress netip.Addr
	tag               uint32
	// routerOptions are those of a boundary router.
	routerOptions wire.Options
}

func (o *offer) isExternal() bool { return o.typ > wire.InterArea }

func (o *offer) details() (e external) {
	if o.external != (unique.Handle[external]{}) {
		e = o.external.Value()
	}
	return e
}

// Observe takes a change to an LSA. It passes over Locator LSAs: which of their
// TLVs count is for srv6 to say, and it offers those as plain prefixes.
func (t *Table) Observe(src advert.Source, old, now *advert.Content) {
	if len(old.Locators)+len(now.Locators) > 0 {
		return
	}
	if src.Scope.Kind == wire.LinkScope {
		t.observeLink(src, old.Link, now.Link)
		return
	}
	var a *area
	if src.Scope.Kind == wire.AreaScope {
		a = t.area(src.Scope.Area)
		t.observeVertex(a, src, old, now)
	}
	gone, come := differing(old.Prefixes, now.Prefixes)
	for i := range come {
		t.addPrefix(a, src.AdvRouter, &come[i])
	}
	for i := range gone {
		t.removePrefix(a, src.AdvRouter, &gone[i])
	}
	if a != nil {
		t.observeBoundaries(a, src.AdvRouter, old.BoundaryRouters, now.BoundaryRouters)
	}
}

// differing cuts off what two lists have in common at either end.
func differing[T comparable](a, b []T) ([]T, []T) {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return a, b
}

func (t *Table) observeLink(src advert.Source, old, now *advert.Link) {
	if old != nil {
		delete(t.linkAddresses, linkEnd{link: src.Scope.Link, iface: old.Interface, router: src.AdvRouter})
		t.reseed = true
	}
	if now != nil {
		t.linkAddresses[linkEnd{link: src.Scope.Link, iface: now.Interface, router: src.AdvRouter}] = now.Address
		t.reseed = true
	}
}

func (t *Table) observeVertex(a *area, src advert.Source, old, now *advert.Content) {
	var id advert.Vertex
	switch {
	case old.HasRouter || now.HasRouter:
		id = advert.RouterVertex(src.AdvRouter)
	case now.HasNetwork:
		id = now.Network.Vertex
	case old.HasNetwork:
		id = old.Network.Vertex
	default:
		return
	}
	t.touchVertex(a, id)
	switch {
	case id.Network:
		a.graph.SetNetwork(src.Key, id, now.Network.Attached)
	case now.HasRouter:
		a.graph.SetRouter(src.Key, &now.Router)
	default:
		a.graph.SetRouter(src.Key, nil)
	}
	t.touchVertex(a, id)
}

// newOffer retains the offer's vertex. It fails for a type of route that has no place in the scope.
func newOffer(a *area, router config.ID, p *advert.Prefix) (offer, bool) {
	o := offer{area: a, router: router, metric: p.Metric, typ: p.Type, options: p.Options, locator: p.Locator, algorithm: p.Algorithm}
	asExternal := p.Type.Base() == wire.External1
	if p.Type == 0 || p.Type > wire.NSSA2 || asExternal != (a == nil) {
		return o, false
	}
	if p.Tag != 0 || p.ForwardingAddress.IsValid() {
		o.external = unique.Make(external{forwardingAddress: p.ForwardingAddress, tag: p.Tag})
	}
	switch {
	case p.Type == wire.IntraArea:
		o.vertex = a.graph.Retain(p.Vertex)
	case a != nil:
		o.vertex = a.graph.Retain(advert.RouterVertex(router))
	}
	return o, true
}

func (o *offer) release() {
	if o.area != nil {
		o.area.graph.Release(o.vertex)
	}
}

func (t *Table) addPrefix(a *area, router config.ID, p *advert.Prefix) {
	o, ok := newOffer(a, router, p)
	if !ok {
		return
	}
	d := t.index[p.Prefix]
	if d == nil {
		d = &destination{prefix: p.Prefix, position: int32(len(t.destinations))}
		t.index[p.Prefix], t.destinations = d, append(t.destinations, d)
	}
	if !d.offers.add(o) {
		o.release()
		return
	}
	t.useForwardingAddress(p.ForwardingAddress, d, +1)
	t.offerChanged(d, &o)
}

func (t *Table) removePrefix(a *area, router config.ID, p *advert.Prefix) {
	o, ok := newOffer(a, router, p)
	if !ok {
		return
	}
	defer o.release()
	d := t.index[p.Prefix]
	if d != nil && d.offers.remove(o) {
		o.release() // for its twin in the list
		t.useForwardingAddress(p.ForwardingAddress, d, -1)
		t.offerChanged(d, &o)
	}
}

func (t *Table) offerChanged(d *destination, o *offer) {
	t.enqueue(d)
	if t.env.Feed.Prefixes.Watched() {
		t.env.Feed.Prefixes.Touch(t.prefixKey(d, o))
	}
}

// forget removes a destination that has no offers left.
func (t *Table) forget(d *destination) {
	last := len(t.destinations) - 1
	moved := t.destinations[last]
	t.destinations[d.position], moved.position = moved, d.position
	t.destinations[last] = nil
	t.destinations = t.destinations[:last]
	delete(t.index, d.prefix)
}
