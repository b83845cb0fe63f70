package srv6

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"
	"sort"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/internal/wire"
)

// maxRepeats bounds one router's TLVs for one locator, of which one in each area counts.
const maxRepeats = 256

// domain is the locators and SIDs in the database, this router's among them.
type domain struct {
	// locators has each locator's advertisements, by router, scope and link-state ID.
	locators map[netip.Prefix][]locator
	// lengths counts the locators of each length, to find the one that holds an address.
	lengths [129]int
	routers map[config.ID]*router

	changedLocators []netip.Prefix
	changed         bool
}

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
	locators map[netip.Prefix]struct{}
	// own are those of them that it has itself, in order. The rest it passes on as a border router.
	own         []netip.Prefix
	adjacencies sorted.List[adjacencySID]
}

func newDomain() domain {
	return domain{locators: map[netip.Prefix][]locator{}, routers: map[config.ID]*router{}}
}

// editRouter changes what is known of a router, and forgets one of which nothing is.
func (l *Layer) editRouter(id config.ID, edit func(*router)) {
	d := &l.domain
	r := d.routers[id]
	if r == nil {
		r = &router{locators: map[netip.Prefix]struct{}{}}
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
	start, before := d.of(p, src.AdvRouter)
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

	d.lengths[p.Bits()] += len(after) - len(before)
	if d.locators[p] = slices.Replace(d.locators[p], start, start+len(before), after...); len(d.locators[p]) == 0 {
		delete(d.locators, p)
	}
	if r.locators[p] = struct{}{}; len(after) == 0 {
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

// of returns one router's TLVs for a locator, and where they start among all of them.
func (d *domain) of(p netip.Prefix, id config.ID) (start int, tlvs []locator) {
	all := d.locators[p]
	start = sort.Search(len(all), func(i int) bool { return all[i].source.AdvRouter >= id })
	end := sort.Search(len(all), func(i int) bool { return all[i].source.AdvRouter > id })
	return start, all[start:end]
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
			for _, a := range d.locators[p] {
				l.touchLocator(p, a.source.AdvRouter)
			}
		}
		for _, r := range routes.Routers {
			l.touchAdjacencies(r.Router)
		}
	}
	d.changedLocators, d.changed = nil, false
	return changed
}

// holding lists the TLVs that count and whose locator holds an address, the longest first.
func (d *domain) holding(address netip.Addr) iter.Seq[*locator] {
	return func(yield func(*locator) bool) {
		for bits := address.BitLen(); bits > 0; bits-- {
			if d.lengths[bits] == 0 {
				continue
			}
			tlvs := d.locators[netip.PrefixFrom(address, bits).Masked()]
			for i := range tlvs {
				if tlvs[i].counts && !yield(&tlvs[i]) {
					return
				}
			}
		}
	}
}
