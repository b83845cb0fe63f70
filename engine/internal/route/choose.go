package route

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Route is the best path to a prefix.
type Route struct {
	// Via is nil for a prefix of the router or of one of its links.
	Via  *Via
	Area config.ID
	// Cost leaves out Type2Cost.
	Cost, Type2Cost, Tag uint32
	// Type is zero if there is no route.
	Type    wire.RouteType
	Options wire.PrefixOptions
	// Locator is true if the prefix is an SRv6 locator, of the given Algorithm.
	Locator   bool
	Algorithm uint8
}

// Internal reports whether the route is intra-area or inter-area.
func (r Route) Internal() bool { return r.Type == wire.IntraArea || r.Type == wire.InterArea }

// Owner is an advertisement that gives a prefix its route. There are several
// for an anycast prefix, or where ABRs tie.
type Owner struct {
	// Router advertises it. For a transit network in OSPFv2 it is the DR.
	Router config.ID
	Route
	// Vertex, Metric and ForwardingAddress are those of the advertisement.
	Vertex            topology.Vertex
	Metric            uint32
	ForwardingAddress netip.Addr
}

// Lookup returns the route to exactly this prefix.
func (r *Router) Lookup(p netip.Prefix) (Route, bool) {
	var c choice
	best := r.choose(&c, p, r.net.Advertisements(p), true)
	return best, best.Type != 0
}

// Owners returns the advertisements behind a prefix's route, the preferred one first.
func (r *Router) Owners(p netip.Prefix) []Owner {
	var c choice
	r.choose(&c, p, r.net.Advertisements(p), true)
	return c.owners
}

// Match returns the longest prefix with a route that holds an address.
func (r *Router) Match(a netip.Addr) (netip.Prefix, Route, bool) { return r.match(a, true) }

func (r *Router) match(a netip.Addr, externals bool) (netip.Prefix, Route, bool) {
	var c choice
	for p := range Covering(hostprefix.Of(a)) {
		if best := r.choose(&c, p, r.net.Advertisements(p), externals); best.Type != 0 {
			return p, best, true
		}
	}
	return netip.Prefix{}, Route{}, false
}

// Covering lists a prefix and all those that hold it, the longest first.
func Covering(p netip.Prefix) iter.Seq[netip.Prefix] {
	return func(yield func(netip.Prefix) bool) {
		for bits := p.Bits(); bits >= 0 && yield(netip.PrefixFrom(p.Addr(), bits).Masked()); bits-- {
		}
	}
}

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

func (c *choice) consider(o *topology.Advertisement, r rank, areaID config.ID, via *Via) {
	if o.Locator {
		r.locatorOnly = 1
		if l := &c.locator; l.class == 0 || r.class < l.class || r.class == l.class && o.Algorithm < l.algorithm {
			l.class, l.algorithm = r.class, o.Algorithm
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
	details := o.Details()
	c.rank = r
	c.owners = append(c.owners, Owner{
		Router: o.Router, Vertex: o.Vertex, Metric: o.Metric, ForwardingAddress: details.ForwardingAddress,
		Route: Route{Type: o.Type, Area: areaID, Via: via, Cost: r.cost, Type2Cost: r.type2Cost, Tag: details.Tag, Options: o.Options},
	})
}

// choose works out a prefix's route from its advertisements, and leaves its owners in c.
func (r *Router) choose(c *choice, p netip.Prefix, all []topology.Advertisement, externals bool) Route {
	*c = choice{owners: c.owners[:0]}
	for i := range all {
		o := &all[i]
		switch a := r.area(o.Area); {
		case o.Type > wire.InterArea:
			if externals {
				r.considerExternal(c, p, o)
			}
		case a == nil:
		case o.Type == wire.IntraArea: // §16.1
			if path := r.path(a, o.Vertex); path.Reachable() {
				c.consider(o, rank{class: o.Type, cost: path.Cost + o.Metric, area: a.ID}, a.ID, path.Via)
			}
		case p.Bits() == 0 && r.abr && a.config.Type != config.NormalArea:
			// The router gives that area a default itself, which the routers on the way may follow.
		case !r.abr || r.own == nil || !r.own.activeRanges[p]: // §16.2 (3)
			r.considerSummary(c, a, o)
		}
	}
	return r.merge(c, all)
}

// considerSummary is §16.2. An ABR that has lost the backbone uses the summaries
// of its other areas, instead of dropping traffic (RFC 3509 §2.2).
func (r *Router) considerSummary(c *choice, a *area, o *topology.Advertisement) {
	if r.abr && r.inBackbone && a.ID != config.Backbone {
		return
	}
	if path, ok := r.pathToFlagged(a, o.Vertex, wire.RouterB); ok {
		c.consider(o, rank{class: wire.InterArea, cost: path.Cost + o.Metric, area: a.ID}, a.ID, path.Via)
	}
}

// considerTransitAreas is §16.3: a summary in a transit area may shorten a
// backbone path, which keeps its type and area.
func (r *Router) considerTransitAreas(c *choice, all []topology.Advertisement) {
	best := c.owners[0].Route
	if !r.abr || !best.Internal() || best.Area != config.Backbone {
		return
	}
	if slices.ContainsFunc(c.owners, func(o Owner) bool { return o.Via == nil }) {
		return // the prefix is the router's own
	}
	for _, o := range all {
		a := r.area(o.Area)
		if o.Type != wire.InterArea || o.Locator || a == nil || a.ID == config.Backbone || !a.transit {
			continue
		}
		if path, ok := r.pathToFlagged(a, o.Vertex, wire.RouterB); ok {
			shorter := c.rank
			shorter.cost, o.Type = path.Cost+o.Metric, best.Type
			c.consider(&o, shorter, config.Backbone, path.Via)
		}
	}
}

// merge makes one route of the owners' equal paths.
func (r *Router) merge(c *choice, all []topology.Advertisement) Route {
	if len(c.owners) == 0 {
		return Route{}
	}
	r.considerTransitAreas(c, all)
	if len(c.owners) > 1 {
		slices.SortFunc(c.owners, compareOwners)
	}
	route := c.owners[0].Route
	if route.Via != nil {
		for _, o := range c.owners[1:] {
			route.Via = r.net.vias.union(route.Via, o.Via)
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
