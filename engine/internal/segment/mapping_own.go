package segment

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/problem"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// ownMappings returns the configured mappings, and those that the router takes across its borders.
func (l *Layer) ownMappings(learnt []mapping) []mapping {
	best := l.bestRanges(learnt)
	own := make([]mapping, 0, len(l.mappings.advertised))
	add := func(m mapping, scope advert.Scope) {
		m.router, m.scope, m.preference, m.validity = l.self, scope, topology.DefaultMappingPreference, valid
		if p := l.config.MappingPreference; p != nil {
			m.preference = *p
			if *p == 0 {
				m.validity = preferenceZero
			}
		}
		if !l.runs(m.algorithm) {
			m.validity = unadvertisedAlgorithm
		}
		own = append(own, m)
	}
	configured := map[rangeKey]bool{}
	for _, c := range l.mappings.configured {
		m := mapping{span: span{c.Prefix.Masked(), max(c.Size, 1), c.Algorithm}, index: c.Index}
		configured[rangeKey{m.span, c.ASScope}] = true
		if c.ASScope {
			add(m, advert.ASScope())
		}
		for _, a := range l.areas {
			if !c.ASScope || a.Type != config.NormalArea {
				add(m, advert.AreaScope(a.ID))
			}
		}
	}
	// A stub area or NSSA gets a copy of what floods through the AS too, or its
	// routers would not know the labels that the rest send them.
	var last span
	for _, m := range best {
		if m.span == last || configured[m.key()] {
			continue
		}
		last = m.span
		m.interArea, m.flags = true, 0
		for _, a := range l.areas {
			if !l.network.Floods(m.scope, a.ID) {
				add(m, advert.AreaScope(a.ID))
			}
		}
	}
	// Of several for one span and scope, the first is advertised.
	slices.SortStableFunc(own, mapping.compareTLVs)
	return slices.CompactFunc(own, func(m, n mapping) bool { return m.span == n.span && m.scope == n.scope })
}

type rangeKey struct {
	span
	asScope bool
}

func (m mapping) key() rangeKey { return rangeKey{m.span, m.scope.Kind != wire.AreaScope} }

// bestRanges chooses the advertisement of each range that an ABR passes on (RFC 8665 §4). The
// spans stay in order, and each has at most one from an area and then one from the AS.
func (l *Layer) bestRanges(learnt []mapping) []mapping {
	if !l.active() || !l.Routes.IsABR() {
		return nil
	}
	best := make([]mapping, 0, len(learnt))
	for len(learnt) > 0 {
		var ofArea, ofAS *mapping
		for current := learnt[0].span; len(learnt) > 0 && learnt[0].span == current; learnt = learnt[1:] {
			switch m := &learnt[0]; {
			case m.validity != valid || !l.runs(m.algorithm) || m.interArea && m.scope != advert.AreaScope(config.Backbone):
			case m.key().asScope:
				ofAS = betterToPassOn(ofAS, m)
			default:
				ofArea = betterToPassOn(ofArea, m)
			}
		}
		for _, m := range []*mapping{ofArea, ofAS} {
			if m != nil {
				best = append(best, *m)
			}
		}
	}
	return l.dropOverruled(best)
}

func betterToPassOn(rival, m *mapping) *mapping {
	if rival == nil || rival.interArea && !m.interArea || rival.interArea == m.interArea && m.compare(*rival) < 0 {
		return m
	}
	return rival
}

// dropOverruled leaves behind a range that a preferred one covers altogether,
// since a server's preference does not cross the border with its range.
func (l *Layer) dropOverruled(best []mapping) []mapping {
	var highest uint8
	for _, m := range best {
		highest = max(highest, m.preference)
	}
	if !slices.ContainsFunc(best, func(m mapping) bool { return m.preference < highest }) {
		return best
	}
	all := newRangeTable(best)
	return slices.DeleteFunc(best, func(m mapping) bool {
		if m.preference == highest {
			return false
		}
		for n := range l.covering(&all, m.first) {
			if n.preference > m.preference && n.algorithm == m.algorithm && n.scope == m.scope && n.last().compare(m.last()) >= 0 {
				return true
			}
		}
		return false
	})
}

func (l *Layer) advertiseMappings(gone, come []mapping) {
	name := func(m mapping) string { return fmt.Sprint(m.first, "+", m.size, " ", m.algorithm) }
	key := func(m mapping) problem.Key {
		return problem.Key{Kind: "mapping", Subject: fmt.Sprint(m.scope, " ", name(m))}
	}
	for _, m := range gone {
		l.Writer.DeleteRange(m.scope, name(m))
		l.problems.Clear(key(m))
	}
	for _, m := range come {
		sid := wire.PrefixSID{SID: wire.SID{Value: m.index}, Mapped: true, Algorithm: m.algorithm}
		r := advert.Range{Prefix: m.first, Size: m.size, InterArea: m.interArea, SIDs: []wire.PrefixSID{sid}}
		if err := l.Writer.SetRange(m.scope, name(m), r); err != nil {
			l.problems.Raise(key(m), fmt.Sprintf("cannot advertise the mapping of %v: %v", m.first, err), "change or delete the mapping")
		}
	}
}
