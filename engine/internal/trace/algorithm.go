package trace

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/query"
)

// in returns the walk and one of its routers in an algorithm. They are unchanged if this router does not take part.
func (w *walk) in(algorithm uint8, r *route.Router) (*walk, *route.Router) {
	n, runs := w.In(algorithm)
	if !runs || n.Routes == w.Routes {
		return w, r
	}
	instance, flexible := *w.Instance, *w
	instance.Network, flexible.Instance = n, &instance
	return &flexible, n.Routes.Router(r.ID)
}

// algorithmPacket returns what a router would send to a destination that is steered onto a flexible algorithm.
func (w *walk) algorithmPacket(first config.ID, t query.Target) (packet, error) {
	if !t.Destination.IsValid() {
		return packet{}, errorf(query.ErrInvalid, "only a destination takes an algorithm: a SID has its own")
	}
	n, runs := w.In(t.Algorithm)
	if !runs {
		return packet{}, errorf(query.ErrNotFound, "this router does not take part in algorithm %d", t.Algorithm)
	}
	sid, address, err := n.SegmentTo(n.Routes.Router(first), t.Destination.Addr(), n.Routes.Family)
	if address.IsValid() {
		return packet{segments: []netip.Addr{address}}, nil
	}
	var label uint32
	if err == nil {
		label, err = n.MPLS.Label(first, sid.Index)
	}
	if err != nil {
		return packet{}, kindError{err, query.ErrNotFound}
	}
	return packet{labels: []uint32{label}, destination: t.Destination}, nil
}
