package ospf

import (
	"bytes"
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

const (
	ourID, peerID config.ID = 1, 2
	linkIndex               = 7
)

// peer plays the other end of an instance's one link, and its host.
type peer struct {
	in      *Instance
	version config.Version
	address netip.Addr
	clock   clock.Clock
	feed    feed.Feed
	log     bytes.Buffer
	sent    []wire.Packet
	openErr error
	memory
}

func (p *peer) Open(host.Port) error              { return p.openErr }
func (*peer) Close(host.Port)                     {}
func (*peer) SetDesignated(host.Port, bool) error { return nil }

func (p *peer) Send(sent host.Packet) error {
	parsed, err := wire.Parse(p.version, bytes.Clone(sent.Data))
	if err != nil {
		panic(err)
	}
	p.sent = append(p.sent, parsed)
	return nil
}

type memory map[string][]byte

func (m memory) Recall(key string) []byte          { return m[key] }
func (m memory) Remember(key string, value []byte) { m[key] = value }

func newPeer(v config.Version, networkType config.NetworkType, openErr error) *peer {
	p := &peer{version: v, address: netip.MustParseAddr("192.0.2.2"), memory: memory{}, openErr: openErr}
	if v == config.V3 {
		p.address = netip.MustParseAddr("fe80::2")
	}
	c, link := config.NewInstance("test", v, ourID), config.NewInterface("eth0")
	link.Type = networkType
	c.Areas = []config.Area{config.NewArea(config.Backbone)}
	c.Areas[0].Interfaces = []config.Interface{link}

	e := env.Env{Log: slog.New(slog.NewTextHandler(&p.log, nil)), Clock: &p.clock, Feed: &p.feed, Network: p, Memory: p}
	writer := advert.NewWriter(advert.Dialect{Version: v, Family: c.Family}, ourID)
	p.in = New(e, writer, func(advert.Source, *advert.Content, *advert.Content) {})
	p.in.Configure(&c)
	p.in.SetLinks([]host.Link{{Index: linkIndex, Name: "eth0", Enabled: true, Up: true, MTU: 1500, Addresses: []host.Address{
		{Prefix: netip.MustParsePrefix("192.0.2.1/24")}, {Prefix: netip.MustParsePrefix("fe80::1/64")},
	}}})
	p.turn()
	return p
}

func (p *peer) turn() {
	p.clock.Fire()
	p.in.Interfaces()
	p.in.Flush()
}

// wait lets virtual time pass.
func (p *peer) wait(d time.Duration) {
	for end := time.Now().Add(d); time.Now().Before(end); p.turn() {
		next, ok := p.clock.Next()
		if !ok || next.After(end) {
			next = end
		}
		time.Sleep(time.Until(next))
	}
}

func (p *peer) packet(t wire.PacketType) []byte {
	return wire.AppendHeader(nil, wire.Header{Version: p.version, Type: t, RouterID: peerID})
}

func (p *peer) seal(data []byte) host.Packet {
	sealed := host.Packet{Port: host.Port{Version: p.version, Link: linkIndex}, Source: p.address, Destination: p.in.allSPFRouters()}
	sealed.Data = wire.Seal(data, nil, 0, p.address)
	if p.version == config.V3 {
		wire.SetChecksumV3(sealed.Data, sealed.Source, sealed.Destination)
	}
	return sealed
}

func (p *peer) send(data []byte) {
	p.in.Receive(p.seal(data))
	p.turn()
}

// hello says that the peer is Designated Router, and hears us.
func (p *peer) hello() []byte {
	return wire.AppendHello(p.packet(wire.HelloPacket), wire.Hello{
		Mask: 0xffffff00, HelloInterval: 10, DeadInterval: 40, Options: wire.OptionE, Priority: 1,
		DR: p.in.nameOf(peerID, p.address), Neighbors: []config.ID{ourID},
	})
}

func (p *peer) description(flags wire.DescriptionFlags, sequence uint32, lsas ...wire.LSA) []byte {
	d := wire.Description{MTU: 1500, Options: wire.OptionE | wire.OptionO, Flags: flags, Sequence: sequence}
	b := wire.AppendDescription(p.packet(wire.DescriptionPacket), d)
	for _, lsa := range lsas {
		b = append(b, lsa[:wire.LSAHeaderLen]...)
	}
	return b
}

func (p *peer) update(lsas ...wire.LSA) []byte {
	b := p.packet(wire.UpdatePacket)
	for _, lsa := range lsas {
		b = wire.AppendLSA(b, lsa, lsa.Age())
	}
	return b
}

// routerLSA makes a router-LSA with no links.
func (p *peer) routerLSA(router config.ID, sequence int32) wire.LSA {
	key := wire.Key{Type: wire.V2Router, ID: router, AdvRouter: router}
	if p.version == config.V3 {
		key.Type, key.ID = wire.V3Router, 0
	}
	return wire.NewLSA(p.version, wire.LSAHeader{Key: key, Sequence: sequence}, make([]byte, 4))
}

// reach brings the instance's neighbour to a state from ExStart on. The peer is master.
func (p *peer) reach(tb testing.TB, want state.NeighborState) {
	tb.Helper()
	own := p.routerLSA(peerID, 1)
	steps := [][]byte{p.hello(), p.description(initialFlags, 100), p.description(wire.FlagMaster, 101, own), p.update(own)}
	for _, data := range steps[:want-state.ExStart+1] {
		p.send(data)
	}
	if got := p.state(); got != want {
		tb.Fatalf("the neighbor is in state %d, want %d", got, want)
	}
	p.sent = nil
}

func (p *peer) state() state.NeighborState {
	if n := p.in.interfaces[0].neighbor(peerID); n != nil {
		return n.state
	}
	return state.Down
}
