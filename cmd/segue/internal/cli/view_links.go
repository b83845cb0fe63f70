package cli

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
)

var linksView = &view{
	name: "links", description: `Every link of each attached area, with its attributes

A row is one direction. DELAY is the minimum, which flexible algorithms use, or
failing that the average. Where applications have different values, a slash parts
them and FOR says whose they are.`,
	examples: []string{"--router r1", "--area 0 --protocol v2"},
	table:    client.Links, router: "from", order: []string{"protocol", "area", "from", "to", "interface"},
	filters: []filter{byProtocol, byArea},
	columns: []column{
		router("FROM", "from"), router("TO", "to"), protocolColumn, leaf("AREA", "area"), leaf("INTERFACE", "interface"), leaf("COST", "metric"),
		attribute("TE METRIC", leafOf("te-metric")), attribute("DELAY", linkDelay), attribute("GROUPS", leafOf("admin-groups")),
		attribute("SRLGS", leafOf("srlgs")), attribute("BANDWIDTH", linkBandwidth), attribute("LOSS", linkLoss),
		cell("FOR", linkApplications), reasonColumn,
	},
}

// attribute is a column with one value if all of a link's applications agree, and otherwise each one's.
func attribute(title string, text func(*client.Row) string) column {
	return cell(title, func(r *client.Row) string {
		values := each(r.List("attributes"), text)
		if distinct := slices.Compact(slices.Clone(values)); len(distinct) <= 1 {
			return strings.Join(distinct, "")
		}
		return strings.Join(each(values, func(v string) string { return cmp.Or(v, "-") }), "/")
	})
}

func linkApplications(r *client.Row) string {
	if sets := r.List("attributes"); len(sets) > 1 {
		return strings.Join(each(sets, leafOf("applications")), "/")
	}
	return ""
}

func linkDelay(a *client.Row) string {
	for _, name := range []string{"min-delay", "delay"} {
		if a.Text(name) != "" {
			return (time.Duration(a.Uint(name)) * time.Microsecond).String()
		}
	}
	return ""
}

func linkBandwidth(a *client.Row) string {
	if a.Text("max-bandwidth") == "" {
		return ""
	}
	value, units := float64(a.Uint("max-bandwidth")), "kMGT"
	for value >= 999.95 && len(units) > 1 {
		value, units = value/1000, units[1:]
	}
	return strconv.FormatFloat(value, 'g', 4, 64) + units[:1] + "bit/s"
}

func linkLoss(a *client.Row) string {
	if a.Text("loss") == "" {
		return ""
	}
	return strconv.FormatFloat(float64(a.Uint("loss"))/10_000, 'f', -1, 64) + "%"
}
