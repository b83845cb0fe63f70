package flexalgo

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// metrics are the FAPMs and FAAMs that the router advertises as an ABR or ASBR (RFC 9350 §13.1).
type metrics struct {
	prefixes map[netip.Prefix][]prefixMetrics
	asbrs    map[change.AreaRouter][]wire.AlgorithmMetric
	// queue has the prefixes whose metrics an NSSA's ASBR has changed.
	queue *change.Queue[netip.Prefix]
}

// prefixMetrics go with one export.
type prefixMetrics struct {
	scope     advert.Scope
	routeType wire.RouteType
	metrics   []wire.AlgorithmMetric
}

func (a prefixMetrics) equal(b prefixMetrics) bool {
	return a.scope == b.scope && a.routeType == b.routeType && slices.Equal(a.metrics, b.metrics)
}

// observeMetrics reports whether another router's LSA has metrics, or had.
func (l *Layer) observeMetrics(src advert.Source, old, now *advert.Content) (found bool) {
	for _, c := range []*advert.Content{old, now} {
		for i := range c.PrefixSegments {
			s := &c.PrefixSegments[i]
			found = found || len(s.Metrics) > 0
			if len(s.Metrics) > 0 && s.Type != wire.InterArea && len(l.Border.Exports(s.Prefix)) > 0 {
				l.metrics.queue.Add(s.Prefix)
			}
		}
		found = found || len(c.BoundaryMetrics) > 0
	}
	return found && src.AdvRouter != l.Routes.ID
}

// withPrefixMetrics returns the calculated algorithms that have the M flag.
func (l *Layer) withPrefixMetrics() (networks []*route.Network) {
	for _, number := range l.network.FlexAlgorithms() {
		if n := l.network.In(number); n.Algorithm.HasPrefixMetrics() {
			networks = append(networks, n)
		}
	}
	return networks
}

func (l *Layer) exportMetrics(c *change.Set) {
	if !l.Routes.IsABR() && !l.Border.IsASBR() && len(l.metrics.prefixes)+len(l.metrics.asbrs)+l.metrics.queue.Len() == 0 {
		return
	}
	networks := l.withPrefixMetrics()
	lists := []iter.Seq[netip.Prefix]{c.Routes.All(), slices.Values(c.AlgorithmRoutes), slices.Values(l.metrics.queue.Drain())}
	if c.Has(change.Algorithms) {
		lists = append(lists, l.Border.Exported())
	}
	ranges, areas := map[netip.Prefix]bool{}, l.Routes.AreaIDs()
	for _, list := range lists {
		for p := range list {
			l.exportPrefix(p, networks)
			for _, area := range areas {
				if r := l.Routes.Range(area, p); r != nil {
					ranges[r.Prefix] = true
				}
			}
		}
	}
	for p := range ranges {
		l.exportPrefix(p, networks)
	}
	if c.Has(change.AlgorithmRoutes|change.Areas) || len(c.ASBRs) > 0 {
		l.exportASBRs(networks)
	}
}

func (l *Layer) exportPrefix(p netip.Prefix, networks []*route.Network) {
	var want []prefixMetrics
	for _, e := range l.Border.Exports(p) {
		if metrics := l.metricsOf(e, networks); len(metrics) > 0 {
			want = append(want, prefixMetrics{e.Scope, e.Type.Base(), metrics})
		}
	}
	have := l.metrics.prefixes[p]
	if slices.EqualFunc(have, want, prefixMetrics.equal) {
		return
	}
	for _, m := range have {
		l.Writer.SetPrefixMetrics(m.scope, m.routeType, p, nil)
	}
	for _, m := range want {
		l.Writer.SetPrefixMetrics(m.scope, m.routeType, p, m.metrics)
	}
	l.metrics.prefixes[p] = want
	if want == nil {
		delete(l.metrics.prefixes, p)
	}
}

// metricsOf returns an export's metric in each algorithm that can reach its prefix. An external route or a
// default has the same in all. A translator passes on the ASBR's, even for algorithms that it does not take part in.
func (l *Layer) metricsOf(e border.Export, networks []*route.Network) (metrics []wire.AlgorithmMetric) {
	p := e.Prefix.Prefix
	if e.Reason == border.Translated {
		for _, o := range l.Routes.Owners(p) {
			return l.network.AlgorithmMetrics(o.Router, topology.MetricKey{Prefix: p, Scope: advert.AreaScope(o.Area)})
		}
	}
	for _, n := range networks {
		m := wire.AlgorithmMetric{Algorithm: n.Algorithm.Number, Metric: e.Metric, Type2: e.Type.Type2()}
		if r, isSummary := l.routeBehind(e, n); isSummary {
			if !border.Crosses(r, e.Scope.Area) {
				continue
			}
			m.Metric = r.Cost
		}
		metrics = append(metrics, m)
	}
	return metrics
}

// routeBehind returns an algorithm's route, which may be none, to what a summary or an address range stands for. It fails for other exports.
func (l *Layer) routeBehind(e border.Export, n *route.Network) (r route.Route, isSummary bool) {
	p := e.Prefix.Prefix
	if e.Reason == border.Summarised {
		r, _ = n.Self.Lookup(p)
		return r, true
	}
	for _, area := range l.Routes.AreaIDs() {
		if within := l.Routes.Range(area, p); within != nil && within.Prefix == p && e.Type == wire.InterArea && area != e.Scope.Area && r.Type == 0 {
			r, isSummary = within.SummaryIn(n), true
		}
	}
	return r, isSummary
}

func (l *Layer) exportASBRs(networks []*route.Network) {
	want := map[change.AreaRouter][]wire.AlgorithmMetric{}
	var areas []config.ID
	if l.Routes.IsABR() {
		areas = l.Routes.AreaIDs()
	}
	for _, n := range networks {
		for asbr := range l.Routes.ASBRs() {
			path, _ := n.Self.ASBR(asbr)
			for _, area := range areas {
				if k := (change.AreaRouter{Area: area, Router: asbr}); border.Crosses(path.Route, area) {
					want[k] = append(want[k], wire.AlgorithmMetric{Algorithm: n.Algorithm.Number, Metric: path.Cost})
				}
			}
		}
	}
	for _, all := range []map[change.AreaRouter][]wire.AlgorithmMetric{l.metrics.asbrs, want} {
		for k := range all {
			if !slices.Equal(l.metrics.asbrs[k], want[k]) {
				l.Writer.SetBoundaryMetrics(k.Area, advert.BoundaryMetrics{Router: k.Router, Metrics: want[k]})
			}
		}
	}
	l.metrics.asbrs = want
}
