package srv6

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

func (l *Layer) bindingKeys(yield func(state.BindingKey) bool) {
	for b := range l.bindings.own.All() {
		if !yield(state.BindingKey{Owner: l.self, Name: b.Name}) {
			return
		}
	}
	l.bindings.learnt.Keys()(yield)
}

func (l *Layer) bindingRow(k state.BindingKey) (row state.Binding, ok bool) {
	row = state.Binding{BindingKey: k, Instance: l.env.Instance, Address: k.SID}
	if b := l.bindings.own.Named(k.Name); b != nil && k.Owner == l.self {
		row.Binding, row.Address, row.OnBackup = b.Binding.Binding, b.SID, b.OnBackup
		row.Outcome = b.Outcome(l.claims.Outcome(fib.Key{Prefix: hostprefix.Of(b.SID)}))
		if b.Route != nil {
			row.NextHops = l.env.Forward.Describe(encapsulation(b))
		}
		return row, true
	}
	row.Binding, _, ok = l.bindings.learnt.Lookup(k)
	return row, ok
}

// bindingSIDRow lists a binding's SID for as long as it is advertised.
func (l *Layer) bindingSIDRow(owner config.ID, address netip.Addr) (state.SID, bool) {
	row := state.SID{Type: state.BindingSID, Behavior: endpoint.EndB6Encaps}
	if b, area, ok := l.bindings.learnt.Lookup(state.BindingKey{Owner: owner, SID: address}); ok {
		row.Area, row.Prefix, row.Weight, row.Outcome = area, b.Prefix, b.Weight, l.remoteOutcome("", true)
		return row, true
	}
	for _, b := range l.bindings.own.On(address) {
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
	l.touchSID(l.self, b.SID)
}

func (l *Layer) touchLearnt(key state.BindingKey) {
	l.env.Feed.Bindings.Touch(key)
	l.touchSID(key.Owner, key.SID)
}

func (l *Layer) touchSID(owner config.ID, address netip.Addr) {
	if sids := &l.env.Feed.SIDs; sids.Watched() {
		sids.Touch(l.sidKey(owner, address, 0))
	}
}
