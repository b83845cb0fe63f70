package wire

var segmentLayouts = []layout{
	{"RFC 8665 3 capabilities, with the SRGB of 3.2", v3, Key{Type: V3RouterInformation}, `
		0001 0004 e0000000                        # restart, helper, stub router
		0002 0004 80000000
		0007 0002 72310000                        # "r1"
		0008 0002 00010000                        # algorithms 0 and 1
		0009 000c 000064 00  0001 0003 000064 00  # 100 labels from 100
		0009 000c 000064 00  0001 0003 0003e8 00  # 100 from 1000
		0009 000c 000064 00  0001 0003 0001f4 00  # 100 from 500
		000e 000c 0003e8 00  0001 0003 003a98 00  # SRLB: 1000 from 15000
		000c 0004 01 0a 29 08                     # Node MSD
		000f 0004 c8 000000                       # SRMS preference
		0014 0004 4000 0000                       # SRv6 Capabilities with O
		000a 0004 00000001                        # Node Admin Tag`,
		&RouterInformationLSA{
			Informational: CapableOfRestart | CapableOfHelping | CapableOfStubRouter, Functional: 1 << 31, Hostname: "r1",
			Algorithms: []uint8{0, 1}, SRGB: []LabelRange{{100, 100}, {1000, 100}, {500, 100}}, SRLB: []LabelRange{{15000, 1000}},
			MSDs: []MSD{{MSDBaseMPLS, 10}, {MSDSegmentsLeft, 8}}, SRMSPreference: new(uint8(200)), SRv6: &SRv6Capabilities{OAM: true},
			Unknown: []TLV{{10, []byte{0, 0, 0, 1}}},
		}},
	{"RFC 8665 5 Prefix-SIDs in both forms", v2, extendedPrefix, `
		0001 0028  03 20 00 c0 c0000201      # inter-area, /32, IPv4, A and N
		0002 0008  50 00 00 00 00000007      # NP, E; MT-ID, algorithm 0; index
		0002 0007  0c 00 02 01 0fffff 00     # V, L; MT-ID 2, algorithm 1; label
		0004 0004  09090909                  # Prefix Source OSPF Router-ID`,
		&PrefixLSA{Prefixes: []Prefix{{
			Prefix: pfx("192.0.2.1/32"), LSType: V2Summary, Flags: PrefixAttached | PrefixNode,
			SIDs:    []PrefixSID{{SID: index(7), NoPHP: true, ExplicitNull: true}, {SID: label(maxLabel), MTID: 2, Algorithm: 1}},
			Unknown: []TLV{{4, []byte{9, 9, 9, 9}}},
		}}}},
	{"RFC 8665 5 example 2", v2, extendedPrefix, `
		0002 0018  1e 00 0007  80 000000  c0000200  # /30, IPv4, 7 prefixes, IA
		0002 0008  20 00 00 00 00000033             # M, index 51`,
		&PrefixLSA{Ranges: []PrefixRange{{Prefix: pfx("192.0.2.0/30"), Size: 7, InterArea: true, SIDs: []PrefixSID{{SID: index(51), Mapped: true}}}}}},
	{"RFC 8665 6 Adj-SIDs, RFC 8476 3 Link MSD", v2, extendedLink, `
		0001 0030  02 000000 0a000003 0a000001
		0002 0007  f8 00 00 05 003a98 00            # B, V, L, G, P; weight 5
		0003 000c  00 00 00 00 02020202 00000009    # LAN, as an index
		0006 0002  01 08 0000`,
		&ExtendedLinkLSA{Links: []RouterLink{{
			Type: Transit, ID: 0x0a000003, Data: 0x0a000001, MSDs: []MSD{{1, 8}},
			AdjSIDs: []AdjSID{{SID: label(15000), Backup: true, Group: true, Persistent: true, Weight: 5}, {SID: index(9), Neighbor: 0x02020202}},
		}}}},

	{"RFC 8666 6 Prefix-SID in an Intra-Area-Prefix TLV", v3, Key{Type: V3EIntraAreaPrefix}, referenced + `
		0006 0024  0000 000a  80 22 0000 20010db8 00000000 00000000 00000001  # metric; /128, N and LA
		0004 0008  40 01 0000 00000007                                        # NP, algorithm 1, index`,
		&PrefixLSA{Referenced: extendedRouter, Prefixes: []Prefix{{
			Prefix: pfx("2001:db8::1/128"), Options: PrefixN | PrefixLA, Metric: 10, SIDs: []PrefixSID{{SID: index(7), NoPHP: true, Algorithm: 1}},
		}}}},
	{"RFC 8666 6 Prefix-SID in an Inter-Area-Prefix TLV", v3IPv4, Key{Type: V3EInterAreaPrefix}, `
		0003 0018  00 010000  18 00 0000 c0000200
		0004 0007  0c 00 0000 003e80 00`,
		&PrefixLSA{Prefixes: []Prefix{{Prefix: pfx("192.0.2.0/24"), Metric: 65536, SIDs: []PrefixSID{{SID: label(16000)}}}}}},
	{"RFC 8666 6 example 2", v3, Key{Type: V3EIntraAreaPrefix}, referenced + `
		0009 0024  78 01 0007  00 000000  20010db8 00010000 00000000 00000000  # /120, IPv6, 7 prefixes
		0004 0008  20 00 0000 00000033`,
		&PrefixLSA{Referenced: extendedRouter, Ranges: []PrefixRange{{Prefix: pfx("2001:db8:1::/120"), Size: 7, SIDs: []PrefixSID{{SID: index(51), Mapped: true}}}}}},
	{"RFC 8666 5 IPv4 range between areas", v3IPv4, Key{Type: V3EInterAreaPrefix}, "0009 000c  20 00 0004  00 000000  c0000201",
		&PrefixLSA{Ranges: []PrefixRange{{Prefix: pfx("192.0.2.1/32"), Size: 4, InterArea: true}}}},
	{"RFC 8666 7 Adj-SIDs", v3, Key{Type: V3ERouter}, `
		01 000013
		0001 0034  02 00 000a 00000005 00000006 03030303  # transit, metric, interface IDs, DR
		0005 0007  68 05 0000 003a98 00                   # V, L, P; weight 5
		0006 000b  60 00 0000 02020202 003a99 00
		0009 0002  01 08 0000`,
		&RouterLSA{Flags: RouterB, Options: 0x13, Links: []RouterLink{{
			Type: Transit, Metric: 10, Data: 5, NeighborInterface: 6, ID: 0x03030303, MSDs: []MSD{{1, 8}},
			AdjSIDs: []AdjSID{{SID: label(15000), Persistent: true, Weight: 5}, {SID: label(15001), Neighbor: 0x02020202}},
		}}}},

	{"RFC 9513 7.1 and 8 locator with End SIDs", v3, Key{Type: V3Locator}, `
		0001 0048  01 01 30 80  0000000a  fcbb0000 00010000       # intra-area, algorithm 1, /48, AC; metric
		0001 001c  00 00 0002  fcbb0000 00010001 00000000 00000000  # End with PSP
		000a 0004  20 10 10 00                                    # SID Structure
		0001 0014  00 00 0012  fcbb0000 00010002 00000000 00000000  # End.DT6`,
		&LocatorLSA{Locators: []Locator{{
			Prefix: pfx("fcbb:0:1::/48"), Type: IntraArea, Algorithm: 1, Options: PrefixAC, Metric: 10,
			EndSIDs: []EndSID{{SID: addr("fcbb:0:1:1::"), Behavior: 2, Structure: SIDStructure{32, 16, 16, 0}}, {SID: addr("fcbb:0:1:2::"), Behavior: 18}},
		}}}},
	{"RFC 9513 7.2 external locator", v3, Key{Type: V3LocatorAS}, `
		0001 0028  04 00 20 00  00000014  fcbb0000
		0002 0010  20010db8 00000000 00000000 00000001
		0003 0004  0000002a`,
		&LocatorLSA{Locators: []Locator{{Prefix: pfx("fcbb::/32"), Type: External2, Metric: 20, ForwardingAddress: addr("2001:db8::1"), Tag: 42}}}},
	{"RFC 9513 9 End.X and LAN End.X", v3, Key{Type: V3ERouter}, `
		00 000013
		0001 0054  02 00 000a 00000005 00000006 03030303
		001f 0020  0005 a0 00  01 07 0000  fcbb0000 0001e000 00000000 00000000           # End.X, B and P; algorithm, weight
		001e 0004  20 10 10 40
		0020 001c  0006 40 00  00 00 0000  02020202  fcbb0000 0001e001 00000000 00000000  # with PSP, S`,
		&RouterLSA{Options: 0x13, Links: []RouterLink{{
			Type: Transit, Metric: 10, Data: 5, NeighborInterface: 6, ID: 0x03030303,
			EndXSIDs: []EndXSID{
				{SID: addr("fcbb:0:1:e000::"), Behavior: 5, Backup: true, Persistent: true, Algorithm: 1, Weight: 7, Structure: SIDStructure{32, 16, 16, 64}},
				{SID: addr("fcbb:0:1:e001::"), Behavior: 6, Set: true, Neighbor: 0x02020202},
			},
		}}}},
}

var pathLayouts = []layout{
	{"PPR 2 MPLS path with element types 0 to 6", v2, extendedPrefix, `
		8000 00a8  c000 00 00                              # IA, A; IPv4
		0001 0008  00 04 20 00 c0000204                    # PPR-Prefix: MT-ID, 4 octets, /32
		0002 000a  0000 01 04 00 01 000001f4 0000          # PPR-ID: MPLS, index, algorithm 1
		0003 0009  01 01 03 00 0000 003e81 000000          # SID/label, as a label
		0003 000a  01 02 04 00 8000 00000002 0000          # Prefix-SID, as an index; L
		0003 0009  01 03 03 00 0000 003a98 000000          # Adj-SID
		0003 0008  02 00 02 00 2000 6677                   # service "fw"; E
		0003 000a  01 05 04 00 0000 0a000101 0000          # point-to-point interface
		0003 0014  01 06 04 00 0000 0a000201 0000          # LAN interface,
		0004 0004  04040404                                # with its Neighbor ID
		0003 000a  01 04 04 00 4000 c0000204 0000          # node; D
		0001 0004  0000000a                                # PPR-Metric
		0005 0004  04040404                                # Source Router ID
		0063 0000`,
		&PrefixLSA{Paths: []Path{{
			InterArea: true, Attached: true, Prefix: pfx("192.0.2.4/32"), ID: PathID{Type: PathMPLS, Algorithm: 1, SID: index(500)},
			Elements: []PathElement{
				{Type: ElementSID, SID: label(16001)},
				{Type: ElementPrefixSID, SID: index(2), NextLoose: true},
				{Type: ElementAdjSID, SID: label(15000)},
				{Type: ElementService, NonTopological: true, Egress: true, Service: []byte("fw")},
				{Type: ElementIPv4Interface, Address: addr("10.0.1.1")},
				{Type: ElementIPv4LAN, Address: addr("10.0.2.1"), Neighbor: 0x04040404},
				{Type: ElementIPv4Node, Address: addr("192.0.2.4"), Destination: true},
			},
			HasMetric: true, Metric: 10, Source: 0x04040404, Unknown: []TLV{{Type: 99}},
		}}}},
	{"PPR 2.3 IPv4 prefix as the ID", v2, extendedPrefix, `
		8000 0030  0000 00 00
		0001 0008  03 04 18 00 c0000200
		0002 000a  0000 02 04 18 00 c6336400 0000
		0003 000a  01 04 04 00 4000 c0000204 0000`,
		&PrefixLSA{Paths: []Path{{
			MTID: 3, Prefix: pfx("192.0.2.0/24"), ID: PathID{Type: PathIPv4, Prefix: pfx("198.51.100.0/24")},
			Elements: []PathElement{{Type: ElementIPv4Node, Address: addr("192.0.2.4"), Destination: true}},
		}}}},
	{"PPR 3 SRv6 path with element types 7 to 11", v3, Key{Type: V3EIntraAreaPrefix}, referenced + `
		8000 00c4  4000 01 00                                                  # A; IPv6
		0001 000c  40 40 0000 20010db8 00040000                                # PPR-Prefix, /64
		0002 0016  0000 04 10 80 00 fcbb0000 00040500 00000000 00000000 0000   # PPR-ID: SRv6, /128
		0003 0016  01 07 10 00 0000 20010db8 00000000 00000000 00000001 0000
		0003 0016  01 08 10 00 0000 20010db8 00230000 00000000 00000002 0000
		0003 0020  01 09 10 00 0000 20010db8 00340000 00000000 00000003 0000  0004 0004 05050505
		0003 0016  01 0b 10 00 8000 fcbb0000 0005e000 00000000 00000000 0000
		0003 0016  01 0a 10 00 4000 fcbb0000 00040001 00000000 00000000 0000`,
		&PrefixLSA{Referenced: extendedRouter, Paths: []Path{{
			Attached: true, Prefix: pfx("2001:db8:4::/64"), ID: PathID{Type: PathSRv6, Prefix: pfx("fcbb:0:4:500::/128")},
			Elements: []PathElement{
				{Type: ElementIPv6Node, Address: addr("2001:db8::1")},
				{Type: ElementIPv6Interface, Address: addr("2001:db8:23::2")},
				{Type: ElementIPv6LAN, Address: addr("2001:db8:34::3"), Neighbor: 0x05050505},
				{Type: ElementSRv6Adjacency, Address: addr("fcbb:0:5:e000::"), NextLoose: true},
				{Type: ElementSRv6Node, Address: addr("fcbb:0:4:1::"), Destination: true},
			},
		}}}},
	{"PPR 3.2 IPv6 prefix as the ID", v3, Key{Type: V3EExternal}, `
		8000 0038  0000 01 00
		0001 0004  00 00 0000
		0002 0016  0000 03 10 40 00 20010db8 00990000 00000000 00000000 0000
		0003 000a  01 02 04 00 4000 00000004 0000`,
		&PrefixLSA{Paths: []Path{{
			Prefix: pfx("::/0"), ID: PathID{Type: PathIPv6, Prefix: pfx("2001:db8:99::/64")},
			Elements: []PathElement{{Type: ElementPrefixSID, SID: index(4), Destination: true}},
		}}}},

	{"draft-11 6 binding", v2, extendedPrefix, `
		8001 0058  00 20 00 00 c0000204
		0003 004c  80 00 00 07                    # M; weight 7
		0001 0003  003a98 00                      # SID/Label
		0004 0008  00 000000 0a000102             # IPv4 ERO
		0005 000c  80 000000 03030303 00000009    # unnumbered ERO, loose
		0006 0008  80 000000 c0000204             # IPv4 backup ERO, loose
		0007 000c  00 000000 04040404 00000002    # unnumbered backup ERO
		0008 0004  0000001e                       # ERO Metric`,
		&PrefixLSA{Bindings: []Binding{{Prefix: pfx("192.0.2.4/32"), Paths: []BindingPath{{
			SID: label(15000), Mirror: true, Weight: 7, HasMetric: true, Metric: 30,
			Primary: []Hop{{Address: addr("10.0.1.2")}, {Loose: true, Router: 0x03030303, Interface: 9}},
			Backup:  []Hop{{Loose: true, Address: addr("192.0.2.4")}, {Router: 0x04040404, Interface: 2}},
		}}}}}},
	{"draft-10 6 binding", v3, Key{Type: V3EIntraAreaPrefix}, referenced + `
		8001 00a8  0000 0000  20 01 0000 20010db8                  # NU
		0007 007c  00 07 0000
		0003 0003  003a98 00
		0009 0008  00 000000 0a000102
		000a 0014  80 000000 20010db8 00000000 00000000 00000003
		000b 000c  00 000000 03030303 00000009
		000c 0008  00 000000 0a000202
		000d 0014  00 000000 20010db8 00000000 00000000 00000004
		000e 000c  80 000000 04040404 00000002
		0008 0004  0000001e
		0007 0018  00 00 0000
		0003 0010  fcbb0000 0001b000 00000000 00000000              # an SRv6 SID`,
		&PrefixLSA{Referenced: extendedRouter, Bindings: []Binding{{Prefix: pfx("2001:db8::/32"), Paths: []BindingPath{
			{
				SID: label(15000), Weight: 7, HasMetric: true, Metric: 30,
				Primary: []Hop{{Address: addr("10.0.1.2")}, {Loose: true, Address: addr("2001:db8::3")}, {Router: 0x03030303, Interface: 9}},
				Backup:  []Hop{{Address: addr("10.0.2.2")}, {Address: addr("2001:db8::4")}, {Loose: true, Router: 0x04040404, Interface: 2}},
			},
			{SRv6: addr("fcbb:0:1:b000::")},
		}}}}},
}
