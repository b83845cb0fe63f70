package cli

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"google.golang.org/grpc"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

const patience = time.Minute

// daemon stands in for segued. It sends what it is given, and ends the watch when given nil.
type daemon struct {
	seguev1.UnimplementedTopologyServiceServer
	vrf      string
	messages chan *seguev1.WatchTopologyResponse
}

func (d daemon) WatchTopology(r *seguev1.WatchTopologyRequest, stream grpc.ServerStreamingServer[seguev1.WatchTopologyResponse]) error {
	for r.GetVrf() == d.vrf {
		select {
		case <-stream.Context().Done():
			return nil
		case m := <-d.messages:
			if m == nil {
				return nil
			}
			if err := stream.Send(m); err != nil {
				return err
			}
		}
	}
	return errors.New("there is no such VRF")
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start runs an exporter in AS 64500 until stop is called, and returns the way to send it the topology.
func start(t testing.TB, given flags, peers ...*peer) (topology chan<- *seguev1.WatchTopologyResponse, stop func()) {
	dir := t.TempDir()
	socket, err := net.Listen("unix", filepath.Join(dir, "segued.sock"))
	must(t, err)
	server, d := grpc.NewServer(), daemon{vrf: given.vrf, messages: make(chan *seguev1.WatchTopologyResponse, 64)}
	seguev1.RegisterTopologyServiceServer(server, d)
	go server.Serve(socket) //nolint:errcheck // It ends with Stop.

	given.stateDir, given.as = dir, "64500"
	for _, p := range peers {
		given.peers = append(given.peers, p.listener.Addr().String())
	}
	e, err := given.exporter(slog.New(slog.DiscardHandler))
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- e.run(ctx) }()
	return d.messages, func() {
		cancel()
		must(t, <-done)
		server.Stop()
	}
}

// The types of BGP message.
const (
	open         = 1
	update       = 2
	notification = 3
	keepalive    = 4
	routeRefresh = 5
)

// peer is the least that can hold a BGP session and count its routes.
type peer struct {
	t        testing.TB
	listener *net.TCPListener
	conn     net.Conn
	reader   *bufio.Reader
	// announced and withdrawn count NLRIs.
	announced, withdrawn int
	nextHop              net.IP
}

func newPeer(t testing.TB, address string) *peer {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.ParseIP(address)})
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	return &peer{t: t, listener: listener}
}

// accept exchanges OPENs as AS 65000 + number, with no hold time, for BGP-LS and with route refresh.
func (p *peer) accept(number byte) (routerID net.IP) {
	must(p.t, p.listener.SetDeadline(time.Now().Add(patience)))
	conn, err := p.listener.Accept()
	must(p.t, err)
	p.t.Cleanup(func() { conn.Close() })
	must(p.t, conn.SetDeadline(time.Now().Add(3*patience)))
	p.conn, p.reader = conn, bufio.NewReader(conn)
	p.send(open, []byte{4, 0xfd, 0xe8 + number, 0, 0, 198, 51, 100, number, 10, 2, 8, 1, 4, 0x40, 0x04, 0, 71, 2, 0})
	typ, body := p.read()
	if typ != open {
		p.t.Fatalf("the first message has type %d", typ)
	}
	return net.IP(body[5:9])
}

// establish accepts a session, and brings it up.
func (p *peer) establish(number byte) {
	p.accept(number)
	p.send(keepalive, nil)
}

func (p *peer) send(typ byte, body []byte) {
	m := binary.BigEndian.AppendUint16([]byte("\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"), uint16(19+len(body)))
	_, err := p.conn.Write(append(append(m, typ), body...))
	must(p.t, err)
}

func (p *peer) read() (typ byte, body []byte) {
	var header [19]byte
	_, err := io.ReadFull(p.reader, header[:])
	if err == nil {
		body = make([]byte, binary.BigEndian.Uint16(header[16:])-19)
		_, err = io.ReadFull(p.reader, body)
	}
	if err != nil {
		p.t.Fatal(err)
	}
	return header[18], body
}

// expect reads until the counts are reached, and fails if they are passed.
func (p *peer) expect(announced, withdrawn int) {
	p.t.Helper()
	for p.announced <= announced && p.withdrawn <= withdrawn && p.announced+p.withdrawn < announced+withdrawn {
		if typ, body := p.read(); typ == update {
			p.count(body[4:])
		}
	}
	if p.announced != announced || p.withdrawn != withdrawn {
		p.t.Fatalf("%d NLRIs were announced and %d withdrawn, want %d and %d", p.announced, p.withdrawn, announced, withdrawn)
	}
}

func (p *peer) count(attributes []byte) {
	const extendedLength, reach, unreach = 0x10, 14, 15
	nlris := func(b []byte) (n int) {
		for ; len(b) > 0; n++ {
			b = b[4+binary.BigEndian.Uint16(b[2:]):]
		}
		return n
	}
	for len(attributes) > 0 {
		header, length := 3, int(attributes[2])
		if attributes[0]&extendedLength != 0 {
			header, length = 4, int(binary.BigEndian.Uint16(attributes[2:]))
		}
		switch value := attributes[header : header+length]; attributes[1] {
		case reach:
			p.nextHop = slices.Clone(value[4 : 4+value[3]])
			p.announced += nlris(value[5+value[3]:])
		case unreach:
			p.withdrawn += nlris(value[3:])
		}
		attributes = attributes[header+length:]
	}
}
