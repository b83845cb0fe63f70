package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
)

var repairsView = &view{
	name: "repairs", description: `How fast reroute protects each route

INTERFACE and NEIGHBOR are the next hop that is protected. "segue show routes" has
the backup itself. The argument is an address or prefix, as for routes.`,
	examples: []string{"192.0.2.4", "--interface eth1 --kind ti-lfa"},
	table:    client.Repairs, router: "neighbor", order: []string{"prefix", "protocol"},
	argument: "ADDRESS|PREFIX", selects: covering,
	filters: []filter{byProtocol, byInterface, {"kind", "kind", "only this kind", []string{"unprotected", "ecmp", "lfa", "ti-lfa"}}},
	columns: []column{
		leaf("PREFIX", "prefix"), protocolColumn, leaf("INTERFACE", "interface"), router("NEIGHBOR", "neighbor"), leaf("KIND", "kind"),
		leaf("SEGMENTS", "segments"), cell("NOTES", notes("node-protecting", "srlg-protecting")), reasonColumn,
	},
}

var unprotectedView = &view{columns: []column{
	leaf("UNPROTECTED", "prefix"), protocolColumn, leaf("INTERFACE", "interface"), router("NEIGHBOR", "neighbor"), reasonColumn,
}}

// protection is the coverage of each link, and the routes that it leaves out.
type protection struct {
	Links       []*coverage   `json:"links"`
	Unprotected []*client.Row `json:"unprotected"`
}

// coverage counts the routes whose first next hop is one neighbour on one interface.
type coverage struct {
	Protocol  string `json:"protocol"`
	Interface string `json:"interface"`
	Neighbor  string `json:"neighbor"`
	Name      string `json:"router-name,omitempty"`
	Routes    int    `json:"routes"`
	Protected int    `json:"protected"`
	ECMP      int    `json:"ecmp"`
	LFA       int    `json:"lfa"`
	TILFA     int    `json:"ti-lfa"`
	Node      int    `json:"node-protecting"`
	SRLG      int    `json:"srlg-protecting"`
}

func protectionCommand(c *connection) *cobra.Command {
	cmd := command("protection", `Fast reroute's coverage of each link, and why a route is unprotected

A route counts for the link of its first next hop. NODE and SRLG count the repairs
that avoid the neighbor, or the link's risk groups, as well. "segue show repairs"
lists every route.`, "  segue show protection\n  segue show protection --interface eth1 --json")
	selection := (&view{filters: []filter{byProtocol, byInterface}}).addFilters(cmd)
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, _ []string) error {
		wanted, err := selection(nil)
		if err != nil {
			return err
		}
		all, names, err := repairsView.read(ctx, s)
		if err != nil {
			return err
		}
		switch p := protectionOf(repairsView.selected(all, wanted)); {
		case s.json:
			return writeJSON(s.Printer, p)
		case len(all) == 0:
			s.Linef("No route is protected: there is none through a neighbor, or fast reroute is off. `segue config set fast-reroute` turns it on.")
		case len(p.Links) == 0:
			s.Linef("None of the links match.")
		default:
			p.write(s.Printer, names)
		}
		return nil
	})
}

func protectionOf(repairs []*client.Row) protection {
	p, links := protection{[]*coverage{}, []*client.Row{}}, map[coverage]*coverage{}
	for _, r := range repairs {
		link := coverage{Protocol: r.Text("protocol"), Interface: r.Text("interface"), Neighbor: r.Text("neighbor"), Name: r.Text("router-name")}
		if links[link] == nil {
			links[link] = new(link)
			p.Links = append(p.Links, links[link])
		}
		links[link].add(r)
		if r.Text("kind") == "UNPROTECTED" {
			p.Unprotected = append(p.Unprotected, r)
		}
	}
	slices.SortFunc(p.Links, func(a, b *coverage) int {
		return cmp.Or(compareText(a.Interface, b.Interface), compareText(a.Protocol, b.Protocol), compareText(a.Neighbor, b.Neighbor))
	})
	return p
}

func (c *coverage) add(repair *client.Row) {
	c.Routes++
	switch repair.Text("kind") {
	case "ECMP":
		c.ECMP++
	case "LFA":
		c.LFA++
	case "TI_LFA":
		c.TILFA++
	}
	c.Protected = c.ECMP + c.LFA + c.TILFA
	if repair.Is("node-protecting") {
		c.Node++
	}
	if repair.Is("srlg-protecting") {
		c.SRLG++
	}
}

func (p protection) write(out *terminal.Printer, names client.Names) {
	count := func(n int) string {
		if n == 0 {
			return ""
		}
		return strconv.Itoa(n)
	}
	var rows [][]string
	for _, c := range p.Links {
		share := fmt.Sprintf("%d%%", 100*c.Protected/c.Routes) // rounded down, so that 100% means all
		rows = append(rows, append([]string{c.Interface, names.Of(c.Neighbor), c.Protocol, count(c.Routes), share},
			each([]int{c.ECMP, c.LFA, c.TILFA, c.Node, c.SRLG}, count)...))
	}
	out.Table([]string{"INTERFACE", "NEIGHBOR", "PROTOCOL", "ROUTES", "COVERAGE", "ECMP", "LFA", "TI-LFA", "NODE", "SRLG"}, rows)
	if len(p.Unprotected) > 0 {
		out.Linef("")
		unprotectedView.writeTable(out, p.Unprotected, names)
	}
}
