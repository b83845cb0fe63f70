package srv6

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

const (
	memoryKey = "srv6/end-x"
	// maxIdleLeases bounds the End.X functions kept for neighbours that have gone.
	maxIdleLeases = 1024
	// nodeFunctions is how many functions come before those of End.X: End, End.DT6 and End.DT4.
	nodeFunctions = 3
)

// dynamicFunctions returns the functions that the layer allocates from. They
// stay clear of [intent.Functions]. With NEXT-CSID a function is read where the
// next node's ID could be, so they are the top eighth, from 0xe000 of 16 bits
// (RFC 9800 §5).
func dynamicFunctions(l *config.Locator) (first, limit uint64) {
	size := uint64(1) << l.FunctionBits
	if l.Flavors&config.NextCSID != 0 {
		return size - size/8, size
	}
	return 1, size / 2
}

// lease names the holder of an End.X function.
type lease struct {
	Locator   netip.Prefix
	Interface string
	Neighbor  config.ID
	// Protected is the second End.X of an adjacency, which has a backup.
	Protected bool `json:",omitzero"`
}

// grant is a lease as it is remembered.
type grant struct {
	lease
	Function uint32
}

// functions keeps End.X functions the same across flaps and restarts.
type functions struct {
	memory host.Memory
	// grants are in the order that they were made.
	grants []grant
	// reserved are the bindings and PPR-IDs that were given a place among the dynamic functions.
	reserved map[reservation]netip.Prefix
}

type reservation struct {
	config.Name
	path bool
}

func recallFunctions(m host.Memory) functions {
	f := functions{memory: m, reserved: map[reservation]netip.Prefix{}}
	if json.Unmarshal(m.Recall(memoryKey), &f.grants) != nil {
		f.grants = nil // there are none, or they are damaged and new ones will do
	}
	return f
}

func (f *functions) remember(grants []grant) {
	if slices.Equal(grants, f.grants) {
		return
	}
	f.grants = grants
	if data, err := json.Marshal(grants); err == nil {
		f.memory.Remember(memoryKey, data)
	}
}

// Intend has a dynamic SID give way to a binding or PPR-ID that asks for its address.
func (l *Layer) Intend(d intent.Delta) {
	if l.network.Family != config.IPv6 {
		return
	}
	set := func(r reservation, p netip.Prefix) {
		i := slices.IndexFunc(l.locators, func(c config.Locator) bool { return c.Prefix.Overlaps(p) })
		if i >= 0 && p.IsSingleIP() && allocatedByIntent(&l.locators[i], p.Addr()) {
			p = netip.Prefix{} // which is nearly all of them
		}
		if l.functions.reserved[r] == p {
			return
		}
		l.functions.reserved[r] = p
		l.env.Changes.Add(change.Labels)
		if !p.IsValid() {
			delete(l.functions.reserved, r)
		}
	}
	for _, name := range d.GonePaths {
		set(reservation{name, true}, netip.Prefix{})
	}
	for _, name := range d.GoneBindings {
		set(reservation{name, false}, netip.Prefix{})
	}
	for i := range d.Paths {
		set(reservation{d.Paths[i].Name, true}, d.Paths[i].ID.Prefix)
	}
	for i := range d.Bindings {
		address, _ := l.BindingSID(&d.Bindings[i])
		set(reservation{d.Bindings[i].Name, false}, hostprefix.Of(address))
	}
}

func allocatedByIntent(l *config.Locator, a netip.Addr) bool {
	first, count := intent.Functions(l)
	return count > 0 && intent.Address(l, first).Compare(a) <= 0 && a.Compare(intent.Address(l, first+count-1)) <= 0
}

// pool is the functions of one locator, during one allocation.
type pool struct {
	locator      *config.Locator
	taken        map[uint32]bool
	reserved     []netip.Prefix
	first, limit uint64
}

func (f *functions) newPool(l *config.Locator) *pool {
	p := &pool{locator: l, taken: map[uint32]bool{}}
	p.first, p.limit = dynamicFunctions(l)
	for _, s := range l.SIDs {
		p.taken[s.Function] = true
	}
	p.reserved = slices.DeleteFunc(slices.Collect(maps.Values(f.reserved)), func(r netip.Prefix) bool {
		return !r.Overlaps(l.Prefix) || r.Bits() <= l.Prefix.Bits()
	})
	return p
}

// take takes one function, if it is free.
func (p *pool) take(function uint64) bool {
	if function < p.first || function >= p.limit || p.taken[uint32(function)] {
		return false
	}
	address := intent.Address(p.locator, uint32(function))
	if slices.ContainsFunc(p.reserved, func(r netip.Prefix) bool { return r.Contains(address) }) {
		return false
	}
	p.taken[uint32(function)] = true
	return true
}

// takeFrom takes the first free function from one on, or returns zero.
func (p *pool) takeFrom(function uint64) uint32 {
	const maxTries = 1 << 16 // a PPR-ID that is a prefix can cover millions
	for limit := min(p.limit, function+maxTries); function < limit; function++ {
		if p.take(function) {
			return uint32(function)
		}
	}
	return 0
}

// grant returns the grants of a locator, with one for each lease that there is
// room for. An idle grant is given up only when there is no other.
func (p *pool) grant(known []grant, leases []lease) []grant {
	wanted := make(map[lease]bool, len(leases))
	for _, l := range leases {
		wanted[l] = true
	}
	var held, idle []grant
	for _, g := range known {
		switch {
		case g.Locator != p.locator.Prefix || !p.take(uint64(g.Function)):
		case wanted[g.lease]:
			held = append(held, g)
			delete(wanted, g.lease)
		default:
			idle = append(idle, g)
		}
	}
	next := p.first + nodeFunctions
	for _, l := range leases {
		if !wanted[l] {
			continue
		}
		function := p.takeFrom(next)
		next = cmp.Or(uint64(function), p.limit)
		if function == 0 && len(idle) > 0 {
			function, idle = idle[0].Function, idle[1:]
		}
		if function != 0 {
			held = append(held, grant{l, function})
		}
	}
	return append(idle[max(0, len(idle)-maxIdleLeases):], held...)
}
