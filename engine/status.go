package engine

import (
	"slices"
	"strings"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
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
			row.MPLSProblem, row.SRv6Problem = in.segments.Problem(), in.srv6.Problem()
			row.SourceProblem = in.env.Forward.SourceProblem(key)
			row.Problems = strings.Join(slices.Concat(in.ospf.Problems(), in.border.Problems()), "\n")
			c := &row.Counters
			c.SPFRuns, c.PartialRuns = in.runs.full, in.runs.partial
			c.LastSPF, c.LastSPFTime, c.TotalSPFTime = in.runs.last, in.runs.took, in.runs.total
			c.MalformedTLVs += in.paths.Malformed()
			c.PacketsShed = inbox.shedPackets(key.Version)
			return row, true
		},
	})

	in.routes.PublishTopology(func(r *state.Router) {
		described := in.capabilities.In(r.Area, r.ID)
		r.Hostname, r.Capabilities = described.Hostname, described.State()
	}, in.describeLink)
	in.capabilities.Watch(func(router config.ID) {
		for _, a := range in.config.Areas {
			tables.Routers.Touch(state.RouterKey{Instance: key, Area: a.ID, ID: router})
		}
	})
}

// describeLink adds its attributes to a link's row.
func (in *instance) describeLink(l *state.Link) {
	g := in.routes.Graph(l.Area)
	v, _ := g.Find(advert.RouterVertex(l.From))
	for _, e := range g.Edges(v) {
		if to := g.ID(e.To); e.Interface == uint32(l.Interface) && (to.Network || to.Router == l.To) {
			l.TE = in.learnt.State(l.Area, l.From, advert.RouterLink{Type: e.Type, To: to, Interface: e.Interface, NeighborInterface: e.NeighborInterface})
			break
		}
	}
	in.attributes.AddMeasurement(l)
}
