package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func pathCommand(c *connection) *cobra.Command {
	cmd := group("path", "Make preferred paths, and steer traffic onto them",
		pathAddCommand(c), deleteCommand(c, "path", client.Paths), pathsView.listCommand(c, "path", "list"), pathShowCommand(c),
		pathComputeCommand(c), pathSteerCommand(c), unsteerCommand(c, "path"))
	cmd.Example = "  segue path add scenic --mpls 500 --via r1,r3,~r4\n  segue path steer 198.51.100.0/24 scenic\n  segue path show scenic"
	return cmd
}

var dataPlanes = []string{"mpls", "ipv4", "ipv6", "srv6"}

func dataPlane(word string) seguev1.DataPlane {
	return seguev1.DataPlane(seguev1.DataPlane_value["DATA_PLANE_"+strings.ToUpper(word)])
}

func pathAddCommand(c *connection) *cobra.Command {
	cmd := command("add NAME", `Advertise a preferred path, or replace one

One of --mpls, --ipv4, --ipv6 and --srv6 gives the PPR-ID, the one identifier that
packets carry. --via lists the elements from head to tail. Each is adjacent to the
one before unless it starts with ~, and is one of:

`+elementHelp+`

A path that is not possible in today's topology is kept, and shown as down.`, `  segue path add scenic --mpls 500 --via r1,r3,~r4 --metric 10
  segue path add spare --mpls 500 --via r1,r2,r4 --metric 20
  segue path add native --ipv6 2001:db8:99::4 --via r1,r3,r4
  segue path add checked --srv6 auto --via r1,r3,service:firewall,~r4 --lease 1h`)
	f := cmd.Flags()
	f.String("mpls", "", "an `INDEX` in the SRGB, or auto")
	f.String("ipv4", "", "an IPv4 address or `PREFIX` that nothing else uses")
	f.String("ipv6", "", "an IPv6 address or `PREFIX` that nothing else uses")
	f.String("srv6", "", "an SRv6 `SID`, or auto")
	via := f.StringSlice("via", nil, "the `ELEMENTS`, parted by commas")
	prefix := f.String("prefix", "", "the `PREFIX` at the tail (default: the last router's host address)")
	metric := f.Uint32("metric", 0, "of the paths with one PPR-ID, the lowest `N` wins (default: the highest)")
	area := f.String("area", "", "advertise it in this `AREA` (default: that of its elements)")
	source := f.String("source-router", "", "the tail `ROUTER`, where several have the prefix")
	how := addPutFlags(cmd)
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, args []string) error {
		path := &seguev1.Path{Name: args[0], Area: *area}
		planes := slices.DeleteFunc(slices.Clone(dataPlanes), func(flag string) bool { return !s.given(flag) })
		if len(planes) != 1 {
			return misuse("give the PPR-ID with one of --mpls, --ipv4, --ipv6 and --srv6")
		}
		if err := setPathID(path, planes[0], f.Lookup(planes[0]).Value.String()); err != nil {
			return err
		}
		if s.given("metric") {
			path.Metric = metric
		}
		network, err := s.Network(ctx)
		if err != nil {
			return err
		}
		if err := route(path, network, *via, *prefix, *source); err != nil {
			return err
		}
		return how.put(ctx, s, &seguev1.UpdatePathsRequest{PutPaths: []*seguev1.Path{path}})
	})
}

func setPathID(path *seguev1.Path, plane, text string) error {
	path.DataPlane = dataPlane(plane)
	switch {
	case text == "auto" && (plane == "mpls" || plane == "srv6"):
	case plane == "mpls":
		index, ok := parseNumber(text)
		if !ok {
			return misuse("--mpls takes an index in the SRGB or auto, not %q", text)
		}
		path.Id = &seguev1.Path_IdIndex{IdIndex: index}
	default:
		p, err := parsePrefix(text)
		if err != nil {
			return fmt.Errorf("--%s: %w", plane, err)
		}
		path.Id = &seguev1.Path_IdPrefix{IdPrefix: p.String()}
	}
	return nil
}

// route gives a path its elements and its tail.
func route(path *seguev1.Path, network client.Network, via []string, prefix, source string) (err error) {
	if len(via) == 0 {
		return misuse("--via is missing: list the routers from head to tail, as in --via r1,r3,~r4")
	}
	r := resolver{network, path.GetDataPlane() != seguev1.DataPlane_DATA_PLANE_IPV4}
	if path.GetDataPlane() == seguev1.DataPlane_DATA_PLANE_MPLS {
		r.chooseFamily(append([]string{prefix}, via...)...)
	}
	path.Elements, err = r.elements(via)
	if err != nil {
		return err
	}
	if source != "" {
		path.SourceRouter, err = r.id(source)
		if err != nil {
			return fmt.Errorf("--source-router: %w", err)
		}
	}
	path.Prefix = prefix
	if prefix == "" {
		path.Prefix, err = r.tail(path.GetElements())
	}
	return err
}

func describePath(p *seguev1.PathStatus, dryRun bool) string {
	path := p.GetPath()
	id := cmp.Or(path.GetIdPrefix(), strconv.FormatUint(uint64(path.GetIdIndex()), 10))
	plane := word(strings.TrimPrefix(path.GetDataPlane().String(), "DATA_PLANE_"))
	subject := fmt.Sprintf("Path %s to %s, %s %s,", path.GetName(), path.GetPrefix(), plane, id)
	switch {
	case dryRun:
		return subject + " would be accepted."
	case p.GetState() == seguev1.PathState_PATH_STATE_DOWN:
		return subject + " is kept, but down: " + p.GetReason()
	case p.GetState() == seguev1.PathState_PATH_STATE_STANDBY:
		return subject + " is on standby."
	case p.GetStatus() == seguev1.ForwardingStatus_FORWARDING_STATUS_NOT_INSTALLED:
		return subject + " is up, but not installed here: " + p.GetReason()
	}
	return subject + " is up."
}

func findPaths(ctx context.Context, s *session, text string) ([]*client.Row, client.Names, error) {
	all, names, err := pathsView.read(ctx, s)
	wanted, _ := pathSelector(text)
	rows := pathsView.selected(all, wanted)
	if err == nil && len(rows) == 0 {
		err = fmt.Errorf("no path here has the name or PPR-ID %q: see `segue path list`", text)
	}
	return rows, names, err
}

// findPath returns an advertisement of the one PPR-ID that a name stands for.
func findPath(ctx context.Context, s *session, name string) (*client.Row, error) {
	paths, _, err := findPaths(ctx, s, name)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(paths, func(r *client.Row) bool { return pathID(r) != pathID(paths[0]) }) {
		return nil, fmt.Errorf("%q could mean several paths: give OWNER/NAME, from `segue path list --detail`", name)
	}
	return paths[0], nil
}

func pathShowCommand(c *connection) *cobra.Command {
	cmd := command("show PATH", `Show a path element by element, with the hop at fault

PATH is a name, OWNER/NAME or a PPR-ID.`, "  segue path show scenic\n  segue path show 500")
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, args []string) error {
		rows, names, err := findPaths(ctx, s, args[0])
		if err != nil {
			return err
		}
		if s.json {
			return writeRows(s.Printer, rows)
		}
		for i, r := range rows {
			if i > 0 {
				s.Linef("")
			}
			writePath(s.Printer, r, names)
		}
		return nil
	})
}

func writePath(p *terminal.Printer, r *client.Row, names client.Names) {
	writeFields(p, [][]string{
		{"Name", r.Text("name")}, {"Owner", r.Text("controller")}, {"PPR-ID", pathID(r)}, {"Prefix", r.Text("prefix")},
		{"Advertised", join(", ", "by "+names.Of(r.Text("owner")), labelled("in area ", r.Text("area")), labelled("metric ", r.Text("metric")), notes("inter-area")(r))},
		{"State", r.Text("path-state")}, {"Role here", r.Text("role")}, {"Status", r.Text("status")}, {"Reason", r.Text("reason")},
		{"Label", r.Text("local-label")}, {"Next hops", labelHops(r)},
	})
	p.Linef("")
	var hops [][]string
	for i, h := range r.List("hops") {
		hops = append(hops, []string{
			strconv.Itoa(i + 1), h.Text("type"), hopValue(h), notes("loose")(h), names.Of(h.Text("router")), names.Of(h.Text("neighbor")), h.Text("problem"),
		})
	}
	p.Table([]string{"#", "TYPE", "ELEMENT", "HOP", "ROUTER", "TO", "PROBLEM"}, hops)
}
