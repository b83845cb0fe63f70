package segment

import (
	"cmp"
	"fmt"
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/cow"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Domain is the SR-MPLS SIDs that count, after conflicts. It works out the labels of any router. It is for one goroutine.
type Domain struct {
	Routes *route.Network
	*sidTables

	limits limitCache
	// flexible has the domain in each flexible algorithm that has been asked for.
	flexible map[uint8]*Domain
}

// sidTables are the same in every algorithm.
type sidTables struct {
	sids cow.Map[netip.Prefix, prefixSIDs]
	// index is nil until it is first needed.
	index *sidIndex

	// srgb and msd are this router's own, which its LSAs may lag behind. The SRGB is empty unless it forwards SR-MPLS.
	srgb config.Block
	msd  ownMSD
}

// prefixSIDs are the valid advertisements of a prefix. They are replaced, never changed.
type prefixSIDs struct {
	advertised advertisements
	// mapped are from ranges, the preferred first.
	mapped []advertisement
}

// PrefixSID is a prefix with an index that it has won.
type PrefixSID struct {
	Prefix    netip.Prefix
	Index     uint32
	Algorithm uint8
}

// Compare orders SIDs by algorithm and then by prefix.
func (s PrefixSID) Compare(t PrefixSID) int {
	return cmp.Or(cmp.Compare(s.Algorithm, t.Algorithm), s.Prefix.Compare(t.Prefix), cmp.Compare(s.Index, t.Index))
}

// Snapshot returns the domain as it is now, in a snapshot of the routes.
func (d *Domain) Snapshot(routes *route.Network) *Domain {
	return &Domain{Routes: routes, sidTables: &sidTables{
		sids: d.sids.Snapshot(), index: d.indexed().snapshot(), srgb: d.srgb, msd: d.msd,
	}}
}

// set replaces a prefix's SIDs.
func (d *Domain) set(p netip.Prefix, now prefixSIDs) {
	old := d.sids.Get(p)
	if slices.Equal(old.advertised, now.advertised) && slices.Equal(old.mapped, now.mapped) {
		return
	}
	if d.index != nil {
		d.index.remove(p, old)
		d.index.add(p, now)
	}
	if len(now.advertised)+len(now.mapped) == 0 {
		d.sids.Delete(p)
	} else {
		d.sids.Set(p, now)
	}
}

// SRGB returns a router's SRGB, which is empty if it does not forward SR-MPLS.
func (d *Domain) SRGB(router config.ID) config.Block {
	if router == d.Routes.Self.ID {
		return d.srgb
	}
	if c := d.Routes.Capabilities(router); c.Supports(wire.AlgorithmSPF) {
		return c.SRGB
	}
	return nil
}

// Label returns a router's label for an index (RFC 8660 §2.4).
func (d *Domain) Label(router config.ID, index uint32) (uint32, error) {
	srgb := d.SRGB(router)
	label, fits := srgb.Label(index)
	switch {
	case len(srgb) == 0:
		return 0, fmt.Errorf("%v does not forward SR-MPLS", router)
	case !fits:
		return 0, fmt.Errorf("index %d is outside the SRGB of %v (%d labels)", index, router, srgb.Size())
	}
	return label, nil
}

// MSD returns the deepest stack that a router pushes on one of its links (RFC 8476 §4).
func (d *Domain) MSD(l topology.Link) int {
	if l.From == d.Routes.Self.ID {
		return int(cmp.Or(d.msd.links[l.Interface], d.msd.router))
	}
	return d.Routes.MSD(l.Area, l.From, l.Interface, wire.MSDBaseMPLS)
}

// SIDOf returns the SID that this router uses for a prefix, mapped or not.
func (d *Domain) SIDOf(p netip.Prefix, algorithm uint8) (PrefixSID, bool) {
	r := d.Routes.Self.Decide(p).Route
	sid := d.chooseSID(d.Routes.Self, p, d.sids.Get(p), r, algorithm)
	return PrefixSID{p, sid.value, algorithm}, r.Type != 0 && sid.has(hasIndex)
}

// HasLocalLabel reports whether a router advertises a label as a Prefix-SID, in place of an index.
func (d *Domain) HasLocalLabel(router config.ID, label uint32) bool {
	for _, sids := range d.sids.All() {
		if slices.ContainsFunc(sids.advertised.from(router), func(a advertisement) bool { return a.has(hasLabel) && a.value == label }) {
			return true
		}
	}
	return false
}

// Toward returns a router's next hops for a SID, each with its label or, for PHP, with none. They must not be changed.
func (d *Domain) Toward(at *route.Router, sid PrefixSID) ([]fib.NextHop, error) {
	r := at.Decide(sid.Prefix)
	if r.Hidden && at != d.Routes.Self {
		return nil, route.ErrHidden
	}
	if r.Type == 0 {
		return nil, fmt.Errorf("there is no route to %v", sid.Prefix)
	}
	switch f := d.Forwarding(at, sid.Prefix, r.Route, sid.Algorithm); {
	case !f.sid.hasSID():
		return nil, fmt.Errorf("%v has no usable Prefix-SID", sid.Prefix)
	case f.Swap == Terminate:
		return nil, fmt.Errorf("%v is on this router", sid.Prefix)
	case f.Swap == nil:
		return nil, f.Obstacle
	default:
		return f.Swap.NextHops, nil
	}
}

// maxAdjSIDs is how many of one router's Adj-SIDs a path can use.
const maxAdjSIDs = 1 << 14

// AdjSIDs lists a router's Adj-SIDs from one on, each with its neighbour. One that
// advertises no algorithm has none (RFC 8665 §3.1).
func (d *Domain) AdjSIDs(router config.ID, from topology.AdjSID) iter.Seq[topology.AdjSID] {
	return func(yield func(topology.AdjSID) bool) {
		if len(d.Routes.Capabilities(router).Algorithms) == 0 {
			return
		}
		count := 0
		for s := range d.Routes.AdjSIDs(router, from) {
			s.Neighbor = d.Routes.Neighbor(router, s)
			count++
			if count > maxAdjSIDs || !yield(s) {
				return
			}
		}
	}
}

// AdjSID returns the label that takes a packet over a link and no other. It prefers an unprotected one.
// A flexible algorithm takes no other, since its repair would leave the algorithm (RFC 9855 §8).
func (d *Domain) AdjSID(l topology.Link) (uint32, error) {
	var best *topology.AdjSID
	flexible := d.Routes.Algorithm.Number != wire.AlgorithmSPF
	for s := range d.AdjSIDs(l.From, topology.AdjSID{Area: l.Area, Interface: l.Interface}) {
		if s.Area != l.Area || s.Interface != l.Interface {
			break
		}
		if s.Neighbor == l.To && !s.Group && (!flexible || !s.Backup) && (best == nil || best.Backup && !s.Backup) {
			best = &s
		}
	}
	switch {
	case best == nil:
		return 0, fmt.Errorf("%v has no Adj-SID for its link to %v", l.From, l.To)
	case best.SID.IsLabel:
		return best.SID.Value, nil
	}
	return d.Label(l.From, best.SID.Value)
}
