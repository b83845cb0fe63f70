package topology

import (
	"cmp"
	"iter"
	"math"
	"net/netip"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// AdjSID is a router's Adj-SID or LAN Adj-SID (RFC 8665 §6).
type AdjSID struct {
	Area config.ID
	// Interface is the router's end of the link, as in [advert.RouterLink].
	Interface uint32
	// AdjSID has no Neighbor where OSPFv2 gives only the DR's address: see [Topology.Neighbor].
	wire.AdjSID
	// LSA is the link-state ID of the LSA that it came in.
	LSA       config.ID
	drAddress uint32
}

// Far returns the neighbour's ID, or the address of a DR that has no other name.
func (s AdjSID) Far() config.ID { return cmp.Or(s.Neighbor, config.ID(s.drAddress)) }

// Adjacency returns a value that sorts just before all the SIDs of the same adjacency.
func (s AdjSID) Adjacency() AdjSID {
	return AdjSID{Area: s.Area, Interface: s.Interface, AdjSID: wire.AdjSID{Neighbor: s.Far()}}
}

// Compare orders SIDs by adjacency, LSA and value.
func (s AdjSID) Compare(t AdjSID) int {
	return cmp.Or(cmp.Compare(s.Area, t.Area), cmp.Compare(s.Interface, t.Interface), cmp.Compare(s.Far(), t.Far()),
		cmp.Compare(s.LSA, t.LSA), cmp.Compare(s.SID.Value, t.SID.Value))
}

// ReadAdjSIDs lists the Adj-SIDs in one LSA.
func ReadAdjSIDs(src advert.Source, links []advert.AdjacencySegments) iter.Seq[AdjSID] {
	return func(yield func(AdjSID) bool) {
		for _, l := range links {
			for _, sid := range l.AdjSIDs {
				s := AdjSID{Area: src.Scope.Area, Interface: l.Link.Interface, AdjSID: sid, LSA: src.ID}
				s.Neighbor = cmp.Or(sid.Neighbor, l.Link.To.Router)
				if s.Neighbor == 0 {
					s.drAddress = l.Link.To.Interface
				}
				if !yield(s) {
					return
				}
			}
		}
	}
}

// AdjSIDs lists a router's Adj-SIDs from one on. For each adjacency, only the lowest LSA counts (RFC 7684 §3.1).
func (t *Topology) AdjSIDs(router config.ID, from AdjSID) iter.Seq[AdjSID] {
	return func(yield func(AdjSID) bool) {
		var first AdjSID
		for s := range t.AllAdjSIDs(router, from.Adjacency()) {
			if s.Adjacency() != first.Adjacency() {
				first = s
			}
			if s.LSA == first.LSA && !yield(s) {
				return
			}
		}
	}
}

// AllAdjSIDs is AdjSIDs, with those that do not count.
func (t *Topology) AllAdjSIDs(router config.ID, from AdjSID) iter.Seq[AdjSID] {
	return t.router(router).adjSIDs.From(from)
}

// Neighbor returns the router that one of a router's Adj-SIDs leads to. That of a
// DR known by its address is zero until a network-LSA lists the router.
func (t *Topology) Neighbor(router config.ID, s AdjSID) config.ID {
	if s.Neighbor != 0 {
		return s.Neighbor
	}
	a := t.Area(s.Area)
	network, found := a.Find(advert.Vertex{Network: true, Interface: s.drAddress})
	v, known := a.Router(router)
	if !found || !known {
		return 0
	}
	n := a.Node(network)
	edges := n.Edges
	for _, f := range n.fragments {
		if slices.ContainsFunc(edges[:f.edges], func(e Edge) bool { return e.To == v }) {
			return f.lsa.AdvRouter
		}
		edges = edges[f.edges:]
	}
	return 0
}

// EndXSID is a router's End.X or LAN End.X SID (RFC 9513 §9). Its Neighbor is always set.
type EndXSID struct {
	wire.EndXSID
	Area config.ID
	// Interface is the router's Interface ID.
	Interface uint32
	lsa       config.ID
}

// Compare orders SIDs by address, and then by LSA.
func (s EndXSID) Compare(t EndXSID) int {
	return cmp.Or(s.SID.Compare(t.SID), cmp.Compare(s.Area, t.Area), cmp.Compare(s.lsa, t.lsa),
		cmp.Compare(s.Interface, t.Interface), cmp.Compare(s.Neighbor, t.Neighbor))
}

// ReadEndXSIDs lists the End.X SIDs in one LSA.
func ReadEndXSIDs(src advert.Source, links []advert.AdjacencySegments) iter.Seq[EndXSID] {
	return func(yield func(EndXSID) bool) {
		for _, l := range links {
			for _, s := range l.EndXSIDs {
				s.Neighbor = cmp.Or(s.Neighbor, l.Link.To.Router)
				if !yield(EndXSID{s, src.Scope.Area, l.Link.Interface, src.ID}) {
					return
				}
			}
		}
	}
}

// AllIPv6 holds every SID.
var AllIPv6 = netip.PrefixFrom(netip.IPv6Unspecified(), 0)

// EndXSIDs lists a router's End.X SIDs that are within a prefix.
func (t *Topology) EndXSIDs(router config.ID, within netip.Prefix) iter.Seq[EndXSID] {
	return func(yield func(EndXSID) bool) {
		for s := range t.router(router).endXSIDs.From(EndXSID{EndXSID: wire.EndXSID{SID: within.Addr()}}) {
			if !within.Contains(s.SID) || !yield(s) {
				return
			}
		}
	}
}

// linkMSD is a Link MSD (RFC 8476 §3).
type linkMSD struct {
	area    config.ID
	iface   uint32
	msdType uint8
	lsa     config.ID
	value   uint8
}

func (m linkMSD) Compare(n linkMSD) int {
	return cmp.Or(cmp.Compare(m.area, n.area), cmp.Compare(m.iface, n.iface), cmp.Compare(m.msdType, n.msdType),
		cmp.Compare(m.lsa, n.lsa), cmp.Compare(m.value, n.value))
}

// MSD returns a router's maximum SID depth of one type on one of its interfaces: the
// link's own, or else the router's (RFC 8476 §4). It is unlimited if neither is advertised.
func (t *Topology) MSD(area, router config.ID, iface uint32, msdType uint8) int {
	for m := range t.router(router).linkMSDs.From(linkMSD{area: area, iface: iface, msdType: msdType}) {
		if m.area == area && m.iface == iface && m.msdType == msdType {
			return int(m.value)
		}
		break
	}
	if depth, ok := t.CapabilitiesIn(area, router).MSD(msdType); ok {
		return int(depth)
	}
	return math.MaxUint8
}

// LeastMSD returns the least that MSD can be for a router in an area.
func (t *Topology) LeastMSD(area, router config.ID, msdType uint8) int {
	least := math.MaxUint8
	if depth, ok := t.CapabilitiesIn(area, router).MSD(msdType); ok {
		least = int(depth)
	}
	for m := range t.router(router).linkMSDs.All() {
		if m.area == area && m.msdType == msdType {
			least = min(least, int(m.value))
		}
	}
	return least
}

func (t *Topology) observeAdjacencies(src advert.Source, old, now []advert.AdjacencySegments) {
	if len(old)+len(now) == 0 || reflect.DeepEqual(old, now) { // the same LSA carries a link's delay, which changes often
		return
	}
	t.AddArea(src.Scope.Area)
	t.env.Changes.Add(change.AdjacencySIDs)
	t.editRouter(src.AdvRouter, func(r *router) {
		r.adjSIDs.Replace(ReadAdjSIDs(src, old), ReadAdjSIDs(src, now))
		r.linkMSDs.Replace(readLinkMSDs(src, old), readLinkMSDs(src, now))
		if t.Family == config.IPv6 {
			r.endXSIDs.Replace(ReadEndXSIDs(src, old), ReadEndXSIDs(src, now))
		}
	})
}

func readLinkMSDs(src advert.Source, links []advert.AdjacencySegments) iter.Seq[linkMSD] {
	return func(yield func(linkMSD) bool) {
		for _, l := range links {
			for _, m := range l.MSDs {
				if !yield(linkMSD{src.Scope.Area, l.Link.Interface, m.Type, src.ID, m.Value}) {
					return
				}
			}
		}
	}
}
