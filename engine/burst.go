package engine

import (
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/internal/clock"
)

const (
	// burstWork LSAs or FIB entries within burstWindow start a burst, and a window with fewer than quietWork ends it.
	burstWork   = 256
	quietWork   = burstWork / 10
	burstWindow = 25 * time.Millisecond
	// exchangeWeight is what an LSA counts as in a database exchange. Many watchers
	// slow an exchange so much that it would otherwise never start a burst.
	exchangeWeight = 10
	// maxBurst is the longest that watchers wait.
	maxBurst = 2 * time.Second
)

// burst tells when many LSAs or routes are changing. Watchers then wait, so that the
// processor goes to the kernel's routes first, and they hear of most rows once,
// as installed, instead of at each step. Outside a database exchange a small change is never held.
type burst struct {
	window *clock.Timer
	// work is this window's.
	work int
	// began is zero unless there is a burst.
	began time.Time
}

// newBurst is told by busy whether work is still under way that a quiet window would hide.
func newBurst(c *clock.Clock, busy func() bool) *burst {
	b := new(burst)
	b.window = c.NewTimer(func() {
		if b.work < quietWork && !busy() || time.Since(b.began) >= maxBurst {
			b.began = time.Time{}
		} else {
			b.window.Reset(burstWindow)
		}
		b.work = 0
	})
	return b
}

func (b *burst) add(work int) {
	b.work += work
	if !b.on() && b.work >= burstWork {
		b.began = time.Now()
	}
	if work > 0 && !b.window.Running() {
		b.window.Reset(burstWindow)
	}
}

func (b *burst) addLSA(exchanging bool) {
	if exchanging {
		b.add(exchangeWeight)
	} else {
		b.add(1)
	}
}

func (b *burst) on() bool { return !b.began.IsZero() }

// converging reports whether the FIB is far behind, or a database is being exchanged.
func (e *Engine) converging() bool {
	return e.forward.Unanswered() >= quietWork ||
		slices.ContainsFunc(e.instances, func(in *instance) bool { return in.ospf.Exchanging() })
}
