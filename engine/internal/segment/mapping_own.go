package segment

import (
	"fmt"
	"maps"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/problem"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// ownMappings returns the configured mappings, and those that the router takes across its borders.
func (l *Layer) ownMappings(learnt []mapping) []mapping {
	own := map[mapping]mapping{} // by span and scope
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
		if key := (mapping{span: m.span, scope: scope}); own[key].size == 0 {
			own[key] = m
		}
	}
	best := l.bestRanges(learnt)
	for _, c := range l.mappings.configured {
		m := mapping{span: span{c.Prefix.Masked(), max(c.Size, 1), c.Algorithm}, index: c.Index}
		delete(best, rangeKey{m.span, c.ASScope})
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
	for key, m := range best {
		if _, ofAreaToo := best[rangeKey{m.span, false}]; key.asScope && ofAreaToo {
			continue
		}
		m.interArea, m.flags = true, 0
		for _, a := range l.areas {
			if !l.network.Floods(m.scope, a.ID) {
				add(m, advert.AreaScope(a.ID))
			}
		}
	}
	return slices.SortedFunc(maps.Values(own), mapping.compareTLVs)
}

type rangeKey struct {
	span
	asScope bool
}

// bestRanges chooses the advertisement of each range that an ABR passes on (RFC 8665 §4).
func (l *Layer) bestRanges(learnt []mapping) map[rangeKey]mapping {
	best := map[rangeKey]mapping{}
	if !l.active() || !l.Routes.IsABR() {
		return best
	}
	for _, m := range learnt {
		if m.validity != valid || !l.runs(m.algorithm) || m.interArea && m.scope != advert.AreaScope(config.Backbone) {
			continue
		}
		key := rangeKey{m.span, m.scope.Kind != wire.AreaScope}
		rival, found := best[key]
		if !found || rival.interArea && !m.interArea || rival.interArea == m.interArea && m.compare(rival) < 0 {
			best[key] = m
		}
	}
	l.dropOverruled(best)
	return best
}

// dropOverruled leaves behind a range that a preferred one covers altogether,
// since a server's preference does not cross the border with its range.
func (l *Layer) dropOverruled(best map[rangeKey]mapping) {
	preferences := map[uint8]bool{}
	for _, m := range best {
		preferences[m.preference] = true
	}
	if len(preferences) < 2 {
		return
	}
	all := newRangeTable(slices.Collect(maps.Values(best)))
	maps.DeleteFunc(best, func(_ rangeKey, m mapping) bool {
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
