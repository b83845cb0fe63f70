package engine

import (
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// RFC 4222 §2
func TestAFloodOfUpdatesIsShedAndAHelloOvertakesIt(t *testing.T) {
	const size, updates = 4096 - packetOverhead, 3000
	e := New(Options{})
	deliver := func(kind wire.PacketType) {
		data := make([]byte, size)
		data[1] = byte(kind)
		e.Deliver(host.Packet{Port: host.Port{Version: config.V2}, Data: data})
	}
	for range updates {
		deliver(wire.UpdatePacket)
	}
	deliver(wire.HelloPacket)

	if got, want := e.inbox.shedPackets(config.V2), uint64(updates-maxQueuedBytes/4096); got != want {
		t.Errorf("%d packets were shed, want %d", got, want)
	}
	taken := map[wire.PacketType]int{}
	e.inbox.takePackets(func(p host.Packet) { taken[wire.PacketType(p.Data[1])]++ })
	if taken[wire.HelloPacket] != 1 || taken[wire.UpdatePacket] != maxBytesPerTurn/4096 {
		t.Errorf("the first turn took %v, want the Hello and %d updates", taken, maxBytesPerTurn/4096)
	}
}
