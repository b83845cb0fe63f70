// Package problem keeps an instance's lasting faults. Each is logged when it
// begins, and is in the instance's state, where doctor finds it, until it ends.
package problem

import (
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/env"
)

// logInterval is the least time between two log lines about a fault that comes and goes.
const logInterval = 30 * time.Second

// A Key names a kind of fault, and what has it.
type Key struct{ Kind, Subject string }

type entry struct {
	text   string
	expiry *clock.Timer
}

// Set is the faults that one part of an instance has now.
type Set struct {
	env     env.Env
	entries map[Key]*entry
	// logged is by kind.
	logged map[string]time.Time
}

// NewSet returns an empty set.
func NewSet(e env.Env) *Set {
	return &Set{env: e, entries: map[Key]*entry{}, logged: map[string]time.Time{}}
}

// Raise records a fault until it is cleared.
func (s *Set) Raise(key Key, cause, remedy string) {
	e := s.entries[key]
	if e == nil {
		e = &entry{expiry: s.env.Clock.NewTimer(func() { s.Clear(key) })}
		s.entries[key] = e
		if last, ok := s.logged[key.Kind]; !ok || time.Since(last) >= logInterval {
			s.logged[key.Kind] = time.Now()
			s.env.Log.Warn(cause, "remedy", remedy)
		}
	}
	if text := cause + "; " + remedy; text != e.text {
		e.text = text
		s.env.Feed.Instances.Touch(s.env.Instance)
	}
}

// RaiseFor records a fault that has no visible end, until it has not been raised for some time.
func (s *Set) RaiseFor(d time.Duration, key Key, cause, remedy string) {
	s.Raise(key, cause, remedy)
	s.entries[key].expiry.Reset(d)
}

// Clear ends a fault, if it was raised.
func (s *Set) Clear(key Key) {
	if e := s.entries[key]; e != nil {
		e.expiry.Stop()
		delete(s.entries, key)
		s.env.Feed.Instances.Touch(s.env.Instance)
	}
}

// Close ends every fault.
func (s *Set) Close() {
	for key := range s.entries {
		s.Clear(key)
	}
}

// List returns each fault's cause and remedy, with a semicolon between them.
func (s *Set) List() []string {
	var all []string
	for _, e := range s.entries {
		all = append(all, e.text)
	}
	slices.Sort(all)
	return all
}
