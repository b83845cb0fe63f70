package control

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/engine"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// SetVRFs names the function that finds a VRF's engine, or returns nil. It must be called before [Service.Register].
func (s *Service) SetVRFs(engineOf func(vrf string) *engine.Engine) { s.engineOf = engineOf }

// vrfTopologyService answers each request from the engine of the VRF that it names.
type vrfTopologyService struct {
	topologyService
	engineOf func(vrf string) *engine.Engine
}

func (s vrfTopologyService) in(vrf string) (topologyService, error) {
	chosen := s.topologyService
	if vrf == "" {
		return chosen, nil
	}
	chosen.engine = nil
	if s.engineOf != nil {
		chosen.engine = s.engineOf(vrf)
	}
	if chosen.engine == nil {
		return chosen, status.Errorf(codes.NotFound, "there is no VRF %.64q", vrf)
	}
	return chosen, nil
}

func (s vrfTopologyService) WatchTopology(r *seguev1.WatchTopologyRequest, stream grpc.ServerStreamingServer[seguev1.WatchTopologyResponse]) error {
	chosen, err := s.in(r.GetVrf())
	if err != nil {
		return err
	}
	return chosen.WatchTopology(r, stream)
}

func (s vrfTopologyService) Trace(ctx context.Context, r *seguev1.TraceRequest) (*seguev1.TraceResponse, error) {
	chosen, err := s.in(r.GetVrf())
	if err != nil {
		return nil, err
	}
	return chosen.Trace(ctx, r)
}
