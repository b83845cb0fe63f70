package tables

import (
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
func (s Sources) aft() *Table {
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
	id    uint64
	hops  []uint64
	users int
}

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
			t.groupOf[e.Key] = t.use(e.NextHops, &u)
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

// use counts a user of the group of some next hops, and adds the rows that are new.
func (t *aftTranslator) use(hops []state.NextHop, u *Update) *nextHopGroup {
	ids := make([]uint64, len(hops))
	for i, hop := range hops {
		ids[i] = t.hopID(hop)
	}
	members := slices.Compact(slices.Sorted(slices.Values(ids)))
	t.scratch = t.scratch[:0]
	for _, id := range members {
		t.scratch = binary.BigEndian.AppendUint64(t.scratch, id)
	}
	id := hash(t.scratch)
	g := t.groups[id]
	if g == nil {
		g = &nextHopGroup{id: id, hops: members}
		t.groups[id] = g
		for _, member := range members {
			if t.hopUsers[member]++; t.hopUsers[member] == 1 {
				u.Rows = append(u.Rows, newRow(place(t.hop, leaves.Decimal(member)), hops[slices.Index(ids, member)], writeAFTNextHop))
			}
		}
		u.Rows = append(u.Rows, newRow(place(t.group, leaves.Decimal(id)), members, writeAFTGroup))
	}
	g.users++
	return g
}

func (t *aftTranslator) release(g *nextHopGroup, u *Update) {
	if g.users--; g.users > 0 {
		return
	}
	delete(t.groups, g.id)
	u.Gone = append(u.Gone, place(t.group, leaves.Decimal(g.id)).ID)
	for _, member := range g.hops {
		if t.hopUsers[member]--; t.hopUsers[member] == 0 {
			delete(t.hopUsers, member)
			u.Gone = append(u.Gone, place(t.hop, leaves.Decimal(member)).ID)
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

func writeAFTGroup(entry leaves.Writer, members *[]uint64) {
	for _, id := range *members {
		entry.Entry("next-hops/next-hop", leaves.Decimal(id)).In("state").Uint("weight", 1)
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
