package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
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

// steeredOnto names the policy, or other target, that a steered prefix takes.
func steeredOnto(r *client.Row) string {
	if r.Text("policy-color") == "" {
		return steeringTarget(r)
	}
	return "color " + r.Text("policy-color") + " to " + r.Text("policy-endpoint")
}

func policyIsCalled(r *client.Row, name string) bool {
	return r.Text("name") == name || r.Text("controller")+"/"+r.Text("name") == name
}

// aimAtPolicy makes a request into one for a policy's Binding SID.
func aimAtPolicy(ctx context.Context, s *session, request *seguev1.TraceRequest, name string) error {
	policy, err := findPolicy(ctx, s, name)
	switch {
	case err != nil:
		return err
	case request.GetFrom() != "":
		return misuse("a policy starts at this router, so it takes no --from")
	case !policy.Is("active"):
		return fmt.Errorf("policy %s is %s", name, join(": ", word(policy.Text("status")), policy.Text("reason")))
	}
	sid, err := parseTarget(policy.Text("bsid"))
	request.Target = sid.GetTarget()
	return err
}

func findPolicy(ctx context.Context, s *session, name string) (*client.Row, error) {
	rows, err := s.Read(ctx, client.Policies)
	rows = slices.DeleteFunc(rows, func(r *client.Row) bool {
		return !policyIsCalled(r, name)
	})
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
	p.Table(nil, slices.DeleteFunc([][]string{
		{"Name", r.Text("name")}, {"Owner", r.Text("controller")}, {"Color", r.Text("color")}, {"Endpoint", r.Text("endpoint")},
		{"Binding SID", r.Text("bsid")}, {"Status", join(": ", word(r.Text("status")), r.Text("reason"))}, {"Next hops", labelHops(r)},
		{"Packets to the SID", r.Text("in-pkts")},
	}, func(line []string) bool { return line[1] == "" }))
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

func policySteerCommand(c *connection) *cobra.Command {
	cmd := command("steer PREFIX POLICY", `Send a prefix's traffic from this router onto a policy

POLICY is a name or OWNER/NAME. Steering is part of the configuration, so it is a
commit. It keeps the policy's color and endpoint, and outlasts the policy.`, `  segue policy steer 198.51.100.0/24 quick
  segue policy steer 192.0.2.4 quick --fallback drop`)
	fallback := "shortest-path"
	addChoice(cmd, &fallback, "fallback", "what to do while the policy is invalid", "shortest-path", "drop")
	return c.call(cmd, func(ctx context.Context, s *session, args []string) error {
		prefix, err := parsePrefix(args[0])
		if err != nil {
			return err
		}
		policy, err := findPolicy(ctx, s, args[1])
		if err != nil {
			return err
		}
		leaves := map[string]string{"policy-color": policy.Text("color"), "policy-endpoint": policy.Text("endpoint")}
		if fallback == "drop" {
			leaves["fallback"] = "DROP"
		}
		text, _ := json.Marshal(map[string]map[string]string{"config": leaves}) // strings cannot fail
		_, err = s.GNMI.Set(ctx, &gnmi.SetRequest{Replace: jsonUpdate(steeringPath(prefix), text)})
		if err == nil {
			s.Linef("%v is steered onto color %s to %s.", prefix, policy.Text("color"), policy.Text("endpoint"))
		}
		return err
	})
}
