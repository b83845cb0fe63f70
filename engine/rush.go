package engine

import (
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/internal/clock"
)

const (
	// rushWork LSAs or FIB entries within rushWindow start a rush, and a window with a tenth as many ends it.
	rushWork   = 256
	rushWindow = 25 * time.Millisecond
	// maxRush is the longest that watchers wait.
	maxRush = 2 * time.Second
)

// rush tells when the network is reconverging. Watchers then wait, so that the
// processor goes to the kernel's routes first, and they hear of most rows once,
// as installed, instead of at each step. A small change is never held.
type rush struct {
	window *clock.Timer
	// work is this window's.
	work int
	// began is zero unless there is a rush.
	began time.Time
}

// newRush is told by busy whether work is still under way that a quiet window would hide.
func newRush(c *clock.Clock, busy func() bool) *rush {
	r := new(rush)
	r.window = c.NewTimer(func() {
		if r.work < rushWork/10 && !busy() || time.Since(r.began) >= maxRush {
			r.began = time.Time{}
		} else {
			r.window.Reset(rushWindow)
		}
		r.work = 0
	})
	return r
}

func (r *rush) add(work int) {
	if r.work += work; !r.on() && r.work >= rushWork {
		r.began = time.Now()
	}
	if work > 0 && !r.window.Running() {
		r.window.Reset(rushWindow)
	}
}

// addLSA counts one that comes in a database exchange tenfold. Many watchers
// slow an exchange so much that it would otherwise never start a rush.
func (r *rush) addLSA(exchanging bool) {
	if exchanging {
		r.add(10)
	} else {
		r.add(1)
	}
}

func (r *rush) on() bool { return !r.began.IsZero() }

// converging reports whether the FIB is far behind, or a database is being exchanged.
func (e *Engine) converging() bool {
	return e.forward.Unanswered() >= rushWork/10 ||
		slices.ContainsFunc(e.instances, func(in *instance) bool { return in.ospf.Exchanging() })
}
