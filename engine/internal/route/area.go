package route

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

type area struct {
	id     config.ID
	config config.Area
	graph  *spf.Graph
	ranges []*Range
	// attached is true if it has an interface that is up, and adjacent if it has a Full neighbour.
	attached, adjacent bool
	// rebuilt is true during a calculation that changed its tree.
	rebuilt bool
}

func (t *Table) search(id config.ID) (int, bool) {
	return slices.BinarySearchFunc(t.areas, id, func(a *area, id config.ID) int { return cmp.Compare(a.id, id) })
}

// area returns an area, making it if need be: its LSAs can come before its configuration.
func (t *Table) area(id config.ID) *area {
	i, found := t.search(id)
	if !found {
		t.areas = slices.Insert(t.areas, i, &area{id: id, config: config.NewArea(id), graph: spf.NewGraph(t.routerID)})
	}
	return t.areas[i]
}

// Configure sets the areas' types, ranges and virtual links.
func (t *Table) Configure(areas []config.Area) {
	for _, c := range areas {
		t.area(c.ID)
	}
	for _, a := range t.areas {
		c := config.NewArea(a.id)
		if i := slices.IndexFunc(areas, func(c config.Area) bool { return c.ID == a.id }); i >= 0 {
			c = areas[i]
		}
		if c.Type != a.config.Type || c.ImportSummaries != a.config.ImportSummaries || c.StubDefaultCost != a.config.StubDefaultCost {
			t.everything = true
		}
		if !slices.Equal(c.Ranges, a.config.Ranges) {
			a.ranges, t.everything = newRanges(c), true
		}
		sameEnd := func(x, y config.VirtualLink) bool { return x.Neighbor == y.Neighbor }
		t.reseed = t.reseed || !slices.EqualFunc(c.VirtualLinks, a.config.VirtualLinks, sameEnd)
		a.config = c
	}
}

// SetInterfaces gives the router's own interfaces and neighbours.
func (t *Table) SetInterfaces(interfaces []local.Interface) {
	t.interfaces, t.reseed = interfaces, true
	before := t.standing()
	for _, a := range t.areas {
		a.attached, a.adjacent = false, false
	}
	for _, i := range interfaces {
		a := t.area(i.Area)
		a.attached = true
		a.adjacent = a.adjacent || slices.ContainsFunc(i.Neighbors, func(n local.Neighbor) bool { return n.Adjacent })
	}
	if t.standing() != before {
		t.everything = true
	}
}

// standing is what decides whose summaries the router believes.
type standing struct{ border, backboneOnly bool }

// A border router that has lost the backbone uses the summaries of its other
// areas, instead of dropping traffic (RFC 3509 §2.2).
func (t *Table) standing() standing {
	attached, backbone := 0, false
	for _, a := range t.areas {
		if a.attached {
			attached++
			backbone = backbone || a.id == config.Backbone && a.adjacent
		}
	}
	return standing{border: attached > 1, backboneOnly: attached > 1 && backbone}
}

// BorderRouter reports whether the router is attached to several areas.
func (t *Table) BorderRouter() bool { return t.computed.border }

// AttachedAreas returns the areas that have an interface that is up, in order.
func (t *Table) AttachedAreas() []config.Area {
	var areas []config.Area
	for _, a := range t.areas {
		if a.attached {
			areas = append(areas, a.config)
		}
	}
	return areas
}

// Graph returns an area's graph and tree, or nil. It is for reading.
func (t *Table) Graph(areaID config.ID) *spf.Graph {
	if i, found := t.search(areaID); found {
		return t.areas[i].graph
	}
	return nil
}

// Router returns the shortest path to a router within an area.
func (t *Table) Router(areaID, id config.ID) (spf.Path, bool) {
	if g := t.Graph(areaID); g != nil {
		if v, ok := g.Find(advert.RouterVertex(id)); ok {
			return g.Path(v)
		}
	}
	return spf.Path{}, false
}

// pathTo returns the path to a router, if it has a flag such as B or E.
func (a *area) pathTo(v spf.Vertex, flag wire.RouterFlags) (spf.Path, bool) {
	path, ok := a.graph.Path(v)
	return path, ok && v != spf.Root && a.graph.Flags(v)&flag != 0
}

// VirtualPaths returns how each working virtual link crosses its transit area (§15).
func (t *Table) VirtualPaths() []local.VirtualPath {
	var paths []local.VirtualPath
	for _, a := range t.areas {
		for _, link := range a.config.VirtualLinks {
			path, ok := t.Router(a.id, link.Neighbor)
			if !ok || path.Via == nil || path.Cost > 0xffff {
				continue
			}
			p := local.VirtualPath{
				TransitArea: a.id, Neighbor: link.Neighbor, Cost: uint16(path.Cost),
				Local: t.localAddress(a, path.Via), Remote: t.remoteAddress(a, link.Neighbor),
			}
			if p.Local.IsValid() && p.Remote.IsValid() {
				paths = append(paths, p)
			}
		}
	}
	return paths
}

func (t *Table) localAddress(a *area, via *spf.Via) netip.Addr {
	if t.env.Instance.Version == config.V3 {
		return t.hostAddress(a, t.routerID)
	}
	for _, i := range t.interfaces {
		if i.Index == via.Hops[0].Link && len(i.Prefixes) > 0 {
			return i.Prefixes[0].Addr()
		}
	}
	return netip.Addr{}
}

// remoteAddress returns the far end of a virtual link: in OSPFv2, its interface
// on the shortest path back to this router (§16.1 (4)).
func (t *Table) remoteAddress(a *area, router config.ID) netip.Addr {
	if t.env.Instance.Version == config.V3 {
		return t.hostAddress(a, router)
	}
	var address netip.Addr
	var least uint32
	v, _ := a.graph.Find(advert.RouterVertex(router))
	for _, e := range a.graph.Edges(v) {
		const maxIfIndex = 1<<24 - 1 // what an unnumbered link has in place of an address
		parent, ok := a.graph.Path(e.To)
		cost := parent.Cost + uint32(e.Metric)
		if ok && e.TwoWay && e.Interface > maxIfIndex && (!address.IsValid() || cost < least) {
			address, least = config.ID(e.Interface).Addr(), cost
		}
	}
	return address
}

// hostAddress returns the lowest prefix with the LA bit that a router advertises
// in an area (RFC 5340 §4.8.1).
func (t *Table) hostAddress(a *area, router config.ID) netip.Addr {
	var address netip.Addr
	for _, d := range t.destinations {
		for _, o := range d.offers.all {
			if o.router == router && o.area == a && o.typ == wire.IntraArea && o.options&wire.PrefixLA != 0 &&
				(!address.IsValid() || d.prefix.Addr().Less(address)) {
				address = d.prefix.Addr()
			}
		}
	}
	return address
}
