package segment

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The queries give the results of the last Compute. They answer for algorithm 0.

// SRGB returns a router's SRGB, which is empty if it does not forward SR-MPLS.
func (l *Layer) SRGB(router config.ID) config.Block {
	if router == l.self && l.active() {
		return l.config.SRGB
	}
	if c := l.Capabilities.Anywhere(router); router != l.self && c.Supports(wire.AlgorithmSPF) {
		return c.SRGB
	}
	return nil
}

// PrefixSID is a prefix with an index that it has won.
type PrefixSID struct {
	Prefix netip.Prefix
	Index  uint32
}

// SIDOf returns the SID that this router uses for a prefix, mapped or not.
func (l *Layer) SIDOf(of netip.Prefix) (PrefixSID, bool) {
	p := l.prefixes[of]
	r, routed := l.lookup(of)
	if p == nil || !routed {
		return PrefixSID{}, false
	}
	c, ok := l.choose(p, r, wire.AlgorithmSPF)
	return PrefixSID{of, c.value}, ok && c.has(hasIndex)
}

// NodeSID returns the SID of the lowest prefix that identifies a router of an attached area.
func (l *Layer) NodeSID(router config.ID) (best PrefixSID, found bool) {
	consider := func(p *prefix) {
		for _, o := range p.from(router) {
			if o.verdict == valid && o.algorithm == wire.AlgorithmSPF && o.routeType <= wire.IntraArea &&
				o.has(node) && o.has(hasIndex) && l.keeps(p, o) && (!found || p.prefix.Compare(best.Prefix) < 0) {
				best, found = PrefixSID{p.prefix, o.value}, true
			}
		}
	}
	for p := range l.offered[router].all {
		consider(p)
	}
	if router == l.self {
		for _, s := range l.configured {
			if p := l.prefixes[s.Prefix.Masked()]; p != nil {
				consider(p)
			}
		}
	}
	return best, found
}

// PrefixAt returns the prefix, of any instance, that has an index.
func (l *Layer) PrefixAt(index uint32) (netip.Prefix, bool) {
	if f, claimed := l.Space.winners[index]; claimed {
		return f.prefix.prefix, true
	}
	return netip.Prefix{}, false
}

// Toward returns the next hops to a prefix, each with the label of its SID or,
// where that is popped, with none. They must not be changed.
func (l *Layer) Toward(to netip.Prefix) ([]fib.NextHop, error) {
	p := l.prefixes[to]
	r, routed := l.lookup(to)
	if !routed {
		return nil, fmt.Errorf("there is no route to %v", to)
	}
	var pl plan
	if p != nil {
		pl = l.plan(p, r, wire.AlgorithmSPF)
	}
	switch {
	case !pl.chosen:
		return nil, fmt.Errorf("%v has no usable Prefix-SID", to)
	case pl.swap == terminate:
		return nil, fmt.Errorf("%v is on this router", to)
	case pl.swap == nil:
		return nil, errors.New(l.explain(pl.obstacle, pl.choice))
	default:
		return pl.swap.NextHops, nil
	}
}

// AdjacencySIDs returns a router's Adj-SIDs. Their labels are local to it.
// One that advertises no algorithm has none (RFC 8665 §3.1).
func (l *Layer) AdjacencySIDs(router config.ID) []AdjacencySID {
	if router != l.self && len(l.Capabilities.Anywhere(router).Algorithms) == 0 {
		return nil
	}
	var sids []AdjacencySID
	for s := range l.adjacencies.of(router) {
		if len(sids) == maxAdjacencySIDs {
			l.overflow("Adj-SIDs of one router", maxAdjacencySIDs)
			break
		}
		if s.SID != (wire.SID{IsLabel: true}) {
			sids = append(sids, l.resolve(s))
		}
	}
	return sids
}
