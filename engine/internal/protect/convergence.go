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
	"maps"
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

	areas map[config.ID]*areaPaths
	// lists has nil where the SIDs allow none.
	lists map[listKey]*repairList
}

// repairList leads over a first link to a router (RFC 9855 §5).
type repairList struct {
	first    route.Adjacency
	segments []explicit.Segment
	end      config.ID
}

// areaPaths are the post-convergence paths through one area, with an encoder for each data plane.
type areaPaths struct {
	search *explicit.Search
	// ends are the routers that paths lead to.
	ends     map[config.ID]bool
	paths    *explicit.Paths
	encoders map[config.DataPlane]*explicit.Encoder
	lists    map[*explicit.Waypoint]*repairList
}

// listKey stands for the prefixes that have one advertisement, from one place.
type listKey struct {
	plane        config.DataPlane
	area, router config.ID
	vertex       topology.Vertex
	routeType    wire.RouteType
}

func newConvergence(n explicit.Network, at, after *route.Router, before *route.Network, metric func(*topology.Area) spf.Metric) *convergence {
	return &convergence{
		Network: n, after: after, before: before, metric: metric, adjacencies: at.Adjacencies(),
		areas: map[config.ID]*areaPaths{}, lists: map[listKey]*repairList{},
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
	a := &areaPaths{search: c.Search(c.after.ID, explicit.Constraints{Areas: []config.ID{id}, Metric: up})}
	a.spread(c.after.ID, c.movedRouters(graph))
	c.areas[id] = a
	return a
}

// movedRouters returns the routers whose path changes, and their neighbours. Few repairs end anywhere else.
func (c *convergence) movedRouters(graph *topology.Area) map[config.ID]bool {
	moved, before := map[config.ID]bool{}, c.before.Router(c.after.ID)
	for _, router := range graph.Routers() {
		if router != c.after.ID && c.after.PathTo(graph.ID, router) == before.PathTo(graph.ID, router) {
			continue
		}
		moved[router] = true
		for l := range graph.Links(router) {
			moved[l.To] = true
		}
	}
	return moved
}

// cover makes sure that an area's paths lead to some routers. If they must be found again, they then lead to all.
func (c *convergence) cover(area config.ID, routers ...config.ID) {
	a := c.area(area)
	if !slices.ContainsFunc(routers, func(router config.ID) bool { return !a.ends[router] && a.search.Cost(router) != spf.Unreachable }) {
		return
	}
	all := map[config.ID]bool{}
	for _, router := range c.Routes.Area(area).Routers() {
		all[router] = true
	}
	a.spread(c.after.ID, all)
}

func (a *areaPaths) spread(from config.ID, ends map[config.ID]bool) {
	a.ends, a.paths = ends, explicit.NewPaths(from)
	a.paths.Spread(a.search, slices.Sorted(maps.Keys(ends)))
	a.encoders, a.lists = map[config.DataPlane]*explicit.Encoder{}, map[*explicit.Waypoint]*repairList{}
}

// encoder starts its lists at the neighbours, since the router chooses the first link itself.
func (c *convergence) encoder(area config.ID, plane config.DataPlane) *explicit.Encoder {
	a := c.area(area)
	if a.encoders[plane] == nil {
		var neighbors []explicit.Position
		for _, s := range a.paths.FirstSteps() {
			if _, up := c.adjacency(s.Link); up {
				neighbors = append(neighbors, s.To)
			}
		}
		slices.SortFunc(neighbors, func(a, b explicit.Position) int { return cmp.Compare(a.Router, b.Router) })
		a.encoders[plane] = c.NewEncoder(a.paths, plane, neighbors...)
		a.encoders[plane].IGP, a.encoders[plane].Shortest = c.before, c.before == c.Routes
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

// listTo returns the list of a waypoint, which may be nil.
func (c *convergence) listTo(area config.ID, w *explicit.Waypoint) *repairList {
	a := c.area(area)
	if w == nil || a.lists[w] != nil {
		return a.lists[w]
	}
	for _, s := range a.paths.FirstSteps() {
		if first, up := c.adjacency(s.Link); up && s.To == w.Start.Position {
			a.lists[w] = &repairList{first, w.Segments(), w.Router}
			break
		}
	}
	return a.lists[w]
}
