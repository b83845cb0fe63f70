package engine

import (
	"bytes"
	"cmp"
	"slices"
	"sync"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/wake"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const (
	// maxQueuedBytes bounds each of the two packet queues. A packet costs its
	// buffer and packetOverhead.
	maxQueuedBytes = 8 << 20
	packetOverhead = 128
	// maxBytesPerTurn bounds what is taken from each queue between two looks at the timers.
	maxBytesPerTurn = 512 << 10
	// Packets that nearly fill an Ethernet frame, as most in a flood do, reuse up to maxSpare buffers.
	bufferSize, leastBuffered = 1536, 1024
	maxSpare                  = 128
)

// Deliver queues a copy of a received packet. It never blocks: when the engine
// is too far behind, the packet is shed.
func (e *Engine) Deliver(p host.Packet) {
	e.inbox.put(func(b *inbox) {
		queue := &b.bulk
		if urgent(p.Data) {
			queue = &b.urgent
		}
		b.arrivals++
		if queue.bytes+len(p.Data)+packetOverhead > maxQueuedBytes {
			b.shed[p.Port.Version]++
			return
		}
		p.Data = b.copyData(p.Data)
		queue.push(arrival{p, b.arrivals})
	})
}

// urgent picks out Hellos and acknowledgments, which go first (RFC 4222 §2).
func urgent(data []byte) bool {
	return len(data) > 1 && (wire.PacketType(data[1]) == wire.HelloPacket || wire.PacketType(data[1]) == wire.AckPacket)
}

// SetLinks gives the engine all of the host's links. It keeps the slice.
func (e *Engine) SetLinks(links []host.Link) {
	e.inbox.put(func(b *inbox) { b.news.links = &links })
}

// SetRoutes gives the engine the host's routes, the better first where a prefix has
// several. It keeps the slice.
func (e *Engine) SetRoutes(routes []host.Route) {
	e.inbox.put(func(b *inbox) { b.news.routes = &routes })
}

// Report gives the engine the FIB's answers. It keeps the slice.
func (e *Engine) Report(results []fib.Result) {
	e.inbox.put(func(b *inbox) { b.news.results = append(b.news.results, results) })
}

// ReportPeer gives the engine a change in a BFD session.
func (e *Engine) ReportPeer(peer host.Peer, s host.PeerState) {
	e.inbox.put(func(b *inbox) { b.news.peers = append(b.news.peers, peerChange{peer, s}) })
}

// inbox is where other goroutines leave things for the engine's.
type inbox struct {
	ready wake.Signal
	taken []arrival // scratch for the engine's goroutine

	mu           sync.Mutex
	urgent, bulk packetQueue
	arrivals     uint64
	spare        [][]byte
	shed         map[config.Version]uint64
	news         hostNews
}

// hostNews is what has changed on the host since the engine last looked.
type hostNews struct {
	links   *[]host.Link
	routes  *[]host.Route
	results [][]fib.Result
	peers   []peerChange
	// finished apply the results of background jobs.
	finished []func()
}

type peerChange struct {
	peer  host.Peer
	state host.PeerState
}

func newInbox() *inbox {
	return &inbox{ready: wake.New(), shed: map[config.Version]uint64{}}
}

func (b *inbox) put(change func(*inbox)) {
	b.mu.Lock()
	change(b)
	b.mu.Unlock()
	b.ready.Send()
}

func (b *inbox) copyData(data []byte) []byte {
	if len(data) < leastBuffered || len(data) > bufferSize {
		return bytes.Clone(data)
	}
	last := len(b.spare) - 1
	if last < 0 {
		return append(make([]byte, 0, bufferSize), data...)
	}
	buffer := b.spare[last]
	b.spare = b.spare[:last]
	return append(buffer, data...)
}

func (b *inbox) post(apply func()) {
	b.put(func(b *inbox) { b.news.finished = append(b.news.finished, apply) })
}

func (b *inbox) takeNews() hostNews {
	b.mu.Lock()
	defer b.mu.Unlock()
	news := b.news
	b.news = hostNews{}
	return news
}

func (b *inbox) shedPackets(v config.Version) uint64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.shed[v]
}

func (b *inbox) takePackets(receive func(host.Packet)) {
	b.mu.Lock()
	b.taken = b.bulk.take(b.urgent.take(b.taken[:0]))
	if b.urgent.bytes+b.bulk.bytes > 0 {
		b.ready.Send()
	}
	b.mu.Unlock()
	// Hellos overtake only a backlog. Within a turn the order is kept, or one that
	// says goodbye would end an adjacency before its last update was read.
	slices.SortFunc(b.taken, func(p, q arrival) int { return cmp.Compare(p.number, q.number) })
	for _, p := range b.taken {
		receive(p.Packet)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, p := range b.taken {
		if cap(p.Data) == bufferSize && len(b.spare) < maxSpare {
			b.spare = append(b.spare, p.Data[:0])
		}
	}
	clear(b.taken)
}

type arrival struct {
	host.Packet
	number uint64
}

func (p arrival) size() int { return cap(p.Data) + packetOverhead }

type packetQueue struct {
	packets []arrival
	bytes   int
}

func (q *packetQueue) push(p arrival) {
	q.packets, q.bytes = append(q.packets, p), q.bytes+p.size()
}

// take moves one turn's share of the queue to the end of into.
func (q *packetQueue) take(into []arrival) []arrival {
	n, size := 0, 0
	for ; n < len(q.packets) && size < maxBytesPerTurn; n++ {
		size += q.packets[n].size()
	}
	into = append(into, q.packets[:n]...)
	q.packets, q.bytes = slices.Delete(q.packets, 0, n), q.bytes-size
	const keep = 128 // a queue that a flood has made larger is let go
	if len(q.packets) == 0 && cap(q.packets) > keep {
		q.packets = nil
	}
	return into
}
