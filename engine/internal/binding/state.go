package binding

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"strconv"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/srv6"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

const sidKind = "binding"

func (l *Layer) bindingKeys(yield func(state.BindingKey) bool) {
	for name := range l.own {
		if !yield(state.BindingKey{Owner: l.self, Name: name}) {
			return
		}
	}
	maps.Keys(l.learnt)(yield)
}

func (l *Layer) bindingRow(k state.BindingKey) (state.Binding, bool) {
	row := state.Binding{BindingKey: k, Instance: l.env.Instance, Address: k.SID}
	if b := l.own[k.Name]; b != nil && k.Owner == l.self {
		row.Binding, row.Address, row.OnBackup = b.Binding, b.sid.Prefix.Addr(), b.OnBackup
		row.NextHops, row.Outcome = l.env.Forward.Describe(b.Action), l.outcome(b)
		if len(l.bySID[b.sid]) == 1 && b.Action != nil {
			row.NextHops = l.claims.NextHops(b.sid) // with its backup
		}
		return row, true
	}
	if l.learnt[k] == nil {
		return row, false
	}
	first, _ := l.learnt[k].First()
	row.Binding = first.binding()
	return row, true
}

func (l *Layer) outcome(b *binding) state.Outcome {
	switch {
	case !b.resolved:
		return state.Outcome{Status: state.Pending}
	case !b.Usable():
		return forward.NotInstalled(b.Problem)
	case b.Mirror:
		return forward.NotInstalled("a mirroring context is only advertised: Linux has no context label tables")
	}
	o := l.claims.Outcome(b.sid)
	o.Reason = cmp.Or(o.Reason, b.Problem)
	return o
}

// advertisedAs returns the key that other routers have for one of this router's bindings.
func (l *Layer) advertisedAs(b *binding) state.BindingKey {
	if b.Locator != "" {
		return state.BindingKey{Owner: l.self, SID: b.sid.Prefix.Addr()}
	}
	return state.BindingKey{Owner: l.self, Prefix: b.Prefix, Label: b.Label}
}

func (l *Layer) sidKey(k state.BindingKey) state.SIDKey {
	if k.SID.IsValid() {
		return srv6.SIDKey(l.env.Instance, k.Owner, k.SID, 0)
	}
	return segment.SIDKey(l.env.Instance, k.Owner, sidKind, fmt.Sprint(k.Label, "-", k.Prefix), "local")
}

// sidKeys lists a binding's SID for as long as it is advertised.
func (l *Layer) sidKeys(yield func(state.SIDKey) bool) {
	keys := map[state.SIDKey]bool{}
	for k := range l.learnt {
		keys[l.sidKey(k)] = true
	}
	for _, b := range l.own {
		if len(b.areas) > 0 {
			keys[l.sidKey(l.advertisedAs(b))] = true
		}
	}
	maps.Keys(keys)(yield)
}

func (l *Layer) sidRow(key state.SIDKey) (state.SID, bool) {
	k := state.BindingKey{Owner: key.Owner, SID: srv6.AddressOf(key)}
	if kind, label, prefix, _ := segment.SplitSIDKey(l.env.Instance, key); kind == sidKind {
		value, _ := strconv.ParseUint(label, 10, 32)
		k.Label = uint32(value)
		k.Prefix, _ = netip.ParsePrefix(prefix)
	}
	row := state.SID{SIDKey: key, Instance: l.env.Instance, Type: state.BindingSID, Label: k.Label, Address: k.SID}
	if l.sidKey(k) != key {
		return row, false
	}
	describe := func(b config.Binding, area config.ID) {
		row.Area, row.Prefix, row.Weight = area, b.Prefix, b.Weight
		if k.SID.IsValid() {
			row.Behavior = endpoint.EndB6Encaps
		} else {
			row.Flags = segment.FlagNames("M", b.Mirror)
		}
	}
	if paths := l.learnt[k]; paths != nil {
		first, _ := paths.First()
		describe(first.binding(), first.source.Scope.Area)
		if k.SID.IsValid() && l.env.Kernel.SRv6 != nil {
			row.Outcome = forward.NotInstalled(l.env.Kernel.SRv6.Error())
		}
		return row, true
	}
	sid := fib.Key{Label: k.Label}
	if k.SID.IsValid() {
		sid.Prefix = hostprefix.Of(k.SID)
	}
	for _, b := range l.bySID[sid] {
		if len(b.areas) > 0 && l.advertisedAs(b) == k {
			describe(b.Binding, b.areas[0])
			_, structure := l.SRv6.BindingSID(&b.Binding)
			row.LocalLabel, row.Structure = k.Label, state.SIDStructure(structure)
			row.NextHops, row.Outcome = l.claims.NextHops(sid), l.outcome(b)
			return row, true
		}
	}
	return row, false
}

func (l *Layer) touch(b *binding) {
	l.env.Feed.Bindings.Touch(state.BindingKey{Owner: l.self, Name: b.Name})
	l.touchSID(l.advertisedAs(b))
}

func (l *Layer) touchLearnt(k state.BindingKey) {
	l.env.Feed.Bindings.Touch(k)
	l.touchSID(k)
}

func (l *Layer) touchSID(k state.BindingKey) {
	if l.env.Feed.SIDs.Watched() {
		l.env.Feed.SIDs.Touch(l.sidKey(k))
	}
}
