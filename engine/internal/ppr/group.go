package ppr

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// group is the advertisements of one PPR-ID, and the router's entry for it.
type group struct {
	id config.PathID
	// advertisements are those that count, in order of preference once decided.
	advertisements []*advertisement
	// reserves are the rest of each scope that has more than [maxContenders].
	reserves map[advert.Scope]*sorted.List[*advertisement]
	queued   bool

	// followed is the advertisement that gives the entry, or would. It is nil off the path.
	followed *advertisement
	key      fib.Key
	action   *fib.Action
	// ipv4Exit is where the tail of an SRv6 path decapsulates IPv4, if it does.
	ipv4Exit fib.Key
	// obstacle says why there is no action although the router is on the path.
	obstacle string
}

func (l *Layer) enqueue(g *group) {
	if !g.queued {
		g.queued, l.queue = true, append(l.queue, g)
	}
	if twin := l.groups[config.PathID{DataPlane: config.SRv6, Prefix: g.id.Prefix}]; twin != nil && twin != g {
		l.enqueue(twin) // it gives way to a native path on the same prefix
	}
}

func (g *group) sound() bool {
	return slices.ContainsFunc(g.advertisements, func(a *advertisement) bool { return a.sound() })
}

// inUse returns the best sound advertisement in an area, or nil.
func (g *group) inUse(area config.ID) *advertisement {
	for _, a := range g.advertisements {
		if a.area == area && a.sound() {
			return a
		}
	}
	return nil
}

// decide judges an ID's advertisements, and works out the router's entry.
func (l *Layer) decide(g *group) {
	for _, a := range g.advertisements {
		a.verdict = l.judge(a)
	}
	if len(g.advertisements) > 1 {
		g.rank()
		g.resolveConflicts()
	}
	for _, a := range g.advertisements {
		if a.isOwn() {
			l.advertise(a)
		}
	}

	old := g.key
	g.followed, g.key, g.action, g.obstacle = l.choose(g), fib.Key{}, nil, ""
	if g.followed != nil {
		var err error
		if g.key, g.action, err = l.entry(g.followed); err != nil {
			g.key, g.action, g.obstacle = fib.Key{}, nil, err.Error()
		}
	}
	if old != g.key && l.byEntry[old] == g {
		delete(l.byEntry, old)
		l.claim(old)
	}
}

// resolveConflicts gives an ID that several prefixes claim to the lowest of them.
func (g *group) resolveConflicts() {
	holders := map[config.ID]*advertisement{}
	for _, a := range g.advertisements {
		if h := holders[a.area]; a.sound() && (h == nil || a.path.Prefix.Compare(h.path.Prefix) < 0) {
			holders[a.area] = a
		}
	}
	for _, a := range g.advertisements {
		if h := holders[a.area]; a.sound() && a.path.Prefix != h.path.Prefix {
			a.problem = fmt.Sprintf("conflict: the PPR-ID is in use for %v, advertised by %v", h.path.Prefix, h.key.Advertiser)
		}
	}
}

func (l *Layer) install(g *group) {
	g.queued = false
	if g.action != nil {
		l.byEntry[g.key] = g
		l.claim(g.key)
	}
	l.installIPv4Exit(g)
	l.report(g)
	if len(g.advertisements) == 0 {
		delete(l.groups, g.id)
		l.Directory.idChanged(g.id)
	}
}

// choose returns the advertisement that the router follows. A border router can
// be on one in each area. It joins them by following the one in the area of its
// route to the prefix, which cannot loop because routes between areas do not.
func (l *Layer) choose(g *group) (chosen *advertisement) {
	for _, area := range l.areas {
		a := g.inUse(area)
		if a == nil || a.position(l.self) < 0 {
			continue
		}
		if l.isTail(a) {
			return a
		}
		if onward := l.onward(g, a.path); onward != nil {
			return onward
		}
		if chosen == nil || a.position(l.self) == len(a.stops)-1 {
			chosen = a
		}
	}
	return chosen
}

// onward returns the advertisement in use that leads on from here, in the area of the route to a path's prefix.
func (l *Layer) onward(g *group, p *config.Path) *advertisement {
	r, routed := l.Routes.Lookup(p.Prefix)
	a := g.inUse(r.Area)
	if !routed || a == nil || a.path.Prefix != p.Prefix {
		return nil
	}
	if source := a.source(); source != 0 && p.SourceRouter != 0 && source != p.SourceRouter {
		return nil
	}
	if i := a.position(l.self); i < 0 || i == len(a.stops)-1 {
		return nil
	}
	return a
}

// serves reports whether the entry is that of an advertisement in use, or of the part that it is joined to.
func (g *group) serves(a *advertisement, self config.ID) bool {
	return g.followed == nil || g.followed == a || g.followed.path.Prefix == a.path.Prefix && a.position(self) == len(a.stops)-1
}

func noOnwardPart(p *config.Path) string {
	problem := fmt.Sprintf("it ends at this border router, and no part in the next area leads on to %v", p.Prefix)
	if p.SourceRouter != 0 {
		problem += fmt.Sprint(" at ", p.SourceRouter)
	}
	return problem
}

func (v *verdict) position(router config.ID) int {
	return slices.IndexFunc(v.stops, func(s stop) bool { return s.router == router })
}

// last returns the router that the path has reached.
func (v *verdict) last() config.ID { return v.stops[len(v.stops)-1].router }

// isTail reports whether the whole path ends at this router.
func (l *Layer) isTail(a *advertisement) bool {
	return a.position(l.self) == len(a.stops)-1 && (!a.continues || l.hasPrefix(a.path))
}

// hasPrefix reports whether a path's prefix is the router's own, in any area or as an external route.
func (l *Layer) hasPrefix(p *config.Path) bool {
	l.inputs.prefixes[p.Prefix] = true
	if r, routed := l.Routes.Lookup(p.Prefix); routed && r.Via == nil {
		return true
	}
	return slices.ContainsFunc(l.Border.Exports(p.Prefix), func(e border.Export) bool {
		return e.Reason == border.Originated && e.Type > wire.InterArea
	})
}
