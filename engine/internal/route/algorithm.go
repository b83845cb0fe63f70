package route

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Algorithm is a flexible algorithm, with its definition in each area where the router takes part.
type Algorithm struct {
	Number      uint8
	Definitions map[config.ID]*config.FlexDefinition
}

// HasPrefixMetrics reports whether any area's definition has the M flag.
func (a Algorithm) HasPrefixMetrics() bool {
	for _, d := range a.Definitions {
		if d.PrefixMetric {
			return true
		}
	}
	return false
}

func (a Algorithm) hasPrefixMetricsIn(area config.ID) bool {
	return a.Definitions[area] != nil && a.Definitions[area].PrefixMetric
}

// Derive calculates a snapshot's network in a flexible algorithm. Several goroutines may call it at once.
func (n *Network) Derive(algorithm Algorithm) *Network {
	d := &Network{Topology: n.Prune(algorithm.Number, algorithm.Definitions, n.Self.ID), Algorithm: algorithm}
	d.Self = n.Self.copyTo(d)
	for _, a := range d.Self.areas {
		hops := []firstHop{}
		for _, h := range a.firstHops {
			if cost, usable := a.costOf(h); usable {
				h.Cost = cost
				hops = append(hops, h)
			}
		}
		a.firstHops = hops
		a.paths = d.shortestPaths(a, new(spf.Tree), nil, a.paths)
		for v, path := range a.paths {
			if vertex := topology.Vertex(v); path.Flags&wire.RouterB != 0 && algorithm.hasPrefixMetricsIn(a.ID) {
				d.abrs = append(d.abrs, topology.Advertisement{Area: a.ID, Vertex: vertex, Router: a.Node(vertex).ID.Router, Type: wire.InterArea})
			}
		}
	}
	return d
}

// SummaryIn returns the route that stands for the range in a flexible algorithm: the costliest to any of its components.
func (r *Range) SummaryIn(n *Network) (summary Route) {
	for p, base := range r.components {
		if c, _ := n.Self.Lookup(p); c.Type == wire.IntraArea && c.Area == base.Area {
			summary = Route{Type: c.Type, Area: c.Area, Cost: max(summary.Cost, c.Cost)}
		}
	}
	return summary
}

// costOf returns that of the edge by which a first hop leaves the router, unless it has been pruned.
func (a *area) costOf(h firstHop) (uint32, bool) {
	for i, e := range a.Node(a.root).Edges {
		if h.via == nil && e.To == h.Vertex {
			return uint32(e.Metric), e.TwoWay
		}
		if h.via == nil || e.Interface != h.via.Hops[0].Interface {
			continue
		}
		for l := range a.LinksOver(topology.EdgeID{From: a.root, Index: int32(i)}) {
			if l.To == a.Node(h.Vertex).ID.Router {
				return uint32(l.Metric), true
			}
		}
	}
	return 0, false
}

// inAlgorithm returns one of the router's own links with the algorithm's metric, unless it has been pruned.
func (n *Network) inAlgorithm(own topology.Link) (topology.Link, bool) {
	if n.Algorithm.Number == wire.AlgorithmSPF {
		return own, true
	}
	for l := range n.Area(own.Area).Links(own.From) {
		if l.Interface == own.Interface && l.To == own.To {
			own.Metric = l.Metric
			return own, true
		}
	}
	return own, false
}

// SetAlgorithm replaces the network of a flexible algorithm, or with nil removes it. That must not be used afterwards.
func (n *Network) SetAlgorithm(number uint8, derived *Network) {
	algorithms := map[uint8]*Network{} // snapshots share the old map
	maps.Copy(algorithms, n.algorithms)
	algorithms[number] = derived
	if derived == nil {
		delete(algorithms, number)
	}
	n.algorithms = algorithms
	delete(n.forks, number)
}

// FlexAlgorithms returns, in order, those that have been calculated.
func (n *Network) FlexAlgorithms() []uint8 { return slices.Sorted(maps.Keys(n.algorithms)) }

// In returns the network whose routes an algorithm's packets follow, or nil if the router has none.
// That of a flexible algorithm is as of its last calculation, which may be a little behind.
func (n *Network) In(algorithm uint8) *Network {
	if n.Carries(algorithm) {
		return n
	}
	if n.forks[algorithm] == nil && n.algorithms[algorithm] != nil {
		if n.forks == nil {
			n.forks = map[uint8]*Network{}
		}
		n.forks[algorithm] = n.algorithms[algorithm].Fork()
	}
	return n.forks[algorithm]
}

// Carries reports whether an algorithm's packets follow the network's routes. Strict SPF has those of algorithm 0.
func (n *Network) Carries(algorithm uint8) bool {
	return algorithm == n.Algorithm.Number || algorithm == wire.AlgorithmStrictSPF && n.Algorithm.Number == wire.AlgorithmSPF
}

// LocatorAlgorithm returns the flexible algorithm of which a prefix is a locator, the lowest if there are
// several. It is zero for any other prefix, and if an ordinary advertisement takes precedence (RFC 9513 §5).
func (n *Network) LocatorAlgorithm(p netip.Prefix) uint8 {
	return locatorAlgorithm(n.Topology.Advertisements(p))
}

func locatorAlgorithm(all []topology.Advertisement) (algorithm uint8) {
	for i := range all {
		if !all[i].Flexible() {
			return wire.AlgorithmSPF
		}
		if i == 0 || all[i].Algorithm < algorithm {
			algorithm = all[i].Algorithm
		}
	}
	return algorithm
}

// Advertisements returns those of a prefix that count in the network's algorithm. They must not be changed or kept.
func (n *Network) Advertisements(p netip.Prefix) []topology.Advertisement {
	return n.counted(p, n.Topology.Advertisements(p))
}

func (n *Network) counted(p netip.Prefix, all []topology.Advertisement) []topology.Advertisement {
	switch algorithm := locatorAlgorithm(all); {
	case algorithm != wire.AlgorithmSPF && algorithm != n.Algorithm.Number:
		return nil
	case algorithm != wire.AlgorithmSPF: // a locator has its own metric, whatever the M flag (RFC 9350 §13.1)
		return slices.DeleteFunc(slices.Clone(all), func(o topology.Advertisement) bool { return o.Algorithm != algorithm })
	case len(all) > 1 && slices.ContainsFunc(all, isFlexible):
		all = slices.DeleteFunc(slices.Clone(all), isFlexible)
	}
	return n.withMetrics(topology.MetricKey{Prefix: p}, all)
}

func isFlexible(o topology.Advertisement) bool { return o.Flexible() }

// ASBRSummaries returns the ABRs' advertisements of an ASBR that count in the network's algorithm.
func (n *Network) ASBRSummaries(asbr config.ID) []topology.Advertisement {
	all := n.Topology.ASBRSummaries(asbr)
	if len(n.abrs) > 0 { // an ASBR metric needs no ordinary summary beside it (RFC 9350 §10.2)
		all = slices.DeleteFunc(slices.Clone(all), func(o topology.Advertisement) bool { return n.Algorithm.hasPrefixMetricsIn(o.Area) })
		all = append(all, n.abrs...)
	}
	return n.withMetrics(topology.MetricKey{ASBR: asbr}, all)
}

// withMetrics applies the M flag: an inter-area or external advertisement takes
// the algorithm's metric, and one that has none gives no route (RFC 9350 §13.1).
func (n *Network) withMetrics(k topology.MetricKey, all []topology.Advertisement) []topology.Advertisement {
	if n.Algorithm.Number == wire.AlgorithmSPF || !n.Algorithm.HasPrefixMetrics() {
		return all
	}
	var counted []topology.Advertisement
	for _, o := range all {
		if o.Type == wire.IntraArea || !o.ASExternal() && !n.Algorithm.hasPrefixMetricsIn(o.Area) {
			counted = append(counted, o)
			continue
		}
		k.Scope = o.Scope()
		metrics := n.AlgorithmMetrics(o.Router, k)
		i := slices.IndexFunc(metrics, func(m wire.AlgorithmMetric) bool { return m.Algorithm == n.Algorithm.Number })
		if i < 0 {
			continue
		}
		o.Metric, o.Type = min(metrics[i].Metric, config.MaxLinkCost), o.Type.Base()
		if metrics[i].Type2 && o.Type != wire.InterArea {
			o.Type++ // each Type 2 follows its Type 1
		}
		counted = append(counted, o)
	}
	return counted
}
