//go:build srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// r2's links in, x and y have no IPv6 addresses but link-local ones. Routes take the LAN.
//
//	         ┌─ x ─┐
//	r1 ─ in ─ r2 ─ y ─ r3 ─ r5 (BIRD) ─ r6
//	 area 1  └─ lan ┘─ r4
const srv6Lab = `
ospf: [v2, v3]
hello: 2
dead: 12
routers:
  - {name: r1, locators: ["fc00:0:1::/48"]}
  - {name: r2, locators: ["fc00:0:2::/48"]}
  - {name: r3, locators: ["fc00:0:3::/48"]}
  - {name: r4, locators: ["fc00:0:4::/48"]}
  - {name: r5, daemon: bird}
  - {name: r6, locators: ["fc00:0:6::/48"]}
links:
  - {routers: [r1, r2], name: in, area: 1, addressing: unnumbered}
  - {routers: [r2, r3], name: x, metric: 50, addressing: unnumbered}
  - {routers: [r2, r3], name: y, metric: 50, addressing: unnumbered}
  - {routers: [r2, r3, r4], name: lan, priorities: {r2: 0, r3: 0}}
  - {routers: [r3, r5], name: near}
  - {routers: [r5, r6], name: far}`

const segmentRouting = "/network-instances/network-instance[name=DEFAULT]/segment-routing"

// srv6Network steers packets from r1 with iproute2, through SIDs that it reads over gNMI.
type srv6Network struct{ *labtest.Lab }

// sid waits for a router to know a usable, unprotected SID in a locator whose leaves have the given values.
func (n srv6Network) sid(at, locator string, want map[string]string) (address string) {
	n.Eventually(fmt.Sprint(at, " knows a SID in ", locator, " with ", want), func(ctx context.Context) error {
		leaves, err := n.Router(at).Leaves(ctx, segmentRouting+"/sids")
		for name, value := range leaves {
			state, leaf := path.Split(name)
			hop := strings.TrimSuffix(state, "state/") + "next-hops/next-hop[position=1]/state/"
			a, _ := netip.ParseAddr(value)
			matches := leaf == "address" && netip.MustParsePrefix(locator).Contains(a) && leaves[state+"status"] != "NOT_INSTALLED"
			matches = matches && !strings.Contains(leaves[state+"flags"], "B") // a link may have a protected End.X too
			for leaf, value := range want {
				matches = matches && (leaves[state+leaf] == value || leaves[hop+leaf] == value)
			}
			if matches {
				address = value
				return nil
			}
		}
		return errors.Join(err, errors.New("it has none"))
	})
	return address
}

func (n srv6Network) behavior(at, locator, behavior string) string {
	return n.sid(at, locator, map[string]string{"behavior": behavior})
}

// carries checks the links that a ping takes, each with the SID that is active there.
func (n srv6Network) carries(to netip.Addr, segments []string, want ...string) (packets []lab.Packet) {
	n.IP("r1", fmt.Sprintf("route replace %v encap seg6 mode encap segs %s dev in metric 1", to, strings.Join(segments, ",")))
	n.Eventually(fmt.Sprint("a ping to ", to, " through ", segments), func(ctx context.Context) (err error) {
		packets, err = n.Trace(func() error { return n.Router("r1").Ping(ctx, to) })
		return errors.Join(err, labtest.Same("the links and active SIDs", want, activeSIDs(packets)))
	})
	n.IP("r1", fmt.Sprintf("route del %v dev in metric 1", to))
	return packets
}

func activeSIDs(packets []lab.Packet) (hops []string) {
	for _, p := range packets {
		hops = append(hops, p.Link+" "+p.Headers[0].Dst.String())
	}
	return hops
}

// payloads calls test with a router's loopback and decapsulating SID of each family.
func (n srv6Network) payloads(at, router, locator string, test func(to netip.Addr, last string)) {
	test(n.Router(router).Loopback6(), n.behavior(at, locator, "End.DT6"))
	test(n.Router(router).Loopback4(), n.behavior(at, locator, "End.DT4"))
}

func TestSRv6(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, srv6Lab)
	l.Converge()
	for _, test := range []struct {
		name string
		run  func(*testing.T, srv6Network)
	}{
		{"SIDsReadOverGNMISteerAcrossAreasAndThroughBIRD", srv6AcrossAreas},
		{"EndXTakesItsOwnLink", srv6EndX},
		{"PSPRemovesTheRoutingHeader", srv6PSP},
		{"CompressedSIDs", srv6Compressed},
		{"ABindingEncapsulates", srv6Binding},
		{"AnUnassignedAddressIsDropped", srv6Unassigned},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, srv6Network{l.For(t)}) })
	}
}

func srv6AcrossAreas(t *testing.T, n srv6Network) {
	detour := n.behavior("r1", "fc00:0:4::/48", "End")
	n.payloads("r1", "r6", "fc00:0:6::/48", func(to netip.Addr, last string) {
		n.carries(to, []string{detour, last}, "in "+detour, "lan "+detour, "lan "+last, "near "+last, "far "+last)
	})

	counter := fmt.Sprintf("%s/sids/sid[owner=192.0.2.4][id=srv6-%s@v3-v3]/state/counters/in-pkts", segmentRouting, detour)
	count := func() (packets int) {
		value, err := n.Router("r4").Leaf(t.Context(), counter)
		n.Must(err)
		_, err = fmt.Sscan(value, &packets)
		n.Must(err)
		return packets
	}
	before := count()
	to := n.Router("r6").Loopback6()
	n.IP("r1", fmt.Sprintf("route add %v encap seg6 mode encap segs %s,%s dev in metric 1", to, detour, n.behavior("r1", "fc00:0:6::/48", "End.DT6")))
	_, err := n.Router("r1").Exec(t.Context(), "ping", "-c", "3", "-i", "0.2", "-W", "20", to.String())
	n.Must(err)
	n.IP("r1", fmt.Sprintf("route del %v dev in metric 1", to))
	if got := count() - before; got != 3 {
		t.Errorf("the End SID counted %d of 3 packets", got)
	}
}

func srv6EndX(_ *testing.T, n srv6Network) {
	for _, c := range []struct{ link, neighbor string }{{"x", "r3"}, {"y", "r3"}, {"lan", "r3"}, {"lan", "r4"}} { // r4 is the DR
		sid := n.sid("r2", "fc00:0:2::/48", map[string]string{"interface": c.link, "neighbor": n.Router(c.neighbor).ID().String()})
		n.payloads("r2", "r3", "fc00:0:3::/48", func(to netip.Addr, last string) {
			want := []string{"in " + sid, c.link + " " + last}
			if c.neighbor != "r3" {
				want = append(want, "lan "+last)
			}
			n.carries(to, []string{sid, last}, want...)
		})
	}
}

func srv6PSP(t *testing.T, n srv6Network) {
	n.Must(n.Router("r2").Update(t.Context(), segmentRouting+"/locators/locator[name=locator1]/sids/sid[function=256]/config",
		`{"behavior": "END", "flavors": ["PSP"]}`))
	for behavior, popped := range map[string]bool{"End": false, "End with PSP": true} {
		sid := n.behavior("r1", "fc00:0:2::/48", behavior)
		n.payloads("r1", "r3", "fc00:0:3::/48", func(to netip.Addr, last string) {
			packets := n.carries(to, []string{sid, last}, "in "+sid, "lan "+last)
			if got := packets[1].Headers[0].Segments; (got == nil) != popped {
				t.Errorf("after %s the segments are %v", behavior, got)
			}
		})
	}
}

func srv6Compressed(t *testing.T, n srv6Network) {
	for _, i := range "234" {
		n.Must(n.Router("r"+string(i)).Update(t.Context(), segmentRouting+"/locators/locator[name=compressed]/config",
			fmt.Sprintf(`{"prefix": "fc00:1:%c::/48", "flavors": ["NEXT_CSID"]}`, i)))
	}
	n.behavior("r1", "fc00:1:4::/48", "End with NEXT-CSID")
	endX := n.sid("r2", "fc00:1:2::/48", map[string]string{"behavior": "End.X with NEXT-CSID", "interface": "y"})
	n.payloads("r1", "r3", "fc00:1:3::/48", func(to netip.Addr, last string) {
		tail := strings.TrimPrefix(last, "fc00:1:")
		container := "fc00:1:2:4:" + tail
		n.carries(to, []string{container}, "in "+container, "lan fc00:1:4:"+tail, "lan "+last)
		container = strings.TrimSuffix(endX, ":") + tail
		n.carries(to, []string{container}, "in "+container, "y "+last)
	})
}

func srv6Binding(t *testing.T, n srv6Network) {
	for _, c := range []struct {
		function int
		hops     string
		want     func(exit string) []string
	}{
		{0x200, `{"index": 1, "config": {"address": "2001:db8::4", "loose": true}}, {"index": 2, "config": {"address": "2001:db8::3", "loose": true}}`,
			func(exit string) []string { return []string{"lan fc00:0:4:1::", "lan " + exit} }},
		{0x201, `{"index": 1, "config": {"address": "2001:db8::4"}}, {"index": 2, "config": {"address": "2001:db8::3", "loose": true}}`,
			func(exit string) []string { return []string{"lan " + exit, "lan " + exit} }},
	} {
		n.Must(n.Router("r2").Update(t.Context(), fmt.Sprintf("%s/bindings/binding[name=b%d]", segmentRouting, c.function),
			fmt.Sprintf(`{"config": {"prefix": "2001:db8::3/128", "locator": "locator1", "function": %d}, "primary": {"hop": [%s]}}`, c.function, c.hops)))
		sid := n.behavior("r1", fmt.Sprintf("fc00:0:2:%x::/64", c.function), "End.B6.Encaps")
		n.payloads("r1", "r6", "fc00:0:6::/48", func(to netip.Addr, last string) {
			n.carries(to, []string{sid, last}, slices.Concat([]string{"in " + sid}, c.want("fc00:0:3:2::"), []string{"near " + last, "far " + last})...)
		})
	}
}

func srv6Unassigned(t *testing.T, n srv6Network) {
	n.IP("r2", fmt.Sprintf("route add default via %v dev in", n.Link("in").End("r1").LinkLocal()))
	capture := n.Capture("in")
	if _, err := n.Router("r1").Exec(t.Context(), "ping", "-c", "1", "-W", "1", "fc00:0:2:7777::"); err == nil {
		t.Fatal("an unassigned address answered")
	}
	n.Must(n.Router("r1").Ping(t.Context(), n.Router("r2").Loopback6())) // so that the first has long been dealt with
	packets, err := capture.Packets()
	n.Must(err)
	crossings := 0
	for _, p := range packets {
		if p.EchoRequest() && p.Headers[0].Dst.String() == "fc00:0:2:7777::" {
			crossings++
		}
	}
	if crossings != 1 {
		t.Errorf("the packet crossed the link %d times, want once", crossings)
	}
}
