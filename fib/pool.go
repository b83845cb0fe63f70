package fib

import (
	"encoding/binary"
	"errors"
	"maps"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

// pool is our nexthop objects. Routes point at groups, even of one member,
// because a group can be given other members and a lone nexthop cannot become a group.
type pool struct {
	kernel   tables
	gateways map[gateway]*member
	members  map[uint32]*member
	groups   map[uint32]*group
	sets     map[string]*hopSet
	lastID   uint32
	key      []byte
	// untidy says that something here may have no user.
	untidy bool
}

type gateway struct {
	link   int
	addr   netip.Addr
	onLink bool
}

func gatewayOf(h kernel.Hop) gateway { return gateway{h.Link, h.Gateway, h.OnLink} }

// member is a nexthop object for one gateway.
type member struct {
	id  uint32
	hop kernel.Hop
}

// hopSet is a set of next hops. Equal sets are the same pointer.
type hopSet struct {
	hops []kernel.Hop
	// group is the one that new users get. Others may have come to hold the same set.
	group *group
	// err is why no group could be made, until the next sweep.
	err error
}

// group is a nexthop group.
type group struct {
	id      uint32
	set     *hopSet
	members []uint32
	users   int
}

// load replaces the pool's contents with what the kernel holds.
func (p *pool) load(nexthops []kernel.Nexthop) {
	*p = pool{
		kernel: p.kernel, lastID: max(p.lastID, kernel.FirstNexthopID), untidy: true,
		gateways: map[gateway]*member{}, members: map[uint32]*member{}, groups: map[uint32]*group{}, sets: map[string]*hopSet{},
	}
	for _, n := range nexthops {
		if len(n.Members) == 0 {
			p.add(&member{n.ID, n.Hop})
		}
	}
	for _, n := range nexthops {
		if len(n.Members) == 0 {
			continue
		}
		hops := make([]kernel.Hop, len(n.Members))
		for i, id := range n.Members {
			if m := p.members[id]; m != nil { // another's member stays zero, which no entry wants
				hops[i] = m.hop
			}
		}
		slices.SortFunc(hops, kernel.Hop.Compare)
		g := &group{id: n.ID, set: p.intern(hops), members: n.Members}
		p.groups[g.id], g.set.group = g, g
	}
}

func (p *pool) add(m *member) { p.members[m.id], p.gateways[gatewayOf(m.hop)] = m, m }

// intern returns the set of the given hops, which are in order. It does not keep them.
func (p *pool) intern(hops []kernel.Hop) *hopSet {
	p.key = p.key[:0]
	for i := range hops {
		addr, form := hops[i].Gateway.As16(), byte(hops[i].Gateway.BitLen())
		if hops[i].OnLink {
			form++
		}
		p.key = append(binary.NativeEndian.AppendUint32(append(p.key, addr[:]...), uint32(hops[i].Link)), form)
	}
	set := p.sets[string(p.key)]
	if set == nil {
		set = &hopSet{hops: slices.Clone(hops)}
		p.sets[string(p.key)], p.untidy = set, true
	}
	return set
}

// create writes a new object under the next free ID.
func (p *pool) create(n kernel.Nexthop) (id uint32, err error) {
	for {
		p.lastID = max(p.lastID+1, kernel.FirstNexthopID)
		if n.ID = p.lastID; p.members[n.ID] != nil || p.groups[n.ID] != nil {
			continue
		}
		if err := p.write(&n, kernel.Create); !errors.Is(err, unix.EEXIST) {
			return n.ID, err
		}
	}
}

func (p *pool) write(n *kernel.Nexthop, mode kernel.Mode) error {
	p.untidy = true
	p.kernel.PutNexthop(n, mode)
	if refusals := p.kernel.Flush(); len(refusals) > 0 {
		return refusals[0].Err
	}
	return nil
}

// membersOf returns the objects for a set's gateways, creating any that are missing.
func (p *pool) membersOf(set *hopSet) ([]uint32, error) {
	ids := make([]uint32, len(set.hops))
	for i, hop := range set.hops {
		if p.gateways[gatewayOf(hop)] == nil {
			id, err := p.create(kernel.Nexthop{Hop: hop})
			if err != nil {
				return nil, err
			}
			p.add(&member{id, hop})
		}
		ids[i] = p.gateways[gatewayOf(hop)].id
	}
	return ids, nil
}

// provide makes sure that a set has a group, or an error.
func (p *pool) provide(set *hopSet) {
	if set.group != nil || set.err != nil {
		return
	}
	g := &group{set: set}
	if g.members, set.err = p.membersOf(set); set.err != nil {
		return
	}
	if g.id, set.err = p.create(kernel.Nexthop{Members: g.members}); set.err == nil {
		p.groups[g.id], set.group = g, g
	}
}

// repoint gives a group other members, which moves all of its users at once.
func (p *pool) repoint(g *group, set *hopSet) error {
	members, err := p.membersOf(set)
	if err == nil {
		err = p.write(&kernel.Nexthop{ID: g.id, Members: members}, kernel.Update)
	}
	if err != nil {
		return err
	}
	g.withhold()
	if g.set, g.members = set, members; set.group == nil {
		set.group = g
	}
	return nil
}

// withhold keeps new users from a group.
func (g *group) withhold() {
	if g.set.group == g {
		g.set.group = nil
	}
}

// sweep deletes the objects that nothing uses. One that the kernel will not delete is already gone.
func (p *pool) sweep() {
	if !p.untidy {
		return
	}
	p.untidy = false
	used := map[uint32]bool{}
	for id, g := range p.groups {
		if g.users == 0 {
			p.kernel.DeleteNexthop(id)
			delete(p.groups, id)
			g.withhold()
		}
	}
	for _, g := range p.groups {
		if g.set.group == nil || g.set.group.users < g.users {
			g.set.group, g.set.err = g, nil
		}
		for _, id := range g.members {
			used[id] = true
		}
	}
	for id := range p.members {
		if !used[id] {
			p.kernel.DeleteNexthop(id)
			delete(p.members, id)
		}
	}
	maps.DeleteFunc(p.gateways, func(_ gateway, m *member) bool { return !used[m.id] })
	maps.DeleteFunc(p.sets, func(_ string, set *hopSet) bool { return set.group == nil })
	p.kernel.Flush()
}
