package tables

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

// aft is OpenConfig's abstract forwarding table, less the entries that the kernel refused.
func (s Sources) aft() *reader {
	const afts = networkInstance + "/afts/"
	nodes := aftNodes{
		ipv4: node(afts + "ipv4-unicast/ipv4-entry"), ipv6: node(afts + "ipv6-unicast/ipv6-entry"),
		label: node(afts + "mpls/label-entry"),
		group: node(afts + "next-hop-groups/next-hop-group"), hop: node(afts + "next-hops/next-hop"),
		synced: node(afts + "state-synced/state"),
	}
	return engineTable(s.Engine, state.Forwarding|state.Instances, func() func(*state.View) Update {
		t := &aftTranslator{aftNodes: nodes, groupOf: map[fib.Key]*nextHopGroup{}, groups: map[uint64]*nextHopGroup{}, hopUsers: map[uint64]int{}}
		t.restarting = map[state.InstanceKey]config.Family{}
		return t.update
	})
}

type aftNodes struct{ ipv4, ipv6, label, group, hop, synced *leaves.Node }

// aftTranslator splits the engine's entries into entries, groups and next hops.
//
// The ID of a next hop or group is a hash of its content, so it is the same for
// every reader and after a restart, and nothing need be kept while nobody reads.
type aftTranslator struct {
	aftNodes
	groupOf  map[fib.Key]*nextHopGroup
	groups   map[uint64]*nextHopGroup
	hopUsers map[uint64]int
	scratch  []byte
	// restarting has the family of each instance that is in a graceful restart.
	restarting map[state.InstanceKey]config.Family
	started    bool
}

type nextHopGroup struct {
	id uint64
	aftGroup
	users int
}

// aftGroup is the content of a group. Its ID is a hash of all but backupActive.
type aftGroup struct {
	members []aftMember
	// backup is the ID of another group, or zero.
	backup       uint64
	backupActive bool
}

type aftMember struct{ hop, weight uint64 }

type aftEntry struct {
	label   uint32
	version config.Version
	action  fib.ActionType
	group   uint64
}

// update puts what is referred to before what refers to it, and takes it away after.
func (t *aftTranslator) update(v *state.View) (u Update) {
	var released []*nextHopGroup
	release := func(k fib.Key) {
		if g := t.groupOf[k]; g != nil {
			released = append(released, g)
			delete(t.groupOf, k)
		}
	}
	for _, e := range v.Forwarding.Rows {
		release(e.Key)
		if e.Status == state.NotInstalled {
			u.Gone = append(u.Gone, t.place(e.Key).ID)
			continue
		}
		entry := aftEntry{label: e.Label, version: e.Version, action: e.Action}
		if len(e.NextHops) > 0 {
			t.groupOf[e.Key] = t.useWithBackup(&e, &u)
			entry.group = t.groupOf[e.Key].id
		}
		u.Rows = append(u.Rows, newRow(t.place(e.Key), entry, writeAFTEntry))
	}
	for _, k := range v.Forwarding.Gone {
		release(k.Key)
		u.Gone = append(u.Gone, t.place(k.Key).ID)
	}
	for _, g := range released {
		t.release(g, &u)
	}
	if !t.started || len(v.Instances.Rows)+len(v.Instances.Gone) > 0 {
		t.started, u.Rows = true, append(u.Rows, t.syncedRow(v.Instances))
	}
	return u
}

// syncedRow says that a family's entries are complete, except during a graceful
// restart, when the kernel still has entries that the engine does not know.
func (t *aftTranslator) syncedRow(instances state.Rows[state.InstanceKey, state.Instance]) *leaves.Row {
	for _, k := range instances.Gone {
		delete(t.restarting, k)
	}
	for _, in := range instances.Rows {
		delete(t.restarting, in.InstanceKey)
		if in.Restarting {
			t.restarting[in.InstanceKey] = in.Family
		}
	}
	return newRow(place(t.synced), slices.Collect(maps.Values(t.restarting)), func(w leaves.Writer, restarting *[]config.Family) {
		w.Bool("ipv4-unicast", !slices.Contains(*restarting, config.IPv4))
		w.Bool("ipv6-unicast", !slices.Contains(*restarting, config.IPv6))
	})
}

func (t *aftTranslator) place(k fib.Key) leaves.Entry {
	switch {
	case !k.Prefix.IsValid():
		return place(t.label, labelText(k.Label))
	case k.Prefix.Addr().Is4():
		return place(t.ipv4, k.Prefix.String())
	default:
		return place(t.ipv6, leaves.PrefixText(k.Prefix))
	}
}

// useWithBackup is use for an entry's next hops, whose group refers to that of its backups.
func (t *aftTranslator) useWithBackup(e *state.Entry, u *Update) *nextHopGroup {
	primary, backup := state.SplitBackup(e.NextHops)
	if len(backup) == 0 {
		return t.use(primary, aftGroup{}, u)
	}
	g := t.use(primary, aftGroup{backup: t.use(backup, aftGroup{}, u).id, backupActive: e.BackupActive}, u)
	if e.Status == state.Installed && g.backupActive != e.BackupActive {
		g.backupActive = e.BackupActive
		u.Rows = append(u.Rows, t.groupRow(g))
	}
	return g
}

// use counts a user of the group with some next hops and content's backup, and adds the rows that are new.
func (t *aftTranslator) use(hops []state.NextHop, content aftGroup, u *Update) *nextHopGroup {
	ids, members := make([]uint64, len(hops)), make([]aftMember, len(hops))
	for i, hop := range hops {
		ids[i] = t.hopID(hop)
		members[i] = aftMember{ids[i], uint64(max(hop.Weight, 1))}
	}
	content.members = mergeMembers(members)
	id := t.groupID(content)
	g := t.groups[id]
	if g == nil {
		g = &nextHopGroup{id: id, aftGroup: content}
		t.groups[id] = g
		for _, m := range g.members {
			t.hopUsers[m.hop]++
			if t.hopUsers[m.hop] == 1 {
				u.Rows = append(u.Rows, newRow(place(t.hop, leaves.Decimal(m.hop)), hops[slices.Index(ids, m.hop)], writeAFTNextHop))
			}
		}
		u.Rows = append(u.Rows, t.groupRow(g))
	}
	g.users++
	return g
}

// mergeMembers puts members in order, and lists each next hop once. As in the FIB, repeats add up only where there are weights.
func mergeMembers(members []aftMember) []aftMember {
	weighted := slices.ContainsFunc(members, func(m aftMember) bool { return m.weight > 1 })
	slices.SortFunc(members, func(a, b aftMember) int { return cmp.Compare(a.hop, b.hop) })
	merged := members[:1]
	for _, m := range members[1:] {
		if last := &merged[len(merged)-1]; last.hop != m.hop {
			merged = append(merged, m)
		} else if weighted {
			last.weight += m.weight
		}
	}
	return merged
}

func (t *aftTranslator) groupID(g aftGroup) uint64 {
	b := t.scratch[:0]
	for _, m := range g.members {
		b = binary.BigEndian.AppendUint64(b, m.hop)
		if m.weight > 1 {
			b = binary.BigEndian.AppendUint64(b, m.weight)
		}
	}
	if g.backup != 0 {
		b = binary.BigEndian.AppendUint64(append(b, 0xff), g.backup)
	}
	t.scratch = b
	return hash(b)
}

func (t *aftTranslator) groupRow(g *nextHopGroup) *leaves.Row {
	return newRow(place(t.group, leaves.Decimal(g.id)), g.aftGroup, writeAFTGroup)
}

func (t *aftTranslator) release(g *nextHopGroup, u *Update) {
	g.users--
	if g.users == 0 {
		t.remove(g, u)
	}
	if g.backup != 0 {
		t.release(t.groups[g.backup], u)
	}
}

func (t *aftTranslator) remove(g *nextHopGroup, u *Update) {
	delete(t.groups, g.id)
	u.Gone = append(u.Gone, place(t.group, leaves.Decimal(g.id)).ID)
	for _, m := range g.members {
		t.hopUsers[m.hop]--
		if t.hopUsers[m.hop] == 0 {
			delete(t.hopUsers, m.hop)
			u.Gone = append(u.Gone, place(t.hop, leaves.Decimal(m.hop)).ID)
		}
	}
}

func (t *aftTranslator) hopID(hop state.NextHop) uint64 {
	b := append(hop.Gateway.AppendTo(append(append(t.scratch[:0], hop.Interface...), 0)), 0, byte(len(hop.Labels)))
	for _, label := range hop.Labels {
		b = binary.BigEndian.AppendUint32(b, label)
	}
	for _, segment := range hop.Segments {
		b = append(b, segment.AsSlice()...)
	}
	t.scratch = b
	return hash(b)
}

// hash is never zero, and fits the 53 bits that JSON's readers keep exactly.
func hash(b []byte) uint64 {
	sum := sha256.Sum256(b)
	return max(binary.BigEndian.Uint64(sum[:])>>11, 1)
}

func writeAFTEntry(entry leaves.Writer, e *aftEntry) {
	w := entry.In("state")
	w.Text("action", enum(e.action, "FORWARD", "LOCAL", "DROP", "END", "END_X", "END_DT6", "END_DT4", "END_B6_ENCAPS"))
	w.NonZero("next-hop-group", e.group)
	if w.Has("origin-protocol") { // a label has none
		w.Text("origin-protocol", identifier(e.version))
	} else if e.action != fib.Drop {
		// To OpenConfig a swap is a pop here and a push on the next hop.
		leaves.List(w, "popped-mpls-label-stack", []uint32{e.label}, labelText)
	}
}

func writeAFTGroup(entry leaves.Writer, g *aftGroup) {
	if g.backup != 0 {
		w := entry.In("state")
		w.Uint("backup-next-hop-group", g.backup)
		w.Bool("backup-active", g.backupActive)
	}
	for _, m := range g.members {
		entry.Entry("next-hops/next-hop", leaves.Decimal(m.hop)).In("state").Uint("weight", m.weight)
	}
}

func writeAFTNextHop(entry leaves.Writer, hop *state.NextHop) {
	w := entry.In("state")
	w.Addr("ip-address", hop.Gateway)
	bottomFirst := slices.Clone(hop.Labels)
	slices.Reverse(bottomFirst)
	leaves.List(w, "pushed-mpls-label-stack", bottomFirst, labelText)
	leaves.List(w, "segments", hop.Segments, leaves.AddrText)
	entry.In("interface-ref/state").Text("interface", hop.Interface)
}
