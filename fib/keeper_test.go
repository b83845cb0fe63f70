package fib

import (
	"log/slog"
	"testing"
	"time"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

func TestATakeoverReadsOthersRoutesOnlyIfOneIsARival(t *testing.T) {
	key := nthPrefix(0)
	dest := key.dest().At(defaultMetric)
	for name, c := range map[string]struct {
		rivalAtStart, rivalLater bool
		reads                    int
	}{
		"no rival":                 {},
		"a rival at the start":     {rivalAtStart: true, reads: 1},
		"a rival that comes later": {rivalLater: true, reads: 1},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(false)
			r.set(key, via(2))
			r.commit()
			if c.rivalAtStart {
				r.rivals[dest] = true
			}
			r.start(features{})
			k, err := newKeeper(slog.New(slog.DiscardHandler), kernel.MainTable, r.table)
			if err != nil {
				t.Fatal(err)
			}
			k.step(time.Now(), work{}, func([]Result) {})
			if c.rivalLater {
				r.rivals[dest] = true
				k.note(kernel.Event{Kind: kernel.RivalAdded, Dest: dest})
			}

			before := r.fullReads
			r.set(key, via(3))
			k.step(time.Now(), work{settled: true}, func([]Result) {})
			if got := r.fullReads - before; got != c.reads {
				t.Errorf("the takeover read other software's routes %d times, want %d", got, c.reads)
			}
			if r.trampled || r.forwards(key, via(3)) != (c.reads == 0) {
				t.Errorf("the rival was replaced: %t; the route is %+v", r.trampled, r.route(key.dest()))
			}
		})
	}
}
