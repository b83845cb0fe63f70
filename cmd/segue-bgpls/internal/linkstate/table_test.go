package linkstate

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

func count(changes map[string]string) (announced, withdrawn int) {
	for _, attribute := range changes {
		if attribute == "withdrawn" {
			withdrawn++
		}
	}
	return len(changes) - withdrawn, withdrawn
}

func TestRoutesFollowTheirRouter(t *testing.T) {
	router2 := func(fields string) string { return `routers {key: "2" ` + v2 + `id: "192.0.2.2" ` + fields + `}` }
	table := newTable(t, twoRouters+`
		links {key: "l" `+v2+`from: "192.0.2.1" to: "192.0.2.2" interface: "10.0.0.1" type: LINK_TYPE_POINT_TO_POINT}
		prefixes {key: "p" `+v2+`router: "192.0.2.2" prefix: "10.0.0.0/8" type: ROUTE_TYPE_INTER_AREA}
		prefixes {key: "x" instance {name: "v2" version: 2} router: "192.0.2.9" prefix: "0.0.0.0/0" type: ROUTE_TYPE_EXTERNAL_2}`)
	const other = `routers {key: "o" instance {name: "v2-b" version: 2} area: "0.0.0.0" id: "192.0.2.1" reachable: true}`
	for _, step := range []struct {
		what, items          string
		announced, withdrawn int
	}{
		{"nothing new", twoRouters, 0, 0},
		{"the external's ASBR is summarised", router2(`reachable: true summarized_boundary_routers: "192.0.2.9"`), 1, 0},
		{"the ABR is unreachable", router2(`summarized_boundary_routers: "192.0.2.9"`), 0, 3},
		{"it is back", router2(`reachable: true summarized_boundary_routers: "192.0.2.9"`), 3, 0},
		{"its TE address is in the link to it", router2(`reachable: true summarized_boundary_routers: "192.0.2.9" te_address: "192.0.2.2"`), 2, 0},
		{"an instance with the same Instance-ID", other, 0, 0},
		{"the first instance ends", `removed: ["1", "2", "l", "p", "x"]`, 1, 5},
	} {
		if announced, withdrawn := count(apply(t, table, step.items)); announced != step.announced || withdrawn != step.withdrawn {
			t.Errorf("%s: %d announced and %d withdrawn, want %d and %d", step.what, announced, withdrawn, step.announced, step.withdrawn)
		}
	}
}

func TestAnAttributeFitsInAnUpdate(t *testing.T) {
	srlgs := strings.Repeat("srlgs: 1 ", 1000)
	for nlri, attribute := range apply(t, newTable(t, twoRouters), `links {key: "l" `+v2+`from: "192.0.2.1" to: "192.0.2.2" interface: "10.0.0.1" metric: 1
		type: LINK_TYPE_POINT_TO_POINT attributes {applications: LINK_APPLICATION_LEGACY_TE delay: 2 `+srlgs+`}}`) {
		if want := "044700020001" + "045a000400000002"; attribute != want {
			t.Errorf("%s has %s, want all but the SRLGs: %s", nlri, attribute, want)
		}
		return
	}
	t.Error("the link is not announced")
}

func TestChangesEndAsASnapshotDoes(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		table, items, peer := newTable(t, ""), map[string]string{}, map[string]string{}
		pick := func(n int) int { return rapid.IntRange(1, n).Draw(r, "") }
		snapshot := func() (text string) {
			for _, item := range items {
				text += item
			}
			return text
		}
		for range 30 {
			from, to := pick(3), pick(3)
			kind := pick(4) - 1
			key := fmt.Sprint(kind, "-", from, "-", to*min(kind, 1))
			head := fmt.Sprintf("{key: %q %s", key, v2)
			change := []string{
				fmt.Sprintf(`routers %s id: "192.0.2.%d" reachable: %t te_address: "10.0.0.%d"}`, head, from, pick(4) > 1, to),
				fmt.Sprintf(`links %s from: "192.0.2.%d" to: "192.0.2.%d" interface: "10.0.0.%[2]d" type: LINK_TYPE_LAN designated_router: "192.0.2.1" network: "10.0.0.1"
					sids {type: SID_TYPE_ADJACENCY index: %[4]d}}`, head, from, to, pick(2)),
				fmt.Sprintf(`prefixes %s router: "192.0.2.%d" prefix: "10.%d.0.0/16" metric: %d}`, head, from, to, pick(2)),
				fmt.Sprintf(`prefix_segments %s router: "192.0.2.%d" prefix: "10.%d.0.0/16" sids {index: %d}}`, head, from, to, pick(2)),
			}[kind]
			items[key] = change
			switch pick(8) {
			case 1, 2:
				delete(items, key)
				change = fmt.Sprintf("removed: %q", key)
			case 3:
				table.Forget()
				change = snapshot()
			}
			for nlri, attribute := range apply(t, table, change) {
				if had, ok := peer[nlri]; had == attribute || !ok && attribute == "withdrawn" {
					r.Fatalf("needless: %s %s", nlri, attribute)
				}
				peer[nlri] = attribute
			}
			maps.DeleteFunc(peer, func(_, attribute string) bool { return attribute == "withdrawn" })
		}
		if diff := cmp.Diff(apply(t, newTable(t, ""), snapshot()), peer); diff != "" {
			r.Fatalf("(-snapshot +followed):\n%s", diff)
		}
		for key := range items {
			apply(t, table, fmt.Sprintf("removed: %q", key))
		}
		if n := len(table.entries) + len(table.routers) + len(table.items) + len(table.instances); n > 0 {
			r.Fatalf("an empty table holds %d things", n)
		}
	})
}
