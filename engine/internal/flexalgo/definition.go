package flexalgo

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// election is an algorithm's winning definition in one area.
type election struct {
	// definition is nil if there is none.
	definition *config.FlexDefinition
	advertiser config.ID
	// problem says why the router does not take part.
	problem string
}

// elect is RFC 9350 §5.3. A router that cannot be reached has no say, though its LSA may stay for an hour.
func (l *Layer) elect(algorithm uint8, area config.ID) (e election) {
	var best *wire.Definition
	consider := func(router config.ID, d *wire.Definition) {
		if best == nil || cmp.Or(cmp.Compare(d.Priority, best.Priority), cmp.Compare(router, e.advertiser)) > 0 {
			best, e.advertiser = d, router
		}
	}
	for _, d := range l.ownDefinitions() {
		if d.Algorithm == algorithm {
			consider(l.Routes.ID, &d)
		}
	}
	for router := range l.definers {
		for scope, d := range l.network.Definitions(router, algorithm) {
			if l.network.Floods(scope, area) && l.network.Alive(scope, router) {
				consider(router, d)
				break
			}
		}
	}
	if best == nil {
		return election{problem: "no router advertises a definition"}
	}
	e.definition = &config.FlexDefinition{Priority: best.Priority, PrefixMetric: best.PrefixMetric, LinkConstraints: config.LinkConstraints{
		Metric: best.Metric, Exclude: best.Exclude, IncludeAny: best.IncludeAny, IncludeAll: best.IncludeAll, ExcludeSRLGs: best.ExcludeSRLGs,
	}}
	if what := unsupported(best); what != "" {
		e.problem = fmt.Sprintf("the winning definition, from %v, has %s, which is not supported", e.advertiser, what)
	} else if !l.Forwards() {
		e.problem = "this router forwards neither SR-MPLS nor SRv6"
	}
	return e
}

// unsupported names a part of a definition that the router cannot honour, if it has one.
func unsupported(d *wire.Definition) string {
	switch {
	case d.Calculation > wire.AlgorithmStrictSPF:
		return fmt.Sprint("calculation type ", d.Calculation)
	case d.Metric > wire.MetricTE:
		return fmt.Sprint("metric type ", uint8(d.Metric))
	case len(d.UnknownFlags) > 0:
		return "a flag other than M"
	case len(d.Unknown) > 0:
		return fmt.Sprint("sub-TLV ", d.Unknown[0].Type)
	}
	return ""
}

// setElections follows an algorithm's elections. With no area left, its routes go at once.
func (l *Layer) setElections(a *algorithm, elections map[config.ID]election, c *change.Set) {
	if reflect.DeepEqual(elections, a.elections) {
		return
	}
	l.touch(a)
	l.env.Feed.Instances.Touch(l.env.Instance)
	a.Definitions, a.uses = map[config.ID]*config.FlexDefinition{}, 0
	for area, e := range elections {
		if e.problem == "" {
			a.Definitions[area], a.uses = e.definition, a.uses|e.definition.Uses()
		} else if e.problem != a.elections[area].problem {
			l.env.Log.Warn("not taking part in a flexible algorithm", "algorithm", a.Number, "area", area, "reason", e.problem)
		}
	}
	a.elections, a.next = elections, nil
	a.job.Stop()
	l.touch(a)
	l.outdate(a)
	if len(a.Definitions) == 0 && a.result != nil {
		l.touchRoutes(a, a.result.prefixes)
		l.touchLinks(a.result, nil)
		a.result = nil
		l.network.SetAlgorithm(a.Number, nil)
		c.Add(change.Algorithms | change.AlgorithmRoutes)
	}
}

func (l *Layer) ownDefinitions() (all []wire.Definition) {
	for _, own := range l.configured {
		if d := own.Definition; d != nil {
			all = append(all, wire.Definition{
				Algorithm: own.Number, Metric: d.Metric, Priority: d.Priority, PrefixMetric: d.PrefixMetric,
				Exclude: d.Exclude, IncludeAny: d.IncludeAny, IncludeAll: d.IncludeAll, ExcludeSRLGs: d.ExcludeSRLGs,
			})
		}
	}
	return all
}

// announcement is what the router says of flexible algorithms in one scope.
type announcement struct {
	definitions []wire.Definition
	algorithms  []uint8
}

// announce advertises the router's definitions and its participation (§5.2, §11.1). Other
// areas, which need it for an ASBR's SIDs, are told of every algorithm that it has in any.
func (l *Layer) announce() {
	want := map[advert.Scope]announcement{}
	var anywhere []uint8
	for _, area := range l.Routes.AreaIDs() {
		say := announcement{definitions: l.ownDefinitions()}
		for number, a := range l.algorithms {
			if a.Definitions[area] != nil {
				say.algorithms, anywhere = append(say.algorithms, number), append(anywhere, number)
			}
		}
		slices.Sort(say.algorithms)
		if len(say.definitions)+len(say.algorithms) > 0 {
			want[advert.AreaScope(area)] = say
		}
	}
	if anywhere != nil {
		slices.Sort(anywhere)
		want[advert.ASScope()] = announcement{algorithms: slices.Compact(anywhere)}
	}
	for _, scopes := range []map[advert.Scope]announcement{l.announced, want} {
		for scope := range scopes {
			if !reflect.DeepEqual(l.announced[scope], want[scope]) {
				l.Writer.SetDefinitions(scope, want[scope].definitions)
				l.Writer.SetFlexAlgorithms(scope, want[scope].algorithms)
			}
		}
	}
	l.announced = want
}
