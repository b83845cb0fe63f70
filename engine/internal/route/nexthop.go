package route

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/spf"
)

// linkEnd is another router's interface on one of this router's links.
type linkEnd struct {
	link, iface uint32
	router      config.ID
}

// seeds is the next-hop calculation of RFC 2328 §16.1.1. It starts from the
// interfaces and not from the router's own LSA, so that a failed link is left
// at once, however long that LSA must wait.
func (t *Table) seeds(a *area) []spf.Seed {
	var seeds []spf.Seed
	for n := range t.interfaces {
		switch i := &t.interfaces[n]; {
		case i.Area != a.id:
		case i.Transit:
			seeds = t.seedNetwork(seeds, a, i)
		case i.Type != config.Broadcast && i.Type != config.NBMA:
			seeds = t.seedNeighbors(seeds, a, i)
		}
	}
	return seeds
}

func (t *Table) seedNeighbors(seeds []spf.Seed, a *area, i *local.Interface) []spf.Seed {
	for _, n := range i.Neighbors {
		v, found := a.graph.Find(advert.RouterVertex(n.RouterID))
		if !found || !n.Adjacent {
			continue
		}
		if _, back := a.graph.EdgeTo(v, spf.Root); !back {
			continue
		}
		path := spf.Path{Cost: uint32(n.Cost)}
		if i.Type == config.Virtual {
			// §16.3 may find better, but this way is sure to work.
			transit, _ := t.Router(i.TransitArea, n.RouterID)
			path.Via = transit.Via
		} else if n.NextHop.IsValid() {
			path.Via = t.via(i, n.RouterID, n.NextHop)
		}
		if path.Via != nil {
			seeds = append(seeds, spf.Seed{Vertex: v, Path: path})
		}
	}
	return seeds
}

func (t *Table) seedNetwork(seeds []spf.Seed, a *area, i *local.Interface) []spf.Seed {
	dialect := advert.Dialect{Version: t.env.Instance.Version}
	network, found := a.graph.Find(dialect.NetworkVertex(i.DR, uint32(i.DRInterface)))
	if !found {
		return seeds
	}
	if _, listed := a.graph.EdgeTo(network, spf.Root); !listed {
		return seeds
	}
	cost := uint32(i.Cost)
	seeds = append(seeds, spf.Seed{Vertex: network, Path: spf.Path{Cost: cost}})
	for _, e := range a.graph.Edges(network) {
		if !e.TwoWay || e.To == spf.Root {
			continue
		}
		router := a.graph.ID(e.To).Router
		back, _ := a.graph.EdgeTo(e.To, network)
		if gateway := t.gateway(i, router, back.Interface); gateway.IsValid() {
			seeds = append(seeds, spf.Seed{Vertex: e.To, Path: spf.Path{Cost: cost, Via: t.via(i, router, gateway)}})
		}
	}
	return seeds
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
	case i.DR == t.routerID:
		return netip.Addr{} // it is gone, and the network-LSA is about to say so
	case t.env.Instance.Version == config.V2:
		return config.ID(iface).Addr()
	default:
		return t.linkAddresses[linkEnd{link: uint32(i.Index), iface: iface, router: router}] // RFC 5340 §4.8.2
	}
}

func (t *Table) via(i *local.Interface, router config.ID, gateway netip.Addr) *spf.Via {
	return t.vias.Of(spf.NextHop{Router: router, Area: i.Area, Link: i.Index, Gateway: gateway, OnLink: i.OnLink(gateway)})
}

// viaAttached returns the way to an address on one of the router's links, or
// nil if it is on none or is the router's own.
func (t *Table) viaAttached(address netip.Addr) (via *spf.Via) {
	for n := range t.interfaces {
		i := &t.interfaces[n]
		for _, p := range i.Prefixes {
			if p.Addr() == address {
				return nil
			}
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
		via = t.via(i, router, address)
	}
	return via
}
