package segment

import (
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// fixture is router 1 without OSPF: a test writes its database, so it can hold
// what Segue would never advertise. Its neighbours are routers 2 and 3 in the
// backbone and 4 in area 1, each on the link with its own number.
type fixture struct {
	*Layer
	feed     feed.Feed
	database map[advert.Source]advert.Content
	fib      map[fib.Key]*fib.Action
	instance config.Instance
}

type memory map[string][]byte

func (m memory) Recall(key string) []byte          { return m[key] }
func (m memory) Remember(key string, value []byte) { m[key] = value }

var (
	pfx      = netip.MustParsePrefix
	backbone = advert.AreaScope(0)
	area1    = advert.AreaScope(1)
)

func newFixture() *fixture {
	f := &fixture{database: map[advert.Source]advert.Content{}, fib: map[fib.Key]*fib.Action{}}
	e := env.Env{
		Instance: state.InstanceKey{Name: "main", Version: config.V2}, Log: slog.New(slog.DiscardHandler),
		Clock: new(clock.Clock), Feed: &f.feed, Forward: forward.New(&f.feed), Memory: memory{}, Changes: new(change.Tracker),
	}
	parts := Parts{
		Space: NewSpace(label.New(&f.feed)), Routes: route.New(e, 1, topology.New(e, config.IPv4)),
		Writer: advert.NewWriter(advert.Dialect{Version: config.V2, Family: config.IPv4}, 1),
	}
	parts.Border = border.New(e, parts.Writer, parts.Routes)
	f.Layer = New(e, parts)

	f.instance = config.NewInstance("main", config.V2, 1)
	f.instance.Areas = []config.Area{config.NewArea(0), config.NewArea(1)}
	f.instance.SegmentRouting = config.SegmentRouting{Enabled: true, SRGB: config.Block{{First: 1000, Size: 100}}}
	f.configure()
	var interfaces []local.Interface
	for n := range config.ID(3) {
		c := config.NewInterface(fmt.Sprint("eth", uint32(n+2)))
		interfaces = append(interfaces, local.Interface{
			Name: c.Name, Index: int(n + 2), Area: n / 2, Type: config.PointToPoint, Config: &c, ID: n + 2,
			Neighbors: []local.Neighbor{{RouterID: n + 2, NextHop: (n + 2).Addr(), Cost: 10, Adjacent: true}},
		})
	}
	f.Routes.SetInterfaces(interfaces)
	f.Border.SetInterfaces(interfaces)
	f.SetInterfaces(interfaces)
	e.Changes.Add(change.Interfaces)
	return f
}

func (f *fixture) configure(mappings ...config.Mapping) {
	c := f.instance
	f.Routes.Configure(&c, nil)
	f.Border.Configure(&c, nil)
	f.Configure(&c, &config.Config{Mappings: mappings})
	f.env.Changes.Add(change.Config)
}

func (f *fixture) set(src advert.Source, now advert.Content) {
	old := f.database[src]
	f.database[src] = now
	for _, o := range []advert.Observer{f.network, f.Layer} {
		o.Observe(src, &old, &now)
	}
}

// The LSAs of a router, told apart by their link-state IDs.
const (
	routerLSA config.ID = iota
	informationLSA
	routeLSA
	segmentLSA
	rangeLSA = 10
	linkLSA  = 20
)

func source(scope advert.Scope, router, id config.ID) advert.Source {
	return advert.Source{Scope: scope, Key: wire.Key{ID: id, AdvRouter: router}}
}

// router makes a border and boundary router, with links of cost 10.
func router(id config.ID, neighbors []config.ID, prefixes ...string) advert.Content {
	c := advert.Content{HasRouter: true, Router: advert.Router{Flags: wire.RouterB | wire.RouterE}}
	for _, n := range neighbors {
		c.Router.Links = append(c.Router.Links, advert.RouterLink{Type: wire.PointToPoint, Metric: 10, To: advert.RouterVertex(n), Interface: uint32(n)})
	}
	for _, p := range prefixes {
		c.Prefixes = append(c.Prefixes, advert.Prefix{Prefix: pfx(p), Type: wire.IntraArea, Vertex: advert.RouterVertex(id)})
	}
	return c
}

// capable gives router N the SRGB from N000.
func capable(id config.ID) advert.Content {
	return advert.Content{Capabilities: &advert.Capabilities{Algorithms: []uint8{0}, SRGB: []wire.LabelRange{{First: 1000 * uint32(id), Size: 100}}}}
}

func index(n uint32) wire.PrefixSID { return wire.PrefixSID{SID: wire.SID{Value: n}} }

func segments(p string, t wire.RouteType, sids ...wire.PrefixSID) advert.Content {
	return advert.Content{PrefixSegments: []advert.PrefixSegments{{Prefix: pfx(p), Type: t, SIDs: sids}}}
}

func mapped(first string, size uint16, n uint32, interArea bool) advert.Content {
	sid := wire.PrefixSID{SID: wire.SID{Value: n}, Mapped: true}
	return advert.Content{Ranges: []advert.Range{{Prefix: pfx(first), Size: size, InterArea: interArea, SIDs: []wire.PrefixSID{sid}}}}
}

// adjacent gives a router's interface 7 an Adj-SID.
func adjacent(to advert.Vertex, label uint32) advert.Content {
	sids := []wire.AdjSID{{SID: wire.SID{Value: label, IsLabel: true}}}
	return advert.Content{AdjacencySegments: []advert.AdjacencySegments{{Link: advert.RouterLink{To: to, Interface: 7}, AdjSIDs: sids}}}
}

// populate builds 1-2-5 and 1-3 in the backbone and 1-4 in area 1. Router N has 192.0.2.N/32.
func (f *fixture) populate() *fixture {
	for id, neighbors := range map[config.ID][]config.ID{2: {1, 5}, 3: {1}, 4: {1}, 5: {2}} {
		scope := backbone
		if id == 4 {
			scope = area1
		}
		f.set(source(scope, id, routerLSA), router(id, neighbors, fmt.Sprintf("192.0.2.%d/32", id)))
		f.set(source(scope, id, informationLSA), capable(id))
	}
	return f
}

func (f *fixture) compute() *change.Set {
	changes := f.env.Changes.Take()
	f.Routes.Compute(changes)
	f.Border.Compute(changes)
	f.Compute(changes)
	for _, e := range slices.Concat(f.env.Forward.Batch()...) {
		f.fib[e.Key] = e.Action
		if e.Action == nil {
			delete(f.fib, e.Key)
		}
		f.env.Forward.Report(fib.Result{Entry: e})
	}
	return changes
}

// entries describes the FIB's labels and labelled routes, as in "label 1005 via 2 [2005]".
func (f *fixture) entries() []string {
	var lines []string
	for key, action := range f.fib {
		line := key.String()
		for _, h := range action.NextHops {
			line += fmt.Sprint(" via ", h.Link, " ", h.Labels)
		}
		if !key.Prefix.IsValid() || slices.ContainsFunc(action.NextHops, func(h fib.NextHop) bool { return h.Labels != nil }) {
			lines = append(lines, line)
		}
	}
	slices.Sort(lines)
	return lines
}

// advertised describes the Prefix-SIDs and ranges that the router originates.
func (f *fixture) advertised() []string {
	var lines []string
	for p := range f.prefixes.All() {
		for _, e := range p.extras().exports {
			lines = append(lines, fmt.Sprint(e.scope(), " ", e.routeType, " ", p.prefix, " ", e.value, " ", describe(p, e).Flags))
		}
	}
	for _, m := range f.mappings.advertised {
		lines = append(lines, fmt.Sprint(m.scope, " range ", m.first, "+", m.size, " ", m.index, " ", FlagNames("IA", m.interArea)))
	}
	slices.Sort(lines)
	return lines
}

func (f *fixture) rows() map[state.SIDKey]state.SID {
	rows := map[state.SIDKey]state.SID{}
	for _, row := range f.feed.Snapshot(state.SIDs).SIDs.Rows {
		rows[row.SIDKey] = row
	}
	return rows
}

// subscribe returns a function that reads the changes to the SID table, and returns what they add up to.
func (f *fixture) subscribe() func() map[state.SIDKey]state.SID {
	cursor, seen := f.feed.Watch(state.SIDs), map[state.SIDKey]state.SID{}
	return func() map[state.SIDKey]state.SID {
		for cursor.Pending() {
			changes := cursor.Changes().SIDs
			for _, row := range changes.Rows {
				seen[row.SIDKey] = row
			}
			for _, key := range changes.Gone {
				delete(seen, key)
			}
		}
		return seen
	}
}

func (f *fixture) reasons() string {
	reasons := map[string]bool{}
	for _, row := range f.rows() {
		if row.Status == state.NotInstalled {
			reasons[row.Reason] = true
		}
	}
	return strings.Join(slices.Sorted(maps.Keys(reasons)), "; ")
}
