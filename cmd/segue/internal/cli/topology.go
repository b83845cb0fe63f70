package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/drawing"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func topologyCommand(c *connection) *cobra.Command {
	cmd := command("topology", `Draw the network, with its SIDs and preferred paths

It shows the reachable routers of this router's own areas, the links that both ends
advertise with their costs, each router's Prefix-SIDs and locators, and the preferred
paths. With --trace it shows what "segue trace" finds in place of the paths. The SVG
needs no other file or program.`, `  segue topology --format svg > network.svg
  segue topology --trace r4 --fail r2-r3 --format svg > repair.svg
  segue topology --protocol v3 --area 1 | dot -Tpng > area1.png`)
	format := "dot"
	addChoice(cmd, &format, "format", "what to write", "dot", "svg")
	protocol := cmd.Flags().String("protocol", "", byProtocol.usage)
	area := cmd.Flags().String("area", "", byArea.usage)
	target := cmd.Flags().String("trace", "", "draw the way of a packet to this `TARGET`")
	var trace traceFlags
	trace.addTo(cmd)
	return c.call(cmd, func(ctx context.Context, s *session, _ []string) (err error) {
		if *target == "" && (s.given("from") || s.given("fail")) {
			return misuse("--from and --fail need --trace")
		}
		if *area != "" {
			*area, err = parseArea(*area)
			if err != nil {
				return err
			}
		}
		network, err := s.Network(ctx)
		if err != nil {
			return err
		}
		locators, err := s.Read(ctx, client.Locators)
		if err != nil {
			return err
		}
		m := mapper{Network: network, protocol: *protocol, area: *area, nodes: map[string]int{}}
		if trace.algorithm != 0 {
			if err := m.keepAlgorithm(ctx, s, uint32(trace.algorithm)); err != nil {
				return err
			}
			locators = slices.DeleteFunc(locators, func(l *client.Row) bool { return l.Uint("algorithm") != uint64(trace.algorithm) })
		}
		m.addRouters()
		m.addLinks()
		m.addSegments(locators)
		if *target != "" {
			err = m.readTrace(ctx, s, trace, *target)
		} else if trace.algorithm == 0 {
			err = m.readPaths(ctx, s)
		}
		switch n := len(m.graph.Nodes); {
		case err != nil:
			return err
		case n == 0:
			return errors.New("there is no router to draw: see `segue show routers`")
		case format == "dot":
			s.Document(m.graph.DOT())
		case n > drawing.MaxNodes:
			return fmt.Errorf("%d routers are too many for an SVG, whose limit is %d: give --area, or lay out the DOT with sfdp", n, drawing.MaxNodes)
		default:
			s.Document(m.graph.SVG())
		}
		return nil
	})
}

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

// keepAlgorithm leaves only the routers, links and SIDs that the daemon has in a flexible algorithm, and gives the links its costs.
func (m *mapper) keepAlgorithm(ctx context.Context, s *session, algorithm uint32) error {
	algorithms, err := s.Read(ctx, client.Algorithms)
	if err != nil {
		return err
	}
	areas := map[[2]string]bool{}
	for _, r := range algorithms {
		if r.Uint("algorithm") == uint64(algorithm) && r.Is("participating") {
			areas[[2]string{r.Text("protocol"), r.Text("area")}] = true
		}
	}
	if len(areas) == 0 {
		return fmt.Errorf("this router does not take part in algorithm %d: see `segue show algorithms`", algorithm)
	}
	links, err := s.Read(ctx, client.Links.Only("state", "algorithms"))
	if err != nil {
		return err
	}
	type linkKey struct{ protocol, area, from, to, iface string }
	costs := map[linkKey]uint32{}
	for _, l := range links {
		for _, a := range l.List("algorithms") {
			if a.Uint("algorithm") == uint64(algorithm) {
				costs[linkKey{l.Text("protocol"), l.Text("area"), l.Text("from"), l.Text("to"), l.Text("interface")}] = uint32(a.Uint("cost"))
			}
		}
	}
	m.Routers = slices.DeleteFunc(m.Routers, func(r *seguev1.Router) bool {
		return !areas[[2]string{r.GetInstance().GetName(), r.GetArea()}] || !slices.Contains(r.GetAlgorithms(), algorithm)
	})
	m.Sids = slices.DeleteFunc(m.Sids, func(s *seguev1.Sid) bool { return s.GetAlgorithm() != algorithm })
	m.Links = slices.DeleteFunc(m.Links, func(l *seguev1.Link) bool {
		cost, used := costs[linkKey{l.GetInstance().GetName(), l.GetArea(), l.GetFrom(), l.GetTo(), l.GetInterface()}]
		l.Metric = cost
		return !used
	})
	return nil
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

func (m *mapper) readPaths(ctx context.Context, s *session) error {
	paths, _, err := pathsView.read(ctx, s)
	for _, r := range pathsView.selected(paths, func(r *client.Row) bool { return m.selects(r.Text("protocol"), r.Text("area")) }) {
		path := drawing.Path{
			Title: join(" · ", r.Text("name"), pathID(r), "to "+r.Text("prefix"), word(r.Text("path-state"))), Idle: r.Text("path-state") != "UP",
		}
		visit := func(router string, loose bool) {
			if i, known := m.nodes[router]; known && (len(path.Hops) == 0 || path.Hops[len(path.Hops)-1].Node != i) {
				path.Hops = append(path.Hops, drawing.Hop{Node: i, Loose: loose})
			}
		}
		for _, h := range r.List("hops") {
			visit(h.Text("router"), h.Is("loose"))
			visit(h.Text("neighbor"), false)
		}
		m.graph.Paths = append(m.graph.Paths, path)
	}
	return err
}

func (m *mapper) readTrace(ctx context.Context, s *session, flags traceFlags, target string) error {
	request, err := flags.request(ctx, s, target)
	if err != nil {
		return err
	}
	reply, err := s.Topology.Trace(ctx, request)
	if err != nil {
		return err
	}
	m.addTrace(target, reply.GetHops())
	if request.GetFail() != nil {
		m.addFailure(request.GetFail())
	}
	return nil
}

// addTrace draws the links that a packet takes, with those that it takes as a backup in another colour.
func (m *mapper) addTrace(target string, hops []*seguev1.TraceHop) {
	usual, backup := drawing.Path{Title: "to " + target, Kind: "trace"}, drawing.Path{Title: "backup", Kind: "trace"}
	if err := breakIn(hops); err != nil {
		usual.Title += " · " + err.Error()
	}
	for _, h := range hops {
		for _, b := range h.GetBranches() {
			from, knownFrom := m.nodes[h.GetRouter()]
			to, knownTo := m.nodes[hops[b.GetNext()].GetRouter()]
			path := &usual
			if b.GetBackup() {
				path = &backup
			}
			if knownFrom && knownTo {
				path.Hops = append(path.Hops, drawing.Hop{Node: from, Start: true}, drawing.Hop{Node: to})
			}
		}
	}
	m.graph.Paths = append(m.graph.Paths, usual)
	if len(backup.Hops) > 0 {
		m.graph.Paths = append(m.graph.Paths, backup)
	}
}

// addFailure marks the links that fail: those between two routers, or all of one's.
func (m *mapper) addFailure(f *seguev1.Failure) {
	routers, _ := m.Find(f.GetRouter()) // the trace has found both
	neighbors, _ := m.Find(f.GetNeighbor())
	fails := func(from, to int) bool {
		return slices.Contains(routers, m.graph.Nodes[from].ID) && (f.GetNeighbor() == "" || slices.Contains(neighbors, m.graph.Nodes[to].ID))
	}
	for i, e := range m.graph.Edges {
		m.graph.Edges[i].Failed = fails(e.A, e.B) || fails(e.B, e.A)
	}
}
