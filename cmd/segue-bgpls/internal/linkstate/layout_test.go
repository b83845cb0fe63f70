package linkstate

import (
	"encoding/hex"
	"log/slog"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/encoding/prototext"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

const (
	v2 = `instance {name: "v2" version: 2} area: "0.0.0.1" `
	v3 = `instance {name: "v3" version: 3} area: "0.0.0.1" `
	// twoRouters can be reached, in both versions.
	twoRouters = `routers {key: "1" ` + v2 + `id: "192.0.2.1" reachable: true} routers {key: "2" ` + v2 + `id: "192.0.2.2" reachable: true}
		routers {key: "31" ` + v3 + `id: "192.0.2.1" reachable: true} routers {key: "32" ` + v3 + `id: "192.0.2.2" reachable: true}`

	// The Protocol-ID and the Identifier.
	inV2 = " 03 0000000000000000 "
	inV3 = " 06 0102030405060708 "
	// Node descriptors, without their type: AS 64500, area 1 and a router ID.
	r1      = " 0018 0200 0004 0000fbf4 0202 0004 00000001 0203 0004 c0000201 "
	r2      = " 0018 0200 0004 0000fbf4 0202 0004 00000001 0203 0004 c0000202 "
	r1InAS  = " 0010 0200 0004 0000fbf4 0203 0004 c0000201 "
	v2LAN   = " 001c 0200 0004 0000fbf4 0202 0004 00000001 0203 0008 c0000202 c6336402 "
	v3LAN   = " 001c 0200 0004 0000fbf4 0202 0004 00000001 0203 0008 c0000202 00000009 "
	lanZero = " 001c 0200 0004 0000fbf4 0202 0004 00000001 0203 0008 c0000202 00000000 "
	sid     = " fc000000000100400000000000000000 "
)

func newTable(t *testing.T, topology string) *Table {
	table := NewTable(Options{AS: 64500, Identifiers: map[string]uint64{"v3": 0x0102030405060708}, Log: slog.New(slog.DiscardHandler)})
	apply(t, table, topology)
	return table
}

// apply returns the attribute of each NLRI that has changed, in hexadecimal, or "withdrawn".
func apply(t *testing.T, table *Table, text string) map[string]string {
	t.Helper()
	m := new(seguev1.WatchTopologyResponse)
	if err := prototext.Unmarshal([]byte(text), m); err != nil {
		t.Fatal(err)
	}
	table.Apply(m)
	changes := map[string]string{}
	for _, u := range table.Updates() {
		attribute := hex.EncodeToString([]byte(u.Attribute))
		if u.Withdraw {
			attribute = "withdrawn"
		}
		changes[hex.EncodeToString([]byte(u.NLRI))] = attribute
	}
	return changes
}

func TestRoutesMatchTheirDiagrams(t *testing.T) {
	for name, c := range map[string]struct {
		items  string
		routes map[string]string
	}{
		"a node: RFC 9552 §5.3.1, RFC 9085 §2.1, RFC 8814 §3, RFC 9351 §3": {
			`routers {key: "1" ` + v2 + `id: "192.0.2.1" reachable: true hostname: "r\n1é" border_router: true boundary_router: true te_address: "192.0.2.9"
			algorithms: [0, 128] srgb {first: 16000 size: 8000} srgb {first: 100000 size: 1} srlb {first: 15000 size: 1000}
			msds {type: 1 value: 10} mapping_preference: 0
			definitions {algorithm: 128 metric_type: 1 priority: 200 exclude_any: [1, 2] include_any: 4 include_all: 8 flags: 0x80000000 exclude_srlgs: 77 unknown_sub_tlvs: 99}}`,
			map[string]string{"0001 0025" + inV2 + "0100" + r1: `010a 0002 010a  0400 0001 30  0402 0004 723f313f  0404 0004 c0000209
				040a 0016 0000 001f40 0489 0003 003e80 000001 0489 0003 0186a0  040b 0002 0080  040c 000c 0000 0003e8 0489 0003 003a98  040d 0001 00
				040f 0037 80 01 00 c8  0410 0008 00000001 00000002  0411 0004 00000004  0412 0004 00000008  0413 0004 80000000  0415 0004 0000004d  0416 0003 03 0063`},
		},
		"an OSPFv3 stub router with SRv6: RFC 9514 §3": {
			`routers {key: "31" ` + v3 + `id: "192.0.2.1" reachable: true no_transit: true srv6: true srv6_oam: true te_address: "2001:db8::1"}`,
			map[string]string{"0001 0025" + inV3 + "0100" + r1: "0400 0001 04  0405 0010 20010db8000000000000000000000001  040e 0004 4000 0000"},
		},
		"a link with a TE LSA: RFC 9552 §5.3.2, RFC 8571 §2, RFC 9104 §2, RFC 9085 §2.2.1": {
			`links {key: "l" ` + v2 + `from: "192.0.2.1" to: "192.0.2.2" interface: "10.0.0.1" remote_interface: "10.0.0.2" type: LINK_TYPE_POINT_TO_POINT metric: 300
			msds {type: 1 value: 4} sids {type: SID_TYPE_ADJACENCY label: 15000 flags: ["B", "V", "L", "P"] weight: 3}
			attributes {applications: LINK_APPLICATION_LEGACY_TE te_metric: 0 admin_groups: [0, 33] srlgs: [1, 2] max_bandwidth: 1.25e9
				delay: 1500 delay_anomalous: true min_delay: 1 max_delay: 2 delay_variation: 3 loss: 4 loss_anomalous: true}}`,
			map[string]string{"0002 0051" + inV2 + "0100" + r1 + "0101" + r2 + "0103 0004 0a000001  0104 0004 0a000002": `010b 0002 0104
				0440 0004 00000001  0441 0004 4e9502f9  0444 0004 00000000  0447 0002 012c  0448 0008 00000001 00000002  044b 0007 e8 03 0000 003a98
				045a 0004 800005dc  045b 0008 00000001 00000002  045c 0004 00000003  045d 0004 80000004  0495 0008 00000001 00000002`},
		},
		"an unnumbered link with ASLAs: RFC 9294 §3": {
			`links {key: "l" ` + v2 + `from: "192.0.2.1" to: "192.0.2.2" interface: "0.0.0.5" type: LINK_TYPE_POINT_TO_POINT metric: 1
			attributes {applications: [LINK_APPLICATION_SR_POLICY, LINK_APPLICATION_FLEX_ALGO] te_metric: 7 max_bandwidth: 1.25e9}
			attributes {applications: LINK_APPLICATION_RSVP_TE te_metric: 8 max_bandwidth: 1.25e9}}`,
			map[string]string{"0002 004d" + inV2 + "0100" + r1 + "0101" + r2 + "0102 0008 00000005 00000000": `0441 0004 4e9502f9  0444 0004 00000008  0447 0002 0001
				0462 0010 04 00 0000 50000000 0444 0004 00000007  0462 0010 04 00 0000 80000000 0444 0004 00000008`},
		},
		"a TE LSA that lacks some of RSVP-TE's attributes: RFC 9294 §3": {
			`links {key: "l" ` + v2 + `from: "192.0.2.1" to: "192.0.2.2" interface: "0.0.0.5" type: LINK_TYPE_POINT_TO_POINT metric: 1
			attributes {applications: LINK_APPLICATION_RSVP_TE te_metric: 8 admin_groups: 32 delay: 9}
			attributes {applications: LINK_APPLICATION_LEGACY_TE te_metric: 7 admin_groups: 1}}`,
			map[string]string{"0002 004d" + inV2 + "0100" + r1 + "0101" + r2 + "0102 0008 00000005 00000000": `0440 0004 00000002  0444 0004 00000007  0447 0002 0001
				045a 0004 00000009  0462 002c 04 00 0000 80000000 0440 0004 00000000 0444 0004 00000008 045a 0004 00000009 0495 0008 00000000 00000001`},
		},
		"an OSPFv3 link with global addresses: RFC 9552 §5.2.2": {
			`links {key: "l" ` + v3 + `from: "192.0.2.1" to: "192.0.2.2" interface: "0.0.0.5" remote_interface: "0.0.0.6" type: LINK_TYPE_POINT_TO_POINT metric: 1
			te_local_addresses: ["fe80::1", "2001:db8::1"] te_remote_addresses: "2001:db8::2"}`,
			map[string]string{"0002 0069" + inV3 + "0100" + r1 + "0101" + r2 +
				"0105 0010 20010db8000000000000000000000001  0106 0010 20010db8000000000000000000000002": "0102 0008 00000005 00000006  0447 0002 0001"},
		},
		"an OSPFv2 LAN: RFC 9552 §5.11, RFC 9085 §2.2.2": {
			`links {key: "l" ` + v2 + `from: "192.0.2.1" to: "192.0.2.2" interface: "198.51.100.1" type: LINK_TYPE_LAN metric: 10
				designated_router: "192.0.2.2" network: "198.51.100.2" sids {type: SID_TYPE_ADJACENCY index: 9}}
			links {key: "m" ` + v2 + `from: "192.0.2.1" to: "192.0.2.3" interface: "198.51.100.1" type: LINK_TYPE_LAN metric: 10
				designated_router: "192.0.2.2" network: "198.51.100.2" sids {type: SID_TYPE_ADJACENCY label: 15001 flags: ["V", "L"]}}
			prefixes {key: "p" ` + v2 + `router: "192.0.2.2" network: "198.51.100.2" prefix: "198.51.100.0/23" type: ROUTE_TYPE_INTRA_AREA}`,
			map[string]string{
				"0001 0029" + inV2 + "0100" + v2LAN: "0400 0001 00",
				"0002 0055" + inV2 + "0100" + r1 + "0101" + v2LAN + "0103 0004 c6336401  0104 0004 c6336402": `0447 0002 000a
					044b 0008 00 00 0000 00000009  044c 000b 60 00 0000 c0000203 003a99`,
				"0002 0055" + inV2 + "0100" + v2LAN + "0101" + r1 + "0103 0004 c6336402  0104 0004 c6336401": "0447 0002 0000",
				"0003 0036" + inV2 + "0100" + v2LAN + "0108 0001 01  0109 0004 17 c63364":                    "0483 0004 00000000",
			},
		},
		"an OSPFv3 LAN whose DR has interface ID 0": {
			`links {key: "l" ` + v3 + `from: "192.0.2.1" to: "192.0.2.2" interface: "0.0.0.5" type: LINK_TYPE_LAN metric: 10 designated_router: "192.0.2.2"}`,
			map[string]string{
				"0001 0029" + inV3 + "0100" + lanZero:                                               "0400 0001 00",
				"0002 0051" + inV3 + "0100" + r1 + "0101" + lanZero + "0102 0008 00000005 00000000": "0447 0002 000a",
				"0002 0051" + inV3 + "0100" + lanZero + "0101" + r1 + "0102 0008 00000000 00000005": "0447 0002 0000",
			},
		},
		"an OSPFv3 LAN: RFC 9514 §4": {
			`links {key: "l" ` + v3 + `from: "192.0.2.1" to: "192.0.2.2" interface: "0.0.0.5" type: LINK_TYPE_LAN metric: 10 designated_router: "192.0.2.2" network: "0.0.0.9"
				sids {type: SID_TYPE_SRV6_END_X address: "fc00:0:1:40::" behavior: 6 flags: ["B", "P"] algorithm: 128 weight: 2 structure {block: 32 node: 16 function: 16}}}
			links {key: "m" ` + v3 + `from: "192.0.2.1" to: "192.0.2.3" interface: "0.0.0.5" type: LINK_TYPE_LAN metric: 10 designated_router: "192.0.2.2" network: "0.0.0.9"
				sids {type: SID_TYPE_SRV6_END_X address: "fc00:0:1:40::" behavior: 5}}`,
			map[string]string{
				"0001 0029" + inV3 + "0100" + v3LAN: "0400 0001 00",
				"0002 0051" + inV3 + "0100" + r1 + "0101" + v3LAN + "0102 0008 00000005 00000009": "0447 0002 000a" +
					"0452 001e 0006 a0 80 02 00" + sid + "04e4 0004 20101000" + "0454 001a 0005 00 00 00 00 c0000203" + sid,
				"0002 0051" + inV3 + "0100" + v3LAN + "0101" + r1 + "0102 0008 00000009 00000005": "0447 0002 0000",
			},
		},
		"a virtual link: RFC 9552 §5.7": {`links {key: "l" ` + v2 + `from: "192.0.2.1" to: "192.0.2.2" interface: "10.0.0.1" type: LINK_TYPE_VIRTUAL}`, nil},
		"an external: RFC 9552 §5.3.3, RFC 9085 §2.3, RFC 9351 §4": {
			`prefixes {key: "p" instance {name: "v2" version: 2} router: "192.0.2.1" prefix: "0.0.0.0/0" type: ROUTE_TYPE_EXTERNAL_2 metric: 20 tag: 77 forwarding_address: "10.0.0.9"}
			prefix_segments {key: "s" instance {name: "v2" version: 2} router: "192.0.2.1" prefix: "0.0.0.0/0" type: ROUTE_TYPE_EXTERNAL_2 flags: ["A", "AC"]
				sids {index: 7 flags: ["NP", "E"]} sids {label: 17 algorithm: 1 flags: ["V", "L"]} algorithm_metrics {algorithm: 128 metric: 5 type2: true}}`,
			map[string]string{"0003 0027" + inV2 + "0100" + r1InAS + "0108 0001 04  0109 0001 00": `0414 0008 80 80 0000 00000005  0481 0004 0000004d
				0483 0004 00000014  0484 0004 0a000009  0486 0007 0c 01 0000 000011  0486 0008 50 00 0000 00000007  0492 0001 90`},
		},
		"flags from two LSAs: RFC 9552 §5.3.3.1": {
			`prefixes {key: "p" ` + v3 + `router: "192.0.2.1" prefix: "2001:db8::/32" type: ROUTE_TYPE_NSSA_1 options: 0x88}
			prefix_segments {key: "s" ` + v3 + `router: "192.0.2.1" prefix: "2001:db8::/32" type: ROUTE_TYPE_NSSA_1 flags: ["A", "N"]}`,
			map[string]string{"0004 0033" + inV3 + "0100" + r1 + "0108 0001 05  0109 0005 20 20010db8": "0480 0001 30  0483 0004 00000000  0492 0001 a0"},
		},
		"a range: RFC 9085 §2.3.5": {
			`prefix_segments {key: "s" ` + v2 + `router: "192.0.2.1" prefix: "203.0.113.1/32" ranges {size: 4 inter_area: true sids {index: 51 flags: "M"}}}`,
			map[string]string{"0003 002e" + inV2 + "0100" + r1 + "0109 0005 20 cb007101": "0487 0010 80 00 0004 0486 0008 20 00 0000 00000033"},
		},
		"an OSPFv3 range from another area: RFC 9552 §5.2.3.1": {
			`prefix_segments {key: "s" ` + v3 + `router: "192.0.2.1" prefix: "2001:db8::/32" ranges {size: 4 inter_area: true sids {index: 51}}}`,
			map[string]string{"0004 0033" + inV3 + "0100" + r1 + "0108 0001 02  0109 0005 20 20010db8": "0487 0010 00 00 0004 0486 0008 00 00 0000 00000033"},
		},
		"a link with link-local addresses: RFC 9552 §5.2.2": {
			`links {key: "l" ` + v2 + `from: "192.0.2.1" to: "192.0.2.2" interface: "169.254.0.1" remote_interface: "169.254.0.2" type: LINK_TYPE_POINT_TO_POINT}`,
			map[string]string{"0002 004d" + inV2 + "0100" + r1 + "0101" + r2 + "0102 0008 a9fe0001 a9fe0002": "0447 0002 0000"},
		},
		"a locator, and an ABR's copy: RFC 9514 §5 to §8": {
			`prefixes {key: "p" ` + v3 + `router: "192.0.2.1" prefix: "fc00:0:1::/48" type: ROUTE_TYPE_INTRA_AREA metric: 3 locator_only: true}
			prefix_segments {key: "s" ` + v3 + `router: "192.0.2.1" prefix: "fc00:0:1::/48" locator {type: ROUTE_TYPE_INTRA_AREA algorithm: 128 metric: 3 options: 0x80
				sids {address: "fc00:0:1:40::" behavior: 1 algorithm: 128 structure {block: 32 node: 16 function: 16 argument: 64}}}}
			prefix_segments {key: "t" ` + v3 + `router: "192.0.2.2" prefix: "fc00:0:1::/48" locator {type: ROUTE_TYPE_INTER_AREA metric: 9 sids {address: "fc00:0:1:40::"}}}`,
			map[string]string{
				"0004 0035" + inV3 + "0100" + r1 + "0108 0001 01  0109 0007 30 fc0000000001": "048a 0008 80 80 0000 00000003  0492 0001 80",
				"0006 0039" + inV3 + "0100" + r1 + "0206 0010" + sid:                         "04e2 0004 0001 00 80  04e4 0004 20101040",
				"0004 0035" + inV3 + "0100" + r2 + "0108 0001 02  0109 0007 30 fc0000000001": "048a 0008 00 00 0000 00000009",
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			want := map[string]string{}
			for nlri, attribute := range c.routes {
				want[strings.Join(strings.Fields(nlri), "")] = strings.Join(strings.Fields(attribute), "")
			}
			if diff := cmp.Diff(want, apply(t, newTable(t, twoRouters), c.items)); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}
