package flexalgo

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/background"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

type noMemory struct{}

func (noMemory) Recall(string) []byte    { return nil }
func (noMemory) Remember(string, []byte) {}

// torus is router 1's layers in a grid whose edges are joined. Every router has a node SID in each algorithm.
type torus struct {
	*Layer
	mpls     *segment.Layer
	side     int
	posted   chan func()
	database map[advert.Source]*advert.Content
}

func newTorus(side, algorithms int) *torus {
	f, posted := new(feed.Feed), make(chan func(), 1024)
	e := env.Env{
		Instance: state.InstanceKey{Name: "main", Version: config.V2}, Log: slog.New(slog.DiscardHandler), Clock: new(clock.Clock), Feed: f,
		Forward: forward.New(f), Memory: noMemory{}, Changes: new(change.Tracker), Background: &background.Runner{Post: func(f func()) { posted <- f }},
	}
	w, routes := advert.NewWriter(advert.Dialect{Version: config.V2, Family: config.IPv4}, 1), route.New(e, 1, topology.New(e, config.IPv4))
	exports := border.New(e, w, routes)
	g := &torus{
		Layer: New(e, Parts{Writer: w, Routes: routes, Border: exports, Forwards: func() bool { return true }}),
		mpls:  segment.New(e, segment.Parts{Space: segment.NewSpace(label.New(f)), Writer: w, Routes: routes, Border: exports}),
		side:  side, posted: posted, database: map[advert.Source]*advert.Content{},
	}
	in, numbers := config.NewInstance("main", config.V2, 1), []uint8{0}
	in.Areas, in.SegmentRouting = []config.Area{config.NewArea(0)}, config.SegmentRouting{Enabled: true, SRGB: config.Block{{First: 16000, Size: 100_000}}}
	for i := range uint8(algorithms) {
		d := &config.FlexDefinition{LinkConstraints: config.LinkConstraints{Metric: config.MetricMinDelay + config.MetricType(i%2)}}
		in.SegmentRouting.FlexAlgorithms = append(in.SegmentRouting.FlexAlgorithms, config.FlexAlgorithm{Number: 128 + i, Participate: true, Definition: d})
		numbers = append(numbers, 128+i)
	}
	var interfaces []local.Interface
	for _, l := range g.links(1) {
		c := config.NewInterface(fmt.Sprint("eth", l.Interface))
		interfaces = append(interfaces, local.Interface{
			Name: c.Name, Index: int(l.Interface), Type: config.PointToPoint, Config: &c, ID: config.ID(l.Interface),
			Neighbors: []local.Neighbor{{RouterID: l.To.Router, NextHop: l.To.Router.Addr(), Cost: l.Metric, Adjacent: true}},
		})
	}
	routes.Configure(&in, nil)
	exports.Configure(&in, nil)
	g.Configure(&in, nil)
	g.mpls.Configure(&in, new(config.Config))
	routes.SetInterfaces(interfaces)
	g.mpls.SetInterfaces(interfaces)
	e.Changes.Add(change.Config | change.Interfaces)
	for i := range side * side {
		g.addRouter(config.ID(i+1), numbers)
	}
	g.converge()
	return g
}

func (g *torus) links(id config.ID) (links []advert.RouterLink) {
	x, y := int(id-1)%g.side, int(id-1)/g.side
	for i, step := range [][2]int{{1, 0}, {0, 1}, {g.side - 1, 0}, {0, g.side - 1}} {
		to := config.ID((y+step[1])%g.side*g.side + (x+step[0])%g.side + 1)
		links = append(links, advert.RouterLink{Type: wire.PointToPoint, To: advert.RouterVertex(to), Interface: uint32(i + 1), Metric: 10 + uint16(id*to%7)})
	}
	return links
}

func (g *torus) addRouter(id config.ID, algorithms []uint8) {
	g.setLinks(id, g.links(id))
	p := hostprefix.Of((10<<24 + id).Addr())
	c := &advert.Content{
		Capabilities:   &advert.Capabilities{Algorithms: algorithms, SRGB: []wire.LabelRange{{First: 16000, Size: 100_000}}},
		Prefixes:       []advert.Prefix{{Prefix: p, Type: wire.IntraArea, Vertex: advert.RouterVertex(id)}},
		PrefixSegments: []advert.PrefixSegments{{Prefix: p, Type: wire.IntraArea, Node: true}},
	}
	for i, algorithm := range algorithms {
		c.PrefixSegments[0].SIDs = append(c.PrefixSegments[0].SIDs, wire.PrefixSID{Algorithm: algorithm, SID: wire.SID{Value: uint32(i*g.side*g.side) + uint32(id)}})
	}
	for _, l := range g.links(id) {
		delay := 100 + uint32(id*l.To.Router)%31
		a := te.Attributes{Has: te.HasMetric | te.HasMinMaxDelay, Metric: 200 - delay, MinDelay: delay}
		c.LinkAttributes = append(c.LinkAttributes, advert.LinkAttributes{Link: l, Applications: te.FlexAlgo, Attributes: a})
	}
	g.set(id, 2, c)
}

func (g *torus) setLinks(id config.ID, links []advert.RouterLink) {
	g.set(id, 1, &advert.Content{HasRouter: true, Router: advert.Router{Links: links}})
}

func (g *torus) set(router, lsa config.ID, now *advert.Content) {
	src := advert.Source{Scope: advert.AreaScope(0), Key: wire.Key{ID: lsa, AdvRouter: router}}
	old := g.database[src]
	if old == nil {
		old = new(advert.Content)
	}
	g.database[src] = now
	for _, o := range []advert.Observer{g.network.Topology, g.Layer, g.mpls} {
		o.Observe(src, old, now)
	}
}

func (g *torus) turn() {
	c := g.env.Changes.Take()
	g.Routes.Compute(c)
	g.Border.Compute(c)
	g.Compute(c)
	g.mpls.Compute(c)
	g.env.Forward.Batch()
}

func (g *torus) converge() {
	for g.env.Changes.Pending() || g.env.Background.Busy() {
		if !g.env.Changes.Pending() {
			(<-g.posted)()
		}
		g.turn()
	}
}

func TestADefinitionThatCannotBeHonouredEndsParticipation(t *testing.T) {
	g := newTorus(3, 1)
	all := len(g.env.Forward.Entries())
	for want, d := range map[string]wire.Definition{
		"calculation type 2":  {Calculation: 2},
		"metric type 3":       {Metric: 3},
		"a flag other than M": {UnknownFlags: []uint32{1}},
		"sub-TLV 6":           {Unknown: []wire.TLV{{Type: 6}}},
	} {
		d.Algorithm = 128
		g.set(5, 3, &advert.Content{Capabilities: &advert.Capabilities{Definitions: []wire.Definition{d}}})
		g.converge()
		if got := g.Problems(); len(got) != 1 || !strings.Contains(got[0], "from 0.0.0.5, has "+want) {
			t.Errorf("%s: the problems are %q", want, got)
		}
		if lost, announced := all-len(g.env.Forward.Entries()), g.announced[advert.AreaScope(0)].algorithms; lost != 8 || announced != nil {
			t.Errorf("%s: %d labels of 8 have gone, and algorithms %v are advertised", want, lost, announced)
		}
		g.set(5, 3, new(advert.Content))
		g.converge()
		if got := len(g.env.Forward.Entries()); got != all || g.Problems() != nil {
			t.Errorf("%s: afterwards there are %d entries of %d, and the problems %q", want, got, all, g.Problems())
		}
	}
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkLinkFailure has a neighbour among 10,000 routers lose a link and regain it. It reports the median
// processor time until algorithm 0's routes and labels are ready for the FIB, and until all algorithms' are.
func BenchmarkLinkFailure(b *testing.B) {
	for _, algorithms := range []int{0, 8} {
		b.Run(fmt.Sprint("algorithms=", algorithms), func(b *testing.B) {
			g := newTorus(100, algorithms)
			var first, all []time.Duration
			for b.Loop() {
				start := processorTime()
				g.setLinks(2, g.links(2)[1-len(first)%2:])
				g.turn()
				first = append(first, processorTime()-start)
				g.converge()
				all = append(all, processorTime()-start)
			}
			for unit, times := range map[string][]time.Duration{"algorithm-0-cpu-ms": first, "all-cpu-ms": all} {
				slices.Sort(times)
				b.ReportMetric(times[len(times)/2].Seconds()*1000, unit)
			}
		})
	}
}
