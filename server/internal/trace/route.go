package trace

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// maxTables bounds the shortest-path searches that are kept for reuse.
const maxTables = 64

// destination is a prefix or, without one, a router.
type destination struct {
	prefix netip.Prefix
	router ident.ID
}

// table has the searches towards one destination: intra-area ones, then inter-area.
type table []search

type search struct {
	area  ident.ID
	typ   state.RouteType
	seeds []seed
	costs []uint64
}

// route is what one router does for a destination. With no links, it has it itself.
type route struct {
	typ             state.RouteType
	area            ident.ID
	type2Cost, cost uint64
	links           []*link
	// unseen says that the router decides by an area that is not in view.
	unseen bool
}

func (n *network) table(d destination) table {
	t, ok := n.tables[d]
	if ok {
		return t
	}
	for _, typ := range []state.RouteType{state.IntraArea, state.InterArea} {
		for _, area := range n.areas {
			if seeds := n.seeds(d, typ, area); seeds != nil {
				t = append(t, search{area, typ, seeds, n.costsTo(seeds, func(l *link) bool { return l.Area == area })})
			}
		}
	}
	if len(n.tables) >= maxTables {
		clear(n.tables)
	}
	n.tables[d] = t
	return t
}

// seeds returns the routers that advertise a destination to an area.
func (n *network) seeds(d destination, typ state.RouteType, area ident.ID) []seed {
	var seeds []seed
	switch r := n.routers[d.router]; {
	case d.prefix.IsValid():
		for _, o := range n.offers[d.prefix] {
			if r := n.routers[o.Router]; r != nil && o.Type == typ && o.Area == area {
				seeds = append(seeds, attached(r, o)...)
			}
		}
	case typ == state.InterArea:
		for _, r := range n.routers {
			for _, row := range r.areas {
				if metric, ok := row.Boundaries[d.router]; ok && row.Area == area {
					seeds = append(seeds, seed{r, uint64(metric)})
				}
			}
		}
	case r != nil && r.isIn(area):
		seeds = []seed{{router: r}}
	}
	return seeds
}

// attached returns r, or every router on the network where the prefix is that of a transit network.
func attached(r *router, p *state.Prefix) []seed {
	var seeds []seed
	for _, l := range r.out {
		if p.Network == 0 || l.Type != config.Broadcast || l.Interface != p.Network {
			continue
		}
		if seeds == nil {
			seeds = append(seeds, seed{r, l.cost()})
		}
		back := slices.DeleteFunc(slices.Clone(l.to.out), func(b *link) bool { return b.to != r || b.Type != config.Broadcast })
		// Two routers may share several networks. In OSPFv2 the address tells which is this one.
		if i := slices.IndexFunc(back, func(b *link) bool { return p.Prefix.Contains(b.Interface.Addr()) }); len(back) > 0 {
			seeds = append(seeds, seed{l.to, back[max(i, 0)].cost()})
		}
	}
	if seeds == nil {
		return []seed{{r, uint64(p.Metric)}}
	}
	return seeds
}

// internal is RFC 2328 §16.1 and §16.2, at r.
func (n *network) internal(r *router, d destination) (best route, found bool) {
	for _, s := range n.table(d) {
		cost := s.costs[r.number]
		own := slices.ContainsFunc(s.seeds, func(s seed) bool { return s.router == r })
		switch {
		case cost == unreachable || found && best.typ != s.typ:
			continue
		case own && s.typ == state.IntraArea:
			return route{typ: s.typ, area: s.area}, true // a connected route wins in the kernel
		case s.typ == state.InterArea && r.border && s.area != ident.Backbone:
			if own && !r.isIn(ident.Backbone) {
				return route{typ: s.typ, unseen: true}, true
			}
			continue
		case own: // its summary in the backbone comes from another of its areas
			return route{typ: s.typ, unseen: true}, true
		}
		if !found || cost < best.cost {
			best, found = route{typ: s.typ, area: s.area, cost: cost, links: n.descend(r, s)}, true
		}
	}
	return best, found
}

// descend returns the links by which r follows a search. A virtual link stands for those of its transit area (§16.3).
func (n *network) descend(r *router, s search) []*link {
	var links []*link
	for _, l := range r.out {
		switch {
		case l.Area != s.area || !l.descends(s.costs):
		case l.Type != config.Virtual:
			links = union(links, []*link{l})
		default:
			for _, transit := range n.table(destination{router: l.To}) {
				if transit.area != ident.Backbone && transit.typ == state.IntraArea && transit.costs[r.number] == l.cost() {
					links = union(links, n.descend(r, transit))
				}
			}
			if links == nil {
				links = []*link{l} // the transit area is not in view
			}
		}
	}
	return links
}

func union(a, b []*link) []*link {
	for _, l := range b {
		if !slices.Contains(a, l) {
			a = append(a, l)
		}
	}
	return a
}

// route returns r's route to exactly one prefix.
func (n *network) route(r *router, p netip.Prefix) (route, bool) {
	if best, found := n.internal(r, destination{prefix: p}); found {
		return best, true
	}
	return n.external(r, p)
}

// external is RFC 2328 §16.4 and RFC 3101 §2.5, at r.
func (n *network) external(r *router, p netip.Prefix) (best route, found bool) {
	// viaBackbone orders by §16.4.1.
	viaBackbone := func(x route) int {
		if x.typ == state.IntraArea && x.area != ident.Backbone {
			return 0
		}
		return 1
	}
	for _, o := range n.offers[p] {
		nssa := o.Type == state.NSSA1 || o.Type == state.NSSA2
		if o.Type <= state.InterArea || nssa && !r.isIn(o.Area) {
			continue
		}
		if o.Router == r.id && (!r.border || !o.ForwardingAddress.IsValid()) { // not a translation
			return route{}, true
		}
		via, ok := n.internal(r, destination{router: o.Router})
		if ok && o.ForwardingAddress.IsValid() {
			via, _, ok = n.longest(r, hostprefix.Of(o.ForwardingAddress), func(r *router, p netip.Prefix) (route, bool) {
				return n.internal(r, destination{prefix: p})
			})
		}
		if !ok {
			continue
		}
		if o.Type == state.External2 || o.Type == state.NSSA2 {
			via.type2Cost = uint64(o.Metric) + 1 // after any type 1, which has zero
		} else {
			via.cost += uint64(o.Metric)
		}
		order := cmp.Or(cmp.Compare(via.type2Cost, best.type2Cost), cmp.Compare(viaBackbone(via), viaBackbone(best)), cmp.Compare(via.cost, best.cost))
		if !found || order < 0 {
			best, found = via, true
		} else if order == 0 {
			best.links = union(best.links, via.links)
		}
	}
	return best, found
}

// longest returns the route for the longest prefix that covers p.
func (n *network) longest(r *router, p netip.Prefix, lookUp func(*router, netip.Prefix) (route, bool)) (route, netip.Prefix, bool) {
	for bits := p.Bits(); bits >= 0; bits-- {
		if match := netip.PrefixFrom(p.Addr(), bits).Masked(); n.offers[match] != nil {
			if found, ok := lookUp(r, match); ok {
				return found, match, true
			}
		}
	}
	return route{}, netip.Prefix{}, false
}
