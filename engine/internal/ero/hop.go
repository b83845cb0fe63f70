package ero

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// adjacency is a link from a router to a neighbour.
type adjacency struct {
	Link
	neighbor config.ID
	lan      bool
	// far are the interfaces that the neighbour's end may be. OSPFv2 does not pair the ends of parallel links.
	far []uint32
	// hop and subnets are known of this router's own links.
	hop     fib.NextHop
	subnets []netip.Prefix
}

func (t Topology) strict(from config.ID, h config.ERO) (Step, error) {
	all := t.ownAdjacencies()
	if from != t.Self {
		all = t.adjacencies(from)
	}
	for _, names := range t.readings(from, h) {
		var s Step
		for _, a := range all {
			if !names(a) {
				continue
			}
			if s.Router != 0 && s.Router != a.neighbor {
				return s, fmt.Errorf("it could be either %v or %v", s.Router, a.neighbor)
			}
			s.Router, s.Links = a.neighbor, append(s.Links, a.Link)
			if from == t.Self {
				s.NextHops = append(s.NextHops, a.hop)
			}
		}
		if s.Router != 0 {
			return s, nil
		}
	}
	return Step{}, fmt.Errorf("%v has no adjacency to it", from)
}

// readings returns the ways in which a hop may name an adjacency, the most exact first.
func (t Topology) readings(from config.ID, h config.ERO) []func(adjacency) bool {
	if !h.Address.IsValid() {
		return []func(adjacency) bool{
			func(a adjacency) bool {
				return a.neighbor == h.Router && (h.InterfaceID == 0 || slices.Contains(a.far, h.InterfaceID))
			},
			func(a adjacency) bool { return from == h.Router && a.Interface == h.InterfaceID },
		}
	}
	host := hostprefix.Of(h.Address)
	var id config.ID
	if h.Address.Is4() {
		id = config.IDFromAddr(h.Address)
	}
	numbered := t.Version == config.V2
	subnet, _, _ := t.Routes.Match(h.Address)
	farEnd := func(a adjacency) bool { return numbered && slices.Contains(a.far, uint32(id)) }
	return []func(adjacency) bool{
		func(a adjacency) bool { return a.hop.Gateway == h.Address },
		func(a adjacency) bool { return farEnd(a) && subnet.Contains(config.ID(a.Interface).Addr()) },
		// A far end whose subnet is known, and has no near end, is on a link that is down.
		func(a adjacency) bool { return farEnd(a) && from != t.Self && (subnet == host || !subnet.IsValid()) },
		func(a adjacency) bool { return numbered && !a.lan && a.Interface == uint32(id) && subnet != host },
		func(a adjacency) bool {
			return !a.lan && slices.ContainsFunc(a.subnets, func(p netip.Prefix) bool { return p.Contains(h.Address) && !p.IsSingleIP() })
		},
		func(a adjacency) bool { return a.neighbor == id || t.advertises(a.Area, a.neighbor, host) },
		// OSPFv3 advertises a link's prefix but not its addresses.
		func(a adjacency) bool {
			return !numbered && !a.lan && from != t.Self && t.advertises(a.Area, from, subnet) && t.advertises(a.Area, a.neighbor, subnet)
		},
	}
}

func (t Topology) advertises(area, router config.ID, p netip.Prefix) bool {
	return slices.Contains(slices.Collect(t.Routes.Advertisers(area, p)), router)
}

// ownAdjacencies come from the interfaces, so that a failed link is left at once.
func (t Topology) ownAdjacencies() []adjacency {
	var all []adjacency
	for own := range local.Adjacencies(t.Interfaces) {
		i, n := own.Interface, own.Neighbor
		a := adjacency{
			Link: Link{i.Area, uint32(i.ID)}, neighbor: n.RouterID, lan: i.Type != config.PointToPoint,
			far: []uint32{uint32(n.InterfaceID)}, hop: own.NextHop(), subnets: i.Prefixes,
		}
		if g := t.Routes.Graph(i.Area); t.Version == config.V2 && g != nil {
			if v, found := g.Find(advert.RouterVertex(n.RouterID)); found {
				a.far = ends(g, v, spf.Root)
			}
		}
		all = append(all, a)
	}
	return all
}

func (t Topology) adjacencies(router config.ID) []adjacency {
	var all []adjacency
	for _, area := range t.Routes.AttachedAreas() {
		if _, reachable := t.Routes.Router(area.ID, router); !reachable {
			continue
		}
		g := t.Routes.Graph(area.ID)
		v, _ := g.Find(advert.RouterVertex(router))
		for _, e := range g.Edges(v) {
			link := Link{area.ID, e.Interface}
			switch {
			case !e.TwoWay:
			case e.Type == wire.Transit:
				for _, member := range g.Edges(e.To) {
					if member.TwoWay && member.To != v {
						all = append(all, adjacency{Link: link, neighbor: g.ID(member.To).Router, lan: true, far: ends(g, member.To, e.To)})
					}
				}
			case e.Type == wire.PointToPoint && t.Version == config.V3:
				all = append(all, adjacency{Link: link, neighbor: g.ID(e.To).Router, far: []uint32{e.NeighborInterface}})
			case e.Type == wire.PointToPoint:
				all = append(all, adjacency{Link: link, neighbor: g.ID(e.To).Router, far: ends(g, e.To, v)})
			}
		}
	}
	return all
}

// ends returns a router's interfaces towards a vertex.
func ends(g *spf.Graph, router, to spf.Vertex) []uint32 {
	var interfaces []uint32
	for _, e := range g.Edges(router) {
		if e.To == to {
			interfaces = append(interfaces, e.Interface)
		}
	}
	return interfaces
}

func (t Topology) loose(h config.ERO) (Step, error) {
	s := Step{Loose: true, Router: h.Router}
	if h.Address.IsValid() {
		host := hostprefix.Of(h.Address)
		if r, ok := t.Routes.Lookup(host); ok {
			s.Prefix, s.Router = host, 0
			if owners := t.Routes.Owners(host); r.Type == wire.IntraArea && len(owners) == 1 {
				s.Router = owners[0].Router
			}
			return s, nil
		}
		s.Router = t.owner(h.Address)
	}
	for _, area := range t.Routes.AttachedAreas() {
		if _, reachable := t.Routes.Router(area.ID, s.Router); reachable {
			return s, nil
		}
	}
	return s, errors.New("no reachable router has it")
}

// owner returns the router that has an IPv4 address on an OSPFv2 interface, or else as its ID.
func (t Topology) owner(a netip.Addr) config.ID {
	if !a.Is4() {
		return 0
	}
	id := config.IDFromAddr(a)
	for _, area := range t.Routes.AttachedAreas() {
		g := t.Routes.Graph(area.ID)
		for v := range g.Vertices() {
			_, reachable := g.Path(v)
			if t.Version == config.V2 && reachable && slices.ContainsFunc(g.Edges(v), func(e spf.Edge) bool { return e.Interface == uint32(id) }) {
				return g.ID(v).Router
			}
		}
	}
	return id
}
