// Package forward decides what the router asks of its FIB.
//
// Routes, segments and preferred paths each claim the keys they want, knowing
// nothing of one another. The claim of the best class wins, and when it is
// released the next takes over: a labelled route falls back to the plain one.
package forward

import (
	"cmp"
	"slices"

	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// Class ranks claims on one key, best first.
type Class uint8

// The classes.
const (
	// LocalSID is a label or SRv6 SID of this router, or the discard route of its locator.
	LocalSID Class = iota
	Steering
	// Discard is the discard route of an address range. It is not claimed where a route should win.
	Discard
	// PrefixSID is a Prefix-SID's label, or the route that pushes it.
	PrefixSID
	Route
	// PathID is a PPR-ID, which never displaces anything else.
	PathID
)

var classNames = [...]string{"a local SID", "steering", "an address range", "a Prefix-SID", "a route", "a preferred path"}

// Table is the forwarding entries of all instances.
type Table struct {
	feed  *feed.Feed
	slots map[fib.Key]slot
	// losers holds the other claims on a key, best first. Few keys have any.
	losers map[fib.Key][]claim
	failed map[fib.Key]string
	batch  []fib.Entry
	links  map[int]string
}

type claim struct {
	action *fib.Action
	source *Source
}

type slot struct {
	claim
	answered bool
}

// New returns an empty table.
func New(f *feed.Feed) *Table {
	t := &Table{feed: f, slots: map[fib.Key]slot{}, losers: map[fib.Key][]claim{}, failed: map[fib.Key]string{}}
	t.publish()
	return t
}

// Source is one maker of claims.
type Source struct {
	table    *Table
	class    Class
	instance state.InstanceKey
	changed  func(fib.Key)
}

// NewSource returns a source. Within a class, the lower version and then name
// wins. changed is called when the outcome of one of its claims changes other
// than by its own doing. It must not claim or release.
func (t *Table) NewSource(class Class, instance state.InstanceKey, changed func(fib.Key)) *Source {
	s := &Source{table: t, class: class, instance: instance, changed: changed}
	return s
}

func compareClaims(a, b claim) int {
	x, y := a.source, b.source
	return cmp.Or(cmp.Compare(x.class, y.class),
		cmp.Compare(x.instance.Version, y.instance.Version), cmp.Compare(x.instance.Name, y.instance.Name))
}

// Set claims a key, or with a nil action releases it.
func (s *Source) Set(key fib.Key, action *fib.Action) {
	t := s.table
	old, exists := t.slots[key]
	if (!exists || old.source == s) && t.losers[key] == nil {
		t.install(key, old, claim{action, s})
		return
	}
	claims := slices.DeleteFunc(append(t.losers[key], old.claim), func(c claim) bool { return c.source == s })
	if action != nil {
		claims = append(claims, claim{action, s})
	}
	slices.SortStableFunc(claims, compareClaims)
	if len(claims) > 1 {
		t.losers[key] = claims[1:]
	} else {
		delete(t.losers, key)
	}
	t.install(key, old, claims[0])
	if claims[0].source != old.source || claims[0].source == s {
		t.notify(key, s)
	}
}

// install makes a claim the winner. A nil action withdraws the key.
func (t *Table) install(key fib.Key, old slot, winner claim) {
	if old.action.Equal(winner.action) {
		if old.action != nil && old.source != winner.source {
			old.source = winner.source
			t.slots[key] = old
			t.feed.Forwarding.Touch(state.EntryKey{Key: key})
		}
		return
	}
	if winner.action == nil {
		delete(t.slots, key)
	} else {
		t.slots[key] = slot{claim: winner}
	}
	delete(t.failed, key)
	t.batch = append(t.batch, fib.Entry{Key: key, Action: winner.action})
	t.feed.Forwarding.Touch(state.EntryKey{Key: key})
}

// notify tells every source with a claim on key, but one, that its outcome may have changed.
func (t *Table) notify(key fib.Key, except *Source) {
	if s := t.slots[key].source; s != except {
		s.changed(key)
	}
	for _, c := range t.losers[key] {
		if c.source != except {
			c.source.changed(key)
		}
	}
}

// Close releases all of the source's claims.
func (s *Source) Close() {
	t := s.table
	for key := range t.losers {
		s.Set(key, nil)
	}
	for key, slot := range t.slots {
		if slot.source == s {
			s.Set(key, nil)
		}
	}
}

// Batch returns the entries that have changed since the last call, in order.
func (t *Table) Batch() []fib.Entry {
	batch := t.batch
	t.batch = nil
	return batch
}

// Report takes the FIB's answer. One to an action since replaced is ignored.
func (t *Table) Report(r fib.Result) {
	slot := t.slots[r.Key]
	if r.Action == nil || !slot.action.Equal(r.Action) {
		return
	}
	slot.answered = true
	t.slots[r.Key] = slot
	if r.Err != nil {
		t.failed[r.Key] = r.Err.Error()
	} else {
		delete(t.failed, r.Key)
	}
	t.feed.Forwarding.Touch(state.EntryKey{Key: r.Key})
	t.notify(r.Key, nil)
}
