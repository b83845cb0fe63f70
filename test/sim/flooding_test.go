package sim_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

// stranger is the advertising router of LSAs that tests make.
const stranger config.ID = 0xc0000263

// unknownLSA makes an LSA of a type that Segue cannot read.
func (n *network) unknownLSA(scope wire.Scope, id uint32, sequence int32, body []byte) wire.LSA {
	h := wire.LSAHeader{Key: wire.Key{ID: wire.OpaqueID(200, id), AdvRouter: stranger}, Sequence: sequence}
	h.Type = wire.V2OpaqueLink + wire.LSType(scope-wire.LinkScope)
	if n.Version == config.V3 {
		h.Type = 0x8100 | wire.LSType(scope-wire.LinkScope)<<13
	}
	return wire.NewLSA(n.Version, h, body)
}

func (n *network) wantStranger(r *sim.Router, want ...wire.LSA) {
	n.t.Helper()
	got := n.lsas(r, wire.KindUnknown, stranger)
	matched := 0
	for _, g := range got {
		for _, w := range want {
			if bytes.Equal(g[2:], w[2:]) {
				matched++
			}
		}
	}
	if len(got) != len(want) || matched != len(want) {
		n.t.Errorf("%s has %d unknown LSAs, of which %d are among the %d wanted", r.Name, len(got), matched, len(want))
	}
}

func TestUnknownLSAsFloodUnchangedWithinTheirScope(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(5)
		n.Links[2].SetArea(1)
		n.Links[3].SetArea(1)
		r[3].Ports[0].SetArea(1)
		r[4].Ports[0].SetArea(1)
		stub := n.AddRouters(1)[0]
		n.Connect(r[2], stub).SetArea(2)
		stub.Ports[0].SetArea(2)
		for _, router := range []*sim.Router{r[2], stub} {
			router.EditArea(2, func(a *config.Area) { a.Type = config.StubArea })
		}
		n.up()

		link := n.unknownLSA(wire.LinkScope, 1, 1, []byte("link"))
		area := n.unknownLSA(wire.AreaScope, 2, 1, make([]byte, 65000)) // it travels in fragments
		as := n.unknownLSA(wire.ASScope, 3, 1, []byte("everywhere!!"))
		n.inject(n.Links[0], link, area, as)
		n.Converge()
		n.wantStranger(r[1], link, area, as)
		n.wantStranger(r[2], area, as)
		n.wantStranger(r[4], as)
		n.wantStranger(stub)
	})
}

// RFC 5340 §4.5.2.
func TestUnknownLSAWithoutTheUBitStaysOnItsLink(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.line(3)
		n.up()
		lsa := wire.NewLSA(config.V3, wire.LSAHeader{Key: wire.Key{Type: 0x2100, AdvRouter: stranger}, Sequence: 1}, nil)
		n.inject(n.Links[0], lsa)
		n.Converge()
		n.wantStranger(r[1], lsa)
		n.wantStranger(r[2])
	})
}

func TestChecksumsAreVerifiedArithmetically(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(3)
		n.up()
		var lsa wire.LSA
		for id := uint32(0); lsa == nil || lsa[16] != 0xff; id++ {
			lsa = n.unknownLSA(wire.AreaScope, id, 1, nil)
		}
		lsa[16] = 0
		damaged := n.unknownLSA(wire.ASScope, 0, 1, []byte("body"))
		damaged[20]++
		n.inject(n.Links[0], damaged, lsa)
		n.Converge()
		n.wantStranger(r[2], lsa)
		if got := interfaceOf(n.Links[0].Ports[1]).Counters.Dropped["bad-lsa-checksum"]; got != 1 {
			t.Errorf("%d bad checksums were counted", got)
		}
	})
}

func TestNeverFullBeforeTheExchangeEnds(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(2)
		n.redistribute(r[0], 0, 500)
		var descriptions atomic.Int32
		n.watchPackets(n.Links[0], func(_ *sim.Port, p wire.Packet) bool {
			return p.Type != wire.DescriptionPacket || descriptions.Add(1) <= 8
		})
		n.Start()
		time.Sleep(30 * time.Second) // all that was described has long been loaded
		n.wantNeighbor(r[0], r[1].ID, state.Exchange, "")
		n.wantNeighbor(r[1], r[0].ID, state.Exchange, "")
		n.Links[0].Tap(nil)
		n.sound()
	})
}

func TestLateCopyOfTheFirstDescriptionRestartsNothing(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(2)
		master := n.Links[0].Ports[1]
		var first atomic.Pointer[wire.Description]
		var restarts atomic.Int32
		n.watchPackets(n.Links[0], func(from *sim.Port, p wire.Packet) bool {
			switch {
			case p.Type != wire.DescriptionPacket || p.Description().Flags&wire.FlagInit == 0:
			case from == master:
				first.Store(new(p.Description()))
			default:
				restarts.Add(1)
			}
			return true
		})
		n.Start()
		time.Sleep(time.Second)
		n.wantNeighbor(r[0], r[1].ID, state.Full, "")
		restarts.Store(0)
		n.Links[0].Ports[0].Inject(n.packet(master, wire.DescriptionPacket, func(b []byte) []byte { return wire.AppendDescription(b, *first.Load()) }))
		n.sound()
		if restarts.Load() != 0 {
			t.Error("the slave began a new exchange")
		}
	})
}

// RFC 5243: between equal databases, each LSA is described once instead of twice.
func TestExchangeDescribesEachLSAOnce(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(2)
		n.redistribute(r[0], 0, 500)
		n.up()
		var described atomic.Int32
		second := n.Connect(r[0], r[1])
		n.watchPackets(second, func(_ *sim.Port, p wire.Packet) bool {
			for range p.Headers() {
				if p.Type == wire.DescriptionPacket {
					described.Add(1)
				}
			}
			return true
		})
		n.sound()
		if got := described.Load(); got < 500 || got > 600 { // the first packet may be sent twice
			t.Errorf("%d headers were described, for a little over 500 LSAs", got)
		}
	})
}

func TestLoadingKeepsPaceWithTheExchange(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.line(2)
		n.redistribute(r[0], 0, 3600)
		r[0].Start()
		time.Sleep(time.Second)
		r[1].Start()
		// Describing takes 50 round trips of 2 ms. Loading afterwards would take 30 more.
		time.Sleep(116 * time.Millisecond)
		n.wantNeighbor(r[1], r[0].ID, state.Full, "")
	})
}

func TestMassOriginationIsPacedAndTopologyGoesFirst(t *testing.T) {
	const count = 10_000
	run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
		r := n.line(2)
		n.redistribute(r[0], 0, 1)
		n.up()
		var sent []time.Time
		n.watchPackets(n.Links[0], func(_ *sim.Port, p wire.Packet) bool {
			const burst, within = 60, 10 * time.Millisecond // a default socket buffer holds about 90
			if p.Type != wire.UpdatePacket {
				return true
			}
			sent = append(sent, time.Now())
			if len(sent) > burst && time.Since(sent[len(sent)-1-burst]) < within {
				t.Errorf("more than %d updates were sent in %v", burst, within)
			}
			return true
		})
		before := n.routerLSA(r[1], r[0].ID).Sequence()
		n.redistribute(r[0], 0, count)
		time.Sleep(10 * time.Millisecond)
		n.Links[0].Ports[0].Edit(func(_ *config.Instance, c *config.Interface) { c.Cost = 5 })
		time.Sleep(10 * time.Millisecond)
		if n.routerLSA(r[1], r[0].ID).Sequence() == before {
			t.Error("the router-LSA is waiting behind the externals")
		}
		time.Sleep(500 * time.Millisecond)
		if got := len(n.lsas(r[1], wire.KindExternal, r[0].ID)); got != count {
			t.Errorf("%d LSAs have arrived", got)
		}
		time.Sleep(time.Minute)
		if got := interfaceOf(n.Links[0].Ports[0]).Counters.Retransmissions; got > 5 {
			t.Errorf("%d LSAs were retransmitted", got)
		}
	})
}

func TestOriginationBacksOff(t *testing.T) {
	run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
		r := n.line(2)
		r[0].EditInstances(func(in *config.Instance) { in.Pacing.Initial, in.Pacing.Maximum = time.Second, 4*time.Second })
		n.up()
		start, last := time.Now(), n.routerLSA(r[0], r[0].ID).Sequence()
		var at []time.Duration
		for cost := range uint16(48) {
			n.Links[0].Ports[0].Edit(func(_ *config.Instance, c *config.Interface) { c.Cost = 100 + cost })
			if sequence := n.routerLSA(r[0], r[0].ID).Sequence(); sequence != last {
				at, last = append(at, time.Since(start)), sequence
			}
			time.Sleep(250 * time.Millisecond)
		}
		if got, want := fmt.Sprint(at), "[0s 1s 3s 7s 11s]"; got != want {
			t.Errorf("originated at %s, want %s", got, want)
		}
	})
}

func TestFinalStateOfRapidChangesPropagates(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(4)
		n.up()
		for _, changes := range []int{2, 3, 40, 41} {
			for i := range changes {
				n.redistribute(r[0], 0, 1-i%2)
				time.Sleep(time.Duration(i%7) * 150 * time.Millisecond)
			}
			time.Sleep(8 * time.Second) // MinLSInterval, MinLSArrival and the SPF delay
			if changes%2 == 1 {
				n.wantRoute(r[3], n.external(0), state.External1, 130)
			} else {
				n.wantNoRoute(r[3], n.external(0))
			}
		}
		n.sound()
	})
}

// RFC 2328 §13 (5a), at the receiver.
func TestEarlyLSAIsInstalledAtMinLSArrival(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(2)
		n.up()
		first, second := n.unknownLSA(wire.AreaScope, 0, 1, nil), n.unknownLSA(wire.AreaScope, 0, 2, nil)
		n.inject(n.Links[0], first, second)
		time.Sleep(99 * time.Millisecond)
		n.wantStranger(r[1], first)
		time.Sleep(2 * time.Millisecond)
		n.wantStranger(r[1], second)
	})
}

// A neighbour that has yet to accept a flush goes on sending the LSA. To take that for new
// would leave it here for an hour, since it is not flooded back.
func TestFlushedLSAIsKeptWhileANeighborStillSendsIt(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(2)
		n.up()
		live := n.unknownLSA(wire.AreaScope, 0, 1, nil)
		flushed := binary.BigEndian.AppendUint16(nil, wire.MaxAge)
		n.inject(n.Links[0], append(flushed, live[2:]...))
		for range 4 {
			time.Sleep(time.Second)
			n.inject(n.Links[0], live)
		}
		time.Sleep(5 * time.Second)
		n.wantStranger(r[1])
	})
}

// RFC 2328 §13 (5a), at the sender, whose neighbour simply discards.
func TestEarlyLSAIsSentAgainAfterMinLSArrival(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(2)
		r[0].EditInstances(func(in *config.Instance) { in.Pacing = config.Pacing{} })
		n.up()
		var accepted time.Time
		n.watchPackets(n.Links[0], func(_ *sim.Port, p wire.Packet) bool {
			if p.Type != wire.UpdatePacket {
				return true
			}
			if time.Since(accepted) < time.Second {
				return false
			}
			accepted = time.Now()
			return true
		})
		for cost := range uint16(2) {
			n.Links[0].Ports[0].Edit(func(_ *config.Instance, c *config.Interface) { c.Cost = 20 + cost })
			time.Sleep(100 * time.Millisecond)
		}
		time.Sleep(time.Second)
		if n.routerLSA(r[1], r[0].ID).Sequence() != n.routerLSA(r[0], r[0].ID).Sequence() {
			t.Error("the second instance has not arrived")
		}
	})
}

// RFC 2328 §12.1.6.
func TestSequenceNumberWrapsByFlushingFirst(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(3)
		n.up()
		own := n.routerLSA(r[1], r[1].ID)
		h := own.Header(n.Version)
		h.Sequence = wire.MaxSequence - 1
		n.inject(n.Links[0], wire.NewLSA(n.Version, h, own.Body()))
		n.sound()
		if got := n.routerLSA(r[2], r[1].ID).Sequence(); got != wire.MaxSequence {
			t.Fatalf("the sequence number is %#x", got)
		}

		var flushed atomic.Bool
		n.watchPackets(n.Links[1], func(_ *sim.Port, p wire.Packet) bool {
			for lsa := range p.LSAs() {
				if lsa.Key(n.Version) == h.Key && !flushed.Swap(true) && lsa.Age() != wire.MaxAge {
					t.Errorf("instance %#x came before the flush", uint32(lsa.Sequence()))
				}
			}
			return true
		})
		n.Links[0].SetCost(3)
		n.sound()
		if got := n.routerLSA(r[2], r[1].ID).Sequence(); got != wire.InitialSequence {
			t.Errorf("the sequence number is %#x", uint32(got))
		}
		n.wantRoute(r[2], r[0].LoopbackPrefix(n.Family), state.IntraArea, 13)
	})
}

func TestPastMaxAgeLiveLSAsAreRefreshedAndDeadOnesGo(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(4)
		n.redistribute(r[3], 0, 3)
		n.up()
		r[3].Kill()
		n.sound()
		before, writes, runs := n.routerLSA(r[1], r[0].ID).Sequence(), r[0].Writes(), instanceOf(r[0]).Counters.SPFRuns
		time.Sleep(50 * time.Minute)
		n.routerLSA(r[0], r[3].ID)
		if got := instanceOf(r[0]).Counters.SPFRuns; got != runs {
			t.Errorf("refreshing caused %d SPF runs", got-runs)
		}
		time.Sleep(45 * time.Minute)
		n.sound()
		if got := n.routerLSA(r[1], r[0].ID).Sequence() - before; got != 3 {
			t.Errorf("%d refreshes in 95 minutes", got)
		}
		if len(n.lsas(r[0], wire.KindRouter, r[3].ID))+len(n.lsas(r[0], wire.KindExternal, r[3].ID)) > 0 {
			t.Error("the dead router's LSAs remain")
		}
		if r[0].Writes() != writes {
			t.Error("the FIB changed")
		}
	})
}

func TestOverflowIsReportedAndMended(t *testing.T) {
	for name, mend := range map[string]func(*network){
		"by a higher limit": func(n *network) { n.Routers[1].EditInstances(func(in *config.Instance) { in.MaxLSAs = 1000 }) },
		"by fewer LSAs":     func(n *network) { n.redistribute(n.Routers[0], 180, 20) },
	} {
		t.Run(name, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				r := n.line(2)
				r[1].EditInstances(func(in *config.Instance) { in.MaxLSAs = 50 })
				n.redistribute(r[0], 0, 200)
				n.Start()
				n.Converge()
				if got := instanceOf(r[1]); !got.Overflow || got.Counters.LSAsRefused == 0 || got.Counters.LSAs > 60 {
					t.Errorf("the instance is %+v", got)
				}
				n.wantNeighbor(r[1], r[0].ID, state.Full, "")
				mend(n)
				n.sound()
				if instanceOf(r[1]).Overflow {
					t.Error("it still overflows")
				}
			})
		})
	}
}

func TestHellosKeepTimeUnderLoad(t *testing.T) {
	timers := config.Timers{Hello: time.Second, Dead: 3 * time.Second, Retransmit: time.Second, TransmitDelay: time.Second}
	run(t, sim.V2, sim.Options{Timers: timers}, func(t *testing.T, n *network) {
		r := n.line(2)
		n.up()
		var last time.Time
		n.watchPackets(n.Links[0], func(from *sim.Port, p wire.Packet) bool {
			if from.Router == r[0] && p.Type == wire.HelloPacket {
				if !last.IsZero() && time.Since(last) != time.Second {
					t.Errorf("a Hello came after %v", time.Since(last))
				}
				last = time.Now()
			}
			return p.Type != wire.AckPacket // so that the send queue fills again and again
		})
		undisturbed := n.watchAdjacencies(r...)
		n.redistribute(r[0], 0, 2000)
		time.Sleep(5 * time.Second)
		undisturbed()
	})
}
