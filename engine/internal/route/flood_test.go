package route

import (
	"math/rand/v2"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// externalLSA returns an AS-external-LSA for testPrefixes[1].
func externalLSA(router, id config.ID, metric uint32) (advert.Source, *advert.Content) {
	return advert.Source{Scope: advert.ASScope(), Key: wire.Key{Type: 5, ID: id, AdvRouter: router}},
		&advert.Content{Prefixes: []advert.Prefix{{Prefix: testPrefixes[1], Type: wire.External1, Metric: metric}}}
}

func TestAnyNumberOfRoutersMayAdvertiseOnePrefix(t *testing.T) {
	const routers = 100
	table, none, random := newTestTable(), new(advert.Content), rand.New(rand.NewPCG(1, 1))
	var advertised [routers][2]bool // each router has two LSAs, whose metrics are their IDs
	for step := range 2000 {
		router, id := random.IntN(routers), random.IntN(2)
		src, content := externalLSA(config.ID(router+2), config.ID(id), uint32(id))
		// The list grows and shrinks in turn, past the size at which it is indexed.
		switch has, growing := &advertised[router][id], step/500%2 == 0; {
		case growing && !*has:
			table.Observe(src, none, content)
			*has = true
		case !growing && *has:
			table.Observe(src, content, none)
			*has = false
		default:
			continue
		}
		table.Compute()

		want := 0
		for _, has := range advertised {
			if has[0] || has[1] {
				want++
			}
		}
		rows := table.env.Feed.Snapshot(state.Prefixes).Prefixes.Rows
		if len(rows) != want {
			t.Fatalf("step %d: %d rows for %d routers", step, len(rows), want)
		}
		for _, row := range rows {
			if has := advertised[row.Router-2]; !has[row.Metric] || row.Metric == 1 && has[0] {
				t.Fatalf("step %d: %+v, but its router has %v", step, row, has)
			}
		}
	}
}

func TestOneRoutersAdvertisementsOfOnePrefixAreBounded(t *testing.T) {
	const limit = 256
	table, none := newTestTable(), new(advert.Content)
	for id := range config.ID(2 * limit) {
		src, content := externalLSA(2, id, uint32(id))
		table.Observe(src, none, content)
	}
	if got := len(table.net.Advertisements(testPrefixes[1])); got != limit {
		t.Errorf("%d advertisements are kept", got)
	}
	for id := range config.ID(2 * limit) {
		src, content := externalLSA(2, id, uint32(id))
		table.Observe(src, content, none)
	}
	table.Compute()
	if table.prefixes() > 0 {
		t.Error("the prefix outlives its LSAs")
	}
}

// BenchmarkFloodOfOnePrefix learns, lists and forgets one prefix from 50,000 routers.
func BenchmarkFloodOfOnePrefix(b *testing.B) {
	const routers = 50_000
	for b.Loop() {
		table, none := newTestTable(), new(advert.Content)
		for router := range config.ID(routers) {
			src, content := externalLSA(router+2, 0, 1)
			table.Observe(src, none, content)
		}
		table.Compute()
		table.env.Feed.Snapshot(state.Prefixes)
		for router := range config.ID(routers) {
			src, content := externalLSA(routers+1-router, 0, 1)
			table.Observe(src, content, none)
		}
		table.Compute()
	}
}
