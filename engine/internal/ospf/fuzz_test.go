package ospf

import (
	"bytes"
	"testing"
	"testing/synctest"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// FuzzReceive gives a live instance two packets. Their checksums are put right
// first, so that they get further than the codec.
func FuzzReceive(f *testing.F) {
	for _, v := range versions {
		p := newPeer(v, config.Broadcast, nil)
		grace := wire.Key{Type: wire.V2OpaqueLink, ID: wire.OpaqueID(wire.OpaqueGrace, 0), AdvRouter: peerID}
		if v == config.V3 {
			grace.Type = wire.V3Grace
		}
		own := p.routerLSA(ourID, wire.MaxSequence)
		seeds := [][]byte{
			p.hello(),
			p.update(wire.NewLSA(v, wire.LSAHeader{Key: grace}, []byte{0, 1, 0, 4, 0, 0, 0, 60, 0, 2, 0, 1, 1, 0, 0, 0})),
			p.update(own, p.routerLSA(9, 1), p.routerLSA(9, 2)),
			append(p.packet(wire.AckPacket), own[:wire.LSAHeaderLen]...),
			wire.AppendRequest(p.packet(wire.RequestPacket), own.Key(v)),
			p.description(wire.FlagMaster, 101, own),
		}
		for i, seed := range seeds {
			for setup := range uint8(8) {
				f.Add(v == config.V3, setup, seed, seeds[(i+1)%len(seeds)])
			}
		}
	}
	f.Fuzz(func(t *testing.T, v3 bool, setup uint8, first, second []byte) {
		synctest.Test(t, func(t *testing.T) {
			p := newPeer(map[bool]config.Version{false: config.V2, true: config.V3}[v3], config.NetworkType(setup>>2%4), nil)
			p.reach(t, state.ExStart+state.NeighborState(setup%4))
			p.in.SetDebug("eth0", setup&0x80 != 0)
			for _, data := range [][]byte{first, second} {
				p.sendMended(bytes.Clone(data))
				p.audit(t)
				p.wait(6 * time.Second)
			}
			p.wait(2 * time.Minute)
			p.audit(t)
			p.in.Close()
			if _, running := p.clock.Next(); running {
				t.Error("a timer outlives the instance")
			}
		})
	})
}

func (p *peer) sendMended(data []byte) {
	const fixed = 8 // Seal needs the options of a Hello or a description
	if len(data) < wire.HeaderLen(p.version)+fixed || len(data) > 0xffff {
		raw := p.seal(p.hello())
		raw.Data = data
		p.in.Receive(raw)
		return
	}
	data[0] = byte(p.version)
	if parsed, err := wire.Parse(p.version, p.seal(data).Data); err == nil {
		for lsa := range parsed.LSAs() {
			lsa.SetChecksum()
		}
	}
	p.send(data)
}

// audit checks the counts that the instance keeps against what they count.
func (p *peer) audit(t *testing.T) {
	t.Helper()
	in := p.in
	exchanging, helping, foreign, unacknowledged := 0, 0, 0, 0
	for n := range in.neighbors() {
		if n.exchanging() {
			exchanging++
		}
		if n.helper != nil {
			helping++
		}
		unacknowledged += len(n.retransmissions)
	}
	for s := range in.scopes() {
		for key, e := range s.db.All() {
			if key.AdvRouter != ourID {
				foreign++
			}
			unacknowledged -= int(e.Unacknowledged)
		}
	}
	if exchanging != in.exchanging || helping != in.helping || foreign != in.foreign || unacknowledged != 0 {
		t.Fatalf("exchanging %d/%d, helping %d/%d, foreign %d/%d, unacknowledged off by %d",
			exchanging, in.exchanging, helping, in.helping, foreign, in.foreign, unacknowledged)
	}
	p.feed.Snapshot(state.All)
}
