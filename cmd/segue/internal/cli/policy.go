package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
)

func policyCommand(c *connection) *cobra.Command {
	cmd := group("policy", "Make SR Policies, and steer traffic onto them",
		policyAddCommand(c), deleteCommand(c, "policy", client.Policies), policiesView.listCommand(c, "policy", "list"),
		policyShowCommand(c), policySteerCommand(c), unsteerCommand(c, "policy"))
	cmd.Example = "  segue policy add quick --to r4 --color 10 --metric delay\n  segue policy steer 198.51.100.0/24 quick\n  segue policy show quick"
	return cmd
}

var policiesView = &view{
	name: "policies", description: "The SR Policies of which this router is the head end",
	examples: []string{"--status not-installed"},
	table:    client.Policies, order: []string{"endpoint", "color"},
	argument: "NAME", selects: named("name"), filters: []filter{byOwner, byStatus},
	columns: []column{
		leaf("NAME", "name"), leaf("COLOR", "color"), leaf("ENDPOINT", "endpoint"), leaf("BSID", "bsid"),
		cell("ACTIVE", ofActivePath(candidateName)), cell("SEGMENTS", ofActivePath(validLists)), statusColumn, reasonColumn,
	},
}

func ofActivePath(text func(*client.Row) string) func(*client.Row) string {
	return func(policy *client.Row) string {
		for _, c := range policy.List("candidate-paths") {
			if c.Is("active") {
				return text(c)
			}
		}
		return ""
	}
}

func candidateName(c *client.Row) string {
	return join(", ", c.Text("preference")+" "+word(c.Text("type")), labelled("PPR-ID ", c.Text("ppr-id")))
}

func validLists(c *client.Row) string {
	lists := slices.DeleteFunc(slices.Clone(c.List("segment-lists")), func(l *client.Row) bool { return !l.Is("valid") })
	if len(lists) == 1 {
		return listSIDs(lists[0])
	}
	return strings.Join(each(lists, func(l *client.Row) string { return listSIDs(l) + " weight " + l.Text("weight") }), "; ")
}

func listSIDs(l *client.Row) string { return strings.Join(each(l.List("sids"), leafOf("value")), ",") }

func findPolicy(ctx context.Context, s *session, name string) (*client.Row, error) {
	rows, err := s.Read(ctx, client.Policies)
	rows = slices.DeleteFunc(rows, func(r *client.Row) bool { return !called(name)(r) })
	switch len(rows) {
	case 0:
		return nil, cmp.Or(err, fmt.Errorf("no policy is called %q: see `segue policy list`", name))
	case 1:
		return rows[0], nil
	}
	return nil, fmt.Errorf("%q could mean several policies: give OWNER/NAME, or /NAME for a configured one", name)
}

func policyShowCommand(c *connection) *cobra.Command {
	cmd := command("show POLICY", `Show a policy's candidate paths, and why any is not valid

POLICY is a name or OWNER/NAME.`, "  segue policy show quick")
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, args []string) error {
		r, err := findPolicy(ctx, s, args[0])
		if err != nil {
			return err
		}
		if s.json {
			return writeRows(s.Printer, []*client.Row{r})
		}
		writePolicy(s.Printer, r)
		return nil
	})
}

func writePolicy(p *terminal.Printer, r *client.Row) {
	writeFields(p, [][]string{
		{"Name", r.Text("name")}, {"Owner", r.Text("controller")}, {"Color", r.Text("color")}, {"Endpoint", r.Text("endpoint")},
		{"Binding SID", r.Text("bsid")}, {"Status", join(": ", word(r.Text("status")), r.Text("reason"))}, {"Next hops", labelHops(r)},
		{"Packets to the SID", r.Text("in-pkts")},
	})
	var lines [][]string
	for _, c := range slices.Backward(r.List("candidate-paths")) {
		state := "invalid"
		if c.Is("active") {
			state = "active"
		} else if c.Is("valid") {
			state = "valid"
		}
		if len(c.List("segment-lists")) == 0 {
			lines = append(lines, []string{candidateName(c), state, "", "", "", "", c.Text("reason")})
		}
		for _, l := range c.List("segment-lists") {
			lines = append(lines, []string{candidateName(c), state, c.Text("cost"), l.Text("id"), l.Text("weight"), listSIDs(l), l.Text("reason")})
		}
	}
	if lines != nil {
		p.Linef("")
		p.Table([]string{"CANDIDATE", "STATE", "COST", "LIST", "WEIGHT", "SEGMENTS", "REASON"}, lines)
	}
}
