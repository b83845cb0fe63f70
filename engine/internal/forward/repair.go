package forward

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// releaseDelay is how long an entry that runs on its backup outlives its claim. Other
// routers go on using it until they have heard of the failure.
const releaseDelay = 10 * time.Second

// Repairs lets an instance give the FIB something other than the winning claims:
// the same with a backup, or for a while an explicit path in their place.
// A new claim on a key undoes either.
type Repairs struct {
	table    *Table
	instance state.InstanceKey
	// changed are the keys with a new claim. Once there are many, all stands for them.
	changed []fib.Key
	all     bool
	// HoldFor, if set, returns the hold that the new claim of a route or Prefix-SID is to join, or nil.
	HoldFor func(fib.Key) *Hold
}

// Hold is entries whose new claims are kept from the FIB, until they are given a detour or released. Its zero value is empty.
type Hold struct{ keys []fib.Key }

// Repair is an entry to be repaired. Action is the claim with its backup, or a detour.
type Repair struct {
	Key           fib.Key
	Class         Class
	Claim, Action *fib.Action
}

// Routed reports whether a class's entries follow the route to a prefix.
func (c Class) Routed() bool { return c == Route || c == PrefixSID }

// NewRepairs starts following an instance's entries, and those of steering.
func (t *Table) NewRepairs(instance state.InstanceKey) *Repairs {
	r := &Repairs{table: t, instance: instance}
	t.repairs = append(t.repairs, r)
	return r
}

// Close gives the FIB the plain claims again. Every hold must have been released.
func (r *Repairs) Close() {
	r.SetBackups(r.Candidates(true))
	r.table.repairs = slices.DeleteFunc(r.table.repairs, func(x *Repairs) bool { return x == r })
}

func (r *Repairs) covers(c claim) bool {
	s := c.source
	return c.action != nil && len(c.action.NextHops) > 0 && (s.instance == r.instance || s.class == Steering) && (s.class != LocalSID || s.Protected)
}

// note hears of a new claim, and reports whether it is to be held.
func (r *Repairs) note(key fib.Key, at *slot) bool {
	if !r.covers(at.claim) {
		return false
	}
	r.Revisit(key)
	if r.HoldFor == nil || !at.source.class.Routed() || at.sent == nil || at.sent.Type != fib.Forward {
		return false
	}
	h := r.HoldFor(key)
	if h != nil {
		h.keys = append(h.keys, key)
	}
	return h != nil
}

// Revisit has an entry among the next candidates, whether or not its claim is new.
func (r *Repairs) Revisit(key fib.Key) {
	// A list of every key would delay the primary routes by a third.
	const leastListed, listedShare = 1024, 16
	if len(r.changed) < max(leastListed, r.table.slots.Len()/listedShare) {
		r.changed = append(r.changed, key)
	} else {
		r.all = true
	}
}

// Changed reports whether any entry has a new claim.
func (r *Repairs) Changed() bool { return len(r.changed) > 0 }

// Candidates returns the entries with a new claim since the last call, or all if they are many or all is set.
func (r *Repairs) Candidates(all bool) []Repair {
	changed := r.changed
	all = all || r.all
	r.changed, r.all = nil, false
	if all {
		return r.collect(r.table.slots.all(), r.table.slots.Len(), false)
	}
	return r.collect(r.slots(changed), len(changed), false)
}

// Held returns the entries of a hold, each with the action that the FIB has.
func (r *Repairs) Held(h *Hold) []Repair {
	held := r.collect(r.slots(h.keys), len(h.keys), true)
	for i := range held {
		held[i].Action = r.table.slots.get(held[i].Key).sent
	}
	return held
}

func (r *Repairs) slots(keys []fib.Key) iter.Seq2[fib.Key, *slot] {
	return func(yield func(fib.Key, *slot) bool) {
		for _, key := range keys {
			if at := r.table.slots.get(key); at != nil && !yield(key, at) {
				return
			}
		}
	}
}

func (r *Repairs) collect(slots iter.Seq2[fib.Key, *slot], count int, held bool) []Repair {
	repairs := make([]Repair, 0, count)
	for key, at := range slots {
		if at.held == held && r.covers(at.claim) {
			repairs = append(repairs, Repair{key, at.source.class, at.action, at.action})
		}
	}
	return repairs
}

// SetBackups applies the repairs whose claims still stand.
func (r *Repairs) SetBackups(repairs []Repair) { r.apply(repairs, false) }

// SetDetours does the same for entries that are held. One whose action is its claim is released.
func (r *Repairs) SetDetours(repairs []Repair) { r.apply(repairs, true) }

func (r *Repairs) apply(repairs []Repair, held bool) {
	for _, repair := range repairs {
		at := r.table.slots.get(repair.Key)
		if at == nil || at.action != repair.Claim || at.held != held {
			continue
		}
		if held && repair.Action == repair.Claim {
			at.held = false
			r.Revisit(repair.Key)
		}
		if r.table.send(repair.Key, at, repair.Action) {
			r.table.notify(repair.Key, at, nil)
		}
	}
}

// Release gives the FIB every claim of a hold.
func (r *Repairs) Release(h *Hold) {
	r.SetDetours(r.collect(r.slots(h.keys), len(h.keys), true))
	h.keys = nil
}

// HasBackup reports whether a key's entry has a backup.
func (t *Table) HasBackup(key fib.Key) bool {
	at := t.slots.get(key)
	return at != nil && at.sent != nil && len(at.sent.Backup) > 0
}

// ReleaseLater releases a claim whose link has failed: at once if it has no backup, and otherwise after a while.
func (s *Source) ReleaseLater(key fib.Key, c *clock.Clock) {
	if !s.table.HasBackup(key) {
		s.Set(key, nil)
		return
	}
	if s.releases == nil {
		s.releases = map[fib.Key]*clock.Timer{}
	}
	s.releases[key] = cmp.Or(s.releases[key], c.NewTimer(func() { s.Set(key, nil) }))
	s.releases[key].Start(releaseDelay)
}
