package segment

import (
	"cmp"
	"iter"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// maxAdjacencySIDs is how many of one router's Adj-SIDs a path can use.
const maxAdjacencySIDs = 1 << 14

// AdjacencySID is a router's SID for its adjacency to a neighbour.
type AdjacencySID struct {
	Area config.ID
	// Interface is the router's end of the link, as in [advert.RouterLink].
	Interface uint32
	// AdjSID has a Neighbor always, but for a DR whose network-LSA is missing.
	wire.AdjSID
}

// adjacencySID is an Adj-SID as it was advertised.
type adjacencySID struct {
	AdjacencySID
	lsa config.ID
	// network is the DR's address, where that is all that names the neighbour.
	network uint32
}

// far returns the neighbour's ID, or the address of a DR that has no other name.
func (s adjacencySID) far() config.ID { return cmp.Or(s.Neighbor, config.ID(s.network)) }

func (s adjacencySID) sameAdjacency(t adjacencySID) bool {
	return s.Area == t.Area && s.Interface == t.Interface && s.far() == t.far()
}

// adjacency returns a value that comes just before all the SIDs of the same adjacency.
func (s adjacencySID) adjacency() adjacencySID {
	return adjacencySID{AdjacencySID: AdjacencySID{s.Area, s.Interface, wire.AdjSID{Neighbor: s.far()}}}
}

func (s adjacencySID) Compare(t adjacencySID) int {
	return cmp.Or(cmp.Compare(s.Area, t.Area), cmp.Compare(s.Interface, t.Interface), cmp.Compare(s.far(), t.far()),
		cmp.Compare(s.lsa, t.lsa), cmp.Compare(s.SID.Value, t.SID.Value))
}

func readAdjacencySIDs(src advert.Source, c *advert.Content) (sids []adjacencySID) {
	for _, segments := range c.AdjacencySegments {
		to := segments.Link.To
		for _, sid := range segments.AdjSIDs {
			s := adjacencySID{AdjacencySID: AdjacencySID{src.Scope.Area, segments.Link.Interface, sid}, lsa: src.ID}
			if s.Neighbor = cmp.Or(sid.Neighbor, to.Router); s.Neighbor == 0 {
				s.network = to.Interface
			}
			sids = append(sids, s)
		}
	}
	return sids
}

// of lists a router's Adj-SIDs. For each adjacency, only the lowest LSA counts (RFC 7684 §3.1).
func (t *adjacencies) of(router config.ID) iter.Seq[adjacencySID] {
	return func(yield func(adjacencySID) bool) {
		var first adjacencySID
		for s := range cmp.Or(t.byRouter[router], noAdjacencySIDs).All() {
			if !s.sameAdjacency(first) {
				first = s
			}
			if s.lsa == first.lsa && !yield(s) {
				return
			}
		}
	}
}

var noAdjacencySIDs = new(sorted.List[adjacencySID])

// like is of, for the adjacency that a SID has, from that SID's value on.
func (t *adjacencies) like(router config.ID, like adjacencySID) iter.Seq[adjacencySID] {
	return func(yield func(adjacencySID) bool) {
		sids := cmp.Or(t.byRouter[router], noAdjacencySIDs)
		for first := range sids.From(like.adjacency()) {
			like.lsa = first.lsa
			break
		}
		for s := range sids.From(like) {
			if !s.sameAdjacency(like) || s.lsa != like.lsa || !yield(s) {
				return
			}
		}
	}
}

// replaceAdjacencySIDs takes a change to one LSA, or to this router's own SIDs.
func (l *Layer) replaceAdjacencySIDs(router config.ID, gone, come []adjacencySID) {
	if slices.Equal(gone, come) {
		return
	}
	t, affected := &l.adjacencies, slices.Concat(gone, come)
	l.touchLike(router, affected)
	sids := cmp.Or(t.byRouter[router], new(sorted.List[adjacencySID]))
	for _, s := range gone {
		sids.Delete(s)
		l.countDesignated(router, s, -1)
	}
	for _, s := range come {
		sids.Insert(s)
		l.countDesignated(router, s, +1)
	}
	if t.byRouter[router] = sids; sids.Len() == 0 {
		delete(t.byRouter, router)
	}
	l.touchLike(router, affected)
	l.changes.Routers, l.stale = append(l.changes.Routers, router), true
}

// lan is an OSPFv2 transit network, which has its DR's address.
type lan struct {
	area    config.ID
	address uint32
}

// designation names a LAN's DR, which an Adj-SID gives only by that address.
type designation struct {
	dr config.ID
	// sids counts the Adj-SIDs that lead to it.
	sids map[routersSID]int
}

type routersSID struct {
	router config.ID
	adjacencySID
}

func (l *Layer) countDesignated(router config.ID, s adjacencySID, delta int) {
	if s.Neighbor != 0 {
		return
	}
	networks, at, key := l.adjacencies.networks, lan{s.Area, s.network}, routersSID{router, s}
	d := networks[at]
	if d == nil {
		d = &designation{l.designated(at), map[routersSID]int{}}
		networks[at] = d
	}
	if d.sids[key] += delta; d.sids[key] == 0 {
		delete(d.sids, key)
	}
	if len(d.sids) == 0 {
		delete(networks, at)
	}
}

// designated returns a LAN's DR, or zero if the graph does not tell.
func (l *Layer) designated(at lan) config.ID {
	g := l.Routes.Graph(at.area)
	if g == nil {
		return 0
	}
	if network, found := g.Find(advert.Vertex{Network: true, Interface: at.address}); found {
		for _, e := range g.Edges(network) {
			if back, ok := g.EdgeTo(e.To, network); ok && back.Interface == at.address {
				return g.ID(e.To).Router
			}
		}
	}
	return 0
}

// followDesignations follows a change to the graphs: an Adj-SID may arrive before the LSAs that name its DR.
func (l *Layer) followDesignations() {
	for at, d := range l.adjacencies.networks {
		if dr := l.designated(at); dr != d.dr {
			d.dr = dr
			for s := range d.sids {
				l.touchAdjacencies(s.router, s.adjacencySID)
			}
		}
	}
}

// resolve gives an Adj-SID its neighbour.
func (l *Layer) resolve(s adjacencySID) AdjacencySID {
	if s.Neighbor == 0 {
		s.Neighbor = l.adjacencies.networks[lan{s.Area, s.network}].dr
	}
	return s.AdjacencySID
}
