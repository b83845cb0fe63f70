package topology

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/segue-routing/segue/engine/config"
)

const (
	// maxUnindexed is the most advertisements that are searched one by one.
	maxUnindexed = 32
	// maxPerRouter bounds one router's advertisements of one destination. Further ones are ignored.
	maxPerRouter = 256
)

// advertisementList holds the advertisements of one destination. Other routers
// decide how many there are, so finding one takes a bounded time.
type advertisementList struct {
	// all is in no order.
	all []Advertisement
	// positions has each router's positions in all. It is nil unless there have been many.
	positions map[config.ID][]int
}

func (l advertisementList) clone() advertisementList {
	l.all, l.positions = slices.Clone(l.all), maps.Clone(l.positions)
	for router, at := range l.positions {
		l.positions[router] = slices.Clone(at)
	}
	return l
}

// add reports whether there was room.
func (l *advertisementList) add(a Advertisement) bool {
	if l.positions == nil && len(l.all) == maxUnindexed {
		l.positions = map[config.ID][]int{}
		for i, listed := range l.all {
			l.positions[listed.Router] = append(l.positions[listed.Router], i)
		}
	}
	if l.positions != nil {
		if len(l.positions[a.Router]) == maxPerRouter {
			return false
		}
		l.positions[a.Router] = append(l.positions[a.Router], len(l.all))
	}
	l.all = append(l.all, a)
	return true
}

// remove reports whether an advertisement was there.
func (l *advertisementList) remove(a Advertisement) bool {
	for i := range l.of(a.Router) {
		if l.all[i] == a {
			l.removeAt(i)
			return true
		}
	}
	return false
}

// removeAt has the last advertisement take a position.
func (l *advertisementList) removeAt(i int) {
	last := len(l.all) - 1
	if l.positions != nil {
		router := l.all[i].Router
		l.positions[router] = slices.DeleteFunc(l.positions[router], func(at int) bool { return at == i })
		if len(l.positions[router]) == 0 {
			delete(l.positions, router)
		}
		if moved := l.positions[l.all[last].Router]; i != last {
			moved[slices.Index(moved, last)] = i
		}
	}
	l.all[i] = l.all[last]
	l.all = slices.Delete(l.all, last, last+1)
}

// cheapest returns the advertisement of least metric among those of a router that match, or nil.
func (l *advertisementList) cheapest(router config.ID, matches func(*Advertisement) bool) (best *Advertisement) {
	for i := range l.of(router) {
		if a := &l.all[i]; matches(a) && (best == nil || a.cheaper(best)) {
			best = a
		}
	}
	return best
}

// cheaper breaks ties by all that state shows, since the list has no order.
func (a *Advertisement) cheaper(b *Advertisement) bool {
	return cmp.Or(cmp.Compare(a.Metric, b.Metric), cmp.Compare(a.Vertex, b.Vertex),
		a.Details().ForwardingAddress.Compare(b.Details().ForwardingAddress)) < 0
}

// of lists the positions of a router's advertisements.
func (l *advertisementList) of(router config.ID) iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, i := range l.positions[router] {
			if !yield(i) {
				return
			}
		}
		for i := 0; l.positions == nil && i < len(l.all); i++ {
			if l.all[i].Router == router && !yield(i) {
				return
			}
		}
	}
}
