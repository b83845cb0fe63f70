package server

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/wake"
	"github.com/segue-routing/segue/server/internal/commit"
	"github.com/segue-routing/segue/server/internal/control"
	"github.com/segue-routing/segue/server/internal/linux/bfd"
	"github.com/segue-routing/segue/server/internal/linux/netio"
	"github.com/segue-routing/segue/server/internal/linux/netmon"
	"github.com/segue-routing/segue/server/internal/linux/stamp"
	"github.com/segue-routing/segue/server/internal/linux/tunnel"
	"github.com/segue-routing/segue/server/internal/vrf"
)

// startRouter joins an engine to the host, and returns once it knows the host's links.
func (s *Server) startRouter(ctx context.Context) (err error) {
	if s.opts.NoFIB {
		s.fib = fib.None()
	} else {
		s.fib, err = fib.OpenWith(s.log, fib.Options{Protocol: s.opts.routeProtocol(), Memory: s.store.Memory()})
	}
	if err != nil {
		return err
	}
	s.onStop(func() { s.fib.Close() })
	if err := netio.Permitted(); err != nil {
		if !s.opts.NoFIB {
			return err
		}
		// The APIs are still of use to someone who is trying a client or a configuration.
		s.log.Warn("no adjacency can form", "error", err)
	}
	network, err := netio.New(func(p host.Packet) { s.engine.Deliver(p) })
	if err != nil {
		return err
	}
	s.monitor, err = netmon.Open(s.log, s.opts.routeProtocol())
	if err != nil {
		return err
	}
	routes := s.monitor.Table("", func(routes []host.Route) { s.engine.SetRoutes(routes) })
	s.bfd = bfd.New(s.log, func(p host.Peer, state host.PeerState) { s.engine.ReportPeer(p, state) })
	s.engine = engine.New(engine.Options{
		Network: network, FIB: s.fib, Capabilities: s.fib.Capabilities(), Liveness: s.bfd, DelayMeter: new(stamp.Meter),
		Memory: s.store.Memory(), BootCount: s.store.Boots(), Logger: s.log, SelectRoutes: routes.Select,
	})
	s.run(network.Run)
	s.run(s.bfd.Run)
	s.loops, err = tunnel.Open(s.log)
	if err != nil {
		return err
	}
	s.onStop(s.loops.Close)
	s.run(func(ctx context.Context) error { return s.fib.Run(ctx, s.report) })

	s.vrfs = vrf.New(vrf.Options{FIB: s.fib, Network: network, Monitor: s.monitor, Memory: s.store.Memory(), BootCount: s.store.Boots(), Log: s.log})
	linksKnown := wake.New()
	setLinks := func(links []host.Link) {
		s.setLinks(links)
		linksKnown.Send()
	}
	s.run(func(ctx context.Context) error { return s.monitor.Run(ctx, setLinks) })
	s.run(infallible(s.engine.Run))
	s.run(infallible(s.vrfs.Run))
	select {
	case <-linksKnown:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// report passes on the main table's answers.
func (s *Server) report(results []fib.Result) {
	s.engine.Report(results)
	s.loops.Observe(results)
}

// configure gives the engine what is stored, or the configuration file if that has changed.
func (s *Server) configure(ctx context.Context) error {
	service, objects, err := control.New(s.engine, s.vrfs.Engine, s.store, s.log)
	if err != nil {
		return err
	}
	restore := &restoring{Engine: s.engine}
	restore.objects.Store(&objects)
	defer restore.objects.Store(nil)
	configureVRFs := func(vrfs map[string]*config.Config) {
		s.vrfs.Configure(vrfs)
		s.loops.Reconfigured()
	}
	s.control, s.committer = service, commit.New(s.store, restore, configureVRFs, s.log)
	s.onStop(s.committer.Close)
	if err := s.committer.Start(ctx, s.opts.ConfigFile); err != nil {
		return err
	}
	s.run(infallible(s.control.Run))
	return nil
}

// restoring adds the controllers' objects to the first configuration, so that
// the engine never runs without them, nor gives their IDs to anything else.
type restoring struct {
	*engine.Engine
	objects atomic.Pointer[engine.Objects]
}

func (r *restoring) Prepare(ctx context.Context, c engine.Change) (*engine.Transaction, error) {
	objects := r.objects.Load()
	if objects == nil {
		return r.Engine.Prepare(ctx, c)
	}
	t, conflict := r.Engine.Prepare(ctx, engine.Change{Config: c.Config, Put: *objects})
	if conflict == nil {
		return t, nil
	}
	t, err := r.Engine.Prepare(ctx, c)
	if err != nil {
		return nil, err
	}
	t.Abort()
	if refusal, ok := errors.AsType[*config.Error](conflict); ok {
		refusal.Cause += "; to delete what the controller made, start without --config"
	}
	return nil, conflict
}
