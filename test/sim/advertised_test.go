package sim_test

import (
	"context"
	"net/netip"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// advertised is what a reader has of the tables that say what routers advertise.
type advertised struct {
	Routers  map[state.RouterKey]state.Router
	Links    map[state.LinkKey]state.Link
	Prefixes map[state.PrefixKey]state.Prefix
	Segments map[state.PrefixSegmentsKey]state.PrefixSegments
}

const advertisedTables = state.Routers | state.Links | state.Prefixes | state.AdvertisedSegments

func (a *advertised) read(v *state.View) *advertised {
	follow(&a.Routers, v.Routers, func(r state.Router) state.RouterKey { return r.RouterKey })
	follow(&a.Links, v.Links, func(l state.Link) state.LinkKey { return l.LinkKey })
	follow(&a.Prefixes, v.Prefixes, func(p state.Prefix) state.PrefixKey { return p.PrefixKey })
	follow(&a.Segments, v.AdvertisedSegments, func(p state.PrefixSegments) state.PrefixSegmentsKey { return p.PrefixSegmentsKey })
	return a
}

func follow[K comparable, R any](table *map[K]R, changes state.Rows[K, R], key func(R) K) {
	if *table == nil {
		*table = map[K]R{}
	}
	for _, row := range changes.Rows {
		(*table)[key(row)] = row
	}
	for _, k := range changes.Gone {
		delete(*table, k)
	}
}

func TestWatchedAdvertisementsEndAsASnapshotDoes(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		parallel := n.Connect(r[0], r[1])
		n.Connect(r[0], r[1])
		lan := n.LAN(r[0], r[1], r[2], r[3])
		n.Start()
		w, err := r[0].Engine().Watch(t.Context(), advertisedTables)
		if err != nil {
			t.Fatal(err)
		}
		defer w.Close()
		watched, options := new(advertised), cmp.Options{cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}), cmpopts.EquateEmpty()}
		for step, change := range []func(){
			func() {},
			func() {
				for i, router := range r {
					giveNodeSID(router, 16000, config.LastHop(i%2))
					router.Edit(func(c *config.Config) {
						c.Mappings = []config.Mapping{{Prefix: n.external(10 * i), Size: 2, Index: uint32(100 + 10*i), ASScope: i == 1}}
					})
				}
			},
			func() { n.redistribute(r[1], 10, 1) }, // which gives its range a type of route
			func() {
				lan.Edit(func(_ *config.Instance, i *config.Interface) {
					i.Attributes = te.Attributes{Has: te.HasMetric, Metric: 7}
				})
			},
			func() {
				if n.Family == config.IPv6 {
					addLocators(r...)
				}
			},
			parallel.Cut,
			func() { r[2].Edit(func(c *config.Config) { c.Mappings = nil }) },
			r[3].Kill, // the DR
		} {
			change()
			time.Sleep(time.Minute)
			for {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				view, err := w.Next(ctx)
				cancel()
				if err != nil {
					break
				}
				watched.read(view)
			}
			if diff := cmp.Diff(new(advertised).read(r[0].Snapshot(advertisedTables)), watched, options); diff != "" {
				t.Fatalf("step %d (-snapshot +watched):\n%s", step, diff)
			}
		}
		// r2 has not been asked before, so it reads its database where r1 followed the changes.
		if diff := cmp.Diff(new(advertised).read(r[1].Snapshot(advertisedTables)).Segments, watched.Segments, options); diff != "" || len(watched.Segments) < 3 {
			t.Errorf("%d prefixes have segments (-r2 +r1):\n%s", len(watched.Segments), diff)
		}
	})
}
