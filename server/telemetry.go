package server

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/segue-routing/segue/server/internal/access"
	"github.com/segue-routing/segue/server/internal/linux/netmon"
	"github.com/segue-routing/segue/server/internal/metrics"
	"github.com/segue-routing/segue/server/internal/telemetry"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// metricsTimeout bounds each request for metrics, and the wait for the next.
const metricsTimeout = 20 * time.Second

// serveTelemetry adds gNMI to g, and serves metrics if they have a port.
func (s *Server) serveTelemetry(g guardedServer) {
	sources := tables.Sources{
		Engine: tables.EngineOf(s.engine), Config: s.committer.Current,
		Links: netmon.Interfaces, LinksChanged: s.monitor.Changed, FIB: s.fib, BFD: s.bfd, VRFs: s.vrfs.Sources,
	}
	service := telemetry.New(sources, func(ctx context.Context, r *gnmi.SetRequest) (*gnmi.SetResponse, error) {
		return s.committer.Set(ctx, r, access.CallerOf(ctx).Name)
	})
	gnmi.RegisterGNMIServer(g, service)
	if s.metrics == nil {
		return
	}
	web := &http.Server{
		Handler:     metrics.Handler(sources, service.Subscriptions),
		ReadTimeout: metricsTimeout, WriteTimeout: metricsTimeout, MaxHeaderBytes: maxHeaderBytes,
	}
	s.run(func(ctx context.Context) error {
		defer context.AfterFunc(ctx, func() { web.Close() })()
		if err := web.Serve(s.metrics); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
}
