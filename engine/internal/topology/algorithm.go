package topology

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Definitions lists a router's definitions of a flexible algorithm, those of an area before the AS's (RFC 9350 §5.2).
func (t *Topology) Definitions(router config.ID, algorithm uint8) iter.Seq2[advert.Scope, *wire.Definition] {
	return func(yield func(advert.Scope, *wire.Definition) bool) {
		for _, i := range t.information.Get(router).merged {
			if d := i.definition(algorithm); d != nil && i.scope.Kind != wire.LinkScope && !yield(i.scope, d) {
				return
			}
		}
	}
}

func (c *Capabilities) definition(algorithm uint8) *wire.Definition {
	for i := range c.definitions {
		if c.definitions[i].Algorithm == algorithm {
			return &c.definitions[i]
		}
	}
	return nil
}

// addDefinitions takes from a later LSA those of the algorithms that c lacks.
func (c *Capabilities) addDefinitions(from *Capabilities) {
	for _, d := range from.definitions {
		if c.definition(d.Algorithm) == nil {
			c.definitions = append(slices.Clip(c.definitions), d)
		}
	}
}

// FlexAttributes returns the kinds of attribute that any LSA from the same source gives one of its links for flexible algorithms.
func (t *Topology) FlexAttributes(src advert.Source, link advert.RouterLink) (has te.Set) {
	from, read := linkAttributes{area: src.Scope.Area, LinkAttributes: advert.LinkAttributes{Link: advert.RouterLink{To: link.To}}}, 0
	for a := range t.router(src.AdvRouter).attributes.From(from) {
		read++
		if a.compareEnds(from) != 0 || read > maxParallelAttributes {
			break
		}
		if a.Applications&te.FlexAlgo != 0 && a.Describes(link) {
			has |= a.Attributes.Has
		}
	}
	return has
}

// MetricKey names what a router gives a metric in flexible algorithms: a prefix or an ASBR.
type MetricKey struct {
	Prefix netip.Prefix
	ASBR   config.ID
	Scope  advert.Scope
}

// algorithmMetrics are one LSA's FAPMs or FAAMs for one destination (RFC 9350 §9, §10.2).
type algorithmMetrics struct {
	MetricKey
	lsa     config.ID
	metrics []wire.AlgorithmMetric
}

func (a algorithmMetrics) Compare(b algorithmMetrics) int {
	return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.ASBR, b.ASBR), a.Scope.Compare(b.Scope), cmp.Compare(a.lsa, b.lsa))
}

func readMetrics(src advert.Source, c *advert.Content) (all []algorithmMetrics) {
	for _, s := range c.PrefixSegments {
		if len(s.Metrics) > 0 && s.Type != wire.IntraArea {
			all = append(all, algorithmMetrics{MetricKey{Prefix: s.Prefix, Scope: src.Scope}, src.ID, s.Metrics})
		}
	}
	for _, b := range c.BoundaryMetrics {
		all = append(all, algorithmMetrics{MetricKey{ASBR: b.Router, Scope: src.Scope}, src.ID, b.Metrics})
	}
	return all
}

func (t *Topology) observeMetrics(src advert.Source, old, now *advert.Content) {
	gone, come := readMetrics(src, old), readMetrics(src, now)
	if len(gone)+len(come) == 0 {
		return
	}
	t.editRouter(src.AdvRouter, func(r *router) {
		for _, m := range gone {
			r.metrics.Delete(m)
		}
		for _, m := range come {
			r.metrics.Insert(m)
		}
	})
}

// AlgorithmMetrics returns a router's metrics for a destination, from its lowest LSA that has any.
func (t *Topology) AlgorithmMetrics(router config.ID, k MetricKey) []wire.AlgorithmMetric {
	for m := range t.router(router).metrics.From(algorithmMetrics{MetricKey: k}) {
		if m.MetricKey == k {
			return m.metrics
		}
		break
	}
	return nil
}

// Scope returns the advertisement's flooding scope.
func (a *Advertisement) Scope() advert.Scope {
	if a.ASExternal() {
		return advert.ASScope()
	}
	return advert.AreaScope(a.Area)
}

// Flexible reports whether the advertisement is of a flexible algorithm's locator.
func (a *Advertisement) Flexible() bool { return a.Algorithm >= wire.FirstFlexAlgorithm }

// Prune returns a snapshot as a flexible algorithm has it (RFC 9350 §13). Edges have the algorithm's metric,
// and those that it leaves out are not TwoWay. An area without a definition has no links at all.
//
// Vertices and edges keep their numbers. self takes part, whatever its LSAs say so far.
func (t *Topology) Prune(algorithm uint8, definitions map[config.ID]*config.FlexDefinition, self config.ID) *Topology {
	pruned := *t
	pruned.areas = nil
	for _, a := range t.areas {
		joined := make([]bool, a.Len())
		for v := 0; v < a.Len() && definitions[a.ID] != nil; v++ {
			id := a.Node(Vertex(v)).ID
			joined[v] = id.Network || id.Router == self || t.CapabilitiesIn(a.ID, id.Router).Supports(algorithm)
		}
		pruned.areas = append(pruned.areas, t.pruneArea(a, definitions[a.ID], joined))
	}
	return &pruned
}

// pruneArea leaves out virtual links too: their packets would cross the transit area by algorithm 0.
func (t *Topology) pruneArea(a *Area, d *config.FlexDefinition, joined []bool) *Area {
	pruned := &Area{ID: a.ID, Revision: a.Revision, index: a.index, indexes: new(indexes)}
	usesAttributes := d != nil && d.Uses() != 0
	for v := range Vertex(a.Len()) {
		n := pruned.nodes.Edit(pruned.nodes.Add())
		*n = *a.Node(v)
		n.Edges = slices.Clone(n.Edges)
		for i := range n.Edges {
			e := &n.Edges[i]
			e.TwoWay = e.TwoWay && joined[v] && joined[e.To] && e.Type != wire.Virtual
			if e.TwoWay && usesAttributes && !n.ID.Network {
				attributes := t.EdgeAttributes(a, v, e, te.FlexAlgo)
				cost, usable := d.Cost(uint32(e.Metric), &attributes)
				e.Metric, e.TwoWay = Metric(cost), usable
			}
		}
	}
	return pruned
}
