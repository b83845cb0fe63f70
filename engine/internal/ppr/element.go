package ppr

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// place is what a topological element names: a router, and perhaps links out of it.
type place struct {
	router config.ID
	// host is the prefix that named the router, if one did.
	host netip.Prefix
	exit
}

// exit pins the links to a neighbour. Its zero value pins none.
type exit struct {
	neighbor config.ID
	// interfaces are the router's ends, as in its router-LSA. OSPFv3 does not
	// pair those of point-to-point links with prefixes, and then there is a subnet instead.
	interfaces []uint32
	subnet     netip.Prefix
}

// resolver reads elements in one area.
type resolver struct {
	*Layer
	area  config.ID
	graph *spf.Graph
}

// resolve returns what an element names. at is the router that the path has
// reached or, for the first element, the advertiser: labels are read as that router's.
func (r resolver) resolve(e *config.Element, at config.ID) (place, error) {
	switch e.Type {
	case config.IPv4NodeElement, config.IPv6NodeElement:
		return r.node(hostprefix.Of(e.Address))
	case config.PrefixSIDElement:
		return r.prefixSID(e, at)
	case config.AdjacencySIDElement:
		return r.adjacencySID(e, at)
	case config.SIDElement:
		if p, err := r.adjacencySID(e, at); err == nil {
			return p, nil
		}
		return r.prefixSID(e, at)
	case config.SRv6NodeElement, config.SRv6AdjacencyElement:
		return r.srv6SID(e)
	default:
		if r.env.Instance.Version == config.V2 {
			return r.numberedInterface(e)
		}
		return r.interfaceInSubnet(e, at)
	}
}

func (r resolver) reachable(router config.ID) bool {
	_, ok := r.Routes.Router(r.area, router)
	return ok
}

// only returns the one reachable router of some.
func (r resolver) only(routers []config.ID) (config.ID, error) {
	routers = slices.DeleteFunc(slices.Clone(routers), func(id config.ID) bool { return !r.reachable(id) })
	slices.Sort(routers)
	switch routers = slices.Compact(routers); len(routers) {
	case 0:
		return 0, fmt.Errorf("no reachable router of area %v has it", r.area)
	case 1:
		return routers[0], nil
	default:
		return 0, fmt.Errorf("both %v and %v have it", routers[0], routers[1])
	}
}

// node finds a router by a host prefix. A border router's may be in another
// area, and is then its summary at no cost. Failing both, it may be a router ID.
func (r resolver) node(host netip.Prefix) (place, error) {
	r.inputs.prefixes[host] = true
	var own, summarised []config.ID
	for o := range r.Routes.Offers(r.area, host) {
		if o.Type == wire.IntraArea && r.reachable(o.Router) {
			own = append(own, o.Router)
		} else if o.Type == wire.InterArea && o.Metric == 0 {
			summarised = append(summarised, o.Router)
		}
	}
	if own == nil {
		own = summarised
	}
	if own == nil && host.Addr().Is4() {
		own = []config.ID{config.IDFromAddr(host.Addr())}
	}
	router, err := r.only(own)
	return place{router: router, host: host}, err
}

func (r resolver) prefixSID(e *config.Element, at config.ID) (place, error) {
	index, inside := e.SID, true
	if e.IsLabel {
		index, inside = r.Segments.SRGB(at).Index(e.SID)
	}
	if !inside {
		return place{}, fmt.Errorf("it is outside the SRGB of %v", at)
	}
	r.inputs.indexes[index] = true
	prefix, ok := r.Segments.PrefixAt(index)
	if !ok {
		return place{}, errors.New("no prefix has that SID")
	}
	return r.node(prefix)
}

// pin adds a link to an exit.
func (x *exit) pin(neighbor config.ID, iface uint32) error {
	if x.neighbor != 0 && x.neighbor != neighbor {
		return fmt.Errorf("it leads to both %v and %v", x.neighbor, neighbor)
	}
	x.neighbor, x.interfaces = neighbor, append(x.interfaces, iface)
	return nil
}

func (r resolver) adjacencySID(e *config.Element, at config.ID) (place, error) {
	p := place{router: at}
	for _, s := range r.Segments.AdjacencySIDs(at) {
		if s.Area == r.area && s.SID == (wire.SID{Value: e.SID, IsLabel: e.IsLabel}) {
			if err := p.pin(s.Neighbor, s.Interface); err != nil {
				return p, err
			}
		}
	}
	if p.neighbor == 0 {
		return p, fmt.Errorf("%v has no such Adj-SID", at)
	}
	return p, nil
}

func (r resolver) srv6SID(e *config.Element) (p place, err error) {
	var owners []config.ID
	if layer := r.SRv6(); layer != nil {
		for _, s := range layer.Lookup(r.area, e.Address) {
			if (s.Neighbor != 0) != (e.Type == config.SRv6AdjacencyElement) || !r.reachable(s.Router) {
				continue
			}
			if owners = append(owners, s.Router); s.Neighbor != 0 {
				err = errors.Join(err, p.pin(s.Neighbor, s.Interface))
			}
		}
	}
	if err == nil {
		p.router, err = r.only(owners)
	}
	return p, err
}

// numberedInterface finds an OSPFv2 interface, whose address is in its router-LSA.
func (r resolver) numberedInterface(e *config.Element) (p place, err error) {
	address := uint32(config.IDFromAddr(e.Address))
	if p.router, err = r.only(r.interfaceOwners()[address]); err != nil {
		return p, err
	}
	for l := range r.Routes.Links(r.area, p.router) {
		if uint32(l.Interface) == address && (l.To == e.Neighbor || e.Neighbor == 0 && l.Type == config.PointToPoint) {
			if err := p.pin(l.To, address); err != nil {
				return p, err
			}
		}
	}
	if p.neighbor == 0 {
		return p, noNeighbor(p.router, e)
	}
	return p, nil
}

func noNeighbor(router config.ID, e *config.Element) error {
	if e.Neighbor != 0 {
		return fmt.Errorf("%v has no neighbour %v there", router, e.Neighbor)
	}
	return fmt.Errorf("%v has no point-to-point neighbour there", router)
}

func (r resolver) interfaceOwners() map[uint32][]config.ID {
	owners := r.inputs.interfaces[r.area]
	if owners == nil {
		owners = map[uint32][]config.ID{}
		for v := range r.graph.Vertices() {
			for _, e := range r.graph.Edges(v) {
				if e.Type == wire.PointToPoint || e.Type == wire.Transit {
					owners[e.Interface] = append(owners[e.Interface], r.graph.ID(v).Router)
				}
			}
		}
		r.inputs.interfaces[r.area] = owners
	}
	return owners
}

// interfaceInSubnet finds an OSPFv3 interface. A link's prefix is advertised but
// not who has which address, so it is taken to be the router that the path has reached.
func (r resolver) interfaceInSubnet(e *config.Element, at config.ID) (place, error) {
	subnet, vertices := r.subnetOf(e.Address)
	p := place{router: at}
	from, _ := r.graph.Find(advert.RouterVertex(at))
	onIt := slices.Contains(vertices, from)
	for _, v := range vertices {
		switch id := r.graph.ID(v); {
		case id.Network:
			edge, attached := r.graph.EdgeTo(from, v)
			if onIt = onIt || attached; attached && e.Neighbor != 0 {
				p.exit = exit{neighbor: e.Neighbor, interfaces: []uint32{edge.Interface}}
			}
		case v != from && (id.Router == e.Neighbor || e.Neighbor == 0 && len(vertices) == 2):
			p.exit = exit{neighbor: id.Router, subnet: subnet}
		}
	}
	switch {
	case !onIt:
		return p, fmt.Errorf("%v, the router before it, is on no link with that prefix", at)
	case p.neighbor == 0:
		return p, noNeighbor(at, e)
	}
	return p, nil
}

// subnetOf returns the longest prefix of a link that holds an address, and where it is attached.
func (r resolver) subnetOf(a netip.Addr) (subnet netip.Prefix, vertices []spf.Vertex) {
	for bits := a.BitLen() - 1; bits > 0 && vertices == nil; bits-- {
		subnet = netip.PrefixFrom(a, bits).Masked()
		r.inputs.prefixes[subnet] = true
		for o := range r.Routes.Offers(r.area, subnet) {
			if o.Type == wire.IntraArea && r.reachable(o.Router) && !slices.Contains(vertices, o.Vertex) {
				vertices = append(vertices, o.Vertex)
			}
		}
	}
	return subnet, vertices
}

func describe(e *config.Element) string {
	switch {
	case e.Address.IsValid():
		return e.Address.String()
	case e.IsLabel:
		return fmt.Sprint("label ", e.SID)
	default:
		return fmt.Sprint("index ", e.SID)
	}
}
