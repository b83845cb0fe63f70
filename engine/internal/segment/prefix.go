package segment

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/internal/common/keyed"
)

// maxAdvertisements is how many of other routers' advertisements for one prefix count: the first, in their order.
const maxAdvertisements = 256

// prefix is everything known of one prefix's SIDs, valid or not.
type prefix struct {
	prefix     netip.Prefix
	advertised advertisements
	// claims are the indexes that it has asked the Space for.
	claims []claim
	// optional is nil for most prefixes.
	optional *optional
	// pushed is true while it has a labelled route, and touchDue while its rows wait to be touched.
	pushed, touchDue bool
	// remote is true if its route had next hops when it was last installed.
	remote bool
}

// optional is what few prefixes have.
type optional struct {
	configured []config.PrefixSID
	// mappings are the ranges that cover it, the preferred first.
	mappings []mapping
	// exports are this router's advertisements.
	exports advertisements
	// surplus are the advertisements beyond [maxAdvertisements].
	surplus sorted.List[advertisement]
}

// edit returns the optional parts, for changing.
func (p *prefix) edit() *optional {
	if p.optional == nil {
		p.optional = new(optional)
	}
	return p.optional
}

// extras returns the optional parts, for reading.
func (p *prefix) extras() (o optional) {
	if p.optional != nil {
		o = *p.optional
	}
	return o
}

func (p *prefix) Key() netip.Prefix { return p.prefix }

// prefixTable has the prefixes of which anything is known.
type prefixTable struct {
	keyed.List[netip.Prefix, *prefix]
}

func (t *prefixTable) keys(yield func(netip.Prefix) bool) {
	t.All()(func(p *prefix) bool { return yield(p.prefix) })
}

// prefix returns a prefix, adding it if need be.
func (l *Layer) prefix(p netip.Prefix) *prefix {
	known := l.prefixes.Get(p)
	if known == nil {
		known = &prefix{prefix: p}
		l.prefixes.Add(known)
	}
	return known
}

// routerPrefix is a prefix for which a router has an advertisement.
type routerPrefix struct {
	router config.ID
	prefix *prefix
}

func (a routerPrefix) Compare(b routerPrefix) int {
	if a.router != b.router {
		return cmp.Compare(a.router, b.router)
	}
	return a.prefix.prefix.Compare(b.prefix.prefix)
}

// queueRoute queues a prefix if it has, or may now have, a SID.
func (l *Layer) queueRoute(p netip.Prefix) {
	if e := l.prefixes.Get(p); e != nil {
		l.queue.Add(e)
	} else if l.mappings.table.covers(p) {
		if _, routed := l.lookup(p); routed {
			l.queue.Add(l.prefix(p))
		}
	}
}

func (l *Layer) observePrefixes(src advert.Source, old, now []advert.PrefixSegments) {
	var room [2][4]prefixAdvertisement // most LSAs have one, which then stays on the stack
	gone, come := appendAdvertisements(room[0][:0], src, old), appendAdvertisements(room[1][:0], src, now)
	for len(gone) > 0 && len(come) > 0 && gone[0] == come[0] {
		gone, come = gone[1:], come[1:]
	}
	for _, a := range gone {
		l.remove(l.prefix(a.prefix), a.advertisement)
	}
	for _, a := range come {
		l.add(l.prefix(a.prefix), a.advertisement)
	}
}

func (l *Layer) add(p *prefix, a advertisement) {
	if len(p.advertised)-len(p.advertised.from(l.self)) < maxAdvertisements {
		l.list(p, a)
		return
	}
	l.problems.Raise(tooManySIDs(p.prefix), fmt.Sprintf("ignoring the Prefix-SIDs of %v beyond the limit of %d", p.prefix, maxAdvertisements), overflowRemedy)
	last := len(p.advertised) - 1
	for p.advertised[last].has(configured) {
		last--
	}
	if worst := p.advertised[last]; a.Compare(worst) < 0 {
		l.unlist(p, worst)
		l.list(p, a)
		a = worst
		a.validity = unchecked
	}
	p.edit().surplus.Insert(a)
}

func (l *Layer) remove(p *prefix, a advertisement) {
	if p.optional == nil || p.optional.surplus.Len() == 0 {
		l.unlist(p, a)
		return
	}
	surplus := &p.optional.surplus
	if !surplus.Delete(a) && l.unlist(p, a) {
		next, _ := surplus.First()
		surplus.Delete(next)
		l.list(p, next)
	}
	if surplus.Len() == 0 {
		l.problems.Clear(tooManySIDs(p.prefix))
	}
}

// list puts an advertisement among those that count.
func (l *Layer) list(p *prefix, a advertisement) {
	l.queue.Add(p)
	l.env.Changes.Add(change.PrefixSIDs)
	p.advertised.insert(a)
	l.Space.count(a, +1)
	l.byRouter.Insert(routerPrefix{a.router, p})
}

// unlist undoes list, and reports whether there was anything to undo.
func (l *Layer) unlist(p *prefix, a advertisement) bool {
	l.queue.Add(p)
	i, found := slices.BinarySearchFunc(p.advertised, a, advertisement.Compare)
	if !found {
		return false
	}
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.advertisementRows(p, a))
	}
	l.env.Changes.Add(change.PrefixSIDs)
	p.advertised = slices.Delete(p.advertised, i, i+1)
	l.Space.count(a, -1)
	l.byRouter.Delete(routerPrefix{a.router, p})
	return true
}

func (l *Layer) configurePrefixes(c *config.Instance) {
	sids := slices.Clone(l.config.PrefixSIDs)
	for _, area := range c.Areas {
		for i := range area.Interfaces {
			sids = append(sids, area.Interfaces[i].PrefixSIDs...)
		}
	}
	if !l.config.Enabled {
		sids = nil
	}
	if slices.Equal(sids, l.configured) {
		return
	}
	for _, s := range l.configured {
		p := l.prefix(s.Prefix.Masked())
		l.queue.Add(p)
		l.touchPrefix(p)
		p.edit().configured = nil
	}
	for _, s := range sids {
		p := l.prefix(s.Prefix.Masked())
		l.queue.Add(p)
		if !slices.ContainsFunc(p.edit().configured, func(t config.PrefixSID) bool { return t.Algorithm == s.Algorithm }) {
			p.optional.configured = append(p.optional.configured, s)
		}
	}
	l.configured = sids
	l.env.Changes.Add(change.PrefixSIDs)
}
