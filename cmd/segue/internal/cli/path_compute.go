package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func pathComputeCommand(c *connection) *cobra.Command {
	cmd := command("compute ROUTER", `Find the cheapest path to a router that meets some constraints

The answer is given twice: as the shortest list of segments that keeps packets on
it, and as elements for "segue path add". Nothing is changed.`, `  segue path compute r4 --avoid r2
  segue path compute r4 --avoid-link r2:r3 --data-plane srv6
  segue path compute r4 --from r1 --via r5,r3 --strict`)
	request, plane, f := new(seguev1.ComputePathRequest), "mpls", cmd.Flags()
	f.StringVar(&request.From, "from", "", "start at this `ROUTER` (default: this one)")
	readConstraints := addConstraintFlags(cmd, request)
	addChoice(cmd, &plane, "data-plane", "how packets carry the path", dataPlanes...)
	protocol := f.String("protocol", "", "use the OSPF instance with this `NAME` (default: the first that suits)")
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, args []string) (err error) {
		request.To, request.DataPlane = args[0], dataPlane(plane)
		if err := readConstraints(); err != nil {
			return err
		}
		if *protocol != "" {
			request.Instance, err = findInstance(ctx, s, *protocol)
			if err != nil {
				return err
			}
		}
		reply, err := s.Topology.ComputePath(ctx, request)
		if err != nil {
			return err
		}
		names, err := s.Names(ctx)
		return cmp.Or(err, s.reply(reply, func() { writeComputed(s.Printer, reply, names) }))
	})
}

func findInstance(ctx context.Context, s *session, name string) (*seguev1.Instance, error) {
	rows, err := s.Read(ctx, client.Instances)
	for _, r := range rows {
		if r.Text("protocol") == name {
			return &seguev1.Instance{Name: name, Version: uint32(r.Uint("ospf-version"))}, nil
		}
	}
	return nil, cmp.Or(err, fmt.Errorf("no OSPF instance is called %q: see `segue show summary`", name))
}

func writeComputed(p *terminal.Printer, reply *seguev1.ComputePathResponse, names client.Names) {
	segments := each(reply.GetSegments(), func(s *seguev1.Segment) string {
		return fmt.Sprintf("%s (%s)", cmp.Or(s.GetAddress(), fmt.Sprint(s.GetLabel())), names.Of(s.GetRouter())+labelled(">", names.Of(s.GetNeighbor())))
	})
	lines := [][]string{
		{"Route", fmt.Sprintf("%s, at cost %d", strings.Join(each(reply.GetRouters(), names.Of), " > "), reply.GetCost())},
		{"Segments", strings.Join(segments, ", ")},
		{"Elements", strings.Join(each(reply.GetPath().GetElements(), elementText), ",")},
	}
	for _, w := range reply.GetWarnings() {
		lines = append(lines, []string{"Warning", w})
	}
	writeFields(p, lines)
}
