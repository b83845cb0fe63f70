package topology

import (
	"cmp"
	"iter"
	"net/netip"
	"unique"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/internal/common/grow"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// PrefixID numbers a prefix. The number is reused after [Topology.Forget].
type PrefixID int32

// Prefix is a prefix with all its advertisements.
type Prefix struct {
	netip.Prefix
	list advertisementList
}

// Advertisements returns them in no order. They must not be changed or kept.
func (p *Prefix) Advertisements() []Advertisement { return p.list.all() }

// Advertisement is one LSA's way to a prefix or to an ASBR. It is a plain
// value, so an LSA's old content finds the ones to remove.
type Advertisement struct {
	// details is zero where all of its fields would be.
	details unique.Handle[Details]
	// Area and Vertex mean nothing in an AS-external advertisement.
	Area config.ID
	// Vertex is where an intra-area prefix is attached, and otherwise the advertising router.
	Vertex  Vertex
	Router  config.ID
	Metric  uint32
	Type    wire.RouteType
	Options wire.PrefixOptions
	// Locator marks a Locator TLV, which has an Algorithm.
	Locator   bool
	Algorithm uint8
}

// Details are the parts that few advertisements have.
type Details struct {
	ForwardingAddress netip.Addr
	Tag               uint32
	// RouterOptions are those of an ASBR.
	RouterOptions wire.Options
}

// Details returns the advertisement's details.
func (a *Advertisement) Details() (d Details) {
	if a.details != (unique.Handle[Details]{}) {
		d = a.details.Value()
	}
	return d
}

// ASExternal reports whether it floods through the AS.
func (a *Advertisement) ASExternal() bool { return a.Type.Base() == wire.External1 }

// In reports whether it floods in one area alone, and that is this one.
func (a *Advertisement) In(area config.ID) bool { return a.Area == area && !a.ASExternal() }

// PrefixID returns a prefix's number.
func (t *Topology) PrefixID(p netip.Prefix) (PrefixID, bool) { return t.prefixIDs.Get(p, t.prefixAt) }

func (t *Topology) prefixAt(id PrefixID) netip.Prefix { return t.Prefix(id).Prefix }

// PrefixCount returns one more than the highest number.
func (t *Topology) PrefixCount() PrefixID { return PrefixID(t.prefixes.Len()) }

// Prefix returns the prefix with a number. One that is not in use has no advertisements.
func (t *Topology) Prefix(id PrefixID) *Prefix { return t.prefixes.At(int(id)) }

// Advertisements returns those of a prefix, like [Prefix.Advertisements].
func (t *Topology) Advertisements(p netip.Prefix) []Advertisement {
	if id, ok := t.PrefixID(p); ok {
		return t.Prefix(id).list.all()
	}
	return nil
}

// Advertises reports whether a router advertises a prefix in an area, with a type of route.
func (t *Topology) Advertises(area, router config.ID, p netip.Prefix, typ wire.RouteType) bool {
	id, ok := t.PrefixID(p)
	return ok && t.Prefix(id).list.cheapest(router, func(a *Advertisement) bool { return a.Type == typ && a.Area == area }) != nil
}

// ASBRSummaries returns the ABRs' advertisements of an ASBR.
func (t *Topology) ASBRSummaries(asbr config.ID) []Advertisement { return t.asbrs.Get(asbr).all() }

// SummarisedASBRs lists the ASBRs that have summaries.
func (t *Topology) SummarisedASBRs() iter.Seq[config.ID] { return t.asbrs.Keys() }

// IsForwardingAddress reports whether any advertisement has a forwarding address.
func (t *Topology) IsForwardingAddress(a netip.Addr) bool { return t.forwardingAddresses[a] > 0 }

// TakeChangedPrefixes returns the prefixes whose advertisements have changed since the last call. It may repeat some.
func (t *Topology) TakeChangedPrefixes() []PrefixID {
	changed := t.changed
	t.changed = nil
	return changed
}

// Forget frees the number of a prefix that has no advertisements left.
func (t *Topology) Forget(id PrefixID) {
	t.prefixIDs.Delete(t.Prefix(id).Prefix, id)
	*t.prefixes.Edit(int(id)) = Prefix{}
	t.prefixes.Free(int(id))
}

func (t *Topology) replacePrefixes(src advert.Source, old, now []advert.Prefix) {
	gone, come := differing(old, now)
	for i := range come {
		t.addPrefix(src, &come[i])
	}
	for i := range gone {
		t.removePrefix(src, &gone[i])
	}
}

// differing cuts off what two lists have in common at either end.
func differing[T comparable](a, b []T) ([]T, []T) {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return a, b
}

// newAdvertisement retains the advertisement's vertex. It fails for a type of route that has no place in the scope.
func (t *Topology) newAdvertisement(src advert.Source, p *advert.Prefix) (Advertisement, bool) {
	a := Advertisement{
		Area: src.Scope.Area, Router: src.AdvRouter, Metric: p.Metric, Type: p.Type, Options: p.Options, Locator: p.Locator, Algorithm: p.Algorithm,
	}
	if p.Type == 0 || p.Type > wire.NSSA2 || a.ASExternal() != (src.Scope.Kind == wire.ASScope) {
		return a, false
	}
	if p.Tag != 0 || p.ForwardingAddress.IsValid() {
		a.details = unique.Make(Details{ForwardingAddress: p.ForwardingAddress, Tag: p.Tag})
	}
	switch {
	case p.Type == wire.IntraArea:
		a.Vertex = t.AddArea(a.Area).Retain(p.Vertex)
	case !a.ASExternal():
		a.Vertex = t.AddArea(a.Area).Retain(advert.RouterVertex(a.Router))
	}
	return a, true
}

func (t *Topology) release(a *Advertisement) {
	if !a.ASExternal() {
		t.Area(a.Area).release(a.Vertex)
	}
}

func (t *Topology) addPrefix(src advert.Source, p *advert.Prefix) {
	a, ok := t.newAdvertisement(src, p)
	if !ok {
		return
	}
	id, known := t.PrefixID(p.Prefix)
	if !known {
		id = PrefixID(t.prefixes.Add())
		t.prefixIDs.Add(p.Prefix, id, t.prefixAt)
		t.prefixes.Edit(int(id)).Prefix = p.Prefix
	}
	if t.prefixes.Edit(int(id)).list.add(a) {
		t.prefixChanged(id, &a, +1)
	} else {
		t.release(&a)
	}
}

func (t *Topology) removePrefix(src advert.Source, p *advert.Prefix) {
	a, ok := t.newAdvertisement(src, p)
	if !ok {
		return
	}
	id, known := t.PrefixID(p.Prefix)
	if known && t.prefixes.Edit(int(id)).list.remove(a) {
		t.prefixChanged(id, &a, -1)
		t.release(&a) // for its twin in the list
	}
	t.release(&a)
}

func (t *Topology) prefixChanged(id PrefixID, a *Advertisement, count int) {
	t.changed = grow.Append(t.changed, id)
	t.env.Changes.Add(change.Prefixes)
	if address := a.Details().ForwardingAddress; address.IsValid() {
		t.forwardingAddresses[address] += count
		if t.forwardingAddresses[address] == 0 {
			delete(t.forwardingAddresses, address)
		}
	}
	if t.env.Feed.Prefixes.Watched() {
		t.env.Feed.Prefixes.Touch(t.prefixKey(t.Prefix(id), a))
	}
	t.touchSegments(scopedPrefix{a.Router, a.Scope(), t.Prefix(id).Prefix})
}

func (t *Topology) observeASBRs(src advert.Source, old, now []advert.BoundaryRouter) {
	edit := func(b advert.BoundaryRouter, apply func(*advertisementList, Advertisement)) {
		list := cmp.Or(t.asbrs.Edit(b.Router), new(advertisementList))
		apply(list, Advertisement{
			Area: src.Scope.Area, Vertex: t.AddArea(src.Scope.Area).Retain(advert.RouterVertex(src.AdvRouter)), Router: src.AdvRouter,
			Metric: b.Metric, Type: wire.InterArea, details: unique.Make(Details{RouterOptions: b.Options}),
		})
		t.asbrs.Set(b.Router, list)
		if len(list.all()) == 0 {
			t.asbrs.Delete(b.Router)
		}
	}
	for _, b := range now {
		edit(b, func(list *advertisementList, a Advertisement) {
			if !list.add(a) {
				t.release(&a)
			}
		})
	}
	for _, b := range old {
		edit(b, func(list *advertisementList, a Advertisement) {
			if list.remove(a) {
				t.release(&a) // for its twin in the list
			}
			t.release(&a)
		})
	}
	if len(old)+len(now) > 0 {
		t.env.Changes.Add(change.ASBRSummaries)
		t.TouchRouter(src.Scope.Area, src.AdvRouter)
	}
}
