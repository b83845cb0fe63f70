package cli

import (
	"context"
	"errors"
	"fmt"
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
	type pair struct{ low, high int }
	type owned struct {
		pair
		protocol string
	}
	// costs has the metrics each way. The first instance that joins two routers speaks for all.
	costs, first, order := map[owned]*[2][]uint32{}, map[pair]*seguev1.Link{}, []owned{}
	for _, l := range m.GetLinks() {
		from, knownFrom := m.nodes[l.GetFrom()]
		to, knownTo := m.nodes[l.GetTo()]
		key := owned{pair{min(from, to), max(from, to)}, l.GetInstance().GetName()}
		if !knownFrom || !knownTo || !m.selects(key.protocol, l.GetArea()) {
			continue
		}
		if first[key.pair] == nil {
			first[key.pair], costs[key], order = l, new([2][]uint32), append(order, key)
		}
		if c := costs[key]; c != nil && from < to {
			c[0] = append(c[0], l.GetMetric())
		} else if c != nil {
			c[1] = append(c[1], l.GetMetric())
		}
	}
	slices.SortFunc(order, func(a, b owned) int { return slices.Compare([]int{a.low, a.high}, []int{b.low, b.high}) })
	for _, key := range order {
		link, c := first[key.pair], costs[key]
		m.graph.Edges = append(m.graph.Edges, drawing.Edge{
			A: key.low, B: key.high, Label: costText(c[0], c[1]), Area: link.GetArea(), Dashed: link.GetType() != seguev1.LinkType_LINK_TYPE_POINT_TO_POINT,
		})
	}
}

// costText gives the costs of the links between two routers, and those of the way back if they differ.
func costText(there, back []uint32) string {
	text := func(costs []uint32) string {
		return join(", ", each(slices.Sorted(slices.Values(costs)), func(c uint32) string { return fmt.Sprint(c) })...)
	}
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
	m.addPaths(pathsView.selected(paths, func(r *client.Row) bool { return m.selects(r.Text("protocol"), r.Text("area")) }))
	return err
}

func (m *mapper) addPaths(rows []*client.Row) {
	for _, r := range rows {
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
}
