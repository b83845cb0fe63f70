// Package server is the whole of segued: an engine joined to the host's kernel
// and to a store, behind gNMI and the controller API.
//
//	gNMI Set, controller RPC -> validate -> store -> engine -> FIB -> kernel
//
// It stops in the same order, from left to right, so that nothing is asked of a
// part that has gone: the engine's last withdrawals still reach the kernel.
package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/programs/version"
	"github.com/segue-routing/segue/server/internal/access"
	"github.com/segue-routing/segue/server/internal/commit"
	"github.com/segue-routing/segue/server/internal/control"
	"github.com/segue-routing/segue/server/internal/linux/bfd"
	"github.com/segue-routing/segue/server/internal/linux/netmon"
	"github.com/segue-routing/segue/server/internal/linux/tunnel"
	"github.com/segue-routing/segue/server/internal/store"
	"github.com/segue-routing/segue/server/internal/vrf"
)

// Server is a running router.
type Server struct {
	opts    Options
	log     *slog.Logger
	retries *retries
	started time.Time

	tasks *errgroup.Group
	// undo has the steps of stopping, the last of which is done first.
	undo []func()

	guard     *access.Guard
	store     *store.Store
	fib       *fib.FIB
	monitor   *netmon.Monitor
	bfd       *bfd.Service
	engine    *engine.Engine
	vrfs      *vrf.Set
	loops     *tunnel.Loops
	committer *commit.Committer
	control   *control.Service
	// management is nil unless the listeners are in a VRF.
	management *managementVRF
	// tcp and metrics are nil unless asked for.
	tcp, metrics net.Listener
	early        []earlyListener

	// fileProblem is why the last reload did not apply the configuration file.
	fileProblem atomic.Pointer[string]
}

// Start starts a router, and returns once it is serving. It runs until ctx ends
// or one of its parts fails.
func Start(ctx context.Context, opts Options) (*Server, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	s := &Server{opts: opts, started: time.Now()}
	s.log, s.retries = watchRetries(cmp.Or(opts.Logger, slog.New(slog.DiscardHandler)))
	s.tasks, ctx = errgroup.WithContext(ctx)
	// What is likeliest to be wrong comes first, before the kernel is touched.
	for _, step := range []func(context.Context) error{s.openGuard, s.openStore, s.listen, s.startRouter, s.configure, s.serve} {
		if err := step(ctx); err != nil {
			s.stop()
			if failure := s.tasks.Wait(); failure != nil {
				err = failure
			}
			return nil, err
		}
	}
	s.log.Info("serving", "version", version.Version, "socket", opts.socket(), "listen", addressOf(s.tcp), "metrics", addressOf(s.metrics))
	s.tasks.Go(func() error {
		<-ctx.Done()
		s.log.Info("stopping")
		s.stop()
		return nil
	})
	return s, nil
}

// Wait returns once the router has stopped, with the failure that stopped it, if any.
func (s *Server) Wait() error { return s.tasks.Wait() }

// Leave says that the router will not be back soon. When it stops, it then
// withdraws its LSAs and routes even where graceful restart is configured.
func (s *Server) Leave() {
	for _, e := range s.engines() {
		e.Leave()
	}
}

// Addr returns the TCP address that gRPC is served on, or "".
func (s *Server) Addr() string { return addressOf(s.tcp) }

// Ping returns nil once the engine of each network instance has answered.
func (s *Server) Ping(ctx context.Context) error {
	for _, e := range s.vrfs.Engines() {
		_, _ = e.Snapshot(ctx, 0) // it fails only if the VRF has gone, or if ctx has ended
	}
	_, err := s.engine.Snapshot(ctx, 0)
	return err
}

// Reload reads the credentials and the configuration file again. One that is wrong changes nothing.
func (s *Server) Reload(ctx context.Context) error {
	var err error
	if s.opts.ConfigFile != "" {
		err = s.committer.Reload(ctx, s.opts.ConfigFile)
	}
	s.fileProblem.Store(nil)
	if err != nil {
		s.fileProblem.Store(new("the configuration file was not applied: " + err.Error() + "; mend it and reload"))
	}
	return errors.Join(err, s.guard.Reload())
}

func (s *Server) onStop(f func()) { s.undo = append(s.undo, f) }

func (s *Server) stop() {
	for _, step := range slices.Backward(s.undo) {
		step()
	}
}

// run starts a task that ends only after those started later have ended.
func (s *Server) run(task func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Add(1)
	s.tasks.Go(func() error {
		defer running.Done()
		return task(ctx)
	})
	s.onStop(func() {
		cancel()
		running.Wait()
	})
}

// infallible makes a task of a loop that cannot fail.
func infallible(loop func(context.Context)) func(context.Context) error {
	return func(ctx context.Context) error {
		loop(ctx)
		return nil
	}
}

func (s *Server) openGuard(context.Context) (err error) {
	s.guard, err = access.New(access.Options{Files: s.opts.files(), Insecure: s.opts.Insecure, Reads: reads, Log: s.log})
	if err == nil {
		s.run(infallible(s.guard.Run))
	}
	return err
}

func (s *Server) openStore(context.Context) (err error) {
	s.store, err = store.Open(s.opts.StateDir, s.log)
	if err != nil {
		return err
	}
	s.run(func(ctx context.Context) error {
		<-ctx.Done()
		return s.store.Close()
	})
	return nil
}
