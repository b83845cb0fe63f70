//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/net/ipv6"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

func TestAGatewayThatLosesCarrierTakesTheDetourToItsLAN(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
ospf: [v2, v3]
routers: [{name: r1}, {name: r2}, {name: h, daemon: host}]
links: [{name: core, routers: [r1, r2]}, {name: lan, routers: [r1, r2, h]}]`)
	makePassive(l, "lan", "r1")
	makePassive(l, "lan", "r2")
	gateway, h := l.Link("lan").End("r2"), l.Link("lan").End("h")
	l.IP("h", fmt.Sprint("route replace 192.0.2.0/24 via ", gateway.Addr4()), fmt.Sprint("route replace 2001:db8::/64 via ", gateway.Addr6()))
	reaches := func(hops ...string) {
		for _, to := range []netip.Addr{h.Addr4(), h.Addr6()} {
			l.Eventually(fmt.Sprint("r1 reaches ", to, " by ", hops), func(ctx context.Context) error {
				return l.Takes(func() error { return l.Router("r1").Ping(ctx, to) }, hops...)
			})
		}
	}
	reaches("r1>h")
	l.Must(l.Link("lan").End("r1").Cut(t.Context()))
	reaches("r1>r2", "r2>h")
	l.Must(l.Link("lan").Restore(t.Context()))
	reaches("r1>h")

	t.Log("the sysctls are put back by a stop, even of a later run")
	l.Must(l.Router("r1").Restart(t.Context(), syscall.SIGKILL))
	l.Must(l.Router("r1").Stop(t.Context(), syscall.SIGINT))
	awaitSysctls(l, "r1", "net.ipv4.conf.lan.ignore_routes_with_linkdown=0", "net.ipv6.conf.core.ignore_routes_with_linkdown=0")
}

// advertiseRouter sends a router advertisement that offers a default route (RFC 4861 §4.2).
func advertiseRouter(from *lab.End) error {
	return from.Router.Do(func() error {
		link, err := net.InterfaceByName(from.Link.Name)
		if err != nil {
			return err
		}
		conn, err := net.ListenPacket("ip6:58", "::")
		if err != nil {
			return err
		}
		defer conn.Close()
		advertisement := [16]byte{0: byte(ipv6.ICMPTypeRouterAdvertisement), 6: 0x10}
		_, err = ipv6.NewPacketConn(conn).WriteTo(advertisement[:], &ipv6.ControlMessage{HopLimit: 255, IfIndex: link.Index}, &net.IPAddr{IP: net.IPv6linklocalallnodes})
		return err
	})
}

func TestEnablingOSPFv3KeepsTheRoutesOfRouterAdvertisements(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
ospf: [v2]
routers: [{name: s}, {name: g, daemon: host}]
links: [{name: mgmt, routers: [s, g]}, {name: inband, routers: [s, g]}, {name: core, routers: [s, g]}, {name: spare, routers: [s, g]}]`)
	s := l.Router("s")
	for _, link := range []string{"mgmt", "spare"} {
		l.Must(s.Delete(t.Context(), l.Link(link).End("s").Path(lab.V2)))
	}
	runOn(l, "s", "sysctl", "-qw", "net.ipv6.conf.all.forwarding=0", "net.ipv6.conf.mgmt.accept_ra=1",
		"net.ipv6.conf.inband.accept_ra=1", "net.ipv6.conf.core.accept_ra=1", "net.ipv6.conf.spare.accept_ra=1")
	hasDefaults := func() error {
		return hasLines(runOn(l, "s", "sh", "-c", "ip -6 route show default | sort -k5"), "default via * dev inband proto ra ...", "default via * dev mgmt proto ra ...")
	}
	advertise := func() {
		l.Eventually("default routes", func(context.Context) error {
			return errors.Join(advertiseRouter(l.Link("mgmt").End("g")), advertiseRouter(l.Link("inband").End("g")), hasDefaults())
		})
	}
	advertise()

	l.Must(s.Update(t.Context(), lab.V3.Path(), `{"global": {"config": {"router-id": "192.0.2.1"}},
		"areas": {"area": [{"identifier": "0.0.0.0", "interfaces": {"interface": [{"id": "core"}]}}]}}`))
	awaitSysctls(l, "s", "net.ipv6.conf.all.forwarding=1")
	l.Must(hasDefaults())
	awaitSysctls(l, "s", "net.ipv6.conf.core.accept_ra=1", "net.ipv6.conf.spare.accept_ra=2")

	t.Log("a link that joins OSPF stops accepting them, unless the host has a route there")
	l.Must(s.Update(t.Context(), lab.V3.Path()+"/areas/area[identifier=0.0.0.0]/interfaces", `{"interface": [{"id": "spare"}, {"id": "mgmt"}]}`))
	awaitSysctls(l, "s", "net.ipv6.conf.spare.accept_ra=1", "net.ipv6.conf.mgmt.accept_ra=2")

	t.Log("with OSPFv3 gone again, the routes are there and advertisements still renew them")
	l.Must(s.Delete(t.Context(), strings.TrimSuffix(lab.V3.Path(), "/ospfv3")))
	awaitSysctls(l, "s", "net.ipv6.conf.mgmt.ignore_routes_with_linkdown=0")
	l.Must(hasDefaults())
	runOn(l, "s", "ip", "-6", "route", "flush", "proto", "ra")
	advertise()
}

// bgpLab has an iBGP peer p, which announces two prefixes with its loopback as their next hop.
const bgpLab = `
ospf: [v2, v3]
routers:
  - name: s
  - name: p
    daemon: bird
    extra: |
      protocol static { ipv4; route 203.0.113.0/24 blackhole; }
      protocol static { ipv6; route 2001:db8:b::/48 blackhole; }
      protocol bgp { local 192.0.2.2 as 65000; neighbor 192.0.2.1 as 65000; connect delay time 1; connect retry time 1; error wait time 1,1;
        ipv4 { import none; export where source = RTS_STATIC; next hop self; };
        ipv6 { import none; export where source = RTS_STATIC; next hop address 2001:db8::2; }; }
links: [{name: x, routers: [s, p]}, {name: y, routers: [s, p], metric: 50}]`

// startBeside runs another daemon in a router's namespace until the test ends. Its files are in dir, which it sees at /run.
func startBeside(t *testing.T, l *labtest.Lab, router, dir, command string) {
	cmd := l.Router(router).Command(t.Context(), "sh", "-c", `mount -n --bind "$0" /var/tmp && mount -n --bind "$0" /run && exec `+command, dir)
	cmd.Stdout, cmd.Stderr = t.Output(), t.Output()
	l.Must(cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
}

func filesBeside(l *labtest.Lab, router, name, content string) (dir string) {
	dir = filepath.Join(l.Router(router).Dir(), "beside")
	for _, d := range []string{dir, filepath.Join(dir, "frr"), filepath.Join(dir, "bird")} {
		l.Must(errors.Join(os.Mkdir(d, 0o777), os.Chmod(d, 0o777))) // FRR drops root
	}
	l.Must(errors.Join(os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644), os.Chmod(filepath.Join(dir, name), 0o644)))
	return dir
}

// bgpFollowsOSPF checks that s forwards to p's prefixes by whichever link OSPF takes to p.
func bgpFollowsOSPF(t *testing.T, l *labtest.Lab, protocol string) {
	l.IP("p", "route add local 203.0.113.7 dev lo", "route add local 2001:db8:b::7 dev lo")
	for _, link := range []string{"x", "y", "x", "y"} {
		for prefix, to := range map[string]netip.Addr{"203.0.113.0/24": netip.MustParseAddr("203.0.113.7"), "2001:db8:b::/48": netip.MustParseAddr("2001:db8:b::7")} {
			l.Eventually("BGP routes "+prefix+" over "+link, func(ctx context.Context) error {
				routes, err := l.Router("s").Routes(ctx, ident.FamilyOf(to))
				route := routes[netip.MustParsePrefix(prefix)]
				if err := errors.Join(err, labtest.Same("the route", []string{protocol, link}, append([]string{route.Protocol}, route.Devs()...))); err != nil {
					return err
				}
				return l.Router("s").Ping(ctx, to)
			})
		}
		if link == "x" {
			l.Must(l.Link("x").Cut(t.Context()))
		} else {
			l.Must(l.Link("x").Restore(t.Context()))
		}
	}
}

func TestFRRsBGPResolvesThroughRoutesOfAnotherProtocol(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, bgpLab)
	s := l.Router("s")
	dir := filesBeside(l, "s", "bgpd.conf", `router bgp 65000
 bgp router-id 192.0.2.1
 neighbor 192.0.2.2 remote-as 65000
 neighbor 192.0.2.2 update-source 192.0.2.1
 neighbor 192.0.2.2 timers connect 1
 address-family ipv6 unicast
  neighbor 192.0.2.2 activate
`)
	doctorSays(l, "s", "--route-protocol", false)
	startBeside(t, l, "s", dir, "/usr/lib/frr/zebra --config_file /dev/null --vty_port 0 --log stdout")
	doctorSays(l, "s", "--route-protocol 8", true)
	l.Converge()

	t.Log("what a crash left under the old protocol makes way")
	s.Args = []string{"--route-protocol", "8"}
	l.Must(s.Restart(t.Context(), syscall.SIGKILL))
	l.Must(labtest.Same("routes of protocol ospf", "", runOn(l, "s", "ip", "route", "show", "table", "all", "proto", "ospf")))
	doctorSays(l, "s", "--route-protocol", false)
	startBeside(t, l, "s", dir, "/usr/lib/frr/bgpd --config_file /run/bgpd.conf --vty_port 0 --log stdout")
	bgpFollowsOSPF(t, l, "bgp")
}

func TestBIRDsBGPResolvesThroughSeguesRoutes(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, bgpLab)
	dir := filesBeside(l, "s", "bird.conf", `log stderr all;
router id 192.0.2.1;
protocol device {}
protocol kernel { learn; scan time 1; ipv4 { import all; export where source = RTS_BGP; }; }
protocol kernel { learn; scan time 1; ipv6 { import all; export where source = RTS_BGP; }; }
protocol bgp { local 192.0.2.1 as 65000; neighbor 192.0.2.2 as 65000; connect delay time 1; connect retry time 1; error wait time 1,1;
  ipv4 { import all; export none; }; ipv6 { import all; export none; next hop address 2001:db8::1; }; }
`)
	startBeside(t, l, "s", dir, "/usr/sbin/bird -f -c /run/bird.conf")
	bgpFollowsOSPF(t, l, "bird")
}

func TestAddressesToListenOnMayComeLater(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `routers: [{name: s, args: [--insecure, --listen, "198.51.100.1:9339", --metrics, "[2001:db8:f::1]:9100"]}]`)
	doctorSays(l, "s", "--listen names 198.51.100.1", true)
	doctorSays(l, "s", "--metrics names 2001:db8:f::1", true)
	l.IP("s", "address add 198.51.100.1/32 dev lo", "address add 2001:db8:f::1/128 dev lo nodad")
	doctorSays(l, "s", "which this host does not have", false)
	for _, address := range []string{"198.51.100.1:9339", "[2001:db8:f::1]:9100"} {
		l.Eventually(address+" answers", func(context.Context) error {
			return l.Router("s").Do(func() error {
				conn, err := net.Dial("tcp", address)
				if err != nil {
					return err
				}
				defer conn.Close()
				fmt.Fprint(conn, "GET /metrics HTTP/1.0\r\n\r\n")
				_, err = conn.Read(make([]byte, 1))
				return err
			})
		})
	}
}
