package ppr

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/sorted"
)

// maxConsidered bounds the advertisements of one PPR-ID that are validated in one
// flooding scope. They are the most preferred, so every router has the same ones.
const maxConsidered = 64

var outranked = fmt.Sprintf("%d advertisements of its PPR-ID are preferred, and no more are considered", maxConsidered)

func (l *Layer) add(a *advertisement) {
	g := l.groups[a.path.ID]
	if g == nil {
		g = &group{id: a.path.ID}
		l.groups[g.id] = g
		l.Directory.idChanged(g.id)
	}
	a.group, a.validation, l.byKey[a.key] = g, validation{}, a
	g.advertisements = append(g.advertisements, a)
	l.touch(a)
	worst := g.surplus(a.scope)
	if worst != nil {
		g.reserve(worst)
		l.touch(worst)
	}
	if worst != a {
		l.enqueue(g)
	}
}

func (l *Layer) remove(a *advertisement) {
	delete(l.byKey, a.key)
	l.removed++
	l.touch(a)
	g := a.group
	reserve := g.reserves[a.scope]
	if reserve != nil && reserve.Delete(a) {
		return
	}
	g.drop(a)
	l.enqueue(g)
	if reserve == nil {
		return
	}
	if next, ok := reserve.First(); ok {
		reserve.Delete(next)
		l.add(next)
	}
}

func (g *group) drop(a *advertisement) {
	g.advertisements = slices.DeleteFunc(g.advertisements, func(b *advertisement) bool { return b == a })
}

// surplus returns the least preferred of a scope's received advertisements, if there is one too many.
func (g *group) surplus(scope advert.Scope) (worst *advertisement) {
	count := 0
	for _, a := range g.advertisements {
		if a.scope != scope || a.isOwn() {
			continue
		}
		count++
		if worst == nil || a.Compare(worst) > 0 {
			worst = a
		}
	}
	if count <= maxConsidered {
		return nil
	}
	return worst
}

// reserve sets an advertisement aside until a better one goes.
func (g *group) reserve(a *advertisement) {
	g.drop(a)
	a.validation = unresolved(a, outranked)
	if g.reserves == nil {
		g.reserves = map[advert.Scope]*sorted.List[*advertisement]{}
	}
	if g.reserves[a.scope] == nil {
		g.reserves[a.scope] = new(sorted.List[*advertisement])
	}
	g.reserves[a.scope].Insert(a)
}

// rank orders validated advertisements. Only now is the area of the router's own
// known, where they take places as they do on the other routers.
func (g *group) rank() {
	slices.SortFunc(g.advertisements, (*advertisement).Compare)
	if len(g.advertisements) <= maxConsidered {
		return
	}
	counts := map[advert.Scope]int{}
	for _, a := range g.advertisements {
		scope := a.scope
		if a.isOwn() {
			scope = advert.AreaScope(a.area)
		}
		counts[scope]++
		if counts[scope] > maxConsidered {
			a.problem = outranked
		}
	}
}

// Compare puts the lowest metric first, and then the lowest advertising router
// ID. The rest orders one router's by what all routers can see of them.
func (a *advertisement) Compare(b *advertisement) int {
	if order := cmp.Or(cmp.Compare(a.metric(), b.metric()), cmp.Compare(a.key.Advertiser, b.key.Advertiser)); order != 0 {
		return order
	}
	return cmp.Or(slices.CompareFunc(a.path.Elements, b.path.Elements, compareElements),
		a.path.Prefix.Compare(b.path.Prefix), cmp.Compare(a.key.ID, b.key.ID))
}

func compareElements(x, y config.Element) int {
	order := func(flag bool) int {
		if flag {
			return 1
		}
		return 0
	}
	return cmp.Or(cmp.Compare(x.Type, y.Type), x.Address.Compare(y.Address), cmp.Compare(x.SID, y.SID),
		cmp.Compare(x.Neighbor, y.Neighbor), cmp.Compare(order(x.Loose), order(y.Loose)), cmp.Compare(order(x.IsLabel), order(y.IsLabel)))
}
