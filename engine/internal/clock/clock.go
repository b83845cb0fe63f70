// Package clock runs the engine's timers on the engine's own goroutine.
package clock

import (
	"container/heap"
	"time"
)

// Clock is a queue of timers. Its zero value is ready to use.
type Clock struct {
	queue queue
	armed uint64
}

// Timer calls a function from [Clock.Fire] once its time has come.
type Timer struct {
	clock *Clock
	fire  func()
	at    time.Time
	order uint64 // breaks ties, so that a simulation repeats
	index int    // in the queue, or -1
}

// NewTimer returns a stopped timer.
func (c *Clock) NewTimer(fire func()) *Timer { return &Timer{clock: c, fire: fire, index: -1} }

// Next returns when the first timer is due.
func (c *Clock) Next() (time.Time, bool) {
	if len(c.queue) == 0 {
		return time.Time{}, false
	}
	return c.queue[0].at, true
}

// Fire runs the timers that are due. One that is set while it runs waits for
// the next call, so a timer of zero cannot starve the engine.
func (c *Clock) Fire() {
	now, last := time.Now(), c.armed
	for len(c.queue) > 0 && !c.queue[0].at.After(now) && c.queue[0].order <= last {
		t := c.queue[0]
		t.Stop()
		t.fire()
	}
}

// Reset starts or restarts the timer.
func (t *Timer) Reset(after time.Duration) {
	t.clock.armed++
	t.at, t.order = time.Now().Add(after), t.clock.armed
	if t.Running() {
		heap.Fix(&t.clock.queue, t.index)
	} else {
		heap.Push(&t.clock.queue, t)
	}
}

// Start is Reset, except that a timer that is due sooner is left alone.
func (t *Timer) Start(after time.Duration) {
	if !t.Running() || time.Until(t.at) > after {
		t.Reset(after)
	}
}

// Stop stops the timer if it is running.
func (t *Timer) Stop() {
	if t.Running() {
		heap.Remove(&t.clock.queue, t.index)
	}
}

// Running reports whether the timer has yet to fire.
func (t *Timer) Running() bool { return t.index >= 0 }

// Deadline returns when a running timer will fire.
func (t *Timer) Deadline() time.Time { return t.at }

type queue []*Timer

func (q *queue) Len() int { return len(*q) }

func (q *queue) Less(i, j int) bool {
	a, b := (*q)[i], (*q)[j]
	if !a.at.Equal(b.at) {
		return a.at.Before(b.at)
	}
	return a.order < b.order
}

func (q *queue) Swap(i, j int) {
	s := *q
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i, j
}

func (q *queue) Push(x any) {
	if t, ok := x.(*Timer); ok {
		t.index = len(*q)
		*q = append(*q, t)
	}
}

func (q *queue) Pop() any {
	s, last := *q, len(*q)-1
	t := s[last]
	s[last], t.index = nil, -1
	*q = s[:last]
	return t
}
