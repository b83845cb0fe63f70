package tables

import (
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

func (s Sources) algorithms() *reader {
	at := node(protocol + "/known-algorithms/known-algorithm")
	return described[state.AlgorithmKey, state.Algorithm]{
		from: state.Algorithms, write: writeAlgorithm,
		rows: func(v *state.View) state.Rows[state.AlgorithmKey, state.Algorithm] { return v.Algorithms },
		key:  func(r *state.Algorithm) state.AlgorithmKey { return r.AlgorithmKey },
		place: func(k state.AlgorithmKey) leaves.Entry {
			return placeIn(k.Instance, at, leaves.Decimal(uint32(k.Algorithm)), k.Area.String())
		},
	}.table(s.Engine)
}

func writeAlgorithm(entry leaves.Writer, a *state.Algorithm) {
	w := entry.In("state")
	w.Bool("participating", a.Problem == "")
	w.Text("reason", a.Problem)
	w.NonZero("reachable-routers", uint64(a.Routers))
	w.Uint("calculations", a.Calculations)
	if d := a.Definition; d != nil {
		w.ID("advertising-router", a.Advertiser)
		w.Uint("priority", uint64(d.Priority))
		w.Text("metric-type", d.Metric.String())
		w.Bool("prefix-metric", d.PrefixMetric)
		leaves.List(w, "exclude", d.Exclude.Numbers(), leaves.Decimal)
		leaves.List(w, "include-any", d.IncludeAny.Numbers(), leaves.Decimal)
		leaves.List(w, "include-all", d.IncludeAll.Numbers(), leaves.Decimal)
		leaves.List(w, "exclude-srlgs", d.ExcludeSRLGs, leaves.Decimal)
	}
}

func (s Sources) algorithmRoutes() *reader {
	at := node(protocol + "/algorithm-routes/algorithm-route")
	return described[state.AlgorithmRouteKey, state.AlgorithmRoute]{
		from: state.AlgorithmRoutes,
		rows: func(v *state.View) state.Rows[state.AlgorithmRouteKey, state.AlgorithmRoute] {
			return v.AlgorithmRoutes
		},
		key: func(r *state.AlgorithmRoute) state.AlgorithmRouteKey { return r.AlgorithmRouteKey },
		place: func(k state.AlgorithmRouteKey) leaves.Entry {
			return placeIn(k.Instance, at, leaves.Decimal(uint32(k.Algorithm)), leaves.PrefixText(k.Prefix))
		},
		write: func(entry leaves.Writer, r *state.AlgorithmRoute) {
			writeRouteCost(entry.In("state"), &state.Route{Type: r.Type, Area: r.Area, Cost: r.Cost, Type2Cost: r.Type2Cost})
			writeNextHopList(entry.In("next-hops"), r.NextHops)
		},
	}.table(s.Engine)
}
