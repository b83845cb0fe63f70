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
	feed   *feed.Feed
	slots  map[fib.Key]*slot
	failed map[fib.Key]string
	batch  []fib.Entry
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

// slot is a key's winning claim. It has no action once it has been withdrawn.
type slot struct {
	claim
	// sent is what the FIB has been given: the claim, unless [Repairs] has changed or held it.
	sent *fib.Action
	// losers are the other claims, best first. Few keys have any.
	losers   *[]claim
	answered bool
	// backupActive is part of the answer.
	backupActive bool
	held         bool
}

// claims returns all of the slot's claims, best first.
func (s *slot) claims() []claim {
	all := []claim{s.claim}
	if s.losers != nil {
		all = append(all, *s.losers...)
	}
	return all
}

// Handle saves a source with many keys from having each looked up. It is for
// one key, and its zero value is ready to use.
type Handle struct{ slot *slot }

// New returns an empty table.
func New(f *feed.Feed) *Table {
	t := &Table{feed: f, slots: map[fib.Key]*slot{}, failed: map[fib.Key]string{}}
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
func (s *Source) Set(key fib.Key, action *fib.Action) { s.SetWith(new(Handle), key, action) }

// SetWith is Set, with the key's handle.
func (s *Source) SetWith(h *Handle, key fib.Key, action *fib.Action) {
	t := s.table
	action = s.applyKernel(key, action)
	if timer := s.releases[key]; timer != nil {
		timer.Stop()
		delete(s.releases, key)
	}
	if h.slot == nil || h.slot.action == nil {
		h.slot = t.slots[key]
	}
	if h.slot == nil && action == nil {
		return
	}
	if h.slot == nil {
		h.slot = &slot{claim: claim{source: s}}
		t.slots[key] = h.slot
	}
	at, was := h.slot, h.slot.source
	if was == s && at.losers == nil {
		t.install(key, at, claim{action, s})
		return
	}
	claims := slices.DeleteFunc(at.claims(), func(c claim) bool { return c.source == s })
	if action != nil {
		claims = append(claims, claim{action, s})
	}
	slices.SortStableFunc(claims, compareClaims)
	at.losers = nil
	if len(claims) > 1 {
		at.losers = new(claims[1:])
	}
	t.install(key, at, claims[0])
	if at.source != was || at.source == s {
		at.notify(key, s)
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
		delete(t.slots, key)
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
	if len(t.batch) == cap(t.batch) {
		t.batch = slices.Grow(t.batch, 3*len(t.batch)) // append alone would copy a large one many times
	}
	t.batch = append(t.batch, fib.Entry{Key: key, Action: action})
	t.feed.Forwarding.Touch(state.EntryKey{Key: key})
	return true
}

// notify tells every source with a claim, but one, that its outcome may have changed.
func (s *slot) notify(key fib.Key, except *Source) {
	for _, c := range s.claims() {
		if c.source != except {
			c.source.changed(key)
		}
	}
}

// Close releases all of the source's claims.
func (s *Source) Close() {
	maps.DeleteFunc(s.table.kernel.rejected, func(c claimKey, _ *fib.Action) bool { return c.source == s })
	for key, at := range s.table.slots {
		if at.source == s || at.losers != nil {
			s.SetWith(&Handle{at}, key, nil)
		}
	}
}

// Batch returns the entries that have changed since the last call, in order.
func (t *Table) Batch() []fib.Entry {
	batch := t.batch
	t.batch = nil
	t.kernel.forgetAdjusted()
	return batch
}

// Unanswered returns how many entries the FIB has yet to answer for.
func (t *Table) Unanswered() int { return t.unanswered }

// Report takes the FIB's answer. One to an action since replaced is ignored.
func (t *Table) Report(r fib.Result) {
	at := t.slots[r.Key]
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
	at.notify(r.Key, nil)
}
