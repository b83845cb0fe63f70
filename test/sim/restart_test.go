package sim_test

import (
	"errors"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

func allowRestart(r *sim.Router) {
	r.EditInstances(func(in *config.Instance) { in.GracefulRestart.Restart = true })
}

func (n *network) writes() (total int) {
	for _, r := range n.Routers {
		total += r.Writes()
	}
	return total
}

// The restarting router is a border and boundary router, with a point-to-point link and a LAN.
func TestGracefulRestartChangesNoFIB(t *testing.T) {
	for how, end := range map[string]func(*sim.Router){"planned": (*sim.Router).Stop, "unplanned": (*sim.Router).Kill} {
		for role, priority := range map[string]uint8{"dr": 30, "backup": 15, "other": 1} {
			t.Run(how+"/"+role, func(t *testing.T) {
				each(t, allProtocols, func(t *testing.T, n *network) {
					r := n.line(2)
					n.Links[0].SetArea(1)
					r[0].Ports[0].SetArea(1)
					lan := n.LAN(append(n.AddRouters(3), r[1])...)
					for i, p := range []uint8{20, 10, 5, priority} {
						lan.Ports[i].Edit(func(_ *config.Instance, c *config.Interface) { c.Priority = p })
					}
					for _, l := range n.Links {
						l.Edit(func(_ *config.Instance, c *config.Interface) { c.Authentication = keys(key(1, "secret")) })
					}
					n.redistribute(r[1], 0, 5)
					allowRestart(r[1])
					n.up()
					writes, role := n.writes(), interfaceOf(lan.Ports[3]).State

					// A planned restart may outlast the dead interval.
					for _, outage := range []time.Duration{0, map[string]time.Duration{"planned": time.Minute, "unplanned": 5 * time.Second}[how]} {
						end(r[1])
						time.Sleep(outage)
						r[1].Start()
						if !instanceOf(r[1]).Restarting {
							t.Fatal("it is not restarting")
						}
						time.Sleep(3 * time.Second)
						if instanceOf(r[1]).Restarting || neighbor(r[0], r[1].ID).Helping {
							t.Error("the restart has not ended")
						}
						n.sound()
					}
					if got := n.writes() - writes; got > 0 {
						t.Errorf("the FIBs had %d changes", got)
					}
					if got := interfaceOf(lan.Ports[3]).State; got != role {
						t.Errorf("its interface state went from %d to %d", role, got)
					}
					if len(n.lsas(r[0], wire.KindGrace, r[1].ID)) > 0 {
						t.Error("the grace-LSA remains")
					}
				})
			})
		}
	}
}

// square makes r1-r2-r3 the best path, and r1-r4-r3 the other. r2 may restart gracefully.
func (n *network) square() []*sim.Router {
	r := n.line(4)
	n.Connect(r[3], r[0]).SetCost(50)
	allowRestart(r[1])
	return r
}

// RFC 3623 §3.1 and §3.2.
func TestHelpEnds(t *testing.T) {
	const through, round = "r1>r2, r2>r3", "r1>r4, r4>r3"
	settings := func(change func(*config.GracefulRestart)) func(*network) {
		return func(n *network) {
			for _, r := range n.running() {
				r.EditInstances(func(in *config.Instance) { change(&in.GracefulRestart) })
			}
		}
	}
	changeTopology := func(n *network) { n.Links[3].SetCost(60) }
	for _, tt := range []struct {
		name   string
		events []func(*network)
		want   string
	}{
		{"not before its time", nil, through},
		{"with the grace period", []func(*network){func(*network) { time.Sleep(time.Minute + 5*time.Second) }}, round},
		{"on a change of topology", []func(*network){changeTopology}, round},
		{"not on a change without strict checking", []func(*network){settings(func(g *config.GracefulRestart) { g.StrictLSAChecking = false }), changeTopology}, through},
		{"when turned off", []func(*network){settings(func(g *config.GracefulRestart) { g.Helper = false })}, round},
	} {
		t.Run(tt.name, func(t *testing.T) {
			each(t, bothVersions, func(_ *testing.T, n *network) {
				r := n.square()
				n.up()
				r[1].Stop()
				time.Sleep(50 * time.Second)
				for _, event := range tt.events {
					event(n)
				}
				time.Sleep(10 * time.Second)
				n.Expect(n.trace(r[0], r[2]), tt.want)
				r[1].Start()
				n.sound()
				n.Expect(n.trace(r[0], r[2]), through)
			})
		})
	}
}

// RFC 3623 §2.2.
func TestRestartIsGivenUp(t *testing.T) {
	for name, tt := range map[string]struct {
		mishap func(r []*sim.Router)
		within time.Duration
	}{
		"without a helper": {func(r []*sim.Router) {
			r[0].EditInstances(func(in *config.Instance) { in.GracefulRestart.Helper = false })
		}, 12 * time.Second},
		"without neighbors": {func(r []*sim.Router) { r[0].Kill(); r[2].Kill() }, 41 * time.Second},
		"after a crash, if only planned restarts are allowed": {func(r []*sim.Router) {
			r[1].EditInstances(func(in *config.Instance) { in.GracefulRestart.PlannedOnly = true })
		}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				r := n.square()
				n.up()
				r[1].Kill()
				tt.mishap(r)
				r[1].Start()
				time.Sleep(tt.within)
				if instanceOf(r[1]).Restarting {
					t.Error("it is still restarting")
				}
				n.up()
			})
		})
	}
}

func TestStopWithdrawsAtOnce(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(4)
		n.Connect(r[3], r[0]).SetCost(50)
		n.redistribute(r[1], 0, 3)
		n.up()
		r[1].Stop()
		time.Sleep(200 * time.Millisecond)
		n.Expect(n.trace(r[0], r[2]), "r1>r4, r4>r3")
		n.sound()
		for _, l := range r[3].Snapshot(state.LSAs).LSAs.Rows {
			if l.AdvertisingRouter == r[1].ID {
				t.Errorf("%+v remains", l.LSAKey)
			}
		}
		if left := r[1].FIB(); len(left) > 0 {
			t.Errorf("its FIB still has %v", left)
		}
	})
}

func TestCrashLeavesTheRoutersOwnFIBAlone(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.line(3)
		n.LAN(append(n.AddRouters(2), r[1])...)
		n.up()
		writes := r[1].Writes()
		r[1].Kill()
		time.Sleep(2 * time.Second)
		n.up()
		if got := r[1].Writes() - writes; got > 0 {
			t.Errorf("the FIB had %d changes", got)
		}
	})
}

func TestWaitForEarlierAdjacenciesIsBounded(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(2)
		n.up()
		r[0].Kill()
		r[1].Kill()
		r[0].Start()
		time.Sleep(54 * time.Second)
		if len(r[0].FIB()) == 0 {
			t.Error("the FIB was emptied too soon")
		}
		n.Eventually(2*time.Second, func() error {
			if len(r[0].FIB()) > 0 {
				return errors.New("the FIB is still held")
			}
			return nil
		})
	})
}

// RFC 2328 §13.4.
func TestEarlierLSAsAreSupersededOrFlushed(t *testing.T) {
	for name, amnesia := range map[string]bool{"with memory": false, "without": true} {
		t.Run(name, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				r := n.line(4)
				n.Links[0].SetArea(1)
				r[0].Ports[0].SetArea(1)
				n.redistribute(r[1], 0, 4)
				n.up()
				time.Sleep(40 * time.Minute) // the old sequence numbers are now the higher
				r[1].Reboot(amnesia)
				n.redistribute(r[1], 2, 4)
				n.watchPackets(n.Links[2], func(_ *sim.Port, p wire.Packet) bool {
					for lsa := range p.LSAs() {
						if lsa.Age() == wire.MaxAge && lsa.Key(n.Version).Kind(n.Version) == wire.KindInterAreaPrefix {
							t.Errorf("summary %v was flushed, though it is still wanted", lsa.ID())
						}
					}
					return true
				})
				r[1].Start()
				for range 2 {
					n.sound()
					n.wantNoRoute(r[3], n.external(1))
					n.wantRoute(r[3], n.external(2), state.External1, 120)
					n.wantRoute(r[3], n.external(5), state.External1, 120)
					time.Sleep(65 * time.Minute)
				}
			})
		})
	}
}

// FRR's ospf6d stays Loading if it asks for one, and drops the adjacency when the restart ends.
func TestARestartingRouterDoesNotDescribeItsGraceLSA(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.square()
		n.up()
		r[1].Stop()
		n.watchPackets(n.Links[0], func(from *sim.Port, p wire.Packet) bool {
			for h := range p.Headers() {
				if from.Router == r[1] && p.Type == wire.DescriptionPacket && h.Kind(n.Version) == wire.KindGrace {
					t.Errorf("it described %+v", h)
				}
			}
			return true
		})
		r[1].Start()
		n.sound()
	})
}

// FRR discards a grace-LSA that comes within MinLSArrival of the flush that ended the last
// restart (RFC 2328 §13 (5a)). A new exchange would then end the adjacency.
func TestGraceLSAIsRepeatedUntilItIsAcknowledged(t *testing.T) {
	for name, tt := range map[string]struct{ deaf, within time.Duration }{
		"at once":            {0, 200 * time.Millisecond},
		"after MinLSArrival": {time.Second, 1300 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				r := n.square()
				n.up()
				writes, start := n.writes(), time.Now()
				r[1].Kill()
				n.watchPackets(n.Links[0], func(from *sim.Port, p wire.Packet) bool {
					return from.Router != r[1] || p.Type != wire.UpdatePacket || time.Since(start) >= tt.deaf
				})
				r[1].Start()
				time.Sleep(tt.within)
				if got := neighbor(r[1], r[0].ID).State; got != state.Full {
					t.Errorf("after %v the helper is in state %d", tt.within, got)
				}
				n.sound()
				if got := n.writes() - writes; got > 0 {
					t.Errorf("the FIBs had %d changes", got)
				}
			})
		})
	}
}
