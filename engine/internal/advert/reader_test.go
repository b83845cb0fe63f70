package advert

import (
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

type readCase struct {
	name    string
	dialect Dialect
	typ     wire.LSType
	id      config.ID
	options uint8
	body    string
	want    Content
}

func (c readCase) lsa() wire.LSA {
	h := wire.LSAHeader{Key: wire.Key{Type: c.typ, ID: c.id, AdvRouter: self}, Options: c.options}
	return wire.NewLSA(c.dialect.Version, h, unhex(c.body))
}

const (
	linkV3      = "01 00 000a 00000005 00000006 02020202"
	eRouterBody = "00 000013  0001 001c " + linkV3 + " 0005 0007 60 00 0000 003a98 00"
	eInterBody  = "0003 0024 00 00000a 80 22 0000 20010db8 00000000 00000000 00000001  0004 0008 00 00 0000 00000007"
	endSID      = "0001 0014 0000 0001 "
)

var (
	toR2      = RouterLink{wire.PointToPoint, 10, RouterVertex(0x02020202), 5, 6}
	adjSID    = []wire.AdjSID{{SID: wire.SID{Value: 15000, IsLabel: true}}}
	interSIDs = []PrefixSegments{{Prefix: pfx("2001:db8::1/128"), Type: wire.InterArea, Node: true, Attached: true, SIDs: indexSID(7)}}
)

// topologyCases must be read without allocating.
var topologyCases = []readCase{
	{"v2 router: stub links are prefixes", v2, 1, self, 0x02, `01 00 0004
		02020202 0a000001 01 00 000a  0a000103 0a000101 02 00 0014  0a000000 fffffffc 03 00 000a  09090909 00000000 07 00 0001`,
		Content{
			HasRouter: true,
			Router: Router{Flags: wire.RouterB, Options: wire.OptionE, Links: []RouterLink{
				{wire.PointToPoint, 10, RouterVertex(0x02020202), 0x0a000001, 0},
				{wire.Transit, 20, Vertex{Interface: 0x0a000103, Network: true}, 0x0a000101, 0},
			}},
			Prefixes: []Prefix{{Prefix: pfx("10.0.0.0/30"), Type: wire.IntraArea, Metric: 10, Vertex: RouterVertex(self)}},
		}},
	{"v2 network: its vertex is the DR's address alone", v2, 2, 0x0a000103, 0, "ffffff00 01010101 02020202", Content{
		HasNetwork: true,
		Network:    Network{Vertex: Vertex{Interface: 0x0a000103, Network: true}, Attached: []config.ID{self, 0x02020202}},
		Prefixes:   []Prefix{{Prefix: pfx("10.0.1.0/24"), Type: wire.IntraArea, Vertex: Vertex{Interface: 0x0a000103, Network: true}}},
	}},
	{"v2 NSSA: P and DN are in the header", v2, 7, 0x0a0000ff, 0x88, "ffffff00 80000014 c0000201 0000002a", Content{
		Prefixes: []Prefix{{Prefix: pfx("10.0.0.0/24"), Type: wire.NSSA2, Options: wire.PrefixP | wire.PrefixDN, Metric: 20, Tag: 42, ForwardingAddress: addr("192.0.2.1")}},
	}},
	{"LSInfinity gives no route", v2, 3, 0x0a000000, 0, "ff000000 00ffffff", Content{}},
	{"v2 ASBR summary", v2, 4, 9, 0, "00000000 00000005", Content{BoundaryRouters: []BoundaryRouter{{Router: 9, Metric: 5}}}},
	{"v3 router without R and V6", sparse, 0x2001, 0, 0, "00 000002  02 00 000a 00000005 00000006 02020202", Content{
		HasRouter: true,
		Router:    Router{Options: wire.OptionE, NoTransit: true, Excluded: true, Links: []RouterLink{{wire.Transit, 10, Vertex{0x02020202, 6, true}, 5, 6}}},
	}},
	{"RFC 5838 2.2: V6 means nothing for IPv4", sparse4, 0x2001, 0, 0, "00 000110", Content{HasRouter: true, Router: Router{Options: 0x110}}},
	{"v3 prefixes of a network: NU is left out, and N needs a host", sparse, 0x2009, 0, 0, "0002 2002 00000006 01010101  20 01 0000 20010db8  20 20 0003 20010db9", Content{
		Prefixes: []Prefix{{Prefix: pfx("2001:db9::/32"), Type: wire.IntraArea, Metric: 3, Vertex: Vertex{self, 6, true}}},
	}},
	{"full mode ignores legacy LSAs", full, 0x2001, 0, 0, "00 000013" + linkV3, Content{}},
	{"full mode reads extended ones", full, 0xa021, 0, 0, "00 000013 0001 0010" + linkV3, Content{HasRouter: true, Router: Router{Options: 0x13, Links: []RouterLink{toR2}}}},
	{"sparse mode takes no topology from them", sparse, 0xa022, 0, 0, "00 000013 0002 0004 01010101", Content{}},
}

var segmentCases = []readCase{
	{"sparse E-Router", sparse, 0xa021, 0, 0, eRouterBody, Content{AdjacencySegments: []AdjacencySegments{{Link: toR2, AdjSIDs: adjSID}}}},
	{"full E-Router", full, 0xa021, 0, 0, eRouterBody, Content{
		HasRouter: true, Router: Router{Options: 0x13, Links: []RouterLink{toR2}}, AdjacencySegments: []AdjacencySegments{{Link: toR2, AdjSIDs: adjSID}},
	}},
	{"sparse E-Inter-Area-Prefix", sparse, 0xa023, 0, 0, eInterBody, Content{PrefixSegments: interSIDs}},
	{"full E-Inter-Area-Prefix", full, 0xa023, 0, 0, eInterBody, Content{
		PrefixSegments: interSIDs, Prefixes: []Prefix{{Prefix: pfx("2001:db8::1/128"), Type: wire.InterArea, Options: wire.PrefixN | wire.PrefixLA, Metric: 10}},
	}},
	{"prefixes that refer to another router", sparse, 0x2009, 0, 0, "0001 2001 00000000 02020202  20 00 0000 20010db8", Content{Malformed: 1}},
	{"a stub mask with a hole costs that link", v2, 1, self, 0, "00 00 0001  0a000000 ff00ff00 03 00 000a", Content{HasRouter: true, Malformed: 1}},
	{"a loopback stub network gives no route", v2, 1, self, 0, "00 00 0001  7f000000 ff000000 03 00 000a", Content{HasRouter: true, Malformed: 1}},
	{"a multicast summary gives no route", v2, 3, 0xe0000000, 0, "f0000000 00000001", Content{Malformed: 1}},
	{"RFC 5340 2.5: a link-local prefix gives no route", sparse, 0x2003, 0, 0, "00000001 40 00 0000 fe800000 00000000", Content{Malformed: 1}},
	{"RFC 2328 12.1.4: a router-LSA's ID is its router's", v2, 1, 9, 0, "00 00 0001  0a000000 ff000000 03 00 000a", Content{Malformed: 1}},
	{"an Extended Prefix TLV needs no SID, and N needs a host", v2, 10, 7 << 24, 0, "0001 0008 05 08 00 c0 0a000000", Content{
		PrefixSegments: []PrefixSegments{{Prefix: pfx("10.0.0.0/8"), Type: wire.External1, Attached: true}},
	}},
	{"RFC 7684 2.1: the first TLV for a prefix counts", v2, 10, 7 << 24, 0, "0001 0008 01 08 00 00 0a000000  0001 0008 03 08 00 00 0a000000", Content{
		PrefixSegments: []PrefixSegments{{Prefix: pfx("10.0.0.0/8"), Type: wire.IntraArea}}, Malformed: 1,
	}},
	{"RFC 8665 5: SIDs that share a topology and algorithm are all ignored", v2, 10, 7 << 24, 0, `0001 0038 01 20 00 00 c0000201
		0002 0008 00 00 00 01 00000001  0002 0008 00 00 00 01 00000002  0002 0008 00 00 00 00 00000003  0002 0008 00 00 02 00 00000004`,
		Content{PrefixSegments: []PrefixSegments{{Prefix: pfx("192.0.2.1/32"), Type: wire.IntraArea, SIDs: indexSID(3)}}, Malformed: 2}},
	{"RFC 8665 9: a wrong length costs the LSA", v2, 10, 4 << 24, 0, "0007 0002 72310000  000f 0001 80000000", Content{Malformed: 1}},
	{"RFC 5838 2.3: a range of the other family", sparse, 0xc025, 0, 0, "0009 000c 20 00 0004 00000000 c0000201", Content{Malformed: 1}},
	{"RFC 9513 8: End SIDs that are repeated or outside the locator", sparse, 0xa02a, 0, 0, "0001 0054 01 00 20 00 0000000a fcbb0000" +
		endSID + "fcbb0000 00010000 00000000 00000000" + endSID + "fcbb0000 00010000 00000000 00000000" + endSID + "fcbc0000 00010000 00000000 00000000",
		Content{
			Locators:  []Locator{{Prefix: pfx("fcbb::/32"), Type: wire.IntraArea, Metric: 10, EndSIDs: []wire.EndSID{{SID: addr("fcbb:0:1::"), Behavior: 1}}}},
			Prefixes:  []Prefix{{Prefix: pfx("fcbb::/32"), Type: wire.IntraArea, Locator: true, Metric: 10, Vertex: RouterVertex(self)}},
			Malformed: 2,
		}},
	{"RFC 9513 6: N is ignored beside AC", sparse, 0xa02a, 0, 0, "0001 0018 01 80 80 a0 0000000a fcbb0000 00000000 00000000 00000001",
		Content{
			Locators: []Locator{{Prefix: pfx("fcbb::1/128"), Type: wire.IntraArea, Algorithm: 128, Options: wire.PrefixAC, Metric: 10}},
			Prefixes: []Prefix{{Prefix: pfx("fcbb::1/128"), Type: wire.IntraArea, Locator: true, Algorithm: 128, Options: wire.PrefixAC, Metric: 10, Vertex: RouterVertex(self)}},
		}},
	{"RFC 9513 7.1: locators that give no route, and one repeated", full, 0xa02a, 0, 0, `0001 000c 01 02 20 00 00000000 fcbb0001
		0001 000c 01 00 20 00 ffffffff fcbb0002  0001 000c 03 00 20 00 00000000 fcbb0003  0001 000c 01 00 20 00 00000000 fcbb0001`,
		Content{Malformed: 1, Locators: []Locator{
			{Prefix: pfx("fcbb:1::/32"), Type: wire.IntraArea, Algorithm: 2},
			{Prefix: pfx("fcbb:2::/32"), Type: wire.IntraArea, Metric: wire.UnreachableLocator},
			{Prefix: pfx("fcbb:3::/32"), Type: wire.External1},
		}}},
}

func TestRead(t *testing.T) {
	var got Content // reused, as in the engine
	for _, tt := range slices.Concat(topologyCases, segmentCases) {
		r := NewReader(tt.dialect)
		r.Read(tt.lsa(), &got)
		if d := diff(tt.want, got); d != "" || (got.Fault != nil) != (tt.want.Malformed > 0) {
			t.Errorf("%s: fault %v\n%s", tt.name, got.Fault, d)
		}
		r.Read(nil, &got)
		if diff(Content{}, got) != "" {
			t.Errorf("%s: left over: %+v", tt.name, got)
		}
	}
}

func TestTopologyIsReadWithoutAllocating(t *testing.T) {
	for _, tt := range topologyCases {
		var c Content
		r, l := NewReader(tt.dialect), tt.lsa()
		if n := testing.AllocsPerRun(10, func() { r.Read(l, &c) }); n != 0 {
			t.Errorf("%s: %v allocations", tt.name, n)
		}
	}
}

func TestWhatIsNestedMayBeKept(t *testing.T) {
	var c Content
	r, first := NewReader(sparse), segmentCases[0]
	r.Read(first.lsa(), &c)
	kept := c.AdjacencySegments[0]
	other := first.lsa()
	other[len(other)-2]++
	r.Read(other, &c)
	if diff(adjSID, kept.AdjSIDs) != "" || diff(adjSID, c.AdjacencySegments[0].AdjSIDs) == "" {
		t.Errorf("kept %v, then read %v", kept, c.AdjacencySegments)
	}
}

func FuzzRead(f *testing.F) {
	for _, tt := range slices.Concat(topologyCases, segmentCases) {
		f.Add(uint8(slices.Index(dialects, tt.dialect)), []byte(tt.lsa()))
	}
	for i, d := range dialects {
		db := newDatabase(f, d)
		setEverything(db)
		db.flush()
		for _, l := range db.lsas {
			f.Add(uint8(i), []byte(l))
		}
	}
	f.Fuzz(func(t *testing.T, dialect uint8, lsa []byte) {
		var c Content
		d := dialects[int(dialect)%len(dialects)]
		NewReader(d).Read(lsa, &c)
		for _, p := range c.Prefixes {
			if !p.Prefix.IsValid() || p.Prefix != p.Prefix.Masked() || p.Prefix.Addr().Is4() != d.ipv4() ||
				p.Type < wire.IntraArea || p.Type > wire.NSSA2 || p.Metric >= wire.LSInfinity {
				t.Fatalf("unusable prefix %+v", p)
			}
		}
		for _, s := range c.PrefixSegments {
			if !s.Prefix.IsValid() || s.Prefix.Addr().Is4() != d.ipv4() || s.Type != s.Type.Base() {
				t.Fatalf("unusable segments %+v", s)
			}
		}
	})
}
