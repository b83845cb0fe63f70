package segment

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A flood gives the LSAs that are the nth of its kind.
type flood func(n uint32) lsas

const firstFlooded = 1000

func nth(n uint32) string { return hostprefix.Of(config.ID(11<<24 + n).Addr()).String() }

func ofRouter5(n uint32, c advert.Content) lsas {
	return lsas{source(backbone, 5, firstFlooded+config.ID(n)): c}
}

// routed adds a summary of the nth prefix.
func routed(n uint32, c advert.Content) lsas {
	c.Prefixes = summary(nth(n), wire.InterArea).Prefixes
	return ofRouter5(n, c)
}

var floods = map[string]flood{
	"one prefix in many LSAs": func(n uint32) lsas { return ofRouter5(n, segments("192.0.2.5/32", wire.IntraArea, index(n))) },
	"one prefix from many routers": func(n uint32) lsas {
		return lsas{source(backbone, firstFlooded+config.ID(n), segmentLSA): segments("192.0.2.5/32", wire.IntraArea, index(n))}
	},
	"one index for many prefixes": func(n uint32) lsas { return routed(1<<20-n, segments(nth(1<<20-n), wire.InterArea, index(7))) },
	"ranges":                      func(n uint32) lsas { return routed(n, mapped(nth(n), 1, n, false)) },
	"overlapping ranges":          func(n uint32) lsas { return routed(n, mapped(nth(n), 65535, n, false)) },
	"capabilities": func(n uint32) lsas {
		return with(routed(n, segments(nth(n), wire.InterArea, index(n))), source(backbone, 2, firstFlooded+config.ID(n)), capable(2))
	},
	"Adj-SIDs": func(n uint32) lsas {
		link := advert.RouterLink{Type: wire.PointToPoint, To: advert.RouterVertex(2), Interface: n}
		sids := []wire.AdjSID{{SID: wire.SID{Value: 16 + n, IsLabel: true}}}
		return ofRouter5(n, advert.Content{AdjacencySegments: []advert.AdjacencySegments{{Link: link, AdjSIDs: sids}}})
	},
}

// Beyond a limit, which advertisements count does not depend on the order that
// they came in, and the others take their place when they go.
func TestAFloodIsCutOffAlikeInAnyOrder(t *testing.T) {
	const size = maxAdvertisements + 8
	for name, rows := range map[string]int{
		"one prefix from many routers": maxAdvertisements, "one prefix in many LSAs": 1, "one index for many prefixes": size,
		"overlapping ranges": -1, "Adj-SIDs": size,
	} {
		t.Run(name, func(t *testing.T) {
			forwards, backwards := newFixture().populate(), newFixture().populate()
			send := func(f *fixture, n uint32, live bool) {
				for src, c := range floods[name](n) {
					if !live {
						c = advert.Content{}
					}
					f.set(src, c)
				}
			}
			seen := backwards.subscribe()
			for n := range uint32(size + 8) {
				send(backwards, size+7-n, true)
				if n%100 == 0 {
					backwards.compute()
					seen()
				}
			}
			for n := range uint32(8) {
				send(backwards, n, false)
			}
			for n := range uint32(size) {
				send(forwards, 8+n, true)
			}
			forwards.compute()
			backwards.compute()
			want := forwards.rows()
			same(t, "SID table", want, backwards.rows())
			same(t, "subscriber's table", want, seen())
			same(t, "FIB", forwards.entries(), backwards.entries())
			if rows >= 0 && len(want) != rows {
				t.Errorf("there are %d rows, want %d", len(want), rows)
			}
			overflows := name == "one prefix from many routers" || name == "one prefix in many LSAs" || name == "overlapping ranges"
			if got := forwards.Problems(); (len(got) == 1) != overflows {
				t.Errorf("the problems are %q", got)
			}
			for p := range forwards.prefixes.All() {
				if got := len(p.extras().mappings); got > 2*maxCovering {
					t.Errorf("%v has %d mappings in two areas", p.prefix, got)
				}
			}
			for n := range uint32(8) {
				send(forwards, 8+n, false)
			}
			if got := forwards.Problems(); len(got) > 0 && name != "overlapping ranges" {
				t.Errorf("back at the limit, the problems are %q", got)
			}
		})
	}
}

func TestMappingsBeyondTheLimitWaitForRoom(t *testing.T) {
	f := newFixture().populate()
	var lower advert.Content
	for n := range uint32(maxMappings) {
		lower.Ranges = append(lower.Ranges, advert.Range{Prefix: hostprefix.Of(config.ID(n).Addr()), Size: 1, SIDs: []wire.PrefixSID{index(n)}})
	}
	f.set(source(backbone, 9, rangeLSA), lower) // unreachable, which spares the test most of the work
	f.set(source(backbone, 3, rangeLSA), mapped("192.0.2.2/32", 1, 7, false))
	f.compute()
	same(t, "FIB", nil, f.entries())
	f.set(source(backbone, 9, rangeLSA), advert.Content{})
	f.compute()
	same(t, "FIB", []string{"label 1007 via 2 []"}, f.entries())
}

// BenchmarkFlood has a router learn and forget a flood, while a subscriber reads
// its SIDs. It reports the processor time of the longest turn, of as many LSAs as the engine takes in one.
func BenchmarkFlood(b *testing.B) {
	const perTurn = 8000
	for _, name := range slices.Sorted(maps.Keys(floods)) {
		for _, size := range []uint32{2000, 8000, 64000} {
			b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) {
				var longest time.Duration
				for b.Loop() {
					f := newFixture().populate()
					cursor, start := f.feed.Watch(state.SIDs), processorTime(b)
					for step := range 2 * size {
						for src, c := range floods[name](step % size) {
							if step >= size {
								c = advert.Content{}
							}
							f.set(src, c)
						}
						if (step+1)%min(size, perTurn) != 0 {
							continue
						}
						for f.compute(); ; cursor.Changes() {
							now := processorTime(b)
							longest, start = max(longest, now-start), now
							if !cursor.Pending() {
								break
							}
						}
					}
				}
				b.ReportMetric(float64(longest.Milliseconds()), "ms/turn")
			})
		}
	}
}

// BenchmarkOneRangeChanges gives one range of 64,000 another index, on an ABR that has a route in each.
func BenchmarkOneRangeChanges(b *testing.B) {
	const ranges = 64000
	for name, size := range map[string]uint16{"apart": 1, "overlapping": 65535} {
		b.Run(name, func(b *testing.B) {
			f := newFixture().populate()
			send := func(n, index uint32) {
				for src, c := range routed(n, mapped(nth(n), size, index, false)) {
					f.set(src, c)
				}
			}
			for n := range uint32(ranges) {
				send(n, n)
			}
			f.compute()
			runtime.GC()
			start := processorTime(b)
			for i := uint32(0); b.Loop(); i++ {
				send(0, ranges+i)
				f.compute()
			}
			b.ReportMetric((processorTime(b)-start).Seconds()*1000/float64(b.N), "cpu-ms/op")
		})
	}
}

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
