package topology

import (
	"iter"
	"net/netip"
	"slices"
	"sync"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Link is a bidirectional link from one router to another. A transit network gives one to each other router on it.
type Link struct {
	Area, From, To config.ID
	// Interface is From's end, as in [advert.RouterLink].
	Interface uint32
	// NeighborInterface is To's end, where OSPFv3 gives it.
	NeighborInterface uint32
	// Far is To's vertex, or that of the transit network.
	Far    Vertex
	Metric Metric
	Type   wire.LinkType
}

// Links lists the links from a router.
func (a *Area) Links(router config.ID) iter.Seq[Link] {
	return func(yield func(Link) bool) {
		v, found := a.Router(router)
		for i := 0; found && i < len(a.Node(v).Edges); i++ {
			for l := range a.LinksOver(EdgeID{v, int32(i)}) {
				if !yield(l) {
					return
				}
			}
		}
	}
}

// LinksOver lists the links that leave a router by one edge.
func (a *Area) LinksOver(id EdgeID) iter.Seq[Link] {
	return func(yield func(Link) bool) {
		e := a.Edge(id)
		if e.TwoWay && e.Type != wire.Transit {
			yield(a.link(id, e.To))
		}
		for i := 0; e.TwoWay && e.Type == wire.Transit && i < len(a.Node(e.To).Edges); i++ {
			if end := a.Node(e.To).Edges[i]; end.TwoWay && end.To != id.From && !yield(a.link(id, end.To)) {
				return
			}
		}
	}
}

// LinksTo lists the links to a router, each with the edge that it leaves its own router by.
func (a *Area) LinksTo(router config.ID) iter.Seq2[EdgeID, Link] {
	return func(yield func(EdgeID, Link) bool) {
		v, found := a.Router(router)
		if !found {
			return
		}
		for _, last := range a.Incoming()[v] {
			firsts := []EdgeID{last}
			if a.Node(last.From).ID.Network {
				firsts = a.Incoming()[last.From]
			}
			for _, first := range firsts {
				if first.From != v && !yield(first, a.link(first, v)) {
					return
				}
			}
		}
	}
}

func (a *Area) link(id EdgeID, to Vertex) Link {
	e := a.Edge(id)
	l := Link{
		Area: a.ID, From: a.Node(id.From).ID.Router, To: a.Node(to).ID.Router,
		Interface: e.Interface, Far: e.To, Metric: e.Metric, Type: e.Type,
	}
	if e.Type != wire.Transit {
		l.NeighborInterface = e.NeighborInterface
	}
	return l
}

// FarEnds returns the interfaces that To's end of a link may be. OSPFv2 does not pair the ends of parallel links.
func (a *Area) FarEnds(l Link) (interfaces []uint32) {
	if l.NeighborInterface != 0 {
		return []uint32{l.NeighborInterface}
	}
	to, found := a.Router(l.To)
	back, _ := a.Router(l.From)
	if l.Type == wire.Transit {
		back = l.Far
	}
	for i := 0; found && i < len(a.Node(to).Edges); i++ {
		if e := a.Node(to).Edges[i]; e.To == back {
			interfaces = append(interfaces, e.Interface)
		}
	}
	return interfaces
}

// InterfaceOwners returns the routers that have an address on an OSPFv2 link.
func (a *Area) InterfaceOwners(address netip.Addr) []config.ID {
	return a.indexed().owners()[uint32(config.IDFromAddr(address))]
}

// InterfaceWithin returns the lowest address within a prefix that a router has on an OSPFv2 link.
func (a *Area) InterfaceWithin(p netip.Prefix) (address netip.Addr, router config.ID, found bool) {
	if p.IsSingleIP() {
		owners := a.InterfaceOwners(p.Addr())
		return p.Addr(), slices.Concat(owners, []config.ID{0})[0], owners != nil
	}
	for iface, owners := range a.indexed().owners() {
		if candidate := config.ID(iface).Addr(); p.Contains(candidate) && (!found || candidate.Less(address)) {
			address, router, found = candidate, owners[0], true
		}
	}
	return address, router, found
}

// VirtualLinkEnds returns the routers that have a virtual link.
func (a *Area) VirtualLinkEnds() []config.ID { return a.indexed().virtual() }

// EdgeID names an edge by its vertex and its position there.
type EdgeID struct {
	From  Vertex
	Index int32
}

// Edge returns an edge.
func (a *Area) Edge(id EdgeID) *Edge { return &a.Node(id.From).Edges[id.Index] }

// Incoming returns the bidirectional edges that lead to each vertex.
func (a *Area) Incoming() [][]EdgeID { return a.indexed().edges() }

// indexes are those of one revision of an area, each made when first needed.
type indexes struct {
	once    sync.Once
	edges   func() [][]EdgeID
	owners  func() map[uint32][]config.ID
	virtual func() []config.ID
}

func (a *Area) indexed() *indexes {
	if a.indexes == nil {
		a.indexes = new(indexes)
	}
	a.indexes.once.Do(func() {
		a.indexes.edges, a.indexes.owners = sync.OnceValue(a.indexEdges), sync.OnceValue(a.indexInterfaces)
		a.indexes.virtual = sync.OnceValue(a.indexVirtualLinks)
	})
	return a.indexes
}

func (a *Area) indexEdges() [][]EdgeID {
	incoming := make([][]EdgeID, a.Len())
	for v := range Vertex(a.Len()) {
		for i, e := range a.Node(v).Edges {
			if e.TwoWay {
				incoming[e.To] = append(incoming[e.To], EdgeID{v, int32(i)})
			}
		}
	}
	return incoming
}

func (a *Area) indexInterfaces() map[uint32][]config.ID {
	owners := map[uint32][]config.ID{}
	for v, router := range a.Routers() {
		for _, e := range a.Node(v).Edges {
			if e.Type != wire.Virtual {
				owners[e.Interface] = append(owners[e.Interface], router)
			}
		}
	}
	return owners
}

func (a *Area) indexVirtualLinks() (ends []config.ID) {
	for v, router := range a.Routers() {
		if slices.ContainsFunc(a.Node(v).Edges, func(e Edge) bool { return e.TwoWay && e.Type == wire.Virtual }) {
			ends = append(ends, router)
		}
	}
	return ends
}
