//go:build srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// makeVRF returns the commands that make a VRF, with addresses on its device that every VRF of router n has.
func makeVRF(name string, table, n int) []string {
	return []string{
		fmt.Sprintf("link add %s up type vrf table %d", name, table),
		fmt.Sprintf("address add 192.0.2.%d/32 dev %s", n, name), fmt.Sprintf("address add 2001:db8::%d/128 dev %s", n, name),
		fmt.Sprint("route replace unreachable default metric 4278198272 table ", table),
	}
}

// joinVRF returns the commands that put a link in a VRF, as host n of a subnet.
func joinVRF(link, vrf string, subnet, n int) []string {
	return append([]string{"link set dev " + link + " master " + vrf}, readdress(link, subnet, n)...)
}

func readdress(link string, subnet, n int) []string {
	return []string{
		"address flush scope global dev " + link,
		fmt.Sprintf("address add 10.0.%d.%d/24 dev %s", subnet, n, link), fmt.Sprintf("address add 2001:db8:%d::%d/64 dev %s", subnet, n, link),
	}
}

// withBFD lets either end stall for 9 s, as an emulated processor can make it.
const withBFD = "enable-bfd: {config: {enabled: true, detection-multiplier: 30, required-minimum-receive: 3000000}}"

// Blue, red and the default instance of pe each have a neighbour at 10.0.1.2, which advertises
// 198.51.100.1 beside its own loopback. Each VRF also has a host, and a static route.
const threeInstances = `
ospf: [v2, v3]
dead: 12
routers:
  - {name: pe, args: [--listen, ":9339", --insecure, --listen-vrf, blue]}
  - {name: b, daemon: frr}
  - {name: r, daemon: frr}
  - {name: d}
  - {name: hb, daemon: host}
  - {name: hr, daemon: host}
links:
  - {name: to-b, routers: [pe, b], bfd: true}
  - {name: to-r, routers: [pe, r], bfd: true}
  - {name: to-d, routers: [pe, d]}
  - {name: to-hb, routers: [pe, hb]}
  - {name: to-hr, routers: [pe, hr]}`

type vrfLab struct {
	*labtest.Lab
	t  *testing.T
	pe *lab.Router
}

func (l vrfLab) makeBlue(table int) {
	l.IP("pe", makeVRF("blue", table, 1)...)
	l.IP("pe", append(joinVRF("to-b", "blue", 1, 1), joinVRF("to-hb", "blue", 4, 1)...)...)
	l.IP("pe", fmt.Sprint("route add blackhole 172.16.2.0/24 table ", table), fmt.Sprint("route add blackhole 2001:db8:a2::/48 table ", table))
}

func vrfWithFRR(name, link string) string {
	return networkInstance(name, "192.0.2.1", redistributing("DIRECTLY_CONNECTED", "STATIC"),
		bothVersions("config: {}", backbone("{id: "+name+"}", ospfLink(link, 12, withBFD))))
}

var defaultOfPE = networkInstance("DEFAULT", "192.0.2.1", redistributing("DIRECTLY_CONNECTED", "STATIC"),
	bothVersions("config: {}", backbone("{id: lo}", ospfLink("to-d", 12))))

// learnt checks that a table of pe has the routes of neighbour n, and no others.
func (l vrfLab) learnt(ctx context.Context, table string, n int) error {
	return ospfRoutesIn(ctx, l.pe, table, fmt.Sprint("192.0.2.", n), "198.51.100.1", fmt.Sprint("2001:db8::", n), "2001:db8:ff::1")
}

// forwards checks that the host of a VRF reaches the address that every neighbour has, at its own VRF's.
func (l vrfLab) forwards(ctx context.Context, host, neighbor string) (err error) {
	for _, to := range []string{"198.51.100.1", "2001:db8:ff::1"} {
		err = errors.Join(err, l.Takes(func() error { return l.Router(host).Ping(ctx, netip.MustParseAddr(to)) }, host+">pe", "pe>"+neighbor))
	}
	return err
}

func (l vrfLab) dialFrom(router, address string) error {
	return l.Router(router).Do(func() error {
		conn, err := net.DialTimeout("tcp", address+":9339", 5*time.Second)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

func TestVRFsWithTheSameAddressesRouteBesideFRR(t *testing.T) {
	l := vrfLab{Lab: labtest.Create(t, threeInstances), t: t}
	l.pe = l.Router("pe")
	l.makeBlue(10)
	l.IP("pe", makeVRF("red", 1020, 1)...)
	l.IP("pe", append(joinVRF("to-r", "red", 1, 1), joinVRF("to-hr", "red", 5, 1)...)...)
	l.IP("pe", append(readdress("to-d", 1, 1), "route add blackhole 172.16.3.0/24 table 1020", "route add blackhole 172.16.4.0/24")...)
	for _, name := range []string{"b", "r", "d"} {
		l.IP(name, append(readdress("to-"+name, 1, 2), "address add 198.51.100.1/32 dev lo", "address add 2001:db8:ff::1/128 dev lo")...)
	}
	writeInstances(l.Lab, l.pe, defaultOfPE, vrfWithFRR("blue", "to-b"), vrfWithFRR("red", "to-r"))
	l.Must(l.Start(t.Context()))

	for _, step := range []struct {
		name string
		run  func(vrfLab)
	}{
		{"nothing leaks", vrfsAreApart}, {"state", vrfState}, {"a Set is atomic", vrfSetIsAtomic},
		{"a link in the wrong VRF", vrfLinkMoves}, {"a VRF comes and goes", vrfComesAndGoes}, {"a VRF is unconfigured", vrfIsUnconfigured},
	} {
		if !t.Run(step.name, func(t *testing.T) { step.run(vrfLab{l.For(t), t, l.pe}) }) {
			return
		}
	}
}

func vrfsAreApart(l vrfLab) {
	l.Eventually("each table has its own routes", func(ctx context.Context) error {
		return errors.Join(l.learnt(ctx, "10", 2), l.learnt(ctx, "1020", 3), l.learnt(ctx, "main", 4))
	})
	l.Eventually("each neighbour has its own instance's routes", func(ctx context.Context) error {
		return errors.Join(
			ospfRoutesIn(ctx, l.Router("b"), "main", "10.0.4.0/24", "172.16.2.0/24", "192.0.2.1", "2001:db8::1", "2001:db8:4::/64", "2001:db8:a2::/48"),
			ospfRoutesIn(ctx, l.Router("r"), "main", "10.0.5.0/24", "172.16.3.0/24", "192.0.2.1", "2001:db8::1", "2001:db8:5::/64"),
			ospfRoutesIn(ctx, l.Router("d"), "main", "172.16.4.0/24", "192.0.2.1", "2001:db8::1"))
	})
	l.Eventually("packets stay in their VRF", func(ctx context.Context) error {
		return errors.Join(l.forwards(ctx, "hb", "b"), l.forwards(ctx, "hr", "r"))
	})
	l.Must(l.dialFrom("b", "10.0.1.1"))
	for _, other := range []string{"r", "d"} {
		if err := l.dialFrom(other, "10.0.1.1"); !errors.Is(err, syscall.ECONNREFUSED) {
			l.t.Errorf("%s is outside the management VRF, and its connection gives %v", other, err)
		}
	}
}

func vrfState(l vrfLab) {
	for vrf, id := range map[string]string{"blue": "192.0.2.2", "red": "192.0.2.3"} {
		l.Eventually(vrf+" shows its neighbour", func(ctx context.Context) error {
			return segueSays(ctx, l.pe, "--vrf "+vrf+" show neighbors", id+" v2 0.0.0.0 to-"+vrf[:1]+" 10.0.1.2 FULL UP *", id+" v3 ... FULL UP *")
		})
	}
	ctx := l.t.Context()
	sessions, err := l.pe.Leaves(ctx, "/network-instances/network-instance[name=*]/bfd-sessions/bfd-session[remote-address=10.0.1.2]/state/session-state")
	l.Must(errors.Join(err, labtest.Same("BFD sessions to 10.0.1.2", 2, len(sessions))))
	l.Must(segueSays(ctx, l.pe, "--vrf red show routes 192.0.2.3", "192.0.2.3/32 v2 INTRA_AREA ... INSTALLED to-r 10.0.1.2"))
	l.Must(segueSays(ctx, l.pe, "--vrf red trace 198.51.100.1", "...192.0.2.3..."))
	l.Must(segueSays(ctx, l.pe, "--vrf blue topology", "...192.0.2.2..."))
	l.Must(segueSays(ctx, l.pe, "--vrf red config set interface to-r metric 11", "...11..."))
	l.Must(segueSays(ctx, l.pe, "--vrf red show interfaces to-r", "to-r v2 0.0.0.0 POINT_TO_POINT 10.0.1.1/24 11 ..."))
	l.Must(segueSays(ctx, l.pe, "--vrf red config history", "segue: `segue config history` does not work in a VRF..."))
	l.Must(segueSays(ctx, l.pe, "doctor", "ok vrfs 2 VRFs, and none is at fault"))
	l.Must(segueSays(ctx, l.pe, "--vrf green show routes", `segue: there is no VRF "green"...`))
}

func vrfSetIsAtomic(l vrfLab) {
	ctx := l.t.Context()
	instance := func(name, global string) string {
		return `{"name": "` + name + `", "protocols": {"protocol": [{"identifier": "OSPF", "name": "v2", "ospfv2": {"global": ` + global + `}}]}}`
	}
	set := func(red string) error {
		const metric = `{"kernel": {"config": {"metric": 77}}}`
		return l.pe.Update(ctx, "/network-instances", `{"network-instance": [`+instance("DEFAULT", metric)+","+instance("blue", metric)+","+instance("red", red)+`]}`)
	}
	changed := func(ctx context.Context, want int) error {
		out, err := l.pe.Exec(ctx, "ip", "-4", "route", "show", "table", "all", "proto", "ospf")
		return errors.Join(err, labtest.Same("routes of the new metric", want, strings.Count(out, "metric 77")))
	}
	if err := set(`{"segment-routing": {"config": {"enabled": true}}}`); err == nil || !strings.Contains(err.Error(), "red is a VRF") {
		l.t.Errorf("segment routing in a VRF: %v", err)
	}
	l.Must(changed(ctx, 0))
	l.Must(set(`{"kernel": {"config": {"metric": 77, "preferred-source": "192.0.2.1"}}}`))
	l.Eventually("all three change", func(ctx context.Context) error { return changed(ctx, 6) })
}

func vrfLinkMoves(l vrfLab) {
	l.IP("pe", "link set dev to-b nomaster", "link set dev to-d master red")
	l.Eventually("both links are down, with the cause", func(ctx context.Context) error {
		return errors.Join(ospfRoutesIn(ctx, l.pe, "10"), ospfRoutesIn(ctx, l.pe, "main"),
			segueSays(ctx, l.pe, "doctor", "problem interfaces to-d (v2) is down: the link is in VRF red", "problem vrfs blue: to-b (v2) is down: the link is not in VRF blue"))
	})
	l.Must(l.learnt(l.t.Context(), "1020", 3))
	l.IP("pe", "link set dev to-d nomaster")
}

func vrfComesAndGoes(l vrfLab) {
	l.IP("pe", "link delete dev blue")
	l.Eventually("blue is missed", func(ctx context.Context) error {
		return segueSays(ctx, l.pe, "--vrf blue show interfaces to-b", "to-b v2 ... DOWN ... the host has no VRF blue")
	})
	l.makeBlue(30)
	l.Eventually("blue routes in its new table", func(ctx context.Context) error {
		return errors.Join(l.learnt(ctx, "30", 2), l.forwards(ctx, "hb", "b"))
	})
	l.Must(l.dialFrom("b", "10.0.1.1"))
	l.Must(l.forwards(l.t.Context(), "hr", "r"))
}

func vrfIsUnconfigured(l vrfLab) {
	ctx := l.t.Context()
	l.Must(l.pe.Delete(ctx, "/network-instances/network-instance[name=red]"))
	l.Must(ospfRoutesIn(ctx, l.pe, "1020"))
	l.Eventually("red's neighbour loses its routes", func(ctx context.Context) error { return ospfRoutesIn(ctx, l.Router("r"), "main") })

	l.Must(l.pe.Restart(ctx, syscall.SIGKILL))
	l.Eventually("blue is back after a crash", func(ctx context.Context) error {
		return segueSays(ctx, l.pe, "--vrf blue show routes --status installed", "192.0.2.2/32 ...", "198.51.100.1/32 ...", "2001:db8::2/128 ...", "2001:db8:ff::1/128 ...")
	})
	l.Must(errors.Join(l.learnt(ctx, "30", 2), ospfRoutesIn(ctx, l.pe, "1020")))
	l.Must(l.pe.Stop(ctx, syscall.SIGKILL))
	l.Must(l.learnt(ctx, "30", 2))
	writeInstances(l.Lab, l.pe, defaultOfPE)
	l.Must(l.pe.Start(ctx))
	l.Eventually("the routes of a VRF that went during a crash are removed", func(ctx context.Context) error { return ospfRoutesIn(ctx, l.pe, "30") })
}

// Both routers have two VRFs. In one the backbone is a virtual link, and the other's link is unnumbered and has BFD.
func TestVirtualAndUnnumberedLinksInVRFs(t *testing.T) {
	l := labtest.Create(t, `
routers: [{name: r1}, {name: r2}]
links: [{name: transit, routers: [r1, r2]}, {name: bare, routers: [r1, r2], addressing: link-local}]`)
	for _, r := range l.Routers {
		far := l.Routers[2-r.Number]
		l.IP(r.Name, append(makeVRF("virtual", 10, r.Number), joinVRF("transit", "virtual", 1, r.Number)...)...)
		l.IP(r.Name, append(makeVRF("unnumbered", 20, r.Number), "link set dev bare master unnumbered")...)
		transit := fmt.Sprintf("{identifier: 1, interfaces: {interface: [%s]}, virtual-links: {virtual-link: [{remote-router-id: %v, %s}]}}",
			ospfLink("transit", 12), far.ID(), "timers: {config: {hello-interval: 1, dead-interval: 12}}")
		writeInstances(l, r,
			networkInstance("virtual", r.ID().String(), bothVersions("config: {}", backbone("{id: virtual}"), transit)),
			networkInstance("unnumbered", r.ID().String(), bothVersions("config: {}", backbone("{id: unnumbered}", ospfLink("bare", 12, withBFD)))))
	}
	l.Must(l.Start(t.Context()))
	r1 := l.Router("r1")
	l.Eventually("the virtual links are full", func(ctx context.Context) error {
		return segueSays(ctx, r1, "--vrf virtual show neighbors --state full", "... v2 0.0.0.1 virtual:192.0.2.2 ...", "... v3 0.0.0.1 virtual:192.0.2.2 ...")
	})
	l.Eventually("BFD is up", func(ctx context.Context) error {
		return segueSays(ctx, r1, "--vrf unnumbered show bfd", "192.0.2.2 192.0.2.1 bare UP ...", "fe80::... UP ...")
	})
	l.Eventually("each VRF routes", func(ctx context.Context) error {
		return errors.Join(ospfRoutesIn(ctx, r1, "20", "192.0.2.2", "2001:db8::2"), ospfRoutesIn(ctx, r1, "main"),
			segueSays(ctx, r1, "--vrf virtual show routes 192.0.2.2", "192.0.2.2/32 v2 INTRA_AREA 0.0.0.0 * INSTALLED transit 10.0.1.2"))
	})
}
