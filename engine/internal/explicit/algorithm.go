package explicit

import (
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// In returns the network in an algorithm, with that algorithm's links, trees and SIDs. It fails if the router does not take part.
func (n Network) In(algorithm uint8) (Network, bool) {
	mpls := n.MPLS.In(algorithm)
	if mpls == nil || mpls == n.MPLS {
		return n, mpls != nil
	}
	in := Network{Routes: mpls.Routes, MPLS: mpls}
	if n.SRv6 != nil && n.SRv6.Routes == n.Routes {
		in.SRv6 = n.SRv6.Snapshot(in.Routes)
	}
	return in, true
}

// SegmentTo returns the one segment that takes a packet of some family from a router to an address,
// in the network's algorithm. That is a Prefix-SID or else, with a valid Addr, an SRv6 SID that decapsulates.
// It is that of the address's own prefix or locator if there is one, and otherwise that of the router that has the prefix.
func (n Network) SegmentTo(from *route.Router, to netip.Addr, inner config.Family) (segment.PrefixSID, netip.Addr, error) {
	algorithm := n.Routes.Algorithm.Number
	p, _, routed := from.Match(to)
	// A shorter prefix does not stand in for one that the algorithm cannot reach.
	for longer := range route.Covering(hostprefix.Of(to)) {
		if routed && longer == p {
			break
		}
		routed = routed && len(n.Routes.Topology.Advertisements(longer)) == 0
	}
	if !routed {
		return segment.PrefixSID{}, netip.Addr{}, fmt.Errorf("algorithm %d has no route to %v", algorithm, to)
	}
	if sid, found := n.MPLS.SIDOf(p, algorithm); found {
		return sid, netip.Addr{}, nil
	}
	owner := from.Owners(p)[0]
	if n.SRv6 != nil {
		if sid, found := n.SRv6.DecapsulationIn(p, inner); found {
			return segment.PrefixSID{}, sid, nil
		}
	}
	if sid, found := n.MPLS.NodeSID(owner.Router, algorithm); found && owner.Type != wire.InterArea {
		return sid, netip.Addr{}, nil
	}
	if n.SRv6 != nil && owner.Type != wire.InterArea {
		if sid, found := n.SRv6.Decapsulation(owner.Router, inner); found {
			return segment.PrefixSID{}, sid, nil
		}
	}
	return segment.PrefixSID{}, netip.Addr{}, fmt.Errorf("%v has no SID in algorithm %d", p, algorithm)
}
