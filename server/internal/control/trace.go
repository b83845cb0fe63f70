package control

import (
	"context"
	"errors"
	"net/netip"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/server/internal/trace"
)

const maxLabel = 1<<20 - 1

// withView runs f on a snapshot, and gives its error a code.
func (s topologyService) withView(ctx context.Context, f func(*state.View) error) error {
	select {
	case s.computing <- struct{}{}:
		defer func() { <-s.computing }()
	case <-ctx.Done():
		return toStatus(ctx.Err())
	}
	view, err := s.engine.Snapshot(ctx, trace.Tables)
	if err == nil {
		err = f(view)
	}
	switch {
	case errors.Is(err, trace.ErrInvalid):
		return status.Error(codes.InvalidArgument, text(err.Error()))
	case errors.Is(err, trace.ErrNotFound):
		return status.Error(codes.NotFound, text(err.Error()))
	case errors.Is(err, trace.ErrTooLarge):
		return status.Error(codes.ResourceExhausted, err.Error())
	}
	return toStatus(err)
}

func (s topologyService) Trace(ctx context.Context, r *seguev1.TraceRequest) (*seguev1.TraceResponse, error) {
	var f fields
	t := trace.Target{From: r.GetFrom()}
	switch target := r.GetTarget().(type) {
	case *seguev1.TraceRequest_Destination:
		t.Destination = f.prefix("destination", target.Destination)
	case *seguev1.TraceRequest_Label:
		if t.Label = &target.Label; target.Label > maxLabel {
			f.fail("label: %d is more than the highest, %d", target.Label, maxLabel)
		}
	case *seguev1.TraceRequest_Index:
		t.Index = &target.Index
	default:
		if t.Path = r.GetPath(); t.Path == "" {
			f.fail("give a destination, a label, an index or a path")
		}
	}
	if f.err != nil {
		return nil, invalid("%v", f.err)
	}
	reply := &seguev1.TraceResponse{}
	return reply, s.withView(ctx, func(v *state.View) error {
		hops, err := trace.Follow(ctx, v, t)
		reply.Hops = convert(hops, hopMessage)
		return err
	})
}

func hopMessage(h trace.Hop) *seguev1.TraceHop {
	return &seguev1.TraceHop{
		Router: h.Router.String(), Hostname: text(h.Hostname), Labels: h.Labels, Segments: convert(h.Segments, netip.Addr.String),
		Result: seguev1.TraceResult(h.Result), Reason: text(h.Reason),
		Branches: convert(h.Branches, func(b trace.Branch) *seguev1.TraceBranch {
			return &seguev1.TraceBranch{Next: uint32(b.Next), Interface: b.Interface.String(), Operation: text(b.Operation)}
		}),
	}
}

func (s topologyService) ComputePath(ctx context.Context, r *seguev1.ComputePathRequest) (reply *seguev1.ComputePathResponse, _ error) {
	var f fields
	request := trace.Request{
		DataPlane: config.MPLS, From: r.GetFrom(), To: r.GetTo(), Via: r.GetVia(), Strict: r.GetStrict(), AvoidRouters: r.GetAvoidRouters(),
	}
	if r.GetDataPlane() != seguev1.DataPlane_DATA_PLANE_UNSPECIFIED {
		request.DataPlane, f.err = readDataPlane(r.GetDataPlane())
	}
	request.AvoidLinks = convert(r.GetAvoidLinks(), func(l *seguev1.LinkSelector) trace.LinkSelector {
		return trace.LinkSelector{From: l.GetFrom(), To: l.GetTo(), Interface: f.id("avoid_links: interface", l.GetInterface())}
	})
	if in := r.GetInstance(); in != nil {
		if request.Instance = (state.InstanceKey{Name: in.GetName(), Version: config.Version(in.GetVersion())}); in.GetVersion() != 2 && in.GetVersion() != 3 {
			f.fail("instance: the version must be 2 or 3")
		}
	}
	if f.err != nil {
		return nil, invalid("%v", f.err)
	}
	err := s.withView(ctx, func(v *state.View) error {
		a, err := trace.Compute(ctx, v, request)
		if err == nil {
			reply = answerMessage(a)
		}
		return err
	})
	return reply, err
}

func answerMessage(a *trace.Answer) *seguev1.ComputePathResponse {
	m := &seguev1.ComputePathResponse{
		Instance: instanceMessage(a.Instance), Cost: a.Cost, Routers: convert(a.Routers, config.ID.String), Warnings: convert(a.Warnings, text),
		Segments: convert(a.Segments, func(s trace.Segment) *seguev1.Segment {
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
