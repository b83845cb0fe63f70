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
		rivalAtStart bool
		// later, if set, is how a rival that comes during the hold is heard of.
		later *kernel.Event
		reads int
	}{
		"no rival":                    {},
		"a rival at the start":        {rivalAtStart: true, reads: 1},
		"a rival that comes later":    {later: &kernel.Event{Kind: kernel.RivalAdded, Dest: dest}, reads: 1},
		"notifications that are lost": {later: &kernel.Event{Kind: kernel.Lost}, reads: 1},
		"more routes to adopt":        {later: &kernel.Event{Kind: kernel.Tampered}, reads: 1},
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
			before := r.fullReads
			if c.later != nil {
				r.rivals[dest] = true
				k.note(*c.later)
				k.step(time.Now(), work{}, func([]Result) {})
			}

			r.set(key, via(3))
			k.step(time.Now(), work{settled: true}, func([]Result) {})
			if got := r.fullReads - before; got != c.reads {
				t.Errorf("other software's routes were read %d more times, want %d", got, c.reads)
			}
			if r.trampled || r.forwards(key, via(3)) != (c.reads == 0) {
				t.Errorf("the rival was replaced: %t; the route is %+v", r.trampled, r.route(key.dest()))
			}
		})
	}
}
