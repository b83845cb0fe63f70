package route

import (
	"cmp"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Internal reports whether the route is intra-area or inter-area.
func (r Route) Internal() bool { return r.Type == wire.IntraArea || r.Type == wire.InterArea }

// rank orders the paths to a prefix, field by field, the least first.
type rank struct {
	// class is the route type, with NSSA and external alike (RFC 3101 §2.5 (6)).
	class wire.RouteType
	// locatorOnly puts a Locator TLV after an ordinary prefix (RFC 9513 §5).
	locatorOnly uint8
	type2Cost   uint32
	// viaBackbone puts an external path after one within a non-backbone area (§16.4.1).
	viaBackbone uint8
	cost        uint32
	// area keeps internal paths of different areas from merging.
	area config.ID
}

func (r rank) compare(s rank) int {
	return cmp.Or(cmp.Compare(r.class, s.class), cmp.Compare(r.locatorOnly, s.locatorOnly),
		cmp.Compare(r.type2Cost, s.type2Cost), cmp.Compare(r.viaBackbone, s.viaBackbone),
		cmp.Compare(r.cost, s.cost), cmp.Compare(r.area, s.area))
}

// choice is the best paths found so far.
type choice struct {
	rank   rank
	owners []Owner
	// locator is the best Locator TLV, whether or not it gives the route.
	locator struct {
		class     wire.RouteType
		algorithm uint8
	}
}

func (c *choice) consider(o *offer, r rank, areaID config.ID, via *spf.Via) {
	if o.locator {
		r.locatorOnly = 1
		if l := &c.locator; l.class == 0 || r.class < l.class || r.class == l.class && o.algorithm < l.algorithm {
			l.class, l.algorithm = r.class, o.algorithm
		}
	}
	if len(c.owners) > 0 {
		order := r.compare(c.rank)
		if order > 0 {
			return
		}
		if order < 0 {
			c.owners = c.owners[:0]
		}
	}
	details := o.details()
	c.rank = r
	c.owners = append(c.owners, Owner{
		Router: o.router, Metric: o.metric, ForwardingAddress: details.forwardingAddress,
		Route: Route{
			Type: o.typ, Area: areaID, Via: via, Cost: r.cost, Type2Cost: r.type2Cost,
			Tag: details.tag, Options: o.options,
		},
	})
}

// choose works out a prefix's route from its offers, and leaves its owners in t.choice.
func (t *Table) choose(d *destination) Route {
	c := &t.choice
	*c = choice{owners: c.owners[:0]}
	for i := range d.offers.all {
		switch o := &d.offers.all[i]; {
		case o.typ == wire.IntraArea: // §16.1
			if path, ok := o.area.graph.Path(o.vertex); ok {
				c.consider(o, rank{class: o.typ, cost: path.Cost + o.metric, area: o.area.id}, o.area.id, path.Via)
			}
		case o.isExternal():
			t.considerExternal(d, o)
		case d.prefix.Bits() == 0 && t.computed.border && o.area.config.Type != config.NormalArea:
			// The router gives that area a default itself, which the routers on the way may follow.
		case !t.isActiveRange(d.prefix): // §16.2 (3)
			t.considerSummary(o)
		}
	}
	if len(c.owners) == 0 {
		return Route{}
	}
	t.considerTransitAreas(d.offers.all)
	return t.merge()
}

// considerSummary is §16.2.
func (t *Table) considerSummary(o *offer) {
	if t.computed.backboneOnly && o.area.id != config.Backbone {
		return
	}
	if path, ok := o.area.pathTo(o.vertex, wire.RouterB); ok {
		t.choice.consider(o, rank{class: wire.InterArea, cost: path.Cost + o.metric, area: o.area.id}, o.area.id, path.Via)
	}
}

// considerTransitAreas is §16.3: a summary in a transit area may shorten a
// backbone path, which keeps its type and area.
func (t *Table) considerTransitAreas(offers []offer) {
	c := &t.choice
	best := c.owners[0].Route
	if !t.computed.border || !best.Internal() || best.Area != config.Backbone {
		return
	}
	if slices.ContainsFunc(c.owners, func(o Owner) bool { return o.Via == nil }) {
		return // the prefix is the router's own
	}
	for _, o := range offers {
		if o.typ != wire.InterArea || o.area.id == config.Backbone || o.locator || !o.area.graph.TransitCapability() {
			continue
		}
		if path, ok := o.area.pathTo(o.vertex, wire.RouterB); ok {
			r := c.rank
			r.cost, o.typ = path.Cost+o.metric, best.Type
			c.consider(&o, r, config.Backbone, path.Via)
		}
	}
}

// merge makes one route of the owners' equal paths.
func (t *Table) merge() Route {
	c := &t.choice
	if len(c.owners) > 1 {
		slices.SortFunc(c.owners, compareOwners)
	}
	route := c.owners[0].Route
	if route.Via != nil {
		for _, o := range c.owners[1:] {
			route.Via = t.vias.Union(route.Via, o.Via)
		}
	}
	if c.locator.class == c.rank.class {
		route.Locator, route.Algorithm = true, c.locator.algorithm
	}
	return route
}

// compareOwners puts the router's own prefix first, and then follows RFC 3101
// §2.5 (6e). The rest only makes the order independent of arrival.
func compareOwners(a, b Owner) int {
	order := func(o Owner) int {
		nssa := o.Type.Base() == wire.NSSA1
		switch {
		case o.Via == nil:
			return 0
		case nssa && o.Options&wire.PrefixP != 0:
			return 1
		case !nssa:
			return 2
		default:
			return 3
		}
	}
	return cmp.Or(cmp.Compare(order(a), order(b)), cmp.Compare(b.Router, a.Router), cmp.Compare(a.Area, b.Area),
		cmp.Compare(a.Tag, b.Tag), cmp.Compare(a.Options, b.Options), a.ForwardingAddress.Compare(b.ForwardingAddress))
}
