package server

import (
	"context"
	"log/slog"
	"maps"
	"os"
	"slices"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/segue-routing/segue/fib"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/api/credential"
	"github.com/segue-routing/segue/internal/linux/zebra"
	"github.com/segue-routing/segue/internal/programs/version"
	"github.com/segue-routing/segue/server/internal/access"
)

// daemonService answers for the daemon as a whole.
type daemonService struct {
	seguev1.UnimplementedDaemonServiceServer
	server *Server

	mu       sync.Mutex
	debugged map[string]bool
}

func (d *daemonService) GetStatus(ctx context.Context, _ *seguev1.GetStatusRequest) (*seguev1.GetStatusResponse, error) {
	s, caller := d.server, access.CallerOf(ctx)
	reply := &seguev1.GetStatusResponse{
		Version: version.Version, StartTime: timestamppb.New(s.started), Pid: uint32(os.Getpid()),
		StateDir: s.opts.StateDir, Listen: s.Addr(), Insecure: s.opts.Insecure,
		Fib: "kernel", KernelFeatures: kernelFeatures(s.fib.Capabilities()), Problems: s.guard.Problems(),
		User: caller.Name, ReadOnly: caller.Role != credential.ReadWrite,
	}
	if s.opts.NoFIB {
		reply.Fib = "none"
	}
	for _, p := range s.forwardingProblems() {
		reply.Problems = append(reply.Problems, p.Cause+"; "+p.Remedy)
	}
	reply.Problems = append(reply.Problems, s.monitor.Problems()...)
	reply.Problems = append(reply.Problems, s.retries.problems()...)
	if err := s.store.Memory().Err(); err != nil {
		reply.Problems = append(reply.Problems, "labels and SIDs may change at the next restart: "+err.Error()+"; make room in the state directory")
	}
	for _, l := range s.early {
		if p := l.problem(); p != "" {
			reply.Problems = append(reply.Problems, p)
		}
	}
	if !s.opts.NoFIB && zebra.Conflicts(os.DirFS("/proc"), s.opts.routeProtocol()) {
		reply.Problems = append(reply.Problems, zebra.Cause+"; "+zebra.Remedy)
	}
	if p := s.fileProblem.Load(); p != nil {
		reply.Problems = append(reply.Problems, *p)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	reply.DebugInterfaces = slices.Sorted(maps.Keys(d.debugged))
	return reply, nil
}

func kernelFeatures(c fib.Capabilities) []*seguev1.KernelFeature {
	feature := func(name string, problem error) *seguev1.KernelFeature {
		if problem == nil {
			return &seguev1.KernelFeature{Name: name}
		}
		return &seguev1.KernelFeature{Name: name, Problem: problem.Error()}
	}
	return []*seguev1.KernelFeature{
		feature("MPLS", c.MPLS), feature("SRv6", c.SRv6),
		feature("SRv6 End with PSP", c.EndPSP), feature("SRv6 End with NEXT-CSID", c.EndNextCSID),
		feature("SRv6 End.X with PSP", c.EndXPSP), feature("SRv6 End.X with NEXT-CSID", c.EndXNextCSID),
		feature("SRv6 End.DT4", c.EndDT4), feature("SRv6 End.B6.Encaps", c.EndB6Encaps),
	}
}

func (d *daemonService) SetDebug(ctx context.Context, r *seguev1.SetDebugRequest) (*seguev1.SetDebugResponse, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	name := r.GetInterface()
	found, err := d.server.debug(ctx, name, r.GetEnabled())
	if err != nil {
		return nil, status.Error(codes.Unavailable, err.Error())
	}
	if !found && (r.GetEnabled() || !d.debugged[name]) {
		return nil, status.Errorf(codes.NotFound, "OSPF is not configured on an interface %.64q", name)
	}
	access.Note(ctx, slog.String("interface", name), slog.Bool("debug", r.GetEnabled()))
	delete(d.debugged, name)
	if r.GetEnabled() {
		d.debugged[name] = true
	}
	return &seguev1.SetDebugResponse{DebugInterfaces: slices.Sorted(maps.Keys(d.debugged))}, nil
}
