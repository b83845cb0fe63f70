// Package spf keeps an area's graph and finds its shortest-path tree (RFC 2328 §16.1).
//
// Vertices are small integers, and the check that a link is bidirectional is
// made when an LSA changes, so that Dijkstra's algorithm only walks arrays.
package spf

import (
	"cmp"
	"iter"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// maxFragments and maxEdges bound the LSAs and links of one vertex, and so the work
// that a change to it takes. An LSA that would exceed either is taken as absent.
const (
	maxFragments = 256
	maxEdges     = 1 << 14
)

// Vertex is a router or transit network. Its number may be reused once nothing refers to it.
type Vertex int32

// Root is the calculating router.
const Root Vertex = 0

// Edge is a link from a vertex.
type Edge struct {
	To     Vertex
	Metric uint16
	// Type is zero from a network to a router.
	Type wire.LinkType
	// TwoWay is true if To has a link back (§16.1 (2b)).
	TwoWay bool
	// Interface is the router's end of the link, as in [advert.RouterLink].
	Interface uint32
	// NeighborInterface is the other end, in OSPFv3.
	NeighborInterface uint32
}

// fragment is one of the LSAs that describe a vertex. Most vertices have one.
type fragment struct {
	lsa                 wire.Key
	edges               int
	flags               wire.RouterFlags
	options             wire.Options
	noTransit, excluded bool
}

type vertex struct {
	id advert.Vertex
	// fragments are ordered by link-state ID, and edges by fragment.
	fragments []fragment
	edges     []Edge
	refs      int32
}

// Graph is the routers and transit networks of one area.
type Graph struct {
	index    map[advert.Vertex]Vertex
	vertices []vertex
	// free vertices can be reused. Dead ones wait until Run has reported them unreachable.
	free, dead []Vertex
	stale      bool
	tree       tree
	scratch    []Edge
	marks      map[Vertex]bool
}

// NewGraph returns a graph of the root alone.
func NewGraph(root config.ID) *Graph {
	g := &Graph{index: map[advert.Vertex]Vertex{}}
	g.Retain(advert.RouterVertex(root))
	return g
}

// Find returns the vertex with an ID.
func (g *Graph) Find(id advert.Vertex) (Vertex, bool) {
	v, ok := g.index[id]
	return v, ok
}

// ID returns a vertex's ID.
func (g *Graph) ID(v Vertex) advert.Vertex { return g.vertices[v].id }

// Retain returns the vertex with an ID, making it if need be, and keeps it until Release.
func (g *Graph) Retain(id advert.Vertex) Vertex {
	v, ok := g.index[id]
	if !ok {
		if last := len(g.free) - 1; last >= 0 {
			v, g.free = g.free[last], g.free[:last]
		} else {
			v = Vertex(len(g.vertices))
			if int(v) == cap(g.vertices) {
				g.vertices = slices.Grow(g.vertices, int(v)) // append alone would copy a large graph many times
			}
			g.vertices = append(g.vertices, vertex{})
			g.tree.grow()
		}
		g.vertices[v], g.index[id] = vertex{id: id}, v
	}
	g.vertices[v].refs++
	return v
}

// Release undoes one Retain.
func (g *Graph) Release(v Vertex) {
	if g.vertices[v].refs--; g.vertices[v].refs > 0 {
		return
	}
	delete(g.index, g.vertices[v].id)
	if _, reached := g.Path(v); reached {
		g.dead, g.stale = append(g.dead, v), true
	} else {
		g.free = append(g.free, v)
	}
}

// Vertices lists the vertices that have an LSA.
func (g *Graph) Vertices() iter.Seq[Vertex] {
	return func(yield func(Vertex) bool) {
		for v := range Vertex(len(g.vertices)) {
			if g.Described(v) && !yield(v) {
				return
			}
		}
	}
}

// Described reports whether a vertex has an LSA.
func (g *Graph) Described(v Vertex) bool { return len(g.vertices[v].fragments) > 0 }

// Edges returns a vertex's links, which must not be changed or kept.
func (g *Graph) Edges(v Vertex) []Edge { return g.vertices[v].edges }

// Flags returns a router's flags.
func (g *Graph) Flags(v Vertex) wire.RouterFlags { return g.first(v).flags }

// Options returns the options in a router's LSA.
func (g *Graph) Options(v Vertex) wire.Options { return g.first(v).options }

// first returns the fragment whose flags count (RFC 5340 §4.8.1).
func (g *Graph) first(v Vertex) (f fragment) {
	if g.Described(v) {
		f = g.vertices[v].fragments[0]
	}
	return f
}

// EdgeTo returns a link from one vertex to another.
func (g *Graph) EdgeTo(from, to Vertex) (Edge, bool) {
	for _, e := range g.vertices[from].edges {
		if e.To == to {
			return e, true
		}
	}
	return Edge{}, false
}

// Stale reports whether the graph has changed since Run.
func (g *Graph) Stale() bool { return g.stale }

// SetRouter records a router-LSA. A nil r removes it.
func (g *Graph) SetRouter(lsa wire.Key, r *advert.Router) {
	id := advert.RouterVertex(lsa.AdvRouter)
	if r == nil {
		g.replace(id, lsa, nil, nil)
		return
	}
	g.scratch = g.scratch[:0]
	for _, l := range r.Links {
		g.scratch = append(g.scratch, Edge{
			To: g.Retain(l.To), Metric: l.Metric, Type: l.Type,
			Interface: l.Interface, NeighborInterface: l.NeighborInterface,
		})
	}
	f := fragment{flags: r.Flags, options: r.Options, noTransit: r.NoTransit, excluded: r.Excluded}
	g.replace(id, lsa, &f, g.scratch)
}

// SetNetwork records a network-LSA. With no attached routers it removes it.
func (g *Graph) SetNetwork(lsa wire.Key, id advert.Vertex, attached []config.ID) {
	if len(attached) == 0 {
		g.replace(id, lsa, nil, nil)
		return
	}
	g.scratch = g.scratch[:0]
	for _, router := range attached {
		g.scratch = append(g.scratch, Edge{To: g.Retain(advert.RouterVertex(router))})
	}
	g.replace(id, lsa, &fragment{}, g.scratch)
}

// replace swaps one LSA's part of a vertex for f and its edges, whose ends are already retained.
func (g *Graph) replace(id advert.Vertex, lsa wire.Key, f *fragment, edges []Edge) {
	v := g.Retain(id)
	defer g.Release(v)
	x := &g.vertices[v]
	at, found := slices.BinarySearchFunc(x.fragments, lsa, func(f fragment, k wire.Key) int {
		return cmp.Or(cmp.Compare(f.lsa.ID, k.ID), cmp.Compare(f.lsa.AdvRouter, k.AdvRouter))
	})
	start := 0
	for _, before := range x.fragments[:at] {
		start += before.edges
	}
	var old []Edge
	if f != nil {
		f.lsa, f.edges = lsa, len(edges)
	}
	if found {
		old = x.edges[start : start+x.fragments[at].edges]
		if f != nil && *f == x.fragments[at] && slices.EqualFunc(old, edges, sameLink) {
			g.releaseEnds(edges) // only its stub networks changed
			return
		}
		old = slices.Clone(old)
		x.fragments = slices.Delete(x.fragments, at, at+1)
		x.refs--
	}
	if len(x.fragments) == maxFragments || len(x.edges)-len(old)+len(edges) > maxEdges {
		g.releaseEnds(edges)
		f, edges = nil, nil
	}
	if f != nil {
		x.fragments = slices.Insert(x.fragments, at, *f)
		x.refs++
	}
	x.edges = slices.Replace(x.edges, start, start+len(old), edges...)
	g.checkTwoWay(v, x.edges[start:start+len(edges)], old)
	g.releaseEnds(old)
	g.stale = true
}

func sameLink(a, b Edge) bool {
	a.TwoWay = b.TwoWay
	return a == b
}

func (g *Graph) releaseEnds(edges []Edge) {
	for _, e := range edges {
		g.Release(e.To)
	}
}

// checkTwoWay brings TwoWay up to date after some of v's edges have been replaced.
// It visits each neighbour once, however many parallel links there are.
func (g *Graph) checkTwoWay(v Vertex, added, removed []Edge) {
	const small = 8 // a larger map costs more to clear than to make
	if g.marks == nil || len(g.marks) > small {
		g.marks = map[Vertex]bool{}
	}
	clear(g.marks)
	for i, e := range added {
		back, seen := g.marks[e.To]
		if !seen {
			back = g.markEdges(e.To, v, true)
			g.marks[e.To] = back
		}
		added[i].TwoWay = back
	}
	for _, e := range removed {
		if _, seen := g.marks[e.To]; !seen {
			_, inAnotherLSA := g.EdgeTo(v, e.To)
			g.marks[e.To] = g.markEdges(e.To, v, inAnotherLSA)
		}
	}
}

// markEdges sets TwoWay on the edges from one vertex to another, and reports whether there are any.
func (g *Graph) markEdges(from, to Vertex, twoWay bool) (found bool) {
	edges := g.vertices[from].edges
	for i := range edges {
		if edges[i].To == to {
			edges[i].TwoWay, found = twoWay, true
		}
	}
	return found
}
