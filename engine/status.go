package engine

import (
	"slices"
	"strings"
	"time"

	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
)

// runs counts and times an instance's routing calculations.
type runs struct {
	full, partial uint64
	last          time.Time
	took, total   time.Duration
}

func (r *runs) count(start time.Time, topology bool) {
	if topology {
		r.full++
	} else {
		r.partial++
	}
	r.last, r.took = start, time.Since(start)
	r.total += r.took
}

// publish attaches the state that no one part of the instance has whole.
func (in *instance) publish(inbox *inbox) {
	key, tables := in.env.Instance, in.env.Feed
	in.detach = tables.Instances.Attach(feed.Source[state.InstanceKey, state.Instance]{
		Keys: slices.Values([]state.InstanceKey{key}),
		Row: func(k state.InstanceKey) (state.Instance, bool) {
			if k != key {
				return state.Instance{}, false
			}
			row := in.ospf.State()
			for l := range each[describer](in) {
				l.Describe(&row)
			}
			problems := slices.Concat(in.ospf.Problems(), in.env.Forward.Problems(key))
			for l := range each[problemLister](in) {
				problems = slices.Concat(problems, l.Problems())
			}
			row.Problems = strings.Join(problems, "\n")
			c := &row.Counters
			c.SPFRuns, c.PartialRuns = in.runs.full, in.runs.partial
			c.LastSPF, c.LastSPFTime, c.TotalSPFTime = in.runs.last, in.runs.took, in.runs.total
			c.PacketsShed = inbox.shedPackets(key.Version)
			return row, true
		},
	})
}
