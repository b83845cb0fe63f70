package telemetry

import (
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

var protectedHops = []state.NextHop{
	{Interface: "eth4", Weight: 3},
	{Interface: "eth5", Gateway: addr("10.0.9.2"), Labels: nextHops[0].Labels, Segments: nextHops[1].Segments, Weight: 2, Backup: true},
}

// backupRows have every leaf about backups and weights.
func backupRows() []any {
	on, to := state.Outcome{Status: state.Installed, BackupActive: true}, prefix("192.0.2.9/32")
	return []any{
		state.Entry{EntryKey: state.EntryKey{Key: fib.Key{Label: 16009}}, Version: config.V2, NextHops: protectedHops, Outcome: on},
		state.Route{RouteKey: state.RouteKey{Instance: inV2, Prefix: to}, NextHops: protectedHops, Outcome: on},
		state.Route{RouteKey: state.RouteKey{Instance: inV3, Prefix: prefix("2001:db8::9/128")}, NextHops: protectedHops, Outcome: on},
		state.SID{SIDKey: state.SIDKey{Owner: other, ID: "protected"}, NextHops: protectedHops, Outcome: on},
		state.Binding{BindingKey: state.BindingKey{Owner: other, Prefix: to, Label: 15009}, NextHops: protectedHops, Outcome: on},
		state.Path{PathKey: state.PathKey{Advertiser: other, ID: "protected"}, NextHops: protectedHops, Outcome: on},
		state.Locator{LocatorKey: state.LocatorKey{Instance: inV3, Owner: other, Prefix: prefix("fc00:0:9::/48")}, Outcome: on},
		state.Steering{SteeringKey: state.SteeringKey{Prefix: to}, Path: config.PathID{DataPlane: config.MPLS}, Outcome: on},
		state.Repair{RepairKey: state.RepairKey{Instance: inV2, Prefix: to}, Interface: "eth4", Neighbor: other, Kind: state.RepairTILFA, Segments: 2},
		state.Repair{RepairKey: state.RepairKey{Instance: inV3, Prefix: prefix("2001:db8::9/128")}, Reason: "there is no other path"},
	}
}

func TestARouteThatLosesItsRepairSaysWhy(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		s := c.subscribe(streamOf(onChange(ni + "/protocols/protocol/repairs")))
		s.take()
		key := state.RepairKey{Instance: inV2, Prefix: prefix("192.0.2.77/32")}
		for _, step := range []struct {
			row  state.Repair
			want []string
		}{
			{state.Repair{Kind: state.RepairTILFA, Node: true, Segments: 2}, []string{"TI_LFA", "node-protecting = true", "segments = 2"}},
			{state.Repair{Node: true, Reason: "there is no other path"}, []string{"UNPROTECTED", "there is no other path"}},
		} {
			step.row.RepairKey = key
			r.put(step.row)
			got := strings.Join(lines(s.take()), "\n")
			for _, want := range step.want {
				if !strings.Contains(got, want) {
					t.Errorf("%q is not in:\n%s", want, got)
				}
			}
		}
	})
}

func TestAnAFTGroupNamesItsBackupAndSaysWhenItIsActive(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		s := c.subscribe(streamOf(onChange(ni + "/afts/next-hop-groups")))
		s.take()
		hops := []state.NextHop{{Interface: "eth8", Weight: 3}, {Interface: "eth9", Weight: 2, Backup: true}}
		entry := state.Entry{EntryKey: state.EntryKey{Key: fib.Key{Label: 99}}, NextHops: hops, Outcome: accepted}
		r.put(entry)
		added := lines(s.take())
		// find returns the group and the value of the line that has a text.
		find := func(lines []string, text string) (group, value string) {
			i := slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, text) })
			if i < 0 {
				t.Fatalf("%q is not in %q", text, lines)
			}
			_, group, _ = strings.Cut(lines[i], "next-hop-group[id=")
			group, _, _ = strings.Cut(group, "]")
			_, value, _ = strings.Cut(lines[i], " = ")
			return group, value
		}
		primary, _ := find(added, "weight = 3")
		backup, _ := find(added, "weight = 2")
		if group, value := find(added, "backup-next-hop-group"); group != primary || value != backup {
			t.Errorf("group %s has the backup %s, want %s and %s", group, value, primary, backup)
		}
		find(added, "backup-active = false")

		entry.BackupActive = true
		r.put(entry)
		if group, _ := find(lines(s.take()), "backup-active = true"); group != primary {
			t.Errorf("group %s is on its backup, want %s", group, primary)
		}

		entry.NextHops = nil
		r.put(entry)
		if gone := lines(s.take()); len(gone) != 2 {
			t.Errorf("got %q, want both groups deleted", gone)
		}
	})
}
