package ero

import (
	"cmp"
	"iter"
	"maps"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Learnt is other routers' bindings on one data plane.
type Learnt struct {
	plane advert.Plane
	touch func(state.BindingKey)
	paths map[state.BindingKey]*sorted.List[learntPath]
}

type learntPath struct {
	source advert.Source
	prefix netip.Prefix
	path   *wire.BindingPath
}

func (a learntPath) Compare(b learntPath) int {
	return cmp.Or(a.source.Scope.Compare(b.source.Scope), a.source.Compare(b.source.Key))
}

// NewLearnt returns an empty table, which calls touch with each key that may have changed.
func NewLearnt(plane advert.Plane, touch func(state.BindingKey)) *Learnt {
	return &Learnt{plane, touch, map[state.BindingKey]*sorted.List[learntPath]{}}
}

// Observe takes a change to the bindings in an LSA.
func (t *Learnt) Observe(src advert.Source, old, now []advert.Binding) {
	for key, p := range t.read(src, old) {
		if paths := t.paths[key]; paths != nil && paths.Delete(p) && paths.Len() == 0 {
			delete(t.paths, key)
		}
		t.touch(key)
	}
	for key, p := range t.read(src, now) {
		if t.paths[key] == nil {
			t.paths[key] = new(sorted.List[learntPath])
		}
		t.paths[key].Insert(p)
		t.touch(key)
	}
}

// read lists the paths whose SID is local to the advertiser, and on this plane.
func (t *Learnt) read(src advert.Source, tlvs []advert.Binding) iter.Seq2[state.BindingKey, learntPath] {
	return func(yield func(state.BindingKey, learntPath) bool) {
		for _, tlv := range tlvs {
			for i := range tlv.Paths {
				path := &tlv.Paths[i]
				key, ours := state.BindingKey{Owner: src.AdvRouter, SID: path.SRv6}, path.SRv6.IsValid()
				if t.plane == advert.MPLS {
					key.Prefix, key.Label, ours = tlv.Prefix, path.SID.Value, path.SID.IsLabel
				}
				if ours && !yield(key, learntPath{src, tlv.Prefix, path}) {
					return
				}
			}
		}
	}
}

// Keys lists the bindings.
func (t *Learnt) Keys() iter.Seq[state.BindingKey] { return maps.Keys(t.paths) }

// Lookup returns the first of the paths with a key, and the area that it came from.
func (t *Learnt) Lookup(key state.BindingKey) (b config.Binding, area config.ID, ok bool) {
	if t.paths[key] == nil {
		return b, 0, false
	}
	first, _ := t.paths[key].First()
	return learn(first.prefix, first.path), first.source.Scope.Area, true
}

// learn returns another router's binding as it is shown.
func learn(to netip.Prefix, path *wire.BindingPath) config.Binding {
	hops := func(route []wire.Hop) []config.ERO {
		var hops []config.ERO
		for _, h := range route {
			hops = append(hops, config.ERO{Loose: h.Loose, Address: h.Address, Router: h.Router, InterfaceID: h.Interface})
		}
		return hops
	}
	b := config.Binding{
		Prefix: to, Label: path.SID.Value, Mirror: path.Mirror, Weight: path.Weight, Primary: hops(path.Primary), Backup: hops(path.Backup),
	}
	if path.HasMetric {
		b.Metric = new(path.Metric)
	}
	return b
}
