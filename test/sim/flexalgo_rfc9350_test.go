package sim_test

import (
	"context"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

// wantFlexCost checks the cost of a router's route in algorithm 128. Zero stands for no route.
func wantFlexCost(t *testing.T, r *sim.Router, p netip.Prefix, want uint32) {
	t.Helper()
	var got uint32
	for _, row := range r.Snapshot(state.AlgorithmRoutes).AlgorithmRoutes.Rows {
		if row.Algorithm == 128 && row.Prefix == p {
			got = row.Cost
		}
	}
	if got != want {
		t.Errorf("%s reaches %v at cost %d, want %d", r.Name, p, got, want)
	}
}

// twoAreas is the line r1, r2, r3, with delays of 100 and 2000. The second link and r3 are in area 1.
func (n *network) twoAreas() (r []*sim.Router, second *sim.Link) {
	r = n.AddRouters(3)
	withDelay(n.Connect(r[0], r[1]), 100)
	second = withDelay(n.Connect(r[1], r[2]), 2000).SetArea(1)
	r[2].Ports[0].SetArea(1)
	n.join(128, r...)
	define(r[1], 128, byMetric(config.MetricMinDelay))
	return r, second
}

func withoutAttributes(l *sim.Link) {
	l.Edit(func(_ *config.Instance, i *config.Interface) { i.Attributes = te.Attributes{} })
}

// §14.1
func TestAnAlgorithmsLabelsFollowANeighborsSRGB(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r, _ := n.slowDiagonal()
		define(r[0], 128, byMetric(config.MetricMinDelay))
		n.up()
		r[1].EditInstances(func(in *config.Instance) { in.SegmentRouting.SRGB = config.Block{{First: 30000, Size: 8000}} })
		n.Converge()
		n.wantFlex(t, r[0], r[3], "r1 r2 r4")
	})
}

// §15.3
func TestAStubRouterIsEveryAlgorithmsLastResort(t *testing.T) {
	for _, metric := range []config.MetricType{config.MetricMinDelay, config.MetricTE} {
		each(t, bothVersions, func(t *testing.T, n *network) {
			r, _ := n.slowDiagonal()
			define(r[0], 128, byMetric(metric))
			n.up()
			n.Links[0].Cut()
			stub := func(r *sim.Router, on bool) {
				r.EditInstances(func(in *config.Instance) { in.StubRouter.Always = on })
				n.Converge()
			}
			stub(r[1], true)
			n.wantFlex(t, r[0], r[3], "r1 r3 r4")
			want := [2]string{"flex-algo te-metric=16777215 min-max-delay=16777215-16777215us", "sr-policy,lfa,legacy-te te-metric=1 min-max-delay=100-100us"}
			if got := attributesSeen(r[0], r[1]); len(got) != 4 || [2]string(got[1:]) != want {
				t.Errorf("the stub router advertises %q, want %q for each link", got, want)
			}
			stub(r[2], true)
			stub(r[1], false)
			n.wantFlex(t, r[0], r[3], "r1 r2 r4")
			n.Links[1].Cut()
			n.Converge()
			n.wantFlex(t, r[0], r[3], "r1 r3 r4")
		})
	}
}

// §13.1 and §15.3: the cost is above LSInfinity, which only the base protocol's 24-bit metrics have.
func TestALinkOfLastResortIsUsedFromAnotherArea(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r, second := n.twoAreas()
		withDelay(second, te.MaxDelay)
		n.up()
		n.wantFlex(t, r[0], r[2], "r1 r2 r3")
	})
}

// §13.1
func TestWithoutTheMFlagAnInterAreaPrefixHasItsIGPMetric(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r, second := n.twoAreas()
		second.SetCost(7)
		n.up()
		loopback := r[2].LoopbackPrefix(n.Family)
		own := routesOf(r[1])[loopback].Cost - 7
		wantFlexCost(t, r[0], loopback, 100+2000+own)
		define(r[1], 128, &config.FlexDefinition{LinkConstraints: config.LinkConstraints{Metric: config.MetricMinDelay}})
		n.Converge()
		wantFlexCost(t, r[0], loopback, 100+7+own)
		if n.Family == config.IPv6 {
			wantFlexCost(t, r[0], flexLocator(r[2], 128), 100+2000)
		}
	})
}

// §13.1
func TestARangeHasTheMetricOfWhatTheAlgorithmReachesInIt(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r, second := n.twoAreas()
		loopback := r[2].LoopbackPrefix(n.Family)
		summary := netip.PrefixFrom(loopback.Addr(), loopback.Bits()-2).Masked()
		r[1].EditArea(1, func(a *config.Area) { a.Ranges = []config.AddressRange{{Prefix: summary}} })
		second.SetCost(7)
		n.up()
		own := routesOf(r[1])[loopback].Cost - 7
		wantFlexCost(t, r[0], summary, 100+2000+own)
		withDelay(second, 3000)
		n.Converge()
		wantFlexCost(t, r[0], summary, 100+3000+own)
		withoutAttributes(second)
		n.Converge()
		wantFlexCost(t, r[0], summary, 0)
	})
}

// §13.1
func TestAnNSSATranslatorPassesPrefixMetricsOn(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r, _ := n.twoAreas()
		for _, inside := range r[1:] {
			inside.EditArea(1, func(a *config.Area) { a.Type = config.NSSA })
		}
		n.redistribute(r[2], 0, 1)
		n.join(129, r[2])
		define(r[2], 129, byMetric(config.MetricTE))
		n.up()
		var got []wire.AlgorithmMetric
		for _, l := range r[0].Snapshot(state.LSAs).LSAs.Rows {
			body, _, _ := wire.Codec{Version: n.Version, Family: n.Family}.Decode(l.Raw)
			if b, ok := body.(*wire.PrefixLSA); ok && l.AdvertisingRouter == r[1].ID && len(b.Prefixes) == 1 && b.Prefixes[0].Prefix == n.external(0) {
				got = append(got, b.Prefixes[0].AlgorithmMetrics...)
			}
		}
		if want := [2]wire.AlgorithmMetric{{Algorithm: 128, Metric: 100}, {Algorithm: 129, Metric: 100}}; len(got) != 2 || [2]wire.AlgorithmMetric(got) != want {
			t.Errorf("the translation has the metrics %v, want %v", got, want)
		}
	})
}

// §10.2: r1 and r3 are the ABRs between r2 and the ASBR, r4.
func TestAnASBRMetricCountsWithoutTheOrdinarySummary(t *testing.T) {
	each(t, []sim.Protocol{sim.V2, sim.V3, sim.V3Extended}, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		withDelay(n.Connect(r[0], r[1]), 10)
		withDelay(n.Connect(r[0], r[3]), 20).SetArea(1)
		withDelay(n.Connect(r[2], r[1]), 1000)
		withDelay(n.Connect(r[2], r[3]), 1000).SetArea(1)
		r[3].Ports[0].SetArea(1)
		n.join(128, r...)
		define(r[2], 128, byMetric(config.MetricMinDelay))
		n.redistribute(r[3], 0, 1)
		n.up()
		n.rewriteFirst(wire.KindInterAreaRouter, func(b wire.Body) {
			if summary, ok := b.(*wire.InterAreaRouterLSA); ok {
				summary.Metric = wire.LSInfinity
			}
		})
		if hops := routesOf(r[1])[n.external(0)].NextHops; len(hops) != 1 {
			t.Fatalf("algorithm 0 has the next hops %+v, want only r3", hops)
		}
		wantFlexCost(t, r[1], n.external(0), 10+20+100)
	})
}

func TestALinksRowHasItsCostInEachAlgorithm(t *testing.T) {
	each(t, []sim.Protocol{sim.V2, sim.V3IPv4}, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		lan := withDelay(n.LAN(r...), 100)
		n.join(128, r[:3]...)
		define(r[0], 128, byMetric(config.MetricMinDelay))
		n.up()
		rows := n.watchLinks(r[0])
		want := func(costs ...uint32) {
			t.Helper()
			n.Converge()
			var got []uint32
			for _, l := range rows() {
				for _, a := range l.Algorithms {
					got = append(got, a.Cost)
				}
			}
			if !slices.Equal(got, costs) {
				t.Errorf("the links cost %v, want %v", got, costs)
			}
		}
		want(100, 100, 100, 100, 100, 100)
		withDelay(lan, 7)
		want(7, 7, 7, 7, 7, 7)
		r[2].EditInstances(func(in *config.Instance) { in.SegmentRouting.Enabled = false })
		want(7, 7)
		define(r[0], 128, nil)
		want()
	})
}

// watchLinks returns a function that gives a router's links as a watcher has been told them.
func (n *network) watchLinks(r *sim.Router) func() map[state.LinkKey]state.Link {
	w, err := r.Engine().Watch(n.t.Context(), state.Links)
	if err != nil {
		n.t.Fatal(err)
	}
	n.t.Cleanup(w.Close)
	rows := map[state.LinkKey]state.Link{}
	return func() map[state.LinkKey]state.Link {
		ctx, cancel := context.WithTimeout(n.t.Context(), time.Second) // of virtual time
		defer cancel()
		for v, err := w.Next(ctx); err == nil; v, err = w.Next(ctx) {
			for _, l := range v.Links.Rows {
				rows[l.LinkKey] = l
			}
		}
		return rows
	}
}
