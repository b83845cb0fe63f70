//go:build srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// r1's shortest way to r4 is the link direct. r2 has SR-MPLS and knows nothing of
// preferred paths. r4 is a border router, and r6 is in its other area.
//
//	r1 ─ a ─ r2 (FRR) ─ b ─ r3 ─ c ─ r4 ═ g, h ═ r6
//	 └── d ─ r5 ─────── e ───┘       │
//	          └──────── f ───────────┘
const pathsLab = `
ospf: [v2, v3]
sr: true
hello: 2
dead: 12
routers:
  - {name: r1, srgb: [21000-21999], locators: ["fc00:0:1::/48"]}
  - {name: r2, srgb: [22000-22999], daemon: frr}
  - {name: r3, srgb: [23000-23999], locators: ["fc00:0:3::/48"]}
  - {name: r4, srgb: [24000-24999], locators: ["fc00:0:4::/48"]}
  - {name: r5, srgb: [25000-25999]}
  - {name: r6, srgb: [26000-26999]}
links:
  - {routers: [r1, r2], name: a}
  - {routers: [r2, r3], name: b}
  - {routers: [r3, r4], name: c, metric: 30}
  - {routers: [r1, r5], name: d, metric: 30}
  - {routers: [r5, r3], name: e, metric: 30}
  - {routers: [r5, r4], name: f, metric: 30}
  - {routers: [r1, r4], name: direct}
  - {routers: [r4, r6], name: g, area: 1}
  - {routers: [r4, r6], name: h, area: 1, metric: 50}`

type pathsNetwork struct{ *labtest.Lab }

// advertise configures a path over gNMI. An element is a node's address, after
// ~ if it is loose, or an interface's after @.
func (n pathsNetwork) advertise(router, name, config string, via ...string) {
	elements := make([]string, len(via))
	for i, hop := range via {
		leaf := "node"
		if hop[0] == '@' {
			leaf = "interface-address"
		}
		elements[i] = fmt.Sprintf(`{"index": %d, "config": {%q: %q, "loose": %t}}`, i+1, leaf, strings.TrimLeft(hop, "~@"), hop[0] == '~')
	}
	n.Must(n.Router(router).Replace(context.Background(), segmentRouting+"/preferred-paths/preferred-path[name="+name+"]",
		fmt.Sprintf(`{"config": {%s}, "elements": {"element": [%s]}}`, config, strings.Join(elements, ","))))
}

func (n pathsNetwork) steer(prefix, id string) {
	n.Must(n.Router("r1").Replace(context.Background(), segmentRouting+"/steering/route[prefix="+prefix+"]/config", "{"+id+"}"))
}

// crosses checks the links that a ping from r1 crosses, each with its labels or outer destination.
func (n pathsNetwork) crosses(to string, want ...string) {
	n.Eventually(fmt.Sprint("a ping to ", to, " crosses ", want), func(ctx context.Context) error {
		packets, err := n.Trace(func() error { return n.Router("r1").Ping(ctx, netip.MustParseAddr(to)) })
		var got []string
		for _, p := range packets {
			got = append(got, p.Link+strings.TrimPrefix(p.String(), p.From+">"+p.To))
		}
		return errors.Join(err, labtest.Same("the links", want, got))
	})
}

func TestPreferredPaths(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, pathsLab)
	l.Converge()
	const (
		to4, to6 = `"prefix": "192.0.2.4/32", `, `"prefix": "2001:db8::4/128", `
		mpls     = `"data-plane": "MPLS", "id-index": `
		ipv4     = `"data-plane": "IPV4", "id-prefix": `
		ipv6     = `"data-plane": "IPV6", "id-prefix": `
		srv6     = `"data-plane": "SRV6", "id-prefix": `
	)
	n := pathsNetwork{l}
	n.advertise("r4", "mpls-strict", to4+`"metric": 1, `+mpls+"500", "192.0.2.1", "192.0.2.5", "192.0.2.3", "192.0.2.4")
	n.advertise("r5", "mpls-backup", to4+`"metric": 2, `+mpls+"500", "192.0.2.1", "192.0.2.5", "192.0.2.4")
	n.advertise("r4", "mpls-loose", to4+mpls+"501", "192.0.2.1", "~192.0.2.3", "192.0.2.4")
	n.advertise("r4", "mpls-v3", to6+mpls+"502", "2001:db8::1", "2001:db8::5", "2001:db8::4")
	n.advertise("r1", "ipv4-strict", to4+ipv4+`"198.18.0.1/32"`, "192.0.2.1", "192.0.2.5", "192.0.2.4")
	n.advertise("r1", "ipv4-loose", to4+ipv4+`"198.18.1.0/24"`, "192.0.2.1", "~192.0.2.3", "192.0.2.4")
	n.advertise("r1", "ipv6-strict", to6+ipv6+`"2001:db8:99::1/128"`, "2001:db8::1", "2001:db8::5", "2001:db8::4")
	n.advertise("r1", "ipv6-loose", to6+ipv6+`"2001:db8:98::/64"`, "2001:db8::1", "2001:db8::5", "~2001:db8::3", "2001:db8::4")
	n.advertise("r4", "srv6-strict", to6+srv6+`"fc00:0:4:500::/127"`, "2001:db8::1", "2001:db8::5", "2001:db8::4")
	n.advertise("r4", "srv6-loose", to6+srv6+`"fc00:0:4:501::/64"`, "2001:db8::1", "~2001:db8::3", "2001:db8::4")
	n.advertise("r6", "far-part", `"prefix": "192.0.2.6/32", `+mpls+"600", "@"+l.Link("h").End("r4").Addr4().String(), "192.0.2.6")
	n.advertise("r4", "near-part", `"prefix": "192.0.2.6/32", `+mpls+"600", "192.0.2.1", "192.0.2.5", "192.0.2.4")

	for _, test := range []struct {
		name, to, steer string
		want            []string
	}{
		{"MPLSLooseAcrossFRR", "192.0.2.4", mpls + "501", []string{"a [22003 23501]", "b [23501]", "c [24501]"}},
		{"MPLSInOSPFv3", "2001:db8::4", mpls + "502", []string{"d [25502]", "f [24502]"}},
		{"MPLSAcrossAreas", "192.0.2.6", mpls + "600", []string{"d [25600]", "f [24600]", "h [26600]"}},
		{"IPv4Strict", "198.18.0.1", "", []string{"d", "f"}},
		{"IPv4LooseAcrossFRR", "198.18.1.7", "", []string{"a [22003]", "b", "c"}},
		{"IPv6Strict", "2001:db8:99::1", "", []string{"d", "f"}},
		{"IPv6Loose", "2001:db8:98::7", "", []string{"d", "e", "c"}},
		{"SRv6Strict", "2001:db8::4", srv6 + `"fc00:0:4:500::/127"`, []string{"d fc00:0:4:500::", "f fc00:0:4:500::"}},
		{"SRv6LooseAcrossFRR", "2001:db8::4", srv6 + `"fc00:0:4:501::/64"`, []string{"a fc00:0:3:2::", "b fc00:0:3:2::", "c fc00:0:4:501::"}},
		{"IPv4OnSRv6Strict", "192.0.2.4", srv6 + `"fc00:0:4:500::/127"`, []string{"d fc00:0:4:500::1", "f fc00:0:4:500::1"}},
		{"IPv4OnSRv6Loose", "192.0.2.4", srv6 + `"fc00:0:4:501::/64"`, []string{"a fc00:0:3:2::", "b fc00:0:3:2::", "c fc00:0:4:501::1"}},
		{"MPLSStrict", "192.0.2.4", mpls + "500", []string{"d [25500]", "e [23500]", "c [24500]"}},
	} {
		t.Run(test.name, func(t *testing.T) {
			n := pathsNetwork{l.For(t)}
			if to := netip.MustParseAddr(test.to); test.steer != "" {
				n.steer(hostprefix.Of(to).String(), test.steer)
			}
			n.crosses(test.to, test.want...)
		})
	}

	t.Run("TheBackupTakesOver", func(t *testing.T) {
		n := pathsNetwork{l.For(t)}
		n.Must(n.Link("e").Cut(t.Context()))
		n.crosses("192.0.2.4", "d [25500]", "f [24500]")
	})
	t.Run("FRRStaysHealthy", func(t *testing.T) {
		n := pathsNetwork{l.For(t)}
		n.Must(n.Healthy())
		labels, err := n.Router("r2").Labels(t.Context())
		n.Must(err)
		for label := range labels {
			if label > 22006 && label < 23000 {
				t.Errorf("FRR made label %d of something", label)
			}
		}
		if _, ok := labels[22004]; !ok {
			t.Errorf("FRR has lost r4's label: %v", labels)
		}
	})
}
