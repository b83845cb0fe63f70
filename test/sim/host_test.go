package sim_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/test/sim"
)

func addFirst(p *sim.Port, prefixes ...string) {
	p.EditDevice(func(d *host.Link) {
		for _, text := range prefixes {
			d.Addresses = slices.Insert(d.Addresses, 0, host.Address{Prefix: netip.MustParsePrefix(text)})
		}
	})
}

func TestAnAddressWithNeighborsStaysInUse(t *testing.T) {
	for _, kind := range []string{"point-to-point", "LAN", "unnumbered"} {
		t.Run(kind, func(t *testing.T) {
			each(t, allProtocols, func(t *testing.T, n *network) {
				r := n.AddRouters(2)
				if kind == "LAN" {
					n.LAN(r...)
				} else {
					n.Connect(r[0], r[1])
				}
				port := r[0].Ports[1]
				for _, p := range n.Links[0].Ports {
					if kind == "unnumbered" {
						p.EditDevice(func(d *host.Link) { d.Addresses = d.Addresses[2:] })
					}
				}
				n.up()
				undisturbed, before, writes := n.watchAdjacencies(r...), interfaceOf(port).Address, r[1].FIB()
				addFirst(port, "169.254.2.7/16", "198.51.100.9/32", "203.0.113.1/24", "fe80::9/64")
				n.sound()
				undisturbed()
				for key, action := range writes {
					if now := r[1].FIB()[key]; fmt.Sprint(now) != fmt.Sprint(action) {
						t.Errorf("the neighbor's route to %v was %v, and is %v", key, action, now)
					}
				}
				n.wantNoRoute(r[1], netip.MustParsePrefix("169.254.0.0/16"))
				if now := interfaceOf(port).Address; now != before {
					t.Errorf("the address was %v, and is %v", before, now)
				}

				r[1].Kill()
				n.Converge()
				want := map[config.Version]string{config.V2: "203.0.113.1/24", config.V3: "fe80::9/64"}[n.Version]
				if now := interfaceOf(port).Address; now.String() != want {
					t.Errorf("with no neighbor the address is %v, want %v", now, want)
				}
			})
		})
	}
}

func TestAnotherVRFsSubnetsAreNeitherRedistributedNorInTheWay(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(2)
		mgmt, remote := n.LAN(r[0]).Ports[0], n.LAN(r[1]).Ports[0]
		own := n.external(1)
		mgmt.EditDevice(func(d *host.Link) {
			d.VRF, d.Table, d.Addresses = "mgmt", 10, []host.Address{{Prefix: own}, {Prefix: remote.Address(n.Family)}}
		})
		r[0].EditInstances(func(in *config.Instance) {
			in.Redistribute = []config.Redistribution{{Origin: config.Connected, Rules: []config.Rule{{Invert: true, Accept: true}}}}
		})
		n.up()
		n.wantNoRoute(r[1], own)
		if got := routesOf(r[0])[remote.Address(n.Family).Masked()]; got.Status != state.Installed {
			t.Errorf("the main table's route to the same subnet is %+v", got)
		}
		if got := interfaceOf(mgmt).Reason; got != "the link is in VRF mgmt" {
			t.Errorf("its interface is down because %q", got)
		}
	})
}

func TestPatternsFollowLinks(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		for _, spoke := range r[1:] {
			n.Connect(r[0], spoke)
		}
		hub := r[0].Ports
		hub[1].Edit(func(_ *config.Instance, c *config.Interface) { c.Name, c.Cost = "eth*", 5 })
		hub[2].Edit(func(_ *config.Instance, c *config.Interface) { c.Name, c.Cost = "e*", 6 })
		n.up()
		costs := func(want string) {
			t.Helper()
			n.Converge()
			var got []string
			for _, row := range r[0].Snapshot(state.Interfaces).Interfaces.Rows {
				got = append(got, fmt.Sprint(row.Name, "=", row.Cost))
			}
			slices.Sort(got)
			if strings.Join(got, " ") != want {
				t.Errorf("the interfaces are %q, want %q", got, want)
			}
		}
		costs("eth1=5 eth2=5 eth3=10 lo=10")

		undisturbed := n.watchAdjacencies(r[2], r[3])
		hub[1].EditDevice(func(d *host.Link) { d.Name = "tun1" })
		costs("eth2=5 eth3=10 lo=10")
		n.wantNoRoute(r[2], r[1].LoopbackPrefix(n.Family))
		hub[1].EditDevice(func(d *host.Link) { d.Name, d.Enslaved = "en1", true })
		costs("eth2=5 eth3=10 lo=10")
		hub[1].EditDevice(func(d *host.Link) { d.Enslaved = false })
		costs("en1=6 eth2=5 eth3=10 lo=10")
		n.wantRoute(r[2], r[1].LoopbackPrefix(n.Family), state.IntraArea, 16)
		undisturbed()
	})
}

func TestCostFollowsSpeed(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(2)
		port := r[0].Ports[1]
		port.Edit(func(_ *config.Instance, c *config.Interface) { c.ReferenceBandwidth = 100_000 })
		n.up()
		undisturbed := n.watchAdjacencies(r...)
		for speed, cost := range map[uint32]uint32{0: 10, 1: 65535, 1000: 100, 40_000: 3, 400_000: 1} {
			port.EditDevice(func(d *host.Link) { d.Speed = speed })
			n.Converge()
			n.wantRoute(r[0], r[1].LoopbackPrefix(n.Family), state.IntraArea, cost)
		}
		undisturbed()
	})
}

func TestAnABRFiltersSummaries(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		abr := r[0]
		for area, other := range r[1:] {
			n.Connect(abr, other).SetArea(config.ID(area))
			other.Ports[0].SetArea(config.ID(area))
		}
		inOne := r[2].LoopbackPrefix(n.Family)
		whole := netip.PrefixFrom(inOne.Addr(), inOne.Bits()-1).Masked() // with no other router's
		reject := func(p netip.Prefix) {
			abr.EditInstances(func(in *config.Instance) {
				in.SummaryFilters = []config.SummaryFilter{{From: 1, Into: 2, Rules: []config.Rule{
					{Prefixes: []config.PrefixRange{{Prefix: p, MinBits: p.Bits(), MaxBits: p.Bits()}}}, {Invert: true, Accept: true},
				}}}
			})
			n.Converge()
		}
		n.up()
		undisturbed := n.watchAdjacencies(r...)
		reject(inOne)
		n.wantNoRoute(r[3], inOne)
		n.wantRoute(r[1], inOne, state.InterArea, 20)
		n.wantRoute(r[3], r[2].Ports[1].Address(n.Family).Masked(), state.InterArea, 20)

		// A range is filtered as one prefix.
		abr.EditArea(1, func(a *config.Area) { a.Ranges = []config.AddressRange{{Prefix: whole}} })
		n.Converge()
		n.wantRoute(r[3], whole, state.InterArea, 20)
		reject(whole)
		n.wantNoRoute(r[3], whole)
		n.wantNoRoute(r[3], inOne)
		n.wantRoute(r[1], whole, state.InterArea, 20)
		undisturbed()
	})
}

func TestAFloatingAddressIsNoForwardingAddress(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(2)
		for _, router := range r {
			router.Ports[0].SetArea(1)
			router.Ports[1].SetArea(1)
			router.EditArea(1, func(a *config.Area) { a.Type = config.NSSA })
		}
		n.redistribute(r[0], 0, 1)
		n.up()
		before := instanceOf(r[0]).Counters.LSAsOriginated
		r[0].Ports[0].EditDevice(func(d *host.Link) {
			d.Addresses = append(d.Addresses, host.Address{Prefix: netip.MustParsePrefix("1.0.0.1/32")}, host.Address{Prefix: netip.MustParsePrefix("2001::1/128")})
		})
		n.sound()
		if got := instanceOf(r[0]).Counters.LSAsOriginated - before; got != 1 {
			t.Errorf("%d LSAs were originated, want only the one with the new address", got)
		}
	})
}

// Each fault is in the state of the first router until it is mended.
func TestLastingFaultsAreListed(t *testing.T) {
	setType := func(p *sim.Port, to config.NetworkType) {
		p.Edit(func(_ *config.Instance, c *config.Interface) { c.Type = to })
	}
	for want, cause := range map[string]func(n *network, r []*sim.Router) (mend func()){
		"another router seems to have this router ID": func(_ *network, r []*sim.Router) func() {
			r[2].EditInstances(func(in *config.Instance) { in.RouterID = r[0].ID })
			return func() { r[2].EditInstances(func(in *config.Instance) { in.RouterID = r[2].ID }) }
		},
		"elects a Designated Router and this end does not": func(_ *network, r []*sim.Router) func() {
			setType(r[1].Ports[1], config.Broadcast)
			return func() { setType(r[1].Ports[1], config.PointToPoint) }
		},
		"elects no Designated Router and this end does": func(_ *network, r []*sim.Router) func() {
			setType(r[0].Ports[1], config.Broadcast)
			return func() { setType(r[1].Ports[1], config.Broadcast) }
		},
		"cannot originate an LSA": func(n *network, r []*sim.Router) func() {
			port, own := r[0].Ports[0], 2
			if n.Version == config.V3 { // its router-LSAs and prefixes are split, and its link-LSAs cannot be
				port, own = r[0].Ports[1], 3
			}
			port.EditDevice(func(d *host.Link) {
				for i := range 6000 {
					p := n.external(2 * i)
					d.Addresses = append(d.Addresses, host.Address{Prefix: netip.PrefixFrom(p.Addr(), p.Bits()-1)})
				}
			})
			return func() { port.EditDevice(func(d *host.Link) { d.Addresses = d.Addresses[:own] }) }
		},
		"no address to give as their forwarding address": func(n *network, r []*sim.Router) func() {
			for _, router := range r[:2] {
				router.Ports[1].SetArea(1)
				router.EditArea(1, func(a *config.Area) { a.Type = config.NSSA })
			}
			r[0].EditArea(0, func(a *config.Area) { a.Interfaces = nil })
			r[0].Ports[1].EditDevice(func(d *host.Link) { d.Addresses = d.Addresses[2:] })
			n.redistribute(r[0], 0, 1)
			return func() { addFirst(r[0].Ports[1], "10.64.1.1/24", "2001:db8:1::1/64") }
		},
		"the last key has expired": func(n *network, _ []*sim.Router) func() {
			setKey := func(end time.Time) {
				k := key(1, "secret")
				k.Send.End = end
				n.Links[0].Edit(func(_ *config.Instance, c *config.Interface) { c.Authentication = keys(k) })
			}
			setKey(time.Now().Add(time.Second))
			return func() { setKey(time.Time{}) }
		},
	} {
		t.Run(want, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				r := n.line(3)
				mend := cause(n, r)
				n.Start()
				time.Sleep(3 * time.Minute)
				if got := instanceOf(r[0]).Problems; strings.Count(got, want) != strings.Count(got, "\n")+1 {
					t.Errorf("the problems are %q", got)
				}
				mend()
				time.Sleep(3 * time.Minute)
				if got := instanceOf(r[0]).Problems; got != "" {
					t.Errorf("once it is mended the problems are %q", got)
				}
			})
		})
	}
}
