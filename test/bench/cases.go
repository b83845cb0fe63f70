package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A benchCase is one row of the report.
type benchCase struct {
	name, title string
	run         func(*trial, context.Context) (sample, error)
	show        func(sample) string
	network     network
	// joins says that the case brings the grid. The others start with it in the kernel.
	joins     bool
	repeats   bool
	segueOnly bool
}

// cases are in the order in which a trial runs them. Those of one network share a trial.
var cases = []benchCase{
	{name: "join", title: "The database arrives beside a Full neighbor", run: (*trial).join, show: showTime, joins: true},
	{name: "prefix", title: "A new prefix", run: (*trial).prefix, show: showTime, repeats: true},
	{name: "busy", title: "A new prefix, 1.5 s after another change", run: (*trial).prefixAfterChange, show: showTime, repeats: true},
	{name: "reroute", title: "One LSA moves every route", run: (*trial).reroute, show: showTime, repeats: true},
	{name: "idle", title: "Idle, of one core", run: (*trial).idle, show: showIdle},
	{name: "set", title: "A Set of one leaf", run: (*trial).set, show: showTime, repeats: true, segueOnly: true},
	{name: "memory", title: "Peak memory so far", run: (*trial).serve, show: showMemory},
	{name: "failover", title: "Carrier loss, 4 s after another change", run: (*trial).failover, show: showFailover},
	{name: "churn", title: "100 changes a second: the last route", run: (*trial).churn, show: showChurn, network: withChurn},
	{name: "neighbors", title: "Many neighbors flood at once", run: (*trial).floodFromAll, show: showLoad, network: withNeighbors, repeats: true},
	{name: "externals", title: "The database arrives with externals", run: (*trial).join, show: showLoad, network: withExternals, joins: true},
}

const (
	// minLSArrival is RFC 2328's, which no change may run into.
	minLSArrival = time.Second
	// quietSpell outlasts RFC 2328's MinLSInterval.
	quietSpell = 5500 * time.Millisecond

	churnTime     = 10 * time.Second
	churnInterval = 10 * time.Millisecond
	// burstSize is how many LSAs each neighbor floods in the case of many neighbors.
	burstSize = 1000
)

// caseNames lists the cases that have a network of their own, or those that do not.
func caseNames(own bool) string {
	var names []string
	for _, c := range cases {
		if (c.network != gridOnly) == own {
			names = append(names, c.name)
		}
	}
	return strings.Join(names, ",")
}

func chooseCases(list string) ([]benchCase, error) {
	if list == "all" {
		return cases, nil
	}
	names := strings.Split(list, ",")
	for _, name := range names {
		if !slices.ContainsFunc(cases, func(c benchCase) bool { return c.name == name }) {
			return nil, fmt.Errorf("-cases: %q is not one of %s,%s", name, caseNames(false), caseNames(true))
		}
	}
	return slices.DeleteFunc(slices.Clone(cases), func(c benchCase) bool { return !slices.Contains(names, c.name) }), nil
}

// byNetwork returns the cases of each trial.
func byNetwork(cases []benchCase) (trials [][]benchCase) {
	for i, c := range cases {
		if i == 0 || c.network != cases[i-1].network {
			trials = append(trials, nil)
		}
		trials[len(trials)-1] = append(trials[len(trials)-1], c)
	}
	return trials
}

// join has the far neighbor hand over the database, from its first packet to the last route.
// The near one is Full already and links to the first router described, so routes
// become reachable as their LSAs come, and each LSA must be flooded on.
func (t *trial) join(ctx context.Context) (sample, error) {
	return t.time(ctx, func() (time.Time, error) {
		if err := t.becomeAdjacent(ctx, t.far); err != nil {
			return time.Time{}, err
		}
		if _, err := receive(ctx, t.near.hasGrid); err != nil {
			return time.Time{}, fmt.Errorf("the grid was not flooded on: %w", err)
		}
		return receive(ctx, t.far.began)
	})
}

func (t *trial) prefix(ctx context.Context) (sample, error) {
	if err := t.settle(ctx, t.backOff()); err != nil {
		return sample{}, err
	}
	return t.timeFlood(ctx, t.newPrefix())
}

func (t *trial) prefixAfterChange(ctx context.Context) (sample, error) {
	if err := t.changeAndWait(ctx, 1500*time.Millisecond); err != nil {
		return sample{}, err
	}
	return t.timeFlood(ctx, t.newPrefix())
}

// reroute raises or restores the cost from the near neighbor to the grid.
func (t *trial) reroute(ctx context.Context) (sample, error) {
	if err := t.settle(ctx, t.backOff()); err != nil {
		return sample{}, err
	}
	t.switchNeighbor()
	t.grid.near.links[0].metric = nearMetric
	if t.via == t.far {
		t.grid.near.links[0].metric = raisedNearMetric
	}
	return t.timeFlood(ctx, t.db.router(t.grid.near))
}

// idle samples the processor time that the daemon uses while only Hellos pass.
func (t *trial) idle(ctx context.Context) (sample, error) {
	const window = 3 * time.Second
	before, err := t.rest(ctx)
	if err == nil {
		err = sleep(ctx, window)
	}
	after, failed := t.processes.cpu()
	return sample{wall: window, cpu: after - before}, errors.Join(err, failed)
}

// serve times nothing. It has Segue answer a Get, so that its memory is that of a daemon in use.
func (t *trial) serve(ctx context.Context) (sample, error) { return sample{}, t.verify(ctx) }

// churn floods new metrics and new prefixes in turn. The wall time is from the
// last of them to the last route, and the processor time is that of them all.
func (t *trial) churn(ctx context.Context) (sample, error) {
	lsas := make([]wire.LSA, 0, churnTime/churnInterval)
	for range cap(lsas) / 2 {
		lsas = append(lsas, t.newMetric(), t.newPrefix())
	}
	if err := t.settle(ctx, t.backOff()); err != nil {
		return sample{}, err
	}
	return t.time(ctx, func() (last time.Time, err error) {
		start := time.Now()
		for i, lsa := range lsas {
			if err := sleep(ctx, time.Until(start.Add(time.Duration(i)*churnInterval))); err != nil {
				return last, err
			}
			last = time.Now()
			if err := t.near.flood(lsa); err != nil {
				return last, err
			}
		}
		return last, nil
	})
}

// floodFromAll has every neighbor flood the same new prefixes, as in a dense mesh.
func (t *trial) floodFromAll(ctx context.Context) (sample, error) {
	if err := t.settle(ctx, quietSpell); err != nil {
		return sample{}, err
	}
	lsas := make([]wire.LSA, min(burstSize, t.routers))
	for i := range lsas {
		lsas[i] = t.newPrefix()
	}
	return t.time(ctx, func() (time.Time, error) {
		start := time.Now()
		var all errgroup.Group
		for n := range t.links {
			all.Go(func() error { return n.flood(lsas...) })
		}
		return start, all.Wait()
	})
}

// backOff returns the pause after which the daemon treats a change as the first.
func (t *trial) backOff() time.Duration {
	if t.daemon == lab.Segue && !t.zeroDelays {
		return max(minLSArrival, config.NewInstance("", config.V2, 0).Backoff.HoldDown)
	}
	return minLSArrival
}

// changeAndWait changes a metric in the grid, which needs an SPF but moves no route, and lets time pass.
func (t *trial) changeAndWait(ctx context.Context, d time.Duration) error {
	if err := t.settle(ctx, minLSArrival); err != nil {
		return err
	}
	return errors.Join(t.near.flood(t.newMetric()), sleep(ctx, d))
}

func (t *trial) newPrefix() wire.LSA {
	n := t.grid.nextRouter()
	t.grid.addStub(n)
	return t.db.prefixes(n)
}

func (t *trial) newMetric() wire.LSA {
	n := t.grid.nextRouter()
	n.links[0].metric = (n.links[0].metric+maxGridMetric/2)%maxGridMetric + 1
	return t.db.router(n)
}
