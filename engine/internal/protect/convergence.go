// Package protect keeps traffic flowing while the network converges: with TI-LFA
// backups that are in the kernel before a link fails (RFC 9855), and with explicit
// paths that avoid micro-loops afterwards.
//
// Both are one calculation. Given the routes as other routers still have them, and
// the paths as they will be, it finds the shortest list of segments that keeps a
// packet on those paths. It runs from a snapshot, away from the engine's goroutine.
package protect

import (
	"cmp"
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

// convergence is a router's way to the paths that it will have once the network has converged.
type convergence struct {
	explicit.Network
	// after is the router's calculation then, and before the routes that other routers go by until then.
	after  *route.Router
	before *route.Network
	// metric leaves out what has failed.
	metric func(*topology.Area) spf.Metric
	// adjacencies are the router's links that are up now.
	adjacencies []route.Adjacency

	areas     map[config.ID]*areaPaths
	waypoints map[waypointKey]*explicit.Waypoint
}

// areaPaths are the post-convergence paths through one area, with an encoder for each data plane.
type areaPaths struct {
	search   *explicit.Search
	paths    *explicit.Paths
	encoders map[config.DataPlane]*explicit.Encoder
}

// waypointKey stands for the prefixes that have one advertisement, from one place.
type waypointKey struct {
	plane        config.DataPlane
	area, router config.ID
	vertex       topology.Vertex
	routeType    wire.RouteType
}

func newConvergence(n explicit.Network, at, after *route.Router, before *route.Network, metric func(*topology.Area) spf.Metric) *convergence {
	return &convergence{
		Network: n, after: after, before: before, metric: metric, adjacencies: at.Adjacencies(),
		areas: map[config.ID]*areaPaths{}, waypoints: map[waypointKey]*explicit.Waypoint{},
	}
}

func (c *convergence) area(id config.ID) *areaPaths {
	if c.areas[id] != nil {
		return c.areas[id]
	}
	graph := c.Routes.Area(id)
	root, _ := graph.Router(c.after.ID)
	metric := c.metric(graph)
	// The router's own LSA may still have a link that has gone.
	up := func(*topology.Area) spf.Metric {
		return func(from topology.Vertex, e *topology.Edge) (uint32, bool) {
			if from == root && !slices.ContainsFunc(c.adjacencies, func(a route.Adjacency) bool { return a.Interface == e.Interface && a.Far == e.To }) {
				return 0, false
			}
			return metric(from, e)
		}
	}
	a := &areaPaths{
		search: c.Search(c.after.ID, explicit.Constraints{Areas: []config.ID{id}, Metric: up}),
		paths:  explicit.NewPaths(c.after.ID), encoders: map[config.DataPlane]*explicit.Encoder{},
	}
	var routers []config.ID
	for _, router := range graph.Routers() {
		routers = append(routers, router)
	}
	a.paths.Spread(a.search, routers)
	c.areas[id] = a
	return a
}

// encoder starts its lists at the neighbours, since the router chooses the first link itself.
func (c *convergence) encoder(area config.ID, plane config.DataPlane) *explicit.Encoder {
	a := c.area(area)
	if a.encoders[plane] == nil {
		var neighbors []explicit.Position
		for l, to := range a.paths.FirstLinks() {
			if _, up := c.adjacency(l); up {
				neighbors = append(neighbors, to)
			}
		}
		slices.SortFunc(neighbors, func(a, b explicit.Position) int { return cmp.Compare(a.Router, b.Router) })
		a.encoders[plane] = c.NewEncoder(a.paths, plane, neighbors...)
		a.encoders[plane].IGP = c.before
	}
	return a.encoders[plane]
}

func (c *convergence) adjacency(l topology.Link) (route.Adjacency, bool) {
	i := slices.IndexFunc(c.adjacencies, func(a route.Adjacency) bool { return explicit.IDOf(a.Link) == explicit.IDOf(l) })
	if i < 0 {
		return route.Adjacency{}, false
	}
	return c.adjacencies[i], true
}

// firstHop returns the link on which a waypoint's list starts.
func (c *convergence) firstHop(area config.ID, w *explicit.Waypoint) route.Adjacency {
	for l, to := range c.area(area).paths.FirstLinks() {
		if a, up := c.adjacency(l); up && to == w.Start.Position {
			return a
		}
	}
	panic("a list starts at a router that is no neighbour")
}

// release returns the nearest router, counted in segments, whose own route to a
// prefix keeps to the post-convergence paths: the Q node of RFC 9855 §5. It may be nil.
func (c *convergence) release(p netip.Prefix, d route.Decision, plane config.DataPlane) *explicit.Waypoint {
	all := c.Routes.Advertisements(p)
	if len(all) > 1 || all[0].Details().ForwardingAddress.IsValid() || len(c.before.Advertisements(p)) != 1 {
		return c.findRelease(p, d, plane, false)
	}
	key := waypointKey{plane, all[0].Area, all[0].Router, all[0].Vertex, all[0].Type}
	w, known := c.waypoints[key]
	if !known {
		w = c.findRelease(p, d, plane, true)
		c.waypoints[key] = w
	}
	return w
}

// findRelease searches for a prefix's Q node. sole says that the prefix has one advertisement.
func (c *convergence) findRelease(p netip.Prefix, d route.Decision, plane config.DataPlane, sole bool) *explicit.Waypoint {
	area := d.Via.Hops[0].Area
	e := c.encoder(area, plane)
	exits := exitRouters(c.after, area, d, c.area(area).search.Cost)
	// An exit that can be reached does, whatever its own route.
	reachedExit := func(depth int) (best *explicit.Waypoint) {
		for _, router := range exits {
			if w := e.Reached(explicit.Position{Router: router}); w != nil && w.Depth <= depth {
				best, depth = w, w.Depth-1
			}
		}
		return best
	}
	ad := c.Routes.Advertisements(p)[0]
	oneExit := sole && (ad.Type != wire.IntraArea || !c.Routes.Area(ad.Area).Node(ad.Vertex).ID.Network) && slices.Equal(exits, []config.ID{ad.Router})
	for w := range e.Waypoints() {
		if exit := reachedExit(w.Depth); exit != nil {
			return exit
		}
		// An internal router's route can only lead to the one exit, which spares an SPF.
		if oneExit && w.Keeps(area, ad.Router) && !c.before.Router(w.Router).IsABR() || c.keeps(w, area, p, exits) {
			return w
		}
	}
	return reachedExit(math.MaxInt)
}

// keeps reports whether a waypoint's present route to a prefix leads only to some exits, and only by the post-convergence paths.
func (c *convergence) keeps(w *explicit.Waypoint, area config.ID, p netip.Prefix, exits []config.ID) bool {
	keepsTo := func(router config.ID) bool { return w.Keeps(area, router) && slices.Contains(exits, router) }
	if !slices.ContainsFunc(exits, keepsTo) {
		return false
	}
	router := c.before.Router(w.Router)
	d := router.Decide(p)
	if d.Hidden || d.Via == nil || d.Via.Hops[0].Area != area {
		return false
	}
	theirs := exitRouters(router, area, d, func(to config.ID) uint32 { return router.PathTo(area, to).Cost })
	return len(theirs) > 0 && !slices.ContainsFunc(theirs, func(router config.ID) bool { return !keepsTo(router) })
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
		for _, id := range graph.Incoming()[exit.Vertex] {
			router := graph.Node(id.From).ID.Router
			if cost(router)+uint32(graph.Edge(id).Metric)+exit.Metric == exit.Cost {
				routers = append(routers, router)
			}
		}
	}
	return routers
}
