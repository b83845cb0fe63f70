package trace

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// pathInUse returns an advertisement of an ID that is up or, failing that, any.
func (n *network) pathInUse(id config.PathID) *state.Path {
	all := n.paths[id]
	if len(all) == 0 {
		return nil
	}
	return all[max(0, slices.IndexFunc(all, func(p *state.Path) bool { return p.State == state.PathUp }))]
}

// pathTo returns the path with the longest PPR-ID that covers an address.
func (n *network) pathTo(a netip.Addr) *state.Path {
	for bits := a.BitLen(); bits >= 0 && len(n.paths) > 0; bits-- {
		prefix := netip.PrefixFrom(a, bits).Masked()
		for _, plane := range []config.DataPlane{config.NativeIPv4, config.NativeIPv6, config.SRv6} {
			if p := n.pathInUse(config.PathID{DataPlane: plane, Prefix: prefix}); p != nil && n.offers[prefix] == nil {
				return p
			}
		}
	}
	return nil
}

// pathNamed takes a name without its owner where that leaves no doubt.
func (n *network) pathNamed(name string) (*state.Path, error) {
	matches := map[config.Name]*state.Path{}
	for _, advertisements := range n.paths {
		for _, p := range advertisements {
			if p.Path.Name.String() == name {
				return p, nil
			} else if p.Path.Name.Name == name {
				matches[p.Path.Name] = p
			}
		}
	}
	if len(matches) > 1 {
		return nil, errorf(ErrInvalid, "%d owners have a path %.64q: give OWNER/NAME", len(matches), name)
	}
	for _, p := range matches {
		return p, nil
	}
	return nil, errorf(ErrNotFound, "this router advertises no preferred path %.64q", name)
}

// onto addresses a packet to a PPR-ID, as r would receive it.
func onto(r *router, id config.PathID, p packet) (packet, error) {
	switch id.DataPlane {
	case config.MPLS:
		outer, err := labelled(r, id.Index)
		return p.pushed(outer.labels...), err
	case config.SRv6:
		return p.encapsulated(id.Prefix.Addr()), nil
	}
	return packet{destination: hostprefix.Of(id.Prefix.Addr())}, nil
}

// stop is a router on a path.
type stop struct {
	router *router
	// loose says that it need not be adjacent to the stop before it.
	loose bool
	// pinned are the links to leave by, if an element names them.
	pinned []*link
}

// stops returns the routers of a path that is up, or nil if the view lacks one.
func (n *network) stops(p *state.Path) []stop {
	var stops []stop
	arrive := func(id ident.ID, loose bool) *stop {
		if len(stops) == 0 || stops[len(stops)-1].router != n.routers[id] {
			stops = append(stops, stop{router: n.routers[id], loose: loose})
		}
		return &stops[len(stops)-1]
	}
	for i, hop := range p.Hops {
		e := p.Path.Elements[i]
		if e.Type == config.ServiceElement {
			continue
		}
		s := arrive(hop.Router, e.Loose)
		if hop.Neighbor != 0 && s.router != nil {
			s.pinned = n.pinned(s.router, e, hop.Neighbor)
			arrive(hop.Neighbor, false)
		}
	}
	if slices.ContainsFunc(stops, func(s stop) bool { return s.router == nil }) {
		return nil
	}
	return stops
}

// pinned returns the links that an element names. OSPFv3 does not say which
// interface has an address, and then these are all that lead to the neighbour.
func (n *network) pinned(r *router, e config.Element, neighbor ident.ID) []*link {
	links := r.linksOf(func(s *state.SID) bool {
		return s.Neighbor == neighbor && (e.IsLabel && s.Label == e.SID || e.Address.IsValid() && s.Address == e.Address)
	})
	for _, l := range r.out {
		if l.To == neighbor && l.Interface.Addr() == e.Address {
			links = append(links, l)
		}
	}
	if links == nil {
		return direct(r, n.routers[neighbor])
	}
	return links
}

// followPath acts on a packet whose outermost part is a PPR-ID. A router that
// has no entry for an address goes by its ordinary routes, and then ok is false.
func (n *network) followPath(r *router, id config.PathID, p packet) (_ decision, ok bool) {
	var last *state.Path
	for _, path := range n.paths[id] {
		if path.State != state.PathUp {
			continue
		}
		stops := n.stops(path)
		// A border router is the last stop of one area's part, and goes on by the next area's.
		switch i := slices.IndexFunc(stops, func(s stop) bool { return s.router == r }); {
		case i < 0:
		case i == len(stops)-1:
			last = path
		default:
			return n.towards(stops[i], stops[i+1], id, p), true
		}
	}
	switch path := n.pathInUse(id); {
	case last != nil:
		return n.leavePath(r, last, p), true
	case path.State != state.PathUp:
		return end(Broken, "the preferred path is down: %s", path.Reason), true
	case id.DataPlane == config.MPLS:
		return end(Broken, "%v is not on the preferred path, so it has no entry for label %d", r, p.labels[0]), true
	}
	return decision{}, false
}

func (n *network) leavePath(r *router, path *state.Path, p packet) decision {
	if found, _, ok := n.longest(r, path.Path.Prefix, n.route); ok && found.unseen {
		return end(LeftView, "the preferred path goes on in an area of border router %v that this router is not in: trace from there", r)
	}
	switch path.Path.ID.DataPlane {
	case config.MPLS:
		return again(p.popped(), "pop %d at the path's tail", p.labels[0])
	case config.SRv6:
		p.segments = p.segments[1:]
		return again(p, "decapsulate at the path's tail")
	}
	return end(Delivered, "the path's tail")
}

func (n *network) towards(here, next stop, id config.PathID, p packet) decision {
	operation := "forward on the preferred path"
	if id.DataPlane == config.MPLS {
		label, ok := next.router.SRGB.Label(id.Index)
		if !ok {
			return end(Broken, "index %d is outside the SRGB of %v", id.Index, next.router)
		}
		operation, p = fmt.Sprintf("swap %d to %d", p.labels[0], label), p.popped().pushed(label)
	}
	links := here.pinned
	if links == nil && !next.loose {
		links = direct(here.router, next.router)
	}
	if links != nil {
		return send(links, p, operation)
	}
	if !next.loose {
		return end(Broken, "%v has no link to %v, the path's next strict hop", here.router, next.router)
	}

	sid := n.nodeSID(next.router)
	carried := sid != nil && len(here.router.SRGB) > 0 && len(next.router.SRGB) > 0 && n.carries(here.router, sid) == nil
	switch decapsulating := next.router.endSID(endpoint.DecapsulatesIPv6); {
	case id.DataPlane == config.NativeIPv4 && !carried:
		return leavesOverSRv6(fmt.Sprint("an SRv6 SID of ", next.router))
	case decapsulating != nil && (id.DataPlane == config.SRv6 || id.DataPlane == config.NativeIPv6 && !carried):
		return again(p.encapsulated(decapsulating.Address), "encapsulate to %v for the loose hop to %v", decapsulating.Address, next.router)
	case sid == nil:
		return end(Broken, "%v, the path's next loose hop, has no SID to tunnel to", next.router)
	}
	d := n.towardsSID(here.router, sid, p, "")
	for i := range d.moves {
		d.moves[i].operation = then(operation, d.moves[i].operation)
	}
	return d
}

// leavesOverSRv6 ends a trace of IPv4, whose instance knows nothing of SRv6.
func leavesOverSRv6(to string) decision {
	return end(LeftView, "the packet is encapsulated to %s, and goes on by IPv6 routes: trace that address", to)
}
