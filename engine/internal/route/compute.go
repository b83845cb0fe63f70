package route

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/grow"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Inputs are the kinds of change that routes depend on.
const Inputs = change.Config | change.Interfaces | change.Links | change.Prefixes | change.ASBRSummaries

// tree is what the table keeps of an area from one SPF to the next.
type tree struct {
	spf.Tree
	// revision is that of the graph that it was found in.
	revision uint64
	previous []Path
	// changed is true during a calculation that changed some path.
	changed bool
}

// Compute brings the routes up to date and hands them to the FIB.
func (t *Table) Compute(c *change.Set) {
	if !c.Has(Inputs) {
		return
	}
	all := t.followAreas(c)
	all = t.findPaths(c) || all
	for _, r := range t.net.routers {
		r.asbrs, r.forwarding = nil, nil
	}
	for _, id := range t.net.TakeChangedPrefixes() {
		t.enqueue(id)
	}
	if all || c.Has(change.Trees|change.ASBRSummaries) {
		c.ASBRs = t.findASBRs()
	}
	if all || len(c.Routers)+len(c.ASBRs) > 0 || t.anyTreeChanged() {
		t.enqueueIf(func(p netip.Prefix, o *topology.Advertisement) bool { return all || t.pathChanged(p, o, c.ASBRs) })
	}

	// A range that comes or goes, or a forwarding address that moves, queues more.
	// It ends because neither depends on the routes that it changes.
	t.followForwardingAddresses()
	for done := 0; done < len(t.queue); t.followForwardingAddresses() {
		for ; done < len(t.queue); done++ {
			t.evaluate(t.queue[done])
		}
	}
	t.installQueued(&c.Routes)
}

// installQueued installs the routes that have been evaluated, and lists their prefixes.
func (t *Table) installQueued(changed *change.PrefixList) {
	queue := t.queue
	t.queue = nil
	advertised := queue[:0]
	for _, id := range queue {
		if t.progress[id] != evaluated {
			continue
		}
		t.install(id)
		if p := t.net.Prefix(id); len(p.Advertisements()) > 0 {
			advertised = append(advertised, id)
		} else {
			changed.Add(p.Prefix)
			t.net.Forget(id)
		}
	}
	changed.Refer(len(advertised), func(i int) netip.Prefix { return t.net.Prefix(advertised[i]).Prefix })
}

// followAreas works out the router's part in each area, and reports whether any route may have changed with it.
func (t *Table) followAreas(c *change.Set) (all bool) {
	if !c.Has(change.Config|change.Interfaces) && len(t.areas) == len(t.net.Areas()) {
		return false
	}
	attached, inBackbone := map[config.ID]bool{}, false
	for _, i := range t.own.interfaces {
		attached[i.Area] = true
		inBackbone = inBackbone || i.Area == config.Backbone && slices.ContainsFunc(i.Neighbors, func(n local.Neighbor) bool { return n.Adjacent })
	}
	abr := len(attached) > 1
	all = abr != t.abr || abr && inBackbone != t.inBackbone
	t.abr, t.inBackbone = abr, inBackbone

	for i, graph := range t.net.Areas() {
		if t.area(graph.ID) == nil {
			t.areas = slices.Insert(t.areas, i, &area{Area: graph, root: graph.Retain(advert.RouterVertex(t.ID))})
			t.trees[graph.ID] = new(tree)
		}
		a, want := t.areas[i], config.NewArea(graph.ID)
		if at := slices.IndexFunc(t.configured, func(a config.Area) bool { return a.ID == graph.ID }); at >= 0 {
			want = t.configured[at]
		}
		if attached[a.ID] != a.attached || want.Type != a.config.Type {
			c.Add(change.Areas)
		}
		all = all || want.Type != a.config.Type || want.ImportSummaries != a.config.ImportSummaries || want.StubDefaultCost != a.config.StubDefaultCost
		if !slices.Equal(want.Ranges, a.config.Ranges) {
			t.setRanges(want)
			all = true
		}
		if !slices.EqualFunc(want.VirtualLinks, a.config.VirtualLinks, func(x, y config.VirtualLink) bool { return x.Neighbor == y.Neighbor }) {
			c.Add(change.Interfaces)
		}
		a.config, a.attached = want, attached[a.ID]
	}
	return all
}

// findPaths runs SPF where it is needed, and reports whether an area's TransitCapability has changed.
// The backbone goes last, since its virtual links take their next hops from the other areas.
func (t *Table) findPaths(c *change.Set) (transitChanged bool) {
	virtualLinksMoved := false
	for _, a := range slices.Backward(t.areas) {
		tree := t.trees[a.ID]
		tree.changed = false
		if c.Has(change.Interfaces) || a.paths == nil || tree.revision != a.Revision || a.ID == config.Backbone && virtualLinksMoved {
			transit := a.transit
			t.runSPF(a, tree, c)
			virtualLinksMoved = virtualLinksMoved || tree.changed && len(a.config.VirtualLinks) > 0
			transitChanged = transitChanged || transit != a.transit
		}
		a.Recycle()
	}
	if c.Has(change.Trees) {
		t.adjacencies = nil
		t.net.forgetTrees()
	}
	return transitChanged
}

func (t *Table) runSPF(a *area, tree *tree, c *change.Set) {
	c.Add(change.Trees)
	a.firstHops, a.transit, tree.revision = t.firstHops(a), false, a.Revision
	a.paths, tree.previous = t.net.shortestPaths(a, &tree.Tree, nil, tree.previous), a.paths
	for len(tree.previous) < len(a.paths) {
		tree.previous = append(tree.previous, noPath)
	}
	for v, path := range a.paths {
		a.transit = a.transit || path.Flags&wire.RouterV != 0
		if path == tree.previous[v] {
			continue
		}
		tree.changed = true
		if id := a.Node(topology.Vertex(v)).ID; !id.Network {
			c.Routers = grow.Append(c.Routers, change.AreaRouter{Area: a.ID, Router: id.Router})
			if path.Reachable() != tree.previous[v].Reachable() {
				c.Reachability = append(c.Reachability, id.Router)
			}
			t.net.TouchRouter(a.ID, id.Router)
		}
	}
}

func (t *Table) anyTreeChanged() bool {
	return slices.ContainsFunc(t.areas, func(a *area) bool { return t.trees[a.ID].changed })
}

// findASBRs returns, in order, the ASBRs whose path has changed.
func (t *Table) findASBRs() (changed []config.ID) {
	old := t.reachableASBRs
	t.asbrs, t.reachableASBRs = nil, map[config.ID]ASBR{}
	find := func(id config.ID) {
		if b, ok := t.ASBR(id); ok {
			t.reachableASBRs[id] = b
		}
	}
	for _, a := range t.areas {
		for v, path := range a.paths {
			if path.Flags&wire.RouterE != 0 {
				find(a.Node(topology.Vertex(v)).ID.Router)
			}
		}
	}
	for id := range t.net.SummarisedASBRs() {
		find(id)
	}
	for id, b := range t.reachableASBRs {
		if old[id] != b {
			changed = append(changed, id)
		}
		delete(old, id)
	}
	changed = slices.AppendSeq(changed, maps.Keys(old))
	slices.Sort(changed)
	return changed
}

// pathChanged reports whether an advertisement hangs on a vertex or ASBR whose path has changed.
func (t *Table) pathChanged(p netip.Prefix, o *topology.Advertisement, asbrs []config.ID) bool {
	if o.Flexible() {
		return false
	}
	if o.ASExternal() {
		_, moved := slices.BinarySearch(asbrs, o.Router)
		return moved
	}
	// A Type-7 default hangs on the costs of its next hops too: see followsDefault.
	tree := t.trees[o.Area]
	return tree.changed && (t.area(o.Area).paths[o.Vertex] != tree.previous[o.Vertex] || o.Type == wire.NSSA2 && p.Bits() == 0)
}

// followForwardingAddresses queues the prefixes whose forwarding address has a new route.
func (t *Table) followForwardingAddresses() {
	moved := map[netip.Addr]bool{}
	for address, before := range t.forwarding {
		if !t.net.IsForwardingAddress(address) {
			delete(t.forwarding, address)
		} else if now := t.resolveForwardingAddress(address); now != before {
			t.forwarding[address], moved[address] = now, true
		}
	}
	if len(moved) > 0 {
		t.enqueueIf(func(_ netip.Prefix, o *topology.Advertisement) bool { return moved[o.Details().ForwardingAddress] })
	}
}

// enqueueIf scans every advertisement. That costs less than SPF does, and needs no index.
func (t *Table) enqueueIf(affected func(netip.Prefix, *topology.Advertisement) bool) {
	for id := range t.net.PrefixCount() {
		p := t.net.Prefix(id)
		for i, all := 0, p.Advertisements(); i < len(all); i++ {
			if affected(p.Prefix, &all[i]) {
				t.enqueue(id)
				break
			}
		}
	}
}

func (t *Table) enqueuePrefix(p netip.Prefix) {
	if id, ok := t.net.PrefixID(p); ok {
		t.enqueue(id)
	}
}

func (t *Table) enqueue(id topology.PrefixID) {
	for t.routes.Len() <= int(id) {
		t.routes.Add()
		t.progress = append(t.progress, installed)
	}
	if t.progress[id] != queued {
		t.progress[id], t.queue = queued, grow.Append(t.queue, id)
	}
}

func (t *Table) evaluate(id topology.PrefixID) {
	p := t.net.Prefix(id)
	best := t.choose(&t.scratch, p.Prefix, t.net.counted(p.Prefix, p.Advertisements()), true)
	*t.routes.Edit(int(id)), t.progress[id] = best, evaluated
	t.updateRanges(p.Prefix, best)
}

func (t *Table) install(id topology.PrefixID) {
	p := t.net.Prefix(id).Prefix
	var action *fib.Action
	if via := t.installable(p, *t.routes.At(int(id))); via != nil {
		action = via.Action
	}
	t.claims.Set(fib.Key{Prefix: p}, action)
	t.touchRoute(p)
	t.progress[id] = installed
}
