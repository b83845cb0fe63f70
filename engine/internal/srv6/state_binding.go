package srv6

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/endpoint"
	"github.com/segue-routing/segue/internal/hostprefix"
)

func (k learntKey) state() state.BindingKey { return state.BindingKey{Owner: k.owner, SID: k.address} }

func (l *Layer) bindingKeys(yield func(state.BindingKey) bool) {
	for name := range l.bindings.own {
		if !yield(state.BindingKey{Owner: l.self, Name: name}) {
			return
		}
	}
	for key := range l.bindings.learnt {
		if !yield(key.state()) {
			return
		}
	}
}

func (l *Layer) bindingRow(k state.BindingKey) (state.Binding, bool) {
	row := state.Binding{BindingKey: k, Instance: l.env.Instance}
	if b := l.bindings.own[k.Name]; b != nil && k.Owner == l.self {
		row.Binding, row.Address, row.OnBackup = b.Binding.Binding, b.address, b.OnBackup
		row.Outcome = b.Outcome(l.claims.Outcome(fib.Key{Prefix: hostprefix.Of(b.address)}))
		if b.segments != nil {
			row.NextHops = l.env.Forward.Describe(b.action())
		}
		return row, true
	}
	learnt := l.bindings.learnt[learntKey{k.Owner, k.SID}]
	if len(learnt) == 0 {
		return row, false
	}
	row.Binding, row.Address = learnt[0].Binding, k.SID
	return row, true
}

// bindingSIDRow lists a binding's SID for as long as it is advertised.
func (l *Layer) bindingSIDRow(owner config.ID, address netip.Addr) (state.SID, bool) {
	row := state.SID{Type: state.BindingSID, Behavior: endpoint.EndB6Encaps}
	if learnt := l.bindings.learnt[learntKey{owner, address}]; len(learnt) > 0 {
		b := learnt[0]
		row.Area, row.Prefix, row.Weight, row.Outcome = b.source.Scope.Area, b.Prefix, b.Weight, l.remoteOutcome("", true)
		return row, true
	}
	for _, b := range l.bindings.byAddress[address] {
		if c := l.locatorNamed(b.Locator); owner == l.self && len(b.Areas) > 0 && c != nil {
			binding, _ := l.bindingRow(state.BindingKey{Owner: owner, Name: b.Name})
			row.Area, row.Prefix, row.Weight, row.Structure = b.Areas[0], b.Prefix, b.Weight, state.SIDStructure(structureOf(c))
			row.NextHops, row.Outcome = binding.NextHops, binding.Outcome
			return row, true
		}
	}
	return row, false
}

func (l *Layer) touchBinding(b *binding) {
	l.env.Feed.Bindings.Touch(state.BindingKey{Owner: l.self, Name: b.Name})
	l.touchSID(l.self, b.address)
}

func (l *Layer) touchLearnt(key learntKey) {
	l.env.Feed.Bindings.Touch(key.state())
	l.touchSID(key.owner, key.address)
}

func (l *Layer) touchSID(owner config.ID, address netip.Addr) {
	if sids := &l.env.Feed.SIDs; sids.Watched() {
		sids.Touch(l.sidKey(owner, address, 0))
	}
}
