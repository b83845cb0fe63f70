package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func showCommand(c *connection) *cobra.Command {
	cmd := group("show", "Show neighbors, routes, SIDs, the database and more", summaryCommand(c), protectionCommand(c), repairsView.listCommand(c, "show", "repairs"))
	cmd.Long = `Show the router's state as a table, or with --json as rows whose members have
the names of the YANG leaves. A column with nothing in it is left out.`
	cmd.Example = "  segue show summary\n  segue show routes 192.0.2.4\n  segue show sids --status not-installed --json"
	for _, v := range views {
		cmd.AddCommand(v.listCommand(c, "show", v.name))
	}
	return cmd
}

// A summary is the router at a glance. Counts has, for each table, the number of rows in each state.
type summary struct {
	Daemon    json.RawMessage           `json:"daemon"`
	Instances []*client.Row             `json:"instances"`
	Counts    map[string]map[string]int `json:"counts"`
	// VRFs are the other network instances, as seen from the default one.
	VRFs []string `json:"vrfs,omitempty"`
}

var counted = []struct {
	name  string
	table client.Table
	leaf  string
}{
	{"interfaces", client.Interfaces, "interface-state"},
	{"neighbors", client.Neighbors, "adjacency-state"},
	{"routes", client.Routes, "status"},
	{"sids", client.SIDs, "status"},
	{"locators", client.Locators, "status"},
	{"paths", client.Paths, "path-state"},
	{"bindings", client.Bindings, "status"},
}

var instancesView = &view{columns: []column{
	protocolColumn, leaf("OSPF", "ospf-version"), leaf("ROUTER ID", "router-id"), leaf("NAME", "hostname"), leaf("LSAS", "lsas"), leaf("SPF RUNS", "spf-runs"),
	cell("LAST SPF", func(r *client.Row) string {
		return time.Duration(r.Uint("last-spf-duration")).Round(time.Microsecond).String()
	}),
	cell("NOTES", notes("border-router", "boundary-router", "stub-router", "restarting", "database-overflow")),
}}

func summaryCommand(c *connection) *cobra.Command {
	cmd := command("summary", "The daemon, its instances and its tables, at a glance", "  segue show summary")
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, _ []string) error {
		daemon, err := s.Daemon.GetStatus(ctx, &seguev1.GetStatusRequest{})
		if err != nil {
			return err
		}
		sum, err := readSummary(ctx, s)
		if err != nil {
			return err
		}
		if s.json {
			sum.Daemon, err = protojson.MarshalOptions{UseProtoNames: true}.Marshal(daemon)
			if err != nil {
				return err
			}
			return writeJSON(s.Printer, sum)
		}
		s.Linef("segued %s, up for %s, %s", daemon.GetVersion(), age(time.Since(daemon.GetStartTime().AsTime())), forwarding(daemon))
		s.Linef("")
		if len(sum.VRFs) > 0 {
			s.Linef("VRFs, which --vrf selects: %s", strings.Join(sum.VRFs, ", "))
			s.Linef("")
		}
		switch {
		case len(sum.Instances) > 0:
		case len(sum.VRFs) > 0 || s.VRF() != "":
			s.Linef("OSPF is not configured in this network instance.")
			return nil
		default:
			s.Linef("OSPF is not configured: `segue config init` writes a first configuration.")
			return nil
		}
		instancesView.writeTable(s.Printer, sum.Instances, nil)
		s.Linef("")
		var lines [][]string
		for _, t := range counted {
			if counts := sum.Counts[t.name]; len(counts) > 0 || t.name == "neighbors" {
				states := each(slices.Sorted(maps.Keys(counts)), func(state string) string { return fmt.Sprint(counts[state], " ", state) })
				lines = append(lines, []string{t.name, cmp.Or(strings.Join(states, ", "), "none")})
			}
		}
		s.Table(nil, lines)
		return nil
	})
}

func readSummary(ctx context.Context, s *session) (sum summary, err error) {
	sum.Instances, err = s.Read(ctx, client.Instances)
	if err != nil {
		return sum, err
	}
	sum.Instances, sum.Counts = append([]*client.Row{}, sum.Instances...), map[string]map[string]int{}
	for _, t := range counted {
		rows, err := s.Read(ctx, t.table.Only("state/"+t.leaf))
		if err != nil {
			return sum, err
		}
		sum.Counts[t.name] = map[string]int{}
		for _, r := range rows {
			sum.Counts[t.name][r.Text(t.leaf)]++
		}
	}
	if s.VRF() == "" {
		sum.VRFs, err = s.VRFs(ctx)
	}
	return sum, err
}

func forwarding(daemon *seguev1.GetStatusResponse) string {
	if daemon.GetFib() == "none" {
		return "programming nothing (--fib none)"
	}
	planes := []string{"IP"}
	for _, f := range daemon.GetKernelFeatures() {
		if f.GetProblem() == "" && !strings.Contains(f.GetName(), " ") {
			planes = append(planes, f.GetName())
		}
	}
	return "on a kernel that forwards " + strings.Join(planes, ", ")
}
