package topology

import (
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func TestWhichAttributesAnApplicationUses(t *testing.T) {
	topology := New(env.Env{Instance: state.InstanceKey{Version: config.V2}, Feed: new(feed.Feed), Changes: new(change.Tracker)}, config.IPv4)
	observe := func(router, id config.ID, old, now advert.Content) {
		topology.Observe(advert.Source{Scope: advert.AreaScope(0), Key: wire.Key{ID: id, AdvRouter: router}}, &old, &now)
	}
	to := func(router config.ID) advert.RouterLink {
		return advert.RouterLink{Type: wire.PointToPoint, To: advert.RouterVertex(router), Interface: 5}
	}
	for near, far := range map[config.ID]config.ID{1: 2, 2: 1} {
		observe(near, near, advert.Content{}, advert.Content{HasRouter: true, Router: advert.Router{Links: []advert.RouterLink{to(far)}}})
	}
	link := slices.Collect(topology.Area(0).Links(1))[0]
	metric := func(a te.Applications, n uint32) advert.Content {
		return advert.Content{LinkAttributes: []advert.LinkAttributes{{Link: to(2), Applications: a, Attributes: te.Attributes{Has: te.HasMetric, Metric: n}}}}
	}
	expect := func(what string, of *Topology, policy, flexAlgo uint32) {
		t.Helper()
		if p, f := of.Attributes(link, te.SRPolicy).Metric, of.Attributes(link, te.FlexAlgo).Metric; p != policy || f != flexAlgo {
			t.Errorf("%s: SR Policy has %d and flexible algorithms %d, want %d and %d", what, p, f, policy, flexAlgo)
		}
	}

	observe(1, 10, advert.Content{}, metric(te.Legacy, 1))
	expect("a TE LSA alone", topology, 1, 0)
	observe(1, 30, advert.Content{}, metric(te.SRPolicy|te.FlexAlgo, 2))
	expect("an ASLA beside it", topology, 2, 2)
	before := topology.Snapshot()
	observe(1, 20, advert.Content{}, metric(te.FlexAlgo, 3))
	expect("RFC 7684 3.1: a lower LSA", topology, 1, 3)
	expect("an earlier snapshot", before, 2, 2)
	observe(1, 20, metric(te.FlexAlgo, 3), advert.Content{})
	expect("once that is withdrawn", topology, 2, 2)
}
