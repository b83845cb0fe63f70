package server

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/net/netutil"
	"google.golang.org/grpc"
	_ "google.golang.org/grpc/encoding/gzip" // for clients that ask for it
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/reflection/grpc_reflection_v1alpha"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/server/internal/access"
	"github.com/segue-routing/segue/server/internal/control"
	"github.com/segue-routing/segue/server/internal/telemetry"
)

// stopGrace is how long calls in progress have to end when the server stops.
const stopGrace = 2 * time.Second

// reads are the methods that the read-only role may call. ValidateConfig is not
// among them, because its answer tells whether a guess at a key is right.
var reads = map[string]bool{
	gnmi.GNMI_Capabilities_FullMethodName: true,
	gnmi.GNMI_Get_FullMethodName:          true,
	gnmi.GNMI_Subscribe_FullMethodName:    true,

	seguev1.ConfigService_GetCommit_FullMethodName:       true,
	seguev1.ConfigService_ListCommits_FullMethodName:     true,
	seguev1.DaemonService_GetStatus_FullMethodName:       true,
	seguev1.LabelService_ListLabels_FullMethodName:       true,
	seguev1.OwnerService_ListOwners_FullMethodName:       true,
	seguev1.PathService_ListBindings_FullMethodName:      true,
	seguev1.PathService_ListPaths_FullMethodName:         true,
	seguev1.PathService_WatchPaths_FullMethodName:        true,
	seguev1.PolicyService_ListPolicies_FullMethodName:    true,
	seguev1.TopologyService_ComputePath_FullMethodName:   true,
	seguev1.TopologyService_Trace_FullMethodName:         true,
	seguev1.TopologyService_WatchTopology_FullMethodName: true,

	grpc_health_v1.Health_Check_FullMethodName: true,
	grpc_health_v1.Health_List_FullMethodName:  true,
	grpc_health_v1.Health_Watch_FullMethodName: true,

	grpc_reflection_v1.ServerReflection_ServerReflectionInfo_FullMethodName:      true,
	grpc_reflection_v1alpha.ServerReflection_ServerReflectionInfo_FullMethodName: true,
}

// listen takes the TCP ports early, so that one in use stops the daemon before it routes.
func (s *Server) listen(ctx context.Context) (err error) {
	if s.opts.ListenVRF != "" {
		s.management = newManagementVRF(s.opts.ListenVRF)
	}
	s.tcp, err = s.listenTCP(ctx, "--listen", s.opts.Listen, maxConnections)
	if err != nil {
		return err
	}
	if s.opts.Insecure {
		s.log.Warn("--insecure: anyone who can reach the address can read and change everything", "listen", addressOf(s.tcp))
	}
	s.metrics, err = s.listenTCP(ctx, "--metrics", s.opts.Metrics, maxMetricsConnections)
	return err
}

func (s *Server) listenTCP(ctx context.Context, flag, address string, limit int) (net.Listener, error) {
	if address == "" {
		return nil, nil
	}
	l, absent, err := listenEarly(ctx, address, s.management)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	s.onStop(func() { l.Close() })
	if bound, ok := l.Addr().(*net.TCPAddr); ok && absent {
		s.log.Warn("the host does not have this address yet; it will be served once it does", "flag", flag, "address", address)
		s.early = append(s.early, earlyListener{flag, bound.IP})
	}
	return netutil.LimitListener(telemetry.Markable(l), limit), nil
}

func addressOf(l net.Listener) string {
	if l == nil {
		return ""
	}
	return l.Addr().String()
}

// listenLocal may remove a socket that it finds: the store's lock shows that its daemon has gone.
func (s *Server) listenLocal() (net.Listener, error) {
	path := s.opts.socket()
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	l, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	s.onStop(func() { l.Close() })
	return l, os.Chmod(path, 0o600)
}

// guardedServer is a gRPC server whose unary calls pass the guard and the limits before their requests are read.
type guardedServer struct {
	*grpc.Server
	guard  *access.Guard
	limits *limits
}

func (g guardedServer) RegisterService(service *grpc.ServiceDesc, implementation any) {
	guarded := *service
	guarded.Methods = slices.Clone(service.Methods)
	for i, m := range service.Methods {
		method := "/" + service.ServiceName + "/" + m.MethodName
		guarded.Methods[i].Handler = func(server any, ctx context.Context, recv func(any) error, next grpc.UnaryServerInterceptor) (reply any, err error) {
			err = g.guard.Call(ctx, method, func(ctx context.Context) error {
				return g.limits.call(ctx, method, func(reserve func(int64) error) (err error) {
					reply, err = m.Handler(server, ctx, func(request any) error { return receive(method, recv, request, reserve) }, next)
					return err
				})
			})
			return reply, err
		}
	}
	g.Server.RegisterService(&guarded, implementation)
}

func (s *Server) serve(context.Context) error {
	limits := newLimits(s.log)
	g := guardedServer{grpc.NewServer(slices.Concat(s.guard.ServerOptions(), limits.serverOptions())...), s.guard, limits}
	s.serveTelemetry(g)
	s.control.Register(g)
	control.RegisterConfig(g, s.committer)
	seguev1.RegisterDaemonServiceServer(g, &daemonService{server: s, debugged: map[string]bool{}})
	healthy := health.NewServer()
	for name := range g.GetServiceInfo() {
		healthy.SetServingStatus(name, grpc_health_v1.HealthCheckResponse_SERVING)
	}
	grpc_health_v1.RegisterHealthServer(g, healthy)
	reflection.Register(g)

	local, err := s.listenLocal()
	if err != nil {
		return err
	}
	for _, l := range []net.Listener{local, s.tcp} {
		if l != nil {
			s.tasks.Go(func() error {
				if err := g.Serve(handshakeListener{l, limits.stopping}); !errors.Is(err, grpc.ErrServerStopped) {
					return err
				}
				return nil
			})
		}
	}
	s.onStop(func() {
		healthy.Shutdown()
		limits.endStreams()
		defer time.AfterFunc(stopGrace, g.Stop).Stop()
		g.GracefulStop()
	})
	return nil
}
