package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The links' settings. The dead interval lets a daemon be busy for long.
const (
	helloInterval      = 1
	deadInterval       = 120
	retransmitInterval = 5
	mtu                = 1500
	maxPacket          = mtu - 40
	// interfaceID is that of each neighbor's link to the daemon.
	interfaceID = 100
)

// A neighbor speaks just enough OSPF to hand the database to the daemon. Its router
// ID is the higher, so it is the master of the exchange (RFC 2328 §10.8). It wants
// none of the daemon's LSAs, and acknowledges all that it is sent.
type neighbor struct {
	node   *node
	end    *lab.End
	db     *database
	socket *socket
	// describesGrid says that it hands over the whole database, and not only its own LSAs.
	describesGrid bool

	// began receives the time of the first Database Description packet.
	began chan time.Time
	// advertised is closed once the daemon's router-LSA has a link to this neighbor.
	advertised chan struct{}
	// hasGrid is closed once the daemon has flooded the router-LSA of every router in the grid.
	hasGrid chan struct{}
	heard   map[config.ID]bool

	mu             sync.Mutex
	unacknowledged map[wire.Key]transmission
	lastHello      time.Time
	helloGap       time.Duration

	daemon         config.ID // zero until its first Hello
	description    []byte    // sent and not yet answered
	sequence       uint32
	undescribed    []wire.LSAHeader
	more           bool // the M bit of description
	exchanging     bool
	sequenceAtTick uint32
}

type transmission struct {
	lsa wire.LSA
	at  time.Time
}

func newNeighbor(n *node, end *lab.End, db *database) (*neighbor, error) {
	s, err := listen(end, db.codec.Version)
	return &neighbor{
		node: n, end: end, db: db, socket: s,
		began: make(chan time.Time, 1), advertised: make(chan struct{}), hasGrid: make(chan struct{}),
		heard: map[config.ID]bool{}, unacknowledged: map[wire.Key]transmission{},
	}, err
}

// run speaks until ctx ends.
func (n *neighbor) run(ctx context.Context) error {
	context.AfterFunc(ctx, func() { n.socket.Close() })
	buf := make([]byte, 1<<16)
	err := n.tick()
	for err == nil {
		var size int
		size, _, err = n.socket.ReadFromIP(buf)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			err = n.tick()
		case err == nil:
			err = n.receive(buf[:size])
		}
	}
	if ctx.Err() != nil {
		return nil //nolint:nilerr // That is how it is stopped.
	}
	return fmt.Errorf("neighbor %v: %w", n.node.id, err)
}

func (n *neighbor) tick() error {
	hello := wire.Hello{
		Mask: 0xffffff00, InterfaceID: interfaceID, Priority: 1,
		HelloInterval: helloInterval, DeadInterval: deadInterval, Options: n.db.options() &^ wire.OptionO,
	}
	if n.daemon != 0 {
		hello.Neighbors = []config.ID{n.daemon}
	}
	// A description that has gone unanswered for a whole tick is sent again.
	if n.description != nil && n.sequence == n.sequenceAtTick {
		if err := n.socket.send(n.description); err != nil {
			return err
		}
	}
	n.sequenceAtTick = n.sequence
	return errors.Join(
		n.flood(n.overdue()...),
		n.socket.SetReadDeadline(time.Now().Add(helloInterval*time.Second)),
		n.socket.send(wire.AppendHello(n.packet(wire.HelloPacket), hello)))
}

func (n *neighbor) receive(data []byte) error {
	p, err := wire.Parse(n.db.codec.Version, data)
	if err != nil {
		return err
	}
	switch {
	case n.daemon == 0 && p.Type == wire.HelloPacket:
		n.meet(p)
		return n.tick()
	case n.daemon == 0:
	case p.Type == wire.HelloPacket:
		n.noteHello()
	case p.Type == wire.AckPacket:
		for h := range p.Headers() {
			n.acknowledge(h)
		}
	case p.Type == wire.DescriptionPacket:
		return n.receiveDescription(p.Description())
	case p.Type == wire.RequestPacket:
		return n.receiveRequest(p)
	case p.Type == wire.UpdatePacket:
		return n.receiveUpdate(p)
	}
	return nil
}

// meet adds the link to the daemon, whose interface ID only its Hello tells.
func (n *neighbor) meet(hello wire.Packet) {
	n.daemon = hello.RouterID
	l := link{to: n.daemon, metric: returnMetric, local: uint32(config.IDFromAddr(n.end.Addr4()))}
	if n.db.codec.Version == wire.V3 {
		l.local, l.remote = interfaceID, hello.Hello().InterfaceID
		n.db.link(n.node, interfaceID, n.end.LinkLocal())
	}
	n.node.links = append(n.node.links, l)
	n.db.router(n.node)
	n.undescribed = n.db.summary(n.node.id, n.describesGrid)
}

func (n *neighbor) receiveDescription(d wire.Description) error {
	switch {
	case d.Flags&wire.FlagInit != 0 && n.exchanging:
		return errors.New("the daemon restarted the database exchange")
	case d.Flags&wire.FlagInit != 0:
		if n.description == nil {
			n.began <- time.Now()
		}
		return n.describe(wire.FlagInit|wire.FlagMore, nil)
	case n.description == nil || d.Sequence != n.sequence:
		return nil
	}
	n.exchanging = true
	n.sequence++
	if !n.more && d.Flags&wire.FlagMore == 0 {
		n.description = nil
		return nil
	}
	const fixed = 32 // the header and the fields before the LSA headers, in either version
	count := min(len(n.undescribed), (maxPacket-fixed)/wire.LSAHeaderLen)
	headers := n.undescribed[:count]
	n.undescribed = n.undescribed[count:]
	if len(n.undescribed) > 0 {
		return n.describe(wire.FlagMore, headers)
	}
	return n.describe(0, headers)
}

func (n *neighbor) describe(flags wire.DescriptionFlags, headers []wire.LSAHeader) error {
	n.more = flags&wire.FlagMore != 0
	n.description = wire.AppendDescription(n.packet(wire.DescriptionPacket),
		wire.Description{MTU: mtu, Options: n.db.options(), Flags: flags | wire.FlagMaster, Sequence: n.sequence})
	for _, h := range headers {
		n.description = h.Append(n.description, n.db.codec.Version)
	}
	return n.socket.send(n.description)
}

func (n *neighbor) receiveRequest(p wire.Packet) error {
	var lsas []wire.LSA
	for key := range p.Requests() {
		lsa := n.db.lookup(key)
		if lsa == nil {
			return fmt.Errorf("the daemon asked for an LSA that was never described: %s", key.Text(p.Version))
		}
		lsas = append(lsas, lsa)
	}
	return n.send(lsas)
}

func (n *neighbor) receiveUpdate(p wire.Packet) error {
	ack := n.packet(wire.AckPacket)
	for lsa := range p.LSAs() {
		h := lsa.Header(p.Version)
		ack = h.Append(ack, p.Version)
		n.acknowledge(h)
		if h.AdvRouter != n.daemon {
			n.noteRouter(h.Key)
			continue
		}
		body, _, err := n.db.codec.Decode(lsa)
		if err != nil {
			return err
		}
		router, ok := body.(*wire.RouterLSA)
		if ok && slices.ContainsFunc(router.Links, func(l wire.RouterLink) bool { return l.ID == n.node.id }) {
			select {
			case <-n.advertised:
			default:
				close(n.advertised)
			}
		}
	}
	return n.socket.send(ack)
}

func (n *neighbor) noteRouter(key wire.Key) {
	if key.Type != wire.V2Router && key.Type != wire.V3Router || !inGrid(key.AdvRouter.Addr()) || n.heard[key.AdvRouter] {
		return
	}
	n.heard[key.AdvRouter] = true
	if len(n.heard) == n.db.routers {
		close(n.hasGrid)
	}
}

func (n *neighbor) noteHello() {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !n.lastHello.IsZero() {
		n.helloGap = max(n.helloGap, time.Since(n.lastHello))
	}
	n.lastHello = time.Now()
}

// takeHelloGap returns the longest time between two of the daemon's Hellos since the last call.
func (n *neighbor) takeHelloGap() time.Duration {
	n.mu.Lock()
	defer n.mu.Unlock()
	gap := max(n.helloGap, time.Since(n.lastHello))
	n.helloGap = 0
	return gap
}

// flood sends LSAs, and again until they are acknowledged. Any goroutine may call it.
func (n *neighbor) flood(lsas ...wire.LSA) error {
	now := time.Now()
	n.mu.Lock()
	for _, lsa := range lsas {
		n.unacknowledged[lsa.Header(n.db.codec.Version).Key] = transmission{lsa, now}
	}
	n.mu.Unlock()
	return n.send(lsas)
}

func (n *neighbor) acknowledge(h wire.LSAHeader) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if sent, ok := n.unacknowledged[h.Key]; ok && h.Sequence >= sent.lsa.Sequence() {
		delete(n.unacknowledged, h.Key)
	}
}

func (n *neighbor) overdue() (lsas []wire.LSA) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, sent := range n.unacknowledged {
		if time.Since(sent.at) >= retransmitInterval*time.Second {
			lsas = append(lsas, sent.lsa)
		}
	}
	return lsas
}

// send sends LSAs once, in full packets.
func (n *neighbor) send(lsas []wire.LSA) error {
	for len(lsas) > 0 {
		update := wire.AppendLSA(n.packet(wire.UpdatePacket), lsas[0], 1)
		for lsas = lsas[1:]; len(lsas) > 0 && len(update)+len(lsas[0]) <= maxPacket; lsas = lsas[1:] {
			update = wire.AppendLSA(update, lsas[0], 1)
		}
		if err := n.socket.send(update); err != nil {
			return err
		}
	}
	return nil
}

func (n *neighbor) packet(t wire.PacketType) []byte {
	return wire.AppendHeader(make([]byte, 0, mtu), wire.Header{Version: n.db.codec.Version, Type: t, RouterID: n.node.id})
}
