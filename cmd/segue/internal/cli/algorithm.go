package cli

import (
	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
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

// steeringTarget names what a prefix is steered onto.
func steeringTarget(r *client.Row) string {
	if algorithm := r.Text("flex-algo-id"); algorithm != "" {
		return "algorithm " + algorithm + " to " + r.Text("flex-algo-endpoint")
	}
	return pathID(r)
}
