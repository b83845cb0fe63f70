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
	// sole has the advertisement, if any, until there have been several. Nearly every destination has just one.
	sole    [1]Advertisement
	several *advertisementSet
}

type advertisementSet struct {
	// all is in no order.
	all []Advertisement
	// positions has each router's positions in all. It is nil unless there have been many.
	positions map[config.ID][]int
}

// all returns the advertisements of a list, which may be nil.
func (l *advertisementList) all() []Advertisement {
	switch {
	case l == nil:
	case l.several != nil:
		return l.several.all
	case l.sole[0].Type != 0:
		return l.sole[:]
	}
	return nil
}

func (l *advertisementList) clone() *advertisementList {
	if l == nil {
		return nil
	}
	c := *l
	c.unshare()
	return &c
}

func (l *advertisementList) unshare() {
	if l.several == nil {
		return
	}
	s := &advertisementSet{slices.Clone(l.several.all), maps.Clone(l.several.positions)}
	for router, at := range s.positions {
		s.positions[router] = slices.Clone(at)
	}
	l.several = s
}

// add reports whether there was room.
func (l *advertisementList) add(a Advertisement) bool {
	if len(l.all()) == 0 {
		*l = advertisementList{sole: [1]Advertisement{a}}
		return true
	}
	if l.several == nil {
		*l = advertisementList{several: &advertisementSet{all: []Advertisement{l.sole[0]}}}
	}
	return l.several.add(a)
}

func (s *advertisementSet) add(a Advertisement) bool {
	if s.positions == nil && len(s.all) == maxUnindexed {
		s.positions = map[config.ID][]int{}
		for i, listed := range s.all {
			s.positions[listed.Router] = append(s.positions[listed.Router], i)
		}
	}
	if s.positions != nil {
		if len(s.positions[a.Router]) == maxPerRouter {
			return false
		}
		s.positions[a.Router] = append(s.positions[a.Router], len(s.all))
	}
	s.all = append(s.all, a)
	return true
}

// remove reports whether an advertisement was there.
func (l *advertisementList) remove(a Advertisement) bool {
	for i := range l.of(a.Router) {
		switch {
		case l.all()[i] != a:
			continue
		case l.several == nil:
			*l = advertisementList{}
		default:
			l.several.removeAt(i)
		}
		return true
	}
	return false
}

// removeAt has the last advertisement take a position.
func (s *advertisementSet) removeAt(i int) {
	last := len(s.all) - 1
	if s.positions != nil {
		router := s.all[i].Router
		s.positions[router] = slices.DeleteFunc(s.positions[router], func(at int) bool { return at == i })
		if len(s.positions[router]) == 0 {
			delete(s.positions, router)
		}
		if moved := s.positions[s.all[last].Router]; i != last {
			moved[slices.Index(moved, last)] = i
		}
	}
	s.all[i] = s.all[last]
	s.all = slices.Delete(s.all, last, last+1)
}

// cheapest returns the advertisement of least metric among those of a router that match, or nil.
func (l *advertisementList) cheapest(router config.ID, matches func(*Advertisement) bool) (best *Advertisement) {
	for i := range l.of(router) {
		if a := &l.all()[i]; matches(a) && (best == nil || a.cheaper(best)) {
			best = a
		}
	}
	return best
}

// cheaper breaks ties by all that state shows, since the list has no order.
func (a *Advertisement) cheaper(b *Advertisement) bool {
	return cmp.Or(cmp.Compare(a.Metric, b.Metric), cmp.Compare(a.Vertex, b.Vertex),
		a.Details().ForwardingAddress.Compare(b.Details().ForwardingAddress),
		cmp.Compare(a.Details().Tag, b.Details().Tag), cmp.Compare(b.Options, a.Options)) < 0
}

// of lists the positions of a router's advertisements.
func (l *advertisementList) of(router config.ID) iter.Seq[int] {
	return func(yield func(int) bool) {
		if l.several != nil && l.several.positions != nil {
			slices.Values(l.several.positions[router])(yield)
			return
		}
		for i, all := 0, l.all(); i < len(all); i++ {
			if all[i].Router == router && !yield(i) {
				return
			}
		}
	}
}
