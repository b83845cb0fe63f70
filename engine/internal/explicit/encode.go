package explicit

import (
	"cmp"
	"iter"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Segment is one SID of a list.
type Segment struct {
	// Owner advertises the SID: it is the router that a node segment leads to, or that an adjacency leaves.
	Owner config.ID
	// Link is set for an adjacency.
	Link *topology.Link
	// Label is as read by the router where the segment starts.
	Label uint32
	// Prefix is that of an MPLS node segment.
	Prefix  segment.PrefixSID
	Address netip.Addr
}

// Encoder finds the shortest SID lists whose every ECMP branch keeps to some paths.
//
// It searches breadth first over the places where a segment can end. Only those with
// a link to somewhere not yet reached need an SPF: a segment from any other passes through one of them.
type Encoder struct {
	Network
	paths *Paths
	plane config.DataPlane
	// IGP has the routes that node segments follow. It is Routes, unless other routers have yet to converge on those.
	IGP *route.Network
	// Hosts, if set, gives a router's host prefixes, whose SIDs stand in where it has no node SID.
	Hosts func(config.ID) []netip.Prefix
	// MaxSearches, if not zero, bounds the SPFs that are spent on making a list the shortest. Cut says that it was reached.
	MaxSearches int
	Cut         bool
	// Shortest says that the paths have the metrics of IGP. An SPF then need go no further than they do from its waypoint.
	Shortest bool

	// scratch is the tree of such an SPF, and ends has the cost of the furthest position that follows each.
	scratch spf.Tree
	ends    map[Position]uint64
	reached map[Position]*Waypoint
	onPaths map[config.ID]pathVertices
	// searched are in order of depth. level has the rest of the present depth, and next those one deeper.
	searched, level, next []*Waypoint
}

// pathVertices marks the paths' routers in one area of the IGP. No segment can end at another.
type pathVertices struct {
	marked []bool
	// legs is what those of a waypoint start as.
	legs []int32
}

func (e *Encoder) verticesIn(a *topology.Area) pathVertices {
	p, known := e.onPaths[a.ID]
	if known {
		return p
	}
	p = pathVertices{make([]bool, a.Len()), slices.Repeat([]int32{offPaths}, a.Len())}
	for at := range e.paths.costs {
		if v, found := a.Router(at.Router); found {
			p.marked[v], p.legs[v] = true, unvisited
		}
	}
	e.onPaths[a.ID] = p
	return p
}

// Waypoint is where a list of segments takes a packet.
type Waypoint struct {
	Position
	// Depth is the number of segments.
	Depth int
	// Start is where the list starts.
	Start *Waypoint

	before  *Waypoint
	segment Segment
	area    config.ID
	// trees has what the IGP's shortest paths from here do in each area.
	trees []igpTree
}

type igpTree struct {
	*topology.Area
	// legs has the leg on which they arrive at each vertex, and costs their cost. They have been followed as far as limit.
	legs  []int32
	costs []uint32
	limit uint32
}

// The values in legs that are no leg.
const (
	unvisited = -1 - iota
	offPaths
)

// NewEncoder returns an encoder for MPLS or SRv6, whose lists may start at any of some positions.
func (n Network) NewEncoder(p *Paths, plane config.DataPlane, starts ...Position) *Encoder {
	e := &Encoder{Network: n, IGP: n.Routes, paths: p, plane: plane, reached: map[Position]*Waypoint{}, ends: map[Position]uint64{}}
	e.onPaths = map[config.ID]pathVertices{}
	for _, at := range starts {
		if e.reached[at] == nil {
			w := &Waypoint{Position: at}
			w.Start, e.reached[at], e.level = w, w, append(e.level, w)
		}
	}
	return e
}

// Reached returns the shortest list to a position that has been found so far, or nil.
func (e *Encoder) Reached(at Position) *Waypoint { return e.reached[at] }

// To returns the shortest list to a position, or nil if the SIDs on the way allow none.
func (e *Encoder) To(at Position) *Waypoint {
	for e.reached[at] == nil && e.searchNext() {
	}
	return e.reached[at]
}

// Waypoints lists, the shortest list first, the places that a further segment need start from.
func (e *Encoder) Waypoints() iter.Seq[*Waypoint] {
	return func(yield func(*Waypoint) bool) {
		for i := 0; (i < len(e.searched) || e.searchNext()) && yield(e.searched[i]); i++ {
		}
	}
}

func (e *Encoder) searchNext() bool {
	for len(e.level)+len(e.next) > 0 {
		if len(e.level) == 0 {
			e.level, e.next = e.next, nil
			e.sortLevel()
		}
		w := e.level[0]
		e.level = e.level[1:]
		leadsOn := slices.ContainsFunc(e.paths.next[w.Position], func(s Step) bool { return e.reached[s.To] == nil || e.reached[s.To].Depth > w.Depth })
		if !leadsOn && w.Depth > 0 {
			continue
		}
		e.search(w)
		e.searched = append(e.searched, w)
		if e.MaxSearches > 0 && len(e.searched) >= e.MaxSearches && len(e.level) > 0 {
			e.level, e.Cut = nil, true
		}
		return true
	}
	return false
}

// sortLevel puts first what most likely ends the search: the furthest on the way to one tail, or else the nearest.
func (e *Encoder) sortLevel() {
	slices.SortFunc(e.level, func(a, b *Waypoint) int {
		order := cmp.Compare(e.paths.costs[a.Position], e.paths.costs[b.Position])
		if e.paths.Tail != e.paths.Head {
			order = -order
		}
		return cmp.Or(order, cmp.Compare(a.Router, b.Router))
	})
}

// search adds the places that one more segment reaches from a waypoint.
func (e *Encoder) search(w *Waypoint) {
	for _, area := range e.paths.areas {
		if e.IGP.Area(area) == nil || !e.IGP.Reachable(area, w.Router) {
			continue
		}
		graph := e.IGP.Area(area)
		tree, limit := e.shortestPaths(graph, w)
		found := igpTree{graph, e.followIGP(graph, tree, w), slices.Repeat([]uint32{spf.Unreachable}, graph.Len()), limit}
		w.trees = append(w.trees, found)
		for _, v := range tree.Vertices() {
			found.costs[v] = tree.Cost(v)
			if found.legs[v] < 0 {
				continue
			}
			to := Position{found.legs[v], graph.Node(v).ID.Router}
			if e.reached[to] != nil {
				continue
			}
			if s, ok := e.nodeSegment(area, w.Router, to.Router); ok {
				e.reach(w, to, s, area)
			}
		}
	}
	if tail := e.paths.Tail; len(e.paths.areas) > 1 && e.reached[tail] == nil {
		e.searchAcrossAreas(w, tail)
	}
	for _, s := range e.paths.next[w.Position] {
		if e.reached[s.To] != nil {
			continue
		}
		if sid, ok := e.adjacencySegment(s.Link); ok {
			e.reach(w, s.To, sid, s.Link.Area)
		}
	}
}

func (e *Encoder) reach(from *Waypoint, to Position, s Segment, area config.ID) {
	w := &Waypoint{Position: to, Depth: from.Depth + 1, Start: from.Start, before: from, segment: s, area: area}
	e.reached[to], e.next = w, append(e.next, w)
}

// shortestPaths returns the IGP's tree from a waypoint, and the cost at which it ends. It is valid until the next call.
func (e *Encoder) shortestPaths(a *topology.Area, w *Waypoint) (*spf.Tree, uint32) {
	root, _ := a.Router(w.Router)
	if !e.Shortest || w.Depth == 0 { // other encoders start here too
		return e.IGP.Tree(a, root, false), spf.Unreachable
	}
	limit := uint32(e.end(w.Position) - e.paths.costs[w.Position])
	e.scratch.Run(a, spf.Options{Root: root, Metric: func(from topology.Vertex, edge *topology.Edge) (uint32, bool) {
		return uint32(edge.Metric), e.scratch.Cost(from)+uint32(edge.Metric) <= limit
	}})
	return &e.scratch, limit
}

// end returns the cost of the furthest position that the paths lead to through one.
func (e *Encoder) end(at Position) uint64 {
	cost, known := e.ends[at]
	if !known {
		cost = e.paths.costs[at]
		e.ends[at] = cost // links of no cost can lead back here
		for _, s := range e.paths.next[at] {
			cost = max(cost, e.end(s.To))
		}
		e.ends[at] = cost
	}
	return cost
}

// followIGP returns, for each router, the leg on which every shortest path from a waypoint arrives there.
func (e *Encoder) followIGP(a *topology.Area, tree *spf.Tree, w *Waypoint) []int32 {
	root, _ := a.Router(w.Router)
	vertices := e.verticesIn(a)
	legs := slices.Clone(vertices.legs)
	legs[root] = w.Leg
	cross := func(edge topology.EdgeID, to topology.Vertex) (changed bool) {
		leg := legs[edge.From]
		if leg >= 0 {
			from := Position{leg, a.Node(edge.From).ID.Router}
			at, on := e.paths.over(from, LinkID{a.ID, from.Router, a.Node(to).ID.Router, a.Edge(edge).Interface})
			leg = at.Leg
			if !on || legs[to] != unvisited && legs[to] != leg {
				leg = offPaths
			}
		}
		changed = leg != unvisited && legs[to] != offPaths && legs[to] != leg
		if changed {
			legs[to] = leg
		}
		return changed
	}
	tree.PropagateTo(vertices.marked, func(b spf.Branch) (changed bool) {
		if !a.Node(b.Parent).ID.Network {
			return cross(b.Edge(), b.Child)
		}
		for onto := range tree.Parents(b.Parent) {
			changed = onto.Parent != b.Child && cross(onto.Edge(), b.Child) || changed
		}
		return changed
	})
	return legs
}

// Keeps reports whether every shortest path from a waypoint of [Encoder.Waypoints] to a router keeps to the paths.
func (w *Waypoint) Keeps(area, router config.ID) bool {
	t := w.treeIn(area)
	if t == nil {
		return false
	}
	v, found := t.Router(router)
	return found && t.legs[v] >= 0
}

// Cost returns the IGP's from such a waypoint to a vertex. Beyond the end of its SPF, that is only the least that it can be.
func (w *Waypoint) Cost(area config.ID, v topology.Vertex) (cost uint32, exact bool) {
	t := w.treeIn(area)
	if t.costs[v] > t.limit {
		return t.limit + 1, false
	}
	return t.costs[v], true
}

func (w *Waypoint) treeIn(area config.ID) *igpTree {
	for i := range w.trees {
		if w.trees[i].ID == area {
			return &w.trees[i]
		}
	}
	return nil
}

// NodeSegmentStart returns where a waypoint's last segment starts, or nil if that is no node segment.
func (w *Waypoint) NodeSegmentStart() *Waypoint {
	if w == nil || w.segment.Link != nil {
		return nil
	}
	return w.before
}

// nodeSegment returns the segment from one router to another, by the shortest paths of an area.
func (e *Encoder) nodeSegment(area, from, to config.ID) (Segment, bool) {
	s, destination, ok := e.nodeSID(from, to)
	if !ok || !e.Routes.Advertises(area, to, destination, wire.IntraArea) {
		return s, false
	}
	if len(e.paths.areas) > 1 && e.Routes.Router(from).Decide(destination).Area != area {
		return s, false
	}
	return s, e.plane == config.SRv6 || e.MPLS.Carries(area, from, s.Prefix) == nil
}

// nodeSID returns a router's node segment as another reads it, and the prefix by which it is routed.
func (e *Encoder) nodeSID(from, to config.ID) (Segment, netip.Prefix, bool) {
	if e.plane == config.SRv6 {
		sid, ok := e.SRv6.End(to)
		for _, locator := range e.SRv6.Locators(to) {
			if ok && locator.Contains(sid) {
				return Segment{Owner: to, Address: sid}, locator, true
			}
		}
		return Segment{}, netip.Prefix{}, false
	}
	sid, ok := e.MPLS.NodeSID(to, e.Routes.Algorithm.Number)
	if !ok && e.Hosts != nil {
		for _, host := range e.Hosts(to) {
			sid, ok = e.MPLS.SIDOf(host, e.Routes.Algorithm.Number)
			if ok {
				break
			}
		}
	}
	label, fits := e.MPLS.SRGB(from).Label(sid.Index)
	return Segment{Owner: to, Label: label, Prefix: sid}, sid.Prefix, ok && fits
}

func (e *Encoder) adjacencySegment(l topology.Link) (Segment, bool) {
	if e.plane == config.SRv6 {
		sid, ok := e.SRv6.EndX(l)
		return Segment{Owner: l.From, Link: &l, Address: sid}, ok
	}
	label, err := e.MPLS.AdjSID(l)
	return Segment{Owner: l.From, Link: &l, Label: label}, err == nil
}

// searchAcrossAreas tries one node segment to the tail, by each router's own route.
func (e *Encoder) searchAcrossAreas(w *Waypoint, tail Position) {
	s, destination, ok := e.nodeSID(w.Router, tail.Router)
	seen := map[Position]bool{tail: true}
	for queue := []Position{w.Position}; ok && len(queue) > 0; queue = queue[1:] {
		at := e.Routes.Router(queue[0].Router)
		d := at.Decide(destination)
		ok = !d.Hidden && d.Via != nil
		if ok && e.plane == config.MPLS {
			ok = len(e.MPLS.SRGB(at.ID)) > 0 && e.MPLS.Forwarding(at, destination, d.Route, s.Prefix.Algorithm).Obstacle == nil
		}
		for i := 0; ok && i < len(d.Via.Hops); i++ {
			h := d.Via.Hops[i]
			var to Position
			to, ok = e.paths.over(queue[0], LinkID{h.Area, at.ID, h.Router, h.Interface})
			if !seen[to] {
				seen[to], queue = true, append(queue, to)
			}
		}
	}
	if ok {
		e.reach(w, tail, s, acrossAreas)
	}
}

// acrossAreas stands for the area of a segment that has several.
const acrossAreas config.ID = math.MaxUint32

// Segments returns the list that leads to a waypoint.
func (w *Waypoint) Segments() []Segment {
	list := make([]Segment, w.Depth)
	for ; w.before != nil; w = w.before {
		list[w.Depth-1] = w.segment
	}
	return list
}

// Links returns one of the paths that a waypoint's list takes.
func (e *Encoder) Links(w *Waypoint) (links []topology.Link) {
	if w.before == nil {
		return nil
	}
	links = e.Links(w.before)
	if w.segment.Link != nil {
		return append(links, *w.segment.Link)
	}
	_, destination, _ := e.nodeSID(w.before.Router, w.Router)
	for at := w.before.Position; at != w.Position && len(links) < e.paths.Len(); {
		steps := e.paths.next[at]
		router := e.Routes.RouterIn(w.area, at.Router)
		if w.area == acrossAreas {
			router = e.Routes.Router(at.Router)
		}
		r, _ := router.Lookup(destination)
		i := slices.IndexFunc(steps, func(s Step) bool {
			return r.Via != nil && slices.ContainsFunc(r.Via.Hops, func(h route.NextHop) bool { return h.Router == s.Link.To && h.Interface == s.Link.Interface })
		})
		links, at = append(links, steps[max(i, 0)].Link), steps[max(i, 0)].To
	}
	return links
}

// Decapsulated ends an SRv6 list with a SID at which its last router takes out a packet of one family.
// It leaves out each End that the same router's next SID stands for, since that is routed too (RFC 9855 §7.2).
func (n Network) Decapsulated(list []Segment, last config.ID, inner config.Family) ([]Segment, bool) {
	sid, ok := n.SRv6.Decapsulation(last, inner)
	list = append(slices.Clip(list), Segment{Owner: last, Address: sid})
	var shorter []Segment
	for i, s := range list {
		if i == len(list)-1 || s.Link != nil || list[i+1].Owner != s.Owner {
			shorter = append(shorter, s)
		}
	}
	return shorter, ok
}
