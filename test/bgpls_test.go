//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/segue-routing/segue/internal/lab/labtest"
)

// a exports. It is the ABR of area 1, and the LAN's DR. The ASBR e is in an area that a is not in.
const exportedNetwork = `
ospf: [v2, v3]
sr: true
routers:
  - {name: a, args: [--fib, none]}
  - {name: b, args: [--fib, none], srgb: [30000-30999], php: no-php, locators: ["fc00:0:2::/48"]}
  - {name: c, args: [--fib, none]}
  - {name: d, args: [--fib, none]}
  - {name: e, args: [--fib, none], externals: {prefixes: [198.18.0.0/24], type: 1, metric: 33, tag: 77}}
  - {name: ctl, daemon: host}
links:
  - name: p2p
    routers: [a, b]
    metrics: {a: 11, b: 12}
    attributes: {te-metric: 7, groups: [1, 4, 40], srlgs: [100, 200], bandwidth: 10000, delay: 1500, loss: 30000}
  - {name: twin, routers: [a, b], metric: 50, attributes: {te-metric: 7}}
  - {name: lan, routers: [a, b, c], priorities: {b: 0, c: 0}, metric: 21}
  - {name: spur, routers: [a, d], area: 1, addressing: unnumbered}
  - {name: far, routers: [c, e], area: 2}
  - {name: bgp, routers: [a, ctl]}`

func TestBGPLSExportIsDecodedByExaBGPAndTshark(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, exportedNetwork)
	capture := l.Capture("bgp")
	peer := startExaBGP(t, l.Router("ctl"), "10.0.6.6", "10.0.6.1", "local-as 64500; passive true; listen 179;")
	startExporter(t, l.Router("a"), "--peer", "10.0.6.6", "--instance-id", "v3=7") // before the daemon
	l.Must(l.Start(t.Context()))
	l.Must(l.Router("b").Update(t.Context(), "/network-instances/network-instance[name=DEFAULT]", `{
"segment-routing": {"mappings": {"mapping": [{"prefix": "203.0.113.1/32", "config": {"range-size": 4, "index": 51}}]}},
"flex-algorithm": {
  "flex-algo-global-attributes": {"flex-algo-admin-groups": {"admin-group": [{"admin-group-name": "red", "config": {"bit-position": 3}}]}},
  "flex-algorithm-definition": {"algorithm": [{"flex-algo-id": 128, "config": {"metric-type": "MIN_DELAY", "priority": 99, "exclude": ["red"]}}]}},
"protocols": {"protocol": [{"identifier": "OSPF", "name": "v2", "ospfv2": {"global": {"segment-routing": {
  "flex-algorithm-bindings": {"flex-algorithm-binding": [{"flex-algo-id": 128, "config": {"advertised": true, "participate": true}}]}}}}}]}}`))
	const v2, v3 = "protocol-id:3 l3-routing-topology:0 ", "protocol-id:6 l3-routing-topology:7 "
	at := func(area, router int) string {
		return fmt.Sprintf("node-descriptors:{autonomous-system:64500,ospf-area-id:0.0.0.%d,router-id:192.0.2.%d} ", area, router)
	}
	const lan = "node-descriptors:{autonomous-system:64500,ospf-area-id:0.0.0.0,designated-router-id:10.0.3.1,router-id:192.0.2.1} "
	// ExaBGP names flags as IS-IS does: its N of a Prefix-SID is OSPF's NP.
	peer.await(l, "ExaBGP has the network", hasRoutes(
		v2+at(0, 1)+"bgpls-node via:10.0.6.1 E:0,B:1 node-name:a local-te-router-ids:[192.0.2.1] sids:[[8000,16000]] sr-algorithms:[0]",
		v2+at(0, 2)+"bgpls-node node-name:b sids:[[1000,30000]] sr-algorithms:[0,128] implemented:1039",
		v3+at(0, 2)+"bgpls-node local-te-router-ids:[2001:db8::2] implemented:1038",
		v3+at(1, 1)+"bgpls-node B:1,R:1,V:1",
		v2+lan+"bgpls-node",
		v2+"local-"+at(0, 1)+"remote-"+at(0, 2)+"{interface-address:10.0.1.1} {neighbor-address:10.0.1.2} igp-metric:11, te-metric:7, "+
			"admin-group-mask:[18] maximum-link-bandwidth:1250000000.0 shared-risk-link-groups:[100,200] remote-te-router-id:192.0.2.2 sr-adj-weight implemented:1122",
		v2+"{interface-address:10.0.1.2} {neighbor-address:10.0.1.1} igp-metric:12,",
		v2+"{interface-address:10.0.2.1} {neighbor-address:10.0.2.2} igp-metric:50,",
		v2+"local-"+at(0, 3)+"remote-"+lan+"{interface-address:10.0.3.3} igp-metric:21, sr-adj-weight",
		v2+"local-"+lan+"remote-"+at(0, 3)+"{neighbor-address:10.0.3.3} igp-metric:0",
		v2+"local-"+at(1, 4)+"remote-"+at(1, 1)+"interface-address:{}",
		// ExaBGP shows no link identifiers, so in OSPFv3 this is either of the parallel links.
		v3+"local-"+at(0, 2)+"te-metric:7, implemented:1106",
		v3+"local-"+at(0, 2)+"igp-metric:21, implemented:1106 implemented:1108",
		v2+lan+"ip-reach-prefix:10.0.3.0/24 ospf-route-type:1",
		v2+at(0, 2)+"ip-reach-prefix:192.0.2.2/32 ospf-route-type:1 sr-prefix-flags:{R:0,N:1,P:0,E:0 sids:[2]",
		v2+at(0, 1)+"ip-reach-prefix:192.0.2.4/32 ospf-route-type:2 prefix-metric:10, sids:[4]",
		v3+at(1, 1)+"ip-reach-prefix:2001:db8::2/128 ospf-route-type:2 prefix-metric:11, sids:[102]",
		v2+"node-descriptors:{autonomous-system:64500,router-id:192.0.2.5} ip-reach-prefix:198.18.0.0/24 ospf-route-type:3 igp-route-tags:[77] prefix-metric:33",
		v2+at(0, 2)+"ip-reach-prefix:203.0.113.1/32 implemented:1159",
		v3+at(0, 2)+"ip-reach-prefix:fc00:0:2::/48 implemented:1162",
		"code:6 C000020202060010FC000000000200010000000000000000 implemented:1250",
	))

	// d's LSAs stay in the database, but it can no longer be reached.
	l.Must(l.Link("spur").Cut(t.Context()))
	peer.await(l, "all of d is withdrawn", func(r received) error {
		return errors.Join(labtest.Same("routes", nil, r.matching("192.0.2.4")), labtest.Same("sessions", 1, r.sessions))
	})

	file := filepath.Join(t.TempDir(), "bgp.pcap")
	l.Must(capture.Save(file))
	out, err := exec.CommandContext(t.Context(), "tshark", "-n", "-r", file, "-O", "bgp", "-Y", "bgp.type == 2").Output()
	l.Must(err)
	updates := strings.Split(string(out), "Border Gateway Protocol - UPDATE Message")
	// tshark 4.0 knows neither SRv6's TLVs nor OSPFv3's Protocol-ID.
	for _, lines := range [][]string{
		{
			"Base MPLS Imposition MSD", "Node name: b", "Range Size: 1000", "From Label: 30000", "SR Local Block", "Range Size: 1000", "From Label: 15000",
			"Flex-Algorithm: 128", "Min Unidirectional Link Delay", "Priority: 99", "Exclude Any Affinity", "Group: 00000008",
		},
		{
			"Protocol ID: OSPF (3)", "IGP Metric: 0x000b", "Adjacency SID TLV", "SID/Label: 150", "Delay: 1500", "Min Delay: 1500", "Max Delay: 1500", "Link Loss: 1000000",
			"Standard Application Identifier Bit Mask: 0x70000000", "TE Default Metric: 0x00000007", "Delay: 1500", "Group: 00000012", "Group: 00000100",
		},
		{"Protocol ID: OSPF (3)", "192.0.2.2/32", "Prefix SID TLV", "(NP): Set", "SID/Index: 2\n"},
		{"MP_UNREACH_NLRI", "IGP ID: c0000204"},
	} {
		if !slices.ContainsFunc(updates, func(update string) bool { return holdsInOrder(update, lines) }) {
			t.Errorf("tshark finds no UPDATE with %q", lines)
		}
	}
	if strings.Contains(string(out), "Malformed") {
		t.Error("tshark finds a malformed UPDATE")
	}
}

// One peer is internal, and connects to the exporter. The other is external, on another port. Both sign with TCP MD5.
func TestBGPLSRidesOutRestarts(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
ospf: [v2, v3]
sr: true
dead: 20
routers: [{name: a, args: [--fib, none]}, {name: b, args: [--fib, none]}, {name: x, daemon: host}, {name: y, daemon: host}]
links: [{name: core, routers: [a, b]}, {routers: [a, x]}, {routers: [a, y]}]`)
	a, secrets := l.Router("a"), filepath.Join(t.TempDir(), "secrets")
	l.Must(os.WriteFile(secrets, []byte("10.0.2.3 sesame\n10.0.3.4 swordfish\n"), 0o600))
	exporter := startExporter(t, a, "--peer", "10.0.2.3", "--peer", "10.0.3.4:1179", "--listen", "10.0.2.1", "--md5-file", secrets, "--log-level", "debug")
	startExternal := func() exaBGP {
		return startExaBGP(t, l.Router("y"), "10.0.3.4", "10.0.3.1", "local-as 64501; passive true; listen 1179; md5-password swordfish;")
	}
	external := startExternal()
	l.Eventually("the exporter listens", func(ctx context.Context) error {
		out, err := a.Exec(ctx, "ss", "-Hlnt", "src", "10.0.2.1:179")
		return errors.Join(err, hasLines(out, "LISTEN ..."))
	})
	internal := startExaBGP(t, l.Router("x"), "10.0.2.3", "10.0.2.1", "local-as 64500; md5-password sesame;")
	// Each version has two nodes, two links, two loopbacks with their SIDs, and four subnets.
	whole := func(r received) error {
		return labtest.Same("routes, Adj-SIDs, Prefix-SIDs and SRGBs", []int{20, 4, 4, 4},
			[]int{len(r.routes), len(r.matching("sr-adj-weight")), len(r.matching("sr-prefix-flags")), len(r.matching("sr-capability-flags"))})
	}
	before := internal.await(l, "the internal peer has the network", whole)
	external.await(l, "the external peer has the network", func(r received) error {
		return errors.Join(whole(r), labtest.Same("routes through AS 64500", 20, len(r.matching("via:10.0.3.1", "as-path:[64500]"))))
	})

	// A kernel that expects a signature ignores a SYN that has none.
	l.Must(l.Router("x").Do(func() error {
		conn, err := net.DialTimeout("tcp", "10.0.2.1:179", time.Second)
		if err == nil {
			return errors.Join(errors.New("the exporter accepted a connection with no signature"), conn.Close())
		}
		return labtest.Same("the connection timed out", true, os.IsTimeout(err))
	}))

	external.stop()
	l.Must(a.Restart(t.Context(), syscall.SIGTERM))
	l.Must(l.Router("b").Update(t.Context(), "/network-instances/network-instance[name=DEFAULT]/segment-routing/mappings",
		`{"mapping": [{"prefix": "203.0.113.1/32", "config": {"index": 51}}]}`))
	external = startExternal()
	after := internal.await(l, "the internal peer has the change", hasRoutes("203.0.113.1/32"))
	l.Must(labtest.Same("withdrawals", before.withdrawn, after.withdrawn))
	l.Must(labtest.Same("sessions", 1, after.sessions))
	external.await(l, "the external peer has it all again", func(r received) error {
		return labtest.Same("NLRIs", slices.Sorted(maps.Keys(after.routes)), slices.Sorted(maps.Keys(r.routes)))
	})
	if log := exporter.log(); strings.Contains(log, "sesame") || strings.Contains(log, "swordfish") {
		t.Error("a secret is in the log")
	}
}
