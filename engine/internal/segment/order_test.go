package segment

import (
	"flag"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// TestMain seeds the property tests, unless -rapid.seed does.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

// The values are few, so that they often collide.
var (
	anyPrefix = rapid.Map(rapid.IntRange(2, 6), func(n int) string { return fmt.Sprintf("192.0.2.%d/32", n) })
	anyIndex  = rapid.Uint32Range(0, 5)
)

func oneIn(t *rapid.T, n int) bool { return rapid.IntRange(1, n).Draw(t, "chance") == n }

func drawLSA(t *rapid.T) (advert.Source, advert.Content) {
	id := config.ID(rapid.Uint32Range(2, 6).Draw(t, "router"))
	scope := backbone
	if id == 4 || oneIn(t, 6) {
		scope = area1
	}
	lsa := rapid.SampledFrom([]config.ID{routerLSA, informationLSA, routeLSA, segmentLSA, segmentLSA, segmentLSA + 1, rangeLSA, linkLSA, linkLSA + 1}).Draw(t, "LSA")
	routeType := rapid.SampledFrom([]wire.RouteType{wire.IntraArea, wire.InterArea, wire.External1}).Draw(t, "type")
	if lsa != routerLSA && routeType == wire.External1 {
		scope = advert.ASScope()
	}
	var c advert.Content
	switch {
	case oneIn(t, 5):
	case lsa == routerLSA:
		neighbors := slices.DeleteFunc([]config.ID{1, 2, 3, 4, 5, 6}, func(n config.ID) bool { return n == id || oneIn(t, 4) })
		c = router(id, neighbors, rapid.SliceOfNDistinct(anyPrefix, 0, 2, rapid.ID).Draw(t, "prefixes")...)
	case lsa == informationLSA:
		c = capable(id)
		c.Capabilities.Algorithms = spfAlgorithms[:rapid.IntRange(0, 2).Draw(t, "algorithms")]
		c.Capabilities.SRGB[0].Size = rapid.SampledFrom([]uint32{100, 3}).Draw(t, "size")
		c.Capabilities.SRMSPreference = rapid.Ptr(rapid.SampledFrom([]uint8{0, 200}), true).Draw(t, "preference")
	case lsa == routeLSA:
		c = summary(anyPrefix.Draw(t, "prefix"), max(routeType, wire.InterArea))
	case lsa == rangeLSA:
		size := rapid.SampledFrom([]uint16{1, 3, maxWalked + 1}).Draw(t, "size")
		c = mapped(anyPrefix.Draw(t, "first"), size, anyIndex.Draw(t, "index"), routeType == wire.InterArea)
	case lsa >= linkLSA:
		c = adjacent(advert.RouterVertex(config.ID(rapid.Uint32Range(1, 2).Draw(t, "neighbour"))), 16+anyIndex.Draw(t, "label"))
	default:
		sid := wire.PrefixSID{SID: wire.SID{Value: anyIndex.Draw(t, "index"), IsLabel: oneIn(t, 9)}, NoPHP: oneIn(t, 2), ExplicitNull: oneIn(t, 3)}
		if oneIn(t, 5) {
			sid.Algorithm = wire.AlgorithmStrictSPF
		}
		c = segments(anyPrefix.Draw(t, "prefix"), routeType, sid)
	}
	return source(scope, id, lsa), c
}

func drawConfiguration(t *rapid.T, f *fixture) (mappings []config.Mapping) {
	f.instance.SegmentRouting = config.SegmentRouting{
		Enabled: !oneIn(t, 8), StrictSPF: oneIn(t, 2),
		SRGB:       rapid.SampledFrom([]config.Block{{{First: 1000, Size: 100}}, {{First: 1002, Size: 2}, {First: 1000, Size: 2}}}).Draw(t, "SRGB"),
		PrefixSIDs: []config.PrefixSID{{Prefix: pfx("192.0.2.4/30"), Index: anyIndex.Draw(t, "own index")}},
	}
	f.instance.Areas = []config.Area{config.NewArea(0), config.NewArea(1)}
	if oneIn(t, 3) {
		f.instance.Areas[1].Ranges = []config.AddressRange{{Prefix: pfx("192.0.2.4/30")}}
	}
	if oneIn(t, 3) {
		f.instance.Areas[1].Type = config.StubArea
	}
	if oneIn(t, 2) {
		mappings = []config.Mapping{{Prefix: pfx(anyPrefix.Draw(t, "first")), Size: 2, Index: anyIndex.Draw(t, "index"), ASScope: oneIn(t, 2)}}
	}
	return mappings
}

// After any history, the router is as one that has just been given the same
// database in another order, and a subscriber has seen it get there.
func TestLabelsDoNotDependOnHistory(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := newFixture()
		read := f.subscribe()
		f.populate()
		var mappings []config.Mapping
		for range 12 {
			for range rapid.IntRange(1, 5).Draw(t, "events") {
				if oneIn(t, 10) {
					mappings = drawConfiguration(t, f)
					f.configure(mappings...)
				} else {
					f.set(drawLSA(t))
				}
				if oneIn(t, 3) {
					read()
				}
			}
			f.compute()
			seen := read()

			fresh := newFixture()
			fresh.instance = f.instance
			fresh.configure(mappings...)
			sources := slices.SortedFunc(maps.Keys(f.database), func(a, b advert.Source) int { return 2*a.Scope.Compare(b.Scope) + a.Compare(b.Key) })
			for _, src := range rapid.Permutation(sources).Draw(t, "order") {
				fresh.set(src, f.database[src])
			}
			fresh.compute()
			same(t, "FIB", fresh.entries(), f.entries())
			same(t, "advertisements", fresh.advertised(), f.advertised())
			same(t, "SID table", fresh.rows(), f.rows())
			same(t, "index of SIDs", indexedSIDs(fresh.Domain), indexedSIDs(f.Domain))
			same(t, "subscriber's table", f.rows(), seen)
		}

		for src := range f.database {
			f.set(src, advert.Content{})
		}
		f.instance.SegmentRouting.PrefixSIDs = nil
		f.configure()
		f.compute()
		s := f.Space
		if n := f.prefixes.Len() + f.byRouter.Len() + f.Domain.sids.Len() + f.Domain.indexed().byIndex.Len() + f.Domain.indexed().nodeSIDs.Len() + f.mappings.learnt.Len() + len(slices.Collect(f.network.Advertisers())) + len(s.winners) + len(s.rivals) + len(s.advertised) + f.asScopeSIDs; n > 0 {
			t.Fatalf("%d items outlive an empty database", n)
		}
	})
}

// indexedSIDs lists what a domain's index holds. The first call makes the index, and later ones find it maintained.
func indexedSIDs(d *Domain) (all []string) {
	for index, sid := range d.indexed().byIndex.All() {
		all = append(all, fmt.Sprint("index ", index, sid))
	}
	for router, sids := range d.indexed().nodeSIDs.All() {
		all = append(all, fmt.Sprint("router ", router, slices.Collect(sids.All())))
	}
	slices.Sort(all)
	return all
}

func same[T any](t rapid.TB, what string, want, got T) {
	if reflect.DeepEqual(want, got) {
		return
	}
	t.Fatalf("%s (-want +got):\n%s", what, cmp.Diff(want, got, cmpopts.EquateComparable(netip.Prefix{}, netip.Addr{})))
}
