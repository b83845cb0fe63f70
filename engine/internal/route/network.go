// Package route is the routing calculation of RFC 2328 §16, for any router.
//
// A [Router] works out one router's route to a prefix from the topology, and
// keeps nothing but its shortest paths. A [Network] makes one for whichever
// router is asked about. The [Table] keeps this router's own routes, and
// calculates again only those whose advertisements or vertices have changed.
package route

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// maxCachedVertices bounds the size of the trees that a network keeps for reuse.
const maxCachedVertices = 1 << 21

// Network is a topology as one of its routers sees it. It is for one goroutine.
type Network struct {
	*topology.Topology
	// Self is the router whose database this is.
	Self *Router
	// Algorithm is zero unless the network has been derived for a flexible algorithm.
	Algorithm Algorithm
	// abrs are those that a flexible algorithm reaches in the areas where it has the M flag, each as a summary with no metric.
	abrs []topology.Advertisement

	// algorithms has the flexible algorithms' networks, which snapshots share, and forks this network's own copies.
	algorithms, forks map[uint8]*Network

	vias    vias
	routers map[routerKey]*Router
	trees   map[treeKey]*spf.Tree
	// cached counts the vertices in routers and trees.
	cached int
}

type routerKey struct {
	id config.ID
	// only is the one area to look at, or nil for all.
	only *topology.Area
}

type treeKey struct {
	area    *topology.Area
	root    topology.Vertex
	reverse bool
}

// Snapshot returns the network as it is now, for another goroutine.
func (n *Network) Snapshot() *Network {
	s := &Network{Topology: n.Topology.Snapshot(), algorithms: n.algorithms}
	s.Self = n.Self.copyTo(s)
	return s
}

// Fork returns a snapshot's twin for yet another goroutine.
func (n *Network) Fork() *Network {
	s := &Network{Topology: n.Topology, Algorithm: n.Algorithm, abrs: n.abrs, algorithms: n.algorithms}
	s.Self = n.Self.copyTo(s)
	return s
}

// forgetTrees is called when links have changed.
func (n *Network) forgetTrees() { n.routers, n.trees, n.cached = nil, nil, 0 }

func (n *Network) makeRoom(vertices int) {
	if n.cached+vertices > maxCachedVertices {
		n.forgetTrees()
	}
	if n.trees == nil {
		n.routers, n.trees = map[routerKey]*Router{}, map[treeKey]*spf.Tree{}
	}
	n.cached += vertices
}

// Tree returns the shortest paths from a vertex or, in reverse, to it.
func (n *Network) Tree(a *topology.Area, root topology.Vertex, reverse bool) *spf.Tree {
	key := treeKey{a, root, reverse}
	if n.trees[key] == nil {
		n.makeRoom(a.Len())
		n.trees[key] = spf.Run(a, spf.Options{Root: root, Reverse: reverse})
	}
	return n.trees[key]
}

// Router returns a router's calculation, in those of its areas that Self can see.
func (n *Network) Router(id config.ID) *Router {
	if id == n.Self.ID {
		return n.Self
	}
	return n.router(routerKey{id: id})
}

// RouterIn returns a router's calculation in one area alone, which is the same whichever router of the area makes it.
func (n *Network) RouterIn(area, id config.ID) *Router { return n.router(routerKey{id, n.Area(area)}) }

func (n *Network) router(key routerKey) *Router {
	if r := n.routers[key]; r != nil {
		return r
	}
	r := &Router{ID: key.id, net: n, oneArea: key.only != nil}
	for _, own := range n.Self.areas {
		v, found := own.Router(key.id)
		if !found || key.only != nil && key.only != own.Area || !n.Self.path(own, v).Reachable() {
			continue
		}
		node := own.Node(v)
		r.areas = append(r.areas, &area{Area: own.Area, config: own.config, root: v, attached: true, transit: own.transit})
		r.abr = r.abr || node.Flags&wire.RouterB != 0
		r.inBackbone = r.inBackbone || own.ID == config.Backbone && len(node.Edges) > 0
	}
	n.makeRoom(1)
	n.routers[key] = r
	return r
}

// Reachable reports whether Self can reach a router within an area.
func (n *Network) Reachable(area, router config.ID) bool {
	return n.Self.PathTo(area, router).Reachable()
}

// Alive reports whether Self can reach the router that advertises something in a flooding scope.
func (n *Network) Alive(scope advert.Scope, router config.ID) bool {
	if scope.Kind == wire.AreaScope {
		return n.Reachable(scope.Area, router)
	}
	_, isASBR := n.Self.ASBR(router)
	return isASBR || slices.ContainsFunc(n.Self.areas, func(a *area) bool { return a.attached && n.Reachable(a.ID, router) })
}

// Floods reports whether an area's routers see what has a flooding scope.
func (n *Network) Floods(scope advert.Scope, area config.ID) bool {
	if scope.Kind == wire.AreaScope {
		return scope.Area == area
	}
	a := n.Self.area(area)
	return a != nil && a.attached && a.config.Type == config.NormalArea
}

// AdvertisementsIn lists those of a prefix that an area's routers see.
func (n *Network) AdvertisementsIn(area config.ID, p netip.Prefix) iter.Seq[*topology.Advertisement] {
	return func(yield func(*topology.Advertisement) bool) {
		all := n.Advertisements(p)
		for i := range all {
			if (all[i].In(area) || all[i].ASExternal() && n.Floods(advert.ASScope(), area)) && !yield(&all[i]) {
				return
			}
		}
	}
}
