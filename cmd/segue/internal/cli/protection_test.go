package cli

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// rowsWith makes a row of each line, whose words are the values of some leaves.
func rowsWith(leaves string, lines ...string) (rows []*client.Row) {
	for _, line := range lines {
		r := new(client.Row)
		for i, value := range strings.Fields(line) {
			r.SetText(strings.Fields(leaves)[i], value)
		}
		rows = append(rows, r)
	}
	return rows
}

func TestProtectionCountsEachLinksRoutesAndListsTheRest(t *testing.T) {
	p := protectionOf(rowsWith("prefix protocol interface neighbor kind node-protecting reason",
		"10.1.0.0/16 v2 eth10 0.0.0.3 ECMP true", "10.2.0.0/16 v2 eth2 0.0.0.2 TI_LFA true",
		"10.3.0.0/16 v2 eth2 0.0.0.2 LFA false", "10.4.0.0/16 v2 eth2 0.0.0.2 UNPROTECTED false alone"))
	const want = `INTERFACE  NEIGHBOR  PROTOCOL  ROUTES  COVERAGE  ECMP  LFA  TI-LFA  NODE
eth2       r2        v2        3       66%       -     1    1       1
eth10      0.0.0.3   v2        1       100%      1     -    -       1

UNPROTECTED  PROTOCOL  INTERFACE  NEIGHBOR  REASON
10.4.0.0/16  v2        eth2       r2        alone
`
	if got := printed(func(out *terminal.Printer) { p.write(out, client.Names{"0.0.0.2": "r2"}) }); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if got, _ := json.Marshal(p); !strings.Contains(string(got), `"routes":3,"protected":2,`) || !strings.Contains(string(got), `"reason":"alone"`) {
		t.Errorf("the JSON is %s", got)
	}
	if got, _ := json.Marshal(protectionOf(nil)); string(got) != `{"links":[],"unprotected":[]}` {
		t.Errorf("with no routes the JSON is %s", got)
	}
}

// triangle has r1, r2 and r3, and routers without links whose names have hyphens.
func triangle() client.Network {
	n := client.Network{WatchTopologyResponse: new(seguev1.WatchTopologyResponse)}
	for i, name := range []string{"r1", "r2", "r3", "pe-1", "r1-r3", "r3-r2", ""} {
		id := "0.0.0." + string(rune('1'+i))
		n.Routers = append(n.Routers, &seguev1.Router{Id: id, Hostname: name, Self: i == 0, Reachable: true, Instance: &seguev1.Instance{Name: "v2"}})
	}
	for _, ends := range []string{"12", "23", "31"} {
		n.Links = append(n.Links, &seguev1.Link{From: "0.0.0." + ends[:1], To: "0.0.0." + ends[1:], Metric: 10, Type: seguev1.LinkType_LINK_TYPE_POINT_TO_POINT})
	}
	return n
}

func TestFailNamesARouterALinkOrAnInterface(t *testing.T) {
	neighbors := rowsWith("protocol interface router-id adjacency-state",
		"v2 eth1 0.0.0.2 FULL", "v3 eth1 0.0.0.2 FULL", "v2 eth2 0.0.0.3 FULL", "v2 eth3 0.0.0.3 FULL",
		"v2 lan 0.0.0.4 FULL", "v2 lan 0.0.0.5 TWO_WAY", "v2 eth4 0.0.0.2 INIT", "v2 eth5 0.0.0.7 FULL")
	for text, want := range map[string]string{
		"pe-1": "<pe-1|>", "0.0.0.2": "<0.0.0.2|>", "r2-pe-1": "<r2|pe-1>", "pe-1-0.0.0.2": "<pe-1|0.0.0.2>", "r1:r3": "<r1|r3>", "r1-r3": "<r1-r3|>",
		"eth1": "<r1|r2>", "eth5": "<r1|0.0.0.7>", "r1-r3-r2": "more than one link", "eth2": "several links to r3", "lan": "several neighbors",
		"eth4": "is not a router", "r1-": "is not a router", "r1-r9": "is not a router", "": "is not a router",
	} {
		f, err := parseFailure(text, triangle(), neighbors)
		got := "<" + f.GetRouter() + "|" + f.GetNeighbor() + ">"
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestARepairIsMarkedInTheTraceAndTheDrawing(t *testing.T) {
	hops := []*seguev1.TraceHop{
		{Router: "0.0.0.1", Branches: []*seguev1.TraceBranch{{Next: 1, Operation: "push 2", Backup: true}}},
		{Router: "0.0.0.3", Branches: []*seguev1.TraceBranch{{Next: 2, Operation: "pop"}}},
		{Router: "0.0.0.2", Result: seguev1.TraceResult_TRACE_RESULT_DELIVERED},
	}
	const want = `HOP  ROUTER   OPERATION  TO       REPAIR
1    0.0.0.1  push 2     0.0.0.3  backup
2    0.0.0.3  pop        0.0.0.2
3    0.0.0.2  delivered
`
	if got := printed(func(p *terminal.Printer) { writeTrace(p, hops) }); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	for f, failed := range map[*seguev1.Failure]int{{Router: "r2", Neighbor: "r1"}: 1, {Router: "r2"}: 2} {
		m := mapper{Network: triangle(), nodes: map[string]int{}}
		m.addRouters()
		m.addLinks()
		m.addTrace("r2", hops)
		m.addFailure(f)
		dot, svg := m.graph.DOT(), m.graph.SVG()
		if strings.Count(dot, "failed") != failed || strings.Count(dot, "dir=forward") != 2 || !strings.Contains(dot, `"0.0.0.1" -- "0.0.0.2" [label="10 failed"`) ||
			!strings.Contains(dot, `"0.0.0.1" -- "0.0.0.3" [dir=forward`) || !strings.Contains(svg, "trace: backup") || strings.Count(svg, "10 failed") != failed {
			t.Errorf("with %v failed:\n%s%s", f, dot, svg)
		}
	}
}
