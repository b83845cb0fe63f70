package main

import (
	"context"
	"errors"
	"fmt"
	"net"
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
	grid      *grid
	db        *database
	listener  *listener
	near, far *neighbor
	links     map[*neighbor]int // the daemon's interface towards each
	// dropped counts the subscribers that the daemon disconnected.
	dropped atomic.Int32
}

// A sample is what one change took.
type sample struct{ wall, cpu time.Duration }

// A result gathers the samples of one setup.
type result struct {
	join, prefix, reroute, idle, set []sample
	failover                         []sample
	unroutable                       []int // lookups in each failover
	memory                           []int
	lsas, routes                     int
}

const (
	// trialTimeout bounds a trial whose daemon never gets there.
	trialTimeout = 10 * time.Minute
	// The RFC's timers, which no change may run into.
	minLSInterval = 5 * time.Second
	minLSArrival  = time.Second
)

// tuning sets each daemon's SPF delays to their minimum, and MinLSInterval to the
// RFC's. BIRD has neither setting, and its tick is at the minimum by default.
var tuning = map[lab.Daemon]map[lab.Instance]string{
	lab.FRR: {
		lab.V2: " timers throttle spf 0 0 0\n timers throttle lsa all 5000",
		lab.V3: " timers throttle spf 0 0 0",
	},
	lab.Segue: {lab.V2: segueTuning, lab.V3: segueTuning},
}

const segueTuning = `
global:
  timers:
    spf: {config: {initial-delay: 0, short-delay: 0, maximum-delay: 0}}
    lsa-generation: {config: {initial-delay: 5000, maximum-delay: 5000}}`

// segueProtection continues segueTuning.
const segueProtection = `
  fast-reroute: {config: {enabled: true}}`

func (s setup) topology() *lab.Topology {
	daemon := lab.RouterSpec{
		Name: "dut", Daemon: s.daemon,
		ExtraOSPF: map[lab.Instance]string{s.instance: tuning[s.daemon][s.instance]},
	}
	if s.protection {
		daemon.ExtraOSPF[s.instance] += segueProtection
	}
	if s.daemon != lab.BIRD {
		daemon.SRGB = []lab.LabelRange{{First: firstLabel, Last: firstLabel + firstIndex + s.routers - 1}}
	}
	return &lab.Topology{
		OSPF: []lab.Instance{s.instance}, SR: true, Hello: helloInterval, Dead: deadInterval, Retransmit: 5,
		Routers: []lab.RouterSpec{daemon, {Name: "near", Daemon: lab.Host}, {Name: "far", Daemon: lab.Host}},
		Links: []lab.LinkSpec{
			{Name: "near", Routers: []string{"dut", "near"}, MTU: mtu},
			{Name: "far", Routers: []string{"dut", "far"}, MTU: mtu},
		},
	}
}

// measure runs one trial and adds its samples to r.
func measure(ctx context.Context, s setup, seed uint64, changes int, r *result, progress func(string, ...any)) (err error) {
	ctx, cancel := context.WithTimeout(ctx, trialTimeout)
	defer cancel()
	l, err := lab.Up(ctx, s.topology(), lab.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.Healthy(), l.Down()) }()
	t, err := newTrial(l, s, seed)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return t.listener.run(ctx) })
	group.Go(func() error {
		err := t.script(ctx, group, changes, r, progress)
		if err == nil {
			cancel()
		}
		return err
	})
	return group.Wait()
}

func newTrial(l *lab.Lab, s setup, seed uint64) (*trial, error) {
	t := &trial{setup: s, router: l.Router("dut"), links: map[*neighbor]int{}}
	t.processes = t.router.PIDs()
	t.grid = newGrid(s.routers, s.instance.Family(), l.Router("near").ID(), l.Router("far").ID(), seed)
	codec := wire.Codec{Version: wire.V2, Family: s.instance.Family()}
	if codec.Family == config.IPv6 {
		codec.Version = wire.V3
	}
	t.db = newDatabase(codec, t.grid)

	attach := func(name string, node *node) (*neighbor, error) {
		n, err := newNeighbor(node, l.Link(name).End(name), t.db)
		if err != nil {
			return nil, err
		}
		return n, t.router.Do(func() error {
			link, err := net.InterfaceByName(name)
			if err == nil {
				t.links[n] = link.Index
			}
			return err
		})
	}
	var errs [3]error
	t.near, errs[0] = attach("near", t.grid.near)
	t.far, errs[1] = attach("far", t.grid.far)
	t.listener, errs[2] = newListener(t.router, t.grid.routes(), s.protection)
	return t, errors.Join(errs[:]...)
}

// script makes the changes, in order. With no changes, the loss of a link follows the join.
func (t *trial) script(ctx context.Context, group *errgroup.Group, changes int, r *result, progress func(string, ...any)) error {
	r.routes = t.grid.routes()
	for range t.subscribers {
		if err := t.subscribe(ctx); err != nil {
			return err
		}
	}
	// The router-LSA that the daemon made at its start must not delay its next one.
	if err := sleep(ctx, minLSInterval); err != nil {
		return err
	}
	err := t.time(ctx, &r.join, t.near, func() (time.Time, error) {
		group.Go(func() error { return t.near.run(ctx) })
		return receive(ctx, t.near.began)
	})
	if err != nil {
		return fmt.Errorf("joining: %w", err)
	}
	r.lsas = len(t.db.summary(t.near.node.id))
	progress("join %v", r.join[len(r.join)-1])

	group.Go(func() error { return t.far.run(ctx) })
	if _, err := receive(ctx, t.far.advertised); err != nil {
		return fmt.Errorf("adding the second neighbor: %w", err)
	}

	via := t.near
	if changes > 0 {
		via, err = t.timeChanges(ctx, changes, r, progress)
		if err != nil {
			return err
		}
	}
	// The daemon's last router-LSA must not delay the one that tells of the failure.
	if err := sleep(ctx, minLSInterval); err != nil {
		return err
	}
	if err := t.verify(ctx, via); err != nil {
		return err
	}
	memory, err := t.processes.peakMemory()
	if err != nil {
		return err
	}
	r.memory = append(r.memory, memory)

	if err := t.timeFailover(ctx, via, r); err != nil {
		return fmt.Errorf("losing a link: %w", err)
	}
	progress("failover %v, %d lookups found no route", r.failover[len(r.failover)-1], r.unroutable[len(r.unroutable)-1])
	if n := t.dropped.Load(); n > 0 {
		return fmt.Errorf("%d subscribers were disconnected", n)
	}
	return nil
}

// timeChanges samples all that needs both links, and returns the neighbor that the routes then lead to.
func (t *trial) timeChanges(ctx context.Context, changes int, r *result, progress func(string, ...any)) (*neighbor, error) {
	for range changes {
		node := t.grid.routers[t.grid.random.IntN(t.routers)]
		t.grid.addStub(node)
		if err := t.time(ctx, &r.prefix, t.near, t.flooding(t.db.prefixes(node))); err != nil {
			return nil, fmt.Errorf("adding a prefix: %w", err)
		}
	}
	progress("new prefix %v", median(r.prefix[len(r.prefix)-changes:]))

	via := t.near
	for range changes {
		if via == t.near {
			via, t.grid.near.links[0].metric = t.far, raisedNearMetric
		} else {
			via, t.grid.near.links[0].metric = t.near, nearMetric
		}
		if err := t.time(ctx, &r.reroute, via, t.flooding(t.db.router(t.grid.near))); err != nil {
			return nil, fmt.Errorf("rerouting: %w", err)
		}
	}
	progress("reroute %v", median(r.reroute[len(r.reroute)-changes:]))

	err := t.timeIdle(ctx, &r.idle)
	if t.daemon == lab.Segue {
		err = errors.Join(err, t.timeSets(ctx, &r.set))
	}
	return via, err
}

func (t *trial) flooding(lsa wire.LSA) func() (time.Time, error) {
	return func() (time.Time, error) { return time.Now(), t.near.flood(lsa) }
}

// time makes a change to a daemon at rest, and samples how long it takes until all
// of the grid's routes lead to via. The change returns the time from which to count.
func (t *trial) time(ctx context.Context, samples *[]sample, via *neighbor, change func() (time.Time, error)) error {
	before, err := t.settle(ctx)
	if err != nil {
		return err
	}
	reached := t.listener.expect(t.links[via], t.grid.routes())
	start, err := change()
	if err != nil {
		return err
	}
	end, err := receive(ctx, reached)
	if err != nil {
		return fmt.Errorf("%w; %v", err, t.listener)
	}
	after, err := t.rest(ctx)
	if err == nil {
		*samples = append(*samples, sample{wall: end.Sub(start), cpu: after - before})
	}
	return err
}

// settle is rest, after a pause of at least MinLSArrival.
func (t *trial) settle(ctx context.Context) (time.Duration, error) {
	// The random part keeps the changes out of step with any tick of the daemon's.
	if err := sleep(ctx, minLSArrival+time.Duration(t.grid.random.Int64N(int64(time.Second)))); err != nil {
		return 0, err
	}
	return t.rest(ctx)
}

// rest waits until the daemon is idle, and returns the processor time that it has used.
func (t *trial) rest(ctx context.Context) (time.Duration, error) {
	const window = 200 * time.Millisecond
	last, err := t.processes.cpu()
	for err == nil {
		if err := sleep(ctx, window); err != nil {
			return 0, err
		}
		var now time.Duration
		if now, err = t.processes.cpu(); err == nil && now-last < window/50 {
			return now, nil
		}
		last = now
	}
	return 0, err
}

// verify checks the listener against the kernel's lookups, and that Segue serves gNMI.
func (t *trial) verify(ctx context.Context, via *neighbor) error {
	err := t.router.Do(func() error {
		for _, to := range t.grid.destinations() {
			if source := lab.SourceFor(to); source != t.sourceTowards(via) {
				return fmt.Errorf("a lookup of %v gives the source %v, which is not on link %s", to, source, via.end.Link.Name)
			}
		}
		return nil
	})
	if err == nil && t.daemon == lab.Segue {
		_, err = t.router.Leaves(ctx, t.instance.Path()+"/global/state")
	}
	return err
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
