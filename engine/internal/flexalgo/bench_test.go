package flexalgo_test

import (
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// The engine has two neighbours, which lead to opposite corners of a grid. Every path goes by near while it can.
const (
	side       = 100
	routers    = side * side // with the IDs from 1
	firstLabel = 16000
	srgbSize   = 100_000
	patience   = 30 * time.Second

	self, near, far config.ID = 20_000, 20_001, 20_002
)

// BenchmarkLinkFailure has a neighbour lose its link to 10,000 routers and regain it, which moves every
// route and label. It times an engine from the LSA's arrival until the FIB has been handed them.
// One with no flexible algorithm and one with eight take turns, so that both meet the same load.
func BenchmarkLinkFailure(b *testing.B) {
	alone, beside := newRouter(b, 0), newRouter(b, 8)
	samples := map[string][]time.Duration{}
	for round := 0; b.Loop(); round++ {
		for name, r := range map[string]*router{"alone": alone, "beside": beside} {
			r.view(0) // it has read the FIB's last answers
			start := r.now()
			r.flood(r.routerLSA(near, r.linksOf(near)[:1+round%2]))
			first, last := r.await()
			samples[name+"-ms"] = append(samples[name+"-ms"], first.wall-start.wall)
			samples[name+"-cpu-ms"] = append(samples[name+"-cpu-ms"], first.engine-start.engine)
			if r == beside {
				samples["all-ms"] = append(samples["all-ms"], last.wall-start.wall)
				samples["all-cpu-ms"] = append(samples["all-cpu-ms"], last.engine-start.engine)
				samples["other-cores-cpu-ms"] = append(samples["other-cores-cpu-ms"], last.process-last.engine-(start.process-start.engine))
			}
		}
	}
	for unit, times := range samples {
		slices.Sort(times)
		b.ReportMetric(times[len(times)/2].Seconds()*1000, unit)
	}
	b.ReportMetric(0, "ns/op")
}

// A router is a real engine. Its neighbours are played from here, and its FIB accepts everything.
type router struct {
	b          *testing.B
	engine     *engine.Engine
	algorithms []uint8
	thread     int
	sequence   int32
	// labels counts those written since the last await: algorithm 0's, and all. done has the time when each was complete.
	labels [2]int
	done   chan instant
}

// An instant has the processor time of the engine's thread and of the process too.
type instant struct{ wall, engine, process time.Duration }

func (r *router) now() instant {
	read := func(clock int32) time.Duration {
		var t unix.Timespec
		if err := unix.ClockGettime(clock, &t); err != nil {
			r.b.Error(err)
		}
		return time.Duration(t.Nano())
	}
	threadClock := ^int32(r.thread)<<3 | 6 // as pthread_getcpuclockid makes it
	return instant{read(unix.CLOCK_MONOTONIC), read(threadClock), read(unix.CLOCK_PROCESS_CPUTIME_ID)}
}

func newRouter(b *testing.B, flexible uint8) *router {
	r := &router{b: b, algorithms: []uint8{0}, sequence: wire.InitialSequence, done: make(chan instant, 2)}
	r.engine = engine.New(engine.Options{Network: r, FIB: r})
	in := config.NewInstance("v2", config.V2, self)
	in.Backoff, in.Pacing, in.Areas = config.Backoff{}, config.Pacing{}, []config.Area{config.NewArea(0)}
	in.SegmentRouting = config.SegmentRouting{Enabled: true, SRGB: config.Block{{First: firstLabel, Size: srgbSize}}}
	for i := range flexible {
		d := &config.FlexDefinition{LinkConstraints: config.LinkConstraints{Metric: config.MetricMinDelay + config.MetricType(i%2)}}
		in.SegmentRouting.FlexAlgorithms = append(in.SegmentRouting.FlexAlgorithms, config.FlexAlgorithm{Number: 128 + i, Participate: true, Definition: d})
		r.algorithms = append(r.algorithms, 128+i)
	}
	var links []host.Link
	for _, id := range []config.ID{near, far} {
		i := config.NewInterface("to" + id.String())
		i.Type, i.Timers.Hello, i.Timers.Dead, i.Attributes = config.PointToPoint, time.Second, time.Hour, attributes(1)
		in.Areas[0].Interfaces = append(in.Areas[0].Interfaces, i)
		address := host.Address{Prefix: netip.PrefixFrom(addressOf(id).Next(), 24)}
		links = append(links, host.Link{Index: int(id), Name: i.Name, Enabled: true, Up: true, MTU: 9000, Addresses: []host.Address{address}})
	}
	r.engine.SetLinks(links)
	var running sync.WaitGroup
	b.Cleanup(running.Wait)
	running.Go(func() {
		runtime.LockOSThread()
		r.thread = unix.Gettid()
		r.engine.Run(b.Context())
	})
	if err := r.engine.Configure(b.Context(), &config.Config{Instances: []config.Instance{in}}); err != nil {
		b.Fatal(err)
	}
	r.awaitNeighbors()
	for id := config.ID(1); id <= routers; id++ {
		r.flood(r.describe(id)...)
		if id%500 == 0 {
			r.view(0)
		}
	}
	r.flood(slices.Concat(r.describe(near), r.describe(far))...)
	r.await()
	return r
}

// view waits for the engine, and so keeps its queue of packets short.
func (r *router) view(tables state.Tables) *state.View {
	v, err := r.engine.Snapshot(r.b.Context(), tables)
	if err != nil {
		r.b.Fatal(err)
	}
	return v
}

func (r *router) awaitNeighbors() {
	for tick, deadline := time.Tick(10*time.Millisecond), time.Now().Add(patience); ; {
		rows := r.view(state.Neighbors).Neighbors.Rows
		if len(rows) == 2 && rows[0].State == state.Full && rows[1].State == state.Full {
			return
		}
		if now := <-tick; now.After(deadline) {
			r.b.Fatalf("the neighbours are %+v", rows)
		}
	}
}

// await returns when algorithm 0's labels had all been written, and when every algorithm's had.
func (r *router) await() (first, last instant) {
	for _, at := range []*instant{&first, &last} {
		select {
		case *at = <-r.done:
		case <-time.After(patience):
			r.b.Fatal("some labels were never written")
		}
	}
	return first, last
}

func (*router) Open(host.Port) error                { return nil }
func (*router) Close(host.Port)                     {}
func (*router) SetDesignated(host.Port, bool) error { return nil }
func (*router) Settle()                             {}
func (*router) Prepare(fib.Needs)                   {}

func (r *router) Apply(entries []fib.Entry) {
	now, results := r.now(), make([]fib.Result, len(entries))
	for i, e := range entries {
		results[i].Entry = e
		if e.Key.Label <= firstLabel {
			continue
		}
		if e.Key.Label <= firstLabel+routers {
			r.labels[0]++
		}
		r.labels[1]++
	}
	r.engine.Report(results)
	for i, want := range [2]int{routers, routers * len(r.algorithms)} {
		if r.labels[i] >= want {
			r.labels[i] -= want
			r.done <- now
		}
	}
}

// Send answers as a neighbour that is the master of the exchange, describes nothing and wants nothing.
func (r *router) Send(sent host.Packet) error {
	p, err := wire.Parse(wire.V2, sent.Data)
	if err != nil {
		return err
	}
	from := config.ID(sent.Port.Link)
	answer := wire.AppendHeader(nil, wire.Header{Version: wire.V2, Type: p.Type, RouterID: from})
	switch p.Type {
	case wire.HelloPacket:
		hello := p.Hello()
		hello.Neighbors = []config.ID{self}
		r.deliver(from, wire.AppendHello(answer, hello))
	case wire.DescriptionPacket:
		d := p.Description()
		next := wire.Description{MTU: d.MTU, Options: d.Options, Flags: wire.FlagMaster, Sequence: d.Sequence + 1}
		if d.Flags&wire.FlagInit != 0 {
			next.Flags, next.Sequence = wire.FlagMaster|wire.FlagInit|wire.FlagMore, 0
		}
		if d.Sequence == 0 || d.Flags&wire.FlagMore != 0 {
			r.deliver(from, wire.AppendDescription(answer, next))
		}
	case wire.UpdatePacket:
		ack := wire.AppendHeader(nil, wire.Header{Version: wire.V2, Type: wire.AckPacket, RouterID: from})
		for lsa := range p.LSAs() {
			ack = lsa.Header(wire.V2).Append(ack, wire.V2)
		}
		r.deliver(from, ack)
	}
	return nil
}

func addressOf(neighbor config.ID) netip.Addr { return (172<<24 | neighbor<<8 | 1).Addr() }

func (r *router) deliver(from config.ID, data []byte) {
	p := host.Packet{Port: host.Port{Link: int(from), Version: config.V2}, Source: addressOf(from), Destination: netip.MustParseAddr("224.0.0.5")}
	p.Data = wire.Seal(data, nil, 0, p.Source)
	r.engine.Deliver(p)
}

func (r *router) flood(lsas ...wire.LSA) {
	update := wire.AppendHeader(nil, wire.Header{Version: wire.V2, Type: wire.UpdatePacket, RouterID: near})
	for _, lsa := range lsas {
		update = wire.AppendLSA(update, lsa, 1)
	}
	r.deliver(near, update)
}

// linksOf returns a router's links. A neighbour's first is to the engine.
func (*router) linksOf(id config.ID) (links []wire.RouterLink) {
	add := func(exists bool, to config.ID, metric uint16) {
		if exists {
			links = append(links, wire.RouterLink{Type: wire.PointToPoint, ID: to, Data: uint32(to), Metric: metric})
		}
	}
	add(id > routers, self, 1)
	add(id == near, 1, 1)
	add(id == far, routers, 60_000)
	add(id == 1, near, 1)
	add(id == routers, far, 1)
	for to, exists := range map[config.ID]bool{id - 1: id%side != 1, id + 1: id%side != 0, id - side: id > side, id + side: id <= routers-side} {
		add(exists && id <= routers, to, 1+uint16(id*to%97))
	}
	return links
}

func attributes(metric uint32) te.Attributes {
	return te.Attributes{Has: te.HasMetric | te.HasMinMaxDelay, Metric: metric, MinDelay: metric + metric*metric%31, MaxDelay: te.MaxDelay}
}

func (r *router) routerLSA(id config.ID, links []wire.RouterLink) wire.LSA {
	return r.lsa(wire.Key{Type: wire.V2Router, ID: id, AdvRouter: id}, &wire.RouterLSA{Links: links})
}

// describe returns a router's LSAs. One of the grid has a node SID in each algorithm.
func (r *router) describe(id config.ID) (lsas []wire.LSA) {
	opaque := func(kind uint8, body wire.Body) {
		lsas = append(lsas, r.lsa(wire.Key{Type: wire.V2OpaqueArea, ID: wire.OpaqueID(kind, uint32(len(lsas))), AdvRouter: id}, body))
	}
	opaque(wire.OpaqueRouterInformation, &wire.RouterInformationLSA{Algorithms: r.algorithms, SRGB: []wire.LabelRange{{First: firstLabel, Size: srgbSize}}})
	links := r.linksOf(id)
	for _, l := range links {
		l.ASLAs = []wire.ASLA{{Any: true, Attributes: attributes(uint32(l.Metric))}}
		opaque(wire.OpaqueExtendedLink, &wire.ExtendedLinkLSA{Links: []wire.RouterLink{l}})
	}
	if loopback := 10<<24 + id; id <= routers {
		p := wire.Prefix{Prefix: hostprefix.Of(loopback.Addr()), LSType: wire.V2Router, Flags: wire.PrefixNode}
		for i, algorithm := range r.algorithms {
			p.SIDs = append(p.SIDs, wire.PrefixSID{Algorithm: algorithm, SID: wire.SID{Value: uint32(i*routers) + uint32(id)}})
		}
		opaque(wire.OpaqueExtendedPrefix, &wire.PrefixLSA{Prefixes: []wire.Prefix{p}})
		links = append(links, wire.RouterLink{Type: wire.Stub, ID: loopback, Data: wire.Mask(p.Prefix)})
	}
	return append(lsas, r.routerLSA(id, links))
}

func (r *router) lsa(key wire.Key, body wire.Body) wire.LSA {
	encoded, err := wire.Codec{Version: wire.V2, Family: config.IPv4}.AppendBody(nil, key, body)
	if err != nil {
		r.b.Fatal(err)
	}
	r.sequence++
	return wire.NewLSA(wire.V2, wire.LSAHeader{Key: key, Sequence: r.sequence, Options: uint8(wire.OptionE | wire.OptionO)}, encoded)
}
