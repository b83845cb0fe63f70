// Package vrf runs the network instances other than the default.
//
// Each has a router of its own: an engine with its sockets, BFD sessions and
// FIB, given only the links and routes of one Linux VRF. So nothing in OSPF need
// keep two VRFs apart. A router is made afresh when its VRF device comes or goes.
package vrf

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/wake"
	"github.com/segue-routing/segue/internal/linux/latch"
	"github.com/segue-routing/segue/server/internal/linux/netio"
	"github.com/segue-routing/segue/server/internal/linux/netmon"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// retryPause follows a router's failure to start or to run.
const retryPause = 5 * time.Second

// Options are what the VRFs share with the default instance.
type Options struct {
	FIB       *fib.FIB
	Network   *netio.Network
	Monitor   *netmon.Monitor
	Memory    host.Memory
	BootCount uint32
	Log       *slog.Logger
}

// Set is all the configured VRFs. It is safe for concurrent use.
type Set struct {
	opts    Options
	wake    wake.Signal
	changed latch.Latch

	// turn is held while routers are started, stopped or configured. It guards
	// wanted, which is nil before the first configuration and after the last.
	turn   sync.Mutex
	wanted map[string]*config.Config
	// swept is set once the tables of an earlier run have been cleared.
	swept bool

	// mu guards the rest, and is never held for long.
	mu      sync.Mutex
	links   hostLinks
	routers map[string]*router
	// failures says why a wanted VRF has no router.
	failures map[string]error
}

// New returns a set with no VRF. It must be given the links before its first configuration, and be Run.
func New(opts Options) *Set {
	return &Set{opts: opts, wake: wake.New(), routers: map[string]*router{}, failures: map[string]error{}}
}

// SetLinks takes all of the host's links, and does not block.
func (s *Set) SetLinks(links []host.Link) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.links = indexLinks(links)
	s.opts.Network.SetForeign(s.links.inVRFs())
	for _, r := range s.routers {
		r.setLinks(s.links)
	}
	s.wake.Send()
}

// Configure puts the valid configurations of all VRFs into effect.
func (s *Set) Configure(vrfs map[string]*config.Config) {
	s.turn.Lock()
	defer s.turn.Unlock()
	s.wanted = vrfs
	s.reconcile()
}

// Run follows the VRF devices until the context ends, and then stops every router.
func (s *Set) Run(ctx context.Context) {
	var retry <-chan time.Time
	for {
		select {
		case <-s.wake:
		case <-retry:
		case <-ctx.Done():
			s.stop()
			return
		}
		s.turn.Lock()
		if s.wanted != nil {
			s.reconcile()
		}
		s.turn.Unlock()
		retry = nil
		if s.failing() {
			retry = time.After(retryPause)
		}
	}
}

func (s *Set) failing() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.failures) > 0
}

func (s *Set) stop() {
	s.turn.Lock()
	defer s.turn.Unlock()
	s.wanted = nil
	inParallel(s.take(func(*router) bool { return true }), (*router).stop)
}

// reconcile gives each wanted VRF a router that fits its device and has its configuration.
// Those that go are finished with first, since another may be about to use their tables.
func (s *Set) reconcile() {
	inParallel(s.take(func(r *router) bool { return s.wanted[r.Name] == nil || r.device != s.links.deviceOf(r.Name) }), (*router).withdraw)

	s.mu.Lock()
	links := s.links
	var missing []string
	for name := range s.wanted {
		if s.routers[name] == nil {
			missing = append(missing, name)
		}
	}
	maps.DeleteFunc(s.failures, func(name string, _ error) bool { return s.wanted[name] == nil })
	s.mu.Unlock()

	s.claimTables(links)
	for _, name := range missing {
		s.add(name, links.deviceOf(name))
	}
	inParallel(slices.DeleteFunc(s.list(), func(r *router) bool { return r.config == s.wanted[r.Name] }), s.configure)
}

// take removes some routers from the set, and returns them.
func (s *Set) take(goes func(*router) bool) (gone []*router) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for name, r := range s.routers {
		if goes(r) {
			gone = append(gone, r)
			delete(s.routers, name)
			s.changed.Trip()
		}
	}
	return gone
}

func (s *Set) add(name string, d device) {
	r, err := start(s.opts, name, d)
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		if s.failures[name] == nil {
			s.opts.Log.Error("cannot start a VRF; will try again", "vrf", name, "error", err)
			s.wake.Send()
		}
		s.failures[name] = err
		return
	}
	delete(s.failures, name)
	s.routers[name] = r
	s.changed.Trip()
}

func (s *Set) configure(r *router) {
	c := s.wanted[r.Name]
	s.mu.Lock()
	r.named = namedLinks(c)
	r.setLinks(s.links)
	s.mu.Unlock()
	r.configure(c)
}

func inParallel(routers []*router, do func(*router)) {
	var all sync.WaitGroup
	for _, r := range routers {
		all.Go(func() { do(r) })
	}
	all.Wait()
}

// Sources returns each router's sources of state, and a channel that is closed when one next comes or goes.
func (s *Set) Sources() ([]*tables.VRF, <-chan struct{}) {
	changed := s.changed.Next()
	var all []*tables.VRF
	for _, r := range s.list() {
		all = append(all, &r.VRF)
	}
	return all, changed
}

// Engines returns each router's engine.
func (s *Set) Engines() (all []*engine.Engine) {
	for _, r := range s.list() {
		all = append(all, r.engine)
	}
	return all
}

// list returns the routers in order of name.
func (s *Set) list() []*router {
	s.mu.Lock()
	defer s.mu.Unlock()
	routers := make([]*router, 0, len(s.routers))
	for _, name := range slices.Sorted(maps.Keys(s.routers)) {
		routers = append(routers, s.routers[name])
	}
	return routers
}

// Engine returns a VRF's engine, or nil.
func (s *Set) Engine(vrf string) *engine.Engine {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r := s.routers[vrf]; r != nil {
		return r.engine
	}
	return nil
}

// Problems returns what keeps any VRF from routing.
func (s *Set) Problems() (problems []fib.Problem) {
	routers := s.list()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(s.failures)) {
		problems = append(problems, fib.Problem{Cause: "VRF " + name + " cannot start: " + s.failures[name].Error(), Remedy: "see segued's log"})
	}
	for _, r := range routers {
		if p := s.links.problem(r.Name); p.Cause != "" {
			problems = append(problems, p)
		}
	}
	return problems
}
