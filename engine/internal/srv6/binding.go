package srv6

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/ero"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// binding is one of the router's own: an End.B6.Encaps SID (RFC 8986 §4.13), and its segments.
type binding = ero.Entry[netip.Addr, []netip.Addr]

type bindings struct {
	own    *ero.Book[netip.Addr, []netip.Addr]
	learnt *ero.Learnt
	// stale has all of the router's own worked out again.
	stale bool
}

func (l *Layer) newBindings() bindings {
	return bindings{own: ero.NewBook(l.Writer, l.touchBinding), learnt: ero.NewLearnt(advert.SRv6, l.touchLearnt)}
}

func (t *bindings) pending() bool { return t.stale || t.own.Pending() }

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
	own := l.bindings.own
	for _, name := range gone {
		own.Delete(name)
	}
	for _, c := range put {
		if own.Delete(c.Name); c.Locator != "" {
			own.Add(c, l.bindingAddress(&c))
		}
	}
}

func (l *Layer) computeBindings(networkChanged bool) {
	t := &l.bindings
	if t.stale {
		for b := range t.own.All() {
			if b.SID != l.bindingAddress(&b.Binding.Binding) { // its locator has moved
				l.setBindings([]config.Binding{b.Binding.Binding}, nil)
			}
		}
	}
	if t.stale || networkChanged {
		t.own.QueueAll()
	}
	t.stale = false
	for _, address := range t.own.Drain() {
		l.installBindings(address)
	}
}

// installBindings resolves, installs and advertises the bindings on one SID.
// Linux gives it one segment list, so the first that resolves is used.
func (l *Layer) installBindings(address netip.Addr) {
	var action *fib.Action
	sharing := l.bindings.own.On(address)
	for _, b := range sharing {
		obstacle := ""
		if l.env.Kernel.SRv6 != nil {
			obstacle = l.env.Kernel.SRv6.Error()
		} else if action != nil {
			obstacle = "another binding on this SID is in use: Linux gives it one segment list"
		}
		b.Route = nil
		b.Judge(obstacle, func(hops []config.ERO) (err error) {
			b.Route, err = l.follow(hops)
			return err
		})
		if b.Route != nil {
			action = encapsulation(b)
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

func encapsulation(b *binding) *fib.Action {
	return &fib.Action{Type: fib.EndB6Encaps, NextHops: []fib.NextHop{{Segments: b.Route}}}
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
		for a := range r.adjacencies.All() {
			onLink := slices.Contains(s.Links, ero.Link{Area: a.source.Scope.Area, Interface: a.iface})
			if onLink && a.Neighbor == s.Router && !a.Set && endpoint.IsEndX(a.Behavior) && l.domain.ignored(&a) == "" {
				return a.SID, nil
			}
		}
	}
	return netip.Addr{}, fmt.Errorf("%v has no End.X SID for its link to %v", from, s.Router)
}
