package topology

import (
	"cmp"
	"iter"
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// maxLocatorTLVs bounds one router's TLVs for one locator, of which one in each area counts.
const maxLocatorTLVs = 256

// Locator is one SRv6 Locator TLV (RFC 9513 §7.1).
type Locator struct {
	advert.Locator
	Source advert.Source
	// Ignored is true if another TLV of the same router takes precedence.
	Ignored bool
	// route has the TLV as a prefix, if it gives a route.
	route []advert.Prefix
}

// Routable reports whether the TLV gives a route.
func (l *Locator) Routable() bool { return l.route != nil }

type routerID config.ID

func (a routerID) Compare(b routerID) int { return cmp.Compare(a, b) }

// LocatorTLVs returns a router's TLVs for a locator, the preferred one first.
func (t *Topology) LocatorTLVs(router config.ID, p netip.Prefix) []Locator {
	return t.router(router).locators[p]
}

// Locators lists the locators that a router advertises.
func (t *Topology) Locators(router config.ID) iter.Seq[netip.Prefix] {
	return maps.Keys(t.router(router).locators)
}

// OwnLocators lists, in order, the locators that a router has itself.
func (t *Topology) OwnLocators(router config.ID) iter.Seq[netip.Prefix] {
	return t.router(router).ownLocators.All()
}

// LocatorRouters lists, in order, the routers that advertise a locator.
func (t *Topology) LocatorRouters(p netip.Prefix) iter.Seq[config.ID] {
	return func(yield func(config.ID) bool) {
		for id := range cmp.Or(t.locators.Get(p), new(sorted.List[routerID])).All() {
			if !yield(config.ID(id)) {
				return
			}
		}
	}
}

// AllLocators lists the locators of every router.
func (t *Topology) AllLocators() iter.Seq[netip.Prefix] { return t.locators.Keys() }

// IsLocator reports whether any router advertises a prefix as a locator.
func (t *Topology) IsLocator(p netip.Prefix) bool {
	return t.locatorLengths[p.Bits()] > 0 && t.locators.Get(p) != nil
}

// LocatorsHolding lists the locators that hold an address, the longest first.
func (t *Topology) LocatorsHolding(address netip.Addr) iter.Seq[netip.Prefix] {
	return func(yield func(netip.Prefix) bool) {
		for bits := address.BitLen(); bits > 0; bits-- {
			if t.locatorLengths[bits] > 0 && !yield(netip.PrefixFrom(address, bits).Masked()) {
				return
			}
		}
	}
}

func (t *Topology) observeLocators(src advert.Source, old, now *advert.Content) {
	if t.Family != config.IPv6 {
		return
	}
	tlvs := make(map[netip.Prefix]*Locator, len(now.Locators))
	for _, tlv := range old.Locators {
		tlvs[tlv.Prefix] = nil
	}
	for _, tlv := range now.Locators {
		tlvs[tlv.Prefix] = &Locator{Locator: tlv, Source: src}
	}
	for _, p := range now.Prefixes {
		if l := tlvs[p.Prefix]; l != nil {
			l.route = []advert.Prefix{p}
		}
	}
	t.env.Changes.Add(change.SRv6)
	t.editRouter(src.AdvRouter, func(r *router) {
		for p, tlv := range tlvs {
			t.setLocator(r, src, p, tlv)
		}
	})
}

// setLocator replaces one LSA's TLV for a locator, or with nil removes it.
func (t *Topology) setLocator(r *router, src advert.Source, p netip.Prefix, tlv *Locator) {
	before := r.locators[p]
	after := slices.DeleteFunc(slices.Clone(before), func(l Locator) bool { return l.Source == src })
	if tlv != nil && len(after) < maxLocatorTLVs {
		after = append(after, *tlv)
	}
	// RFC 9513 §7.1: an area's scope before the AS's, and then the least link-state ID.
	slices.SortFunc(after, func(a, b Locator) int {
		return cmp.Or(a.Source.Scope.Compare(b.Source.Scope), cmp.Compare(a.Source.ID, b.Source.ID))
	})
	r.ownLocators.Delete(p)
	own := false
	for i := range after {
		l := &after[i]
		l.Ignored = i > 0 && (l.Source.Scope.Kind != wire.AreaScope || l.Source.Scope == after[i-1].Source.Scope)
		if !l.Ignored {
			own = own || l.Type == wire.IntraArea
			t.replacePrefixes(l.Source, nil, l.route)
		}
	}
	for _, l := range before {
		if !l.Ignored {
			t.replacePrefixes(l.Source, l.route, nil)
		}
	}
	if own {
		r.ownLocators.Insert(p)
	}
	if r.locators == nil {
		r.locators = map[netip.Prefix][]Locator{}
	}
	r.locators[p] = after
	if len(after) == 0 {
		delete(r.locators, p)
	}
	t.listLocatorRouter(p, src.AdvRouter, len(after) > 0)
}

func (t *Topology) listLocatorRouter(p netip.Prefix, id config.ID, listed bool) {
	routers := t.locators.Edit(p)
	if routers == nil {
		routers = new(sorted.List[routerID])
		t.locators.Set(p, routers)
		t.locatorLengths[p.Bits()]++
		t.LocatorRevision++
	}
	routers.Delete(routerID(id))
	if listed {
		routers.Insert(routerID(id))
	}
	if routers.Len() == 0 {
		t.locators.Delete(p)
		t.locatorLengths[p.Bits()]--
		t.LocatorRevision++
	}
}
