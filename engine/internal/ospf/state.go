package ospf

import (
	"cmp"
	"maps"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// State returns the protocol's part of the instance's row.
func (in *Instance) State() state.Instance {
	is := in.described.roles
	row := state.Instance{
		InstanceKey: in.env.Instance, Family: in.dialect.Family, RouterID: in.routerID,
		BorderRouter: is.border, BoundaryRouter: is.boundary, StubRouter: is.stub,
		Restarting: in.restart != nil, Overflow: in.overflow != 0, Counters: in.counters,
	}
	for s := range in.scopes() {
		row.Counters.LSAs += uint64(s.db.Len())
	}
	return row
}

// SetHostnames has neighbours' rows show the names that routers give an area.
func (in *Instance) SetHostnames(hostname func(area, router config.ID) string) {
	in.hostname = hostname
}

// touchNeighbor touches the rows of a router that may have a new name.
func (in *Instance) touchNeighbor(id config.ID) {
	for i := 0; i < len(in.interfaces) && in.env.Feed.Neighbors.Watched(); i++ {
		if n := in.interfaces[i].neighbor(id); n != nil {
			n.touch()
		}
	}
}

func (in *Instance) attachFeeds() {
	f := in.env.Feed
	in.detach = []func(){
		f.Interfaces.Attach(feed.Source[state.InterfaceKey, state.Interface]{Keys: in.interfaceKeys, Row: in.interfaceRow}),
		f.Neighbors.Attach(feed.Source[state.NeighborKey, state.Neighbor]{Keys: in.neighborKeys, Row: in.neighborRow}),
		f.LSAs.Attach(feed.Source[state.LSAKey, state.LSA]{Keys: in.lsaKeys, Row: in.lsaRow}),
	}
}

func (in *Instance) touch() { in.env.Feed.Instances.Touch(in.env.Instance) }

func (i *iface) touch() { i.in.env.Feed.Interfaces.Touch(i.key) }

func (i *iface) touchNeighbor(id config.ID) {
	i.in.env.Feed.Neighbors.Touch(state.NeighborKey{Interface: i.key, RouterID: id})
}

func (n *neighbor) touch() { n.iface.touchNeighbor(n.id) }

func (s *scope) touch(key wire.Key) {
	if table := &s.in.env.Feed.LSAs; table.Watched() {
		table.Touch(s.rowKey(key))
	}
}

func (in *Instance) interfaceKeys(yield func(state.InterfaceKey) bool) {
	for _, i := range in.configured {
		if !yield(i.key) {
			return
		}
	}
}

func (in *Instance) interfaceRow(key state.InterfaceKey) (state.Interface, bool) {
	i := in.byKey[key]
	if i == nil {
		return state.Interface{}, false
	}
	row := state.Interface{InterfaceKey: key, Type: i.config.Type, State: i.state, Reason: i.reason, Cost: i.config.Cost}
	row.Counters = *i.counters
	row.Counters.Dropped = maps.Clone(i.counters.Dropped)
	if i.state == state.InterfaceDown {
		return row, true
	}
	row.Type, row.Index, row.Address, row.MTU, row.Cost = i.networkType, i.index, i.source, i.mtu, i.cost
	row.DR, row.DRAddress = i.identify(i.dr)
	row.BDR, row.BDRAddress = i.identify(i.bdr)
	return row, true
}

// identify returns the ID and address of the router that Hellos call name.
func (i *iface) identify(name config.ID) (config.ID, netip.Addr) {
	if name != 0 && name == i.name() {
		return i.in.routerID, i.source.Addr()
	}
	if n := i.named(name); n != nil {
		return n.id, n.address
	}
	return 0, netip.Addr{}
}

func (in *Instance) neighborKeys(yield func(state.NeighborKey) bool) {
	keys := map[state.NeighborKey]bool{}
	for _, i := range in.interfaces {
		for _, n := range i.neighbors {
			keys[state.NeighborKey{Interface: i.key, RouterID: n.id}] = true
		}
		for id := range i.refusals {
			keys[state.NeighborKey{Interface: i.key, RouterID: id}] = true
		}
	}
	maps.Keys(keys)(yield)
}

// neighborRow shows a router that is in several of a link's subnets as it is in the first.
func (in *Instance) neighborRow(key state.NeighborKey) (state.Neighbor, bool) {
	i := in.byKey[key.Interface]
	if i == nil {
		return state.Neighbor{}, false
	}
	var n *neighbor
	var refused *refusal
	for _, each := range i.withSecondaries() {
		n, refused = cmp.Or(n, each.neighbor(key.RouterID)), cmp.Or(refused, each.refusals[key.RouterID])
	}
	row := state.Neighbor{NeighborKey: key}
	if n != nil {
		row = n.row(key)
	} else if refused != nil {
		row.Address = refused.address
	}
	if refused != nil {
		row.Reason = refused.reason
	}
	if in.hostname != nil {
		row.Hostname = in.hostname(i.area.config.ID, key.RouterID)
	}
	return row, n != nil || refused != nil
}

func (n *neighbor) row(key state.NeighborKey) state.Neighbor {
	row := state.Neighbor{
		NeighborKey: key, Address: n.address, State: n.state, Reason: n.reason,
		Priority: n.declared.priority, Options: uint32(n.helloOptions), DR: n.declared.dr, BDR: n.declared.bdr,
		BFD: n.bfd.state, Helping: n.helper != nil, Established: n.established, StateChanges: n.stateChanges,
		DeadAt: n.inactivityTimer.Deadline(), RetransmissionQueue: len(n.retransmissions),
	}
	if n.helper != nil {
		row.DeadAt = n.helper.expiry.Deadline()
	} else if n.state == state.Init {
		row.Reason = "its Hellos do not list this router"
	}
	return row
}

func (s *scope) rowKey(key wire.Key) state.LSAKey {
	k := state.LSAKey{Instance: s.in.env.Instance, Scope: state.ASScope, Type: uint16(key.Type), ID: key.ID, AdvertisingRouter: key.AdvRouter}
	if s.link != nil {
		k.Scope, k.Area, k.Interface = state.LinkScope, s.link.key.Area, s.link.label()
	} else if s.area != nil {
		k.Scope, k.Area = state.AreaScope, s.id.Area
	}
	return k
}

func (in *Instance) lsaKeys(yield func(state.LSAKey) bool) {
	for s := range in.scopes() {
		for key := range s.db.All() {
			if !yield(s.rowKey(key)) {
				return
			}
		}
	}
}

func (in *Instance) lsaRow(key state.LSAKey) (state.LSA, bool) {
	if key.Instance != in.env.Instance {
		return state.LSA{}, false
	}
	var s *scope
	switch key.Scope {
	case state.LinkScope:
		if i := in.labelled(key.Area, key.Interface); i != nil {
			s = i.scope
		}
	case state.AreaScope:
		s = in.scope(advert.AreaScope(key.Area))
	case state.ASScope:
		s = in.as
	}
	if s == nil {
		return state.LSA{}, false
	}
	e := s.db.Get(wire.Key{Type: wire.LSType(key.Type), ID: key.ID, AdvRouter: key.AdvertisingRouter})
	if e == nil {
		return state.LSA{}, false
	}
	return state.LSA{LSAKey: key, Family: in.dialect.Family, Raw: e.LSA, Age: e.Age(in.time())}, true
}
