package binding

import (
	"cmp"
	"iter"
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// learntPath is one of another router's bindings.
type learntPath struct {
	source advert.Source
	prefix netip.Prefix
	path   *wire.BindingPath
}

func (a learntPath) Compare(b learntPath) int {
	return cmp.Or(a.source.Scope.Compare(b.source.Scope), a.source.Compare(b.source.Key))
}

// Observe implements [advert.Observer].
func (l *Layer) Observe(src advert.Source, old, now *advert.Content) {
	if len(old.Bindings)+len(now.Bindings) == 0 || src.Scope.Kind == wire.LinkScope {
		return
	}
	if src.AdvRouter == l.self {
		for key := range l.read(src, slices.Concat(old.Bindings, now.Bindings)) {
			l.outcomeChanged(fib.Key{Prefix: hostprefix.Of(key.SID)}) // it may be from before a restart
		}
		return
	}
	for key, p := range l.read(src, old.Bindings) {
		if paths := l.learnt[key]; paths != nil && paths.Delete(p) && paths.Len() == 0 {
			delete(l.learnt, key)
		}
		l.touchLearnt(key)
	}
	for key, p := range l.read(src, now.Bindings) {
		if l.learnt[key] == nil {
			l.learnt[key] = new(sorted.List[learntPath])
		}
		l.learnt[key].Insert(p)
		l.touchLearnt(key)
	}
}

// read lists the paths whose SID is local to the advertiser.
func (l *Layer) read(src advert.Source, tlvs []advert.Binding) iter.Seq2[state.BindingKey, learntPath] {
	return func(yield func(state.BindingKey, learntPath) bool) {
		for _, tlv := range tlvs {
			for i := range tlv.Paths {
				path := &tlv.Paths[i]
				p := learntPath{src, tlv.Prefix, path}
				if path.SID.IsLabel && !yield(state.BindingKey{Owner: src.AdvRouter, Prefix: tlv.Prefix, Label: path.SID.Value}, p) {
					return
				}
				if path.SRv6.IsValid() && l.family == config.IPv6 && !yield(state.BindingKey{Owner: src.AdvRouter, SID: path.SRv6}, p) {
					return
				}
			}
		}
	}
}

// SID names a router's binding SID.
type SID struct {
	Router config.ID
	fib.Key
}

// All returns every binding, the router's own too. Those on SRv6 have a Locator.
func (l *Layer) All() map[SID][]config.Binding {
	all := map[SID][]config.Binding{}
	for _, key := range slices.SortedFunc(maps.Keys(l.learnt), func(a, b state.BindingKey) int { return a.Prefix.Compare(b.Prefix) }) {
		first, _ := l.learnt[key].First()
		for p := range l.learnt[key].All() {
			b, sid := p.binding(), SID{key.Owner, fib.Key{Label: key.Label}}
			if key.SID.IsValid() {
				b.Locator, sid.Key = key.SID.String(), fib.Key{Prefix: hostprefix.Of(key.SID)}
			}
			if p.source.Scope == first.source.Scope { // each area has a copy
				all[sid] = append(all[sid], b)
			}
		}
	}
	for key, sharing := range l.bySID {
		for _, b := range sharing {
			all[SID{l.self, key}] = append(all[SID{l.self, key}], b.Binding)
		}
	}
	return all
}

// binding returns another router's binding as it is shown.
func (a learntPath) binding() config.Binding {
	hops := func(route []wire.Hop) (hops []config.ERO) {
		for _, h := range route {
			hops = append(hops, config.ERO{Loose: h.Loose, Address: h.Address, Router: h.Router, InterfaceID: h.Interface})
		}
		return hops
	}
	p := a.path
	b := config.Binding{Prefix: a.prefix, Label: p.SID.Value, Mirror: p.Mirror, Weight: p.Weight, Primary: hops(p.Primary), Backup: hops(p.Backup)}
	if p.HasMetric {
		b.Metric = new(p.Metric)
	}
	return b
}

// write returns one of the router's own bindings as it is advertised.
func write(b *binding) wire.BindingPath {
	hops := func(route []config.ERO) (hops []wire.Hop) {
		for _, h := range route {
			hops = append(hops, wire.Hop{Loose: h.Loose, Address: h.Address, Router: h.Router, Interface: h.InterfaceID})
		}
		return hops
	}
	path := wire.BindingPath{Mirror: b.Mirror, Weight: b.Weight, Primary: hops(b.Primary), Backup: hops(b.Backup), SRv6: b.sid.Prefix.Addr()}
	if b.Locator == "" {
		path.SID = wire.SID{Value: b.Label, IsLabel: true}
	}
	if b.Metric != nil {
		path.HasMetric, path.Metric = true, *b.Metric
	}
	return path
}
