package engine

import (
	"bytes"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// RFC 4222 §2
func TestAFloodOfUpdatesIsShedAndAHelloOvertakesIt(t *testing.T) {
	const size, updates = 4096, 3000
	const cost = size + packetOverhead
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

	if got, want := e.inbox.shedPackets(config.V2), uint64(updates-maxQueuedBytes/cost); got != want {
		t.Errorf("%d packets were shed, want %d", got, want)
	}
	taken := map[wire.PacketType]int{}
	e.inbox.takePackets(func(p host.Packet) { taken[wire.PacketType(p.Data[1])]++ })
	if want := maxBytesPerTurn/cost + 1; taken[wire.HelloPacket] != 1 || taken[wire.UpdatePacket] != want {
		t.Errorf("the first turn took %v, want the Hello and %d updates", taken, want)
	}
}

func TestQueuedPacketsKeepTheirDataAsBuffersAreReused(t *testing.T) {
	e := New(Options{})
	data := make([]byte, 2*bufferSize)
	for turn := range byte(3) {
		sizes := []int{40, leastBuffered, bufferSize - int(turn), bufferSize + 1, leastBuffered + int(turn)}
		for i, size := range sizes {
			copy(data, bytes.Repeat([]byte{10*turn + byte(i)}, size))
			e.Deliver(host.Packet{Data: data[:size]})
		}
		i := 0
		e.inbox.takePackets(func(p host.Packet) {
			if !bytes.Equal(p.Data, bytes.Repeat([]byte{10*turn + byte(i)}, sizes[i])) {
				t.Errorf("packet %d of turn %d has %d bytes that start % x", i, turn, len(p.Data), p.Data[:4])
			}
			i++
		})
		if i != len(sizes) || len(e.inbox.spare) != 3 {
			t.Fatalf("turn %d took %d packets and left %d buffers, want %d and 3", turn, i, len(e.inbox.spare), len(sizes))
		}
	}
}
