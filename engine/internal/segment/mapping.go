package segment

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/capability"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/wire"
)

// maxWalked is the most prefixes of changed ranges to look up one by one, before
// it is cheaper to go through the routing table.
const maxWalked = 4096

// lookupMapped returns the route to a prefix that a mapping covers.
func (l *Layer) lookupMapped(p netip.Prefix) (route.Route, bool) {
	for range l.mappings.covering(p) {
		return l.lookup(p)
	}
	return route.Route{}, false
}

func (l *Layer) configureMappings(all []config.Mapping) {
	l.mappings.configured, l.mappings.stale = nil, true
	for _, m := range all {
		if l.config.Enabled && config.FamilyOf(m.Prefix.Addr()) == l.family {
			l.mappings.configured = append(l.mappings.configured, m)
		}
	}
}

func (l *Layer) observeMappings(src advert.Source, now *advert.Content) {
	var learnt []mapping
	add := func(first netip.Prefix, size uint16, interArea bool, s wire.PrefixSID) {
		// A label is local to its advertiser, which is not where the prefix is.
		if !s.SID.IsLabel && size > 0 && s.SID.Value <= math.MaxUint32-uint32(size) {
			learnt = append(learnt, mapping{
				span: span{first.Masked(), size, s.Algorithm}, index: s.SID.Value,
				router: src.AdvRouter, scope: src.Scope, interArea: interArea,
			})
		}
	}
	for _, r := range now.Ranges {
		for _, s := range r.SIDs {
			add(r.Prefix, r.Size, r.InterArea, s)
		}
	}
	for _, p := range now.PrefixSegments {
		for _, s := range p.SIDs {
			if s.Mapped { // RFC 8666 §8.1
				add(p.Prefix, 1, p.Type == wire.InterArea, s)
			}
		}
	}
	if t := &l.mappings; !slices.Equal(learnt, t.learnt[src]) {
		if t.learnt[src] = learnt; learnt == nil {
			delete(t.learnt, src)
		}
		t.stale, l.stale = true, true
	}
}

// computeMappings rebuilds the table, and marks the prefixes of the ranges that changed.
func (l *Layer) computeMappings() {
	t := &l.mappings
	if !t.stale {
		return
	}
	t.stale = false
	table := l.liveMappings()
	advertised := l.ownMappings(table)
	l.advertiseMappings(advertised)
	table = append(table, advertised...)
	if changed := difference(t.table, table); len(changed) > 0 {
		t.setTable(table)
		l.markRanges(changed)
	}
}

// difference returns the mappings that are in just one of two lists.
func difference(a, b []mapping) map[mapping]bool {
	changed := map[mapping]bool{}
	for _, m := range slices.Concat(a, b) {
		if changed[m] = !changed[m]; !changed[m] {
			delete(changed, m)
		}
	}
	return changed
}

// liveMappings judges the mappings of the routers that can be reached. Of one
// router's copies of a range, that in the lowest LSA counts (RFC 8666 §5).
func (l *Layer) liveMappings() []mapping {
	t := &l.mappings
	t.servers = map[config.ID]bool{}
	sources := make([]advert.Source, 0, len(t.learnt))
	for src := range t.learnt {
		t.servers[src.AdvRouter] = true
		if l.reaches(src.Scope, src.AdvRouter) {
			sources = append(sources, src)
		}
	}
	slices.SortFunc(sources, func(a, b advert.Source) int { return cmp.Or(a.Scope.Compare(b.Scope), a.Compare(b.Key)) })
	var live []mapping
	seen := map[mapping]bool{}
	for _, src := range sources {
		for _, m := range t.learnt[src] {
			key := mapping{span: m.span, router: m.router, scope: m.scope}
			if seen[key] {
				continue
			}
			seen[key] = true
			m.preference, m.verdict = l.Capabilities.MappingPreference(m.router), valid
			if m.preference == 0 {
				m.verdict = neverPreferred
			} else if !l.advertisesAlgorithm(m.scope, m.router, m.algorithm) {
				m.verdict = unadvertisedAlgorithm
			}
			live = append(live, m)
		}
	}
	return live
}

// ownMappings returns the configured mappings, and those that the router takes across its borders.
func (l *Layer) ownMappings(learnt []mapping) []mapping {
	own := map[mapping]mapping{} // by span and scope
	add := func(m mapping, scope advert.Scope) {
		m.router, m.scope, m.preference, m.verdict = l.self, scope, capability.DefaultMappingPreference, valid
		if p := l.config.MappingPreference; p != nil {
			if m.preference = *p; *p == 0 {
				m.verdict = neverPreferred
			}
		}
		if !l.runs(m.algorithm) {
			m.verdict = unadvertisedAlgorithm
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
		if _, ofAreaToo := best[rangeKey{m.span, false}]; key.asWide && ofAreaToo {
			continue
		}
		m.interArea = true
		for _, a := range l.areas {
			if !l.floods(m.scope, a.ID) {
				add(m, advert.AreaScope(a.ID))
			}
		}
	}
	return slices.SortedFunc(maps.Values(own), mapping.compare)
}

type rangeKey struct {
	span
	asWide bool
}

// bestRanges chooses the advertisement of each range that a border router passes on (RFC 8665 §4).
func (l *Layer) bestRanges(learnt []mapping) map[rangeKey]mapping {
	best := map[rangeKey]mapping{}
	if !l.active() || !l.Routes.BorderRouter() {
		return best
	}
	for _, m := range learnt {
		if m.verdict != valid || !l.runs(m.algorithm) || m.interArea && m.scope != advert.AreaScope(config.Backbone) {
			continue
		}
		key := rangeKey{m.span, m.scope.Kind != areaScope}
		rival, found := best[key]
		if !found || rival.interArea && !m.interArea || rival.interArea == m.interArea && m.compare(rival) < 0 {
			best[key] = m
		}
	}
	// A server's preference does not cross the border with its range, so a range
	// that it would have ruled out altogether stays behind.
	var all mappings
	all.setTable(slices.Collect(maps.Values(best)))
	maps.DeleteFunc(best, func(_ rangeKey, m mapping) bool {
		for n := range all.covering(m.first) {
			if n.preference > m.preference && n.algorithm == m.algorithm && n.scope == m.scope && n.last().compare(m.last()) >= 0 {
				return true
			}
		}
		return false
	})
	return best
}

func (l *Layer) advertiseMappings(want []mapping) {
	name := func(m mapping) string { return fmt.Sprint(m.first, "+", m.size, " ", m.algorithm) }
	changed := difference(l.mappings.advertised, want)
	for _, m := range l.mappings.advertised {
		if changed[m] {
			l.Writer.DeleteRange(m.scope, name(m))
		}
	}
	for _, m := range want {
		if !changed[m] {
			continue
		}
		sid := wire.PrefixSID{SID: wire.SID{Value: m.index}, Mapped: true, Algorithm: m.algorithm}
		r := advert.Range{Prefix: m.first, Size: m.size, InterArea: m.interArea, SIDs: []wire.PrefixSID{sid}}
		if err := l.Writer.SetRange(m.scope, name(m), r); err != nil {
			l.env.Log.Error("cannot advertise a mapping", "prefix", m.first, "error", err)
		}
	}
	l.mappings.advertised = want
}

func (l *Layer) markRanges(changed map[mapping]bool) {
	total := 0
	for m := range changed {
		total += int(m.size)
	}
	if total <= maxWalked {
		for m := range changed {
			for p := range m.prefixes {
				l.markRoute(p)
			}
		}
		return
	}
	for p := range l.Routes.Routes() {
		l.markRoute(p)
	}
	for p := range l.Border.Exported() {
		l.markRoute(p)
	}
}
