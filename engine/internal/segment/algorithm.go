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

// followAlgorithms returns the prefixes whose labels in [change.Set.Algorithm] must follow its new result.
func (l *Layer) followAlgorithms(c *change.Set) []netip.Prefix {
	if c.Has(change.Algorithms) {
		l.flexAlgorithms, l.Domain.flexible = l.network.FlexAlgorithms(), nil
		l.queueAll()
		return nil
	}
	// Where SRGBs differ, a label's fate depends on routers further on than the next hop.
	before := l.Domain.flexible[c.Algorithm]
	if before != nil && (before.limits.searched || l.Domain.In(c.Algorithm).smallestSRGB(c.Algorithm) < before.limits.smallest[c.Algorithm]) {
		return slices.Collect(l.prefixes.keys)
	}
	return c.AlgorithmRoutes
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
