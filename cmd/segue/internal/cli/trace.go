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

func traceCommand(c *connection) *cobra.Command {
	cmd := command("trace TARGET", `Follow a packet hop by hop, through the database

Nothing is sent: each router's operation is worked out from what it advertises.
Equal-cost branches have a line each. If any branch breaks, the exit status is 1.
With --fail, the routers beside the failure use their backups and no other has heard.

TARGET is one of:

  192.0.2.4, 2001:db8::/64   an address or prefix, an SRv6 SID or an IP PPR-ID
  16004                      a label, as the first router would receive it
  index:4                    an index in the SRGB
  scenic                     a path that this router advertises, or else a policy or a router
  path:NAME, policy:NAME     a path or a policy, whatever its name looks like`, `  segue trace 192.0.2.4
  segue trace 16004 --from r2
  segue trace r4 --fail r2-r3
  segue trace scenic`)
	var flags traceFlags
	flags.addTo(cmd)
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, args []string) error {
		request, err := flags.request(ctx, s, args[0])
		if err != nil {
			return err
		}
		reply, err := s.Topology.Trace(ctx, request)
		if err != nil {
			return err
		}
		return cmp.Or(s.reply(reply, func() { writeTrace(s.Printer, reply.GetHops()) }), breakIn(reply.GetHops()))
	})
}

// traceFlags are the flags that trace and topology share.
type traceFlags struct {
	from, fail string
	algorithm  uint8
}

func (f *traceFlags) addTo(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.from, "from", "", "start at this `ROUTER` (default: a path's head, or else this router)")
	cmd.Flags().StringVar(&f.fail, "fail", "", "trace as if this `LINK|ROUTER` had just failed: r2, r2-r3, or an interface of this router")
	cmd.Flags().Uint8Var(&f.algorithm, "algorithm", 0, "use the flexible algorithm with this `NUMBER`")
}

func (f *traceFlags) request(ctx context.Context, s *session, target string) (*seguev1.TraceRequest, error) {
	request, err := parseTarget(target)
	if err != nil {
		return nil, err
	}
	request.From, request.Vrf, request.Algorithm = f.from, s.VRF(), uint32(f.algorithm)
	if policy, found := strings.CutPrefix(target, "policy:"); found {
		err = targetPolicy(ctx, s, request, policy)
	} else if request.GetPath() == target {
		err = targetName(ctx, s, request)
	}
	if err == nil && s.given("fail") {
		request.Fail, err = readFailure(ctx, s, f.fail)
	}
	return request, err
}

func parseTarget(text string) (*seguev1.TraceRequest, error) {
	if p, err := parsePrefix(text); err == nil {
		return &seguev1.TraceRequest{Target: &seguev1.TraceRequest_Destination{Destination: p.Masked().String()}}, nil
	}
	if label, ok := parseNumber(text); ok {
		return &seguev1.TraceRequest{Target: &seguev1.TraceRequest_Label{Label: label}}, nil
	}
	if rest, found := strings.CutPrefix(text, "index:"); found {
		index, ok := parseNumber(rest)
		if !ok {
			return nil, misuse("the index %q is not a number", rest)
		}
		return &seguev1.TraceRequest{Target: &seguev1.TraceRequest_Index{Index: index}}, nil
	}
	return &seguev1.TraceRequest{Target: &seguev1.TraceRequest_Path{Path: strings.TrimPrefix(text, "path:")}}, nil
}

// targetName makes a request for a name that no path has into one for the policy or router of that name.
func targetName(ctx context.Context, s *session, request *seguev1.TraceRequest) error {
	name := request.GetPath()
	paths, err := s.Read(ctx, client.Paths.Only("state/name", "state/controller"))
	if isPath, _ := pathSelector(name); err != nil || slices.ContainsFunc(paths, isPath) {
		return err
	}
	policies, err := s.Read(ctx, client.Policies.Only("state/name", "state/controller"))
	if err != nil {
		return err
	}
	if slices.ContainsFunc(policies, called(name)) {
		return targetPolicy(ctx, s, request, name)
	}
	network, err := s.Network(ctx)
	if err != nil {
		return err
	}
	ids, err := network.Find(name)
	if err != nil {
		return err
	}
	address := cmp.Or(network.HostAddress(ids, false), network.HostAddress(ids, true))
	if !address.IsValid() {
		return fmt.Errorf("%q is not an address, a label, a path of this router or a router with a host address: see `segue show paths` and `segue show routers`", name)
	}
	request.Target = &seguev1.TraceRequest_Destination{Destination: address.String()}
	return nil
}

// targetPolicy makes a request into one for a policy's Binding SID.
func targetPolicy(ctx context.Context, s *session, request *seguev1.TraceRequest, name string) error {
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

func hopRouter(h *seguev1.TraceHop) string { return cmp.Or(h.GetHostname(), h.GetRouter()) }

func writeTrace(p *terminal.Printer, hops []*seguev1.TraceHop) {
	order, depth := orderHops(hops)
	var rows [][]string
	for _, i := range order {
		h := hops[i]
		carried := join(" ", joinNumbers(h.GetLabels(), "/"), strings.Join(h.GetSegments(), ","))
		row := func(cells ...string) {
			rows = append(rows, append([]string{strconv.Itoa(depth[i] + 1), hopRouter(h), carried}, cells...))
		}
		for n, b := range h.GetBranches() {
			var share, repair string
			if len(h.GetBranches()) > 1 {
				share = fmt.Sprintf("%d of %d", n+1, len(h.GetBranches()))
			}
			if b.GetBackup() {
				repair = "backup"
			}
			row(b.GetOperation(), hopRouter(hops[b.GetNext()]), b.GetInterface(), share, repair)
		}
		switch h.GetResult() {
		case seguev1.TraceResult_TRACE_RESULT_BROKEN:
			row("BROKEN: " + h.GetReason())
		case seguev1.TraceResult_TRACE_RESULT_LEFT_VIEW:
			row("out of view: " + h.GetReason())
		case seguev1.TraceResult_TRACE_RESULT_DELIVERED:
			row(join(": ", "delivered", h.GetReason()))
		}
	}
	p.Table([]string{"HOP", "ROUTER", "ARRIVES WITH", "OPERATION", "TO", "BY", "ECMP", "REPAIR"}, rows)
}

// orderHops puts each hop after all that lead to it, and gives its distance from the first.
func orderHops(hops []*seguev1.TraceHop) (order, depth []int) {
	depth, waiting := make([]int, len(hops)), make([]int, len(hops))
	for _, h := range hops {
		for _, b := range h.GetBranches() {
			waiting[b.GetNext()]++
		}
	}
	for start := range hops { // only a loop leaves any but the first to start from
		if waiting[start] < 0 {
			continue
		}
		waiting[start] = -1
		for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
			order = append(order, queue[0])
			for _, b := range hops[queue[0]].GetBranches() {
				if next := int(b.GetNext()); waiting[next] > 0 {
					depth[next] = max(depth[next], depth[queue[0]]+1)
					waiting[next]--
					if waiting[next] == 0 {
						waiting[next], queue = -1, append(queue, next)
					}
				}
			}
		}
	}
	return order, depth
}

func breakIn(hops []*seguev1.TraceHop) error {
	for _, h := range hops {
		if h.GetResult() == seguev1.TraceResult_TRACE_RESULT_BROKEN {
			return fmt.Errorf("the path breaks at %s: %s", hopRouter(h), h.GetReason())
		}
	}
	return nil
}
