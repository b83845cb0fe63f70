package segment

import (
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/ero"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

func (l *Layer) bindingKeys(yield func(state.BindingKey) bool) {
	for name := range l.bindings.own {
		if l.bindings.carried && !yield(state.BindingKey{Owner: l.self, Name: name}) {
			return
		}
	}
	for key := range l.bindings.learnt {
		if !yield(key.state()) {
			return
		}
	}
}

func (k learntKey) state() state.BindingKey {
	return state.BindingKey{Owner: k.owner, Prefix: k.prefix, Label: k.label}
}

func (l *Layer) bindingRow(k state.BindingKey) (state.Binding, bool) {
	row := state.Binding{BindingKey: k, Instance: l.env.Instance}
	if b := l.bindings.own[k.Name]; b != nil && k.Owner == l.self && l.bindings.carried {
		row.Binding, row.OnBackup, row.Outcome = b.Binding.Binding, b.OnBackup, l.bindingOutcome(b)
		row.NextHops = l.env.Forward.Describe(&fib.Action{NextHops: b.hops})
		return row, true
	}
	paths := l.bindings.learnt[learntKey{k.Owner, k.Prefix, k.Label}]
	if len(paths) == 0 {
		return row, false
	}
	row.Binding = ero.Learn(k.Prefix, paths[0].BindingPath)
	return row, true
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
	for _, b := range l.bindings.byLabel[label] {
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

func (l *Layer) learntBindingRows(key learntKey) []listed {
	paths := l.bindings.learnt[key]
	if len(paths) == 0 {
		return nil
	}
	return l.bindingSID(nil, key.owner, key.label, key.prefix, func() state.SID {
		return state.SID{Area: paths[0].source.Scope.Area, Weight: paths[0].Weight, Flags: flagNames("M", paths[0].Mirror)}
	})
}

func (l *Layer) touchBinding(b *binding) {
	l.env.Feed.Bindings.Touch(state.BindingKey{Owner: l.self, Name: b.Name})
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.bindingSID(nil, l.self, b.Label, b.Prefix, nil))
	}
}

func (l *Layer) touchLearnt(key learntKey) {
	l.env.Feed.Bindings.Touch(key.state())
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.learntBindingRows(key))
	}
}
