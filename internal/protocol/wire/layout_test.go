package wire

import (
	"bytes"
	"os"
	"regexp"
	"testing"
)

// A layout is a body laid out from its specification's diagrams, and its meaning.
type layout struct {
	name  string
	codec Codec
	key   Key
	bytes string
	body  Body
}

func (l layout) lsa() LSA { return lsaOf(l.codec, l.key, unhex(l.bytes)) }

var (
	informationV2  = Key{Type: V2OpaqueArea, ID: 4 << 24}
	extendedPrefix = Key{Type: V2OpaqueArea, ID: 7 << 24}
	extendedLink   = Key{Type: V2OpaqueArea, ID: 8 << 24}
	extendedRouter = Key{Type: V3ERouter, AdvRouter: 0x01010101}
)

// referenced is what starts an E-Intra-Area-Prefix-LSA about extendedRouter.
const referenced = "0000 a021 00000000 01010101\n"

func layouts() []layout {
	var all []layout
	for _, group := range [][]layout{baseLayouts, segmentLayouts, pathLayouts, attributeLayouts, algorithmLayouts} {
		all = append(all, group...)
	}
	return all
}

// checkBoth checks that l is valid, decodes to want and encodes back to itself.
func checkBoth(t *testing.T, c Codec, l LSA, want Body) {
	t.Helper()
	if err := c.Validate(l); err != nil {
		t.Fatalf("%x: %v", l, err)
	}
	got, faults, err := c.Decode(l)
	if err != nil || len(faults) > 0 {
		t.Fatalf("%x: %v, faults %v", l, err, faults)
	}
	if d := diff(want, got); d != "" {
		t.Errorf("%x: %s", l, d)
	}
	body, err := c.AppendBody(nil, l.Key(c.Version), got)
	if back := NewLSA(c.Version, l.Header(c.Version), body); err != nil || !bytes.Equal(back, l) {
		t.Errorf("%v\ngot  %x\nwant %x", err, back, l)
	}
}

func TestBodiesMatchTheirDiagrams(t *testing.T) {
	for _, tt := range layouts() {
		t.Run(tt.name, func(t *testing.T) {
			l := tt.lsa()
			checkBoth(t, tt.codec, l, tt.body)
			if n := testing.AllocsPerRun(1, func() { _ = tt.codec.Validate(l) }); n != 0 {
				t.Errorf("Validate made %v allocations", n)
			}
			got, _, _ := tt.codec.Decode(l)
			clear(l)
			if diff(tt.body, got) != "" {
				t.Error("the body refers to the LSA's bytes")
			}
		})
	}
}

var baseLayouts = []layout{
	{"RFC 2328 A.4.2 router with a TOS metric", v2, Key{Type: V2Router}, `
		13 00 0001                    # Nt, E, B; one link
		02020202 0a000001 01 01 000a  # Link ID, Link Data, type, one TOS, metric
		08 00 0014                    # TOS 8, metric`,
		&RouterLSA{Flags: RouterNt | RouterE | RouterB, Links: []RouterLink{
			{Type: PointToPoint, ID: 0x02020202, Data: 0x0a000001, Metric: 10, Topologies: []TopologyMetric{{MTID: 8, Metric: 20}}},
		}}},
	{"RFC 2328 A.4.4 ASBR summary", v2, Key{Type: V2ASBRSummary, ID: 9}, "00000000 00 010203",
		&InterAreaRouterLSA{Router: 9, Metric: 0x010203}},
	{"RFC 2328 A.4.4 default summary", v2, Key{Type: V2Summary}, "00000000 00 000001  02 000005",
		&PrefixLSA{Prefixes: []Prefix{{Prefix: pfx("0.0.0.0/0"), Metric: 1, Topologies: []TopologyMetric{{MTID: 2, Metric: 5}}}}}},
	{"RFC 3101 C NSSA", v2, Key{Type: V2NSSA, ID: 0x0a01ffff}, `
		ffff0000 00 000014 c0000201 0000002a  # mask, type 1 metric, forwarding address, tag
		82 000001 00000000 00000000           # E, TOS 2`,
		&PrefixLSA{Prefixes: []Prefix{{
			Prefix: pfx("10.1.0.0/16"), Metric: 20, ForwardingAddress: addr("192.0.2.1"), Tag: 42,
			Topologies: []TopologyMetric{{MTID: 2, Metric: 1, Type2: true}},
		}}}},
	{"RFC 5250 unknown opaque type", v2, Key{Type: V2OpaqueAS, ID: 200 << 24}, "deadbeef", &UnknownLSA{unhex("deadbeef")}},
	{"RFC 3623 A grace", v2, Key{Type: V2OpaqueLink, ID: 3 << 24}, "0001 0004 00000078  0002 0001 02000000  0003 0004 0a000001",
		&GraceLSA{Period: 120, Reason: RestartUpgrade, Address: addr("10.0.0.1")}},
	{"RFC 5187 2.2 grace", v3, Key{Type: V3Grace}, "0001 0004 00000078  0002 0001 01000000  00ff 0000",
		&GraceLSA{Period: 120, Reason: RestartSoftware, Unknown: []TLV{{Type: 255}}}},

	{"RFC 5340 A.4.6 inter-area-router", v3, Key{Type: V3InterAreaRouter}, "00 000013 00 00000a 09090909",
		&InterAreaRouterLSA{Router: 0x09090909, Metric: 10, Options: 0x13}},
	{"RFC 5340 A.4.7 external with everything", v3, Key{Type: V3External}, `
		07 000014                            # E, F, T; metric
		21 08 2001 20010db8 80000000         # length 33, P, Referenced LS Type, prefix
		20010db8 00000000 00000000 00000001  # forwarding address
		0000002a 00000005                    # tag, Referenced Link State ID`,
		&PrefixLSA{Referenced: Key{Type: V3Router, ID: 5}, Prefixes: []Prefix{{
			Prefix: pfx("2001:db8:8000::/33"), Options: PrefixP, Metric: 20, Type2: true,
			ForwardingAddress: addr("2001:db8::1"), HasTag: true, Tag: 42,
		}}}},
	{"RFC 5838 2.6 IPv4 forwarding address", v3IPv4, Key{Type: V3NSSA}, "02 000001  00 00 0000  c0000201 00000000 00000000 00000000",
		&PrefixLSA{Prefixes: []Prefix{{Prefix: pfx("0.0.0.0/0"), Metric: 1, ForwardingAddress: addr("192.0.2.1")}}}},

	{"RFC 8362 4.2 E-Network", v3, Key{Type: V3ENetwork}, "00 000013  0002 0008 01010101 02020202  7000 0001 ab000000",
		&NetworkLSA{Options: 0x13, Attached: []ID{0x01010101, 0x02020202}, Unknown: []TLV{{0x7000, []byte{0xab}}}}},
	{"RFC 8362 4.4 E-Inter-Area-Router", v3, Key{Type: V3EInterAreaRouter}, "0004 0010 00 000013 00 00000a 09090909  0063 0000",
		&InterAreaRouterLSA{Router: 0x09090909, Metric: 10, Options: 0x13, UnknownSub: []TLV{{Type: 99}}}},
	{"RFC 8362 4.5 E-AS-External", v3, Key{Type: V3EExternal}, `
		0005 0028  04 000014  20 00 0000 20010db8       # E, metric; length, options, prefix
		0001 0010  20010db8 00000000 00000000 00000001  # IPv6-Forwarding-Address
		0003 0004  0000002a                             # Route-Tag`,
		&PrefixLSA{Prefixes: []Prefix{{Prefix: pfx("2001:db8::/32"), Metric: 20, Type2: true, ForwardingAddress: addr("2001:db8::1"), HasTag: true, Tag: 42}}}},
	{"RFC 8362 4.6 E-NSSA for IPv4", v3IPv4, Key{Type: V3ENSSA}, "0005 0014  00 000001  08 08 0000 0a000000  0002 0004 c0000201",
		&PrefixLSA{Prefixes: []Prefix{{Prefix: pfx("10.0.0.0/8"), Options: PrefixP, Metric: 1, ForwardingAddress: addr("192.0.2.1")}}}},
	{"RFC 8362 4.7 E-Link", v3, Key{Type: V3ELink}, `
		01 000013
		0007 0010  fe800000 00000000 00000000 00000001
		0006 0010  00000000  40 00 0000 20010db8 00010000`,
		&LinkLSA{Priority: 1, Options: 0x13, Address: addr("fe80::1"), Prefixes: []Prefix{{Prefix: pfx("2001:db8:1::/64")}}}},
	{"RFC 8362 4.7 E-Link for IPv4", v3IPv4, Key{Type: V3ELink}, "01 000112  0008 0004 0a000001",
		&LinkLSA{Priority: 1, Options: 0x112, Address: addr("10.0.0.1")}},
}

func TestTheManualsExamplesMeanWhatItSays(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/wire-formats.md")
	if err != nil {
		t.Fatal(err)
	}
	// A line of an example is hexadecimal, then three spaces and a comment.
	var body []byte
	for _, line := range regexp.MustCompile(`(?m)^([0-9a-f]{4} [0-9a-f ]+?)   `).FindAllSubmatch(manual, -1) {
		body = append(body, unhex(string(line[1]))...)
	}
	tail := pfx("192.0.2.4/32")
	checkBoth(t, v2, lsaOf(v2, extendedPrefix, body), &PrefixLSA{
		Paths: []Path{{Prefix: tail, ID: PathID{Type: PathMPLS, SID: index(500)}, HasMetric: true, Metric: 10, Elements: []PathElement{
			{Type: ElementIPv4Node, Address: addr("192.0.2.1"), NextLoose: true},
			{Type: ElementIPv4Node, Address: tail.Addr(), Destination: true},
		}}},
		Bindings: []Binding{{Prefix: tail, Paths: []BindingPath{
			{SID: label(15000), Weight: 1, Primary: []Hop{{Address: addr("10.0.1.2")}, {Loose: true, Address: tail.Addr()}}},
		}}},
	})
}
