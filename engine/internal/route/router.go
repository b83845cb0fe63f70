package route

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Router is the routing calculation of one router.
type Router struct {
	ID  config.ID
	net *Network
	// areas is in order of ID.
	areas []*area
	// abr is true in several areas, and inBackbone with a neighbour in the backbone.
	abr, inBackbone bool
	// oneArea is true if the other areas are left out, even where they are in view.
	oneArea bool

	// own is nil unless this is the router whose database it is.
	own *own

	// These keep what has been worked out.
	asbrs       map[config.ID]ASBR
	forwarding  map[netip.Addr]Route
	adjacencies []Adjacency
}

// own is what a router knows of itself and not from the database.
type own struct {
	interfaces []local.Interface
	// activeRanges are its address ranges that have a component.
	activeRanges map[netip.Prefix]bool
}

// area is a router's part in an area.
type area struct {
	*topology.Area
	config config.Area
	root   topology.Vertex
	// attached is true with an interface that is up. transit is the TransitCapability of §16.1 (2).
	attached, transit bool

	firstHops []firstHop
	// paths has the shortest path to each vertex. Another router's are worked out when several have been asked for.
	paths []Path
	asked []topology.Vertex
}

// Path is the shortest way to a vertex.
type Path struct {
	// Via is nil for the router itself and the networks that it is attached to.
	Via  *Via
	Cost uint32
	// Flags are the vertex's, so that a change to them is a change to the path.
	Flags wire.RouterFlags
}

var noPath = Path{Cost: spf.Unreachable}

// Reachable reports whether there is a path at all.
func (p Path) Reachable() bool { return p.Cost != spf.Unreachable }

func (r *Router) copyTo(n *Network) *Router {
	c := &Router{ID: r.ID, net: n, abr: r.abr, inBackbone: r.inBackbone, own: &own{r.own.interfaces, maps.Clone(r.own.activeRanges)}}
	for _, a := range r.areas {
		b := *a
		b.Area, b.paths = n.Area(a.ID), slices.Clone(a.paths)
		c.areas = append(c.areas, &b)
	}
	return c
}

// area returns one of the router's areas, or nil.
func (r *Router) area(id config.ID) *area {
	if i, found := slices.BinarySearchFunc(r.areas, id, func(a *area, id config.ID) int { return cmp.Compare(a.ID, id) }); found {
		return r.areas[i]
	}
	return nil
}

// Network returns the network that the router is calculated in.
func (r *Router) Network() *Network { return r.net }

// IsABR reports whether the router is attached to several areas.
func (r *Router) IsABR() bool { return r.abr }

// IsTransit reports whether a virtual link crosses an area.
func (r *Router) IsTransit(area config.ID) bool { return r.area(area).transit }

// AttachedAreas returns the areas that have an interface that is up, in order.
func (r *Router) AttachedAreas() []config.Area {
	var areas []config.Area
	for _, a := range r.areas {
		if a.attached {
			areas = append(areas, a.config)
		}
	}
	return areas
}

// AreaIDs returns the IDs of the attached areas.
func (r *Router) AreaIDs() (ids []config.ID) {
	for _, a := range r.areas {
		if a.attached {
			ids = append(ids, a.ID)
		}
	}
	return ids
}

// PathTo returns the shortest path to a router within an area.
func (r *Router) PathTo(area, router config.ID) Path {
	if a := r.area(area); a != nil {
		if v, found := a.Router(router); found {
			return r.path(a, v)
		}
	}
	return noPath
}

// pathToFlagged returns the path to another router, if that has a flag such as B or E.
func (r *Router) pathToFlagged(a *area, v topology.Vertex, flag wire.RouterFlags) (Path, bool) {
	path := r.path(a, v)
	return path, v != a.root && path.Flags&flag != 0
}

// maxReversePaths is how many of another router's paths are read from trees rooted at their ends.
// A trace asks many routers about one destination, and so needs one SPF instead of one for each.
const maxReversePaths = 4

func (r *Router) path(a *area, v topology.Vertex) Path {
	if a.paths == nil && r.own == nil {
		if a.firstHops == nil {
			a.firstHops = r.advertisedFirstHops(a)
		}
		if !slices.Contains(a.asked, v) {
			a.asked = append(a.asked, v)
		}
		if len(a.asked) <= maxReversePaths && !slices.ContainsFunc(a.firstHops, a.mayTurnBack) {
			return r.reversePath(a, v)
		}
		r.net.makeRoom(a.Len())
		a.paths = r.net.shortestPaths(a, new(spf.Tree), nil, nil)
	}
	if int(v) >= len(a.paths) {
		return noPath
	}
	return a.paths[v]
}

// mayTurnBack reports whether links of no cost could take a path from a first hop back over the router or its LAN.
func (a *area) mayTurnBack(h firstHop) bool {
	return h.Cost == 0 || slices.ContainsFunc(a.Node(h.Vertex).Edges, func(e topology.Edge) bool { return e.Type == wire.Transit && e.Metric == 0 })
}

func (r *Router) reversePath(a *area, v topology.Vertex) Path {
	if v == a.root {
		return Path{Flags: a.Node(v).Flags}
	}
	tree, best := r.net.Tree(a.Area, v, true), noPath
	for _, h := range a.firstHops {
		first := a.Node(h.Vertex)
		if tree.Cost(h.Vertex) == spf.Unreachable || a.Node(v).Excluded || h.Vertex != v && (first.NoTransit || first.ID.Network) {
			continue
		}
		switch cost := h.Cost + tree.Cost(h.Vertex); {
		case cost < best.Cost:
			best = Path{h.via, cost, a.Node(v).Flags}
		case cost == best.Cost:
			best.Via = r.net.vias.union(best.Via, h.via)
		}
	}
	return best
}

// shortestPaths runs SPF from an area's first hops, whose next hops every other vertex inherits (§16.1.1).
// It reuses the memory of tree and paths.
func (n *Network) shortestPaths(a *area, tree *spf.Tree, metric spf.Metric, paths []Path) []Path {
	seeds := make([]spf.Seed, len(a.firstHops))
	for i, h := range a.firstHops {
		seeds[i] = h.Seed
	}
	tree.Run(a.Area, spf.Options{Root: a.root, Seeds: seeds, Metric: metric})
	paths = slices.Grow(paths[:0], a.Len())[:a.Len()]
	for v := range paths {
		paths[v] = noPath
	}
	for _, v := range tree.Vertices() {
		paths[v] = Path{Cost: tree.Cost(v), Flags: a.Node(v).Flags}
	}
	tree.Propagate(func(b spf.Branch) bool {
		via, before := paths[b.Parent].Via, paths[b.Child].Via
		if i, isSeed := b.Seed(); isSeed {
			via = a.firstHops[i].via
		}
		paths[b.Child].Via = n.vias.union(before, via)
		return paths[b.Child].Via != before
	})
	return paths
}
