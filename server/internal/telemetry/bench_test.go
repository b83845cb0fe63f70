package telemetry

import (
	"context"
	"crypto/sha256"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/sys/unix"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// The benchmarks watch a real engine whose neighbour advertises benchSIDs
// prefixes, each with a SID. Both, and the clients, share the process.
const benchSIDs = 10_000

// An instant has the processor time used so far too, which other processes disturb less.
type instant struct {
	time.Time
	cpu time.Duration
}

func now() *instant {
	var used unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &used) // Linux always has this clock
	return &instant{time.Now(), time.Duration(used.Nano())}
}

// node is the host of one engine: a wire to the other, and a FIB that accepts everything.
type node struct {
	engine *engine.Engine
	peer   *node
	// firstUpdate is when a Link State Update first arrived since it was cleared.
	firstUpdate atomic.Pointer[instant]
	writes      chan []fib.Entry
	// labels gets the number of label entries in each write to the FIB.
	labels chan int
}

func (*node) Open(host.Port) error                { return nil }
func (*node) Close(host.Port)                     {}
func (*node) SetDesignated(host.Port, bool) error { return nil }
func (*node) Settle()                             {}
func (*node) Prepare(fib.Needs)                   {}

func (n *node) Send(p host.Packet) error {
	const linkStateUpdate = 4
	p.Data = slices.Clone(p.Data)
	if p.Data[1] == linkStateUpdate && n.peer.firstUpdate.Load() == nil {
		n.peer.firstUpdate.Store(now())
	}
	n.peer.engine.Deliver(p)
	return nil
}

func (n *node) Apply(entries []fib.Entry) { n.writes <- entries }

// write stands in for the kernel, which takes a few microseconds of a core for each entry.
func (n *node) write(ctx context.Context) {
	for ctx.Err() == nil {
		var entries []fib.Entry
		select {
		case entries = <-n.writes:
		case <-ctx.Done():
		}
		for chunk := range slices.Chunk(entries, 1024) {
			results, labels := make([]fib.Result, len(chunk)), 0
			for i, e := range chunk {
				sha256.Sum256(make([]byte, 4096))
				results[i].Entry = e
				if e.Key.Label >= 100_000 {
					labels++
				}
			}
			n.engine.Report(results)
			if labels > 0 && n.labels != nil {
				n.labels <- labels
			}
		}
	}
}

type bench struct {
	client
	near, far *node
	b         *testing.B
}

func benchPrefix(i int) netip.Prefix { return netip.PrefixFrom(config.ID(0x0b000000+i).Addr(), 32) }

func benchConfig(id config.ID, srgb uint32, sids []config.PrefixSID) *config.Config {
	link := config.NewInterface("eth1")
	link.Type, link.Timers.Hello = config.PointToPoint, time.Second
	in := config.NewInstance("v2", config.V2, id)
	in.Backoff, in.Pacing, in.Areas = config.Backoff{}, config.Pacing{}, []config.Area{config.NewArea(0)}
	in.Areas[0].Interfaces = []config.Interface{link}
	in.Redistribute = []config.Redistribution{{Origin: config.Static, Rules: []config.Rule{{Invert: true, Accept: true}}}}
	in.SegmentRouting = config.SegmentRouting{
		Enabled: true, SRGB: config.Block{{First: srgb, Size: 2 * benchSIDs}}, SRLB: config.Block{{First: 15000, Size: 9}}, PrefixSIDs: sids,
	}
	return &config.Config{Instances: []config.Instance{in}}
}

// advertise gives the neighbour an SRGB, and its first prefix an index.
func (x bench) advertise(srgb, firstIndex uint32) {
	all := make([]config.PrefixSID, benchSIDs)
	for i := range all {
		all[i] = config.PrefixSID{Prefix: benchPrefix(i), Index: uint32(i), LastHop: config.NoPHP}
	}
	all[0].Index = firstIndex
	x.near.firstUpdate.Store(nil)
	if err := x.far.engine.Configure(x.b.Context(), benchConfig(other, srgb, all)); err != nil {
		x.b.Fatal(err)
	}
}

func (x bench) awaitLabels(count int) {
	for count > 0 {
		select {
		case n := <-x.near.labels:
			count -= n
		case <-time.After(time.Minute):
			x.b.Fatalf("%d labels were never written", count)
		}
	}
}

func newBench(b *testing.B) bench {
	x := bench{near: &node{labels: make(chan int, 1<<16)}, far: &node{}, b: b}
	x.near.peer, x.far.peer = x.far, x.near
	var running sync.WaitGroup
	b.Cleanup(running.Wait)
	for i, n := range []*node{x.near, x.far} {
		n.writes = make(chan []fib.Entry, 1<<16)
		n.engine = engine.New(engine.Options{Network: n, FIB: n})
		address := host.Address{Prefix: netip.PrefixFrom(config.ID(0x0a000101+i).Addr(), 24)}
		n.engine.SetLinks([]host.Link{{Index: 2, Name: "eth1", Enabled: true, Up: true, MTU: 9000, Addresses: []host.Address{address}}})
		running.Go(func() { n.engine.Run(b.Context()) })
		running.Go(func() { n.write(b.Context()) })
	}
	routes := make([]host.Route, benchSIDs)
	for i := range routes {
		routes[i].Prefix = benchPrefix(i)
	}
	x.far.engine.SetRoutes(routes)
	if err := x.near.engine.Configure(b.Context(), benchConfig(self, 100_000, nil)); err != nil {
		b.Fatal(err)
	}
	x.advertise(200_000, 0)
	x.awaitLabels(benchSIDs)
	sources := newRouter().sources()
	sources.Engine = tables.EngineOf(x.near.engine)
	x.client = serve(b, sources)
	return x
}

// listen starts subscribers to the SID table, and calls heard with each notification.
// They do not decode it: real ones would do that on other machines.
func (x bench) listen(subscribers int, heard func(subscriber int)) {
	for i := range subscribers {
		stream, err := x.Subscribe(x.b.Context())
		if err == nil {
			err = stream.Send(subscribeTo(edited(streamOf(onChange(sids)), func(l *gnmi.SubscriptionList) { l.UpdatesOnly = true })))
		}
		if err == nil {
			_, err = stream.Recv()
		}
		if err != nil {
			x.b.Fatal(err)
		}
		go func() {
			for stream.RecvMsg(new(emptypb.Empty)) == nil {
				heard(i)
			}
		}()
	}
}

// quiet waits until count has reached least, and then stood still for a while.
func quiet(count *atomic.Int64, least int) {
	for last := int64(-1); last < int64(least) || last != count.Load(); time.Sleep(100 * time.Millisecond) {
		last = count.Load()
	}
}

func reportPercentile(b *testing.B, times []time.Duration, percent int, unit string) {
	slices.Sort(times)
	b.ReportMetric(times[len(times)*percent/100].Seconds()*1000, "p"+strconv.Itoa(percent)+"-"+unit)
	b.ReportMetric(0, "ns/op")
}

// The time is up to the sync_response, for a client that decodes every notification.
func BenchmarkFirstSyncOfTheSIDTable(b *testing.B) {
	x := newBench(b)
	for b.Loop() {
		ctx, cancel := context.WithCancel(b.Context())
		stream, err := x.Subscribe(ctx)
		if err == nil {
			err = stream.Send(subscribeTo(streamOf(onChange(sids))))
		}
		rows := -1
		for resp := new(gnmi.SubscribeResponse); err == nil && !resp.GetSyncResponse(); rows++ {
			resp, err = stream.Recv()
		}
		cancel()
		if err != nil || rows < benchSIDs {
			b.Fatalf("%d rows: %v", rows, err)
		}
	}
}

// The time is from an LSA's arrival to each of 100 subscribers' hearing of its SID.
func BenchmarkLSAToNotification(b *testing.B) {
	const subscribers = 100
	x := newBench(b)
	var waiting [subscribers]atomic.Bool
	var heard atomic.Int64
	first := make(chan time.Duration, subscribers)
	x.listen(subscribers, func(i int) {
		heard.Add(1)
		if waiting[i].Swap(false) {
			first <- time.Since(x.near.firstUpdate.Load().Time)
		}
	})
	var times []time.Duration
	for round := uint32(0); b.Loop(); round++ {
		quiet(&heard, 0)
		for i := range waiting {
			waiting[i].Store(true)
		}
		x.advertise(200_000, benchSIDs+round%2)
		for range subscribers {
			times = append(times, <-first)
		}
	}
	reportPercentile(b, times, 50, "ms")
	reportPercentile(b, times, 99, "ms")
}

// The time is from the arrival of an LSA that moves every SID to the FIB's having the last.
func BenchmarkConvergence(b *testing.B) {
	for _, subscribers := range []int{0, 10, 100} {
		b.Run(strconv.Itoa(subscribers)+"-subscribers", func(b *testing.B) {
			x := newBench(b)
			var heard atomic.Int64
			x.listen(subscribers, func(int) { heard.Add(1) })
			var times, cpu []time.Duration
			var early int64
			for round := uint32(0); b.Loop(); round++ {
				before := heard.Load()
				x.advertise(300_000+round%2, 0)
				x.awaitLabels(benchSIDs)
				from, to := x.near.firstUpdate.Load(), now()
				times, cpu = append(times, to.Sub(from.Time)), append(cpu, to.cpu-from.cpu)
				early += heard.Load() - before
				quiet(&heard, int(before)+subscribers*benchSIDs) // or this round's news would slow the next
			}
			reportPercentile(b, times, 50, "ms")
			reportPercentile(b, cpu, 50, "cpu-ms")
			b.ReportMetric(float64(early), "heard-early")
		})
	}
}
