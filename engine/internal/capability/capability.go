// Package capability keeps what routers say of themselves in Router Information
// LSAs, and applies the rules for a router that has several (RFC 8665 §3).
package capability

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The labels that a block may cover (RFC 3032 §2.1).
const (
	firstUnreservedLabel = 16
	lastLabel            = 1<<20 - 1
)

// maxInstances is how many of a router's LSAs in one scope count.
const maxInstances = 64

// DefaultMappingPreference is that of a mapping server that advertises none (RFC 8661 §3.2.3).
const DefaultMappingPreference = 128

// Router is one router's capabilities. It shares its slices with the table.
type Router struct {
	Hostname string
	// Algorithms is empty if the router has no segment routing.
	Algorithms []uint8
	// SRGB and SRLB are empty if they are invalid (RFC 8660 §2.3).
	SRGB, SRLB        config.Block
	MSDs              []wire.MSD
	MappingPreference *uint8
	SRv6              *wire.SRv6Capabilities
}

// Supports reports whether the router advertises an algorithm.
func (r Router) Supports(algorithm uint8) bool { return slices.Contains(r.Algorithms, algorithm) }

// MSD returns the router's maximum SID depth of one type.
func (r Router) MSD(msdType uint8) (uint8, bool) {
	for _, m := range r.MSDs {
		if m.Type == msdType {
			return m.Value, true
		}
	}
	return 0, false
}

// State returns the capabilities as they are shown.
func (r Router) State() state.Capabilities {
	msd, _ := r.MSD(wire.MSDBaseMPLS)
	return state.Capabilities{Algorithms: r.Algorithms, SRGB: r.SRGB, SRLB: r.SRLB, MSD: msd, SRv6: r.SRv6 != nil}
}

// Table is the capabilities of every router. Its zero value is ready to use.
type Table struct {
	// routers has an entry for each scope, the narrowest first.
	routers map[config.ID][]entry
	// several has the LSAs behind each entry that stands for more than one.
	several  map[advertiser]*sorted.List[entry]
	watchers []func(config.ID)
}

type advertiser struct {
	router config.ID
	scope  advert.Scope
}

// entry is an LSA, or several merged under the least instance ID.
type entry struct {
	scope advert.Scope
	id    config.ID
	Router
}

func (e entry) Compare(f entry) int { return cmp.Compare(e.id, f.id) }

// Watch has changed called, from Observe, with each router whose capabilities may have changed.
func (t *Table) Watch(changed func(router config.ID)) { t.watchers = append(t.watchers, changed) }

// Observe implements [advert.Observer].
func (t *Table) Observe(src advert.Source, old, now *advert.Content) {
	if old.Capabilities == nil && now.Capabilities == nil {
		return
	}
	if t.routers == nil {
		t.routers, t.several = map[config.ID][]entry{}, map[advertiser]*sorted.List[entry]{}
	}
	entries := t.routers[src.AdvRouter]
	i, found := slices.BinarySearchFunc(entries, src.Scope, func(e entry, s advert.Scope) int { return e.scope.Compare(s) })
	after, present := entry{scope: src.Scope, id: src.ID}, now.Capabilities != nil
	if c := now.Capabilities; present {
		after.Router = Router{
			Hostname: c.Hostname, Algorithms: c.Algorithms, SRGB: validBlock(c.SRGB), SRLB: validBlock(c.SRLB),
			MSDs: c.MSDs, MappingPreference: c.SRMSPreference, SRv6: c.SRv6,
		}
	}
	unchanged := false
	if found {
		after, present = t.merge(advertiser{src.AdvRouter, src.Scope}, entries[i], after, present)
		unchanged = reflect.DeepEqual(entries[i].Router, after.Router)
		entries = slices.Delete(entries, i, i+1)
	}
	if present {
		entries = slices.Insert(entries, i, after)
	}
	if t.routers[src.AdvRouter] = entries; len(entries) == 0 {
		delete(t.routers, src.AdvRouter)
	}
	if unchanged {
		return
	}
	for _, changed := range t.watchers {
		changed(src.AdvRouter)
	}
}

// merge puts an LSA among those behind an entry, or removes it, and returns what they say together.
func (t *Table) merge(key advertiser, before, lsa entry, present bool) (merged entry, ok bool) {
	lsas := t.several[key]
	if lsas == nil {
		lsas = new(sorted.List[entry])
		lsas.Insert(before)
	}
	if lsas.Delete(lsa); present {
		lsas.Insert(lsa)
	}
	if delete(t.several, key); lsas.Len() > 1 {
		t.several[key] = lsas
	}
	merged, ok = lsas.First()
	for e := range lsas.Head(maxInstances) {
		merged.fill(e.Router)
	}
	return merged, ok
}

// In returns what a router tells an area, at that area's scope or the AS's.
func (t *Table) In(area, router config.ID) Router {
	var r Router
	for _, e := range t.routers[router] {
		if e.scope.Kind == wire.ASScope || e.scope == advert.AreaScope(area) {
			r.fill(e.Router)
		}
	}
	return r
}

// Anywhere returns what a router says in any area that this one can see.
func (t *Table) Anywhere(router config.ID) Router {
	var r Router
	for _, e := range t.routers[router] {
		if e.scope.Kind != wire.LinkScope {
			r.fill(e.Router)
		}
	}
	return r
}

// MappingPreference returns a router's SRMS preference, from the narrowest scope that has one.
func (t *Table) MappingPreference(router config.ID) uint8 {
	for _, e := range t.routers[router] {
		if e.MappingPreference != nil {
			return *e.MappingPreference
		}
	}
	return DefaultMappingPreference
}

// fill takes from a less preferred LSA the TLVs that r lacks.
func (r *Router) fill(from Router) {
	r.Hostname = cmp.Or(r.Hostname, from.Hostname)
	r.MappingPreference = cmp.Or(r.MappingPreference, from.MappingPreference)
	r.SRv6 = cmp.Or(r.SRv6, from.SRv6)
	if len(r.Algorithms) == 0 {
		r.Algorithms = from.Algorithms
	}
	if r.SRGB == nil {
		r.SRGB = from.SRGB
	}
	if r.SRLB == nil {
		r.SRLB = from.SRLB
	}
	if len(r.MSDs) == 0 {
		r.MSDs = from.MSDs
	}
}

// validBlock returns nil for no ranges, and an empty block, which no other LSA
// makes good, for ranges that overlap or cover a reserved label.
func validBlock(ranges []wire.LabelRange) config.Block {
	if len(ranges) == 0 {
		return nil
	}
	block := make(config.Block, len(ranges))
	for i, r := range ranges {
		block[i] = config.LabelRange(r)
	}
	ordered := block
	if len(block) > 1 {
		ordered = slices.SortedFunc(slices.Values(block), func(a, b config.LabelRange) int { return cmp.Compare(a.First, b.First) })
	}
	next := uint32(firstUnreservedLabel)
	for _, r := range ordered {
		if r.First < next || r.Size == 0 || r.First+r.Size-1 > lastLabel {
			return config.Block{}
		}
		next = r.First + r.Size
	}
	return block
}
