package explicit

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Elements resolves the elements of a preferred path (PPR §2.4), in a resolver of one area.
// A label is read as that of the router that the path has reached, or at first as the advertiser's.
func (r *Resolver) Elements(advertiser config.ID, elements []config.Element) Route {
	name := func(i int, at config.ID) ([]target, error) {
		targets, err := r.element(&elements[i], at, i == 0 || elements[i].Loose)
		for n := range targets {
			targets[n].Loose = elements[i].Loose
		}
		return targets, err
	}
	r.alternatives = 0
	return r.walk(Route{Stops: make([]Stop, 0, len(elements)), Hops: make([]state.PathHop, len(elements))}, name, advertiser, 0)
}

// element returns what an element may name. If anywhere is false, a link must be one of at's.
func (r *Resolver) element(e *config.Element, at config.ID, anywhere bool) ([]target, error) {
	switch e.Type {
	case config.ServiceElement:
		return nil, nil
	case config.IPv4NodeElement, config.IPv6NodeElement:
		return r.node(hostprefix.Of(e.Address))
	case config.PrefixSIDElement:
		return r.prefixSID(e, at)
	case config.AdjacencySIDElement:
		return r.adjacencySID(e, at)
	case config.SIDElement:
		if targets, err := r.adjacencySID(e, at); err == nil {
			return targets, nil
		}
		return r.prefixSID(e, at)
	case config.SRv6NodeElement, config.SRv6AdjacencyElement:
		return r.srv6SID(e)
	default:
		if r.Routes.Version == config.V2 {
			return r.numberedInterface(e)
		}
		return r.interfaceInSubnet(e, at, anywhere)
	}
}

func (r *Resolver) area() config.ID { return r.Areas[0] }

// only returns the one reachable router of some.
func (r *Resolver) only(routers []config.ID) (config.ID, error) {
	routers = slices.DeleteFunc(routers, func(id config.ID) bool { return !r.Reachable(id) })
	slices.Sort(routers)
	routers = slices.Compact(routers)
	switch len(routers) {
	case 0:
		return 0, fmt.Errorf("no reachable router of area %v has it", r.area())
	case 1:
		return routers[0], nil
	default:
		return 0, fmt.Errorf("both %v and %v have it", routers[0], routers[1])
	}
}

// advertisers returns the reachable routers that have a prefix in the area.
func (r *Resolver) advertisers(p netip.Prefix) (routers []config.ID, vertices []topology.Vertex) {
	r.Dependencies.AddPrefix(p)
	for o := range r.Routes.AdvertisementsIn(r.area(), p) {
		if o.Type == wire.IntraArea && r.Reachable(o.Router) {
			routers, vertices = append(routers, o.Router), append(vertices, o.Vertex)
		}
	}
	slices.Sort(vertices)
	return routers, slices.Compact(vertices)
}

// node finds a router by a host prefix. An ABR's may be in another area, and
// is then its summary at no cost. Failing both, it may be a router ID.
func (r *Resolver) node(host netip.Prefix) ([]target, error) {
	routers, _ := r.advertisers(host)
	if routers == nil {
		for o := range r.Routes.AdvertisementsIn(r.area(), host) {
			if o.Type == wire.InterArea && o.Metric == 0 {
				routers = append(routers, o.Router)
			}
		}
	}
	if routers == nil && host.Addr().Is4() {
		routers = []config.ID{config.IDFromAddr(host.Addr())}
	}
	router, err := r.only(routers)
	return []target{{Stop: Stop{Router: router, Host: host}}}, err
}

func (r *Resolver) prefixSID(e *config.Element, at config.ID) ([]target, error) {
	index, inside := e.SID, true
	if e.IsLabel {
		index, inside = r.MPLS.SRGB(at).Index(e.SID)
	}
	if !inside {
		return nil, fmt.Errorf("it is outside the SRGB of %v", at)
	}
	r.Dependencies.addIndex(index)
	sid, ok := r.MPLS.SIDAt(index)
	if !ok {
		return nil, errors.New("no prefix has that SID")
	}
	return r.node(sid.Prefix)
}

// addLink adds a link to the target that has its neighbour. A SID that several neighbours share has a target for each.
func addLink(targets []target, router, neighbor config.ID, iface uint32) []target {
	i, found := slices.BinarySearchFunc(targets, neighbor, func(t target, id config.ID) int { return cmp.Compare(t.neighbor, id) })
	if !found {
		targets = slices.Insert(targets, i, target{Stop: Stop{Router: router}, neighbor: neighbor})
	}
	targets[i].links.Interfaces = append(targets[i].links.Interfaces, iface)
	return targets
}

func (r *Resolver) adjacencySID(e *config.Element, at config.ID) (targets []target, err error) {
	for s := range r.MPLS.AdjSIDs(at, topology.AdjSID{Area: r.area()}) {
		if s.Area == r.area() && s.Neighbor != 0 && s.SID == (wire.SID{Value: e.SID, IsLabel: e.IsLabel}) {
			targets = addLink(targets, at, s.Neighbor, s.Interface)
		}
	}
	if targets == nil {
		return nil, fmt.Errorf("%v has no such Adj-SID", at)
	}
	return targets, nil
}

func (r *Resolver) srv6SID(e *config.Element) (targets []target, err error) {
	var owners []config.ID
	if r.SRv6 != nil {
		for s := range r.SRv6.Within(hostprefix.Of(e.Address)) {
			if s.Area != r.area() || (s.Neighbor != 0) != (e.Type == config.SRv6AdjacencyElement) {
				continue
			}
			owners = append(owners, s.Router)
			if s.Neighbor != 0 {
				targets = addLink(targets, s.Router, s.Neighbor, s.Interface)
			}
		}
	}
	router, err := r.only(owners)
	if targets == nil {
		targets = []target{{Stop: Stop{Router: router}}}
	}
	return targets, err
}

// numberedInterface finds an OSPFv2 interface, whose address is in its router-LSA.
func (r *Resolver) numberedInterface(e *config.Element) (targets []target, err error) {
	router, err := r.only(r.interfaceOwners(e.Address))
	if err != nil {
		return nil, err
	}
	for l := range r.linksFrom(router) {
		if config.ID(l.Interface).Addr() == e.Address && (l.To == e.Neighbor || e.Neighbor == 0 && l.Type == wire.PointToPoint) {
			targets = addLink(targets, router, l.To, l.Interface)
		}
	}
	if targets == nil {
		return nil, noNeighbor(router, e)
	}
	return targets, nil
}

func noNeighbor(router config.ID, e *config.Element) error {
	if e.Neighbor != 0 {
		return fmt.Errorf("%v has no neighbour %v there", router, e.Neighbor)
	}
	return fmt.Errorf("%v has no point-to-point neighbour there", router)
}

// interfaceInSubnet finds an OSPFv3 interface. A link's prefix is advertised, but seldom who has which
// address. So it is at's if at is on the link. Otherwise the elements after it may tell whose it is.
func (r *Resolver) interfaceInSubnet(e *config.Element, at config.ID, anywhere bool) (targets []target, err error) {
	graph := r.Routes.Area(r.area())
	subnet, vertices := r.subnetOf(e.Address)
	var onLink []config.ID
	for _, v := range vertices {
		if n := graph.Node(v); !n.ID.Network {
			onLink = append(onLink, n.ID.Router)
			continue
		}
		for _, member := range graph.Node(v).Edges {
			onLink = append(onLink, graph.Node(member.To).ID.Router)
		}
	}
	slices.Sort(onLink)
	candidates, _ := r.advertisers(hostprefix.Of(e.Address))
	switch {
	case len(candidates) == 1 && (anywhere || candidates[0] == at): // its router advertises the address itself
	case slices.Contains(onLink, at):
		candidates = []config.ID{at}
	case anywhere && onLink != nil:
		candidates = slices.Compact(slices.Clone(onLink))
	default:
		return nil, fmt.Errorf("%v, the router before it, is on no link with that prefix", at)
	}
	for _, router := range candidates[:min(len(candidates), maxAlternatives)] {
		for l := range r.linksFrom(router) {
			t := target{Stop: Stop{Router: router}, neighbor: l.To, links: Links{Subnet: subnet}}
			if l.Type == wire.Transit {
				t.links = Links{Interfaces: []uint32{l.Interface}}
			}
			if slices.Contains(vertices, l.Far) && (l.To == e.Neighbor || e.Neighbor == 0 && l.Type == wire.PointToPoint && len(vertices) == 2) {
				targets = append(targets, t)
				break
			}
		}
	}
	if targets == nil {
		return nil, noNeighbor(candidates[0], e)
	}
	return targets, nil
}

// subnetOf returns the longest prefix of a link that holds an address, and where it is attached.
func (r *Resolver) subnetOf(a netip.Addr) (netip.Prefix, []topology.Vertex) {
	for subnet := range route.Covering(netip.PrefixFrom(a, a.BitLen()-1)) {
		if _, vertices := r.advertisers(subnet); vertices != nil {
			return subnet, vertices
		}
	}
	return netip.Prefix{}, nil
}
