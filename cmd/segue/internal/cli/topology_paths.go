package cli

import (
	"context"
	"slices"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/drawing"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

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
