// Package forward decides what the router asks of its FIB.
//
// Routes, segments and preferred paths each claim the keys they want, knowing
// nothing of one another. The claim of the best class wins, and when it is
// released the next takes over: a labelled route falls back to the plain one.
package forward

import (
	"cmp"
	"maps"
	"slices"

	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/grow"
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
	slots slots
	// losers has the other claims on each key that has several, best first.
	losers map[*slot][]claim
	failed map[fib.Key]string
	// batch has the slots whose entries the FIB has yet to be given, in parts.
	batch [][]*slot
	// unanswered counts the slots whose entries the FIB has yet to answer for.
	unanswered int
	links      map[int]string
	kernel     kernelState
	repairs    []*Repairs
}

type claim struct {
	action *fib.Action
	source *Source
}

// claims returns all of a slot's claims, best first.
func (t *Table) claims(at *slot) []claim { return append([]claim{at.claim}, t.losers[at]...) }

// New returns an empty table.
func New(f *feed.Feed) *Table {
	t := &Table{feed: f, losers: map[*slot][]claim{}, failed: map[fib.Key]string{}}
	t.publish()
	return t
}

// Source is one maker of claims.
type Source struct {
	// Protected gives the entries of a local SID a backup, as those of other classes have.
	Protected bool

	releases map[fib.Key]*clock.Timer
	table    *Table
	class    Class
	instance state.InstanceKey
	changed  func(fib.Key)
}

// NewSource returns a source. Within a class, the lower version and then name
// wins. changed is called when the outcome of one of its claims changes other
// than by its own doing. It must not claim or release.
func (t *Table) NewSource(class Class, instance state.InstanceKey, changed func(fib.Key)) *Source {
	return &Source{table: t, class: class, instance: instance, changed: changed}
}

func compareClaims(a, b claim) int {
	x, y := a.source, b.source
	return cmp.Or(cmp.Compare(x.class, y.class),
		cmp.Compare(x.instance.Version, y.instance.Version), cmp.Compare(x.instance.Name, y.instance.Name))
}

// Set claims a key, or with a nil action releases it.
func (s *Source) Set(key fib.Key, action *fib.Action) {
	t := s.table
	action = s.applyKernel(key, action)
	if timer := s.releases[key]; timer != nil {
		timer.Stop()
		delete(s.releases, key)
	}
	at := t.slots.get(key)
	if at == nil && action == nil {
		return
	}
	if at == nil {
		at = t.slots.add(key, s)
	}
	was := at.source
	if was == s && t.losers[at] == nil {
		t.install(key, at, claim{action, s})
		return
	}
	claims := slices.DeleteFunc(t.claims(at), func(c claim) bool { return c.source == s })
	if action != nil {
		claims = append(claims, claim{action, s})
	}
	slices.SortStableFunc(claims, compareClaims)
	delete(t.losers, at)
	if len(claims) > 1 {
		t.losers[at] = claims[1:]
	}
	t.install(key, at, claims[0])
	if at.source != was || at.source == s {
		t.notify(key, at, s)
	}
}

// install makes a claim the winner. A nil action withdraws the key.
func (t *Table) install(key fib.Key, at *slot, winner claim) {
	if at.action.Equal(winner.action) {
		if at.source != winner.source {
			at.source = winner.source
			t.feed.Forwarding.Touch(state.EntryKey{Key: key})
		}
		return
	}
	at.claim, at.held = winner, false
	for _, r := range t.repairs {
		at.held = r.note(key, at) || at.held
	}
	if winner.action == nil {
		t.slots.Delete(at)
	}
	if !at.held {
		t.send(key, at, winner.action)
	}
}

// send gives the FIB an action for a key, and reports whether that is new.
func (t *Table) send(key fib.Key, at *slot, action *fib.Action) bool {
	if at.sent.Equal(action) {
		return false
	}
	if at.sent != nil && !at.answered {
		t.unanswered--
	}
	at.sent, at.answered = action, false
	if action != nil {
		t.unanswered++
	}
	delete(t.failed, key)
	if !at.batched {
		at.batched, t.batch = true, grow.AppendChunked(t.batch, at)
	}
	t.feed.Forwarding.Touch(state.EntryKey{Key: key})
	return true
}

// notify tells every source with a claim, but one, that its outcome may have changed.
func (t *Table) notify(key fib.Key, at *slot, except *Source) {
	if at.source != except {
		at.source.changed(key)
	}
	for _, c := range t.losers[at] {
		if c.source != except {
			c.source.changed(key)
		}
	}
}

// Close releases all of the source's claims.
func (s *Source) Close() {
	maps.DeleteFunc(s.table.kernel.rejected, func(c claimKey, _ *fib.Action) bool { return c.source == s })
	for key, at := range s.table.slots.all() {
		if at.source == s || s.table.losers[at] != nil {
			s.Set(key, nil)
		}
	}
}

// Batch returns the entries that have changed since the last call, in order and in parts.
// Small parts fit in memory that is already free.
func (t *Table) Batch() (parts [][]fib.Entry) {
	for _, slots := range t.batch {
		part := make([]fib.Entry, len(slots))
		for i, at := range slots {
			part[i], at.batched = fib.Entry{Key: at.key.unpack(), Action: at.sent}, false
		}
		parts = append(parts, part)
	}
	t.batch = nil
	t.kernel.forgetAdjusted()
	return parts
}

// Unanswered returns how many entries the FIB has yet to answer for.
func (t *Table) Unanswered() int { return t.unanswered }

// Report takes the FIB's answer. One to an action since replaced is ignored.
func (t *Table) Report(r fib.Result) {
	at := t.slots.get(r.Key)
	if at == nil || !at.sent.Equal(r.Action) {
		return
	}
	if !at.answered {
		at.answered = true
		t.unanswered--
	}
	at.backupActive = r.BackupActive
	if r.Err != nil {
		t.failed[r.Key] = r.Err.Error()
	} else {
		delete(t.failed, r.Key)
	}
	t.feed.Forwarding.Touch(state.EntryKey{Key: r.Key})
	t.notify(r.Key, at, nil)
}
