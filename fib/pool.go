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
	byHop map[string]*member
	sets  map[string]*hopSet
	// usedSets counts the sets that entries use, and madeSets those that were given a scope.
	usedSets, madeSets int
	lastID             uint32
	key                []byte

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
	hop   kernel.Hop
}

// hopSet is a set of next hops, with any backups that a group can hold beside them. Equal sets are the same pointer.
type hopSet struct {
	key          string
	hops, backup []kernel.Hop
	// users counts the entries that want these next hops.
	users int
	// unprotected is the set without its backups, if it has any. Their users count as its own.
	unprotected *hopSet
	// gateways says that every hop has a gateway or segments, as a nexthop object must.
	gateways, hasIPv4Gateway bool
	// encapsulates says that a hop that is no backup has labels or segments.
	encapsulates bool
	// scope is that of the IPv4 routes that carry these hops themselves.
	scope uint8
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
	// buckets is zero unless the group is resilient.
	buckets uint16
	// set is nil once the group is gone.
	set     *hopSet
	members []kernel.Member
	users   int
}

// offered returns the group that new users of a set, which may be nil, get. It is nil if there is none.
func (s *hopSet) offered() *group {
	if s == nil {
		return nil
	}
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
		key = append(binary.NativeEndian.AppendUint32(key, uint32(h.Link)), form, h.ExtraWeight, byte(len(h.Labels)), byte(len(h.Segments)))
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

// load replaces the pool's objects with those that the kernel holds.
func (p *pool) load(nexthops []kernel.Nexthop) {
	for _, g := range p.groups {
		p.fill(g, nil, nil)
	}
	p.members, p.groups, p.byHop = map[uint32]*member{}, map[uint32]*group{}, map[string]*member{}
	p.idleMembers, p.idleGroups = nil, nil
	for _, set := range p.idleSets {
		set.err = nil
	}
	for _, n := range nexthops {
		if len(n.Members) == 0 {
			p.addMember(n.ID, n.Hop)
		}
	}
	for _, n := range nexthops {
		if len(n.Members) > 0 {
			p.addGroup(n, p.setOf(n.Members, n.Buckets > 0))
		}
	}
}

// setOf returns the set that a group with these members holds.
func (p *pool) setOf(members []kernel.Member, resilient bool) *hopSet {
	hasBackup := resilient && members[0].ExtraWeight == heavy
	var hops, backup []kernel.Hop
	for _, ref := range members {
		var hop kernel.Hop // another's member stays zero, which no entry wants
		if m := p.members[ref.ID]; m != nil {
			hop = m.hop
		}
		if hasBackup && ref.ExtraWeight == 0 {
			backup = append(backup, hop)
		} else {
			hop.ExtraWeight = ref.ExtraWeight
			hops = append(hops, hop)
		}
	}
	slices.SortFunc(hops, kernel.Hop.Compare)
	return p.intern(reduceWeights(hops), backup)
}

// forget records that the kernel has deleted some members, and so the groups that had no others.
func (p *pool) forget(gone func(*member) bool) {
	deleted := map[uint32]bool{}
	for id, m := range p.members {
		if gone(m) {
			deleted[id] = true
			p.removeMember(m)
		}
	}
	for id, g := range p.groups {
		left := slices.DeleteFunc(slices.Clone(g.members), func(ref kernel.Member) bool { return deleted[ref.ID] })
		if len(left) == 0 {
			p.fill(g, nil, nil)
			delete(p.groups, id)
		} else if len(left) < len(g.members) {
			p.fill(g, p.setOf(left, g.buckets > 0), left)
		}
	}
}

func (p *pool) addMember(id uint32, hop kernel.Hop) *member {
	p.key = appendKey(p.key[:0], hop)
	m := &member{id: id, key: string(p.key), hop: hop}
	p.members[id], p.byHop[m.key], p.idleMembers = m, m, append(p.idleMembers, m)
	return m
}

func (p *pool) removeMember(m *member) {
	delete(p.members, m.id)
	if p.byHop[m.key] == m {
		delete(p.byHop, m.key)
	}
}

func (p *pool) addGroup(n kernel.Nexthop, set *hopSet) {
	g := &group{id: n.ID, buckets: n.Buckets}
	p.fill(g, set, n.Members)
	p.groups[g.id], p.idleGroups = g, append(p.idleGroups, g)
}

// fill records what a group now holds: nothing, if it is gone.
func (p *pool) fill(g *group, set *hopSet, members []kernel.Member) {
	for _, ref := range members {
		if m := p.members[ref.ID]; m != nil {
			m.users++
		}
	}
	for _, ref := range g.members {
		if m := p.members[ref.ID]; m != nil {
			m.users--
			p.idleMembers = append(p.idleMembers, m)
		}
	}
	if old := g.set; old != nil {
		old.groups = slices.DeleteFunc(old.groups, func(h *group) bool { return h == g })
		p.idleSets = append(p.idleSets, old)
	}
	g.set, g.members = set, members
	if set != nil {
		set.groups = append(set.groups, g)
	}
}

// intern returns the set of the given hops and backups, which are in order. It does not keep the slices.
func (p *pool) intern(hops, backup []kernel.Hop) *hopSet {
	p.key = appendKey(appendKey(append(p.key[:0], byte(len(backup))), hops...), backup...)
	if set := p.sets[string(p.key)]; set != nil {
		return set
	}
	all := slices.Concat(hops, backup)
	set := &hopSet{key: string(p.key), hops: all[:len(hops)], backup: all[len(hops):], gateways: true, scope: p.nextScope()}
	for i, h := range all {
		set.encapsulates = set.encapsulates || i < len(hops) && len(h.Labels)+len(h.Segments) > 0
		set.gateways = set.gateways && (h.Gateway.IsValid() || len(h.Segments) > 0)
		set.hasIPv4Gateway = set.hasIPv4Gateway || h.Gateway.Is4()
	}
	p.sets[set.key], p.idleSets = set, append(p.idleSets, set)
	return set
}

// nextScope spreads IPv4 routes over the kernel's hash of next hops. That hash
// leaves out gateways and labels, so each new route would be compared with every
// other on its link. It does take in the scope, of which 200 values mean the same.
func (p *pool) nextScope() uint8 {
	const cheapSets = 128
	if p.usedSets < cheapSets {
		return unix.RT_SCOPE_UNIVERSE
	}
	p.madeSets++
	return uint8(p.madeSets % unix.RT_SCOPE_SITE)
}

// count adds to the users of a set, which may be nil.
func (p *pool) count(set *hopSet, step int) {
	if set == nil {
		return
	}
	if set.users == 0 {
		p.usedSets++
		if len(set.backup) > 0 {
			set.unprotected = p.intern(set.hops, nil)
		}
	}
	set.users += step
	p.count(set.unprotected, step)
	if set.users == 0 {
		p.usedSets--
		p.idleSets = append(p.idleSets, set)
	}
}

// create writes a new object under the next free ID.
func (p *pool) create(n kernel.Nexthop) (id uint32, err error) {
	for {
		p.lastID = max(p.lastID+1, kernel.FirstNexthopID)
		n.ID = p.lastID
		if p.members[n.ID] != nil || p.groups[n.ID] != nil {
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

// membersOf returns the objects for a set's hops and then its backups, creating any that are missing.
func (p *pool) membersOf(set *hopSet) (members []kernel.Member, err error) {
	for i, hop := range slices.Concat(set.hops, set.backup) {
		ref := kernel.Member{ExtraWeight: hop.ExtraWeight}
		if len(set.backup) > 0 && i < len(set.hops) {
			ref.ExtraWeight = heavy
		}
		hop.ExtraWeight = 0
		p.key = appendKey(p.key[:0], hop)
		m := p.byHop[string(p.key)]
		if m == nil {
			id, err := p.create(kernel.Nexthop{Hop: hop})
			if err != nil {
				return nil, err
			}
			m = p.addMember(id, hop)
		}
		ref.ID = m.id
		members = append(members, ref)
	}
	return members, nil
}

// provide makes sure that a set has a group to offer.
func (p *pool) provide(set *hopSet) error {
	if set.offered() != nil {
		return nil
	}
	if set.err != nil {
		return set.err
	}
	members, err := p.membersOf(set)
	n := kernel.Nexthop{Members: members, Buckets: buckets(set.hops, set.backup)}
	if err == nil {
		n.ID, err = p.create(n)
	}
	if err != nil {
		set.err, p.idleSets = err, append(p.idleSets, set)
		return err
	}
	p.addGroup(n, set)
	return nil
}

// repoint gives a group other members, which moves all of its users at once.
func (p *pool) repoint(g *group, set *hopSet) error {
	members, err := p.membersOf(set)
	if err == nil {
		err = p.write(&kernel.Nexthop{ID: g.id, Members: members, Buckets: g.buckets}, kernel.Update)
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
			p.removeMember(m)
			budget--
		}
	}
	p.kernel.Flush()
	for _, set := range p.idleSets {
		set.err = nil
		if len(set.groups) == 0 && set.users == 0 {
			delete(p.sets, set.key)
		}
	}
	p.idleSets = nil
	if budget == 0 {
		return false
	}
	p.idleGroups, p.idleMembers = nil, nil
	return true
}
