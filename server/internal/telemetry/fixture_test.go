package telemetry

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/server/internal/linux/bfd"
	"github.com/segue-routing/segue/server/internal/linux/netmon"
)

// The fixture is a router whose state has every leaf somewhere.

const fixtureConfig = `
keychains: {keychain: [{name: k, keys: {key: [{key-id: 1, config: {crypto-algorithm: MD5, secret-key: hunter2}}]}}]}
network-instances:
  network-instance:
    - name: DEFAULT
      mpls: {global: {reserved-label-blocks: {reserved-label-block: [{local-id: b, config: {lower-bound: 16000, upper-bound: 23999}}]}}}
      segment-routing: {srgbs: {srgb: [{local-id: g, config: {mpls-label-blocks: [b]}}]}}
      protocols:
        protocol:
          - identifier: OSPF
            name: v2
            ospfv2:
              global: {segment-routing: {config: {enabled: true, srgb: g}}}
              areas:
                area:
                  - {identifier: 0, interfaces: {interface: [{id: eth1, config: {metric: 25}}]}}
                  - {identifier: 1, virtual-links: {virtual-link: [{remote-router-id: 192.0.2.2}]}}
          - identifier: OSPF3
            name: v3
            ospfv3:
              areas:
                area:
                  - {identifier: 0, interfaces: {interface: [{id: uplink, interface-ref: {config: {interface: eth1}}}]}}
                  - {identifier: 1, virtual-links: {virtual-link: [{remote-router-id: 192.0.2.2}]}}
`

const (
	self  config.ID = 0xc0000201
	other config.ID = 0xc0000202
)

var (
	addr, prefix = netip.MustParseAddr, netip.MustParsePrefix
	epoch        = time.Unix(1_700_000_000, 0)

	inV2 = state.InstanceKey{Name: "v2", Version: config.V2}
	inV3 = state.InstanceKey{Name: "v3", Version: config.V3}

	refused  = state.Outcome{Status: state.NotInstalled, Reason: "no room"}
	accepted = state.Outcome{Status: state.Installed}
	nextHops = []state.NextHop{
		{Interface: "eth1", Gateway: addr("10.0.1.2"), Labels: []uint32{16002, 0}},
		{Interface: "eth2", Gateway: addr("fe80::2%eth2"), Segments: []netip.Addr{addr("fc00:0:2::1")}},
	}
	prefixSID = state.SID{
		SIDKey: state.SIDKey{Owner: other, ID: "prefix"}, Instance: inV2, Type: state.PrefixSID, Prefix: prefix("192.0.2.2/32"),
		Flags: []string{"N", "NP"}, HasIndex: true, Index: 2, LocalLabel: 16002, NextHops: nextHops, Outcome: accepted,
	}
	peerRow = neighborOn(state.InterfaceKey{Instance: inV2, Name: "eth1"})
)

func neighborOn(i state.InterfaceKey) state.Neighbor {
	return state.Neighbor{
		NeighborKey: state.NeighborKey{Interface: i, RouterID: other}, Address: addr("10.0.1.2"), State: state.Full,
		Reason: "MTU", Hostname: "r2\xff\x1b[0m", Priority: 1, Options: 0x42, DR: other, BDR: other, BFD: host.PeerUp,
		Established: epoch, StateChanges: 5, DeadAt: epoch.Add(time.Minute),
	}
}

func fixture(t testing.TB) *router {
	r := newRouter()
	r.configure(t, fixtureConfig)
	r.put(fixtureRows(t)...)
	r.put(attributeRows(t)...)
	r.put(policyRows()...)
	r.links = []netmon.Interface{
		{Link: host.Link{Index: 1, Name: "lo", Loopback: true, MTU: 65536, Enabled: true, Up: true}},
		{Ethernet: true, Link: host.Link{Index: 2, Name: "eth1", MTU: 1500, Enabled: true, Addresses: []host.Address{
			{Prefix: prefix("10.0.1.1/24")}, {Prefix: prefix("10.0.1.1/32")}, {Prefix: prefix("fe80::1/64")},
		}}},
	}
	r.problems = []fib.Problem{{Cause: "rp_filter is strict", Remedy: "set it to 2"}}
	r.counters = map[fib.Key]fib.Counter{{Label: 16002}: {Packets: 3, Octets: 300}, {Prefix: prefix("fc00:0:1::1/128")}: {Packets: 4}}
	r.sessions = []bfd.Session{{
		Peer: host.Peer{Link: 2, Local: addr("fe80::1"), Remote: addr("fe80::2")}, State: bfd.Up, RemoteDiscriminator: 9,
		Since: epoch, Err: errors.New("no route"),
	}}
	return r
}

func fixtureRows(t testing.TB) []any {
	srgb := config.Block{{First: 16000, Size: 8000}}
	name, metric := config.Name{Owner: "te", Name: "scenic"}, new(uint32(5))
	eros := []config.ERO{{Address: addr("10.0.1.2")}, {Router: other, InterfaceID: 7, Loose: true}}
	rows := []any{
		prefixSID,
		state.SID{
			SIDKey: state.SIDKey{Owner: self, ID: "adjacency"}, Type: state.AdjacencySID, Label: 15000,
			Neighbor: other, Interface: 0x0a000101, Outcome: refused,
		},
		state.SID{
			SIDKey: state.SIDKey{Owner: self, ID: "end"}, Instance: inV3, Type: state.SRv6End, Address: addr("fc00:0:1::1"),
			Behavior: 2, Structure: state.SIDStructure{Block: 32, Node: 16, Function: 16},
		},
		state.Router{
			RouterKey: state.RouterKey{Instance: inV2, ID: other}, Hostname: "r2",
			Capabilities: state.Capabilities{Algorithms: []uint8{0, 1}, SRGB: srgb, SRLB: srgb, MSD: 6},
		},
		state.Route{RouteKey: state.RouteKey{Instance: inV2, Prefix: prefix("192.0.2.2/32")}, Type: state.IntraArea, NextHops: nextHops},
		state.Route{RouteKey: state.RouteKey{Instance: inV3, Prefix: prefix("::ffff:1.2.3.0/120")}, Type: state.External2, Tag: 7, Outcome: refused},
		state.Entry{EntryKey: state.EntryKey{Key: fib.Key{Prefix: prefix("192.0.2.2/32")}}, Version: config.V2, NextHops: nextHops},
		state.Entry{EntryKey: state.EntryKey{Key: fib.Key{Prefix: prefix("2001:db8::2/128")}}, Version: config.V3, NextHops: nextHops[1:]},
		state.Entry{EntryKey: state.EntryKey{Key: fib.Key{Prefix: prefix("10.9.0.0/16")}}, Version: config.V2, NextHops: nextHops, Outcome: refused},
		state.Entry{EntryKey: state.EntryKey{Key: fib.Key{Label: 16002}}, Version: config.V2, NextHops: nextHops[:1]},
		state.Block{BlockKey: state.BlockKey{Pool: config.SRGBIndexes}, Ranges: srgb, Used: 2},
		state.Allocation{AllocationKey: state.AllocationKey{Pool: config.SRLBLabels, Value: 15000}, Holder: name, Use: "binding"},
		state.Locator{
			LocatorKey: state.LocatorKey{Instance: inV3, Owner: self, Prefix: prefix("fc00:0:1::/48")},
			Name:       "main", Type: state.IntraArea, Outcome: refused,
		},
		state.Binding{
			BindingKey: state.BindingKey{Owner: self, Name: name}, Instance: inV2, Address: addr("fc00:0:1::b"), NextHops: nextHops, Outcome: refused,
			Binding: config.Binding{Prefix: prefix("192.0.2.4/32"), Label: 15001, Primary: eros, Backup: eros, Metric: metric},
		},
		state.Binding{BindingKey: state.BindingKey{Owner: other, Prefix: prefix("192.0.2.4/32"), Label: 15002}},
		state.Path{
			PathKey: state.PathKey{Advertiser: self, ID: "mpls"}, Instance: inV2, LocalLabel: 16500, NextHops: nextHops, Outcome: refused,
			Path: config.Path{
				Name: name, Prefix: prefix("192.0.2.4/32"), ID: config.PathID{DataPlane: config.MPLS, Index: 500}, Metric: metric, SourceRouter: other,
				Elements: []config.Element{
					{Type: config.IPv4LANElement, Address: addr("10.0.1.1"), Neighbor: other},
					{Type: config.PrefixSIDElement, SID: 2, Loose: true},
					{Type: config.AdjacencySIDElement, SID: 15000, IsLabel: true},
					{Type: config.ServiceElement, Service: []byte("fw")},
				},
			},
			Hops: []state.PathHop{{Router: self}, {Problem: "unreachable"}, {}, {}},
		},
		state.Path{
			PathKey: state.PathKey{Advertiser: other, ID: "srv6"},
			Path:    config.Path{ID: config.PathID{DataPlane: config.SRv6, Prefix: prefix("fc00:0:4::5/128")}},
		},
		state.Steering{SteeringKey: state.SteeringKey{Prefix: prefix("10.7.0.0/16")}, Algorithm: 128, Endpoint: addr("192.0.2.4")},
		state.Algorithm{
			AlgorithmKey: state.AlgorithmKey{Instance: inV2, Algorithm: 128}, Advertiser: other, Problem: "why", Routers: 2,
			Definition: &config.FlexDefinition{LinkConstraints: config.LinkConstraints{
				Exclude: []uint32{1}, IncludeAny: []uint32{2}, IncludeAll: []uint32{4}, ExcludeSRLGs: []uint32{7},
			}},
		},
		state.AlgorithmRoute{
			AlgorithmRouteKey: state.AlgorithmRouteKey{RouteKey: state.RouteKey{Instance: inV2, Prefix: prefix("10.6.0.0/16")}, Algorithm: 128},
			Type:              state.NSSA2, NextHops: append([]state.NextHop{{Interface: "eth3", Weight: 2}}, nextHops...),
		},
		state.Steering{SteeringKey: state.SteeringKey{Prefix: prefix("10.8.0.0/16")}, Path: config.PathID{DataPlane: config.MPLS}, Outcome: refused},
		state.Steering{
			SteeringKey: state.SteeringKey{Prefix: prefix("2001:db8:8::/48")},
			Path:        config.PathID{DataPlane: config.SRv6, Prefix: prefix("fc00:0:4::5/128")},
		},
	}
	for _, in := range []state.InstanceKey{inV2, inV3} {
		rows = append(rows, state.Instance{InstanceKey: in, MPLSProblem: "no MPLS", SRv6Problem: "no SRv6", Problems: "a fault; its remedy", Counters: state.InstanceCounters{LastSPF: epoch}})
		for _, key := range []state.InterfaceKey{{Instance: in, Name: "eth1"}, {Instance: in, Area: 1, Name: "virtual-link 192.0.2.2"}} {
			rows = append(rows, neighborOn(key), state.Interface{
				InterfaceKey: key, State: state.DR, Reason: "why", Address: prefix("10.0.1.1/24"), MTU: 1500, Cost: 25,
				DR: self, BDR: other, DRAddress: addr("10.0.1.1"), BDRAddress: addr("10.0.1.2"),
				Counters: state.InterfaceCounters{Dropped: map[string]uint64{"checksum": 2, "authentication": 1}},
			})
		}
	}
	return append(rows, fixtureLSAs(t)...)
}

func lsaRow(in state.InstanceKey, key wire.Key, body []byte) state.LSA {
	family := config.IPv4
	if in.Version == config.V3 {
		family = config.IPv6
	}
	return state.LSA{
		LSAKey: state.LSAKey{
			Instance: in, Scope: state.Scope(key.Type.Scope(in.Version)), Interface: "eth1",
			Type: uint16(key.Type), ID: key.ID, AdvertisingRouter: key.AdvRouter,
		},
		Family: family, Age: 7,
		Raw: wire.NewLSA(in.Version, wire.LSAHeader{Key: key, Sequence: -0x7fffffff, Options: 2}, body),
	}
}

func fixtureLSAs(t testing.TB) (rows []any) {
	add := func(in state.InstanceKey, lsType wire.LSType, id config.ID, body wire.Body) {
		key := wire.Key{Type: lsType, ID: id, AdvRouter: other}
		raw, err := wire.Codec{Version: in.Version, Family: lsaRow(in, key, nil).Family}.AppendBody(nil, key, body)
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, lsaRow(in, key, raw))
	}
	var (
		unknown      = []wire.TLV{{Type: 30000, Value: []byte{1, 2, 3, 4}}}
		index, label = wire.SID{Value: 2}, wire.SID{Value: 15000, IsLabel: true}
		v4, v6       = prefix("192.0.2.2/32"), prefix("2001:db8::2/128")
		block        = []wire.LabelRange{{First: 16000, Size: 8000}}
		msds         = []wire.MSD{{Type: 1, Value: 6}}
		hops         = []wire.Hop{{Address: addr("10.0.1.2")}, {Router: other, Interface: 7, Loose: true}}
		structure    = wire.SIDStructure{Block: 32, Node: 16, Function: 16}
		elements     = []wire.PathElement{
			{Type: wire.ElementPrefixSID, SID: index, NextLoose: true, Unknown: unknown},
			{Type: wire.ElementAdjSID, SID: label},
			{Type: wire.ElementService, NonTopological: true, Service: []byte("fw")},
			{Type: wire.ElementIPv4LAN, Address: addr("10.0.1.2"), Neighbor: self, Destination: true},
		}
	)
	add(inV2, wire.V2Router, other, &wire.RouterLSA{Flags: wire.RouterB, Links: []wire.RouterLink{{Type: wire.PointToPoint, ID: self, Data: 0x0a000102, Metric: 10}}})
	add(inV2, wire.V2Network, 0x0a000102, &wire.NetworkLSA{Mask: 0xffffff00, Attached: []config.ID{self, other}})
	add(inV2, wire.V2ASBRSummary, self, &wire.InterAreaRouterLSA{Router: self, Metric: 30})
	add(inV2, wire.V2External, other, &wire.PrefixLSA{Prefixes: []wire.Prefix{{Prefix: v4, Type2: true, Metric: 20, Tag: 7, ForwardingAddress: addr("10.0.1.9")}}})
	add(inV2, wire.V2OpaqueLink, wire.OpaqueID(wire.OpaqueGrace, 0), &wire.GraceLSA{Period: 120, Address: addr("10.0.1.2")})
	add(inV2, wire.V2OpaqueArea, wire.OpaqueID(wire.OpaqueExtendedLink, 1), &wire.ExtendedLinkLSA{Links: []wire.RouterLink{{
		Type: wire.Transit, MSDs: msds, Unknown: unknown, AdjSIDs: []wire.AdjSID{{SID: label, Neighbor: self, MTID: 1}, {SID: index}},
	}}})
	add(inV2, wire.V2OpaqueArea, wire.OpaqueID(wire.OpaqueExtendedPrefix, 1), &wire.PrefixLSA{
		Prefixes: []wire.Prefix{{Prefix: v4, LSType: 1, Flags: wire.PrefixNode, Unknown: unknown, SIDs: []wire.PrefixSID{{SID: index, NoPHP: true, MTID: 1}}}},
		Ranges:   []wire.PrefixRange{{Prefix: v4, Size: 4, SIDs: []wire.PrefixSID{{SID: label}}}},
		Bindings: []wire.Binding{{Prefix: v4, Paths: []wire.BindingPath{
			{SID: label, Mirror: true, HasMetric: true, Primary: hops, Backup: hops, Unknown: unknown}, {SID: index},
		}}},
		Paths: []wire.Path{
			{Prefix: v4, Attached: true, ID: wire.PathID{Type: wire.PathMPLS, SID: index}, Elements: elements, HasMetric: true, Source: other, Unknown: unknown},
			{Prefix: v4, ID: wire.PathID{Type: wire.PathMPLS, SID: label}, Elements: elements},
			{Prefix: v4, ID: wire.PathID{Type: wire.PathIPv4, Prefix: v4}, Elements: elements},
		},
	})
	add(inV3, wire.V3RouterInformation, 0, &wire.RouterInformationLSA{
		Functional: 1, Hostname: "r2", Algorithms: []uint8{0}, SRGB: block, SRLB: block, MSDs: msds,
		SRMSPreference: new(uint8(9)), SRv6: &wire.SRv6Capabilities{}, Unknown: unknown,
	})
	add(inV3, wire.V3Link, 2, &wire.LinkLSA{Priority: 1, Options: wire.OptionV6, Address: addr("fe80::2"), Prefixes: []wire.Prefix{{Prefix: v6}}})
	add(inV3, wire.V3EIntraAreaPrefix, 1, &wire.PrefixLSA{
		Referenced: wire.Key{Type: wire.V3ERouter, AdvRouter: other},
		Bindings:   []wire.Binding{{Prefix: v6, Paths: []wire.BindingPath{{SRv6: addr("fc00:0:2::b")}}}},
	})
	add(inV3, wire.V3ERouter, 0, &wire.RouterLSA{Links: []wire.RouterLink{{
		Type: wire.PointToPoint, EndXSIDs: []wire.EndXSID{{SID: addr("fc00:0:2::e"), Behavior: 5, Structure: structure, Unknown: unknown}},
	}}})
	add(inV3, wire.V3Locator, 0, &wire.LocatorLSA{Locators: []wire.Locator{{
		Prefix: prefix("fc00:0:2::/48"), Type: wire.IntraArea,
		EndSIDs: []wire.EndSID{{SID: addr("fc00:0:2::1"), Behavior: 1, Structure: structure, Unknown: unknown}},
	}}})
	return append(rows, lsaRow(inV2, wire.Key{Type: wire.V2Router, ID: self, AdvRouter: self}, []byte{0, 0, 0, 9})) // nine links, and none there
}
