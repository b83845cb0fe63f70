package server

import (
	"context"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"

	"github.com/segue-routing/segue/server/internal/access"
	"github.com/segue-routing/segue/server/internal/commit"
)

// serveTelemetry adds gNMI to g.
func (s *Server) serveTelemetry(g *grpc.Server) {
	gnmi.RegisterGNMIServer(g, setService{committer: s.committer})
}

type setService struct {
	gnmi.UnimplementedGNMIServer
	committer *commit.Committer
}

func (s setService) Set(ctx context.Context, r *gnmi.SetRequest) (*gnmi.SetResponse, error) {
	return s.committer.Set(ctx, r, access.CallerOf(ctx).Name)
}
