package segment

import (
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

func (l *Layer) bindingKeys(yield func(state.BindingKey) bool) {
	for b := range l.bindings.own.All() {
		if l.bindings.carried && !yield(state.BindingKey{Owner: l.self, Name: b.Name}) {
			return
		}
	}
	l.bindings.learnt.Keys()(yield)
}

func (l *Layer) bindingRow(k state.BindingKey) (row state.Binding, ok bool) {
	row = state.Binding{BindingKey: k, Instance: l.env.Instance}
	if b := l.bindings.own.Named(k.Name); b != nil && k.Owner == l.self && l.bindings.carried {
		row.Binding, row.OnBackup, row.Outcome = b.Binding.Binding, b.OnBackup, l.bindingOutcome(b)
		row.NextHops = l.env.Forward.Describe(&fib.Action{NextHops: b.Route})
		return row, true
	}
	row.Binding, _, ok = l.bindings.learnt.Lookup(k)
	return row, ok
}

func (l *Layer) bindingOutcome(b *binding) state.Outcome {
	return b.Outcome(l.bound.Outcome(fib.Key{Label: b.Label}))
}

func (l *Layer) bindingSID(rows []listed, owner config.ID, label uint32, to netip.Prefix, row func() state.SID) []listed {
	return append(rows, listed{l.sidKey(owner, bindingKind, fmt.Sprint(label, "-", to), "local"), func() state.SID {
		sid := row()
		sid.Type, sid.Prefix, sid.Label = state.BindingSID, to, label
		return sid
	}})
}

// ownBindingRows lists the SIDs of the advertised bindings on a label.
func (l *Layer) ownBindingRows(label uint32) []listed {
	var rows []listed
	for _, b := range l.bindings.own.On(label) {
		if len(b.Areas) > 0 {
			rows = l.bindingSID(rows, l.self, label, b.Prefix, func() state.SID {
				return state.SID{
					Area: b.Areas[0], Weight: b.Weight, Flags: flagNames("M", b.Mirror), LocalLabel: label,
					NextHops: l.bound.NextHops(fib.Key{Label: label}), Outcome: l.bindingOutcome(b),
				}
			})
		}
	}
	return rows
}

func (l *Layer) learntBindingRows(key state.BindingKey) []listed {
	b, area, ok := l.bindings.learnt.Lookup(key)
	if !ok {
		return nil
	}
	return l.bindingSID(nil, key.Owner, key.Label, key.Prefix, func() state.SID {
		return state.SID{Area: area, Weight: b.Weight, Flags: flagNames("M", b.Mirror)}
	})
}

func (l *Layer) touchBinding(b *binding) {
	l.env.Feed.Bindings.Touch(state.BindingKey{Owner: l.self, Name: b.Name})
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.bindingSID(nil, l.self, b.Label, b.Prefix, nil))
	}
}

func (l *Layer) touchLearnt(key state.BindingKey) {
	l.env.Feed.Bindings.Touch(key)
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.bindingSID(nil, key.Owner, key.Label, key.Prefix, nil))
	}
}
