package trace

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

func (n *network) isSID(a netip.Addr) bool {
	for _, r := range n.routers {
		if sid, _ := r.sidAt(a); sid != nil || n.srv6Binding(r, a) != nil {
			return true
		}
	}
	return false
}

// sidAt returns r's SID for an address, and what is left of the address once a
// compressed SID has been shifted out of it (RFC 9800 §4.1).
func (r *router) sidAt(a netip.Addr) (*state.SID, netip.Addr) {
	var longest *state.SID
	bits := func(s *state.SID) int {
		return int(s.Structure.Block) + int(s.Structure.Node) + int(s.Structure.Function)
	}
	for _, s := range r.sids {
		switch {
		case s.Type != state.SRv6End && s.Type != state.SRv6EndX:
		case s.Address == a:
			return s, netip.Addr{}
		case endpoint.HasNextCSID(s.Behavior) && netip.PrefixFrom(s.Address, bits(s)).Contains(a) && (longest == nil || bits(s) > bits(longest)):
			longest = s
		}
	}
	if longest == nil || bits(longest)%8 != 0 || longest.Structure.Block%8 != 0 {
		return nil, netip.Addr{}
	}
	var shifted [16]byte
	from, block := a.As16(), longest.Structure.Block/8
	copy(shifted[:block], from[:])
	copy(shifted[block:], from[bits(longest)/8:])
	return longest, netip.AddrFrom16(shifted)
}

// routeSegment acts on the active SRv6 segment.
func (n *network) routeSegment(r *router, p packet) decision {
	active := p.segments[0]
	if path := n.pathTo(active); path != nil {
		if d, ok := n.followPath(r, path.Path.ID, p); ok {
			return d
		}
	}
	rest := p
	rest.segments = p.segments[1:]
	if b := n.srv6Binding(r, active); b != nil {
		if r.id != n.RouterID {
			return end(LeftView, "only %v knows the segments of its binding %v: trace from there", r, active)
		}
		if len(b.NextHops) == 0 {
			return end(Broken, "the binding %v is not installed: %s", active, b.Reason)
		}
		return again(rest.encapsulated(b.NextHops[0].Segments...), "End.B6.Encaps with %v", b.NextHops[0].Segments)
	}
	if sid, shifted := r.sidAt(active); sid != nil {
		if shifted.IsValid() {
			rest = rest.encapsulated(shifted)
		}
		return n.endpoint(r, sid, rest)
	}

	found, match, ok := n.longest(r, hostprefix.Of(active), n.route)
	if d, ends := n.ends(r, hostprefix.Of(active), found, ok); ends {
		return d
	}
	if len(found.links) == 0 {
		return end(Broken, "%v has %v, but advertises no SID %v in it", r, match, active)
	}
	return send(found.links, p, fmt.Sprint("forward by ", match))
}

func (n *network) endpoint(r *router, sid *state.SID, rest packet) decision {
	switch {
	case sid.Type == state.SRv6EndX:
		links := r.linksOf(func(s *state.SID) bool { return s.Address == sid.Address })
		if links == nil {
			return end(Broken, "the link of End.X %v, to %v, is down", sid.Address, sid.Neighbor)
		}
		return send(links, rest, fmt.Sprint("End.X ", sid.Address))
	case endpoint.Decapsulates(sid.Behavior):
		return again(rest, "decapsulate at %v", sid.Address)
	case endpoint.IsEnd(sid.Behavior):
		return again(rest, "End %v", sid.Address)
	}
	return end(LeftView, "what %v does with %v (behaviour %d) is not advertised: trace from there", r, sid.Address, sid.Behavior)
}

func (n *network) srv6Binding(r *router, a netip.Addr) *state.Binding {
	for _, b := range n.bindings[r.id] {
		if b.Address == a {
			return b
		}
	}
	return nil
}

// endSID returns the first of r's SIDs with a wanted behaviour, or nil.
func (r *router) endSID(wanted func(uint16) bool) *state.SID {
	if i := slices.IndexFunc(r.sids, func(s *state.SID) bool { return s.Type == state.SRv6End && wanted(s.Behavior) }); i >= 0 {
		return r.sids[i]
	}
	return nil
}

func (p packet) encapsulated(segments ...netip.Addr) packet {
	p.segments = slices.Concat(segments, p.segments)
	return p
}

// linksOf returns the links of r's adjacency SIDs that match.
func (r *router) linksOf(match func(*state.SID) bool) []*link {
	var links []*link
	for _, l := range r.out {
		if slices.ContainsFunc(r.sids, func(s *state.SID) bool { return l.carries(s) && match(s) }) {
			links = append(links, l)
		}
	}
	return links
}
