package advert

import (
	"net/netip"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func TestEachApplicationGetsItsOwnAttributes(t *testing.T) {
	metric := func(n uint32) te.Attributes { return te.Attributes{Has: te.HasMetric, Metric: n} }
	groups := func(n ...uint32) te.Attributes { return te.Attributes{Has: te.HasGroups, Groups: te.GroupsOf(n...)} }
	asla := func(a te.Applications, attributes te.Attributes) wire.ASLA {
		return wire.ASLA{Any: a == 0, Standard: wire.StandardMask(a), Attributes: attributes}
	}
	type result = map[te.Applications]te.Attributes
	for name, tt := range map[string]struct {
		aslas []wire.ASLA
		want  result
	}{
		"empty masks are for all": {[]wire.ASLA{asla(0, metric(1))}, result{te.Standard: metric(1)}},
		"a named application takes nothing from empty masks": {
			[]wire.ASLA{asla(0, metric(1)), asla(te.FlexAlgo, groups(2))},
			result{te.Standard &^ te.FlexAlgo: metric(1), te.FlexAlgo: groups(2)},
		},
		"the first of an attribute counts": {
			[]wire.ASLA{asla(te.LFA, metric(1)), asla(te.LFA|te.FlexAlgo, metric(2).Fill(groups(3)))},
			result{te.LFA: metric(1).Fill(groups(3)), te.FlexAlgo: metric(2).Fill(groups(3))},
		},
		"groups in two ASLAs": {[]wire.ASLA{asla(te.FlexAlgo, groups(1)), asla(te.FlexAlgo, groups(1, 40))}, result{te.FlexAlgo: groups(1, 40)}},
		"unknown and user-defined bits": {
			[]wire.ASLA{{Standard: 1 << 56, Attributes: metric(1)}, {User: 1 << 60, Attributes: metric(2)}}, result{},
		},
	} {
		key := wire.Key{Type: wire.V2OpaqueArea, ID: wire.OpaqueID(wire.OpaqueExtendedLink, 1)}
		body, err := v2.Codec().AppendBody(nil, key, &wire.ExtendedLinkLSA{Links: []wire.RouterLink{{Type: wire.PointToPoint, ASLAs: tt.aslas}}})
		must(t, err)
		var c Content
		NewReader(v2).Read(wire.NewLSA(config.V2, wire.LSAHeader{Key: key}, body), &c)
		got := result{}
		for _, a := range c.LinkAttributes {
			got[a.Applications] = a.Attributes
		}
		if d := diff(tt.want, got); d != "" {
			t.Errorf("%s: %s", name, d)
		}
	}
}

func TestAttributesFindTheirLinkAmongParallelOnes(t *testing.T) {
	eachDialect(t, func(t *testing.T, d Dialect, db *database) {
		onlyV3 := bit(!d.v2(), ^uint32(0))
		numbered := uint32(config.IDFromAddr(addr("10.1.0.0")))
		links := []RouterLink{
			{wire.PointToPoint, 10, RouterVertex(2), numbered, 6 & onlyV3},
			{wire.PointToPoint, 10, RouterVertex(2), 7, 8 & onlyV3},
			{wire.Transit, 10, d.NetworkVertex(3, 9), 4, 9 & onlyV3},
		}
		db.SetRouter(0, Router{Links: links}, nil)
		for i, l := range links {
			db.SetLinkAttributes(0, LinkAttributes{
				Link: l, Applications: te.FlexAlgo | te.Legacy, Local: []netip.Addr{d.address(uint8(i + 1))},
				Attributes: te.Attributes{Has: te.HasMetric | te.HasMaxBandwidth, Metric: uint32(i), MaxBandwidth: 1},
			})
		}
		db.flush()
		read := db.read(d, backbone).LinkAttributes
		for i, l := range links {
			var found te.Applications
			for _, a := range read {
				if a.Describes(l) != (a.Attributes.Metric == uint32(i)) {
					t.Errorf("link %+v and attributes %+v are mismatched", l, a)
				} else if a.Describes(l) {
					found |= a.Applications
				}
			}
			if found != te.FlexAlgo|te.Legacy {
				t.Errorf("link %d has attributes for %v", i, found)
			}
			db.DeleteLinkAttributes(0, l)
		}
		db.flush()
		if len(db.lsas) != 1 || len(db.read(d, backbone).LinkAttributes) > 0 {
			t.Errorf("more than the router-LSA is left: %v", db.lsas)
		}
	})
}

func TestFlexibleAlgorithmFactsReadBack(t *testing.T) {
	eachDialect(t, func(t *testing.T, d Dialect, db *database) {
		definitions := []Definition{{Algorithm: 128, Metric: wire.MetricTE, Exclude: te.GroupsOf(3)}}
		metrics := []wire.AlgorithmMetric{{Algorithm: 128, Metric: 700}}
		segments := PrefixSegments{Prefix: d.subnet(4), Type: wire.InterArea, Metrics: metrics}
		db.SetDefinitions(backbone, definitions)
		db.SetPrefixSegments(backbone, segments)
		db.SetBoundaryRouter(0, BoundaryRouter{Router: 9, Metric: 5})
		db.SetBoundaryMetrics(0, BoundaryMetrics{9, metrics})
		db.SetBoundaryMetrics(0, BoundaryMetrics{10, metrics}) // RFC 9350 §10.1: not without a summary
		db.expect(t, backbone, Content{
			Capabilities: &Capabilities{Definitions: definitions}, PrefixSegments: []PrefixSegments{segments},
			BoundaryRouters: []BoundaryRouter{{Router: 9, Metric: 5}}, BoundaryMetrics: []BoundaryMetrics{{9, metrics}},
		})
	})
}

func TestAFlexibleAlgorithmsLocatorIsNoOrdinaryPrefix(t *testing.T) {
	for _, d := range []Dialect{sparse, full} {
		db := newDatabase(t, d)
		db.SetRouter(0, Router{}, nil)
		for i, typ := range []RouteType{wire.IntraArea, wire.InterArea} {
			db.SetPrefix(backbone, Prefix{Prefix: d.subnet(uint8(i)), Type: typ, Locator: true, Algorithm: 128})
		}
		db.flush()
		// An ordinary advertisement would be a further prefix.
		if c := db.read(d, backbone); len(c.Locators) != 2 || len(c.Prefixes) != 2 || !c.Prefixes[0].Locator || !c.Prefixes[1].Locator {
			t.Errorf("%v: locators %v, prefixes %v", d, c.Locators, c.Prefixes)
		}
	}
}

func TestAMalformedAttributeIsCountedAndCostsOnlyItself(t *testing.T) {
	key := wire.Key{Type: wire.V2OpaqueArea, ID: wire.OpaqueID(wire.OpaqueExtendedLink, 1)}
	body := unhex(`0001 0028 01000000 02020202 0a000001
		000a 0018 04000000 10000000  000c 0002 0001 0000  0016 0004 00000007`) // half a delay, and a TE metric
	var c Content
	NewReader(v2).Read(wire.NewLSA(config.V2, wire.LSAHeader{Key: key}, body), &c)
	want := Content{Malformed: 1, LinkAttributes: []LinkAttributes{{
		Link:         RouterLink{Type: wire.PointToPoint, To: RouterVertex(0x02020202), Interface: 0x0a000001},
		Applications: te.FlexAlgo, Attributes: te.Attributes{Has: te.HasMetric, Metric: 7},
	}}}
	if d := diff(want, c); d != "" {
		t.Error(d)
	}
}
