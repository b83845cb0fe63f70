package segment

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/route"
)

// In returns the domain with an algorithm's routes, or nil if the router has none.
func (d *Domain) In(algorithm uint8) *Domain {
	routes := d.Routes.In(algorithm)
	switch {
	case routes == d.Routes:
		return d
	case routes == nil:
		return nil
	case d.flexible == nil:
		d.flexible = map[uint8]*Domain{}
	}
	if known := d.flexible[algorithm]; known == nil || known.Routes != routes {
		d.flexible[algorithm] = &Domain{Routes: routes, sidTables: d.sidTables}
	}
	return d.flexible[algorithm]
}

// followAlgorithms queues the prefixes that a flexible algorithm's new result bears on.
func (l *Layer) followAlgorithms(c *change.Set) {
	if c.Has(change.Algorithms) {
		l.flexAlgorithms, l.Domain.flexible = l.network.FlexAlgorithms(), nil
		l.queueAll()
	}
	if !c.Has(change.AlgorithmRoutes) {
		return
	}
	for _, p := range slices.Concat(c.AlgorithmRoutes, l.postponed.Drain()) {
		if known := l.prefixes[p]; known != nil {
			l.queue.Add(known)
		}
	}
	// Where SRGBs differ, a label's fate depends on routers further on than the next hop.
	for algorithm, d := range l.Domain.flexible {
		if d.Routes != l.network.In(algorithm) && (d.limits.searched || l.Domain.In(algorithm).smallestSRGB(algorithm) < d.limits.smallest[algorithm]) {
			l.queueAll()
		}
	}
}

// algorithmsFor returns those whose labels a prefix is to have now. While algorithm 0 converges, the flexible
// ones wait for their own new routes, unless the prefix crosses a border and its SIDs must go with it.
func (l *Layer) algorithmsFor(p *prefix, converging bool) []uint8 {
	if len(l.flexAlgorithms) == 0 {
		return l.algorithms()
	}
	if converging && len(l.Border.Exports(p.prefix)) == 0 {
		l.postponed.Add(p.prefix)
		return l.algorithms()
	}
	return slices.Concat(l.algorithms(), l.flexAlgorithms)
}

// forwarding returns what the router does with a prefix's SID of one algorithm, given its route in algorithm 0.
func (l *Layer) forwarding(p netip.Prefix, r route.Route, algorithm uint8) Forwarding {
	d := l.Domain.In(algorithm)
	if d == nil {
		return Forwarding{Obstacle: errNoRoute}
	}
	if d != l.Domain && r.Via != nil {
		r, _ = d.Routes.Self.Lookup(p)
	}
	if r.Type == 0 {
		return Forwarding{Obstacle: errNoRoute}
	}
	return d.Forwarding(d.Routes.Self, p, r, algorithm)
}

var errNoRoute = errors.New("its algorithm has no route to the prefix")
