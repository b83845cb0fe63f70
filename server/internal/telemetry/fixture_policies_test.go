package telemetry

import (
	"net/netip"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
)

func policyRows() []any {
	id := config.PolicyID{Color: 10, Endpoint: netip.MustParseAddr("2001:db8::4")}
	sid := netip.MustParseAddr("fc00:0:4::1")
	hop := state.NextHop{Interface: "eth1", Gateway: netip.MustParseAddr("fe80::2"), Labels: []uint32{16004}, Segments: []netip.Addr{sid}, Weight: 2}
	backup := hop
	backup.Backup = true
	return []any{
		state.Policy{
			PolicyKey: id, Instance: state.InstanceKey{Name: "v3", Version: config.V3}, ActiveSince: time.Unix(1800000000, 0), Transitions: 1,
			Policy: config.SRPolicy{Name: config.Name{Owner: "te", Name: "quick"}, Locator: "main"}, Address: netip.MustParseAddr("fc00:0:1::1"),
			Candidates: []state.CandidatePath{
				{Preference: 200, Problem: "down", Lists: []state.SegmentList{{ID: 1, Weight: 1, Labels: []uint32{16004}, Problem: "down", FirstSID: true}}},
				{Preference: 100, Dynamic: true, Active: true, Cost: 30, Path: config.PathID{DataPlane: config.MPLS, Index: 4000}, Lists: []state.SegmentList{{ID: 1, Weight: 1, Segments: []netip.Addr{sid}}}},
			},
			NextHops: []state.NextHop{hop, backup}, Outcome: state.Outcome{Status: state.Installed, Reason: "in part", BackupActive: true},
		},
		state.Steering{SteeringKey: state.SteeringKey{Prefix: netip.MustParsePrefix("10.77.0.0/16")}, Policy: id, OnPath: true},
	}
}
