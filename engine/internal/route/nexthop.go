package route

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// firstHop is a vertex that a router reaches directly (RFC 2328 §16.1.1). An attached network has no next hops.
type firstHop struct {
	spf.Seed
	via *Via
}

// Adjacency is one of a router's links, with the way to send on it. Virtual links are none.
type Adjacency struct {
	topology.Link
	NextHop fib.NextHop
	// Local is nil unless the link is this router's own.
	Local *local.Interface
}

// Adjacencies returns the router's links. This router's own come from its
// interfaces, so that a failed link is left at once.
func (r *Router) Adjacencies() []Adjacency {
	if r.adjacencies != nil {
		return r.adjacencies
	}
	if r.own != nil {
		for own := range local.Adjacencies(r.own.interfaces) {
			i, n, l := own.Interface, own.Neighbor, own.Link(r.net.Version)
			far, _ := r.net.Area(i.Area).Find(l.To)
			link, usable := r.net.inAlgorithm(topology.Link{
				Area: i.Area, From: r.ID, To: n.RouterID, Interface: l.Interface, NeighborInterface: uint32(n.InterfaceID),
				Far: far, Metric: topology.Metric(l.Metric), Type: l.Type,
			})
			if usable {
				r.adjacencies = append(r.adjacencies, Adjacency{link, own.NextHop(), i})
			}
		}
		return r.adjacencies
	}
	for _, a := range r.areas {
		for l := range a.Links(r.ID) {
			if l.Type != wire.Virtual {
				r.adjacencies = append(r.adjacencies, Adjacency{Link: l, NextHop: advertisedNextHop(l).Forward()})
			}
		}
	}
	return r.adjacencies
}

// advertisedNextHop names another router's next hop by what the database has: its interface, and the neighbour's ID.
func advertisedNextHop(l topology.Link) NextHop {
	return NextHop{Router: l.To, Area: l.Area, Interface: l.Interface, Link: int(l.Interface), Gateway: l.To.Addr()}
}

// advertisedFirstHops reads another router's first hops from its router-LSA.
func (r *Router) advertisedFirstHops(a *area) []firstHop {
	hops := []firstHop{}
	for l := range a.Links(r.ID) {
		to, _ := a.Router(l.To)
		hop := firstHop{spf.Seed{Vertex: to, Cost: uint32(l.Metric)}, r.net.vias.of(advertisedNextHop(l))}
		if l.Type == wire.Virtual {
			hop.via = cmp.Or(r.transitVia(l), hop.via)
		}
		hops = append(hops, hop)
	}
	for _, e := range a.Node(a.root).Edges {
		if e.TwoWay && e.Type == wire.Transit {
			hops = append(hops, firstHop{Seed: spf.Seed{Vertex: e.To, Cost: uint32(e.Metric)}})
		}
	}
	return hops
}

// transitVia returns the next hops of another router's virtual link, or nil if its transit area is not in view.
func (r *Router) transitVia(l topology.Link) *Via {
	for _, a := range r.areas {
		if a.ID != config.Backbone && a.Node(a.root).Flags&wire.RouterV != 0 {
			if path := r.PathTo(a.ID, l.To); path.Cost == uint32(l.Metric) {
				return path.Via
			}
		}
	}
	return nil
}

// linkEnd is another router's interface on one of this router's links.
type linkEnd struct {
	link, iface uint32
	router      config.ID
}

// firstHops starts from this router's interfaces and not from its own LSA, so
// that a failed link is left at once, however long that LSA must wait.
func (t *Table) firstHops(a *area) []firstHop {
	hops := []firstHop{}
	for n := range t.own.interfaces {
		switch i := &t.own.interfaces[n]; {
		case i.Area != a.ID:
		case i.Transit:
			hops = t.appendNetwork(hops, a, i)
		case i.Type != config.Broadcast && i.Type != config.NBMA:
			hops = t.appendNeighbors(hops, a, i)
		}
	}
	return hops
}

func (t *Table) appendNeighbors(hops []firstHop, a *area, i *local.Interface) []firstHop {
	for _, n := range i.Neighbors {
		v, found := a.Router(n.RouterID)
		if !found || !n.Adjacent {
			continue
		}
		if _, back := a.Node(v).EdgeTo(a.root); !back {
			continue
		}
		var via *Via
		if i.Type == config.Virtual {
			via = t.PathTo(i.TransitArea, n.RouterID).Via // §16.3 may find better, but this way is sure to work
		} else if n.NextHop.IsValid() {
			via = t.via(i, n.RouterID, n.NextHop)
		}
		if via != nil {
			hops = append(hops, firstHop{spf.Seed{Vertex: v, Cost: uint32(n.Cost)}, via})
		}
	}
	return hops
}

func (t *Table) appendNetwork(hops []firstHop, a *area, i *local.Interface) []firstHop {
	network, found := a.Find(advert.Dialect{Version: t.net.Version}.NetworkVertex(i.DR, uint32(i.DRInterface)))
	if !found {
		return hops
	}
	if _, listed := a.Node(network).EdgeTo(a.root); !listed {
		return hops
	}
	hops = append(hops, firstHop{Seed: spf.Seed{Vertex: network, Cost: uint32(i.Cost)}})
	for _, e := range a.Node(network).Edges {
		if !e.TwoWay || e.To == a.root {
			continue
		}
		router := a.Node(e.To)
		back, _ := router.EdgeTo(network)
		if gateway := t.gateway(i, router.ID.Router, back.Interface); gateway.IsValid() {
			hops = append(hops, firstHop{spf.Seed{Vertex: e.To, Cost: uint32(i.Cost)}, t.via(i, router.ID.Router, gateway)})
		}
	}
	return hops
}

// gateway returns a router's address on an attached network. It need not be a
// neighbour: on NBMA, two ineligible routers exchange no Hellos.
func (t *Table) gateway(i *local.Interface, router config.ID, iface uint32) netip.Addr {
	for _, n := range i.Neighbors {
		if n.RouterID == router && n.NextHop.IsValid() {
			return n.NextHop
		}
	}
	switch {
	case i.DR == t.ID:
		return netip.Addr{} // it is gone, and the network-LSA is about to say so
	case t.net.Version == config.V2:
		return config.ID(iface).Addr()
	default:
		return t.linkAddresses[linkEnd{link: uint32(i.Index), iface: iface, router: router}] // RFC 5340 §4.8.2
	}
}

func (r *Router) via(i *local.Interface, router config.ID, gateway netip.Addr) *Via {
	return r.net.vias.of(NextHop{Router: router, Area: i.Area, Interface: uint32(i.ID), Link: i.Index, Gateway: gateway, OnLink: i.OnLink(gateway)})
}

// viaAttached returns the way to an address on one of the router's links, or
// nil if it is on none or is the router's own.
func (r *Router) viaAttached(address netip.Addr, subnet netip.Prefix, areaID config.ID) (via *Via) {
	if r.own == nil {
		return r.viaAdvertisedLink(address, subnet, areaID)
	}
	for n := range r.own.interfaces {
		i := &r.own.interfaces[n]
		if slices.ContainsFunc(i.Prefixes, func(p netip.Prefix) bool { return p.Addr() == address }) {
			return nil
		}
		if via != nil || i.Type == config.Virtual || i.OnLink(address) {
			continue
		}
		var router config.ID
		for _, neighbor := range i.Neighbors {
			if neighbor.NextHop == address {
				router = neighbor.RouterID
			}
		}
		via = r.via(i, router, address)
	}
	return via
}

// viaAdvertisedLink is viaAttached for another router. Only OSPFv2 tells which neighbour has the address.
func (r *Router) viaAdvertisedLink(address netip.Addr, subnet netip.Prefix, areaID config.ID) *Via {
	a := r.area(areaID)
	var owners []config.ID
	if r.net.Version == config.V2 {
		owners = a.InterfaceOwners(address)
	}
	if subnet.IsSingleIP() || slices.Contains(owners, r.ID) {
		return nil
	}
	for l := range a.Links(r.ID) {
		if slices.Contains(owners, l.To) && subnet.Contains(config.ID(l.Interface).Addr()) {
			return r.net.vias.of(advertisedNextHop(l))
		}
	}
	return r.net.vias.of(NextHop{Area: areaID, Gateway: address})
}

// LinkOf returns the link of one of the router's next hops. It has only From if that leads to no neighbour.
func (r *Router) LinkOf(h fib.NextHop) topology.Link {
	for _, a := range r.Adjacencies() {
		if a.NextHop.Link == h.Link && a.NextHop.Gateway == h.Gateway {
			return a.Link
		}
	}
	return topology.Link{From: r.ID}
}
