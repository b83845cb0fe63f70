package linkstate

import (
	"encoding/hex"
	"log/slog"
	"maps"
	"slices"
	"strings"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// maxRouteBytes is what an NLRI and its attribute may have of a 4,096-octet UPDATE (§5.3).
// The rest is for the header and the other attributes, with those that route reflectors add.
const maxRouteBytes = 3840

// Options are the operator's part of every NLRI.
type Options struct {
	AS uint32
	// Identifiers has the BGP-LS Instance-IDs by the name of the OSPF instance. The default is 0.
	Identifiers map[string]uint64
	Log         *slog.Logger
}

// Update is a change to a route. Its Attribute may be empty.
type Update struct {
	NLRI, Attribute string
	Withdraw        bool
}

// Table follows the topology, and keeps the routes that were last handed out.
type Table struct {
	options Options
	items   map[string]*item
	routers map[routerKey]*router
	// instances counts the Router items of each.
	instances map[instanceKey]int
	entries   map[string]*entry

	// staleItems must be encoded again, and changed entries may differ from what was handed out.
	staleItems map[*item]struct{}
	changed    map[string]*entry
}

type instanceKey struct {
	name    string
	version uint32
}

// routerKey has no area for a router as the origin of AS-scope LSAs.
type routerKey struct {
	instance instanceKey
	area, id string
}

// router is what the routes of other items take from a Router item.
type router struct {
	// reached counts the items that say that it can be reached.
	reached    int
	teAddress  string
	dependents map[*item]struct{}
}

// item is a router, a link, a prefix or a prefix's segments.
type item struct {
	message message
	// routers has the one that advertises it and then, for a link, the far end.
	routers []routerKey
	routes  []route
}

type message interface {
	GetKey() string
	GetInstance() *seguev1.Instance
	GetArea() string
}

// entry is an NLRI.
type entry struct {
	// items counts the items that give it, and tlvs those that give each TLV.
	items int
	tlvs  []countedTLV

	announced bool
	attribute string
}

type countedTLV struct {
	tlv   tlv
	items int
}

// NewTable returns an empty table.
func NewTable(options Options) *Table {
	t := &Table{options: options, entries: map[string]*entry{}, changed: map[string]*entry{}}
	t.Forget()
	return t
}

// Forget drops the topology, ready for a new snapshot. The next [Table.Updates] withdraws what has not come back.
func (t *Table) Forget() {
	t.items, t.routers, t.instances, t.staleItems = map[string]*item{}, map[routerKey]*router{}, map[instanceKey]int{}, map[*item]struct{}{}
	for nlri, e := range t.entries {
		e.items, e.tlvs, t.changed[nlri] = 0, nil, e
	}
}

// Apply takes a message of WatchTopology.
func (t *Table) Apply(m *seguev1.WatchTopologyResponse) {
	for _, r := range m.GetRouters() {
		t.put(r, r.GetId())
	}
	for _, l := range m.GetLinks() {
		t.put(l, l.GetFrom(), l.GetTo())
	}
	for _, p := range m.GetPrefixes() {
		t.put(p, p.GetRouter())
	}
	for _, p := range m.GetPrefixSegments() {
		t.put(p, p.GetRouter())
	}
	for _, key := range m.GetRemoved() {
		t.remove(t.items[key])
		delete(t.items, key)
	}
}

func (t *Table) put(m message, routers ...string) {
	it := &item{message: m}
	for _, id := range routers {
		k := routerKey{instanceKey{m.GetInstance().GetName(), m.GetInstance().GetVersion()}, m.GetArea(), id}
		it.routers = append(it.routers, k)
		t.router(k).dependents[it] = struct{}{}
	}
	if r, ok := m.(*seguev1.Router); ok {
		t.count(it.routers[0], r, +1)
		if known := t.router(it.routers[0]); known.teAddress != r.GetTeAddress() {
			known.teAddress = r.GetTeAddress()
			maps.Copy(t.staleItems, known.dependents)
		}
	}
	// The old item goes last, so that no count passes through zero.
	t.remove(t.items[m.GetKey()])
	t.items[m.GetKey()], t.staleItems[it] = it, struct{}{}
}

func (t *Table) remove(it *item) {
	if it == nil {
		return
	}
	if r, ok := it.message.(*seguev1.Router); ok {
		t.count(it.routers[0], r, -1)
	}
	for _, k := range it.routers {
		delete(t.router(k).dependents, it)
		t.release(k)
	}
	t.setRoutes(it, nil)
	delete(t.staleItems, it)
}

func (t *Table) router(k routerKey) *router {
	r := t.routers[k]
	if r == nil {
		r = &router{dependents: map[*item]struct{}{}}
		t.routers[k] = r
	}
	return r
}

func (t *Table) release(k routerKey) {
	if r := t.routers[k]; r.reached == 0 && len(r.dependents) == 0 {
		delete(t.routers, k)
	}
}

// count adds what a Router item implies, or with a sign of -1 takes it away.
func (t *Table) count(k routerKey, r *seguev1.Router, sign int) {
	t.countInstance(k.instance, sign)
	if !r.GetReachable() {
		return
	}
	t.reach(k, sign)
	t.reach(routerKey{k.instance, "", k.id}, sign)
	for _, asbr := range r.GetSummarizedBoundaryRouters() {
		t.reach(routerKey{k.instance, "", asbr}, sign)
	}
}

func (t *Table) reach(k routerKey, sign int) {
	r := t.router(k)
	if r.reached == 0 || r.reached+sign == 0 {
		maps.Copy(t.staleItems, r.dependents)
	}
	r.reached += sign
	t.release(k)
}

func (t *Table) countInstance(in instanceKey, sign int) {
	before := t.instances[in]
	t.instances[in] += sign
	if t.instances[in] == 0 {
		delete(t.instances, in)
	} else if before > 0 {
		return
	}
	for other := range t.instances {
		if other == in || !t.collide(in, other) {
			continue
		}
		if sign > 0 {
			t.options.Log.Error("an instance is not exported, because another has its BGP-LS Instance-ID: give it one with --instance-id",
				"instance", max(in.name, other.name), "other", min(in.name, other.name))
		}
		for _, it := range t.items {
			t.staleItems[it] = struct{}{}
		}
	}
}

// collide reports whether a peer would take the nodes of two instances for the same (§5.2.1.1).
func (t *Table) collide(a, b instanceKey) bool {
	return a.version == b.version && t.options.Identifiers[a.name] == t.options.Identifiers[b.name]
}

// encode returns an item's routes. What an unreachable router advertises has none (§5.9).
func (t *Table) encode(it *item) []route {
	origin := it.routers[0]
	if t.routers[origin].reached == 0 {
		return nil
	}
	for other := range t.instances {
		if other.name < origin.instance.name && t.collide(origin.instance, other) {
			return nil
		}
	}
	s := scope{protocolOf(it.message.GetInstance()), t.options.Identifiers[origin.instance.name], t.options.AS, origin.area}
	switch m := it.message.(type) {
	case *seguev1.Router:
		return s.routerRoutes(m)
	case *seguev1.Link:
		return s.linkRoutes(m, t.routers[origin].teAddress, t.routers[it.routers[1]].teAddress)
	case *seguev1.Prefix:
		return s.prefixRoutes(m)
	case *seguev1.PrefixSegments:
		return s.segmentsRoutes(m)
	default:
		return nil
	}
}

func (t *Table) setRoutes(it *item, routes []route) {
	for _, r := range routes {
		t.countRoute(r, +1)
	}
	for _, r := range it.routes {
		t.countRoute(r, -1)
	}
	it.routes = routes
}

func (t *Table) countRoute(r route, sign int) {
	e := t.entries[r.nlri]
	if e == nil {
		e = &entry{tlvs: make([]countedTLV, 0, len(r.attribute))}
		t.entries[r.nlri] = e
	}
	e.items += sign
	t.changed[r.nlri] = e
	for _, added := range r.attribute {
		i, found := slices.BinarySearchFunc(e.tlvs, added, func(c countedTLV, t tlv) int { return strings.Compare(c.tlv, t) })
		if !found {
			e.tlvs = slices.Insert(e.tlvs, i, countedTLV{tlv: added})
		}
		e.tlvs[i].items += sign
		if e.tlvs[i].items == 0 {
			e.tlvs = slices.Delete(e.tlvs, i, i+1)
		}
	}
}

func (t *Table) encodeStaleItems() {
	for it := range t.staleItems {
		t.setRoutes(it, t.encode(it))
	}
	t.staleItems = map[*item]struct{}{}
}

// MissingRouters counts the routers that the next [Table.Updates] would withdraw.
func (t *Table) MissingRouters() (missing int) {
	t.encodeStaleItems()
	for nlri, e := range t.changed {
		if e.announced && e.items == 0 && strings.HasPrefix(nlri, routerNLRIHeader) {
			missing++
		}
	}
	return missing
}

// Len returns the number of routes, as of the last [Table.Updates].
func (t *Table) Len() int { return len(t.entries) }

// Updates returns the routes that differ from those that it has returned before.
func (t *Table) Updates() []Update {
	t.encodeStaleItems()
	updates := make([]Update, 0, len(t.changed))
	for nlri, e := range t.changed {
		if e.items == 0 {
			delete(t.entries, nlri)
			if e.announced {
				updates = append(updates, Update{NLRI: nlri, Withdraw: true})
			}
			continue
		}
		attribute, omitted := join(e.tlvs, maxRouteBytes-len(nlri))
		if e.announced && e.attribute == attribute {
			continue
		}
		if omitted > 0 {
			t.options.Log.Warn("some TLVs do not fit in an UPDATE, and are left out", "tlvs", omitted, "nlri", hex.EncodeToString([]byte(nlri)))
		}
		e.announced, e.attribute = true, attribute
		updates = append(updates, Update{NLRI: nlri, Attribute: attribute})
	}
	t.changed = map[string]*entry{}
	return updates
}
