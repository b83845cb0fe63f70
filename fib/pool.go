package fib

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

// maxSweep is how many objects are deleted before new entries get a turn. The kernel may pause at each.
const maxSweep = 128

// pool is our nexthop objects. Routes point at groups, even of one member,
// because a group can be given other members and a lone nexthop cannot become a group.
type pool struct {
	kernel  tables
	members map[uint32]*member
	groups  map[uint32]*group
	// byHop and sets are indexed by the keys of appendKey.
	byHop  map[string]*member
	sets   map[string]*hopSet
	lastID uint32
	key    []byte

	// These may have no user, and await the sweep.
	idleMembers []*member
	idleGroups  []*group
	idleSets    []*hopSet
}

// member is a nexthop object for one next hop.
type member struct {
	id    uint32
	users int32
	key   string
}

// hopSet is a set of next hops. Equal sets are the same pointer.
type hopSet struct {
	key  string
	hops []kernel.Hop
	// groups hold this set. There are several once others have been repointed to it.
	groups []*group
	// err is why no group could be made, until the next sweep.
	err error
}

// group is a nexthop group.
type group struct {
	id uint32
	// withheld keeps new users from a group that is about to be repointed.
	withheld bool
	set      *hopSet
	members  []uint32
	users    int
}

// offered returns the group that new users of the set get, or nil.
func (s *hopSet) offered() *group {
	for _, g := range s.groups {
		if !g.withheld {
			return g
		}
	}
	return nil
}

func appendKey(key []byte, hops ...kernel.Hop) []byte {
	appendAddr := func(a netip.Addr) {
		raw := a.As16()
		key = append(key, raw[16-a.BitLen()/8:]...)
	}
	for i := range hops {
		h := &hops[i]
		form := byte(h.Gateway.BitLen())
		if h.OnLink {
			form |= 1
		}
		if h.Reduced {
			form |= 2
		}
		key = append(binary.NativeEndian.AppendUint32(key, uint32(h.Link)), form, byte(len(h.Labels)), byte(len(h.Segments)))
		appendAddr(h.Gateway)
		for _, label := range h.Labels {
			key = binary.NativeEndian.AppendUint32(key, label)
		}
		for _, segment := range h.Segments {
			appendAddr(segment)
		}
	}
	return key
}

// load replaces the pool's contents with what the kernel holds.
func (p *pool) load(nexthops []kernel.Nexthop) {
	*p = pool{
		kernel: p.kernel, lastID: p.lastID,
		members: map[uint32]*member{}, groups: map[uint32]*group{}, byHop: map[string]*member{}, sets: map[string]*hopSet{},
	}
	hopOf := map[uint32]*kernel.Hop{}
	for i, n := range nexthops {
		if len(n.Members) == 0 {
			p.addMember(n.ID, n.Hop)
			hopOf[n.ID] = &nexthops[i].Hop
		}
	}
	for _, n := range nexthops {
		if len(n.Members) == 0 {
			continue
		}
		hops := make([]kernel.Hop, len(n.Members))
		for i, id := range n.Members {
			if h := hopOf[id]; h != nil { // another's member stays zero, which no entry wants
				hops[i] = *h
			}
		}
		slices.SortFunc(hops, kernel.Hop.Compare)
		p.addGroup(n.ID, p.intern(hops), n.Members)
	}
}

func (p *pool) addMember(id uint32, hop kernel.Hop) *member {
	p.key = appendKey(p.key[:0], hop)
	m := &member{id: id, key: string(p.key)}
	p.members[id], p.byHop[m.key], p.idleMembers = m, m, append(p.idleMembers, m)
	return m
}

func (p *pool) addGroup(id uint32, set *hopSet, members []uint32) {
	g := &group{id: id}
	p.fill(g, set, members)
	p.groups[id], p.idleGroups = g, append(p.idleGroups, g)
}

// fill records what a group now holds: nothing, if it is gone.
func (p *pool) fill(g *group, set *hopSet, members []uint32) {
	for _, id := range members {
		if m := p.members[id]; m != nil {
			m.users++
		}
	}
	for _, id := range g.members {
		if m := p.members[id]; m != nil {
			m.users--
			p.idleMembers = append(p.idleMembers, m)
		}
	}
	if old := g.set; old != nil {
		old.groups = slices.DeleteFunc(old.groups, func(h *group) bool { return h == g })
		p.idleSets = append(p.idleSets, old)
	}
	if g.set, g.members = set, members; set != nil {
		set.groups = append(set.groups, g)
	}
}

// intern returns the set of the given hops, which are in order. It does not keep the slice.
func (p *pool) intern(hops []kernel.Hop) *hopSet {
	p.key = appendKey(p.key[:0], hops...)
	set := p.sets[string(p.key)]
	if set == nil {
		set = &hopSet{key: string(p.key), hops: slices.Clone(hops)}
		p.sets[set.key], p.idleSets = set, append(p.idleSets, set)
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
	p.kernel.PutNexthop(n, mode)
	if refusals := p.kernel.Flush(); len(refusals) > 0 {
		return refusals[0].Err
	}
	return nil
}

// membersOf returns the objects for a set's hops, creating any that are missing.
func (p *pool) membersOf(set *hopSet) ([]uint32, error) {
	ids := make([]uint32, len(set.hops))
	for i, hop := range set.hops {
		p.key = appendKey(p.key[:0], hop)
		m := p.byHop[string(p.key)]
		if m == nil {
			id, err := p.create(kernel.Nexthop{Hop: hop})
			if err != nil {
				return nil, err
			}
			m = p.addMember(id, hop)
		}
		ids[i] = m.id
	}
	return ids, nil
}

// provide makes sure that a set has a group to offer.
func (p *pool) provide(set *hopSet) error {
	if set.offered() != nil {
		return nil
	}
	if set.err != nil {
		return set.err
	}
	var id uint32
	members, err := p.membersOf(set)
	if err == nil {
		id, err = p.create(kernel.Nexthop{Members: members})
	}
	if err != nil {
		set.err, p.idleSets = err, append(p.idleSets, set)
		return err
	}
	p.addGroup(id, set, members)
	return nil
}

// repoint gives a group other members, which moves all of its users at once.
func (p *pool) repoint(g *group, set *hopSet) error {
	members, err := p.membersOf(set)
	if err == nil {
		err = p.write(&kernel.Nexthop{ID: g.id, Members: members}, kernel.Update)
	}
	if err == nil {
		p.fill(g, set, members)
	}
	return err
}

// sweep deletes some of the objects that nothing uses, and reports whether that was all.
// One that the kernel will not delete is already gone.
func (p *pool) sweep() (done bool) {
	budget := maxSweep
	for ; len(p.idleGroups) > 0 && budget > 0; p.idleGroups = p.idleGroups[1:] {
		if g := p.idleGroups[0]; g.users == 0 && p.groups[g.id] == g {
			p.kernel.DeleteNexthop(g.id)
			p.fill(g, nil, nil)
			delete(p.groups, g.id)
			budget--
		}
	}
	for ; len(p.idleMembers) > 0 && budget > 0; p.idleMembers = p.idleMembers[1:] {
		if m := p.idleMembers[0]; m.users == 0 && p.members[m.id] == m {
			p.kernel.DeleteNexthop(m.id)
			if delete(p.members, m.id); p.byHop[m.key] == m {
				delete(p.byHop, m.key)
			}
			budget--
		}
	}
	p.kernel.Flush()
	for _, set := range p.idleSets {
		if set.err = nil; len(set.groups) == 0 {
			delete(p.sets, set.key)
		}
	}
	if p.idleSets = nil; budget == 0 {
		return false
	}
	p.idleGroups, p.idleMembers = nil, nil
	return true
}
