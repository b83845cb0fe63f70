package protect

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

type noMemory struct{}

func (noMemory) Recall(string) []byte    { return nil }
func (noMemory) Remember(string, []byte) {}

// grid returns the LSAs of a square grid with random costs, in which each router has five prefixes and every
// kind of SID. Router 1 is outside it, with a link to each of eight routers that are spread over it.
// With subnets, both ends of each link advertise its subnet too, in place of two of the five.
func grid(side int, subnets bool) (routers map[config.ID]*advert.Content, own []local.Interface) {
	routers, random := map[config.ID]*advert.Content{}, rand.New(rand.NewPCG(1, 1))
	for id := config.ID(1); int(id) <= side*side+1; id++ {
		c := &advert.Content{HasRouter: true, Capabilities: &advert.Capabilities{Algorithms: []uint8{0}, SRGB: []wire.LabelRange{{First: 16000, Size: 20000}}}}
		for n := range map[bool]config.ID{false: 5, true: 3}[subnets] {
			c.Prefixes = append(c.Prefixes, advert.Prefix{Prefix: hostprefix.Of(((n+10)<<24 | id).Addr()), Type: wire.IntraArea, Vertex: advert.RouterVertex(id)})
		}
		sids := []wire.PrefixSID{{SID: wire.SID{Value: uint32(id)}}}
		c.PrefixSegments = []advert.PrefixSegments{{Prefix: c.Prefixes[0].Prefix, Type: wire.IntraArea, Node: true, SIDs: sids}}
		routers[id] = c
	}
	var lastSubnet config.ID
	connect := func(a, b config.ID) uint16 {
		cost := uint16(1 + random.IntN(100))
		subnet := netip.PrefixFrom((20<<24 | lastSubnet<<2).Addr(), 30)
		lastSubnet++
		for from, to := range map[config.ID]config.ID{a: b, b: a} {
			c, l := routers[from], advert.RouterLink{Type: wire.PointToPoint, Metric: cost, To: advert.RouterVertex(to), Interface: uint32(to)}
			sids := []wire.AdjSID{{SID: wire.SID{Value: 15000 + uint32(len(c.Router.Links)), IsLabel: true}}}
			c.Router.Links, c.AdjacencySegments = append(c.Router.Links, l), append(c.AdjacencySegments, advert.AdjacencySegments{Link: l, AdjSIDs: sids})
			if subnets {
				c.Prefixes = append(c.Prefixes, advert.Prefix{Prefix: subnet, Type: wire.IntraArea, Vertex: advert.RouterVertex(from), Metric: uint32(cost)})
			}
		}
		return cost
	}
	for i := range side * side {
		if i%side > 0 {
			connect(config.ID(i+2), config.ID(i+1))
		}
		if i >= side {
			connect(config.ID(i+2), config.ID(i+2-side))
		}
	}
	for range 8 {
		to := config.ID(2 + random.IntN(side*side))
		c := config.NewInterface(fmt.Sprint("eth", len(own)))
		own = append(own, local.Interface{
			Name: c.Name, Index: int(to), Type: config.PointToPoint, Config: &c, ID: to,
			Neighbors: []local.Neighbor{{RouterID: to, NextHop: to.Addr(), Cost: connect(1, to), Adjacent: true}},
		})
	}
	return routers, own
}

// newGridRouter returns router 1's view of a grid, and its forwarding entries.
func newGridRouter(side int, subnets bool) (explicit.Network, *forward.Repairs) {
	var f feed.Feed
	e := env.Env{
		Instance: state.InstanceKey{Name: "main", Version: config.V2}, Log: slog.New(slog.DiscardHandler),
		Clock: new(clock.Clock), Feed: &f, Forward: forward.New(&f), Memory: noMemory{}, Changes: new(change.Tracker),
	}
	graph, writer := topology.New(e, config.IPv4), advert.NewWriter(advert.Dialect{Version: config.V2, Family: config.IPv4}, 1)
	routes := route.New(e, 1, graph)
	exports := border.New(e, writer, routes)
	mpls := segment.New(e, segment.Parts{Space: segment.NewSpace(label.New(&f)), Routes: routes, Writer: writer, Border: exports})
	c := config.NewInstance("main", config.V2, 1)
	c.Areas, c.SegmentRouting = []config.Area{config.NewArea(0)}, config.SegmentRouting{Enabled: true, SRGB: config.Block{{First: 16000, Size: 20000}}}
	routers, own := grid(side, subnets)
	for _, l := range []interface {
		Configure(*config.Instance, *config.Config)
		SetInterfaces([]local.Interface)
	}{routes, exports, mpls} {
		l.Configure(&c, new(config.Config))
		l.SetInterfaces(own)
	}
	for id, content := range routers {
		for _, o := range []advert.Observer{graph, routes, mpls} {
			o.Observe(advert.Source{Scope: advert.AreaScope(0), Key: wire.Key{AdvRouter: id}}, new(advert.Content), content)
		}
	}
	e.Changes.Add(change.Config | change.Interfaces)
	changes := e.Changes.Take()
	routes.Compute(changes)
	exports.Compute(changes)
	mpls.Compute(changes)
	return explicit.Network{Routes: routes.Network(), MPLS: mpls.Domain}, e.Forward.NewRepairs(e.Instance)
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkBackups finds every backup of a router with 8 links, among 10,000 routers with 50,000 routes and 10,000 Prefix-SIDs.
func BenchmarkBackups(b *testing.B) {
	for _, c := range []struct {
		name          string
		node, subnets bool
	}{{name: "link"}, {name: "node", node: true}, {name: "subnets", subnets: true}} {
		b.Run(c.name, func(b *testing.B) {
			network, entries := newGridRouter(100, c.subnets)
			var repairs []forward.Repair
			var protections map[netip.Prefix]*state.Repair
			var last *Backups
			before := liveHeap()
			for b.Loop() {
				n := network.Snapshot()
				last = NewBackups(n, n.Routes.Self, config.FastReroute{Enabled: true, Node: c.node})
				repairs, protections = findBackups(b.Context(), last, nil, entries.Candidates(true))
				last = last.movedTo(n.Fork())
			}
			b.ReportMetric((liveHeap()-before)/1e6, "MB-kept")
			runtime.KeepAlive(entries)
			runtime.KeepAlive(last)
			kinds := map[state.RepairKind]float64{}
			for _, row := range protections {
				kinds[row.Kind]++
			}
			b.ReportMetric(kinds[state.RepairTILFA], "TI-LFA")
			b.ReportMetric(kinds[state.Unprotected], "unprotected")
			b.ReportMetric(float64(len(repairs)), "entries")
		})
	}
}

// BenchmarkOneBackup finds the backup of one more prefix of a router in that network.
func BenchmarkOneBackup(b *testing.B) {
	network, entries := newGridRouter(100, false)
	n := network.Snapshot()
	last := NewBackups(n, n.Routes.Self, config.FastReroute{Enabled: true})
	findBackups(b.Context(), last, nil, entries.Candidates(true))
	one := entries.Candidates(true)[:1]
	for b.Loop() {
		n := network.Snapshot()
		last = last.movedTo(n)
		findBackups(b.Context(), last, nil, one)
		last = last.movedTo(n.Fork())
	}
}
