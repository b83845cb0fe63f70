package srv6

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const self, peer, area config.ID = 1, 2, 1

var (
	peerLocator = netip.MustParsePrefix("fc00:0:2::/48")
	absent      = new(advert.Content)
)

// newLayer returns the layer of a router with one neighbour at cost 10, which is a border and boundary router.
func newLayer(areaType config.AreaType) testLayer {
	f := new(feed.Feed)
	e := env.Env{Instance: state.InstanceKey{Version: config.V3}, Feed: f, Forward: forward.New(f), Changes: new(change.Tracker), Memory: noMemory{}}
	routes := route.New(e, self, topology.New(e, config.IPv6))
	routes.Configure(&config.Instance{Areas: []config.Area{{ID: area, Type: areaType}}}, nil)
	routes.SetInterfaces([]local.Interface{{Index: 1, Area: area, Type: config.PointToPoint, Neighbors: []local.Neighbor{
		{RouterID: peer, Adjacent: true, Cost: 10, NextHop: netip.MustParseAddr("fe80::2")},
	}}})
	routes.Network().Observe(source(advert.AreaScope(area), 0), absent, &advert.Content{HasRouter: true, Router: advert.Router{
		Flags: wire.RouterB | wire.RouterE, Links: []advert.RouterLink{{Type: wire.PointToPoint, To: advert.RouterVertex(self)}},
	}})
	l := testLayer{New(e, Parts{Routes: routes})}
	l.computeRoutes()
	return l
}

type noMemory struct{}

func (noMemory) Recall(string) []byte    { return nil }
func (noMemory) Remember(string, []byte) {}

// testLayer is a layer with its topology, as an instance joins them.
type testLayer struct{ *Layer }

func (l testLayer) Observe(src advert.Source, old, now *advert.Content) {
	l.network.Observe(src, old, now)
	l.Layer.Observe(src, old, now)
}

func (l testLayer) computeRoutes() { l.Routes.Compute(l.env.Changes.Take()) }

func (l testLayer) advertisers() int { return len(slices.Collect(l.network.Advertisers())) }

// lookup returns the interfaces of the SIDs with an address.
func (l testLayer) lookup(address netip.Addr) (interfaces []uint32) {
	for s := range l.Domain.Within(hostprefix.Of(address)) {
		interfaces = append(interfaces, s.Interface)
	}
	return interfaces
}

func source(scope advert.Scope, id config.ID) advert.Source {
	return advert.Source{Scope: scope, Key: wire.Key{ID: id, AdvRouter: peer}}
}

func locatorLSA(t wire.RouteType, metric uint32, sids ...wire.EndSID) *advert.Content {
	return &advert.Content{
		Locators: []advert.Locator{{Prefix: peerLocator, Type: t, Metric: metric, EndSIDs: sids}},
		Prefixes: []advert.Prefix{{Prefix: peerLocator, Type: t, Metric: metric, Locator: true, Vertex: advert.RouterVertex(peer)}},
	}
}

func (l testLayer) locatorRoute() route.Route {
	l.computeRoutes()
	r, _ := l.Routes.Lookup(peerLocator)
	return r
}

// RFC 9513 §5, with the costs of RFC 2328 §16.
func TestLocatorsOfAllSixRouteTypesAreRouted(t *testing.T) {
	inArea := advert.AreaScope(area)
	for _, c := range []struct {
		routeType       wire.RouteType
		areaType        config.AreaType
		scope           advert.Scope
		cost, type2Cost uint32
	}{
		{wire.IntraArea, config.NormalArea, inArea, 15, 0},
		{wire.InterArea, config.NormalArea, inArea, 15, 0},
		{wire.External1, config.NormalArea, advert.ASScope(), 15, 0},
		{wire.External2, config.NormalArea, advert.ASScope(), 10, 5},
		{wire.NSSA1, config.NSSA, inArea, 15, 0},
		{wire.NSSA2, config.NSSA, inArea, 10, 5},
	} {
		l := newLayer(c.areaType)
		l.Observe(source(c.scope, 1), absent, locatorLSA(c.routeType, 5))
		if r := l.locatorRoute(); r.Type != c.routeType || r.Cost != c.cost || r.Type2Cost != c.type2Cost || !r.Locator || r.Via == nil {
			t.Errorf("%v: route %+v, want costs %d and %d", c.routeType, r, c.cost, c.type2Cost)
		}
	}
}

// RFC 9513 §5
func TestAnOrdinaryPrefixIsPreferredToTheLocatorTLV(t *testing.T) {
	l := newLayer(config.NormalArea)
	l.Observe(source(advert.AreaScope(area), 1), absent, locatorLSA(wire.IntraArea, 1))
	l.Observe(source(advert.AreaScope(area), 2), absent, &advert.Content{
		Prefixes: []advert.Prefix{{Prefix: peerLocator, Type: wire.IntraArea, Metric: 7, Vertex: advert.RouterVertex(peer)}},
	})
	if r := l.locatorRoute(); r.Cost != 17 || !r.Locator {
		t.Errorf("route %+v, want a locator at cost 17", r)
	}
}

// RFC 9513 §7.1
func TestOfARoutersTLVsTheAreasWithTheLeastIDCounts(t *testing.T) {
	type lsa struct {
		source  advert.Source
		content *advert.Content
		cost    uint32
	}
	best := []lsa{
		{source(advert.AreaScope(area), 3), locatorLSA(wire.InterArea, 9), 19},
		{source(advert.AreaScope(area), 4), locatorLSA(wire.IntraArea, 2), 12},
		{source(advert.ASScope(), 1), locatorLSA(wire.External1, 1), 11},
	}
	for _, order := range [][]int{{0, 1, 2}, {2, 1, 0}, {1, 2, 0}} {
		l := newLayer(config.NormalArea)
		for _, i := range order {
			l.Observe(best[i].source, absent, best[i].content)
		}
		for _, a := range best {
			if r := l.locatorRoute(); r.Cost != a.cost {
				t.Errorf("order %v: route %+v, want cost %d", order, r, a.cost)
			}
			l.Observe(a.source, a.content, absent)
		}
		if r := l.locatorRoute(); r.Type != 0 || l.advertisers() > 0 {
			t.Errorf("order %v: %+v and %+v outlive their LSAs", order, r, l.advertisers())
		}
	}
}

// RFC 9513 §8, §9 and §11
func TestSIDsOutsideTheirLocatorOrOfTheWrongKindAreIgnored(t *testing.T) {
	at := netip.MustParseAddr
	l := newLayer(config.NormalArea)
	l.Observe(source(advert.AreaScope(area), 1), absent, locatorLSA(wire.IntraArea, 0,
		wire.EndSID{SID: at("fc00:0:2:1::"), Behavior: endpoint.End}, wire.EndSID{SID: at("fc00:0:2:2::"), Behavior: endpoint.EndX},
		wire.EndSID{SID: at("fc00:0:2:3::"), Behavior: 9})) // End.T
	l.Observe(source(advert.AreaScope(area), 2), absent, &advert.Content{AdjacencySegments: []advert.AdjacencySegments{{
		Link: advert.RouterLink{To: advert.RouterVertex(self), Interface: 7},
		EndXSIDs: []wire.EndXSID{
			{SID: at("fc00:0:2:a::"), Behavior: endpoint.EndX},
			{SID: at("fc00:0:2:b::"), Behavior: endpoint.EndX, Algorithm: 1},
			{SID: at("fc00:0:2:c::"), Behavior: endpoint.End},
			{SID: at("fc00:0:3:d::"), Behavior: endpoint.EndX},
		},
	}}})
	l.computeRoutes()
	for address, want := range map[string][]uint32{
		"fc00:0:2:1::": {0},
		"fc00:0:2:a::": {7},
		"fc00:0:2:2::": nil, "fc00:0:2:3::": nil, "fc00:0:2:b::": nil, "fc00:0:2:c::": nil, "fc00:0:3:d::": nil,
	} {
		if got := l.lookup(at(address)); !slices.Equal(got, want) {
			t.Errorf("%s leads to %+v, want %+v", address, got, want)
		}
		row, shown := l.sidRow(l.sidKey(peer, at(address), self))
		if !shown {
			row, shown = l.sidRow(l.sidKey(peer, at(address), 0))
		}
		if !shown || (row.Status == state.NotInstalled) != (want == nil) {
			t.Errorf("%s is shown as %+v", address, row.Outcome)
		}
	}
}

// RFC 9513 §6
func TestTheOrdinaryPrefixSaysWhetherALocatorIsAnycast(t *testing.T) {
	for _, options := range []wire.PrefixOptions{0, wire.PrefixAC} {
		l, tlv := newLayer(config.NormalArea), locatorLSA(wire.IntraArea, 0)
		tlv.Locators[0].Options, tlv.Prefixes[0].Options = options^wire.PrefixAC, options^wire.PrefixAC
		l.Observe(source(advert.AreaScope(area), 1), absent, tlv)
		l.Observe(source(advert.AreaScope(area), 2), absent, &advert.Content{
			Prefixes: []advert.Prefix{{Prefix: peerLocator, Type: wire.IntraArea, Options: options, Vertex: advert.RouterVertex(peer)}},
		})
		l.computeRoutes()
		if row, _ := l.locatorRow(state.LocatorKey{Instance: l.env.Instance, Owner: peer, Prefix: peerLocator}); row.Anycast != (options != 0) {
			t.Errorf("with options %#x on the prefix alone, the locator is %+v", options, row)
		}
	}
}

// RFC 9513 §9: one SID may be advertised for several neighbours, in one LSA or in several.
func TestAnEndXSIDGoesWithItsOwnLSA(t *testing.T) {
	l, address := newLayer(config.NormalArea), netip.MustParseAddr("fc00:0:2:a::")
	l.Observe(source(advert.AreaScope(area), 1), absent, locatorLSA(wire.IntraArea, 0))
	links := func(interfaces ...uint32) *advert.Content {
		c := new(advert.Content)
		for _, i := range interfaces {
			c.AdjacencySegments = append(c.AdjacencySegments, advert.AdjacencySegments{
				Link: advert.RouterLink{To: advert.RouterVertex(self), Interface: i}, EndXSIDs: []wire.EndXSID{{SID: address, Behavior: endpoint.EndX}},
			})
		}
		return c
	}
	l.Observe(source(advert.AreaScope(area), 3), absent, links(7))
	l.Observe(source(advert.AreaScope(area), 2), absent, links(5, 6))
	l.Observe(source(advert.AreaScope(area), 2), links(5, 6), links(4))
	if got, want := l.lookup(address), []uint32{4, 7}; !slices.Equal(got, want) {
		t.Errorf("it leads to %+v, want %+v", got, want)
	}
}

func TestALocatorAtASScopeIsNotTheBackbones(t *testing.T) {
	l, sid := newLayer(config.NormalArea), netip.MustParseAddr("fc00:0:2:1::")
	l.Observe(source(advert.ASScope(), 1), absent, locatorLSA(wire.IntraArea, 0, wire.EndSID{SID: sid, Behavior: endpoint.End}))
	if got := l.lookup(sid); got != nil {
		t.Errorf("its SID leads to %+v", got)
	}
}

// crowd has so many routers advertise the neighbour's locator, the highest ID first. Their IDs are above the neighbour's.
func (l testLayer) crowd(routers config.ID, old, now *advert.Content) {
	for i := range routers {
		l.Observe(advert.Source{Scope: advert.AreaScope(area), Key: wire.Key{ID: 1, AdvRouter: peer + routers - i}}, old, now)
	}
	l.computeRoutes()
}

func TestEveryRouterOfACrowdedLocatorIsShownAndOnlySomeAreSearched(t *testing.T) {
	const routers = 3 * maxSearched
	l, sid := newLayer(config.NormalArea), netip.MustParseAddr("fc00:0:2:1::")
	lsa := locatorLSA(wire.IntraArea, 0, wire.EndSID{SID: sid, Behavior: endpoint.End})
	l.crowd(routers, absent, lsa)
	view := l.env.Feed.Snapshot(state.Locators | state.SIDs)
	if len(view.Locators.Rows) != routers || len(view.SIDs.Rows) != routers {
		t.Errorf("%d locators and %d SIDs are shown, want %d of each", len(view.Locators.Rows), len(view.SIDs.Rows), routers)
	}
	if got := slices.Collect(l.Domain.tlvsHolding(sid)); len(got) != maxSearched || got[0].Source.AdvRouter != peer+1 {
		t.Errorf("the SID leads to %+v, want the %d lowest routers", got, maxSearched)
	}
	l.crowd(routers, lsa, absent)
	if l.advertisers() > 0 {
		t.Error("the locator outlives its LSAs")
	}
}

// BenchmarkFloodOfOneLocator learns, lists and forgets one locator from 20,000 routers.
func BenchmarkFloodOfOneLocator(b *testing.B) {
	const routers = 20_000
	lsa := locatorLSA(wire.IntraArea, 0, wire.EndSID{SID: netip.MustParseAddr("fc00:0:2:1::"), Behavior: endpoint.End})
	for b.Loop() {
		l := newLayer(config.NormalArea)
		l.crowd(routers, absent, lsa)
		l.env.Feed.Snapshot(state.Locators | state.SIDs)
		l.crowd(routers, lsa, absent)
	}
}
