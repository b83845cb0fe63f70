package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

var byAlgorithm = filter{"algorithm", "algorithm", "only the algorithm with this `NUMBER`", nil}

var algorithmsView = &view{
	name: "algorithms", description: `The flexible algorithms, their winning definitions, and why the router is not in one

ROUTERS counts those of the area that the algorithm reaches.`,
	examples: []string{"--algorithm 128"},
	table:    client.Algorithms, router: "advertising-router", order: []string{"algorithm", "protocol", "area"},
	filters: []filter{byProtocol, byArea, byAlgorithm},
	columns: []column{
		leaf("ALGORITHM", "algorithm"), protocolColumn, leaf("AREA", "area"), router("DEFINED BY", "advertising-router"), leaf("PRIORITY", "priority"),
		leaf("METRIC", "metric-type"), leaf("EXCLUDE", "exclude"), leaf("INCLUDE ANY", "include-any"), leaf("INCLUDE ALL", "include-all"),
		leaf("EXCLUDE SRLGS", "exclude-srlgs"), leaf("ROUTERS", "reachable-routers"), cell("NOTES", notes("participating", "prefix-metric")), reasonColumn,
	},
}

// inAlgorithm returns the view with the table that --algorithm selects.
func (v *view) inAlgorithm(cmd *cobra.Command) *view {
	if v.flexible == nil || !cmd.Flags().Changed(byAlgorithm.flag) {
		return v
	}
	in := *v
	in.table = *v.flexible
	return &in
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

// steeringTarget names what a prefix is steered onto.
func steeringTarget(r *client.Row) string {
	if algorithm := r.Text("flex-algo-id"); algorithm != "" {
		return "algorithm " + algorithm + " to " + r.Text("flex-algo-endpoint")
	}
	return pathID(r)
}
