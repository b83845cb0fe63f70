package topology

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The labels that a block may cover (RFC 3032 §2.1).
const (
	firstUnreservedLabel = 16
	lastLabel            = 1<<20 - 1
)

// maxInstances is how many of a router's Router Information LSAs in one scope count.
const maxInstances = 64

// DefaultMappingPreference is that of a mapping server that advertises none (RFC 8661 §3.2.3).
const DefaultMappingPreference = 128

// Capabilities are what a router says in its Router Information LSAs. Their slices must not be changed.
type Capabilities struct {
	Hostname string
	// Algorithms is empty if the router has no segment routing.
	Algorithms []uint8
	// SRGB and SRLB are empty if they are invalid (RFC 8660 §2.3).
	SRGB, SRLB        config.Block
	MSDs              []wire.MSD
	MappingPreference *uint8
	SRv6              *wire.SRv6Capabilities
	definitions       []wire.Definition
}

// Supports reports whether the router advertises an algorithm.
func (c Capabilities) Supports(algorithm uint8) bool { return slices.Contains(c.Algorithms, algorithm) }

// MSD returns the router's maximum SID depth of one type.
func (c Capabilities) MSD(msdType uint8) (uint8, bool) {
	for _, m := range c.MSDs {
		if m.Type == msdType {
			return m.Value, true
		}
	}
	return 0, false
}

// information is a Router Information LSA, or those of one scope merged.
type information struct {
	scope advert.Scope
	id    config.ID
	// hostname is kept apart, so that routers can share the rest.
	hostname string
	*Capabilities
}

// Compare puts the narrowest scope first, and then the least instance ID (RFC 8665 §3).
func (i information) Compare(j information) int {
	return cmp.Or(i.scope.Compare(j.scope), cmp.Compare(i.id, j.id))
}

func (i information) sameContent(j information) bool {
	return i.scope == j.scope && i.hostname == j.hostname && reflect.DeepEqual(i.Capabilities, j.Capabilities)
}

// routerInformation has a router's Router Information LSAs, and what they say together in each scope.
type routerInformation struct {
	// merged is replaced, never changed.
	merged []information
	// lsas is nil until a scope has had several. Until then merged is the LSAs themselves.
	lsas *sorted.List[information]
}

func (r routerInformation) clone() routerInformation {
	return routerInformation{r.merged, r.lsas.Clone()}
}

// set records an LSA, or removes one that has no capabilities.
func (r *routerInformation) set(lsa information) {
	inScope := func(i information) bool { return i.scope == lsa.scope }
	if at := slices.IndexFunc(r.merged, inScope); r.lsas == nil && at >= 0 && r.merged[at].id != lsa.id {
		r.lsas = new(sorted.List[information])
		for _, i := range r.merged {
			r.lsas.Insert(i)
		}
	}
	merged := lsa
	if r.lsas != nil {
		r.lsas.Delete(lsa)
		if lsa.Capabilities != nil {
			r.lsas.Insert(lsa)
		}
		merged = r.mergeScope(lsa.scope)
	}
	r.merged = slices.DeleteFunc(slices.Clone(r.merged), inScope)
	if merged.Capabilities != nil {
		r.merged = append(r.merged, merged)
		slices.SortFunc(r.merged, information.Compare)
	}
}

func (t *Topology) observeCapabilities(src advert.Source, c *advert.Capabilities) {
	lsa := information{scope: src.Scope, id: src.ID}
	if c != nil {
		lsa.hostname, lsa.Capabilities = c.Hostname, t.share(Capabilities{
			Algorithms: c.Algorithms, SRGB: validBlock(c.SRGB), SRLB: validBlock(c.SRLB),
			MSDs: c.MSDs, MappingPreference: c.SRMSPreference, SRv6: c.SRv6, definitions: c.Definitions,
		})
	}
	r := t.information.Edit(src.AdvRouter)
	before := r.merged
	r.set(lsa)
	if len(r.merged) == 0 {
		t.information.Delete(src.AdvRouter)
	} else {
		t.information.Set(src.AdvRouter, r)
	}
	if slices.EqualFunc(before, r.merged, information.sameContent) {
		return
	}
	t.env.Changes.Add(change.Capabilities)
	t.env.Changes.Capable = append(t.env.Changes.Capable, src.AdvRouter)
	for _, a := range t.areas {
		t.TouchRouter(a.ID, src.AdvRouter)
	}
}

// share returns the last capabilities that were read if they are the same, as most in a domain are.
func (t *Topology) share(c Capabilities) *Capabilities {
	if last := t.lastCapabilities; last == nil || !last.same(&c) {
		t.lastCapabilities = new(c)
	}
	return t.lastCapabilities
}

// same is false for any with SRv6, a mapping preference or definitions, which few routers have.
func (c *Capabilities) same(d *Capabilities) bool {
	sameBlock := func(a, b config.Block) bool { return (a == nil) == (b == nil) && slices.Equal(a, b) }
	return slices.Equal(c.Algorithms, d.Algorithms) && sameBlock(c.SRGB, d.SRGB) && sameBlock(c.SRLB, d.SRLB) && slices.Equal(c.MSDs, d.MSDs) &&
		c.SRv6 == d.SRv6 && c.MappingPreference == d.MappingPreference && len(c.definitions)+len(d.definitions) == 0
}

// mergeScope returns what a router's LSAs in one scope say together. It has no capabilities if there are none.
func (r *routerInformation) mergeScope(scope advert.Scope) (merged information) {
	count := 0
	for i := range r.lsas.From(information{scope: scope}) {
		count++
		switch {
		case i.scope != scope || count > maxInstances:
			return merged
		case merged.Capabilities == nil:
			merged = information{scope: scope, hostname: i.hostname, Capabilities: i.Capabilities}
		default:
			merged.hostname, merged.Capabilities = cmp.Or(merged.hostname, i.hostname), new(*merged.Capabilities)
			merged.fill(i.Capabilities)
			merged.addDefinitions(i.Capabilities)
		}
	}
	return merged
}

func (t *Topology) capabilities(router config.ID, counts func(advert.Scope) bool) (c Capabilities) {
	for _, i := range t.information.Get(router).merged {
		if counts(i.scope) {
			c.Hostname = cmp.Or(c.Hostname, i.hostname)
			c.fill(i.Capabilities)
		}
	}
	return c
}

// CapabilitiesIn returns what a router tells an area, at that area's scope or the AS's.
func (t *Topology) CapabilitiesIn(area, router config.ID) Capabilities {
	return t.capabilities(router, func(s advert.Scope) bool { return s.Kind == wire.ASScope || s == advert.AreaScope(area) })
}

// Capabilities returns what a router says in any area.
func (t *Topology) Capabilities(router config.ID) Capabilities {
	return t.capabilities(router, func(s advert.Scope) bool { return s.Kind != wire.LinkScope })
}

// Hostname returns a router's name, if it advertises one.
func (t *Topology) Hostname(router config.ID) string { return t.Capabilities(router).Hostname }

// MappingPreference returns a router's SRMS preference, from the narrowest scope that has one.
func (t *Topology) MappingPreference(router config.ID) uint8 {
	if p := t.capabilities(router, func(advert.Scope) bool { return true }).MappingPreference; p != nil {
		return *p
	}
	return DefaultMappingPreference
}

// fill takes from a less preferred LSA the TLVs that c lacks.
func (c *Capabilities) fill(from *Capabilities) {
	c.MappingPreference = cmp.Or(c.MappingPreference, from.MappingPreference)
	c.SRv6 = cmp.Or(c.SRv6, from.SRv6)
	if len(c.Algorithms) == 0 {
		c.Algorithms = from.Algorithms
	}
	if c.SRGB == nil {
		c.SRGB = from.SRGB
	}
	if c.SRLB == nil {
		c.SRLB = from.SRLB
	}
	if len(c.MSDs) == 0 {
		c.MSDs = from.MSDs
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
	next := uint32(firstUnreservedLabel)
	ordered := append(make(config.Block, 0, 4), block...)
	slices.SortFunc(ordered, func(a, b config.LabelRange) int { return cmp.Compare(a.First, b.First) })
	for _, r := range ordered {
		if r.First < next || r.Size == 0 || r.First+r.Size-1 > lastLabel {
			return config.Block{}
		}
		next = r.First + r.Size
	}
	return block
}
