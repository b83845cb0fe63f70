package route

import (
	"cmp"
	"iter"
	"slices"

	"github.com/segue-routing/segue/engine/config"
)

const (
	// crowd is the most offers that are searched one by one.
	crowd = 32
	// maxOffersOfRouter bounds one router's offers for one destination. Further ones are ignored.
	maxOffersOfRouter = 256
)

// offerList holds the offers for one destination. Other routers decide how
// many there are, so finding one takes a bounded time.
type offerList struct {
	// all is in no order.
	all []offer
	// places has each router's positions in all. It is nil unless there has been a crowd.
	places map[config.ID][]int
}

// add reports whether there was room for an offer.
func (l *offerList) add(o offer) bool {
	if l.places == nil && len(l.all) == crowd {
		l.places = map[config.ID][]int{}
		for i, listed := range l.all {
			l.places[listed.router] = append(l.places[listed.router], i)
		}
	}
	if l.places != nil {
		if len(l.places[o.router]) == maxOffersOfRouter {
			return false
		}
		l.places[o.router] = append(l.places[o.router], len(l.all))
	}
	l.all = append(l.all, o)
	return true
}

// remove reports whether an offer was there.
func (l *offerList) remove(o offer) bool {
	for i := range l.of(o.router) {
		if l.all[i] == o {
			l.removeAt(i)
			return true
		}
	}
	return false
}

// removeAt has the last offer take a position.
func (l *offerList) removeAt(i int) {
	last := len(l.all) - 1
	if l.places != nil {
		router := l.all[i].router
		if l.places[router] = slices.DeleteFunc(l.places[router], func(at int) bool { return at == i }); len(l.places[router]) == 0 {
			delete(l.places, router)
		}
		if moved := l.places[l.all[last].router]; i != last {
			moved[slices.Index(moved, last)] = i
		}
	}
	l.all[i] = l.all[last]
	l.all = slices.Delete(l.all, last, last+1)
}

// cheapest returns the offer of least metric among those of a router that match, or nil.
func (l *offerList) cheapest(router config.ID, matches func(*offer) bool) (best *offer) {
	for i := range l.of(router) {
		if o := &l.all[i]; matches(o) && (best == nil || o.cheaper(best)) {
			best = o
		}
	}
	return best
}

// cheaper breaks ties by all that state shows of an offer, since the list has no order.
func (o *offer) cheaper(p *offer) bool {
	return cmp.Or(cmp.Compare(o.metric, p.metric), cmp.Compare(o.vertex, p.vertex),
		o.details().forwardingAddress.Compare(p.details().forwardingAddress)) < 0
}

// of lists the positions of a router's offers.
func (l *offerList) of(router config.ID) iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, i := range l.places[router] {
			if !yield(i) {
				return
			}
		}
		for i := 0; l.places == nil && i < len(l.all); i++ {
			if l.all[i].router == router && !yield(i) {
				return
			}
		}
	}
}
