package cli

import (
	"cmp"
	"maps"
	"slices"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/drawing"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// A mapper makes one graph of the instances' topologies, which mostly have the same routers and links.
type mapper struct {
	client.Network
	protocol, area string

	graph drawing.Graph
	// nodes are by router ID.
	nodes map[string]int
}

func (m *mapper) selects(protocol, area string) bool {
	return (m.protocol == "" || m.protocol == protocol) && (m.area == "" || m.area == area)
}

func (m *mapper) addRouters() {
	routers := slices.Clone(m.GetRouters())
	slices.SortStableFunc(routers, func(a, b *seguev1.Router) int { return compareText(a.GetId(), b.GetId()) })
	for _, r := range routers {
		if !r.GetReachable() || !m.selects(r.GetInstance().GetName(), r.GetArea()) {
			continue
		}
		if _, known := m.nodes[r.GetId()]; !known {
			m.nodes[r.GetId()] = len(m.graph.Nodes)
			m.graph.Nodes = append(m.graph.Nodes, drawing.Node{ID: r.GetId(), Name: r.GetId(), Self: r.GetSelf()})
		}
		if r.GetHostname() != "" {
			m.graph.Nodes[m.nodes[r.GetId()]].Name = r.GetHostname()
		}
	}
}

func (m *mapper) addLinks() {
	// An edge has the metrics each way. The first instance that joins two routers speaks for all.
	type edge struct {
		first       *seguev1.Link
		there, back []uint32
	}
	edges := map[[2]int]*edge{}
	for _, l := range m.GetLinks() {
		from, knownFrom := m.nodes[l.GetFrom()]
		to, knownTo := m.nodes[l.GetTo()]
		if !knownFrom || !knownTo || !m.selects(l.GetInstance().GetName(), l.GetArea()) {
			continue
		}
		ends := [2]int{min(from, to), max(from, to)}
		edges[ends] = cmp.Or(edges[ends], &edge{first: l})
		switch e := edges[ends]; {
		case l.GetInstance().GetName() != e.first.GetInstance().GetName():
		case from < to:
			e.there = append(e.there, l.GetMetric())
		default:
			e.back = append(e.back, l.GetMetric())
		}
	}
	for _, ends := range slices.SortedFunc(maps.Keys(edges), func(a, b [2]int) int { return slices.Compare(a[:], b[:]) }) {
		e := edges[ends]
		m.graph.Edges = append(m.graph.Edges, drawing.Edge{
			A: ends[0], B: ends[1], Label: costText(e.there, e.back), Area: e.first.GetArea(),
			Dashed: e.first.GetType() != seguev1.LinkType_LINK_TYPE_POINT_TO_POINT,
		})
	}
}

// costText gives the costs of the links between two routers, and those of the way back if they differ.
func costText(there, back []uint32) string {
	text := func(costs []uint32) string { return joinNumbers(slices.Sorted(slices.Values(costs)), ", ") }
	if text(there) == text(back) {
		return text(there)
	}
	return join(" / ", text(there), text(back))
}

func (m *mapper) addSegments(locators []*client.Row) {
	note := func(router, line string) {
		if i, known := m.nodes[router]; known && !slices.Contains(m.graph.Nodes[i].Lines, line) {
			m.graph.Nodes[i].Lines = append(m.graph.Nodes[i].Lines, line)
		}
	}
	// A border router also advertises the SIDs of others, and a mapping server nothing but.
	own := map[[2]string]bool{}
	for _, p := range m.GetPrefixes() {
		if p.GetType() == seguev1.RouteType_ROUTE_TYPE_INTRA_AREA {
			own[[2]string{p.GetRouter(), p.GetPrefix()}] = true
		}
	}
	sids := slices.Clone(m.GetSids())
	slices.SortStableFunc(sids, func(a, b *seguev1.Sid) int { return compareText(a.GetPrefix(), b.GetPrefix()) })
	for _, s := range sids {
		if s.GetType() == seguev1.SidType_SID_TYPE_PREFIX && own[[2]string{s.GetRouter(), s.GetPrefix()}] && (m.protocol == "" || m.protocol == s.GetInstance().GetName()) {
			note(s.GetRouter(), s.GetPrefix()+" · "+advertisedSID(s))
		}
	}
	for _, l := range locators {
		if l.Text("type") == "INTRA_AREA" && (m.protocol == "" || m.protocol == l.Text("protocol")) {
			note(l.Text("owner"), l.Text("prefix")+" · SRv6")
		}
	}
}
