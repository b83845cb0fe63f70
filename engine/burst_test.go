package engine

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/segue-routing/segue/engine/internal/clock"
)

func TestWatchersWaitOnlyWhileMuchIsChanging(t *testing.T) {
	for name, c := range map[string]struct {
		// first is the work at the start, and steady that of each millisecond after.
		first, steady int
		// answered is when the FIB catches up.
		answered, want time.Duration
	}{
		"a small change":            {first: 100, answered: time.Second},
		"a trickle":                 {first: 1, steady: 1},
		"a burst":                   {first: 1000, want: 2 * burstWindow},
		"a burst that takes a time": {first: 1000, answered: 290 * time.Millisecond, want: 300 * time.Millisecond},
		"a flood without end":       {first: 1000, steady: 5, want: maxBurst},
	} {
		synctest.Test(t, func(t *testing.T) {
			var timers clock.Clock
			start, held := time.Now(), time.Duration(0)
			r := newBurst(&timers, func() bool { return time.Since(start) < c.answered })
			for r.add(c.first); time.Since(start) < 2*maxBurst; r.add(c.steady) {
				if r.on() {
					held += time.Millisecond
				}
				time.Sleep(time.Millisecond)
				timers.Fire()
			}
			if held != c.want {
				t.Errorf("%s: watchers waited %v, want %v", name, held, c.want)
			}
		})
	}
}

func TestOnePacketOfADatabaseExchangeHoldsWatchers(t *testing.T) {
	const lsasInAPacket = 30
	for _, exchanging := range []bool{false, true} {
		r := newBurst(new(clock.Clock), func() bool { return exchanging })
		for range lsasInAPacket {
			r.addLSA(exchanging)
		}
		if r.on() != exchanging {
			t.Errorf("exchanging %v: watchers wait %v", exchanging, r.on())
		}
	}
}
