package topology

import (
	"cmp"
	"iter"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/cow"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// maxFragments and maxEdges bound the LSAs and links of one vertex, and so the work
// that a change to it takes. An LSA that would exceed either is taken as absent.
const (
	maxFragments = 256
	maxEdges     = 1 << 14
)

// Vertex numbers a router or transit network in its area. The number is reused once nothing refers to it.
type Vertex int32

// Metric is the cost of a link: the IGP's, or in a pruned graph a flexible algorithm's.
type Metric uint32

// Edge is a link from a vertex.
type Edge struct {
	To     Vertex
	Metric Metric
	// Type is zero from a network to a router.
	Type wire.LinkType
	// TwoWay is true if To has a link back (RFC 2328 §16.1 (2b)).
	TwoWay bool
	// Interface is the router's end of the link, as in [advert.RouterLink].
	Interface uint32
	// NeighborInterface is the other end, in OSPFv3.
	NeighborInterface uint32
}

// Node is what the LSAs of a vertex say.
type Node struct {
	ID advert.Vertex
	// Attributes are those of the LSA with the lowest link-state ID (RFC 5340 §4.8.1).
	Attributes
	// Edges are in the order of their LSAs.
	Edges     []Edge
	fragments []fragment
}

// Attributes are as in [advert.Router].
type Attributes struct {
	Options             wire.Options
	Flags               wire.RouterFlags
	NoTransit, Excluded bool
}

// Described reports whether the vertex has an LSA.
func (n *Node) Described() bool { return len(n.fragments) > 0 }

// EdgeTo returns the first link to a vertex.
func (n *Node) EdgeTo(to Vertex) (Edge, bool) {
	for _, e := range n.Edges {
		if e.To == to {
			return e, true
		}
	}
	return Edge{}, false
}

// fragment is one of the LSAs that describe a vertex. Most vertices have one.
type fragment struct {
	lsa   wire.Key
	edges int32
	Attributes
}

// Area is the graph of one area. The check that a link is bidirectional is made
// when an LSA changes, so that SPF only walks arrays.
type Area struct {
	ID config.ID
	// Revision grows with each change to the links or their routers' flags.
	Revision uint64

	index   cow.Map[advert.Vertex, Vertex]
	nodes   cow.Vector[Node]
	indexes *indexes

	// A snapshot has none of the rest.
	references []int32
	// released vertices wait for Recycle.
	released   []Vertex
	scratch    []Edge
	linkedBack map[Vertex]bool
}

func newArea(id config.ID) *Area {
	a := &Area{ID: id}
	a.nodes.Unshare = func(n *Node) { n.Edges, n.fragments = slices.Clone(n.Edges), slices.Clone(n.fragments) }
	return a
}

func (a *Area) snapshot() *Area {
	return &Area{ID: a.ID, Revision: a.Revision, index: a.index.Snapshot(), nodes: a.nodes.Snapshot(), indexes: new(indexes)}
}

// Len returns one more than the highest vertex.
func (a *Area) Len() int { return a.nodes.Len() }

// Node returns a vertex's description, which must not be changed or kept.
func (a *Area) Node(v Vertex) *Node { return a.nodes.At(int(v)) }

// Find returns the vertex with an ID.
func (a *Area) Find(id advert.Vertex) (Vertex, bool) { return a.index.Lookup(id) }

// Router returns the vertex of a router.
func (a *Area) Router(id config.ID) (Vertex, bool) { return a.Find(advert.RouterVertex(id)) }

// Routers lists the routers that have a router-LSA.
func (a *Area) Routers() iter.Seq2[Vertex, config.ID] {
	return func(yield func(Vertex, config.ID) bool) {
		for v := range Vertex(a.Len()) {
			if n := a.Node(v); n.Described() && !n.ID.Network && !yield(v, n.ID.Router) {
				return
			}
		}
	}
}

// Retain returns the vertex with an ID, making it if need be, and keeps it until it is released.
func (a *Area) Retain(id advert.Vertex) Vertex {
	v, ok := a.Find(id)
	if !ok {
		v = Vertex(a.nodes.Add())
		if int(v) == len(a.references) {
			a.references, a.indexes = append(a.references, 0), nil
		}
		*a.nodes.Edit(int(v)) = Node{ID: id}
		a.index.Set(id, v)
	}
	a.references[v]++
	return v
}

func (a *Area) release(v Vertex) {
	a.references[v]--
	if a.references[v] == 0 {
		a.index.Delete(a.Node(v).ID)
		a.released = append(a.released, v)
	}
}

// Recycle lets the numbers of the vertices that have gone be reused. No tree may still have them.
func (a *Area) Recycle() {
	for _, v := range a.released {
		a.nodes.Free(int(v))
	}
	a.released = nil
}

// SetRouter records a router-LSA. A nil r removes it.
func (a *Area) SetRouter(lsa wire.Key, r *advert.Router) {
	id := advert.RouterVertex(lsa.AdvRouter)
	if r == nil {
		a.replace(id, lsa, nil, nil)
		return
	}
	a.scratch = a.scratch[:0]
	for _, l := range r.Links {
		a.scratch = append(a.scratch, Edge{
			To: a.Retain(l.To), Metric: Metric(l.Metric), Type: l.Type,
			Interface: l.Interface, NeighborInterface: l.NeighborInterface,
		})
	}
	a.replace(id, lsa, &Attributes{r.Options, r.Flags, r.NoTransit, r.Excluded}, a.scratch)
}

// SetNetwork records a network-LSA. With no attached routers it removes it.
func (a *Area) SetNetwork(lsa wire.Key, id advert.Vertex, attached []config.ID) {
	if len(attached) == 0 {
		a.replace(id, lsa, nil, nil)
		return
	}
	a.scratch = a.scratch[:0]
	for _, router := range attached {
		a.scratch = append(a.scratch, Edge{To: a.Retain(advert.RouterVertex(router))})
	}
	a.replace(id, lsa, &Attributes{}, a.scratch)
}

// replace swaps one LSA's part of a vertex for new attributes and edges, whose ends are already retained.
func (a *Area) replace(id advert.Vertex, lsa wire.Key, attributes *Attributes, edges []Edge) {
	v := a.Retain(id)
	defer a.release(v)
	n := a.nodes.Edit(int(v))
	at, found := slices.BinarySearchFunc(n.fragments, lsa, func(f fragment, k wire.Key) int {
		return cmp.Or(cmp.Compare(f.lsa.ID, k.ID), cmp.Compare(f.lsa.AdvRouter, k.AdvRouter))
	})
	start := 0
	for _, before := range n.fragments[:at] {
		start += int(before.edges)
	}
	var old []Edge
	if found {
		old = n.Edges[start : start+int(n.fragments[at].edges)]
		if attributes != nil && *attributes == n.fragments[at].Attributes && slices.EqualFunc(old, edges, sameLink) {
			a.releaseEnds(edges) // only its stub networks changed
			return
		}
		old = slices.Clone(old)
		n.fragments = slices.Delete(n.fragments, at, at+1)
		a.references[v]--
	}
	if len(n.fragments) == maxFragments || len(n.Edges)-len(old)+len(edges) > maxEdges {
		a.releaseEnds(edges)
		attributes, edges = nil, nil
	}
	if attributes != nil {
		n.fragments = slices.Insert(n.fragments, at, fragment{lsa, int32(len(edges)), *attributes})
		a.references[v]++
	}
	n.Attributes = Attributes{}
	if n.Described() {
		n.Attributes = n.fragments[0].Attributes
	}
	n.Edges = slices.Replace(n.Edges, start, start+len(old), edges...)
	a.checkTwoWay(v, n.Edges[start:start+len(edges)], old)
	a.releaseEnds(old)
	a.Revision, a.indexes = a.Revision+1, nil
}

func sameLink(a, b Edge) bool {
	a.TwoWay = b.TwoWay
	return a == b
}

func (a *Area) releaseEnds(edges []Edge) {
	for _, e := range edges {
		a.release(e.To)
	}
}

// checkTwoWay brings TwoWay up to date after some of v's edges have been replaced.
// It visits each neighbour once, however many parallel links there are.
func (a *Area) checkTwoWay(v Vertex, added, removed []Edge) {
	const small = 8 // a larger map costs more to clear than to make
	if a.linkedBack == nil || len(a.linkedBack) > small {
		a.linkedBack = map[Vertex]bool{}
	}
	clear(a.linkedBack)
	for i, e := range added {
		back, seen := a.linkedBack[e.To]
		if !seen {
			back = a.markEdges(e.To, v, true)
			a.linkedBack[e.To] = back
		}
		added[i].TwoWay = back
	}
	for _, e := range removed {
		if _, seen := a.linkedBack[e.To]; !seen {
			_, inAnotherLSA := a.Node(v).EdgeTo(e.To)
			a.linkedBack[e.To] = a.markEdges(e.To, v, inAnotherLSA)
		}
	}
}

// markEdges sets TwoWay on the edges from one vertex to another, and reports whether there are any.
func (a *Area) markEdges(from, to Vertex, twoWay bool) (found bool) {
	for i, e := range a.Node(from).Edges {
		if e.To == to && e.TwoWay != twoWay {
			a.nodes.Edit(int(from)).Edges[i].TwoWay = twoWay
		}
		found = found || e.To == to
	}
	return found
}
