package srv6

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/ero"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/endpoint"
	"github.com/segue-routing/segue/internal/hostprefix"
)

// binding is one of the router's own: an End.B6.Encaps SID (RFC 8986 §4.13).
type binding struct {
	ero.Binding
	address  netip.Addr
	segments []netip.Addr
}

type bindings struct {
	own map[config.Name]*binding
	// byAddress is in order of name. Linux gives such a SID one segment list, so the first that resolves is used.
	byAddress map[netip.Addr][]*binding
	// queue is the addresses whose bindings changed, and stale stands for all.
	queue map[netip.Addr]bool
	stale bool

	learnt map[learntKey][]learntBinding
}

type learntKey struct {
	owner   config.ID
	address netip.Addr
}

type learntBinding struct {
	source advert.Source
	config.Binding
}

func newBindings() bindings {
	return bindings{
		own: map[config.Name]*binding{}, byAddress: map[netip.Addr][]*binding{},
		queue: map[netip.Addr]bool{}, learnt: map[learntKey][]learntBinding{},
	}
}

func (t *bindings) pending() bool { return t.stale || len(t.queue) > 0 }

func (l *Layer) locatorNamed(name string) *config.Locator {
	if i := slices.IndexFunc(l.locators, func(c config.Locator) bool { return c.Name == name }); i >= 0 {
		return &l.locators[i]
	}
	return nil
}

func (l *Layer) bindingAddress(b *config.Binding) netip.Addr {
	if c := l.locatorNamed(b.Locator); c != nil {
		return intent.Address(c, b.Function)
	}
	return netip.Addr{}
}

func (l *Layer) setBindings(put []config.Binding, gone []config.Name) {
	for _, name := range gone {
		l.deleteBinding(name)
	}
	for _, c := range put {
		if l.deleteBinding(c.Name); c.Locator == "" {
			continue
		}
		t, b := &l.bindings, &binding{Binding: ero.Binding{Binding: c}, address: l.bindingAddress(&c)}
		t.own[c.Name], t.queue[b.address] = b, true
		t.byAddress[b.address] = append(t.byAddress[b.address], b)
		slices.SortFunc(t.byAddress[b.address], func(x, y *binding) int { return cmp.Compare(x.TLVName(), y.TLVName()) })
		l.touchBinding(b)
	}
}

func (l *Layer) deleteBinding(name config.Name) {
	t := &l.bindings
	b := t.own[name]
	if b == nil {
		return
	}
	l.touchBinding(b)
	b.Withdraw(l.Writer)
	delete(t.own, name)
	t.byAddress[b.address] = slices.DeleteFunc(t.byAddress[b.address], func(x *binding) bool { return x == b })
	if t.queue[b.address] = true; len(t.byAddress[b.address]) == 0 {
		delete(t.byAddress, b.address)
	}
}

func (l *Layer) computeBindings(networkChanged bool) {
	t := &l.bindings
	if t.stale {
		for _, b := range t.own {
			if b.address != l.bindingAddress(&b.Binding.Binding) { // its locator has moved
				l.setBindings([]config.Binding{b.Binding.Binding}, nil)
			}
		}
	}
	if t.stale || networkChanged {
		for address := range t.byAddress {
			t.queue[address] = true
		}
	}
	t.stale = false
	for address := range t.queue {
		l.installBindings(address)
	}
	if len(t.queue) > 0 {
		t.queue = map[netip.Addr]bool{}
	}
}

// installBindings resolves, installs and advertises the bindings on one SID.
func (l *Layer) installBindings(address netip.Addr) {
	var action *fib.Action
	sharing := l.bindings.byAddress[address]
	for _, b := range sharing {
		obstacle := ""
		if l.env.Kernel.SRv6 != nil {
			obstacle = l.env.Kernel.SRv6.Error()
		} else if action != nil {
			obstacle = "another binding on this SID is in use: Linux gives it one segment list"
		}
		b.segments = nil
		b.Judge(obstacle, func(hops []config.ERO) (err error) {
			b.segments, err = l.follow(hops)
			return err
		})
		if b.segments != nil {
			action = b.action()
		}
	}
	key := fib.Key{Prefix: hostprefix.Of(address)}
	if action != nil || !l.installed[key] { // a dynamic SID may have taken its place
		l.claims.Set(key, action)
	}
	for _, b := range sharing {
		if b.Usable() && (b.Mirror || l.advertisable(address, l.claims.Outcome(key))) {
			b.Advertise(l.Writer, l.areas, address)
		} else {
			b.Withdraw(l.Writer)
		}
		l.touchBinding(b)
	}
}

func (b *binding) action() *fib.Action {
	return &fib.Action{Type: fib.EndB6Encaps, NextHops: []fib.NextHop{{Segments: b.segments}}}
}

// follow turns an ERO into segments: an End.X for each strict hop and an End
// for each loose one. The last router must also take the outer header off.
func (l *Layer) follow(hops []config.ERO) ([]netip.Addr, error) {
	steps, err := ero.Resolve(ero.Topology{Self: l.self, Version: config.V3, Routes: l.Routes, Interfaces: l.interfaces}, hops)
	if err != nil {
		return nil, err
	}
	var segments []netip.Addr
	from, last := l.self, len(steps)-1
	for i, s := range steps {
		if !s.Loose || i < last {
			sid, err := l.segmentFor(from, s)
			if err != nil {
				return nil, ero.Fault(hops, i, err)
			}
			segments = append(segments, sid)
		}
		from = s.Router
	}
	sid, ok := l.Decapsulation(from, config.IPv6)
	switch {
	case !ok:
		return nil, ero.Fault(hops, last, errors.New("it is not a router of an attached area that has an End.DT6 SID"))
	case len(segments) >= l.maxSegments():
		return nil, fmt.Errorf("it needs %d segments, and the MSD is %d", len(segments)+1, l.maxSegments())
	}
	return append(segments, sid), nil
}

func (l *Layer) segmentFor(from config.ID, s ero.Step) (netip.Addr, error) {
	if s.Loose {
		if sid, ok := l.nodeSID(s.Router, endpoint.IsEnd); ok {
			return sid, nil
		}
		return netip.Addr{}, fmt.Errorf("%v has no End SID", s.Router)
	}
	if r := l.domain.routers[from]; r != nil {
		for _, a := range r.adjacencies {
			onLink := slices.Contains(s.Links, ero.Link{Area: a.source.Scope.Area, Interface: a.iface})
			if onLink && a.Neighbor == s.Router && !a.Set && endpoint.IsEndX(a.Behavior) && l.domain.ignored(&a) == "" {
				return a.SID, nil
			}
		}
	}
	return netip.Addr{}, fmt.Errorf("%v has no End.X SID for its link to %v", from, s.Router)
}

func (l *Layer) observeBindings(src advert.Source, old, now []advert.Binding) {
	t := &l.bindings
	each := func(tlvs []advert.Binding, edit func([]learntBinding, learntBinding) []learntBinding) {
		for _, tlv := range tlvs {
			for _, path := range tlv.Paths {
				if !path.SRv6.IsValid() {
					continue
				}
				key := learntKey{src.AdvRouter, path.SRv6}
				if t.learnt[key] = edit(t.learnt[key], learntBinding{src, ero.Learn(tlv.Prefix, path)}); len(t.learnt[key]) == 0 {
					delete(t.learnt, key)
				}
				l.touchLearnt(key)
			}
		}
	}
	each(old, func(all []learntBinding, _ learntBinding) []learntBinding {
		return slices.DeleteFunc(all, func(b learntBinding) bool { return b.source == src })
	})
	each(now, func(all []learntBinding, b learntBinding) []learntBinding {
		all = append(all, b)
		slices.SortStableFunc(all, func(x, y learntBinding) int { return compareSources(x.source, y.source) })
		return all
	})
}
