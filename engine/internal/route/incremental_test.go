package route

import (
	"maps"
	"net/netip"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const self config.ID = 1

var (
	testAreas = []config.Area{
		{ID: 0, ImportSummaries: true},
		{ID: 1, ImportSummaries: true, Ranges: []config.AddressRange{{Prefix: netip.MustParsePrefix("10.0.0.0/16")}}},
		{ID: 2, ImportSummaries: true, Type: config.NSSA, StubDefaultCost: 2},
	}
	testPrefixes = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/0"), netip.MustParsePrefix("10.0.0.0/16"),
		netip.MustParsePrefix("10.0.1.0/24"), netip.MustParsePrefix("10.0.2.0/24"), netip.MustParsePrefix("10.1.0.0/24"),
	}
	testNetwork = advert.Vertex{Interface: 0x0a090001, Network: true}
	comparing   = cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})
)

// testTable is a table with its topology, as an instance joins them.
type testTable struct{ *Table }

func newTestTable() testTable {
	f := new(feed.Feed)
	e := env.Env{Instance: state.InstanceKey{Version: config.V2}, Feed: f, Forward: forward.New(f), Changes: new(change.Tracker)}
	t := New(e, self, topology.New(e, config.IPv4))
	t.Configure(&config.Instance{Areas: testAreas}, nil)
	e.Changes.Add(change.Config)
	return testTable{t}
}

func (t testTable) Observe(src advert.Source, old, now *advert.Content) { t.net.Observe(src, old, now) }

func (t testTable) SetInterfaces(interfaces []local.Interface) {
	t.Table.SetInterfaces(interfaces)
	t.env.Changes.Add(change.Interfaces)
}

func (t testTable) Compute() *change.Set {
	changes := t.env.Changes.Take()
	t.Table.Compute(changes)
	return changes
}

// prefixes counts those that have a number.
func (t testTable) prefixes() (n int) {
	for id := range t.net.PrefixCount() {
		if t.net.Prefix(id).IsValid() {
			n++
		}
	}
	return n
}

// drawLSA returns an LSA of any kind among so few routers and prefixes that they interact.
func drawLSA(t *rapid.T) (advert.Source, *advert.Content) {
	routers := rapid.SampledFrom([]config.ID{1, 2, 3, 4})
	metric := rapid.Uint32Range(1, 3)
	kind := rapid.SampledFrom([]wire.LSType{1, 1, 1, 1, 2, 3, 4, 5, 7}).Draw(t, "type")
	src := advert.Source{
		Scope: advert.AreaScope(config.ID(rapid.IntRange(0, 2).Draw(t, "area"))),
		Key:   wire.Key{Type: kind, AdvRouter: routers.Draw(t, "router"), ID: config.ID(rapid.IntRange(0, 1).Draw(t, "id"))},
	}
	c := new(advert.Content)
	prefix := func(types ...wire.RouteType) {
		c.Prefixes = append(c.Prefixes, advert.Prefix{
			Prefix: rapid.SampledFrom(testPrefixes).Draw(t, "prefix"), Type: rapid.SampledFrom(types).Draw(t, "route type"),
			Metric: metric.Draw(t, "metric"), Vertex: advert.RouterVertex(src.AdvRouter), Locator: rapid.IntRange(0, 5).Draw(t, "locator") == 5,
		})
	}
	switch kind {
	case 1:
		c.HasRouter = true
		c.Router.Flags = rapid.SampledFrom([]wire.RouterFlags{wire.RouterB | wire.RouterE, wire.RouterE, wire.RouterB | wire.RouterV, 0}).Draw(t, "flags")
		for _, to := range []advert.Vertex{{Router: 1}, {Router: 2}, {Router: 3}, {Router: 4}, testNetwork} {
			link := advert.RouterLink{Type: wire.PointToPoint, To: to, Metric: rapid.Uint16Range(0, 3).Draw(t, "cost")}
			if to.Network {
				link.Type = wire.Transit
			}
			if rapid.IntRange(0, 3).Draw(t, "linked") < 3 {
				c.Router.Links = append(c.Router.Links, link)
			}
		}
		prefix(wire.IntraArea)
	case 2:
		c.HasNetwork, c.Network = true, advert.Network{Vertex: testNetwork, Attached: rapid.SliceOfN(routers, 1, 4).Draw(t, "attached")}
	case 3:
		prefix(wire.InterArea)
	case 4:
		c.BoundaryRouters = []advert.BoundaryRouter{{Router: routers.Draw(t, "boundary"), Metric: metric.Draw(t, "metric")}}
	case 5:
		src.Scope = advert.ASScope()
		prefix(wire.External1, wire.External2)
	default:
		prefix(wire.NSSA1, wire.NSSA2)
		c.Prefixes[0].Options = rapid.SampledFrom([]wire.PrefixOptions{wire.PrefixP, 0}).Draw(t, "options")
	}
	if kind >= 5 && rapid.Bool().Draw(t, "forwarded") {
		c.Prefixes[0].ForwardingAddress = netip.MustParseAddr("10.0.1.9")
	}
	if rapid.IntRange(0, 5).Draw(t, "flushed") == 5 {
		c = new(advert.Content)
	}
	return src, c
}

func drawInterfaces(t *rapid.T) (interfaces []local.Interface) {
	for i := range 6 {
		if rapid.IntRange(0, 3).Draw(t, "up") < 3 {
			interfaces = append(interfaces, local.Interface{
				Index: i + 1, Area: config.ID(i % 3), Type: config.PointToPoint,
				Neighbors: []local.Neighbor{{
					RouterID: config.ID(2 + i/3), Adjacent: true, Cost: rapid.Uint16Range(1, 2).Draw(t, "cost"),
					NextHop: netip.AddrFrom4([4]byte{192, 0, 2, byte(i)}),
				}},
			})
		}
	}
	return interfaces
}

// follow applies a table's changes to a reader's copy of it.
func follow[K comparable, R any](copied map[K]R, rows state.Rows[K, R], key func(R) K) map[K]R {
	for _, r := range rows.Rows {
		copied[key(r)] = r
	}
	for _, k := range rows.Gone {
		delete(copied, k)
	}
	return copied
}

type topologyCopy struct {
	Routers  map[state.RouterKey]state.Router
	Links    map[state.LinkKey]state.Link
	Prefixes map[state.PrefixKey]state.Prefix
	Routes   map[state.RouteKey]state.Route
}

func newTopologyCopy() topologyCopy {
	return topologyCopy{
		map[state.RouterKey]state.Router{}, map[state.LinkKey]state.Link{},
		map[state.PrefixKey]state.Prefix{}, map[state.RouteKey]state.Route{},
	}
}

func (c topologyCopy) follow(v *state.View) topologyCopy {
	follow(c.Routers, v.Routers, func(r state.Router) state.RouterKey { return r.RouterKey })
	follow(c.Links, v.Links, func(r state.Link) state.LinkKey { return r.LinkKey })
	follow(c.Prefixes, v.Prefixes, func(r state.Prefix) state.PrefixKey { return r.PrefixKey })
	follow(c.Routes, v.Routes, func(r state.Route) state.RouteKey { return r.RouteKey })
	return c
}

func TestIncrementalCalculationsEqualOneFromNothing(t *testing.T) {
	const watched = state.Routers | state.Links | state.Prefixes | state.Routes
	rapid.Check(t, func(t *rapid.T) {
		table, database := newTestTable(), map[advert.Source]*advert.Content{}
		var order []advert.Source
		interfaces := drawInterfaces(t)
		table.SetInterfaces(interfaces)
		cursor, streamed := table.env.Feed.Watch(watched), newTopologyCopy().follow(table.env.Feed.Snapshot(watched))

		checkSnapshot := func() {}
		for range 20 {
			before := maps.Collect(table.Routes())
			for range rapid.IntRange(1, 8).Draw(t, "LSAs") {
				src, content := drawLSA(t)
				if database[src] == nil {
					database[src], order = new(advert.Content), append(order, src)
				}
				table.Observe(src, database[src], content)
				database[src] = content
			}
			if rapid.IntRange(0, 7).Draw(t, "interfaces") == 7 {
				interfaces = drawInterfaces(t)
				table.SetInterfaces(interfaces)
			}
			changes := table.Compute()
			checkSnapshot()
			checkSnapshot = holdSnapshot(t, table)
			streamed.follow(cursor.Changes())

			fresh := newTestTable()
			for _, src := range slices.Backward(order) {
				fresh.Observe(src, new(advert.Content), database[src])
			}
			fresh.SetInterfaces(interfaces)
			fresh.Compute()
			after := maps.Collect(table.Routes())
			if diff := cmp.Diff(maps.Collect(fresh.Routes()), after, comparing); diff != "" {
				t.Fatalf("routes (-fresh +incremental):\n%s", diff)
			}
			for _, p := range testPrefixes {
				if before[p] != after[p] && !slices.Contains(slices.Collect(changes.Routes.All()), p) {
					t.Fatalf("%v changed and was not reported", p)
				}
			}
		}
		if diff := cmp.Diff(newTopologyCopy().follow(table.env.Feed.Snapshot(watched)), streamed, comparing); diff != "" {
			t.Fatalf("state (-snapshot +streamed):\n%s", diff)
		}

		for _, src := range order {
			table.Observe(src, database[src], new(advert.Content))
		}
		table.Compute()
		if n := table.prefixes() + len(table.forwarding) + len(slices.Collect(table.net.SummarisedASBRs())) + len(table.reachableASBRs); n > 0 {
			t.Fatalf("%d entries outlive an empty database", n)
		}
		for _, a := range table.areas {
			for _, id := range []advert.Vertex{{Router: 2}, {Router: 3}, {Router: 4}, testNetwork} {
				if _, found := a.Find(id); found {
					t.Fatalf("%+v outlives an empty database", id)
				}
			}
		}
	})
}

func TestAChangeToLeavesRunsNoSPF(t *testing.T) {
	table := newTestTable()
	table.SetInterfaces([]local.Interface{{Index: 1, Type: config.PointToPoint, Neighbors: []local.Neighbor{
		{RouterID: 2, Adjacent: true, Cost: 10, NextHop: netip.MustParseAddr("192.0.2.2")},
	}}})
	src := advert.Source{Scope: advert.AreaScope(0), Key: wire.Key{Type: 1, ID: 2, AdvRouter: 2}}
	stub := func(p netip.Prefix) advert.Prefix {
		return advert.Prefix{Prefix: p, Type: wire.IntraArea, Metric: 5, Vertex: advert.RouterVertex(2)}
	}
	old := &advert.Content{
		HasRouter: true, Prefixes: []advert.Prefix{stub(testPrefixes[2])},
		Router: advert.Router{Links: []advert.RouterLink{{Type: wire.PointToPoint, To: advert.RouterVertex(self), Metric: 10}}},
	}
	table.Observe(src, new(advert.Content), old)
	table.Compute()

	now := *old
	now.Prefixes = []advert.Prefix{stub(testPrefixes[2]), stub(testPrefixes[3])}
	table.Observe(src, old, &now)
	changes := &change.Set{Kinds: change.Prefixes}
	changes.Routes.Add(testPrefixes[3])
	listed := cmp.Transformer("All", func(l change.PrefixList) []netip.Prefix { return slices.Collect(l.All()) })
	if diff := cmp.Diff(changes, table.Compute(), comparing, listed); diff != "" {
		t.Errorf("changes (-want +got):\n%s", diff)
	}
	want := []NextHop{{Router: 2, Link: 1, Gateway: netip.MustParseAddr("192.0.2.2"), OnLink: true}}
	if r, _ := table.Lookup(testPrefixes[3]); r.Cost != 15 || !slices.Equal(r.Via.Hops, want) {
		t.Errorf("route %+v, want cost 15 via %+v", r, want)
	}
}

// RFC 3101 §2.4 has a border router clear the P bit of its default. One that does not would be
// followed by other border routers, through routers that may follow theirs.
func TestABorderRouterFollowsNoType7DefaultOfAnother(t *testing.T) {
	for flags, want := range map[wire.RouterFlags]bool{wire.RouterE: true, wire.RouterE | wire.RouterB: false} {
		table, none := newTestTable(), new(advert.Content)
		table.SetInterfaces([]local.Interface{{Index: 1}, {Index: 2, Area: 2, Type: config.PointToPoint, Neighbors: []local.Neighbor{
			{RouterID: 2, Adjacent: true, Cost: 10, NextHop: netip.MustParseAddr("192.0.2.2")},
		}}})
		table.Observe(advert.Source{Scope: advert.AreaScope(2), Key: wire.Key{Type: 1, ID: 2, AdvRouter: 2}}, none, &advert.Content{
			HasRouter: true, Router: advert.Router{Flags: flags, Links: []advert.RouterLink{{Type: wire.PointToPoint, To: advert.RouterVertex(self)}}},
		})
		table.Observe(advert.Source{Scope: advert.AreaScope(2), Key: wire.Key{Type: 7, AdvRouter: 2}}, none, &advert.Content{
			Prefixes: []advert.Prefix{{Prefix: testPrefixes[0], Type: wire.NSSA1, Options: wire.PrefixP, Metric: 1}},
		})
		table.Compute()
		if _, got := table.Lookup(testPrefixes[0]); got != want {
			t.Errorf("from a router with flags %#x, installed is %t", flags, got)
		}
	}
}

// holdSnapshot returns a check that a snapshot still calculates the routes that the table has now.
func holdSnapshot(t *rapid.T, table testTable) func() {
	snapshot, want := table.net.Snapshot(), maps.Collect(table.Routes())
	return func() {
		for _, p := range testPrefixes {
			got, _ := snapshot.Self.Lookup(p)
			if diff := cmp.Diff(want[p], got, comparing); diff != "" {
				t.Fatalf("route to %v (-then +snapshot):\n%s", p, diff)
			}
		}
	}
}
