package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/engine/config"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/protocol/te"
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

// keepAlgorithm leaves only the routers, links and SIDs of a flexible algorithm, and gives the links its costs.
func (m *mapper) keepAlgorithm(ctx context.Context, s *session, algorithm uint32) error {
	rows, err := s.Read(ctx, client.Algorithms)
	if err != nil {
		return err
	}
	definitions := map[[2]string]*config.LinkConstraints{}
	for _, r := range rows {
		if r.Uint("algorithm") == uint64(algorithm) && r.Text("reason") == "" {
			definitions[[2]string{r.Text("protocol"), r.Text("area")}] = definitionOf(r)
		}
	}
	if len(definitions) == 0 {
		return fmt.Errorf("this router does not take part in algorithm %d: see `segue show algorithms`", algorithm)
	}
	m.Routers = slices.DeleteFunc(m.Routers, func(r *seguev1.Router) bool { return !slices.Contains(r.GetAlgorithms(), algorithm) })
	m.Sids = slices.DeleteFunc(m.Sids, func(s *seguev1.Sid) bool { return s.GetAlgorithm() != algorithm })
	m.Links = slices.DeleteFunc(m.Links, func(l *seguev1.Link) bool {
		d := definitions[[2]string{l.GetInstance().GetName(), l.GetArea()}]
		usable := d != nil && l.GetType() != seguev1.LinkType_LINK_TYPE_VIRTUAL
		if usable {
			l.Metric, usable = d.Cost(l.GetMetric(), flexAttributes(l))
		}
		return !usable
	})
	return nil
}

func definitionOf(r *client.Row) *config.LinkConstraints {
	numbers := func(name string) (all []uint32) {
		for text := range strings.FieldsFuncSeq(r.Text(name), func(c rune) bool { return c < '0' || c > '9' }) {
			number, _ := parseNumber(text)
			all = append(all, number)
		}
		return all
	}
	return &config.LinkConstraints{
		Metric:  map[string]config.MetricType{"min-delay": config.MetricMinDelay, "te": config.MetricTE}[r.Text("metric-type")],
		Exclude: te.GroupsOf(numbers("exclude")...), ExcludeSRLGs: numbers("exclude-srlgs"),
		IncludeAny: te.GroupsOf(numbers("include-any")...), IncludeAll: te.GroupsOf(numbers("include-all")...),
	}
}

func flexAttributes(l *seguev1.Link) *config.LinkAttributes {
	var found config.LinkAttributes
	for _, a := range l.GetAttributes() {
		if !slices.Contains(a.GetApplications(), seguev1.LinkApplication_LINK_APPLICATION_FLEX_ALGO) {
			continue
		}
		found = config.LinkAttributes{Metric: a.GetTeMetric(), MinDelay: a.GetMinDelay(), Groups: te.GroupsOf(a.GetAdminGroups()...), SRLGs: a.GetSrlgs()}
		if a.TeMetric != nil {
			found.Has |= config.HasTEMetric
		}
		if a.MinDelay != nil {
			found.Has |= config.HasMinMaxDelay
		}
	}
	return &found
}

// steeringTarget names what a prefix is steered onto.
func steeringTarget(r *client.Row) string {
	if algorithm := r.Text("flex-algo-id"); algorithm != "" {
		return "algorithm " + algorithm + " to " + r.Text("flex-algo-endpoint")
	}
	return pathID(r)
}
