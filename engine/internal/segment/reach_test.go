package segment_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/test/sim"
)

// On random networks of three areas, every label leads to its owner, and no
// history of changes gives other labels than a fresh start does.
//
// A network has either duplicate indexes, or small SRGBs and routers without SR.
// With both, an area may not see the winner of a conflict (RFC 8660 §2.6).
func TestLabelsAlwaysReachTheirOwner(t *testing.T) {
	const routers = 9
	for seed := range sim.Seeds(24) {
		p := dialects[seed%uint64(len(dialects))]
		t.Run(fmt.Sprint(p.Name, "-", seed), func(t *testing.T) {
			sim.Run(t, sim.Options{Seed: seed, Protocols: []sim.Protocol{p}}, func(t *testing.T, s *sim.Network) {
				random := rand.New(rand.NewPCG(seed, 0))
				n := newNetwork(t, s, p.Family, routers)
				for area, members := range [][]int{{1, 2, 3, 4}, {1, 2, 5, 6, 7}, {3, 4, 8, 9}} {
					for i, a := range members {
						for j, b := range members[:i] {
							if j == i-1 || random.IntN(3) == 0 {
								n.Connect(n.r[a], n.r[b]).SetArea(config.ID(area)).SetCost(uint16(1 + random.IntN(3)))
							}
						}
						if a > 4 {
							n.r[a].Ports[0].SetArea(config.ID(area))
						}
					}
				}
				n.up()
				for range 8 {
					n.disturb(random, seed%3 == 0)
					time.Sleep(time.Duration(random.IntN(8000)) * time.Millisecond)
				}
				n.Converge()
				n.followEveryLabel()

				var before []map[fib.Key]*fib.Action
				for _, r := range n.Routers {
					before = append(before, r.FIB())
					r.Reboot(false)
				}
				n.up()
				for i, r := range n.Routers {
					if !maps.EqualFunc(before[i], r.FIB(), (*fib.Action).Equal) {
						t.Errorf("%s had %v, and after a fresh start has %v", r.Name, before[i], r.FIB())
					}
				}
			})
		})
	}
}

func (n network) disturb(random *rand.Rand, duplicates bool) {
	i := 1 + random.IntN(len(n.Routers))
	switch kind := random.IntN(6); {
	case kind < 2 && duplicates:
		n.editSID(i, func(s *config.PrefixSID) { s.Index = uint32(random.IntN(i)) })
	case kind == 0:
		n.disable(i)
	case kind == 1:
		n.edit(i, func(sr *config.SegmentRouting) {
			sr.SRGB = config.Block{{First: 1001 * uint32(i), Size: uint32(i + 1)}}
		})
	case kind == 2:
		n.editSID(i, func(s *config.PrefixSID) { s.LastHop = config.LastHop(random.IntN(3)) })
	default:
		n.Links[random.IntN(len(n.Links))].SetCost(uint16(1 + random.IntN(5)))
	}
}

func (n network) followEveryLabel() {
	followed := 0
	for _, from := range n.Routers {
		for _, to := range n.Routers {
			if err := from.Trace(to.Loopback(n.family)).Err(); err != nil {
				n.t.Errorf("%s to %s: %v", from.Name, to.Name, err)
			}
		}
		for _, s := range from.Snapshot(state.SIDs).SIDs.Rows {
			if s.Type != state.PrefixSID || s.Status != state.Installed {
				continue
			}
			// Nobody has a route for this packet, so it stops where its label ends.
			nowhere := n.either("203.0.113.1/32", "3fff::1/128").Addr()
			for _, path := range from.TracePacket(sim.Packet{Labels: []uint32{s.LocalLabel}, Destination: nowhere}) {
				followed++
				if path.End.LoopbackPrefix(n.family) != s.Prefix || path.Err.Error() != "no route" {
					n.t.Errorf("%s's label for %v: %v", from.Name, s.Prefix, path)
				}
			}
		}
	}
	if followed == 0 {
		n.t.Error("there was no label to follow")
	}
}
