package explicit

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// ERO resolves the explicit route of a binding, which has at least one hop.
// The first stop is the binding's own router.
//
// A hop names the router to go to, by one of its addresses or its router ID. A
// strict hop that names an interface, of that router or the one before, also pins the link.
func (r *Resolver) ERO(head *route.Router, hops []config.ERO) Route {
	name := func(i int, at config.ID) ([]target, error) {
		if !hops[i].Loose {
			return r.strictERO(head, at, hops[i])
		}
		t, err := r.looseERO(head, hops[i])
		if err == nil && t.Router == 0 && i < len(hops)-1 {
			err = errors.New("it is anycast or in another area, so only the last hop can name it")
		}
		return []target{t}, err
	}
	r.alternatives = 0
	return r.walk(Route{Stops: []Stop{{Router: head.ID, named: true}}, Hops: make([]state.PathHop, len(hops))}, name, head.ID, 0)
}

func (r *Resolver) strictERO(head *route.Router, from config.ID, h config.ERO) ([]target, error) {
	all := head.Adjacencies()
	if from != head.ID {
		all = nil
		for l := range r.linksFrom(from) {
			all = append(all, route.Adjacency{Link: l})
		}
	}
	for _, names := range r.readings(head, h) {
		t := target{Stop: Stop{Router: from, named: true}}
		for _, a := range all {
			if !names(a) {
				continue
			}
			if t.neighbor != 0 && t.neighbor != a.To {
				return nil, fmt.Errorf("it could be either %v or %v", t.neighbor, a.To)
			}
			t.neighbor, t.links.Interfaces = a.To, append(t.links.Interfaces, a.Interface)
		}
		if t.neighbor != 0 {
			return []target{t}, nil
		}
	}
	return nil, fmt.Errorf("%v has no adjacency to it", from)
}

// readings returns the ways in which a hop may name an adjacency, the most exact first.
func (r *Resolver) readings(head *route.Router, h config.ERO) []func(route.Adjacency) bool {
	hasFarEnd := func(a route.Adjacency, iface uint32) bool {
		return slices.Contains(r.Routes.Area(a.Area).FarEnds(a.Link), iface)
	}
	if !h.Address.IsValid() {
		return []func(route.Adjacency) bool{
			func(a route.Adjacency) bool {
				return a.To == h.Router && (h.InterfaceID == 0 || hasFarEnd(a, h.InterfaceID))
			},
			func(a route.Adjacency) bool { return a.From == h.Router && a.Interface == h.InterfaceID },
		}
	}
	host, subnet := hostprefix.Of(h.Address), r.match(head, h.Address)
	var id config.ID
	if h.Address.Is4() {
		id = config.IDFromAddr(h.Address)
	}
	numbered := r.Routes.Version == config.V2
	farEnd := func(a route.Adjacency) bool { return numbered && hasFarEnd(a, uint32(id)) }
	pointToPoint := func(a route.Adjacency) bool {
		return a.Type == wire.PointToPoint && (a.Local == nil || a.Local.Type == config.PointToPoint)
	}
	has := func(area, router config.ID, p netip.Prefix) bool {
		return r.Routes.Advertises(area, router, p, wire.IntraArea)
	}
	return []func(route.Adjacency) bool{
		func(a route.Adjacency) bool { return a.Local != nil && a.NextHop.Gateway == h.Address },
		func(a route.Adjacency) bool { return farEnd(a) && subnet.Contains(config.ID(a.Interface).Addr()) },
		// A far end whose subnet is known, and has no near end, is on a link that is down.
		func(a route.Adjacency) bool {
			return farEnd(a) && a.Local == nil && (subnet == host || !subnet.IsValid())
		},
		func(a route.Adjacency) bool {
			return numbered && pointToPoint(a) && a.Interface == uint32(id) && subnet != host
		},
		func(a route.Adjacency) bool {
			return a.Local != nil && pointToPoint(a) &&
				slices.ContainsFunc(a.Local.Prefixes, func(p netip.Prefix) bool { return p.Contains(h.Address) && !p.IsSingleIP() })
		},
		func(a route.Adjacency) bool { return a.To == id || has(a.Area, a.To, host) },
		// OSPFv3 advertises a link's prefix but not its addresses.
		func(a route.Adjacency) bool {
			return !numbered && pointToPoint(a) && a.Local == nil && has(a.Area, a.From, subnet) && has(a.Area, a.To, subnet)
		},
	}
}

// match returns the longest prefix with a route that holds an address.
func (r *Resolver) match(at *route.Router, a netip.Addr) netip.Prefix {
	for p := range route.Covering(hostprefix.Of(a)) {
		r.Dependencies.AddPrefix(p)
		if _, routed := at.Lookup(p); routed {
			return p
		}
	}
	return netip.Prefix{}
}

func (r *Resolver) looseERO(head *route.Router, h config.ERO) (target, error) {
	t := target{Stop: Stop{Loose: true, Router: h.Router, byHost: true}}
	if h.Address.IsValid() {
		host := hostprefix.Of(h.Address)
		r.Dependencies.AddPrefix(host)
		if owners := head.Owners(host); owners != nil {
			t.Host = host
			if owners[0].Type == wire.IntraArea && len(owners) == 1 {
				t.Router = owners[0].Router
			}
			return t, nil
		}
		if h.Address.Is4() {
			t.Router = slices.Concat(r.interfaceOwners(h.Address), []config.ID{config.IDFromAddr(h.Address)})[0]
		}
	}
	if !r.Reachable(t.Router) {
		return t, errors.New("no reachable router has it")
	}
	return t, nil
}

// interfaceOwners returns the reachable routers that have an address on an OSPFv2 link.
func (r *Resolver) interfaceOwners(a netip.Addr) (owners []config.ID) {
	for i := 0; i < len(r.Areas) && r.Routes.Version == config.V2; i++ {
		for _, router := range r.Routes.Area(r.Areas[i]).InterfaceOwners(a) {
			if r.Routes.Reachable(r.Areas[i], router) {
				owners = append(owners, router)
			}
		}
	}
	return owners
}
