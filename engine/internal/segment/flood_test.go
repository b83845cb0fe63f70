package segment

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/wire"
)

// A flood gives the LSAs that are the nth of its kind.
type flood func(n uint32) lsas

const firstFlooded = 1000

func nth(n uint32) string { return netip.PrefixFrom(config.ID(11<<24+n).Addr(), 32).String() }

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
	"one binding": func(n uint32) lsas {
		paths := []wire.BindingPath{{SID: wire.SID{Value: 500, IsLabel: true}, Weight: uint8(n)}}
		return ofRouter5(n, advert.Content{Bindings: []advert.Binding{{Prefix: pfx("192.0.2.5/32"), Paths: paths}}})
	},
}

// BenchmarkFlood has a router learn and forget a flood, while a subscriber reads
// its SIDs. It reports the longest turn, of as many LSAs as the engine takes in one.
func BenchmarkFlood(b *testing.B) {
	const perTurn = 8000
	for _, name := range slices.Sorted(maps.Keys(floods)) {
		for _, size := range []uint32{2000, 8000, 128000} {
			b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) {
				var longest time.Duration
				for b.Loop() {
					f := newFixture().populate()
					cursor, start := f.feed.Watch(state.SIDs), time.Now()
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
						for f.compute(); cursor.Pending(); start = time.Now() {
							cursor.Changes()
							longest = max(longest, time.Since(start))
						}
						longest, start = max(longest, time.Since(start)), time.Now()
					}
				}
				b.ReportMetric(float64(longest.Milliseconds()), "ms/turn")
			})
		}
	}
}
