package forward

import (
	"fmt"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// NotInstalled returns the outcome of something that is not forwarded, with the reason.
func NotInstalled(reason string) state.Outcome {
	return state.Outcome{Status: state.NotInstalled, Reason: reason}
}

// Outcome returns what became of the source's claim on a key.
func (s *Source) Outcome(key fib.Key) state.Outcome {
	if s.rejected(key) != nil {
		return NotInstalled("the install policy rejects it")
	}
	at := s.table.slots.get(key)
	if at == nil {
		return state.Outcome{Status: state.Known}
	}
	switch winner := at.source; {
	case winner == s, s.labelledBy(winner):
		return s.table.outcome(key)
	default:
		reason := fmt.Sprintf("%v is taken by %s", key, classNames[winner.class])
		if name := winner.instance.Name; name != "" {
			reason += " of instance " + name
		}
		return NotInstalled(reason)
	}
}

// labelledBy reports whether the winner's entry is the source's own route, with labels.
func (s *Source) labelledBy(winner *Source) bool {
	return s.class == Route && winner.class == PrefixSID && s.instance == winner.instance
}

// NextHops returns the next hops of the source's claim on a key, as they are
// installed: a route's have the labels of its Prefix-SID.
func (s *Source) NextHops(key fib.Key) []state.NextHop {
	if action := s.rejected(key); action != nil {
		return s.table.Describe(action)
	}
	at := s.table.slots.get(key)
	if at == nil {
		return nil
	}
	if at.source == s || s.labelledBy(at.source) {
		return s.table.Describe(at.sent)
	}
	for _, c := range s.table.claims(at) {
		if c.source == s {
			return s.table.Describe(c.action)
		}
	}
	return nil
}

func (t *Table) outcome(key fib.Key) state.Outcome {
	if reason, failed := t.failed[key]; failed {
		return NotInstalled(reason)
	}
	if !t.slots.get(key).answered {
		return state.Outcome{Status: state.Pending}
	}
	return state.Outcome{Status: state.Installed, BackupActive: t.slots.get(key).backupActive}
}

// SetLinks gives the names for Describe, and the addresses that can be a preferred source.
func (t *Table) SetLinks(links []host.Link) {
	t.links = make(map[int]string, len(links))
	for _, l := range links {
		t.links[l.Index] = l.Name
	}
	t.kernel.links = links
	t.updateKernel()
}

// Describe returns the next hops of an action, which may be nil, and then its backups.
func (t *Table) Describe(a *fib.Action) []state.NextHop {
	if a == nil || len(a.NextHops) == 0 {
		return nil
	}
	hops := make([]state.NextHop, 0, len(a.NextHops)+len(a.Backup))
	for i, list := range [...][]fib.NextHop{a.NextHops, a.Backup} {
		for _, h := range list {
			hops = append(hops, state.NextHop{
				Interface: t.links[h.Link], Gateway: h.Gateway, Labels: h.Labels, Segments: h.Segments, Weight: h.Weight, Backup: i == 1,
			})
		}
	}
	return hops
}

func (t *Table) publish() {
	t.feed.Forwarding.Attach(feed.Source[state.EntryKey, state.Entry]{
		Keys: func(yield func(state.EntryKey) bool) {
			for key := range t.slots.all() {
				if !yield(state.EntryKey{Key: key}) {
					return
				}
			}
		},
		Row: func(k state.EntryKey) (state.Entry, bool) {
			slot := t.slots.get(k.Key)
			if slot == nil {
				return state.Entry{}, false
			}
			return state.Entry{
				EntryKey: k, Version: slot.source.instance.Version, Action: slot.action.Type,
				NextHops: t.Describe(slot.sent), Outcome: t.outcome(k.Key),
			}, true
		},
	})
}
