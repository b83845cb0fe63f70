package flexalgo

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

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
	g.setIn(advert.AreaScope(0), router, lsa, now)
}

func (g *torus) setIn(scope advert.Scope, router, lsa config.ID, now *advert.Content) {
	src := advert.Source{Scope: scope, Key: wire.Key{ID: lsa, AdvRouter: router}}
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

// RFC 9350 §5.2. The priorities would choose otherwise at each step.
func TestOfARoutersDefinitionsTheAreasLowestCounts(t *testing.T) {
	g := newTorus(3, 1)
	for _, step := range []struct {
		scope          advert.Scope
		lsa            config.ID
		priority, want uint8
	}{{advert.ASScope(), 3, 200, 200}, {advert.AreaScope(0), 5, 100, 100}, {advert.AreaScope(0), 4, 50, 50}, {advert.AreaScope(0), 6, 250, 50}} {
		definitions := []wire.Definition{{Algorithm: 128, Priority: step.priority}}
		g.setIn(step.scope, 5, step.lsa, &advert.Content{Capabilities: &advert.Capabilities{Definitions: definitions}})
		g.converge()
		if got := g.algorithms[128].Definitions[0].Priority; got != step.want {
			t.Errorf("after %+v the winner has priority %d", step, got)
		}
	}
}

// RFC 7684 §3.1: of several LSAs for a link only the lowest counts, even if it has nothing for flexible algorithms.
func TestAnAlgorithmFollowsAnLSAThatHidesAnothersAttributes(t *testing.T) {
	g := newTorus(3, 1)
	var hiding advert.Content
	for _, l := range g.links(1) {
		hiding.LinkAttributes = append(hiding.LinkAttributes, advert.LinkAttributes{Link: l, Applications: te.LFA, Attributes: te.Attributes{Has: te.HasLoss}})
	}
	for _, step := range []struct {
		lsa  *advert.Content
		want uint32
	}{{&hiding, 1}, {new(advert.Content), 9}} {
		g.set(1, 0, step.lsa)
		g.converge()
		if got := g.algorithms[128].result.routers[0]; got != step.want {
			t.Errorf("it reaches %d routers, want %d", got, step.want)
		}
	}
}
