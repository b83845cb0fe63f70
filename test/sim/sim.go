// Package sim runs a network of real engines in one process, on virtual time.
//
//	sim.Run(t, sim.Options{}, func(t *testing.T, n *sim.Network) {
//		r := n.AddRouters(3)
//		n.Connect(r[0], r[1])
//		n.Connect(r[1], r[2]).SetCost(5)
//		n.Start()
//		n.Converge()
//		n.Expect(r[0].Trace(r[2].Loopback(config.IPv4)), "r1>r2, r2>r3")
//	})
//
// Router rN has the ID and loopback address 10.0.0.N, and 2001:db8::N. Link K,
// counted from 1, has 10.64.K.0/24 and 2001:db8:1:K::/64, and its ends are hosts
// 1, 2 and so on. Interfaces are eth1, eth2 and so on, in the order connected.
// Timers are the defaults, and time.Sleep lets virtual time pass.
//
// Faults are drawn from the seed. Engines that wake at the same instant run in
// any order, so a run is as repeatable as a real network's with the same faults.
package sim

import (
	"fmt"
	"log/slog"
	"os"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/common/wake"
)

// Protocol is a kind of instance for every router to run.
type Protocol struct {
	// Name is the instance's name.
	Name         string
	Version      config.Version
	Family       config.Family
	ExtendedLSAs bool
}

// The protocols.
var (
	V2         = Protocol{"v2", config.V2, config.IPv4, false}
	V3         = Protocol{"v3", config.V3, config.IPv6, false}
	V3Extended = Protocol{"v3-extended", config.V3, config.IPv6, true}
	V3IPv4     = Protocol{"v3-ipv4", config.V3, config.IPv4, false}
)

// Options describe a simulation.
type Options struct {
	Seed uint64
	// Protocols is OSPFv2 alone if it is empty.
	Protocols []Protocol
	// Timers, if not zero, are those of every new interface.
	Timers config.Timers
}

// Network is a set of routers and links. It belongs to the test's goroutine.
type Network struct {
	Routers []*Router
	Links   []*Link

	t       *testing.T
	options Options
	running sync.WaitGroup

	// mu guards all that engines can reach, in routers and links too.
	mu       sync.Mutex
	calendar calendar
	// lastActivity is the time of the last change to a FIB, or packet other than a Hello.
	lastActivity time.Time
}

// Run calls test in a synctest bubble, with an empty network. The engines' logs
// go to the test's if SEGUE_SIM_LOG is set.
func Run(t *testing.T, options Options, test func(*testing.T, *Network)) {
	t.Helper()
	if len(options.Protocols) == 0 {
		options.Protocols = []Protocol{V2}
	}
	if options.Timers == (config.Timers{}) {
		options.Timers = config.DefaultTimers()
	}
	synctest.Test(t, func(t *testing.T) {
		n := &Network{t: t, options: options}
		n.calendar.wake = wake.New()
		done := make(chan struct{})
		n.running.Go(func() { n.runCalendar(done) })
		defer func() {
			for _, r := range n.Routers {
				r.Kill()
			}
			close(done)
			n.running.Wait()
		}()
		test(t, n)
	})
}

func (n *Network) logger(router string) *slog.Logger {
	if os.Getenv("SEGUE_SIM_LOG") == "" {
		return nil
	}
	return slog.New(slog.NewTextHandler(n.t.Output(), nil)).With("router", router)
}

// Start starts every router that is not running.
func (n *Network) Start() {
	n.t.Helper()
	for _, r := range n.Routers {
		if !r.Running() {
			r.Start()
		}
	}
}

// Converge waits until nothing but Hellos has been sent, and no FIB has changed,
// for longer than any timer could keep something back.
func (n *Network) Converge() {
	n.t.Helper()
	const patience, margin = 30 * time.Minute, 16 * time.Second
	quiet, start := n.options.Timers.Dead+margin, time.Now()
	for wait := quiet; wait > 0; {
		if time.Since(start) > patience {
			n.t.Fatalf("the network is still busy after %v", patience)
		}
		time.Sleep(wait)
		synctest.Wait()
		n.mu.Lock()
		wait = quiet - time.Since(n.lastActivity)
		n.mu.Unlock()
	}
}

// Eventually fails the test unless check returns nil within a time. It returns how long that took.
func (n *Network) Eventually(within time.Duration, check func() error) time.Duration {
	n.t.Helper()
	const polls = 100
	for start := time.Now(); ; time.Sleep(within / polls) {
		synctest.Wait()
		err := check()
		if err == nil {
			return time.Since(start)
		}
		if time.Since(start) >= within {
			n.t.Fatalf("after %v: %v", within, err)
		}
	}
}

// Expect fails the test unless a trace took exactly the given paths. See [Path.String].
func (n *Network) Expect(got Paths, want ...string) {
	n.t.Helper()
	if err := got.Match(want...); err != nil {
		n.t.Error(err)
	}
}

// AddRouters adds routers that are not yet running.
func (n *Network) AddRouters(count int) []*Router {
	first := len(n.Routers)
	for range count {
		number := len(n.Routers) + 1
		n.Routers = append(n.Routers, n.newRouter(fmt.Sprintf("r%d", number), number))
	}
	return n.Routers[first:len(n.Routers):len(n.Routers)]
}

// Partition silently drops every packet between some routers and the rest, until heal is called.
func (n *Network) Partition(routers ...*Router) (heal func()) {
	set := func(side int) {
		n.mu.Lock()
		defer n.mu.Unlock()
		for _, r := range routers {
			r.side = side
		}
		n.checkSessions()
	}
	set(routers[0].number)
	return func() { set(0) }
}
