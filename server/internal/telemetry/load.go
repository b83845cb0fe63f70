package telemetry

import (
	"context"
	"runtime"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// load bounds the processor time and memory that all readers take together.
type load struct {
	// bulk has a place for each reader that is rendering many rows. Go has no
	// priorities, so a hundred of them at once would crowd out the engine.
	bulk chan struct{}

	mu sync.Mutex
	// held counts the rows of snapshots that subscriptions are keeping.
	held, maxHeld int
}

func newLoad() *load {
	return &load{bulk: make(chan struct{}, max(runtime.GOMAXPROCS(0)/2, 1)), maxHeld: MaxHeldRows}
}

// pass is one reader's place in bulk. It must not be held while waiting for a client.
type pass struct {
	load *load
	held bool
}

func (p *pass) take(ctx context.Context) error {
	if p.held {
		return nil
	}
	select {
	case p.load.bulk <- struct{}{}:
		p.held = true
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (p *pass) give() {
	if p.held {
		<-p.load.bulk
		p.held = false
	}
}

// share is how much of one snapshot is being kept.
type share struct{ rows, wanted int }

// hold accounts for keeping some rows of a snapshot, until release is called.
// Rows that several keep are counted once.
func (l *load) hold(s *share, rows int) (release func(), err error) {
	add := func(n int) bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		held := l.held - min(s.wanted, s.rows) + min(s.wanted+n, s.rows)
		if held > l.maxHeld {
			return false
		}
		l.held, s.wanted = held, s.wanted+n
		return true
	}
	if !add(rows) {
		return nil, status.Errorf(codes.ResourceExhausted,
			"subscriptions that are slow or sampled hold %d rows, which is the limit: ask for less, or use ON_CHANGE", l.maxHeld)
	}
	return func() { add(-rows) }, nil
}
