package local

import (
	"iter"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Adjacency is a neighbour that a segment can lead to.
type Adjacency struct {
	Interface *Interface
	Neighbor  Neighbor
}

// Adjacencies lists the neighbours on the links in the router-LSA, virtual ones aside (RFC 8665 §7.4).
func Adjacencies(interfaces []Interface) iter.Seq[Adjacency] {
	return func(yield func(Adjacency) bool) {
		for k := range interfaces {
			i := &interfaces[k]
			lan := i.Type == config.Broadcast || i.Type == config.NBMA
			if i.Type == config.Virtual || lan && !i.Transit {
				continue
			}
			for _, n := range i.Neighbors {
				if (lan || n.Adjacent) && n.NextHop.IsValid() && !yield(Adjacency{i, n}) {
					return
				}
			}
		}
	}
}

// Named reports whether a configured neighbour means this one. On a point-to-point link it may be left out.
func (a Adjacency) Named(neighbor config.ID) bool {
	return neighbor == a.Neighbor.RouterID || neighbor == 0 && a.Interface.Type == config.PointToPoint
}

// NextHop returns the way to the neighbour.
func (a Adjacency) NextHop() fib.NextHop {
	return fib.NextHop{Link: a.Interface.Index, Gateway: a.Neighbor.NextHop, OnLink: a.Interface.OnLink(a.Neighbor.NextHop)}
}

// Link returns the link of the router-LSA that the adjacency is on.
func (a Adjacency) Link(v config.Version) advert.RouterLink {
	i, n := a.Interface, a.Neighbor
	if i.Transit {
		network := advert.Dialect{Version: v}.NetworkVertex(i.DR, uint32(i.DRInterface))
		return advert.RouterLink{Type: wire.Transit, Metric: i.Cost, Interface: uint32(i.ID), To: network}
	}
	return advert.RouterLink{
		Type: wire.PointToPoint, Metric: n.Cost, Interface: uint32(i.ID),
		To: advert.RouterVertex(n.RouterID), NeighborInterface: uint32(n.InterfaceID),
	}
}

// LANNeighbor returns the neighbour that a LAN SID must name. It is zero where
// the link names it already: on a point-to-point link, and for the DR.
func (a Adjacency) LANNeighbor() config.ID {
	if !a.Interface.Transit || a.Neighbor.RouterID == a.Interface.DR {
		return 0
	}
	return a.Neighbor.RouterID
}
