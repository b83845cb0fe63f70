package ppr

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/fib"
)

// group is the advertisements of one PPR-ID, and the router's entry for it.
type group struct {
	id config.PathID
	// advertisements are those that count, in order of preference once decided.
	advertisements []*advertisement
	// reserves are the rest of each scope that has more than [maxConsidered].
	reserves map[advert.Scope]*sorted.List[*advertisement]

	// followed is the advertisement that gives the entry, or would. It is nil off the path.
	followed *advertisement
	key      fib.Key
	action   *fib.Action
	// ipv4Exit is where the tail of an SRv6 path decapsulates IPv4, if it does.
	ipv4Exit fib.Key
	// obstacle says why there is no action although the router is on the path.
	obstacle string
	// atHead is true if the entry is that of a path's first router. switchover is nil unless that path has failed.
	atHead     bool
	switchover *switchover
}

func (l *Layer) enqueue(g *group) {
	l.queue.Add(g)
	if twin := l.groups[config.PathID{DataPlane: config.SRv6, Prefix: g.id.Prefix}]; twin != nil && twin != g {
		l.enqueue(twin) // it gives way to a native path on the same prefix
	}
}

func (g *group) valid() bool {
	return slices.ContainsFunc(g.advertisements, func(a *advertisement) bool { return a.valid() })
}

// inUse returns the best valid advertisement in an area, or nil.
func (g *group) inUse(area config.ID) *advertisement {
	for _, a := range g.advertisements {
		if a.area == area && a.valid() {
			return a
		}
	}
	return nil
}

// resolveConflicts gives an ID that several prefixes claim to the lowest of them.
func (g *group) resolveConflicts() {
	holders := map[config.ID]*advertisement{}
	for _, a := range g.advertisements {
		if h := holders[a.area]; a.valid() && (h == nil || a.path.Prefix.Compare(h.path.Prefix) < 0) {
			holders[a.area] = a
		}
	}
	for _, a := range g.advertisements {
		if h := holders[a.area]; a.valid() && a.path.Prefix != h.path.Prefix {
			a.problem = fmt.Sprintf("conflict: the PPR-ID is in use for %v, advertised by %v", h.path.Prefix, h.key.Advertiser)
		}
	}
}

// serves reports whether the entry is that of an advertisement in use, or of the part that it is joined to.
func (g *group) serves(a *advertisement, self config.ID) bool {
	return g.followed == nil || g.followed == a || g.followed.path.Prefix == a.path.Prefix && a.Last() == self
}
