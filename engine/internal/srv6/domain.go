package srv6

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const (
	// maxRepeats bounds one router's TLVs for one locator, of which one in each area counts.
	maxRepeats = 256
	// maxSearched bounds the routers of one locator among which a SID is looked for.
	maxSearched = 256
)

// domain is the locators and SIDs in the database, this router's among them.
type domain struct {
	locators map[netip.Prefix]*advertisers
	// lengths counts the locators of each length, to find the one that holds an address.
	lengths [129]int
	routers map[config.ID]*router

	changedLocators []netip.Prefix
	changed         bool
}

// advertisers are the routers of one locator.
type advertisers struct {
	routers sorted.List[routerID]
	// anycast is nil until it is asked for, and again after any change.
	anycast *bool
}

type routerID config.ID

func (a routerID) Compare(b routerID) int { return cmp.Compare(a, b) }

// locator is one Locator TLV.
type locator struct {
	advert.Locator
	source advert.Source
	// reach is the route that it offers, if it offers one.
	reach []advert.Prefix
	// counts is false if another TLV of the same router takes precedence.
	counts bool
}

type router struct {
	// locators has its TLVs for each, by scope and link-state ID.
	locators map[netip.Prefix][]locator
	// own are those of them that it has itself, in order. The rest it passes on as a border router.
	own         []netip.Prefix
	adjacencies sorted.List[adjacencySID]
}

func newDomain() domain {
	return domain{locators: map[netip.Prefix]*advertisers{}, routers: map[config.ID]*router{}}
}

// editRouter changes what is known of a router, and forgets one of which nothing is.
func (l *Layer) editRouter(id config.ID, edit func(*router)) {
	d := &l.domain
	r := d.routers[id]
	if r == nil {
		r = &router{locators: map[netip.Prefix][]locator{}}
		d.routers[id] = r
	}
	edit(r)
	if len(r.locators)+r.adjacencies.Len() == 0 {
		delete(d.routers, id)
	}
	d.changed = true
}

func compareSources(a, b advert.Source) int {
	return cmp.Or(cmp.Compare(a.AdvRouter, b.AdvRouter), a.Scope.Compare(b.Scope), cmp.Compare(a.ID, b.ID))
}

func (l *Layer) observeLocators(src advert.Source, old, now *advert.Content) {
	stays := make(map[netip.Prefix]*locator, len(now.Locators))
	for _, tlv := range now.Locators {
		stays[tlv.Prefix] = &locator{Locator: tlv, source: src}
	}
	for _, p := range now.Prefixes {
		if a := stays[p.Prefix]; a != nil {
			a.reach = []advert.Prefix{p}
		}
	}
	l.editRouter(src.AdvRouter, func(r *router) {
		for _, tlv := range old.Locators {
			if stays[tlv.Prefix] == nil {
				l.setLocator(r, src, tlv.Prefix, nil)
			}
		}
		for _, tlv := range now.Locators {
			l.setLocator(r, src, tlv.Prefix, stays[tlv.Prefix])
		}
	})
	l.touchAdjacencies(src.AdvRouter) // they must be in a locator
}

// setLocator replaces one LSA's TLV for a locator, or with nil removes it.
func (l *Layer) setLocator(r *router, src advert.Source, p netip.Prefix, tlv *locator) {
	d := &l.domain
	l.touchLocator(p, src.AdvRouter)
	before := r.locators[p]
	after := slices.DeleteFunc(slices.Clone(before), func(a locator) bool { return a.source == src })
	if tlv != nil && len(after) < maxRepeats {
		after = append(after, *tlv)
	}
	slices.SortFunc(after, func(a, b locator) int { return compareSources(a.source, b.source) })

	owns := false
	for i := range after {
		// RFC 9513 §7.1: an area's scope before the AS's, and then the least link-state ID.
		a := &after[i]
		a.counts = i == 0 || a.source.Scope.Kind == wire.AreaScope && a.source.Scope != after[i-1].source.Scope
		owns = owns || a.counts && a.Type == wire.IntraArea
	}
	l.offerRoutes(after, true)
	l.offerRoutes(before, false)

	d.list(p, src.AdvRouter, len(after) > 0)
	if r.locators[p] = after; len(after) == 0 {
		delete(r.locators, p)
	}
	switch i, listed := slices.BinarySearchFunc(r.own, p, netip.Prefix.Compare); {
	case owns && !listed:
		r.own = slices.Insert(r.own, i, p)
	case listed && !owns:
		r.own = slices.Delete(r.own, i, i+1)
	}
	d.changedLocators = append(d.changedLocators, p)
	l.touchLocator(p, src.AdvRouter)
}

// list adds a router to a locator's, or removes it.
func (d *domain) list(p netip.Prefix, id config.ID, listed bool) {
	if d.locators[p] == nil {
		d.locators[p] = new(advertisers)
		d.lengths[p.Bits()]++
	}
	a := d.locators[p]
	if a.routers.Delete(routerID(id)); listed {
		a.routers.Insert(routerID(id))
	}
	if a.anycast = nil; a.routers.Len() == 0 {
		delete(d.locators, p)
		d.lengths[p.Bits()]--
	}
}

// of returns one router's TLVs for a locator.
func (d *domain) of(p netip.Prefix, id config.ID) []locator {
	if r := d.routers[id]; r != nil {
		return r.locators[p]
	}
	return nil
}

// offerRoutes gives the routing table the TLVs that count, or takes them back.
func (l *Layer) offerRoutes(tlvs []locator, offer bool) {
	for _, a := range tlvs {
		if !a.counts {
			continue
		}
		none, some := new(advert.Content), &advert.Content{Prefixes: a.reach}
		if offer {
			l.Routes.Observe(a.source, none, some)
		} else {
			l.Routes.Observe(a.source, some, none)
		}
	}
}

// followDomain brings exports and state up to date with the routes and the database.
// It reports whether any locator or SID may have changed.
func (l *Layer) followDomain(routes *route.Changes) (changed bool) {
	d := &l.domain
	changed = d.changed
	if len(d.locators)+len(l.exported) > 0 {
		done := map[netip.Prefix]bool{}
		for _, p := range slices.Concat(d.changedLocators, routes.Prefixes) {
			if d.locators[p] == nil && l.exported[p] == nil || done[p] {
				continue
			}
			done[p], changed = true, true
			l.export(p)
			if a := d.locators[p]; a != nil {
				a.anycast = nil
				for id := range a.routers.All() {
					l.touchLocator(p, config.ID(id))
				}
			}
		}
		for _, r := range routes.Routers {
			l.touchAdjacencies(r.Router)
		}
	}
	d.changedLocators, d.changed = nil, false
	return changed
}

// holding lists the locators that hold an address, the longest first.
func (d *domain) holding(address netip.Addr) iter.Seq[netip.Prefix] {
	return func(yield func(netip.Prefix) bool) {
		for bits := address.BitLen(); bits > 0; bits-- {
			if d.lengths[bits] > 0 && !yield(netip.PrefixFrom(address, bits).Masked()) {
				return
			}
		}
	}
}

// counting lists those of one router's TLVs for a locator that count.
func (d *domain) counting(p netip.Prefix, id config.ID) iter.Seq[*locator] {
	return func(yield func(*locator) bool) {
		tlvs := d.of(p, id)
		for i := range tlvs {
			if tlvs[i].counts && !yield(&tlvs[i]) {
				return
			}
		}
	}
}

// search lists the TLVs that count for a locator, of its first routers.
func (d *domain) search(p netip.Prefix) iter.Seq[*locator] {
	return func(yield func(*locator) bool) {
		if d.locators[p] == nil {
			return
		}
		for id := range d.locators[p].routers.Head(maxSearched) {
			for a := range d.counting(p, config.ID(id)) {
				if !yield(a) {
					return
				}
			}
		}
	}
}
