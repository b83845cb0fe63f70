package advert

import (
	"math"
	"net/netip"

	"github.com/segue-routing/segue/internal/protocol/wire"
)

// SetFlexAlgorithms sets the flexible algorithms that the router takes part in. They are
// advertised beside a plane's own, for as long as the scope has one (RFC 9350 §11.1).
func (w *Writer) SetFlexAlgorithms(scope Scope, algorithms []uint8) {
	w.information(scope).flexAlgorithms = algorithms
}

// SetPrefixMetrics sets the metrics that go with an inter-area or external
// prefix for as long as SetPrefix advertises it (RFC 9350 §9). None withdraws them.
func (w *Writer) SetPrefixMetrics(scope Scope, t RouteType, prefix netip.Prefix, metrics []wire.AlgorithmMetric) {
	w.prefix(scope, t, prefix).metrics = metrics
}

// extended returns the prefix's segments together with its metrics, or nil if it has neither.
func (p *prefixItem) extended() *PrefixSegments {
	if len(p.metrics) == 0 || p.route() == nil {
		return p.segments
	}
	s := PrefixSegments{Prefix: p.key.prefix, Type: p.key.routeType, Node: p.reach.Options&wire.PrefixN != 0}
	if p.segments != nil {
		s = *p.segments
	}
	s.Metrics = p.metrics
	return &s
}

// HasFiniteMetric reports whether the metric gives a route. That of a flexible algorithm's locator
// has 32 bits (RFC 9513 §7.1), which one link of last resort needs (RFC 9350 §15.3).
func (p *Prefix) HasFiniteMetric() bool {
	if p.Algorithm >= wire.FirstFlexAlgorithm {
		return p.Metric < math.MaxUint32
	}
	return p.Metric < wire.LSInfinity
}
