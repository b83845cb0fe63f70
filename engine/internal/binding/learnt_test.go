package binding

import (
	"net/netip"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func TestOfOneBindingInManyLSAsTheLowestCountsInAnyOrder(t *testing.T) {
	lsa := func(id config.ID) (advert.Source, *advert.Content) {
		paths := []wire.BindingPath{{SID: wire.SID{Value: 500, IsLabel: true}, Weight: uint8(id)}}
		return advert.Source{Scope: advert.AreaScope(0), Key: wire.Key{ID: id, AdvRouter: 5}},
			&advert.Content{Bindings: []advert.Binding{{Prefix: netip.MustParsePrefix("192.0.2.5/32"), Paths: paths}}}
	}
	f, none := new(feed.Feed), new(advert.Content)
	l := New(env.Env{Feed: f, Forward: forward.New(f), Changes: new(change.Tracker)}, 1, Parts{})
	for _, id := range []config.ID{7, 3, 9} {
		src, content := lsa(id)
		l.Observe(src, none, content)
	}
	for _, id := range []config.ID{3, 7, 9} {
		if rows := f.Snapshot(state.SIDs).SIDs.Rows; len(rows) != 1 || rows[0].Weight != uint8(id) {
			t.Errorf("the SIDs are %+v, want only that of LSA %d", rows, id)
		}
		src, content := lsa(id)
		l.Observe(src, content, none)
	}
	if len(l.learnt) > 0 {
		t.Error("the binding outlives its LSAs")
	}
}
