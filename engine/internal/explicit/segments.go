package explicit

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// StopError is a fault of the way to one stop.
type StopError struct {
	// Stop is its position among those given.
	Stop int
	error
}

func (e StopError) Unwrap() error { return e.error }

// MSDError says that a list is too deep for a router.
type MSDError struct {
	depth  int
	unit   string
	router config.ID
	msd    int
}

func (e MSDError) Error() string {
	return fmt.Sprintf("it needs %d %s, and the MSD of %v is %d", e.depth, e.unit, e.router, e.msd)
}

// Labels returns the next hops with which a router sends a packet through some stops: an Adj-SID
// for each strict one and a Prefix-SID for each loose one, over any inner labels.
func (r *Resolver) Labels(at *route.Router, stops []Stop, inner ...uint32) ([]fib.NextHop, error) {
	first, err := r.firstHops(at, stops[0])
	if err != nil {
		return nil, StopError{0, err}
	}
	stack, err := r.Stack(stops[0].Router, stops[1:])
	if fault, ok := errors.AsType[StopError](err); ok {
		return nil, StopError{fault.Stop + 1, fault.error}
	}
	return r.push(at, first, slices.Concat(stack, inner))
}

// push adds a stack under the labels of some first hops, and leaves out those whose MSD it would exceed.
func (r *Resolver) push(at *route.Router, first []fib.NextHop, stack []uint32) (usable []fib.NextHop, err error) {
	for _, h := range first {
		h.Labels = slices.Concat(h.Labels, stack)
		if msd := r.MPLS.MSD(at.LinkOf(h)); len(h.Labels) > msd {
			err = MSDError{len(h.Labels), "labels", at.ID, msd}
		} else {
			usable = append(usable, h)
		}
	}
	if usable == nil {
		return nil, err
	}
	return usable, nil
}

func (r *Resolver) firstHops(at *route.Router, to Stop) ([]fib.NextHop, error) {
	if !to.Loose {
		return r.StrictHops(at, to)
	}
	sid, err := r.looseSID(to)
	if err != nil {
		return nil, err
	}
	return r.MPLS.Toward(at, sid)
}

// StrictHops returns a router's direct links to the next stop, even where going round would be
// cheaper. Links that a hop names share the load whatever they cost; of others, the cheapest do.
func (r *Resolver) StrictHops(at *route.Router, to Stop) (hops []fib.NextHop, err error) {
	var least topology.Metric
	for _, a := range at.Adjacencies() {
		inSubnet := !to.Over.Subnet.IsValid() || a.Local == nil ||
			slices.ContainsFunc(a.Local.Prefixes, func(p netip.Prefix) bool { return p.Masked() == to.Over.Subnet })
		if a.To != to.Router || !slices.Contains(r.Areas, a.Area) || !to.Over.has(a.Link) || !inSubnet {
			continue
		}
		if to.Over.pinned() {
			a.Metric = 0
		}
		if hops == nil || a.Metric < least {
			hops, least = nil, a.Metric
		}
		if a.Metric == least {
			hops = append(hops, a.NextHop)
		}
	}
	if hops == nil {
		return nil, fmt.Errorf("the link to %v is down", to.Router)
	}
	return hops, nil
}

// looseSID returns a stop's node SID, or the SID of the very address that named it. An ABR's may be in another area.
func (r *Resolver) looseSID(to Stop) (segment.PrefixSID, error) {
	sid, ok := r.MPLS.NodeSID(to.Router, wire.AlgorithmSPF)
	if to.Host.IsValid() && (to.byHost || !ok) {
		if own, found := r.MPLS.SIDOf(to.Host, wire.AlgorithmSPF); found {
			sid, ok = own, true
		}
	}
	if !ok {
		return sid, errors.New("it has no usable node SID")
	}
	r.Dependencies.AddPrefix(sid.Prefix)
	return sid, nil
}

// LooseSID returns the Prefix-SID that takes a packet from a router to a loose stop, if it survives the way.
func (r *Resolver) LooseSID(from config.ID, to Stop) (segment.PrefixSID, error) {
	sid, err := r.looseSID(to)
	for i := 0; i < len(r.Areas) && err == nil; i++ {
		err = r.MPLS.Carries(r.Areas[i], from, sid)
	}
	return sid, err
}

// label returns the label that takes a packet from a router to the next stop.
func (r *Resolver) label(from config.ID, to Stop) (label uint32, err error) {
	if to.Loose {
		sid, err := r.LooseSID(from, to)
		if err != nil {
			return 0, err
		}
		return r.MPLS.Label(from, sid.Index)
	}
	var labels []uint32
	for _, l := range r.links(from, to) {
		if label, missing := r.MPLS.AdjSID(l); missing == nil {
			labels = append(labels, label)
		} else {
			err = missing
		}
	}
	if labels == nil {
		return 0, cmp.Or(err, fmt.Errorf("%v has no link to %v", from, to.Router))
	}
	return slices.Min(labels), nil
}

// Segments returns the SRv6 SIDs with which a router sends a packet of one family through some stops:
// an End.X for each strict one and an End for each loose one. The last router takes the outer header off.
// One that has no SID for that is sent its End SID (RFC 8986 §4.1.1).
func (r *Resolver) Segments(at config.ID, stops []Stop, inner config.Family) ([]netip.Addr, error) {
	if r.SRv6 == nil {
		return nil, errors.New("no instance runs SRv6")
	}
	var list []Segment
	from, last := at, len(stops)-1
	for i, to := range stops {
		if !to.Loose || i < last {
			s, err := r.srv6Segment(from, to)
			if err != nil {
				return nil, StopError{i, err}
			}
			list = append(list, s)
		}
		from = to.Router
	}
	sid, ok := r.SRv6.Decapsulation(from, inner)
	if !ok {
		sid, ok = r.SRv6.End(from)
	}
	if !ok {
		return nil, StopError{last, errors.New("it is not a router of an attached area that has an End or End.DT SID")}
	}
	return r.Addresses(at, append(list, Segment{Owner: from, Address: sid}))
}

func (r *Resolver) srv6Segment(from config.ID, to Stop) (Segment, error) {
	if to.Loose {
		if sid, ok := r.SRv6.End(to.Router); ok {
			return Segment{Owner: to.Router, Address: sid}, nil
		}
		return Segment{}, fmt.Errorf("%v has no End SID", to.Router)
	}
	var best netip.Addr
	for _, l := range r.links(from, to) {
		if sid, ok := r.SRv6.EndX(l); ok && (!best.IsValid() || sid.Less(best)) {
			best = sid
		}
	}
	if !best.IsValid() {
		return Segment{}, fmt.Errorf("%v has no End.X SID for its link to %v", from, to.Router)
	}
	return Segment{Owner: from, Address: best}, nil
}

// Addresses returns the SIDs of an SRv6 list, if the router that imposes it and each
// router on it can take a list that long (RFC 9513 §4). One SID alone needs no SRH.
func (n Network) Addresses(head config.ID, list []Segment) ([]netip.Addr, error) {
	check := func(router config.ID, msdType uint8, segments int) error {
		if msd := n.SRv6.MSD(router, msdType); len(list) > 1 && segments > msd {
			return MSDError{segments, "segments", router, msd}
		}
		return nil
	}
	err := cmp.Or(check(head, wire.MSDHEncaps, len(list)), check(list[len(list)-1].Owner, wire.MSDEndD, len(list)))
	addresses := make([]netip.Addr, len(list))
	for i, s := range list {
		addresses[i], err = s.Address, cmp.Or(err, check(s.Owner, wire.MSDSegmentsLeft, len(list)-1-i))
	}
	if err != nil {
		return nil, err
	}
	return addresses, nil
}
