package segment

import (
	"fmt"
	"iter"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/problem"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const (
	// maxMappings is how many of other routers' ranges count: those of the lowest prefixes.
	maxMappings = 1 << 16
	// maxCovering is how many ranges count for one prefix, for each attached area.
	maxCovering = 16
	// maxWalked is the most prefixes of changed ranges to look up one by one, before
	// it is cheaper to go through the routing table.
	maxWalked = 4096
)

// mappings is the mapping server and client.
type mappings struct {
	configured []config.Mapping
	learnt     sorted.List[learntMapping]
	servers    map[config.ID]bool

	// live are the mappings of the other routers that can be reached, advertised this one's, and table has both.
	live, advertised []mapping
	table            rangeTable
	found            []mapping // by mappingsOf
}

type learntMapping struct {
	mapping
	lsa wire.Key
}

func (m learntMapping) Compare(n learntMapping) int {
	if order := m.compareTLVs(n.mapping); order != 0 {
		return order
	}
	return m.lsa.Compare(n.lsa)
}

var tooManyCovering = fmt.Sprintf("ignoring the mappings of a prefix beyond the limit of %d for each area", maxCovering)

// covering lists the mappings in a table that count for a prefix.
func (l *Layer) covering(t *rangeTable, p netip.Prefix) iter.Seq[mapping] {
	return func(yield func(mapping) bool) {
		room := maxCovering * max(len(l.areas), 1)
		for m := range t.covering(p) {
			room--
			if room < 0 {
				// Nothing shows when the last such prefix has gone, so the report runs out.
				l.problems.RaiseFor(time.Hour, problem.Key{Kind: "overlapping mappings"}, tooManyCovering, overflowRemedy)
				return
			}
			if !yield(m) {
				return
			}
		}
	}
}

// mappingsOf returns the mappings that count for a prefix, the preferred first. The next call overwrites them.
func (l *Layer) mappingsOf(p netip.Prefix) []mapping {
	t := &l.mappings
	t.found = slices.AppendSeq(t.found[:0], l.covering(&t.table, p))
	slices.SortFunc(t.found, mapping.compare)
	return t.found
}

func (l *Layer) configureMappings(all []config.Mapping) {
	l.mappings.configured = nil
	for _, m := range all {
		if l.config.Enabled && config.FamilyOf(m.Prefix.Addr()) == l.network.Family {
			l.mappings.configured = append(l.mappings.configured, m)
		}
	}
}

func readMappings(src advert.Source, c *advert.Content) (learnt []learntMapping) {
	add := func(first netip.Prefix, size uint16, interArea bool, s wire.PrefixSID) {
		// A label is local to its advertiser, which is not where the prefix is.
		if !s.SID.IsLabel && size > 0 && s.SID.Value <= math.MaxUint32-uint32(size) {
			learnt = append(learnt, learntMapping{mapping{
				span: span{first.Masked(), size, s.Algorithm}, index: s.SID.Value,
				router: src.AdvRouter, scope: src.Scope, interArea: interArea, flags: flagIf(!s.Mapped, sidFlags(s)),
			}, src.Key})
		}
	}
	for _, r := range c.Ranges {
		for _, s := range r.SIDs {
			add(r.Prefix, r.Size, r.InterArea, s)
		}
	}
	for _, p := range c.PrefixSegments {
		for _, s := range p.SIDs {
			if s.Mapped { // RFC 8666 §8.1
				add(p.Prefix, 1, p.Type == wire.InterArea, s)
			}
		}
	}
	return learnt
}

func (l *Layer) observeMappings(src advert.Source, old, now *advert.Content) {
	t, gone, come := &l.mappings, readMappings(src, old), readMappings(src, now)
	if slices.Equal(gone, come) {
		return
	}
	t.learnt.Replace(slices.Values(gone), slices.Values(come))
	if t.learnt.Len() > maxMappings {
		l.problems.Raise(tooManyMappings, fmt.Sprintf("ignoring mappings beyond the limit of %d", maxMappings), overflowRemedy)
	} else {
		l.problems.Clear(tooManyMappings)
	}
	l.env.Changes.Add(change.Mappings)
}

// computeMappings brings the table up to date, and queues the prefixes of the ranges that changed.
func (l *Layer) computeMappings() {
	t := &l.mappings
	live := l.liveMappings()
	advertised := l.ownMappings(live)
	gone, come := difference(t.live, live)
	withdrawn, originated := difference(t.advertised, advertised)
	l.advertiseMappings(withdrawn, originated)
	if changed := slices.Concat(gone, come, withdrawn, originated); len(changed) > 0 {
		t.live, t.advertised = live, advertised
		t.table.replace(slices.Concat(gone, withdrawn), slices.Concat(come, originated))
		l.queueRanges(changed)
	}
}

// difference returns the mappings that are in just one of two lists, which are in order of TLV.
func difference(a, b []mapping) (onlyA, onlyB []mapping) {
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0] == b[0]:
			a, b = a[1:], b[1:]
		case a[0].compareTLVs(b[0]) < 0:
			onlyA, a = append(onlyA, a[0]), a[1:]
		default:
			onlyB, b = append(onlyB, b[0]), b[1:]
		}
	}
	return append(onlyA, a...), append(onlyB, b...)
}

// liveMappings checks the mappings of the routers that can be reached. Of one
// router's copies of a range, that in the lowest LSA counts (RFC 8666 §5).
func (l *Layer) liveMappings() []mapping {
	t := &l.mappings
	t.servers = map[config.ID]bool{}
	live := make([]mapping, 0, min(t.learnt.Len(), maxMappings))
	servers := map[serverKey]server{}
	for learnt := range t.learnt.Head(maxMappings) {
		m := learnt.mapping
		key := serverKey{m.scope, m.router, m.algorithm}
		s, known := servers[key]
		if !known {
			s = l.checkServer(key)
			servers[key], t.servers[m.router] = s, true
		}
		if s.validity != unreachable && (len(live) == 0 || m.compareTLVs(live[len(live)-1]) != 0) {
			m.preference, m.validity = s.preference, s.validity
			live = append(live, m)
		}
	}
	return live
}

type serverKey struct {
	scope     advert.Scope
	router    config.ID
	algorithm uint8
}

// server is what a router's mappings of one scope and algorithm have in common.
type server struct {
	preference uint8
	validity   validity
}

func (l *Layer) checkServer(k serverKey) server {
	s := server{l.network.MappingPreference(k.router), valid}
	switch {
	case !l.network.Alive(k.scope, k.router):
		s.validity = unreachable
	case s.preference == 0:
		s.validity = preferenceZero
	case !l.advertisesAlgorithm(k.scope, k.router, k.algorithm):
		s.validity = unadvertisedAlgorithm
	}
	return s
}

func (l *Layer) queueRanges(changed []mapping) {
	total := 0
	for _, m := range changed {
		total += int(m.size)
	}
	if total <= maxWalked {
		for _, m := range changed {
			for p := range m.prefixes {
				l.queueMapped(p)
			}
		}
		return
	}
	table := newRangeTable(changed)
	for p := range l.Routes.Routes() {
		if table.covers(p) {
			l.queueMapped(p)
		}
	}
	for p := range l.Border.Exported() {
		if _, routed := l.Routes.Lookup(p); !routed && table.covers(p) {
			l.queueMapped(p)
		}
	}
}

// queueMapped queues a prefix unless it has the same mappings as before.
func (l *Layer) queueMapped(p netip.Prefix) {
	if e := l.prefixes.Get(p); e == nil || !l.queue.Has(e) && !slices.Equal(e.extras().mappings, l.mappingsOf(p)) {
		l.queueRoute(p)
	}
}
