package route

import (
	"math"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// VirtualPaths returns how each working virtual link crosses its transit area (RFC 2328 §15).
func (t *Table) VirtualPaths() []local.VirtualPath {
	var paths []local.VirtualPath
	for _, a := range t.areas {
		for _, link := range a.config.VirtualLinks {
			path := t.PathTo(a.ID, link.Neighbor)
			if path.Via == nil || path.Cost > math.MaxUint16 {
				continue
			}
			p := local.VirtualPath{
				TransitArea: a.ID, Neighbor: link.Neighbor, Cost: uint16(path.Cost),
				Local: t.localAddress(a, path.Via), Remote: t.remoteAddress(a, link.Neighbor),
			}
			if p.Local.IsValid() && p.Remote.IsValid() {
				paths = append(paths, p)
			}
		}
	}
	return paths
}

func (t *Table) localAddress(a *area, via *Via) netip.Addr {
	if t.net.Version == config.V3 {
		return t.hostAddress(a, t.ID)
	}
	for _, i := range t.own.interfaces {
		if i.Index == via.Hops[0].Link && len(i.Prefixes) > 0 {
			return i.Prefixes[0].Addr()
		}
	}
	return netip.Addr{}
}

// remoteAddress returns the far end of a virtual link: in OSPFv2, its interface
// on the shortest path back to this router (§16.1 (4)).
func (t *Table) remoteAddress(a *area, router config.ID) netip.Addr {
	if t.net.Version == config.V3 {
		return t.hostAddress(a, router)
	}
	var address netip.Addr
	var least uint32
	v, _ := a.Router(router)
	for _, e := range a.Node(v).Edges {
		const maxIfIndex = 1<<24 - 1 // what an unnumbered link has in place of an address
		parent := t.path(a, e.To)
		cost := parent.Cost + uint32(e.Metric)
		if parent.Reachable() && e.TwoWay && e.Interface > maxIfIndex && (!address.IsValid() || cost < least) {
			address, least = config.ID(e.Interface).Addr(), cost
		}
	}
	return address
}

// hostAddress returns the lowest prefix with the LA bit that a router advertises
// in an area (RFC 5340 §4.8.1).
func (t *Table) hostAddress(a *area, router config.ID) netip.Addr {
	var address netip.Addr
	for id := range t.net.PrefixCount() {
		p := t.net.Prefix(id)
		for _, o := range p.Advertisements() {
			if o.Router == router && o.In(a.ID) && o.Type == wire.IntraArea && o.Options&wire.PrefixLA != 0 &&
				(!address.IsValid() || p.Addr().Less(address)) {
				address = p.Addr()
			}
		}
	}
	return address
}
