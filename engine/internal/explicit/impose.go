package explicit

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Stack returns a label for each stop, as read by the router before it.
func (r *Resolver) Stack(from config.ID, stops []Stop) ([]uint32, error) {
	stack := make([]uint32, len(stops))
	for i, to := range stops {
		label, err := r.label(from, to)
		if err != nil {
			return nil, StopError{i, err}
		}
		stack[i], from = label, to.Router
	}
	return stack, nil
}

// ImposeLabels returns the next hops with which this router sends a packet along a stack.
// It acts on the first label itself, which is one of its Adj-SIDs or a Prefix-SID in its SRGB.
func (r *Resolver) ImposeLabels(stack []uint32) ([]fib.NextHop, error) {
	first, err := r.ownLabel(stack[0])
	if err != nil {
		return nil, StopError{0, err}
	}
	return r.push(r.Routes.Self, first, stack[1:])
}

func (r *Resolver) ownLabel(label uint32) (hops []fib.NextHop, err error) {
	self := r.Routes.Self
	if index, inside := r.MPLS.SRGB(self.ID).Index(label); inside {
		r.Dependencies.addIndex(index)
		if sid, ok := r.MPLS.SIDAt(index); ok {
			r.Dependencies.AddPrefix(sid.Prefix)
			return r.MPLS.Toward(self, sid)
		}
	}
	adjacencies := self.Adjacencies()
	for s := range r.MPLS.AdjSIDs(self.ID, topology.AdjSID{}) {
		for _, a := range adjacencies {
			if s.SID == (wire.SID{Value: label, IsLabel: true}) && s.Area == a.Area && s.Neighbor == a.To && s.Interface == a.Interface {
				hops = append(hops, a.NextHop)
			}
		}
	}
	if hops == nil {
		return nil, fmt.Errorf("label %d is neither a Prefix-SID nor an Adj-SID of a link of this router that is up", label)
	}
	return hops, nil
}

// ImposeSegments returns the SRv6 list with which this router sends a packet along another, and the route to its first SID.
//
// Linux routes what it has encapsulated by the first SID, which cannot be its own. So one of
// the router's End.X SIDs gives way to the neighbour's End, if the route to that takes only the same link.
func (r *Resolver) ImposeSegments(list []netip.Addr) ([]netip.Addr, netip.Prefix, error) {
	self := r.Routes.Self
	if most := r.SRv6.MSD(self.ID, wire.MSDHEncaps); len(list) > max(most, 1) {
		return nil, netip.Prefix{}, MSDError{len(list), "segments", self.ID, most}
	}
	adjacencies, first := self.Adjacencies(), list[0]
	own := slices.IndexFunc(adjacencies, func(a route.Adjacency) bool {
		sid, _ := r.SRv6.EndX(a.Link)
		return sid == first
	})
	if own >= 0 {
		end, ok := r.SRv6.End(adjacencies[own].To)
		if !ok {
			return nil, netip.Prefix{}, StopError{0, fmt.Errorf("%v has no End SID", adjacencies[own].To)}
		}
		first = end
	}
	prefix := r.match(self, first)
	found, _ := self.Lookup(prefix)
	var err error
	switch {
	case slices.ContainsFunc(r.SRv6.Locators(self.ID), func(p netip.Prefix) bool { return p.Contains(first) }):
		err = errors.New("it is a SID of this router, and Linux cannot encapsulate with one")
	case found.Via == nil || prefix.Bits() == 0:
		err = fmt.Errorf("there is no route to %v", first)
	case own >= 0 && !takesOnly(found.Via, adjacencies[own].Link):
		err = fmt.Errorf("the shortest way to %v is not that link alone, and Linux routes an SRv6 packet by its first SID", adjacencies[own].To)
	}
	if err != nil {
		return nil, prefix, StopError{0, err}
	}
	return slices.Concat([]netip.Addr{first}, list[1:]), prefix, nil
}

func takesOnly(via *route.Via, l topology.Link) bool {
	return !slices.ContainsFunc(via.Hops, func(h route.NextHop) bool { return h.Router != l.To || h.Interface != l.Interface })
}
