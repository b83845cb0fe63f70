package wire

import (
	"net/netip"

	"github.com/segue-routing/segue/internal/protocol/te"
)

var (
	teV2         = Key{Type: V2OpaqueArea, ID: 1 << 24}
	extendedASBR = Key{Type: V2OpaqueArea, ID: 11 << 24}

	gigabit  = te.Attributes{Has: te.HasMaxBandwidth, MaxBandwidth: 125e6}
	specific = te.Attributes{
		Has: ^te.HasMaxBandwidth, Anomalous: te.HasDelay | te.HasLoss, Metric: 7, Groups: te.GroupsOf(1, 40), SRLGs: []uint32{100, 200},
		Delay: 600, MinDelay: 500, MaxDelay: 900, DelayVariation: 20, Loss: 333333,
	}
)

var attributeLayouts = []layout{
	{"RFC 9492 5, OSPFv2", v2, extendedLink, `
		0001 0084 01000000 02020202 0a000001
		000a 0054 04 00 0000 70000000 # S, F and X
		0016 0004 00000007
		0013 0004 00000002
		000c 0004 80000258
		000d 0008 000001f4 00000384
		000e 0004 00000014
		000f 0004 80051615
		000b 0008 00000064 000000c8
		0014 0008 00000002 00000100
		000a 0014 00 08 0000 00000000 00000001 0010 0004 4cee6b28 # user-defined, with a residual bandwidth
		0017 0004 4cee6b28`,
		&ExtendedLinkLSA{Links: []RouterLink{{
			Type: PointToPoint, ID: id("2.2.2.2"), Data: 0x0a000001, Common: gigabit,
			ASLAs: []ASLA{
				{Standard: StandardMask(te.SRPolicy | te.LFA | te.FlexAlgo), Attributes: specific},
				{User: 1, Unknown: []TLV{{16, unhex("4cee6b28")}}},
			},
		}}}},
	{"RFC 9492 5, OSPFv3", v3, extendedRouter, `00000013
		0001 006c 01 00 000a 00000001 00000002 02020202
		000b 0050 00 00 0000 # any application
		0016 0004 00000007
		0014 0004 00000002
		000d 0004 80000258
		000e 0008 000001f4 00000384
		000f 0004 00000014
		0010 0004 80051615
		000c 0008 00000064 000000c8
		0015 0008 00000002 00000100
		0017 0004 4cee6b28`,
		&RouterLSA{Options: 0x13, Links: []RouterLink{{
			Type: PointToPoint, Metric: 10, Data: 1, NeighborInterface: 2, ID: id("2.2.2.2"), Common: gigabit,
			ASLAs: []ASLA{{Any: true, Attributes: specific}},
		}}}},
	{"RFC 3630 2.4", v2, teV2, `
		0001 0004 c0000201
		0002 0074 0001 0001 01000000  0002 0004 02020202  0003 0004 0a000001  0004 0004 0a000002
		0005 0004 00000007
		0006 0004 4cee6b28
		0009 0004 00000002
		001b 0004 80000258
		001c 0008 000001f4 00000384
		001d 0004 00000014
		001e 0004 80051615
		0010 0008 00000064 000000c8
		001a 0008 00000002 00000100`,
		&TELSA{RouterAddress: addr("192.0.2.1"), Links: []TELink{{
			Type: PointToPoint, ID: id("2.2.2.2"), Local: []netip.Addr{addr("10.0.0.1")}, Remote: []netip.Addr{addr("10.0.0.2")},
			Attributes: specific.Fill(gigabit),
		}}}},
	{"RFC 5329 3", v3, Key{Type: V3TE}, "0003 0010 20010db8 00000000 00000000 00000001", &TELSA{RouterAddress: addr("2001:db8::1")}},
	{"RFC 5329 4, with RFC 3630's attributes", v3, Key{Type: V3TE}, `
		0002 0090 0001 0001 01000000  0012 0008 00000005 02020202
		0013 0010 20010db8 00000000 00000000 00000001
		0014 0010 20010db8 00000000 00000000 00000002
		0005 0004 00000007
		0006 0004 4cee6b28
		0009 0004 00000002
		001b 0004 80000258
		001c 0008 000001f4 00000384
		001d 0004 00000014
		001e 0004 80051615
		0010 0008 00000064 000000c8
		001a 0008 00000002 00000100`,
		&TELSA{Links: []TELink{{
			Type: PointToPoint, ID: id("2.2.2.2"), NeighborInterface: 5,
			Local: []netip.Addr{addr("2001:db8::1")}, Remote: []netip.Addr{addr("2001:db8::2")}, Attributes: specific.Fill(gigabit),
		}}}},
	{"RFC 5329 4, RFC 4203 1.1", v3, Key{Type: V3TE}, `
		0002 0034 0001 0001 02000000  0012 0008 00000005 02020202
		0013 0010 20010db8 00000000 00000000 00000001
		000b 0008 00000003 00000000`,
		&TELSA{Links: []TELink{{Type: Transit, ID: id("2.2.2.2"), NeighborInterface: 5, LocalID: 3, Local: []netip.Addr{addr("2001:db8::1")}}}}},
}

var algorithmLayouts = []layout{
	{"RFC 9350 5.2 and 7", v2, informationV2, `0001 0004 00000000
		0010 0034 80 01 00 c8
		0001 0004 00000002
		0002 0008 00000000 00000001
		0003 0004 0000000c
		0004 0004 80000000
		0005 0008 00000064 000000c8
		0010 0018 ff 09 01 00  0004 0008 00000000 00000001  0006 0004 4cee6b28`,
		&RouterInformationLSA{Definitions: []Definition{
			{
				Algorithm: 128, Metric: MetricMinDelay, Priority: 200, PrefixMetric: true, ExcludeSRLGs: []uint32{100, 200},
				Exclude: te.GroupsOf(1), IncludeAny: te.GroupsOf(32), IncludeAll: te.GroupsOf(2, 3),
			},
			{Algorithm: 255, Metric: 9, Calculation: 1, UnknownFlags: []uint32{0, 1}, Unknown: []TLV{{6, unhex("4cee6b28")}}},
		}}},
	{"RFC 9350 9, OSPFv2", v2, extendedPrefix, "0001 0014 05 18 00 00 c6336400  0003 0008 80 80 0000 000003e8",
		&PrefixLSA{Prefixes: []Prefix{{Prefix: pfx("198.51.100.0/24"), LSType: V2External, AlgorithmMetrics: []AlgorithmMetric{{128, true, 1000}}}}}},
	{"RFC 9350 9, OSPFv3", v3, Key{Type: V3EInterAreaPrefix}, "0003 0018 0000000a 20 00 0000 20010db8  001a 0008 81 00 0000 000003e8",
		&PrefixLSA{Prefixes: []Prefix{{Prefix: pfx("2001:db8::/32"), Metric: 10, AlgorithmMetrics: []AlgorithmMetric{{129, false, 1000}}}}}},
	{"RFC 9350 10.1", v2, extendedASBR, "0001 0010 09090909  0001 0008 80 000000 000003e8",
		&InterAreaRouterLSA{Router: id("9.9.9.9"), AlgorithmMetrics: []AlgorithmMetric{{128, false, 1000}}}},
	{"RFC 9350 10.2, OSPFv3", v3, Key{Type: V3EInterAreaRouter}, "0004 0018 00000013 00000005 09090909  0021 0008 80 000000 000003e8",
		&InterAreaRouterLSA{Router: id("9.9.9.9"), Options: 0x13, Metric: 5, AlgorithmMetrics: []AlgorithmMetric{{128, false, 1000}}}},
}
