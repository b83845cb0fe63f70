//go:build srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// r1 has the manual's firewall from the start, and the links that it names. h is outside the domain.
//
//	h ─ eth2 ─ r1 ─ eth1 ─ r2 ─ lan ─ i
const firewallLab = `
ospf: [v2, v3]
sr: true
hello: 2
dead: 20
routers:
  - {name: r1, locators: ["fc00:0:1::/48"], php: no-php}
  - {name: r2, locators: ["fc00:0:2::/48"], php: no-php}
  - {name: h, daemon: host}
  - {name: i, daemon: host}
links:
  - {name: eth1, routers: [r1, r2]}
  - {name: eth2, routers: [r1, h]}
  - {name: lan, routers: [r2, i]}
  - {name: eth0, routers: [r1, i]}`

func TestAHostWithAFirewall(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Create(t, firewallLab)
	page, err := os.ReadFile(filepath.Join(labtest.Root(t), "docs", "security.md"))
	l.Must(err)
	runOn(l, "r1", "nft", string(regexp.MustCompile("(?s)```nft\n(.*?)```").FindSubmatch(page)[1]))
	l.Must(l.Start(t.Context()))
	for _, in := range l.Router("r1").OSPF {
		l.Must(l.Router("r1").Delete(t.Context(), l.Link("eth0").End("r1").Path(in)))
	}
	makePassive(l, "eth2", "r1")
	l.Converge()
	for _, test := range []struct {
		name string
		run  func(*testing.T, srv6Network)
	}{
		{"TheManualsRulesetKeepsManagementApart", firewallKeepsManagementApart},
		{"ALabelThatEndsHereDoesNotLookLocal", labelsDoNotLookLocal},
		{"DecapsulationDoesNotReachLocalhost", decapsulationDoesNotReachLocalhost},
		{"TheRulesetCanBeSavedLoadedAndFlushed", rulesetCanBeSavedLoadedAndFlushed},
		{"OnlyTheDomainCanUseItsSIDs", onlyTheDomainCanUseItsSIDs},
		{"AStopLeavesNothingOpen", aStopLeavesNothingOpen},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, srv6Network{l.For(t)}) })
	}
}

// unanswered pings the addresses at once, and fails if any replies.
func unanswered(t *testing.T, from *lab.Router, addresses ...netip.Addr) {
	t.Helper()
	var pings sync.WaitGroup
	for _, to := range addresses {
		pings.Go(func() {
			if from.Ping(t.Context(), to) == nil {
				t.Errorf("%v answered %s", to, from.Name)
			}
		})
	}
	pings.Wait()
}

func answered(l *labtest.Lab, from string, addresses ...netip.Addr) {
	for _, to := range addresses {
		l.Eventually(fmt.Sprint(to, " answers ", from), func(ctx context.Context) error { return l.Router(from).Ping(ctx, to) })
	}
}

func firewallKeepsManagementApart(t *testing.T, n srv6Network) {
	inside, management := n.Link("lan").End("i"), n.Link("eth0").End("i")
	answered(n.Lab, "h", inside.Addr4(), inside.Addr6())
	unanswered(t, n.Router("h"), management.Addr4(), management.Addr6())
}

func labelsDoNotLookLocal(t *testing.T, n srv6Network) {
	r1, r2 := n.Router("r1"), n.Router("r2")
	defer runOn(n.Lab, "r2", "nft", "delete table inet test")
	runOn(n.Lab, "r2", "nft", `table inet test { chain input { type filter hook input priority 0; policy drop;
		iif lo accept; meta l4proto 89 accept; icmpv6 type != echo-request accept; }; }`)
	// Two more addresses take explicit nulls, under r2's own label and alone.
	null4, null6, via := netip.MustParseAddr("192.0.2.22"), netip.MustParseAddr("2001:db8::22"), n.Link("eth1").End("r2")
	n.IP("r2", "route add local 192.0.2.22 dev lo", "route add local 2001:db8::22 dev lo")
	n.IP("r1", fmt.Sprint("route add 192.0.2.22 encap mpls 16002/0 via ", via.Addr4()), fmt.Sprint("route add 2001:db8::22 encap mpls 2 via ", via.Addr6()))
	all := []netip.Addr{r2.Loopback4(), r2.Loopback6(), null4, null6}
	unanswered(t, r1, all...)

	t.Log("they heal, and come from the link that they arrived on")
	runOn(n.Lab, "r2", "tc", "qdisc", "del", "dev", "lo", "clsact")
	runOn(n.Lab, "r2", "nft", `add rule inet test input iifname "eth1" accept; insert rule inet test input iif lo drop`)
	answered(n.Lab, "r1", all...)
	expectHops(n.Lab, "r1", r2.Loopback4(), "r1>r2 [16002]")
	expectHops(n.Lab, "r1", null6, "r1>r2 [2]")
}

func decapsulationDoesNotReachLocalhost(t *testing.T, n srv6Network) {
	const experiment = 253 // RFC 3692
	sid, r1, r2 := n.behavior("r1", "fc00:0:2::/48", "End.DT6"), n.Router("r1"), n.Router("r2")
	var listener net.PacketConn
	n.Must(r2.Do(func() (err error) {
		listener, err = net.ListenPacket(fmt.Sprint("ip6:", experiment), "::")
		return err
	}))
	defer listener.Close()
	n.Must(r1.Do(func() error {
		tunnel, err := net.Dial("ip6:41", sid)
		if err != nil {
			return err
		}
		defer tunnel.Close()
		for i, inner := range [][2]netip.Addr{{r1.Loopback6(), netip.IPv6Loopback()}, {netip.IPv6Loopback(), r2.Loopback6()}, {r1.Loopback6(), r2.Loopback6()}} {
			_, failure := tunnel.Write(slices.Concat([]byte{0x60, 0, 0, 0, 0, 1, experiment, 64}, inner[0].AsSlice(), inner[1].AsSlice(), []byte{byte(i)}))
			err = errors.Join(err, failure)
		}
		return err
	}))
	n.Must(listener.SetDeadline(time.Now().Add(labtest.Patience)))
	first := make([]byte, 1)
	_, _, err := listener.ReadFrom(first)
	n.Must(errors.Join(err, labtest.Same("the first packet to arrive", 2, first[0])))

	t.Log("a decapsulated reply is not established, as the manual warns")
	defer runOn(n.Lab, "r2", "nft", "delete table inet test")
	runOn(n.Lab, "r2", "nft", "table inet test { chain input { type filter hook input priority 0; icmpv6 type echo-reply ct state established drop; }; }")
	unanswered(t, r2, r1.Loopback6())
	n.IP("r1", fmt.Sprintf("route add %v encap seg6 mode encap segs %s dev eth1 metric 1", r2.Loopback6(), sid))
	defer n.IP("r1", fmt.Sprintf("route del %v dev eth1 metric 1", r2.Loopback6()))
	answered(n.Lab, "r2", r1.Loopback6())
}

func rulesetCanBeSavedLoadedAndFlushed(t *testing.T, n srv6Network) {
	r1, r2 := n.Router("r1"), n.Router("r2")
	n.Must(r2.Update(t.Context(), segmentRouting+"/label-counters/config/enabled", "true"))
	last := 0
	rises := func() {
		start := last
		n.Eventually("the label's counter rises", func(ctx context.Context) error {
			err := r1.Ping(ctx, r2.Loopback4())
			value, readErr := r2.Leaf(ctx, lab.NetworkInstance+"/mpls/signaling-protocols/segment-routing/aggregate-sid-counters/aggregate-sid-counter[mpls-label=16002]/state/in-pkts")
			now := 0
			if _, scanErr := fmt.Sscan(value, &now); scanErr == nil && now < last {
				t.Errorf("the counter fell from %d to %d", last, now)
			}
			last = max(last, now)
			return errors.Join(err, readErr, labtest.Same("risen", true, now > start+1))
		})
	}
	rises()
	saved := runOn(n.Lab, "r2", "nft", "list ruleset")
	n.Must(hasLines(saved, "table netdev segue {"))
	for _, commands := range []string{"flush ruleset", "flush ruleset\n" + saved} {
		runOn(n.Lab, "r2", "nft", commands)
		rises()
	}
}

func onlyTheDomainCanUseItsSIDs(t *testing.T, n srv6Network) {
	r1, h := n.Router("r1"), n.Router("h")
	ownEnd, ownDT4 := n.behavior("r1", "fc00:0:1::/48", "End"), n.behavior("r1", "fc00:0:1::/48", "End.DT4")
	farDT4 := n.behavior("r1", "fc00:0:2::/48", "End.DT4")
	// Each list of segments leads to an address of i.
	var targets []netip.Addr
	for i, encapsulation := range []string{
		"encap.red segs " + ownDT4, "encap.red segs " + farDT4, // with no routing header
		"encap segs " + ownEnd + "," + farDT4, "encap segs " + n.Router("r2").Loopback6().String() + "," + farDT4,
	} {
		to := netip.AddrFrom4([4]byte{198, 51, 100, byte(i + 1)})
		targets = append(targets, to)
		n.IP("h", fmt.Sprintf("route add %v encap seg6 mode %s dev eth2", to, encapsulation))
	}
	n.IP("i", "route add local 198.51.100.0/24 dev lo")
	n.IP("r1", fmt.Sprint("route add 198.51.100.1 via ", n.Link("eth1").End("r2").Addr4()))
	n.IP("r2", fmt.Sprint("route add 198.51.100.0/24 via ", n.Link("lan").End("i").Addr4()))
	const trusted = segmentRouting + "/domain/config/trusted-interfaces"
	unanswered(t, h, targets...)

	t.Log("a trusted link can use them, and labels too")
	n.Must(r1.Update(t.Context(), trusted, `["eth2*"]`))
	answered(n.Lab, "h", targets...)
	awaitSysctls(n.Lab, "r1", "net.mpls.conf.eth2.input=1")

	t.Log("trust ends when a later run is told so")
	n.Must(r1.Restart(t.Context(), syscall.SIGKILL))
	n.Must(r1.Delete(t.Context(), trusted))
	awaitSysctls(n.Lab, "r1", "net.mpls.conf.eth2.input=0", "net.ipv6.conf.eth2.seg6_enabled=0")

	t.Log("the boundary outlasts a flush and a crash, and lets in what is no SID")
	runOn(n.Lab, "r1", "nft", "flush ruleset")
	n.Eventually("the table is back", func(context.Context) error {
		return hasLines(runOn(n.Lab, "r1", "nft", "list ruleset"), "...fc00:0:2::/48...")
	})
	n.IP("r1", "address add fc00:0:1::1/128 dev lo nodad")
	n.Must(r1.Stop(t.Context(), syscall.SIGKILL))
	answered(n.Lab, "h", netip.MustParseAddr("fc00:0:1::1"), n.Link("lan").End("i").Addr6())
	unanswered(t, h, targets...)

	t.Log("a list that is sent to r1's own address is dropped, even where the kernel would follow it")
	viaLoopback := netip.MustParseAddr("198.51.100.9")
	n.IP("h", fmt.Sprintf("route add %v encap seg6 mode encap segs %v,%s dev eth2", viaLoopback, r1.Loopback6(), farDT4))
	runOn(n.Lab, "r1", "sysctl", "net.ipv6.conf.eth2.seg6_enabled=1")
	unanswered(t, h, viaLoopback)
	runOn(n.Lab, "r1", "nft", "add element ip6 segue inside { eth2 }")
	answered(n.Lab, "h", viaLoopback)
	runOn(n.Lab, "r1", "sysctl", "net.ipv6.conf.eth2.seg6_enabled=0")
	n.Must(r1.Start(t.Context()))
}

func aStopLeavesNothingOpen(t *testing.T, n srv6Network) {
	n.Must(n.Router("r2").Stop(t.Context(), syscall.SIGINT))
	awaitSysctls(n.Lab, "r2", "net.mpls.conf.eth1.input=0", "net.mpls.conf.lo.input=0", "net.ipv6.conf.eth1.seg6_enabled=0")
	n.Must(labtest.Same("filters", "", runOn(n.Lab, "r2", "sh", "-c", "nft list ruleset; tc filter show dev lo egress")))
}
