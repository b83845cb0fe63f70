package sim

import (
	"slices"
	"sort"
	"time"

	"github.com/segue-routing/segue/internal/common/wake"
)

// calendar holds what is in flight, in order of time and then of sending.
type calendar struct {
	events []event
	wake   wake.Signal
}

type event struct {
	at time.Time
	do func()
}

// after has do called later, with the network's lock held, as it is now.
func (n *Network) after(delay time.Duration, do func()) {
	c, at := &n.calendar, time.Now().Add(delay)
	place := sort.Search(len(c.events), func(i int) bool { return c.events[i].at.After(at) })
	c.events = slices.Insert(c.events, place, event{at, do})
	if place == 0 {
		c.wake.Send()
	}
}

func (n *Network) runCalendar(done <-chan struct{}) {
	c, alarm := &n.calendar, time.NewTimer(0)
	defer alarm.Stop()
	for {
		select {
		case <-done:
			return
		case <-c.wake:
		case <-alarm.C:
		}
		n.mu.Lock()
		for now := time.Now(); len(c.events) > 0 && !c.events[0].at.After(now); {
			do := c.events[0].do
			c.events[0], c.events = event{}, c.events[1:]
			do()
		}
		if len(c.events) > 0 {
			alarm.Reset(time.Until(c.events[0].at))
		}
		n.mu.Unlock()
	}
}
