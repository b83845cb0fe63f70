package control

import (
	"context"
	"errors"
	"net/netip"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

const maxLabel = 1<<20 - 1

// compute runs one of a limited number of queries, and gives its error a code.
func (s *Service) compute(ctx context.Context, f func() error) error {
	select {
	case s.computing <- struct{}{}:
		defer func() { <-s.computing }()
	case <-ctx.Done():
		return toStatus(ctx.Err())
	}
	err := f()
	switch {
	case errors.Is(err, query.ErrInvalid):
		return status.Error(codes.InvalidArgument, text(err.Error()))
	case errors.Is(err, query.ErrNotFound):
		return status.Error(codes.NotFound, text(err.Error()))
	case errors.Is(err, query.ErrTooLarge):
		return status.Error(codes.ResourceExhausted, err.Error())
	}
	return toStatus(err)
}

// Trace follows a packet from router to router.
func (s *Service) Trace(ctx context.Context, r *seguev1.TraceRequest) (*seguev1.TraceResponse, error) {
	e, err := s.engineOf(r.GetVrf())
	if err != nil {
		return nil, err
	}
	var f fields
	t := query.Target{From: r.GetFrom()}
	if fail := r.GetFail(); fail != nil {
		t.Fail = query.Failure{Router: fail.GetRouter(), Neighbor: fail.GetNeighbor()}
		if t.Fail.Router == "" {
			f.fail("fail: give the router")
		}
	}
	t.Algorithm = uint8(r.GetAlgorithm())
	if a := r.GetAlgorithm(); a != uint32(t.Algorithm) || a != 0 && a < config.FirstFlexAlgorithm {
		f.fail("algorithm: %d is not a flexible one, which are 128 to 255", a)
	}
	switch target := r.GetTarget().(type) {
	case *seguev1.TraceRequest_Destination:
		t.Destination = f.prefix("destination", target.Destination)
	case *seguev1.TraceRequest_Label:
		t.Label = &target.Label
		if target.Label > maxLabel {
			f.fail("label: %d is more than the highest, %d", target.Label, maxLabel)
		}
	case *seguev1.TraceRequest_Index:
		t.Index = &target.Index
	default:
		t.Path = r.GetPath()
		if t.Path == "" {
			f.fail("give a destination, a label, an index or a path")
		}
	}
	if f.err != nil {
		return nil, invalid("%v", f.err)
	}
	reply := &seguev1.TraceResponse{}
	return reply, s.compute(ctx, func() error {
		hops, err := e.Trace(ctx, t)
		reply.Hops = convert(hops, hopMessage)
		return err
	})
}

func hopMessage(h query.Hop) *seguev1.TraceHop {
	return &seguev1.TraceHop{
		Router: h.Router.String(), Hostname: text(h.Hostname), Labels: h.Labels, Segments: convert(h.Segments, netip.Addr.String),
		Result: seguev1.TraceResult(h.Result), Reason: text(h.Reason),
		Branches: convert(h.Branches, func(b query.Branch) *seguev1.TraceBranch {
			return &seguev1.TraceBranch{Next: uint32(b.Next), Interface: b.Interface.String(), Operation: text(b.Operation), Backup: b.Backup}
		}),
	}
}

// ComputePath finds a path that meets some constraints.
func (s *Service) ComputePath(ctx context.Context, r *seguev1.ComputePathRequest) (reply *seguev1.ComputePathResponse, _ error) {
	var f fields
	request := query.Request{
		DataPlane: config.MPLS, From: r.GetFrom(), To: r.GetTo(), Via: r.GetVia(), Strict: r.GetStrict(), AvoidRouters: r.GetAvoidRouters(),
	}
	if r.GetDataPlane() != seguev1.DataPlane_DATA_PLANE_UNSPECIFIED {
		request.DataPlane, f.err = readDataPlane(r.GetDataPlane())
	}
	request.AvoidLinks, request.Constraints = convert(r.GetAvoidLinks(), f.avoidedLink), f.constraints(r.GetConstraints())
	if in := r.GetInstance(); in != nil {
		request.Instance = state.InstanceKey{Name: in.GetName(), Version: config.Version(in.GetVersion())}
		if in.GetVersion() != 2 && in.GetVersion() != 3 {
			f.fail("instance: the version must be 2 or 3")
		}
	}
	if f.err != nil {
		return nil, invalid("%v", f.err)
	}
	err := s.compute(ctx, func() error {
		a, err := s.engine.ComputePath(ctx, request)
		if err == nil {
			reply = answerMessage(a)
		}
		return err
	})
	return reply, err
}

func answerMessage(a *query.Answer) *seguev1.ComputePathResponse {
	m := &seguev1.ComputePathResponse{
		Instance: instanceMessage(a.Instance), Cost: a.Cost, Routers: convert(a.Routers, config.ID.String), Warnings: convert(a.Warnings, text),
		Segments: convert(a.Segments, func(s query.Segment) *seguev1.Segment {
			return &seguev1.Segment{
				Type: seguev1.SidType(s.Type), Router: s.Router.String(), Neighbor: optional(s.Neighbor), Label: s.Label, Address: optional(s.Address),
			}
		}),
	}
	if a.Path != nil {
		m.Path = pathMessage(a.Path)
	}
	return m
}
