package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/drawing"
)

func topologyCommand(c *connection) *cobra.Command {
	cmd := command("topology", `Draw the network, with its SIDs and preferred paths

It shows the reachable routers of this router's own areas, the links that both ends
advertise with their costs, each router's Prefix-SIDs and locators, and the preferred
paths. With --trace it shows what "segue trace" finds in place of the paths. The SVG
needs no other file or program.`, `  segue topology --format svg > network.svg
  segue topology --trace r4 --fail r2-r3 --format svg > repair.svg
  segue topology --protocol v3 --area 1 | dot -Tpng > area1.png`)
	format := "dot"
	addChoice(cmd, &format, "format", "what to write", "dot", "svg")
	protocol := cmd.Flags().String("protocol", "", byProtocol.usage)
	area := cmd.Flags().String("area", "", byArea.usage)
	target := cmd.Flags().String("trace", "", "draw the way of a packet to this `TARGET`")
	var trace traceFlags
	trace.addTo(cmd)
	return c.call(cmd, func(ctx context.Context, s *session, _ []string) (err error) {
		if *target == "" && (s.given("from") || s.given("fail")) {
			return misuse("--from and --fail need --trace")
		}
		if *area != "" {
			*area, err = parseArea(*area)
			if err != nil {
				return err
			}
		}
		network, err := s.Network(ctx)
		if err != nil {
			return err
		}
		locators, err := s.Read(ctx, client.Locators)
		if err != nil {
			return err
		}
		m := mapper{Network: network, protocol: *protocol, area: *area, nodes: map[string]int{}}
		if trace.algorithm != 0 {
			if err := m.keepAlgorithm(ctx, s, uint32(trace.algorithm)); err != nil {
				return err
			}
			locators = slices.DeleteFunc(locators, func(l *client.Row) bool { return l.Uint("algorithm") != uint64(trace.algorithm) })
		}
		m.addRouters()
		m.addLinks()
		m.addSegments(locators)
		if *target != "" {
			err = m.readTrace(ctx, s, trace, *target)
		} else if trace.algorithm == 0 {
			err = m.readPaths(ctx, s)
		}
		switch n := len(m.graph.Nodes); {
		case err != nil:
			return err
		case n == 0:
			return errors.New("there is no router to draw: see `segue show routers`")
		case format == "dot":
			s.Document(m.graph.DOT())
		case n > drawing.MaxNodes:
			return fmt.Errorf("%d routers are too many for an SVG, whose limit is %d: give --area, or lay out the DOT with sfdp", n, drawing.MaxNodes)
		default:
			s.Document(m.graph.SVG())
		}
		return nil
	})
}
