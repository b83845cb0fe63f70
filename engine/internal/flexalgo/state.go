package flexalgo

import (
	"fmt"
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/state"
)

func (l *Layer) touch(a *algorithm) {
	for area := range a.elections {
		l.env.Feed.Algorithms.Touch(state.AlgorithmKey{Instance: l.env.Instance, Algorithm: a.Number, Area: area})
	}
}

func (l *Layer) keys(yield func(state.AlgorithmKey) bool) {
	for number, a := range l.algorithms {
		for area := range a.elections {
			if !yield(state.AlgorithmKey{Instance: l.env.Instance, Algorithm: number, Area: area}) {
				return
			}
		}
	}
}

func (l *Layer) row(k state.AlgorithmKey) (state.Algorithm, bool) {
	a := l.algorithms[k.Algorithm]
	if a == nil || k.Instance != l.env.Instance {
		return state.Algorithm{}, false
	}
	e, attached := a.elections[k.Area]
	row := state.Algorithm{AlgorithmKey: k, Definition: e.definition, Advertiser: e.advertiser, Problem: e.problem, Calculations: a.calculations}
	if a.result != nil && e.problem == "" {
		row.Routers = a.result.routers[k.Area]
	}
	return row, attached
}

// Problems lists the algorithms that the router is configured to join and cannot.
func (l *Layer) Problems() (problems []string) {
	for k := range l.keys {
		if e := l.algorithms[k.Algorithm].elections[k.Area]; e.problem != "" {
			problems = append(problems, fmt.Sprintf("this router does not take part in algorithm %d in area %v: %s; mend that, or stop it from participating",
				k.Algorithm, k.Area, e.problem))
		}
	}
	slices.Sort(problems)
	return problems
}

func (l *Layer) routeKey(a *algorithm, p netip.Prefix) state.AlgorithmRouteKey {
	return state.AlgorithmRouteKey{RouteKey: state.RouteKey{Instance: l.env.Instance, Prefix: p}, Algorithm: a.Number}
}

func (l *Layer) touchRoutes(a *algorithm, prefixes iter.Seq[netip.Prefix]) {
	if l.env.Feed.AlgorithmRoutes.Watched() {
		for p := range prefixes {
			l.env.Feed.AlgorithmRoutes.Touch(l.routeKey(a, p))
		}
	}
}

func (l *Layer) routeKeys(yield func(state.AlgorithmRouteKey) bool) {
	for _, a := range l.algorithms {
		for p := range a.result.prefixes {
			if !yield(l.routeKey(a, p)) {
				return
			}
		}
	}
}

func (l *Layer) routeRow(k state.AlgorithmRouteKey) (state.AlgorithmRoute, bool) {
	a := l.algorithms[k.Algorithm]
	if a == nil || a.result == nil || k.Instance != l.env.Instance {
		return state.AlgorithmRoute{}, false
	}
	id, known := a.result.network.PrefixID(k.Prefix)
	_, r := a.result.at(id)
	row := state.AlgorithmRoute{AlgorithmRouteKey: k, Type: state.RouteType(r.Type), Area: r.Area, Cost: r.Cost, Type2Cost: r.Type2Cost}
	if r.Via != nil {
		row.NextHops = l.env.Forward.Describe(r.Via.Action)
	}
	return row, known && r.Type != 0
}
