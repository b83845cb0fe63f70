package sim_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

func TestEveryNetworkTypeRoutes(t *testing.T) {
	for _, tt := range []struct {
		name        string
		networkType config.NetworkType
		static      bool
	}{
		{"broadcast", config.Broadcast, false},
		{"nbma", config.NBMA, true},
		{"point-to-multipoint", config.PointToMultipoint, false},
		{"point-to-multipoint by unicast", config.PointToMultipoint, true},
	} {
		t.Run(tt.name, func(t *testing.T) {
			each(t, allProtocols, func(t *testing.T, n *network) {
				r := n.line(2)
				lan := n.LAN(append(n.AddRouters(3), r[1])...)
				priority := func(p *sim.Port) uint8 { return uint8(p.Router.ID % 2) }
				for _, p := range lan.Ports {
					p.Edit(func(_ *config.Instance, c *config.Interface) {
						c.Type, c.Priority = tt.networkType, priority(p)
						for _, other := range lan.Ports {
							if tt.static && other != p {
								c.Neighbors = append(c.Neighbors, config.StaticNeighbor{
									Address: other.Source(n.Version), Priority: priority(other), PollInterval: 2 * time.Minute,
								})
							}
						}
					})
				}
				lan.Tap(func(_ *sim.Port, p host.Packet) bool { return !tt.static || !p.Destination.IsMulticast() })
				n.up()
				n.Expect(n.trace(r[0], n.Routers[3]), "r1>r2, r2>r4")
				n.wantRoute(r[0], n.Routers[3].LoopbackPrefix(n.Family), state.IntraArea, 20)
			})
		})
	}
}

// RFC 2328 §9.4: priority, then router ID; no pre-emption; the Backup succeeds.
func TestElection(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.AddRouters(5)
		lan := n.LAN(r...)
		for i, priority := range []uint8{5, 1, 1, 0, 200} {
			lan.Ports[i].Edit(func(_ *config.Instance, c *config.Interface) { c.Priority = priority })
		}
		want := func(dr, bdr *sim.Router) {
			t.Helper()
			n.sound()
			for _, p := range lan.Ports {
				if !p.Router.Running() {
					continue
				}
				if got := interfaceOf(p); got.DR != dr.ID || got.BDR != bdr.ID {
					t.Errorf("%s has DR %v and BDR %v, want %v and %v", p.Router.Name, got.DR, got.BDR, dr.ID, bdr.ID)
				}
			}
		}
		for _, router := range r[:4] {
			router.Start()
		}
		want(r[0], r[2])
		n.wantNeighbor(r[1], r[3].ID, state.TwoWay, "")
		r[4].Start()
		want(r[0], r[2])
		r[0].Kill()
		want(r[2], r[4])
		lan.Ports[2].Edit(func(_ *config.Instance, c *config.Interface) { c.Priority = 0 })
		want(r[4], r[1])
	})
}

func TestAdjacencyFormsWithoutWaitingForAHello(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(2)
		r[0].Start()
		time.Sleep(3 * time.Second)
		r[1].Start()
		time.Sleep(20 * time.Millisecond)
		n.wantNeighbor(r[0], r[1].ID, state.Full, "")
		n.wantNeighbor(r[1], r[0].ID, state.Full, "")
	})
}

func TestPassiveInterfaceIsAdvertisedAndSilent(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.line(2)
		stub := n.LAN(r[1]).Edit(func(_ *config.Instance, c *config.Interface) { c.Passive, c.Cost = true, 7 })
		stub.Tap(func(*sim.Port, host.Packet) bool { t.Error("a passive interface sent a packet"); return true })
		n.up()
		n.wantRoute(r[0], stub.Ports[0].Address(n.Family).Masked(), state.IntraArea, 17)
	})
}

func TestEveryWayToAddressALinkForwards(t *testing.T) {
	prefix := netip.MustParsePrefix
	for name, addresses := range map[string]func(p, far *sim.Port, end int) []host.Address{
		"none": func(_, _ *sim.Port, _ int) []host.Address { return nil },
		"borrowed": func(p, _ *sim.Port, _ int) []host.Address {
			return []host.Address{{Prefix: p.Router.LoopbackPrefix(config.IPv4)}}
		},
		"borrowed with a peer": func(p, far *sim.Port, _ int) []host.Address {
			return []host.Address{{Prefix: p.Router.LoopbackPrefix(config.IPv4), Peer: far.Router.LoopbackPrefix(config.IPv4)}}
		},
		"peer": func(_, _ *sim.Port, end int) []host.Address {
			ends := []netip.Prefix{prefix("192.0.2.1/32"), prefix("198.51.100.9/32")}
			return []host.Address{{Prefix: ends[end], Peer: ends[1-end]}}
		},
		"a /31": func(_, _ *sim.Port, end int) []host.Address {
			return []host.Address{{Prefix: []netip.Prefix{prefix("192.0.2.0/31"), prefix("192.0.2.1/31")}[end]}}
		},
	} {
		for typeName, networkType := range map[string]config.NetworkType{"broadcast": config.Broadcast, "point-to-point": config.PointToPoint} {
			t.Run(name+"/"+typeName, func(t *testing.T) {
				each(t, []sim.Protocol{sim.V2, sim.V3IPv4}, func(_ *testing.T, n *network) {
					r := n.line(3)
					l := n.Links[0].Edit(func(_ *config.Instance, c *config.Interface) { c.Type = networkType })
					for end, p := range l.Ports {
						list := append(addresses(p, l.Ports[1-end], end), host.Address{Prefix: netip.PrefixFrom(p.Source(config.V3), 64)})
						p.EditDevice(func(d *host.Link) { d.Addresses = list })
					}
					n.up()
					n.wantRoute(r[2], r[0].LoopbackPrefix(n.Family), state.IntraArea, 20)
				})
			})
		}
	}
}

func TestSecondaryAddressesAreAdvertised(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(2)
		lan := n.LAN(n.AddRouters(1)[0], r[1])
		n.up()
		undisturbed := n.watchAdjacencies(n.Routers...)
		secondary := netip.MustParsePrefix(map[config.Family]string{config.IPv4: "192.0.2.1/24", config.IPv6: "2001:db8:2::1/64"}[n.Family])
		lan.Ports[1].EditDevice(func(d *host.Link) { d.Addresses = append(d.Addresses, host.Address{Prefix: secondary}) })
		n.sound()
		undisturbed()
		n.wantRoute(r[0], secondary.Masked(), state.IntraArea, 20)
	})
}

// r1 is in one subnet, r4 in another, and r2 and r3 are in both.
func TestEachSubnetOfALANFormsAdjacencies(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		lan := n.LAN(r...)
		for i, p := range lan.Ports[1:] {
			second := host.Address{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(i + 2)}), 24)}
			p.EditDevice(func(d *host.Link) { d.Addresses = append(d.Addresses[:1-i/2], second) })
		}
		allowRestart(r[2])
		n.Start()
		n.Converge()
		check := func() {
			t.Helper()
			n.Expect(n.trace(r[0], r[3]), "r1>r2, r2>r4", "r1>r3, r3>r4")
			n.wantNeighbor(r[0], r[2].ID, state.Full, "")
			n.wantNeighbor(r[2], r[3].ID, state.Full, "")
		}
		check()
		n.wantNeighbor(r[0], r[3].ID, state.Down, "its address 192.0.2.4 is outside our subnet 10.64.1.0/24")

		writes := n.writes()
		r[2].Stop()
		r[2].Start()
		n.Converge()
		check()
		if got := n.writes() - writes; got > 0 {
			t.Errorf("a graceful restart made %d changes to the FIBs", got)
		}

		lan.Ports[1].EditDevice(func(d *host.Link) { d.Addresses = d.Addresses[1:] })
		n.Converge()
		n.Expect(n.trace(r[0], r[1]), "r1>r3, r3>r2")
	})
}

func TestMTUMismatchBlocksShowsAndClears(t *testing.T) {
	for name, larger := range map[string]int{"master larger": 1, "slave larger": 0} {
		t.Run(name, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				n.line(2)
				n.up()
				big, small := n.Links[0].Ports[larger], n.Links[0].Ports[1-larger]
				big.EditDevice(func(d *host.Link) { d.MTU = 9000 })
				time.Sleep(time.Minute)
				n.wantNeighbor(small.Router, big.Router.ID, state.ExStart, "its MTU is 9000, ours is 1500")
				if got := neighbor(big.Router, small.Router.ID); got.State == state.Full || got.Reason != "its MTU is 1500, ours is 9000" {
					t.Errorf("the larger end has %+v", got)
				}
				small.EditDevice(func(d *host.Link) { d.MTU = 9000 })
				n.sound()
				n.wantNeighbor(small.Router, big.Router.ID, state.Full, "")

				n.redistribute(big.Router, 0, 200)
				small.EditDevice(func(d *host.Link) { d.MTU = 1400 })
				n.Links[0].Edit(func(_ *config.Instance, c *config.Interface) { c.IgnoreMTU = true })
				n.sound()
			})
		})
	}
}

func TestRefusedNeighborSaysWhyAndClears(t *testing.T) {
	edit := func(change func(*config.Interface)) func(*sim.Port) {
		return func(p *sim.Port) { p.Edit(func(_ *config.Instance, c *config.Interface) { change(c) }) }
	}
	areaType := func(areaType config.AreaType) func(*sim.Port) {
		return func(p *sim.Port) { p.Router.EditArea(1, func(a *config.Area) { a.Type = areaType }) }
	}
	for _, tt := range []struct {
		change          func(*sim.Port)
		counter, reason string
	}{
		{edit(func(c *config.Interface) { c.Timers.Hello = 5 * time.Second }), "hello-interval-mismatch", "its hello interval is 5 s, ours is 10 s"},
		{edit(func(c *config.Interface) { c.Timers.Dead = time.Minute }), "dead-interval-mismatch", "its dead interval is 60 s, ours is 40 s"},
		{func(p *sim.Port) { p.SetArea(2) }, "area-mismatch", "its area is 0.0.0.2, ours is 0.0.0.1"},
		{areaType(config.StubArea), "area-type-mismatch", "its area type is stub, ours is normal"},
		{areaType(config.NSSA), "area-type-mismatch", "its area type is NSSA, ours is normal"},
		{edit(func(c *config.Interface) { c.Authentication = keys(key(1, "secret")) }), "auth-type-mismatch", "ours is none"},
	} {
		t.Run(tt.counter, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				r := n.line(2)
				l := n.Links[0].SetArea(1)
				r[1].Ports[0].SetArea(1)
				n.up()
				tt.change(l.Ports[1])
				n.Converge()
				n.wantNeighbor(r[0], r[1].ID, state.Down, tt.reason)
				if interfaceOf(l.Ports[0]).Counters.Dropped[tt.counter] == 0 {
					t.Error("nothing was counted")
				}
				tt.change(l.Ports[0])
				n.Converge()
				n.wantNeighbor(r[0], r[1].ID, state.Full, "")
			})
		})
	}
}

func TestDuplicateRouterIDIsShownAndAChangeNeedsNoReset(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.AddRouters(3)
		n.LAN(r[0], r[1])
		n.Connect(r[1], r[2])
		n.up()
		r[0].EditInstances(func(in *config.Instance) { in.RouterID = r[1].ID })
		n.Converge()
		n.wantNeighbor(r[1], r[1].ID, state.Down, "duplicate router ID")
		if left := n.lsas(r[2], wire.KindRouter, r[0].ID); len(left) > 0 {
			t.Error("the router-LSA of the old ID was not flushed")
		}
		r[0].EditInstances(func(in *config.Instance) { in.RouterID = 99 })
		n.sound()
	})
}

func TestNeighborsAndRefusalsAreBounded(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
		r := n.line(2)
		n.up()
		undisturbed := n.watchAdjacencies(r[0])
		stranger := *n.Links[0].Ports[0]
		for id := range config.ID(1200) {
			stranger.Router = &sim.Router{ID: id + 1}
			n.Links[0].Ports[1].Inject(n.packet(&stranger, wire.HelloPacket, func(b []byte) []byte {
				return wire.AppendHello(b, wire.Hello{HelloInterval: 10, DeadInterval: 40, Options: wire.OptionE})
			}))
		}
		if got := len(r[1].Snapshot(state.Neighbors).Neighbors.Rows); got != 1024+64 {
			t.Errorf("%d neighbors are listed, want 1024 and 64 refused", got)
		}
		n.sound()
		undisturbed()
	})
}

func TestLinkLocalAddressChangeKeepsTheAdjacency(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.AddRouters(3)
		lan := n.LAN(r...)
		n.up()
		undisturbed := n.watchAdjacencies(r...)
		lan.Ports[2].EditDevice(func(d *host.Link) { d.Addresses[2].Prefix = netip.MustParsePrefix("fe80::99/64") })
		n.Eventually(time.Second, n.connected)
		n.sound()
		undisturbed()
	})
}

func TestRenumberingNeedsNoReset(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(_ *testing.T, n *network) {
		lan := n.LAN(n.AddRouters(3)...)
		n.up()
		lan.Ports[2].EditDevice(func(d *host.Link) { d.Addresses[0].Prefix = netip.MustParsePrefix("10.64.1.99/24") })
		n.sound()
	})
}

func TestConfigurationFollowsTheName(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(2)
		p := n.Links[0].Ports[0]
		n.up()
		p.EditDevice(func(d *host.Link) { d.Name = "other" })
		if got := interfaceOf(p); got.State != state.InterfaceDown || got.Reason != "the host has no such link" {
			t.Errorf("after a rename: %+v", got)
		}
		n.Converge()
		n.wantNoRoute(r[1], r[0].LoopbackPrefix(n.Family))
		p.EditDevice(func(d *host.Link) { d.Name, d.Index = p.Name, 50 })
		n.sound()
		p.EditDevice(func(d *host.Link) { d.Index = 51 }) // deleted and made again between two reports
		n.sound()
	})
}

func TestLiveChangesDisturbNoAdjacency(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(3)
		n.up()
		undisturbed := n.watchAdjacencies(r...)
		n.Links[0].SetCost(33).Edit(func(_ *config.Instance, c *config.Interface) {
			c.Timers.Hello, c.Timers.Dead = time.Second, 4*time.Second
		})
		r[1].EditInstances(func(in *config.Instance) { in.Hostname = "middle" })
		n.sound()
		undisturbed()
		n.wantRoute(r[0], r[2].LoopbackPrefix(n.Family), state.IntraArea, 43)
		if got := neighbor(r[0], r[1].ID).Hostname; got != "middle" {
			n.t.Errorf("the hostname is %q", got)
		}
	})
}

func TestBFDReroutesRoundASilentFailure(t *testing.T) {
	// Two of these instances share each session, and removing one must not end it.
	options := sim.Options{Protocols: []sim.Protocol{sim.V2, sim.V3IPv4, sim.V3}}
	sim.Run(t, options, func(_ *testing.T, n *sim.Network) {
		r := n.AddRouters(3)
		direct := n.Connect(r[0], r[1]).Edit(func(_ *config.Instance, c *config.Interface) {
			c.BFD = &config.BFD{MinTx: 100 * time.Millisecond, MinRx: 100 * time.Millisecond, Multiplier: 3}
		})
		n.Connect(r[0], r[2])
		n.Connect(r[2], r[1])
		n.Start()
		n.Converge()
		for _, router := range r {
			router.Edit(func(c *config.Config) { c.Instances = append(c.Instances[:1], c.Instances[2]) })
		}
		n.Converge()
		direct.SetFaults(sim.Faults{Loss: 1})
		time.Sleep(500 * time.Millisecond)
		for _, family := range []config.Family{config.IPv4, config.IPv6} {
			n.Expect(r[0].Trace(r[1].Loopback(family)), "r1>r3, r3>r2")
		}
	})
}
