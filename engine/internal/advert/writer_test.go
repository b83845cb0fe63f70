package advert

import (
	"fmt"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// setEverything states one fact of each kind, and returns how they should read.
func setEverything(db *database) map[Scope]Content {
	d, onlyV3 := db.dialect, bit(!db.dialect.v2(), ^uint32(0))
	options := wire.OptionE | wire.Options(onlyV3)&(wire.OptionV6|wire.OptionR)

	lan := d.NetworkVertex(self, uint32(config.IDFromAddr(addr("10.2.0.1"))))
	toLAN := RouterLink{wire.Transit, 20, lan, lan.Interface, lan.Interface & onlyV3}
	router := Router{Flags: wire.RouterB | wire.RouterE, Options: options, Links: []RouterLink{
		{wire.PointToPoint, 10, RouterVertex(2), 5, 6 & onlyV3}, toLAN, {wire.Virtual, 30, RouterVertex(3), 7, 8 & onlyV3},
	}}
	network := Network{lan, options, []config.ID{self, 2}}
	loopback := Prefix{Prefix: d.host(1), Type: wire.IntraArea, Vertex: RouterVertex(self)}
	subnet := Prefix{Prefix: d.subnet(2), Type: wire.IntraArea, Vertex: lan}
	extra := Prefix{Prefix: d.subnet(3), Type: wire.IntraArea, Metric: 3, Vertex: RouterVertex(self)}
	summary := Prefix{Prefix: d.subnet(4), Type: wire.InterArea, Metric: 70000}
	external := Prefix{Prefix: d.subnet(5), Type: wire.External2, Metric: 20, Tag: 42, ForwardingAddress: d.address(9)}
	translatable := Prefix{Prefix: d.subnet(6), Type: wire.NSSA1, Options: wire.PrefixP, Metric: 1}
	boundary := BoundaryRouter{9, 5, wire.Options(onlyV3) & options}
	db.SetRouter(0, router, []Prefix{loopback})
	db.SetNetwork(0, network, []Prefix{subnet})
	db.SetPrefix(backbone, extra)
	db.SetPrefix(backbone, summary)
	db.SetPrefix(ASScope(), external)
	db.SetPrefix(nssa, translatable)
	db.SetBoundaryRouter(0, boundary)

	link := &Link{Interface: 5, Address: d.address(7), Options: options, Priority: 1, Prefixes: []Prefix{{Prefix: d.subnet(7), Type: wire.IntraArea}}}
	db.SetLink(LinkScope(5), *link)
	if d.v2() {
		link = nil
	}
	grace := Grace{Period: 120, Reason: wire.RestartSoftware}
	db.SetGrace(LinkScope(5), 5, grace)

	srgb := []wire.LabelRange{{First: 16000, Size: 8000}}
	db.SetHostname("r1")
	db.SetCapabilities(backbone, MPLS, Capabilities{Algorithms: []uint8{0}, SRGB: srgb})
	segments := []PrefixSegments{
		{Prefix: d.host(1), Type: wire.IntraArea, Node: true, SIDs: indexSID(1)},
		{Prefix: d.subnet(2), Type: wire.IntraArea, Anycast: true, SIDs: indexSID(2)}, // not among the router's prefixes
		{Prefix: d.subnet(4), Type: wire.InterArea, SIDs: indexSID(4)},
		{Prefix: d.subnet(5), Type: wire.External1, SIDs: indexSID(5)},
		{Prefix: d.subnet(6), Type: wire.NSSA1, SIDs: indexSID(6)},
	}
	for i, scope := range []Scope{backbone, backbone, backbone, ASScope(), nssa} {
		db.SetPrefixSegments(scope, segments[i])
	}
	if d.Full { // one TLV has both
		loopback.Options = wire.PrefixN
	}
	adjacency := AdjacencySegments{Link: toLAN, AdjSIDs: adjSID, MSDs: []wire.MSD{{Type: 1, Value: 8}}}
	db.SetAdjacencySegments(0, MPLS, adjacency)
	adjacency.Link.Metric &= uint16(onlyV3)

	ranges := []Range{{Prefix: d.host(8), Size: 4, SIDs: indexSID(8)}, {Prefix: d.host(9), Size: 1, InterArea: true, SIDs: indexSID(9)}}
	binding := Binding{Prefix: d.host(4), Paths: []wire.BindingPath{{SID: adjSID[0].SID, Primary: []wire.Hop{{Address: d.address(4)}}}}}
	must(db.t, db.SetRange(backbone, "a", ranges[0]))
	must(db.t, db.SetRange(backbone, "b", ranges[1]))
	must(db.t, db.SetRange(ASScope(), "a", ranges[0]))
	must(db.t, db.SetBinding(backbone, "a", binding))
	must(db.t, db.SetPath(backbone, "a", d.path(500)))

	return map[Scope]Content{
		backbone: {
			HasRouter: true, Router: router, HasNetwork: true, Network: network,
			Prefixes: []Prefix{loopback, subnet, extra, summary}, BoundaryRouters: []BoundaryRouter{boundary},
			Capabilities:   &Capabilities{Hostname: "r1", Algorithms: []uint8{0}, SRGB: srgb},
			PrefixSegments: segments[:3], AdjacencySegments: []AdjacencySegments{adjacency},
			Ranges: ranges, Bindings: []Binding{binding}, Paths: []Path{d.path(500)},
		},
		nssa:         {Prefixes: []Prefix{translatable}, PrefixSegments: segments[4:], Capabilities: &Capabilities{Hostname: "r1"}},
		ASScope():    {Prefixes: []Prefix{external}, PrefixSegments: segments[3:4], Ranges: ranges[:1]},
		LinkScope(5): {Link: link, Grace: &grace},
	}
}

func TestEveryFactReadsBackInEveryDialect(t *testing.T) {
	eachDialect(t, func(t *testing.T, _ Dialect, db *database) {
		for scope, want := range setEverything(db) {
			db.expect(t, scope, want)
		}
		setEverything(db)
		if changes := db.flush(); len(changes) > 0 || db.Dirty() {
			t.Errorf("the same facts again changed %v", changes)
		}
	})
}

func TestWithdrawingEverythingLeavesNothing(t *testing.T) {
	eachDialect(t, func(t *testing.T, d Dialect, db *database) {
		want := setEverything(db)
		db.flush()
		db.DeleteRouter(0)
		db.DeleteNetwork(0, want[backbone].Network.Vertex.Interface)
		db.DeleteBoundaryRouter(0, 9)
		db.DeleteLink(LinkScope(5))
		db.DeleteGrace(LinkScope(5))
		db.SetHostname("")
		db.DeleteCapabilities(backbone, MPLS)
		db.DeleteAdjacencySegments(0, MPLS, want[backbone].AdjacencySegments[0].Link)
		for scope, c := range want {
			for _, p := range c.Prefixes {
				db.DeletePrefix(scope, p.Type, p.Prefix)
			}
			for _, s := range c.PrefixSegments {
				db.DeletePrefixSegments(scope, s.Type, s.Prefix)
			}
			for _, name := range []string{"a", "b"} {
				db.DeleteRange(scope, name)
				db.DeleteBinding(scope, name)
				db.DeletePath(scope, name)
			}
		}
		db.flush()
		if n := len(db.lsas) + len(db.items) + len(db.current) + len(db.ids.holders); n != 0 {
			t.Errorf("left: LSAs %v, items %v", db.lsas, db.items)
		}
	})
}

func TestAnAreasFactsWaitForTheArea(t *testing.T) {
	eachDialect(t, func(t *testing.T, _ Dialect, db *database) {
		want, options := setEverything(db), db.areas[0]
		db.flush()
		db.DeleteArea(0)
		db.expect(t, backbone, Content{})
		db.expect(t, nssa, want[nssa])
		db.SetArea(0, options)
		db.expect(t, backbone, want[backbone])
	})
}

// The bodies are those that Holo, which works with FRR, has for the same facts,
// but for the padding that FRR counts in a range's length.
func TestOSPFv2SegmentsAreLaidOutAsFRRNeeds(t *testing.T) {
	db := newDatabase(t, v2)
	db.SetInformational(wire.CapableOfHelping | wire.CapableOfStubRouter)
	db.DeleteArea(1)
	db.SetCapabilities(backbone, MPLS, Capabilities{Algorithms: []uint8{0}, SRGB: []wire.LabelRange{{First: 16000, Size: 8000}}})
	db.SetCapabilities(ASScope(), MPLS, Capabilities{SRMSPreference: new(uint8(200))})
	db.SetPrefixSegments(backbone, PrefixSegments{Prefix: pfx("2.2.2.2/32"), Type: wire.IntraArea, Node: true, SIDs: []wire.PrefixSID{{SID: wire.SID{Value: 20}, NoPHP: true}}})
	db.SetPrefixSegments(backbone, PrefixSegments{Prefix: pfx("3.3.3.3/32"), Type: wire.IntraArea, Node: true}) // FRR would invent a SID
	db.SetAdjacencySegments(0, MPLS, AdjacencySegments{
		Link: RouterLink{Type: wire.PointToPoint, To: RouterVertex(self), Interface: 0x0a000102}, AdjSIDs: []wire.AdjSID{{SID: wire.SID{Value: 16, IsLabel: true}}},
	})
	const information = "0001000460000000 0008000100000000 0009000c001f400000010003003e8000"
	want := []Origination{
		{backbone, 10, 4 << 24, 0x02, unhex(information)},
		{backbone, 10, 7 << 24, 0x02, unhex("000100140120004002020202 000200084000000000000014")},
		{backbone, 10, 8 << 24, 0x02, unhex("0001001801000000010101010a000102 000200076000000000001000")},
		{ASScope(), 11, 4 << 24, 0x02, unhex(information + "000f0004c8000000")},
	}
	got := db.flush()
	for i := range got {
		if got[i].ID>>24 != wire.OpaqueRouterInformation {
			got[i].ID &= 0xff << 24
		}
	}
	if d := diff(want, got); d != "" {
		t.Error(d)
	}
}

func TestOSPFv2HeaderOptions(t *testing.T) {
	db := newDatabase(t, v2)
	db.SetRouter(0, Router{}, nil)
	db.SetRouter(1, Router{}, nil)
	db.SetPrefix(nssa, Prefix{Prefix: pfx("10.0.0.0/8"), Type: wire.NSSA2, Options: wire.PrefixP})
	db.SetPrefix(nssa, Prefix{Prefix: pfx("11.0.0.0/8"), Type: wire.NSSA2})
	db.SetPrefix(ASScope(), Prefix{Prefix: pfx("10.0.0.0/8"), Type: wire.External2, Options: wire.PrefixP})
	var got []uint8
	for _, o := range db.flush() {
		got = append(got, o.Options)
	}
	if d := diff([]uint8{0x02, 0x00, 0x08, 0x00, 0x02}, got); d != "" {
		t.Error(d)
	}
}

func TestEachModeUsesItsOwnLSAs(t *testing.T) {
	for d, want := range map[Dialect]string{
		sparse: "8 b 2001 2002 2003 2004 2009 2009 a00c a021 a023 a023 a029 a029 a029 a029 a029 2007 a00c a027 4005 c025 c025",
		full:   "b 8028 a00c a021 a022 a023 a023 a024 a029 a029 a029 a029 a029 a029 a00c a027 c025 c025",
	} {
		db := newDatabase(t, d)
		setEverything(db)
		var types []string
		for _, o := range db.flush() {
			types = append(types, fmt.Sprintf("%x", o.Type))
		}
		if got := strings.Join(types, " "); got != want {
			t.Errorf("%v:\ngot  %s\nwant %s", d, got, want)
		}
	}
}

func TestPlanesAreMerged(t *testing.T) {
	for _, d := range []Dialect{sparse, full} {
		db := newDatabase(t, d)
		mplsMSD, srv6MSD := wire.MSD{Type: wire.MSDBaseMPLS, Value: 8}, wire.MSD{Type: wire.MSDSegmentsLeft, Value: 4}
		srgb, endX := []wire.LabelRange{{First: 16, Size: 1}}, []wire.EndXSID{{SID: addr("fcbb::e"), Behavior: 5}}
		srv6 := Capabilities{Algorithms: []uint8{0}, MSDs: []wire.MSD{srv6MSD}, SRv6: &wire.SRv6Capabilities{}}
		db.SetRouter(0, Router{Links: []RouterLink{toR2}}, nil)
		db.SetCapabilities(backbone, SRv6, srv6)
		db.SetCapabilities(backbone, MPLS, Capabilities{Algorithms: []uint8{0, 1}, MSDs: []wire.MSD{mplsMSD}, SRGB: srgb})
		identity := RouterLink{Type: toR2.Type, To: toR2.To, Interface: toR2.Interface}
		db.SetAdjacencySegments(0, SRv6, AdjacencySegments{Link: identity, EndXSIDs: endX})
		db.SetAdjacencySegments(0, MPLS, AdjacencySegments{Link: identity, AdjSIDs: adjSID})
		want := Content{
			HasRouter: true, Router: Router{Options: 0x13, Links: []RouterLink{toR2}},
			Capabilities:      &Capabilities{Algorithms: []uint8{0, 1}, MSDs: []wire.MSD{mplsMSD, srv6MSD}, SRGB: srgb, SRv6: srv6.SRv6},
			AdjacencySegments: []AdjacencySegments{{Link: toR2, AdjSIDs: adjSID, EndXSIDs: endX}},
		}
		db.expect(t, backbone, want)

		db.DeleteCapabilities(backbone, MPLS)
		db.DeleteAdjacencySegments(0, MPLS, identity)
		want.Capabilities, want.AdjacencySegments[0].AdjSIDs = &srv6, nil
		db.expect(t, backbone, want)
	}
}

// RFC 9513 §5
func TestALocatorIsAlsoAnOrdinaryPrefix(t *testing.T) {
	locator, sids := pfx("fcbb:0:1::/48"), []wire.EndSID{{SID: addr("fcbb:0:1:1::"), Behavior: 1}}
	for _, d := range []Dialect{sparse, full} {
		for typ, scope := range map[RouteType]Scope{
			wire.IntraArea: backbone, wire.InterArea: backbone, wire.External1: ASScope(), wire.External2: ASScope(), wire.NSSA1: nssa, wire.NSSA2: nssa,
		} {
			db := newDatabase(t, d)
			db.SetRouter(0, Router{}, nil)
			db.SetEndSIDs(scope, typ, locator, sids)
			db.flush()
			want := db.read(d, scope)
			if len(want.Locators) > 0 {
				t.Errorf("%v: End SIDs alone gave %v", typ, want.Locators)
			}

			plain := Prefix{Prefix: locator, Type: typ, Options: wire.PrefixAC, Metric: 7}
			if typ == wire.IntraArea {
				plain.Vertex = RouterVertex(self)
			}
			marked := plain
			marked.Locator, marked.Algorithm = true, 1
			db.SetPrefix(scope, marked)
			want.Prefixes = []Prefix{plain, marked}
			want.Locators = []Locator{{Prefix: locator, Type: typ, Algorithm: 1, Options: wire.PrefixAC, Metric: 7, EndSIDs: sids}}
			db.expect(t, scope, want)
		}
	}
}

func TestWhatIsTooLargeIsReportedAndChangesNothing(t *testing.T) {
	db := newDatabase(t, v2)
	want := setEverything(db)
	db.flush()

	path := v2.path(1)
	path.Elements = make([]wire.PathElement, 6000)
	if err := db.SetPath(backbone, "a", path); wire.ReasonOf(err) != wire.TooLarge {
		t.Errorf("SetPath: %v", err)
	}
	db.SetRouter(0, Router{Links: make([]RouterLink, 6000)}, nil)
	const text = "area 0.0.0.0: router LSA type=1 id=1.1.1.1 router=1.1.1.1: too-large: router LSA of 72036 octets is over the limit of 65400"
	if err := db.Flush(db.store); err == nil || err.Error() != text {
		t.Errorf("Flush: %v", err)
	}
	db.expect(t, backbone, want[backbone])
}

func TestAFactInTheWrongPlaceIsReported(t *testing.T) {
	eachDialect(t, func(t *testing.T, d Dialect, db *database) {
		db.SetPrefix(backbone, Prefix{Prefix: d.subnet(1), Type: wire.External1})
		if err := db.Flush(db.store); wire.ReasonOf(err) != wire.Unencodable || len(db.lsas) > 0 {
			t.Errorf("an external in an area: %v, %v", err, db.lsas)
		}
		other := v2
		if d.ipv4() {
			other = sparse
		}
		if err := db.SetPath(backbone, "a", other.path(1)); wire.ReasonOf(err) != wire.Unencodable {
			t.Errorf("a path of the other family: %v", err)
		}
	})
}

// RFC 9513 §6: routers that read only the legacy LSAs must see it too.
func TestAnAnycastPrefixHasTheACBitInItsLegacyLSA(t *testing.T) {
	db := newDatabase(t, sparse)
	db.SetRouter(0, Router{}, []Prefix{{Prefix: sparse.host(1), Type: wire.IntraArea}})
	db.SetPrefix(backbone, Prefix{Prefix: sparse.host(2), Type: wire.InterArea})
	for _, anycast := range []bool{true, false} {
		db.SetPrefixSegments(backbone, PrefixSegments{Prefix: sparse.host(1), Type: wire.IntraArea, Anycast: anycast, SIDs: indexSID(1)})
		db.SetPrefixSegments(backbone, PrefixSegments{Prefix: sparse.host(2), Type: wire.InterArea, Anycast: anycast, SIDs: indexSID(2)})
		db.flush()
		prefixes := db.read(sparse, backbone).Prefixes
		if len(prefixes) != 2 {
			t.Fatalf("the prefixes are %+v", prefixes)
		}
		for _, p := range prefixes {
			if p.Options != bit(anycast, wire.PrefixAC) {
				t.Errorf("with anycast %t, %v has options %#x", anycast, p.Prefix, p.Options)
			}
		}
	}
}
