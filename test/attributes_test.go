//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// FRR has segment routing on, since it then reads the Extended Link LSAs that carry ASLAs.
const attributesBesideFRR = `
ospf: [v2, v3]
routers:
  - {name: s, args: [--fib, none], sr: true}
  - {name: f, daemon: frr, sr: true}
  - {name: t}
links:
  - name: p2p
    routers: [s, f]
    attributes: {te-metric: 7, groups: [1, 4, 40], srlgs: [100, 200], bandwidth: 10000, delay: 1500, loss: 30000}
  - name: lan
    routers: [s, f, t]
    priorities: {f: 0, t: 0}
    attributes: {te-metric: 21, groups: [2], delay: 80}`

func TestLinkAttributesBesideFRR(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, attributesBesideFRR)
	capture := l.Capture("p2p")
	l.Must(l.Start(t.Context()))
	for _, part := range []struct {
		name string
		test func(console)
	}{
		{"FRR's TE database", frrShowsAttributes}, {"show links", segueShowsAttributes}, {"WatchTopology", topologyHasAttributes},
		{"tshark", func(c console) { tsharkShowsAttributes(c, capture) }},
	} {
		t.Run(part.name, func(t *testing.T) { part.test(console{l.For(t), t, l.Router("t"), t.TempDir()}) })
	}
}

func frrShowsAttributes(c console) {
	for edge, lines := range map[string][]string{
		"10.0.1.1": {
			"... Adv. Vertex: 192.0.2.1 ...", "TE Metric: 7", "Admin Group: 0x12", "Local IPv4 address: 10.0.1.1", "Remote IPv4 address: 10.0.1.2",
			"Maximum Bandwidth: 1.25e+09 (Bytes/s)", "Average Link Delay: 1500 (micro-sec)", "Min/Max Link Delay: 1500/1500 (micro-sec)",
			"Link Loss: 3 (%)",
		},
		"10.0.2.3": {"... Adv. Vertex: 192.0.2.3 ...", "TE Metric: 21", "Admin Group: 0x4", "Average Link Delay: 80 (micro-sec)"},
	} {
		c.Eventually("FRR has the edge "+edge, func(ctx context.Context) error {
			out, err := c.Router("f").VTY(ctx, "ospfd", "show ip ospf mpls-te database edge "+edge+" verbose")
			return errors.Join(err, hasLines(out, lines...))
		})
	}
}

func segueShowsAttributes(c console) {
	c.see("segue show links --router 192.0.2.2 --protocol v2",
		"192.0.2.2 s v2 0.0.0.0 10.0.1.2 10 7 1.5ms 1,4 10Gbit/s",
		"192.0.2.2 s v2 0.0.0.0 10.0.2.2 10 21 80µs 2 ...")
	c.see("segue show links --router s",
		"s 192.0.2.2 v2 0.0.0.0 10.0.1.1 10 7 1.5ms 1,4,40 100,200 10Gbit/s 3%",
		"s t v2 0.0.0.0 10.0.2.1 10 21 80µs 2",
		"s 192.0.2.2 v3 0.0.0.0 * 10 7 1.5ms 1,4,40 100,200 10Gbit/s 3%",
		"s t v3 0.0.0.0 * 10 21 80µs 2")
}

// A change reaches a watcher, though the link itself stays as it is.
func topologyHasAttributes(c console) {
	conn, err := c.router.Conn()
	c.Must(err)
	ctx, cancel := context.WithTimeout(c.t.Context(), labtest.Patience)
	defer cancel()
	stream, err := seguev1.NewTopologyServiceClient(conn).WatchTopology(ctx, &seguev1.WatchTopologyRequest{})
	c.Must(err)
	await := func(metric int) {
		want := new(seguev1.LinkAttributes)
		c.Must(prototext.Unmarshal(fmt.Appendf(nil, `
			applications: [LINK_APPLICATION_SR_POLICY, LINK_APPLICATION_LFA, LINK_APPLICATION_FLEX_ALGO, LINK_APPLICATION_LEGACY_TE]
			te_metric: %d admin_groups: [1, 4, 40] srlgs: [100, 200] max_bandwidth: 1.25e9
			delay: 1500 min_delay: 1500 max_delay: 1500 loss: 1000000`, metric), want))
		for found := false; !found; {
			m, err := stream.Recv()
			c.Must(err)
			found = slices.ContainsFunc(m.GetLinks(), func(l *seguev1.Link) bool {
				return l.GetInterface() == "10.0.1.1" && len(l.GetAttributes()) == 1 && proto.Equal(l.GetAttributes()[0], want)
			})
		}
	}
	await(7)
	c.Must(c.Router("s").Update(ctx, teInterface("p2p")+"/config/te-metric", "70"))
	await(70)
}

// tshark 4.0 decodes neither of the OSPFv3 LSAs that have attributes.
func tsharkShowsAttributes(c console, capture *lab.Capture) {
	file := filepath.Join(c.dir, "p2p.pcap")
	c.Must(capture.Save(file))
	out, err := exec.CommandContext(c.t.Context(), "tshark", "-n", "-r", file, "-O", "ospf", "-Y", "ospf.srcrouter == 192.0.2.1").Output()
	c.Must(err)
	decoded := slices.DeleteFunc(strings.Split(string(out), "LSA-type "), func(lsa string) bool {
		return !strings.Contains(lsa, "Advertising Router: 192.0.2.1\n")
	})
	for _, lines := range [][]string{
		{"Traffic Engineering LSA", "MPLS/TE Router ID: 192.0.2.1"},
		{
			"Link ID: 192.0.2.2", "Local Interface IP Address: 10.0.1.1", "Remote Interface IP Address: 10.0.1.2", "Traffic Engineering Metric: 7\n",
			"Maximum Bandwidth: 1250000000 bytes/s", "Group 1\n", "Group 4\n", "Delay: 1500 usec", "Min/Max 1500/1500 usec",
			"TLV Type: 30", "000f4240", // tshark 4.0 does not know the loss
			"Shared Risk Link Group: 100", "Shared Risk Link Group: 200", "Extended Admin Group[1]: 0x00000100",
		},
		{
			"Link Data: 10.0.1.1", "Application-Specific Link Attributes", "0x70, (S) Segment Routing Policy, (F) Loop-Free Alternate (LFA), (X) Flexible Algorithm",
			"TE Metric: 7)", "Admin Group: 0x00000012", "Delay: 1500 usec", "Min/Max Delay: 1500/1500 usec",
			"(15)", "000f4240", "(11)", "00000064000000c8", // nor these SRLGs, nor the bandwidth
			"Extended Admin Group[1]: 0x00000100", "(23)", "4e9502f9",
		},
	} {
		if !slices.ContainsFunc(decoded, func(lsa string) bool { return holdsInOrder(lsa, lines) }) {
			c.t.Errorf("no LSA has %q", lines)
		}
	}
	for _, lsa := range decoded {
		if strings.Contains(lsa, "Malformed") {
			c.t.Errorf("tshark complains:\n%s", lsa)
		}
	}
}

// scapyProbe sends a test packet from an address, and prints what scapy makes of the answer.
const scapyProbe = `
import socket, sys, time
from scapy.contrib.stamp import *
s = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
s.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 77)
s.bind((sys.argv[1], 0))
stranger = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
stranger.bind((sys.argv[2], 0))
now = time.time() + 2208988800
request = STAMPSessionSenderTestUnauthenticated(seq=41, ts=now, ssid=9)
stranger.sendto(bytes(request), (sys.argv[3], 862))
s.sendto(bytes(request), (sys.argv[3], 862))
s.settimeout(10)
raw = s.recv(2000)
r = STAMPSessionReflectorTestUnauthenticated(raw)
print("length", len(raw), "sequence", r.seq, r.seq_sender, "ssid", r.ssid, "ttl", r.ttl_sender, "zero", r.mbz1, r.mbz2)
print("times", abs(float(r.ts_sender) - now) < 0.001, now - 0.001 < float(r.ts_rx) <= float(r.ts) < now + 60)
try:
    stranger.recv(2000)
except BlockingIOError:
    print("the stranger has no answer")
`

func TestSTAMPReflectorAnswersScapyFromANeighbourOnly(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
ospf: [v2, v3, v3-ipv4]
routers: [{name: s}, {name: t}, {name: b, daemon: bird, ospf: [v2]}]
links:
  - {name: measured, routers: [s, t], attributes: {measure-delay: true}}
  - {name: borrowed, routers: [s, t], addressing: unnumbered, attributes: {measure-delay: true}}
  - {name: deaf, routers: [s, b], attributes: {measure-delay: true}}`)
	c := console{l, t, l.Router("s"), t.TempDir()}
	c.see("segue show links --router s --protocol v2", "s 192.0.2.3 v2 ... the neighbour has no STAMP reflector on this port")
	l.Eventually("both links have a delay, in each direction and instance", func(ctx context.Context) error {
		delays, err := l.Router("s").Leaves(ctx, knownLinks+"/attributes/attribute-set/state/min-delay")
		return errors.Join(err, labtest.Same("delays", 12, len(delays)))
	})
	l.IP("b", "address add 10.0.3.99/24 dev deaf")
	out, err := l.Router("b").Exec(t.Context(), "/usr/bin/python3", "-c", scapyProbe, "10.0.3.3", "10.0.3.99", "10.0.3.1")
	l.Must(errors.Join(err, hasLines(out, "length 44 sequence 41 41 ssid 9 ttl 77 zero 0 0", "times True True", "the stranger has no answer")))
}
