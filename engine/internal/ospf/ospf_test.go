package ospf

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

var versions = []config.Version{config.V2, config.V3}

// The cases of RFC 2328 §10.6, §10.7 and §13, with the instance as slave.
func TestAdjacencyReactsAsRFC2328Says(t *testing.T) {
	const master, more = wire.FlagMaster, wire.FlagMore
	description := func(flags wire.DescriptionFlags, sequence uint32) func(*peer) []byte {
		return func(p *peer) []byte { return p.description(flags, sequence) }
	}
	for _, tt := range []struct {
		name   string
		from   state.NeighborState
		packet func(*peer) []byte
		to     state.NeighborState
		reply  wire.PacketType
	}{
		{"ExStart ignores a description without the I bit", state.ExStart, description(master, 100), state.ExStart, 0},
		{"the slave answers a duplicate", state.Exchange, description(initialFlags, 100), state.Exchange, wire.DescriptionPacket},
		{"and does so when Full", state.Full, description(master, 101), state.Full, wire.DescriptionPacket},
		{"the M bit keeps Exchange going", state.Exchange, description(master|more, 101), state.Exchange, wire.DescriptionPacket},
		{"nothing to load", state.Exchange, description(master, 101), state.Full, wire.DescriptionPacket},
		{"wrong MS bit", state.Exchange, description(0, 101), state.ExStart, wire.DescriptionPacket},
		{"wrong sequence number", state.Exchange, description(master, 102), state.ExStart, wire.DescriptionPacket},
		{"a new description when Full", state.Full, description(master, 102), state.ExStart, wire.DescriptionPacket},
		{"changed options", state.Exchange, func(p *peer) []byte {
			return wire.AppendDescription(p.packet(wire.DescriptionPacket), wire.Description{MTU: 1500, Flags: master, Sequence: 101})
		}, state.ExStart, wire.DescriptionPacket},
		{"an NSSA-LSA described in a normal area", state.Exchange, func(p *peer) []byte {
			nssa := map[config.Version]wire.LSType{config.V2: wire.V2NSSA, config.V3: wire.V3NSSA}[p.version]
			return p.description(master, 101, wire.NewLSA(p.version, wire.LSAHeader{Key: wire.Key{Type: nssa}}, nil))
		}, state.ExStart, wire.DescriptionPacket},
		{"BadLSReq", state.Full, func(p *peer) []byte {
			return wire.AppendRequest(p.packet(wire.RequestPacket), p.routerLSA(9, 1).Key(p.version))
		}, state.ExStart, wire.DescriptionPacket},
		{"ExStart ignores an update", state.ExStart, func(p *peer) []byte { return p.update(p.routerLSA(9, 1)) }, state.ExStart, 0},
		{"a duplicate LSA is acknowledged", state.Full, func(p *peer) []byte { return p.update(p.routerLSA(peerID, 1)) }, state.Full, wire.AckPacket},
		{"an older LSA gets ours back", state.Full, func(p *peer) []byte { return p.update(p.routerLSA(peerID, 0)) }, state.Full, wire.UpdatePacket},
		{"an unknown MaxAge LSA is acknowledged", state.Full, func(p *peer) []byte {
			lsa := p.routerLSA(9, 1)
			binary.BigEndian.PutUint16(lsa, wire.MaxAge)
			return p.update(lsa)
		}, state.Full, wire.AckPacket},
		{"a malformed LSA does not hold up Loading", state.Loading, func(p *peer) []byte {
			return p.update(wire.NewLSA(p.version, p.routerLSA(peerID, 1).Header(p.version), nil))
		}, state.Full, 0},
	} {
		t.Run(tt.name, func(t *testing.T) {
			for _, v := range versions {
				synctest.Test(t, func(t *testing.T) {
					p := newPeer(v, config.PointToPoint, nil)
					p.reach(t, tt.from)
					p.send(tt.packet(p))
					var reply wire.PacketType
					if len(p.sent) > 0 {
						reply = p.sent[0].Type
					}
					if p.state() != tt.to || reply != tt.reply {
						t.Errorf("v%d: state %d and reply %v, want %d and %v", v, p.state(), reply, tt.to, tt.reply)
					}
				})
			}
		})
	}
}

func TestSlaveDoesNotWaitForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(config.V2, config.PointToPoint, nil)
		p.reach(t, state.Exchange)
		for range 4 {
			p.send(p.hello())
			p.wait(10 * time.Second)
		}
		if got := p.state(); got != state.ExStart {
			t.Errorf("the neighbor is in state %d", got)
		}
	})
}

func TestFloodOfNewExchangesIsShed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(config.V2, config.PointToPoint, nil)
		p.reach(t, state.Full)
		i := p.in.interfaces[0]
		i.summaries.AllowN(time.Now(), int(i.summaries.Tokens())-10*i.area.scope.db.Len()) // leave enough for ten
		for sequence := range uint32(100) {
			p.send(p.description(initialFlags, sequence))
		}
		if got := i.counters.Dropped["too-many-exchanges"]; got != 90 {
			t.Errorf("%d were shed", got)
		}
		p.wait(time.Second)
		p.send(p.description(initialFlags, 100))
		if p.state() != state.Exchange {
			t.Errorf("afterwards the neighbor is in state %d", p.state())
		}
	})
}

func TestFlushThatOvertakesItsLSAStillCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(config.V2, config.PointToPoint, nil)
		p.reach(t, state.Full)
		flushed := p.routerLSA(9, 1)
		binary.BigEndian.PutUint16(flushed, wire.MaxAge)
		p.send(p.update(flushed, p.routerLSA(9, 1)))
		p.wait(5 * time.Second)
		if p.in.foreign != 1 {
			t.Error("the LSA is in the database")
		}
	})
}

func TestLateDuplicateDoesNotReviveAFlushedLSA(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(config.V2, config.PointToPoint, nil)
		p.reach(t, state.Full)
		p.wait(2 * time.Second)
		flushed := p.routerLSA(peerID, 1)
		binary.BigEndian.PutUint16(flushed, wire.MaxAge)
		p.send(p.update(flushed))
		p.wait(100 * time.Millisecond)
		p.send(p.update(p.routerLSA(peerID, 1)))
		p.wait(5 * time.Second)
		if p.in.foreign != 0 {
			t.Error("the LSA is in the database")
		}
	})
}

// RFC 5250 §3.1.
func TestOpaqueLSAsNeedTheOBit(t *testing.T) {
	for options, want := range map[wire.Options]bool{wire.OptionE: false, wire.OptionE | wire.OptionO: true} {
		p := newPeer(config.V2, config.PointToPoint, nil)
		p.in.writer.SetHostname("r1")
		p.reach(t, state.ExStart)
		p.send(wire.AppendDescription(p.packet(wire.DescriptionPacket), wire.Description{Options: options, Flags: initialFlags}))
		got := slices.ContainsFunc(slices.Collect(p.sent[0].Headers()), func(h wire.LSAHeader) bool { return h.Type == wire.V2OpaqueArea })
		if got != want {
			t.Errorf("with options %s, an opaque LSA is described: %t", options.Text(config.V2), got)
		}
	}
}

func TestDropsAreAllCountedAndSeldomLogged(t *testing.T) {
	for _, v := range versions {
		synctest.Test(t, func(t *testing.T) {
			p := newPeer(v, config.Broadcast, nil)
			for range 90 {
				damaged := p.seal(p.hello())
				damaged.Data[len(damaged.Data)-1]++
				p.in.Receive(damaged)
				p.wait(time.Second)
			}
			counted, logged := p.in.interfaces[0].counters.Dropped["bad-checksum"], strings.Count(p.log.String(), "dropped a packet")
			if counted != 90 || logged != 3 {
				t.Errorf("v%d: %d counted and %d logged, want 90 and 3", v, counted, logged)
			}
		})
	}
}

func TestPortThatFailsToOpenIsRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPeer(config.V2, config.PointToPoint, errors.New("no buffer space"))
		if row := p.feed.Snapshot(state.Interfaces).Interfaces.Rows[0]; !strings.Contains(row.Reason, "no buffer space") {
			t.Errorf("the interface is %+v", row)
		}
		p.openErr = nil
		p.wait(reopenInterval)
		p.reach(t, state.Full)
	})
}

func TestDebugLogsDecodedPackets(t *testing.T) {
	p := newPeer(config.V2, config.PointToPoint, nil)
	p.in.SetDebug("eth0", true)
	p.reach(t, state.Full)
	for _, want := range []string{"msg=sent", "msg=received", "hello", "ls-update"} {
		if !strings.Contains(p.log.String(), want) {
			t.Errorf("the log lacks %q", want)
		}
	}
	p.log.Reset()
	p.in.SetDebug("eth0", false)
	p.send(p.hello())
	if p.log.Len() > 0 {
		t.Errorf("still logging: %s", &p.log)
	}
}

func TestSequenceNumbersSurviveAClockSetBack(t *testing.T) {
	kept := memory{}
	var last uint32
	for run := range 2 {
		synctest.Test(t, func(t *testing.T) { // each bubble starts at the same time of day
			var s cryptoSequence
			for range 30 {
				n := s.short(kept)
				if n < last {
					t.Fatalf("run %d: %d after %d", run, n, last)
				}
				last = n
				time.Sleep(10 * time.Minute)
			}
		})
	}
}

func TestCloseLeavesNoTimerAndNoRow(t *testing.T) {
	for s := state.ExStart; s <= state.Full; s++ {
		p := newPeer(config.V3, config.Broadcast, nil)
		p.reach(t, s)
		p.in.Stop(false)
		p.in.Close()
		view := p.feed.Snapshot(state.All)
		if _, running := p.clock.Next(); running || len(view.LSAs.Rows)+len(view.Neighbors.Rows)+len(view.Interfaces.Rows) > 0 {
			t.Errorf("from state %d: a timer is running: %t; rows: %+v", s, running, view)
		}
	}
}

// BenchmarkJoin is an exchange with a neighbour that has 30,000 LSAs.
func BenchmarkJoin(b *testing.B) {
	const count, perPacket = 30_000, 60
	p := newPeer(config.V2, config.PointToPoint, nil)
	var packets [][]byte
	for first := 0; first < count; first += perPacket {
		var lsas []wire.LSA
		for id := range perPacket {
			lsas = append(lsas, p.routerLSA(config.ID(10+first+id), 1))
		}
		packets = append(packets, p.description(wire.FlagMaster|wire.FlagMore, uint32(101+first/perPacket), lsas...), p.update(lsas...))
	}
	packets = append(packets, p.description(wire.FlagMaster, 101+count/perPacket))
	b.ReportAllocs()
	for b.Loop() {
		p = newPeer(config.V2, config.PointToPoint, nil)
		p.reach(b, state.Exchange)
		for _, data := range packets {
			p.send(data)
		}
		if p.state() != state.Full || p.in.foreign != count {
			b.Fatalf("state %d with %d LSAs", p.state(), p.in.foreign)
		}
	}
}
