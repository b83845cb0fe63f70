package explicit

import (
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// HostPrefixes returns a function that gives a router's host prefixes that no other router has, its router ID first.
func (n Network) HostPrefixes() func(config.ID) []netip.Prefix {
	index := sync.OnceValue(func() map[config.ID][]netip.Prefix {
		hosts := map[config.ID][]netip.Prefix{}
		for id := range n.Routes.PrefixCount() {
			p := n.Routes.Prefix(id)
			if owner, ok := soleOwner(p); ok && p.IsSingleIP() {
				hosts[owner] = append(hosts[owner], p.Prefix)
			}
		}
		return hosts
	})
	return func(router config.ID) []netip.Prefix {
		hosts := slices.SortedFunc(slices.Values(index()[router]), netip.Prefix.Compare)
		if i := slices.Index(hosts, hostprefix.Of(router.Addr())); i > 0 {
			hosts[0], hosts[i] = hosts[i], hosts[0]
		}
		return hosts
	}
}

func soleOwner(p *topology.Prefix) (owner config.ID, ok bool) {
	for _, o := range p.Advertisements() {
		if o.Type != wire.IntraArea {
			continue
		}
		if ok && o.Router != owner {
			return 0, false
		}
		owner, ok = o.Router, true
	}
	return owner, ok
}

// LinksBetween returns both directions of the links between two routers, or only of the one at an interface of the first.
// The database does not pair the ends of parallel OSPFv2 links, so of those back it leaves out only what is in another subnet.
func (n Network) LinksBetween(from, to config.ID, iface uint32) (links []topology.Link) {
	for _, area := range n.Routes.Self.AreaIDs() {
		graph := n.Routes.Area(area)
		for l := range graph.Links(from) {
			if l.To != to || iface != 0 && l.Interface != iface {
				continue
			}
			far := graph.FarEnds(l)
			if paired := slices.IndexFunc(far, func(end uint32) bool { return n.sameSubnet(l.Interface, end) }); paired >= 0 {
				far = far[paired : paired+1]
			}
			links = append(links, l)
			for back := range graph.Links(to) {
				if back.To == from && slices.Contains(far, back.Interface) {
					links = append(links, back)
				}
			}
		}
	}
	return links
}

// sameSubnet reports whether two OSPFv2 interfaces are in the longest subnet that is advertised for the first.
func (n Network) sameSubnet(a, b uint32) bool {
	for subnet := range route.Covering(netip.PrefixFrom(config.ID(a).Addr(), 31)) {
		if n.Routes.Version == config.V2 && len(n.Routes.Advertisements(subnet)) > 0 {
			return subnet.Contains(config.ID(b).Addr())
		}
	}
	return false
}

// PreferredPath returns a strict path over some links. It names each router, and each link that
// has a parallel one which must not be taken instead. The path has neither name nor ID.
func (n Network) PreferredPath(links []topology.Link, usable func(topology.Link) bool, hosts func(config.ID) []netip.Prefix) (*config.Path, error) {
	p, visited := &config.Path{AnyID: true}, map[config.ID]bool{}
	visit := func(router config.ID) error {
		own := hosts(router)
		switch {
		case visited[router]:
			return fmt.Errorf("it visits %v twice", router)
		case len(own) == 0:
			return fmt.Errorf("%v advertises no host address to name it by", router)
		}
		e := config.Element{Type: config.IPv6NodeElement, Address: own[0].Addr()}
		if n.Routes.Family == config.IPv4 {
			e.Type = config.IPv4NodeElement
		}
		visited[router], p.Prefix, p.Elements = true, own[0], append(p.Elements, e)
		return nil
	}
	if err := visit(links[0].From); err != nil {
		return nil, err
	}
	for _, l := range links {
		if l.Area != links[0].Area {
			return nil, fmt.Errorf("it changes area at %v, and each area needs a path of its own", l.From)
		}
		parallel := slices.Collect(n.Routes.Area(l.Area).Links(l.From))
		if slices.ContainsFunc(parallel, func(o topology.Link) bool { return o.To == l.To && o.Metric <= l.Metric && !usable(o) }) {
			e, ok := n.linkElement(l)
			if !ok {
				return nil, fmt.Errorf("the link from %v to %v has neither an address nor a SID to name it by", l.From, l.To)
			}
			p.Elements = append(p.Elements, e)
		}
		if err := visit(l.To); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (n Network) linkElement(l topology.Link) (config.Element, bool) {
	// An unnumbered interface has its index there, which is in 0.0.0.0/8.
	if address := config.ID(l.Interface).Addr(); n.Routes.Version == config.V2 && address.As4()[0] != 0 {
		if l.Type == wire.Transit {
			return config.Element{Type: config.IPv4LANElement, Address: address, Neighbor: l.To}, true
		}
		return config.Element{Type: config.IPv4PointToPointElement, Address: address}, true
	}
	if label, err := n.MPLS.AdjSID(l); err == nil {
		return config.Element{Type: config.AdjacencySIDElement, SID: label, IsLabel: true}, true
	}
	if n.Routes.Family != config.IPv6 {
		return config.Element{}, false
	}
	sid, ok := n.SRv6.EndX(l)
	return config.Element{Type: config.SRv6AdjacencyElement, Address: sid}, ok
}
