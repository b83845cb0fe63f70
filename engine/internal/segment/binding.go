package segment

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/ero"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// binding is one of the router's own: a label, and the next hops with their stacks.
type binding = ero.Entry[uint32, []fib.NextHop]

type bindings struct {
	own    *ero.Book[uint32, []fib.NextHop]
	learnt *ero.Learnt
	// carried is whether this instance, of those of its family, is the one that has them.
	carried bool
	// addresses, in order, and routers are what the EROs were resolved with.
	addresses []netip.Addr
	routers   map[config.ID]bool
}

func (l *Layer) newBindings() bindings {
	return bindings{own: ero.NewBook(l.Writer, l.touchBinding), learnt: ero.NewLearnt(advert.MPLS, l.touchLearnt), routers: map[config.ID]bool{}}
}

// assignBindings gives each family's bindings to one instance: the first with SR-MPLS.
func (s *Space) assignBindings() {
	carriers := map[config.Family]*Layer{}
	for _, l := range slices.SortedFunc(slices.Values(s.layers), (*Layer).compare) {
		if c := carriers[l.family]; c == nil || l.wanted() && !c.wanted() {
			carriers[l.family] = l
		}
	}
	for _, l := range s.layers {
		if carried := carriers[l.family] == l; carried != l.bindings.carried {
			l.bindings.carried, l.everything = carried, true
			l.interrupt()
		}
	}
}

// SetBindings takes changes to the router's bindings, with their labels chosen.
// Those of another family, or on SRv6, are passed over.
func (l *Layer) SetBindings(put []config.Binding, gone []config.Name) {
	own := l.bindings.own
	for _, name := range gone {
		own.Delete(name)
	}
	for _, c := range put {
		if own.Delete(c.Name); c.Locator == "" && config.FamilyOf(c.Prefix.Addr()) == l.family {
			own.Add(c, c.Label)
		}
	}
	l.stale = l.stale || own.Pending()
}

func (l *Layer) computeBindings(routes *route.Changes) {
	t := &l.bindings
	anywhere := l.everything || routes.Topology || len(l.capable) > 0 // a loose hop may cross any router
	if !t.own.Empty() && (anywhere || t.affected(routes.Prefixes, nil) || t.affected(l.changes.Prefixes, l.changes.Routers)) {
		t.addresses = nil
		clear(t.routers)
		t.own.QueueAll()
	}
	labels := t.own.Drain()
	slices.Sort(labels)
	for _, label := range labels {
		var hops []fib.NextHop
		for _, b := range t.own.On(label) {
			l.resolveBinding(b)
			for _, h := range b.Route {
				if !slices.ContainsFunc(hops, h.Equal) {
					hops = append(hops, h)
				}
			}
		}
		var action *fib.Action
		if len(hops) > 0 {
			action = &fib.Action{NextHops: hops}
		}
		l.bound.Set(fib.Key{Label: label}, action)
	}
}

func (t *bindings) affected(prefixes []netip.Prefix, routers []config.ID) bool {
	return slices.ContainsFunc(routers, func(id config.ID) bool { return t.routers[id] }) ||
		slices.ContainsFunc(prefixes, func(p netip.Prefix) bool {
			i, _ := slices.BinarySearchFunc(t.addresses, p.Addr(), netip.Addr.Compare)
			return i < len(t.addresses) && p.Contains(t.addresses[i])
		})
}

func (t *bindings) dependOn(a netip.Addr) {
	if i, found := slices.BinarySearchFunc(t.addresses, a, netip.Addr.Compare); !found && a.IsValid() {
		t.addresses = slices.Insert(t.addresses, i, a)
	}
}

// resolveBinding uses the primary ERO if it can and otherwise the backup. With neither it withdraws the binding.
func (l *Layer) resolveBinding(b *binding) {
	defer l.touchBinding(b)
	obstacle := ""
	if !l.active() || !l.bindings.carried {
		obstacle = l.inactive()
	}
	b.Judge(obstacle, func(hops []config.ERO) (err error) {
		b.Route, err = l.follow(hops)
		return err
	})
	var areas []config.ID
	for _, a := range l.areas {
		if b.Usable() {
			areas = append(areas, a.ID)
		}
	}
	if b.Advertise(l.Writer, areas, netip.Addr{}); !b.Usable() {
		b.Route = nil
	}
}

// follow turns an ERO into next hops with their label stacks.
func (l *Layer) follow(hops []config.ERO) ([]fib.NextHop, error) {
	for _, h := range hops {
		l.bindings.dependOn(h.Address)
	}
	steps, err := ero.Resolve(ero.Topology{Self: l.self, Version: l.env.Instance.Version, Routes: l.Routes, Interfaces: l.interfaces}, hops)
	if err != nil {
		return nil, err
	}
	for _, s := range steps {
		l.bindings.routers[s.Router] = true
	}
	first, err := l.firstHops(steps[0])
	if err != nil {
		return nil, ero.Fault(hops, 0, err)
	}
	var stack []uint32
	for i := 1; i < len(steps); i++ {
		label, err := l.labelFor(steps[i-1].Router, steps[i])
		if err != nil {
			return nil, ero.Fault(hops, i, err)
		}
		stack = append(stack, label)
	}
	var usable []fib.NextHop
	for _, h := range first {
		h.Labels = slices.Concat(h.Labels, stack)
		if msd := l.LinkMSD(h.Link); len(h.Labels) > int(msd) {
			err = fmt.Errorf("it needs %d labels, and the MSD is %d", len(h.Labels), msd)
		} else {
			usable = append(usable, h)
		}
	}
	if len(usable) == 0 {
		return nil, err
	}
	return usable, nil
}

func (l *Layer) firstHops(s ero.Step) ([]fib.NextHop, error) {
	if !s.Loose {
		return s.NextHops, nil
	}
	sid, err := l.looseSID(s)
	if err != nil {
		return nil, err
	}
	return l.Toward(sid.Prefix)
}

// looseSID returns the SID of the very address that a hop names or, failing that, its router's.
func (l *Layer) looseSID(s ero.Step) (PrefixSID, error) {
	sid, ok := l.SIDOf(s.Prefix)
	if !ok && s.Router != 0 {
		sid, ok = l.NodeSID(s.Router)
	}
	if !ok {
		for p := range l.offered[s.Router].all {
			l.bindings.dependOn(p.prefix.Addr()) // one may yet win its index, or get a route
		}
		return sid, errors.New("it has no usable node SID")
	}
	l.bindings.dependOn(sid.Prefix.Addr())
	return sid, nil
}

// labelFor returns the label that takes a packet from one router through the next step.
func (l *Layer) labelFor(from config.ID, s ero.Step) (uint32, error) {
	sid, err := l.stepSID(from, s)
	if err != nil || sid.IsLabel {
		return sid.Value, err
	}
	srgb := l.SRGB(from)
	label, ok := srgb.Label(sid.Value)
	if !ok {
		return 0, fmt.Errorf("index %d is outside the SRGB of %v (%d labels)", sid.Value, from, srgb.Size())
	}
	return label, nil
}

func (l *Layer) stepSID(from config.ID, s ero.Step) (wire.SID, error) {
	if s.Loose {
		sid, err := l.looseSID(s)
		for i := 0; i < len(l.areas) && err == nil; i++ {
			err = l.Carries(l.areas[i].ID, from, sid)
		}
		return wire.SID{Value: sid.Index}, err
	}
	sids := l.AdjacencySIDs(from)
	slices.SortFunc(sids, func(a, b AdjacencySID) int { return cmp.Compare(a.SID.Value, b.SID.Value) })
	for _, a := range sids {
		if a.Neighbor == s.Router && !a.Group && slices.Contains(s.Links, ero.Link{Area: a.Area, Interface: a.Interface}) {
			return a.SID, nil
		}
	}
	return wire.SID{}, fmt.Errorf("%v has no Adj-SID for its link to %v", from, s.Router)
}
