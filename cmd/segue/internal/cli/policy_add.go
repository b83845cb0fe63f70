package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func policyAddCommand(c *connection) *cobra.Command {
	cmd := command("add NAME", `Make an SR Policy, or replace one

Its one candidate path is the cheapest that meets the constraints, and follows the
topology. With --segments it is explicit instead. A list has labels, SRv6 SIDs as
sid:ADDRESS, or routers, each adjacent to the one before unless it starts with ~.
@N after it gives its weight. With --path it is a preferred path.

A policy that is not possible in today's topology is kept, and shown as invalid.`, `  segue policy add quick --to r4 --color 10 --metric delay
  segue policy add around --to r4 --color 20 --avoid r2 --data-plane srv6
  segue policy add spare --to r4 --color 11 --disjoint-from quick --disjointness node
  segue policy add long --to r9 --color 10 --metric delay --signal
  segue policy add split --to r4 --color 30 --segments r2,~r4@3 --segments 16003,16004`)
	p, wanted, plane, f := new(seguev1.Policy), new(seguev1.ComputePathRequest), "mpls", cmd.Flags()
	to := f.String("to", "", "the `ROUTER` at its end, by hostname, ID or address")
	f.Uint32Var(&p.Color, "color", 0, "its color `N`, which tells it from other policies to that router")
	readConstraints := addConstraintFlags(cmd, wanted)
	lists := f.StringArray("segments", nil, "an explicit `LIST`, parted by commas; repeat it to share the load")
	path := f.String("path", "", "take the preferred `PATH` with this name or PPR-ID")
	dynamic, disjointness := new(seguev1.DynamicPath), "link"
	f.BoolVar(&dynamic.SignalPreferredPath, "signal", false, "advertise it as a preferred path while its list would exceed the MSD")
	other := f.String("disjoint-from", "", "keep off the active path of this `POLICY`")
	addChoice(cmd, &disjointness, "disjointness", "what the two may not share", "link", "node", "srlg")
	addChoice(cmd, &plane, "data-plane", "how packets carry the segments", "mpls", "srv6")
	f.Uint32Var(&p.Label, "label", 0, "the `LABEL` of its Binding SID, from the SRLB (default: any that is free)")
	f.StringVar(&p.Locator, "locator", "", "use SRv6, with the Binding SID in the locator with this `NAME` (default: the first)")
	f.Uint32Var(&p.Function, "function", 0, "the `FUNCTION` of its SRv6 Binding SID (default: any that is free)")
	how := addPutFlags(cmd)
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, args []string) (err error) {
		switch {
		case *to == "" || p.GetColor() == 0:
			return misuse("give the router at its end with --to, and a --color of 1 or more")
		case p.GetLocator() != "" && plane == "mpls" && s.given("data-plane"):
			return misuse("--locator is for SRv6")
		case s.given("disjointness") && *other == "":
			return misuse("--disjointness needs --disjoint-from")
		case plane == "srv6" && p.GetLocator() == "":
			p.Locator, err = firstLocator(ctx, s)
		}
		if err := cmp.Or(err, readConstraints()); err != nil {
			return err
		}
		network, err := s.Network(ctx)
		if err != nil {
			return err
		}
		if *other != "" {
			dynamic.Disjoint, err = disjointFrom(ctx, s, *other, disjointness)
		}
		candidate := new(seguev1.CandidatePath)
		if err == nil && *path != "" {
			candidate, err = preferredCandidate(ctx, s, *path)
		}
		if err != nil {
			return err
		}
		p.Name, p.CandidatePaths = args[0], []*seguev1.CandidatePath{candidate}
		if err := routePolicy(p, network, *to, constrained(dynamic, wanted), *lists); err != nil {
			return err
		}
		return how.put(ctx, s, &seguev1.UpdatePathsRequest{PutPolicies: []*seguev1.Policy{p}})
	})
}

// firstLocator relies on only the router's own locators having names.
func firstLocator(ctx context.Context, s *session) (string, error) {
	rows, err := s.Read(ctx, client.Locators)
	for _, r := range rows {
		if r.Text("name") != "" && !r.Is("anycast") && r.Uint("algorithm") == 0 {
			return r.Text("name"), nil
		}
	}
	return "", cmp.Or(err, misuse("this router has no locator for the Binding SID of an SRv6 policy"))
}

func disjointFrom(ctx context.Context, s *session, policy, kind string) (*seguev1.Disjointness, error) {
	other, err := findPolicy(ctx, s, policy)
	if err != nil {
		return nil, fmt.Errorf("--disjoint-from: %w", err)
	}
	number := seguev1.DisjointnessType_value["DISJOINTNESS_TYPE_"+strings.ToUpper(kind)]
	return &seguev1.Disjointness{Color: uint32(other.Uint("color")), Endpoint: other.Text("endpoint"), Type: seguev1.DisjointnessType(number)}, nil
}

func preferredCandidate(ctx context.Context, s *session, name string) (*seguev1.CandidatePath, error) {
	switch path, err := findPath(ctx, s, name); {
	case err != nil:
		return nil, fmt.Errorf("--path: %w", err)
	case path.Text("id-prefix") != "":
		return &seguev1.CandidatePath{PreferredPath: &seguev1.CandidatePath_IdPrefix{IdPrefix: path.Text("id-prefix")}}, nil
	default:
		return &seguev1.CandidatePath{PreferredPath: &seguev1.CandidatePath_IdIndex{IdIndex: uint32(path.Uint("id-index"))}}, nil
	}
}

// constrained gives a dynamic path the constraints of a request.
func constrained(d *seguev1.DynamicPath, wanted *seguev1.ComputePathRequest) *seguev1.DynamicPath {
	d.Via, d.Strict, d.AvoidRouters, d.Constraints = wanted.GetVia(), wanted.GetStrict(), wanted.GetAvoidRouters(), wanted.GetConstraints()
	for _, l := range wanted.GetAvoidLinks() {
		d.AvoidLinks = append(d.AvoidLinks, &seguev1.AvoidedLink{From: l.GetFrom(), To: l.GetTo(), Interface: l.GetInterface()})
	}
	return d
}

// routePolicy gives a policy its endpoint, and completes its candidate path.
func routePolicy(p *seguev1.Policy, network client.Network, to string, dynamic *seguev1.DynamicPath, lists []string) error {
	r := resolver{network, true}
	if p.GetLocator() == "" {
		r.chooseFamily(to)
	}
	endpoint, err := r.address(to)
	if err != nil {
		return fmt.Errorf("--to: %w", err)
	}
	path := p.GetCandidatePaths()[0]
	p.Endpoint = endpoint.String()
	switch preferred := path.GetPreferredPath() != nil; {
	case len(lists) == 0 && !preferred:
		path.Dynamic = dynamic
	case len(lists) > 0 && preferred:
		return misuse("give --segments or --path, not both")
	case !proto.Equal(dynamic, &seguev1.DynamicPath{Constraints: &seguev1.PathConstraints{Metric: seguev1.PathMetric_PATH_METRIC_IGP}}):
		return misuse("--segments and --path give the path, so they take neither constraints nor --signal")
	}
	for _, text := range lists {
		l, err := r.segmentList(text)
		if err != nil {
			return fmt.Errorf("--segments: %w", err)
		}
		path.SegmentLists = append(path.SegmentLists, l)
	}
	return nil
}

func (r *resolver) segmentList(text string) (*seguev1.SegmentList, error) {
	l := new(seguev1.SegmentList)
	text, weight, weighted := strings.Cut(text, "@")
	l.Weight, _ = parseNumber(weight)
	if weighted && l.GetWeight() == 0 {
		return nil, misuse("%q is not a weight of 1 or more", weight)
	}
	for w := range strings.SplitSeq(text, ",") {
		segment, err := r.segment(w)
		if err != nil {
			return nil, err
		}
		l.Segments = append(l.Segments, segment)
	}
	return l, nil
}

func (r *resolver) segment(word string) (*seguev1.PolicySegment, error) {
	if sid, ok := strings.CutPrefix(word, "sid:"); ok {
		return &seguev1.PolicySegment{Id: &seguev1.PolicySegment_Srv6Sid{Srv6Sid: sid}}, nil
	}
	if label, ok := parseNumber(word); ok {
		return &seguev1.PolicySegment{Id: &seguev1.PolicySegment_Label{Label: label}}, nil
	}
	name, loose := strings.CutPrefix(word, "~")
	address, err := r.address(name)
	if loose {
		return &seguev1.PolicySegment{Id: &seguev1.PolicySegment_Node{Node: address.String()}}, err
	}
	return &seguev1.PolicySegment{Id: &seguev1.PolicySegment_Adjacency{Adjacency: address.String()}}, err
}

func describePolicy(status *seguev1.PolicyStatus, dryRun bool) string {
	p := status.GetPolicy()
	sid := bindingSID(p.GetLabel(), p.GetFunction(), status.GetAddress())
	subject := fmt.Sprintf("Policy %s, color %d to %s, %s,", p.GetName(), p.GetColor(), p.GetEndpoint(), sid)
	switch {
	case dryRun:
		return subject + " would be accepted."
	case status.GetStatus() != seguev1.ForwardingStatus_FORWARDING_STATUS_INSTALLED:
		return subject + " is kept, but not installed: " + status.GetReason()
	}
	return subject + " is installed" + labelled(", but ", status.GetReason()) + "."
}
