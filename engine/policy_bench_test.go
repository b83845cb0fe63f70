package engine

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The benchmark's network is a grid whose edges are joined. Router 1 is the head end.
const gridWidth, gridHeight = 40, 25

// grid is a running engine that is given the other routers' LSAs already decoded. It is the engine's FIB too.
type grid struct {
	*Engine
	host.Network
	b        *testing.B
	database map[advert.Source]*advert.Content
	// failed is a link that is down, by its lower router and then its higher.
	failed [2]config.ID

	// The rest belongs to the engine's goroutine. broken are the entries that used the failed link.
	entries map[fib.Key]*fib.Action
	broken  map[fib.Key]bool
	// firstWrite is the first since the failure, and mended the last of a broken entry.
	firstWrite, mended time.Time
	mendedCPU          time.Duration
}

func (g *grid) Settle()           {}
func (g *grid) Prepare(fib.Needs) {}

func (g *grid) Apply(entries []fib.Entry) {
	if len(entries) == 0 {
		return
	}
	now, used := time.Now(), processorTime()
	g.firstWrite = cmp.Or(g.firstWrite, now)
	results := make([]fib.Result, len(entries))
	for i, e := range entries {
		results[i].Entry, g.entries[e.Key] = e, e.Action
		if g.broken[e.Key] {
			g.mended, g.mendedCPU = now, used
		}
	}
	g.Report(results)
}

func loopback(id config.ID) netip.Addr { return (10<<24 + id).Addr() }

// links gives each link a cost and, in attributes, a delay that has nothing to do with it.
func (g *grid) links(id config.ID) (links []advert.RouterLink, attributes []te.Attributes) {
	x, y := int(id-1)%gridWidth, int(id-1)/gridWidth
	for i, step := range [][2]int{{1, 0}, {0, 1}, {gridWidth - 1, 0}, {0, gridHeight - 1}} {
		to := config.ID((y+step[1])%gridHeight*gridWidth + (x+step[0])%gridWidth + 1)
		ends := [2]config.ID{min(id, to), max(id, to)}
		if ends == g.failed {
			continue
		}
		random := rand.New(rand.NewPCG(uint64(ends[0]), uint64(ends[1])))
		links = append(links, advert.RouterLink{Type: wire.PointToPoint, To: advert.RouterVertex(to), Interface: uint32(i + 1), Metric: 10 + uint16(random.IntN(10))})
		attributes = append(attributes, te.Attributes{Has: te.HasMinMaxDelay, MinDelay: 100 + random.Uint32N(100)})
	}
	return links, attributes
}

func (g *grid) advertise(id config.ID) {
	links, attributes := g.links(id)
	g.set(id, 1<<24, &advert.Content{HasRouter: true, Router: advert.Router{Links: links}})
	p := hostprefix.Of(loopback(id))
	c := &advert.Content{
		Capabilities:   &advert.Capabilities{Algorithms: []uint8{0}, SRGB: []wire.LabelRange{{First: 16000, Size: 8000}}, Hostname: fmt.Sprint("r", uint32(id))},
		Prefixes:       []advert.Prefix{{Prefix: p, Type: wire.IntraArea, Vertex: advert.RouterVertex(id)}},
		PrefixSegments: []advert.PrefixSegments{{Prefix: p, Type: wire.IntraArea, Node: true, SIDs: []wire.PrefixSID{{SID: wire.SID{Value: uint32(id)}}}}},
	}
	var interfaces []local.Interface
	for i, l := range links {
		c.LinkAttributes = append(c.LinkAttributes, advert.LinkAttributes{Link: l, Applications: te.SRPolicy, Attributes: attributes[i]})
		c.AdjacencySegments = append(c.AdjacencySegments, advert.AdjacencySegments{Link: l, AdjSIDs: []wire.AdjSID{{SID: wire.SID{Value: 900 + l.Interface, IsLabel: true}}}})
		settings := config.NewInterface(fmt.Sprint("eth", l.Interface))
		interfaces = append(interfaces, local.Interface{
			Name: settings.Name, Index: int(l.Interface), Type: config.PointToPoint, Config: &settings, ID: config.ID(l.Interface),
			Neighbors: []local.Neighbor{{RouterID: l.To.Router, NextHop: l.To.Router.Addr(), Cost: l.Metric, Adjacent: true}},
		})
	}
	g.set(id, 2<<24, c)
	if in := g.instances[0]; id == 1 {
		in.changes.Add(change.Interfaces)
		for l := range each[interfaceReader](in) {
			l.SetInterfaces(interfaces)
		}
	}
}

func (g *grid) set(router, lsa config.ID, now *advert.Content) {
	src := advert.Source{Scope: advert.AreaScope(0), Key: wire.Key{ID: lsa, AdvRouter: router}}
	g.instances[0].observe(src, cmp.Or(g.database[src], new(advert.Content)), now)
	g.database[src] = now
}

// setFailed takes down one of the head end's links, or brings it back.
func (g *grid) setFailed(l advert.RouterLink, failed bool) {
	g.failed, g.firstWrite, g.broken = [2]config.ID{}, time.Time{}, map[fib.Key]bool{}
	if failed {
		g.failed = [2]config.ID{1, l.To.Router}
	}
	for key, a := range g.entries {
		g.broken[key] = a != nil && slices.ContainsFunc(a.NextHops, func(h fib.NextHop) bool { return h.Link == int(l.Interface) })
	}
	g.advertise(1)
	g.advertise(l.To.Router)
}

// change makes one on the engine's goroutine, and waits until nothing more follows from it.
func (g *grid) change(f func()) {
	for busy := true; busy; f = func() {} {
		g.must(g.call(g.b.Context(), func() {
			f()
			busy = g.instances[0].calculating() || g.instances[0].env.Background.Busy()
		}))
		time.Sleep(2 * time.Millisecond) // so as not to keep the engine turning
	}
}

func (g *grid) must(err error) {
	if err != nil {
		g.b.Fatal(err)
	}
}

func newGrid(b *testing.B, path func() *config.DynamicPath) *grid {
	g := &grid{b: b, database: map[advert.Source]*advert.Content{}, entries: map[fib.Key]*fib.Action{}}
	g.Engine = New(Options{Network: g, FIB: g})
	go g.Run(b.Context())
	in := config.NewInstance("main", config.V2, 1)
	in.Backoff = config.Backoff{}
	in.Areas = []config.Area{config.NewArea(0)}
	in.SegmentRouting = config.SegmentRouting{Enabled: true, SRGB: config.Block{{First: 16000, Size: 8000}}, SRLB: config.Block{{First: 10000, Size: 2000}}}
	c := &config.Config{Instances: []config.Instance{in}}
	for i := uint32(0); i < 1000 && path != nil; i++ {
		id := config.PolicyID{Color: 1 + i, Endpoint: loopback(config.ID(2 + i%999))}
		c.Policies = append(c.Policies, config.SRPolicy{Name: config.Name{Name: id.String()}, ID: id, Candidates: []config.CandidatePath{{Dynamic: path()}}})
		c.Steering = append(c.Steering, config.Steering{Prefix: hostprefix.Of(config.ID(11<<24 + i).Addr()), Policy: id})
	}
	g.must(g.Configure(b.Context(), c))
	g.change(func() {})
	g.change(func() {
		for id := range config.ID(gridWidth * gridHeight) {
			g.advertise(id + 1)
		}
	})
	return g
}

// check holds some of the policies to paths that are computed afresh.
func (g *grid) check() {
	view, err := g.Snapshot(g.b.Context(), state.Policies)
	g.must(err)
	for some := range slices.Chunk(view.Policies.Rows, 25) {
		p := some[0]
		d := p.Policy.Candidates[0].Dynamic
		want, err := g.ComputePath(g.b.Context(), query.Request{DataPlane: config.MPLS, To: p.Endpoint.String(), AvoidRouters: d.AvoidRouters, Constraints: d.Constraints})
		g.must(err)
		sameLabel := func(label uint32, s query.Segment) bool { return label == s.Label }
		if c := p.Candidates[0]; p.Status != state.Installed || c.Cost != want.Cost || !slices.EqualFunc(c.Lists[0].Labels, want.Segments, sameLabel) {
			g.b.Fatalf("the policy is %+v, and the path %+v", p, want)
		}
	}
}

// BenchmarkPoliciesAfterALinkFailure has 1,000 dynamic policies among 1,000 routers, and fails each of the head end's links
// in turn. It reports the median and the worst time to the FIB's first write, which has the routes, and to the last
// write of an entry that used the link. Other policies stay right, since losing a link makes no path better.
// They are computed again all the same, which cpu-ms includes.
func BenchmarkPoliciesAfterALinkFailure(b *testing.B) {
	byDelay := config.PathConstraints{LinkConstraints: config.LinkConstraints{Metric: config.MetricMinDelay}}
	avoiding := func(c config.PathConstraints) func() *config.DynamicPath {
		next := 0
		return func() *config.DynamicPath {
			next++ // each avoids another router, so none can share a search
			return &config.DynamicPath{Constraints: c, AvoidRouters: []string{fmt.Sprint("r", 2+(next+gridWidth*gridHeight/2)%999)}}
		}
	}
	for _, c := range []struct {
		name string
		path func() *config.DynamicPath
	}{
		{"none", nil},
		{"delay", func() *config.DynamicPath { return &config.DynamicPath{Constraints: byDelay} }},
		{"avoid", avoiding(config.PathConstraints{})},
		{"delay+avoid", avoiding(byDelay)},
	} {
		b.Run(c.name, func(b *testing.B) {
			g, times := newGrid(b, c.path), map[string][]time.Duration{}
			own, _ := g.links(1)
			for i := 0; b.Loop(); i++ {
				link := own[i%len(own)]
				start, used := time.Now(), processorTime()
				g.change(func() { g.setFailed(link, true) })
				for unit, took := range map[string]time.Duration{
					"routes-ms": g.firstWrite.Sub(start), "policies-ms": g.mended.Sub(start),
					"policies-cpu-ms": g.mendedCPU - used, "cpu-ms": processorTime() - used,
				} {
					times[unit] = append(times[unit], took)
				}
				g.check()
				g.change(func() { g.setFailed(link, false) })
			}
			for unit, all := range times {
				slices.Sort(all)
				b.ReportMetric(all[len(all)/2].Seconds()*1000, unit)
				b.ReportMetric(all[len(all)-1].Seconds()*1000, "worst-"+unit)
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it cannot fail
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
