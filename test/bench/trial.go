package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A trial is one daemon, freshly started, with the generator and the listener round it.
type trial struct {
	setup
	router    *lab.Router
	processes processes
	tasks     *errgroup.Group
	grid      *grid
	db        *database
	listener  *listener
	near, far *neighbor
	others    []*neighbor
	links     map[*neighbor]int // the daemon's interface towards each
	// via is the neighbor that the grid's routes should lead to.
	via  *neighbor
	sets int // how many Sets have been made
	// dropped counts the subscribers that the daemon disconnected.
	dropped atomic.Int32
}

// A sample is what one change took.
type sample struct {
	wall, cpu time.Duration
	// helloGap is the longest time between two of the daemon's Hellos.
	helloGap   time.Duration
	memory     int // the peak so far, in bytes
	unroutable int // lookups that found no route
}

// measure runs the cases in one trial, and adds their samples to r.
func (s setup) measure(ctx context.Context, cases []benchCase, r result) (err error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	l, err := lab.Up(ctx, s.topology(), lab.Options{Segued: s.segued})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.Healthy(), l.Down()) }()
	// Each run has another grid, which is the same for every daemon.
	t, err := newTrial(l, s, uint64(len(r[cases[0].name])))
	if err != nil {
		return err
	}
	t.tasks, ctx = errgroup.WithContext(ctx)
	t.tasks.Go(func() error { return t.listener.run(ctx) })
	t.tasks.Go(func() error {
		err := t.run(ctx, cases, r)
		if err == nil {
			cancel()
		}
		return err
	})
	return t.tasks.Wait()
}

func newTrial(l *lab.Lab, s setup, seed uint64) (*trial, error) {
	t := &trial{setup: s, router: l.Router("dut"), links: map[*neighbor]int{}}
	t.processes = t.router.PIDs()
	t.grid = newGrid(s.routers, s.instance.Family(), l.Router("near").ID(), l.Router("far").ID(), seed)
	if s.network == withExternals {
		t.grid.addExternals(s.externals)
	}
	codec := wire.Codec{Version: wire.V2, Family: s.instance.Family()}
	if codec.Family == config.IPv6 {
		codec.Version = wire.V3
	}
	t.db = newDatabase(codec, t.grid)

	var errs []error
	attach := func(end *lab.End, node *node) *neighbor {
		n, err := newNeighbor(node, end, t.db)
		errs = append(errs, err, t.router.Do(func() error {
			link, err := net.InterfaceByName(end.Link.Name)
			if err == nil {
				t.links[n] = link.Index
			}
			return err
		}))
		return n
	}
	t.near = attach(l.Link("near").End("near"), t.grid.near)
	t.far = attach(l.Link("far").End("far"), t.grid.far)
	t.far.describesGrid, t.via = true, t.near
	for i, link := range l.Links[2:] {
		t.others = append(t.others, attach(link.End("others"), &node{id: config.ID(198<<24 | 18<<16 | (i + 1))}))
	}
	var err error
	t.listener, err = newListener(t.router, t.grid.routes(), s.protection)
	return t, errors.Join(append(errs, err)...)
}

// run takes the daemon through the cases, in order.
func (t *trial) run(ctx context.Context, cases []benchCase, r result) error {
	if t.daemon != lab.Host {
		if err := t.prepare(ctx, cases[0].joins); err != nil {
			return err
		}
	}
	for _, c := range cases {
		if c.segueOnly && t.daemon != lab.Segue {
			continue
		}
		if err := t.profiled(c.name, func() error { return t.runCase(ctx, c, r) }); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
	}
	if n := t.dropped.Load(); n > 0 {
		return fmt.Errorf("%d subscribers were disconnected", n)
	}
	return t.verify(ctx)
}

// prepare brings up the near neighbor. Unless the first case times the join, it does that too.
func (t *trial) prepare(ctx context.Context, timesJoin bool) error {
	for range t.subscribers {
		if err := t.subscribe(ctx); err != nil {
			return err
		}
	}
	if err := t.becomeAdjacent(ctx, t.near); err != nil {
		return err
	}
	if timesJoin {
		return sleep(ctx, quietSpell)
	}
	if _, err := t.join(ctx); err != nil {
		return fmt.Errorf("joining: %w", err)
	}
	return t.becomeAdjacent(ctx, t.others...)
}

func (t *trial) runCase(ctx context.Context, c benchCase, r result) error {
	repeats := 1
	if c.repeats {
		repeats = t.changes
	}
	for range repeats {
		t.near.takeHelloGap()
		s, err := c.run(t, ctx)
		if err != nil {
			return err
		}
		s.helloGap = t.near.takeHelloGap()
		s.memory, err = t.processes.peakMemory()
		if err != nil {
			return err
		}
		r[c.name] = append(r[c.name], s)
		fmt.Fprintf(os.Stderr, "%v: %s: %s\n", t.setup, c.name, c.show(s))
	}
	return nil
}

// becomeAdjacent starts neighbors, and waits until the daemon advertises its link to each.
func (t *trial) becomeAdjacent(ctx context.Context, neighbors ...*neighbor) error {
	for _, n := range neighbors {
		t.tasks.Go(func() error { return n.run(ctx) })
	}
	for _, n := range neighbors {
		if _, err := receive(ctx, n.advertised); err != nil {
			return fmt.Errorf("becoming adjacent on link %s: %w", n.end.Link.Name, err)
		}
	}
	return nil
}

// time makes a change, and samples how long it takes until all of the grid's routes
// lead to t.via. The change returns the time from which to count.
func (t *trial) time(ctx context.Context, change func() (time.Time, error)) (sample, error) {
	before, err := t.processes.cpu()
	if err != nil {
		return sample{}, err
	}
	reached := t.listener.expect(t.links[t.via], t.grid.routes())
	start, err := change()
	if err != nil {
		return sample{}, err
	}
	end, err := receive(ctx, reached)
	if err != nil {
		return sample{}, fmt.Errorf("%w; %v", err, t.listener)
	}
	after, err := t.rest(ctx)
	return sample{wall: end.Sub(start), cpu: after - before}, err
}

// timeFlood is time for LSAs from the near neighbor.
func (t *trial) timeFlood(ctx context.Context, lsa wire.LSA) (sample, error) {
	return t.time(ctx, func() (time.Time, error) { return time.Now(), t.near.flood(lsa) })
}

// settle waits for at least the pause, and then until the daemon is idle.
func (t *trial) settle(ctx context.Context, pause time.Duration) error {
	// The random part keeps the changes out of step with any tick of the daemon's.
	if err := sleep(ctx, pause+time.Duration(t.grid.random.Int64N(int64(time.Second)))); err != nil {
		return err
	}
	_, err := t.rest(ctx)
	return err
}

// rest waits until the daemon is idle, and returns the processor time that it has used.
func (t *trial) rest(ctx context.Context) (time.Duration, error) {
	const window = 200 * time.Millisecond
	// Each neighbor's Hellos keep it a little busy.
	idle := window/50 + time.Duration(len(t.others))*50*time.Microsecond
	last, err := t.processes.cpu()
	for err == nil {
		if err := sleep(ctx, window); err != nil {
			return 0, err
		}
		var now time.Duration
		now, err = t.processes.cpu()
		if err == nil && now-last < idle {
			return now, nil
		}
		last = now
	}
	return 0, err
}

// verify checks the listener against the kernel's lookups, and that Segue serves gNMI.
func (t *trial) verify(ctx context.Context) error {
	err := t.router.Do(func() error {
		for _, to := range t.grid.destinations() {
			if source := lab.SourceFor(to); source != t.address(t.via.end.Link.End("dut")) {
				return fmt.Errorf("a lookup of %v gives the source %v, which is not on link %s", to, source, t.via.end.Link.Name)
			}
		}
		return nil
	})
	if err == nil && t.daemon == lab.Segue {
		_, err = t.router.Leaves(ctx, t.instance.Path()+"/global/state")
	}
	return err
}

// switchNeighbor expects the routes to lead to the other of the grid's two neighbors from now on.
func (t *trial) switchNeighbor() {
	if t.via == t.near {
		t.via = t.far
	} else {
		t.via = t.near
	}
}

func receive[T any](ctx context.Context, c <-chan T) (value T, err error) {
	select {
	case value = <-c:
		return value, nil
	case <-ctx.Done():
		return value, ctx.Err()
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	_, err := receive(ctx, time.After(d))
	return err
}
