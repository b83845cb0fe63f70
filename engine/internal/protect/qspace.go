package protect

import (
	"iter"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// listFor returns the shortest list to a router whose own route to a prefix
// keeps to the post-convergence paths: a Q node of RFC 9855 §5. It may be nil.
func (c *convergence) listFor(p netip.Prefix, d route.Decision, plane config.DataPlane) *repairList {
	area, all := d.Via.Hops[0].Area, c.Routes.Advertisements(p)
	if len(all) > 1 || all[0].Details().ForwardingAddress.IsValid() || c.before != c.Routes && len(c.before.Advertisements(p)) != 1 {
		return c.listTo(area, c.findQNode(c.destination(p, area, d), plane))
	}
	key := listKey{plane, all[0].Area, all[0].Router, all[0].Vertex, all[0].Type}
	list, known := c.lists[key]
	if !known {
		list = c.listTo(area, c.findQNode(c.destination(p, area, d), plane))
		c.lists[key] = list
	}
	return list
}

// destination is a prefix, as its packets cross an area.
type destination struct {
	prefix netip.Prefix
	area   config.ID
	// exits are the routers at which they arrive or leave the area, once the network has converged.
	exits []config.ID
	// advertisements are those that other routers go by until then.
	advertisements []topology.Advertisement
}

func (c *convergence) destination(p netip.Prefix, area config.ID, d route.Decision) destination {
	exits := exitRouters(c.after, area, d, c.area(area).search.Cost)
	c.cover(area, exits...)
	return destination{p, area, exits, c.before.Advertisements(p)}
}

// findQNode searches for the Q node that takes the fewest segments to reach.
func (c *convergence) findQNode(to destination, plane config.DataPlane) *explicit.Waypoint {
	e := c.encoder(to.area, plane)
	if len(to.exits) == 1 { // no router nearer than the start of the exit's own node segment keeps to the paths
		w := e.To(explicit.Position{Router: to.exits[0]}).NodeSegmentStart()
		if w != nil && c.keeps(w, to) {
			return w
		}
	}
	// An exit that can be reached does, whatever its own route.
	reachedExit := func(depth int) (best *explicit.Waypoint) {
		for _, router := range to.exits {
			if w := e.Reached(explicit.Position{Router: router}); w != nil && w.Depth <= depth {
				best, depth = w, w.Depth-1
			}
		}
		return best
	}
	for w := range e.Waypoints() {
		if exit := reachedExit(w.Depth); exit != nil {
			return exit
		}
		if c.keeps(w, to) {
			return w
		}
	}
	return reachedExit(math.MaxInt)
}

// avoidedBy reports whether the neighbour on a link is a Q node for a prefix.
func (c *convergence) avoidedBy(l topology.Link, p netip.Prefix) bool {
	to := c.destination(p, l.Area, c.after.Decide(p))
	for w := range c.encoder(l.Area, config.MPLS).Waypoints() {
		if w.Depth > 0 {
			break
		}
		if w.Router == l.To {
			return slices.Contains(to.exits, l.To) || c.keeps(w, to)
		}
	}
	return false
}

// keeps reports whether a waypoint's present route to a destination leads only to its exits, and only by the post-convergence paths.
func (c *convergence) keeps(w *explicit.Waypoint, to destination) bool {
	keepsTo := func(router config.ID) bool { return w.Keeps(to.area, router) && slices.Contains(to.exits, router) }
	if !slices.ContainsFunc(to.exits, keepsTo) {
		return false
	}
	theirs := c.presentExits(w, to)
	return len(theirs) > 0 && !slices.ContainsFunc(theirs, func(router config.ID) bool { return !keepsTo(router) })
}

// presentExits returns the routers at which a waypoint's present route to a destination ends in its area.
func (c *convergence) presentExits(w *explicit.Waypoint, to destination) []config.ID {
	router := c.before.Router(w.Router)
	if !router.IsABR() { // these two cases spare an SPF
		if nearest := nearestOwners(w, c.before.Area(to.area), to.advertisements); nearest != nil {
			return nearest
		}
		if all := to.advertisements; len(all) == 1 && all[0].Type != wire.IntraArea && !all[0].Details().ForwardingAddress.IsValid() &&
			slices.Equal(to.exits, []config.ID{all[0].Router}) {
			return to.exits
		}
	}
	d := router.Decide(to.prefix)
	if d.Hidden || d.Via == nil || d.Via.Hops[0].Area != to.area {
		return nil
	}
	return exitRouters(router, to.area, d, func(exit config.ID) uint32 { return router.PathTo(to.area, exit).Cost })
}

// nearestOwners returns the routers at which an internal router's intra-area route
// ends (RFC 2328 §16.1). It returns nil if there is none, or if the router's search cannot tell.
func nearestOwners(w *explicit.Waypoint, graph *topology.Area, all []topology.Advertisement) (nearest []config.ID) {
	least, leastUnknown := uint32(spf.Unreachable-1), uint32(spf.Unreachable)
	for _, o := range all {
		if o.Type != wire.IntraArea || o.Area != graph.ID {
			continue
		}
		if o.Locator != all[0].Locator {
			return nil // cost does not decide between the two kinds
		}
		for v, metric := range routersAt(graph, o.Vertex) {
			cost, exact := w.Cost(graph.ID, v)
			cost += metric + o.Metric
			switch {
			case !exact:
				leastUnknown = min(leastUnknown, cost)
			case cost < least:
				least, nearest = cost, append(nearest[:0], graph.Node(v).ID.Router)
			case cost == least:
				nearest = append(nearest, graph.Node(v).ID.Router)
			}
		}
	}
	if leastUnknown <= least {
		return nil
	}
	return nearest
}

// routersAt lists a router's own vertex, or those on a transit network, each with its cost to the vertex.
func routersAt(graph *topology.Area, v topology.Vertex) iter.Seq2[topology.Vertex, uint32] {
	return func(yield func(topology.Vertex, uint32) bool) {
		if !graph.Node(v).ID.Network {
			yield(v, 0)
			return
		}
		for _, id := range graph.Incoming()[v] {
			if !yield(id.From, uint32(graph.Edge(id).Metric)) {
				return
			}
		}
	}
}

// exitRouters returns the routers at which a decision's packets arrive or leave an area. Those
// of a transit network are the ones through which it is cheapest, given each router's cost.
func exitRouters(at *route.Router, area config.ID, d route.Decision, cost func(config.ID) uint32) (routers []config.ID) {
	graph := at.Network().Area(area)
	for _, exit := range at.Exits(d) {
		if exit.Via == nil || exit.Via.Hops[0].Area != area {
			continue
		}
		if exit.Area != area || !graph.Node(exit.Vertex).ID.Network { // the first is a short cut through a transit area
			routers = append(routers, exit.Router)
			continue
		}
		for v, metric := range routersAt(graph, exit.Vertex) {
			if router := graph.Node(v).ID.Router; cost(router)+metric+exit.Metric == exit.Cost {
				routers = append(routers, router)
			}
		}
	}
	return routers
}
