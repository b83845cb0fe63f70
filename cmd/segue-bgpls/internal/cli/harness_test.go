package cli

import (
	"context"
	"encoding/binary"
	"io"
	"log/slog"
	"net"
	"os"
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
	messages chan *seguev1.WatchTopologyResponse
}

func (d daemon) WatchTopology(_ *seguev1.WatchTopologyRequest, stream grpc.ServerStreamingServer[seguev1.WatchTopologyResponse]) error {
	for {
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
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start runs an exporter in AS 64500 until stop is called, and returns the way to send it the topology.
func start(t testing.TB, staleTime time.Duration, peers ...*peer) (topology chan<- *seguev1.WatchTopologyResponse, stop func()) {
	dir, err := os.MkdirTemp("", "bgpls") // the test's own may be too long for a socket
	must(t, err)
	socket, err := net.Listen("unix", filepath.Join(dir, "segued.sock"))
	must(t, err)
	server, d := grpc.NewServer(), daemon{messages: make(chan *seguev1.WatchTopologyResponse, 64)}
	seguev1.RegisterTopologyServiceServer(server, d)
	go server.Serve(socket) //nolint:errcheck // It ends with Stop.

	given := flags{stateDir: dir, as: "64500", staleTime: staleTime}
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
		must(t, os.RemoveAll(dir))
	}
}

// The types of BGP message.
const (
	open         = 1
	update       = 2
	keepalive    = 4
	routeRefresh = 5
)

// peer is the least that can hold a BGP session and count its routes.
type peer struct {
	t        testing.TB
	listener *net.TCPListener
	conn     net.Conn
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

// accept opens a session from AS 65000 + number, with no hold time, for BGP-LS and with route refresh.
func (p *peer) accept(number byte) {
	must(p.t, p.listener.SetDeadline(time.Now().Add(patience)))
	conn, err := p.listener.Accept()
	must(p.t, err)
	p.t.Cleanup(func() { conn.Close() })
	p.conn = conn
	p.send(open, []byte{4, 0xfd, 0xe8 + number, 0, 0, 198, 51, 100, number, 10, 2, 8, 1, 4, 0x40, 0x04, 0, 71, 2, 0})
	p.send(keepalive, nil)
}

func (p *peer) send(typ byte, body []byte) {
	m := binary.BigEndian.AppendUint16([]byte("\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"), uint16(19+len(body)))
	_, err := p.conn.Write(append(append(m, typ), body...))
	must(p.t, err)
}

// expect reads until the counts are reached, and fails if they are passed.
func (p *peer) expect(announced, withdrawn int) {
	p.t.Helper()
	must(p.t, p.conn.SetDeadline(time.Now().Add(patience)))
	buffer := make([]byte, 4096)
	for p.announced <= announced && p.withdrawn <= withdrawn && p.announced+p.withdrawn < announced+withdrawn {
		_, err := io.ReadFull(p.conn, buffer[:19])
		must(p.t, err)
		typ, body := buffer[18], buffer[:binary.BigEndian.Uint16(buffer[16:])-19]
		_, err = io.ReadFull(p.conn, body)
		must(p.t, err)
		if typ == update {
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
