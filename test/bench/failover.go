package main

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segue-routing/segue/internal/lab"
)

// A prober looks the grid's destinations up in the kernel, in random order and over and over.
// A listener would not do: the kernel sends no notification for the routes that carrier loss moves or removes.
type prober struct {
	destinations []netip.Addr
	// want is the source address of a lookup that takes the surviving link.
	want netip.Addr

	// moved is the time of the first right lookup after the last wrong one.
	moved time.Time
	// unroutable counts the lookups that found no route.
	unroutable int
}

// probe returns when every destination in turn has been right, and done is closed.
func (p *prober) probe(ctx context.Context, done <-chan struct{}, allRight func()) error {
	for i, inARow := 0, 0; ctx.Err() == nil; i++ {
		source := lab.SourceFor(p.destinations[i%len(p.destinations)])
		if !source.IsValid() {
			p.unroutable++
		}
		if source != p.want {
			inARow = 0
			continue
		}
		inARow++
		if inARow == 1 {
			p.moved = time.Now()
		}
		if inARow < len(p.destinations) {
			continue
		}
		allRight()
		select {
		case <-done:
			return nil
		default:
		}
	}
	return ctx.Err()
}

// failover takes the carrier from the link that all routes use, and samples how long it is
// until every lookup takes the other. The lookups go on until the daemon is at rest again.
func (t *trial) failover(ctx context.Context) (sample, error) {
	failing := t.via.end.Link.End("dut")
	t.switchNeighbor()
	p := &prober{destinations: t.grid.destinations(), want: t.address(t.via.end.Link.End("dut"))}
	t.grid.random.Shuffle(len(p.destinations), func(i, j int) {
		p.destinations[i], p.destinations[j] = p.destinations[j], p.destinations[i]
	})
	if err := t.changeAndWait(ctx, 4*time.Second); err != nil {
		return sample{}, err
	}
	before, err := t.processes.cpu()
	if err != nil {
		return sample{}, err
	}

	probing, moved, rested := make(chan struct{}), make(chan struct{}), make(chan struct{})
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		return t.router.Do(func() error {
			close(probing)
			return p.probe(ctx, rested, sync.OnceFunc(func() { close(moved) }))
		})
	})
	var start time.Time
	var after time.Duration
	group.Go(func() (err error) {
		defer close(rested)
		if _, err := receive(ctx, probing); err != nil {
			return err
		}
		start, err = failing.TimedCut()
		if err != nil {
			return err
		}
		if _, err := receive(ctx, moved); err != nil {
			return err
		}
		after, err = t.rest(ctx)
		return err
	})
	err = group.Wait()
	return sample{wall: p.moved.Sub(start), cpu: after - before, unroutable: p.unroutable}, err
}

// address returns an interface's address in the family that the trial routes.
func (t *trial) address(end *lab.End) netip.Addr {
	if t.instance == lab.V3 {
		return end.Addr6()
	}
	return end.Addr4()
}
