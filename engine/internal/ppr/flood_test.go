package ppr

import (
	"fmt"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/steering"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// alone returns the layer of a router that is alone in the backbone, where every path is down at its first element.
func alone() *Layer {
	f := new(feed.Feed)
	e := env.Env{Instance: state.InstanceKey{Version: config.V2}, Feed: f, Forward: forward.New(f), Changes: new(change.Tracker)}
	routes := route.New(e, 1, topology.New(e, config.IPv4))
	routes.Configure(&config.Instance{Areas: []config.Area{{}}}, nil)
	routes.SetInterfaces([]local.Interface{{Index: 1}})
	l := New(e, Parts{
		Routes: routes, Directory: NewDirectory(steering.New(f, e.Forward), label.New(f)),
		Network: func() explicit.Network { return explicit.Network{Routes: routes.Network()} },
	})
	changes := &change.Set{Kinds: change.Config}
	routes.Compute(changes)
	l.Compute(changes)
	return l
}

// learn gives the layer an LSA with one path.
func (l *Layer) learn(lsa, index, metric int) {
	tlv := sample()
	tlv.ID.SID.Value, tlv.Metric = uint32(index), uint32(metric)
	src := advert.Source{Scope: advert.AreaScope(0), Key: wire.Key{ID: config.ID(lsa), AdvRouter: 2}}
	l.Observe(src, new(advert.Content), &advert.Content{Paths: []advert.Path{tlv}})
}

func (l *Layer) turn() { l.Compute(l.env.Changes.Take()) }

func TestOneTurnResolvesABoundedNumberOfElements(t *testing.T) {
	l, perTurn := alone(), 16384/(4+256)+1 // of its five elements, one is loose
	for i := range 3 * perTurn {
		l.learn(i, i, 0)
	}
	for turn := 1; turn <= 3; turn++ {
		l.turn()
		checked := 0
		for _, a := range l.byKey {
			if a.checked {
				checked++
			}
		}
		if checked != turn*perTurn || l.env.Changes.Pending() != (turn < 3) {
			t.Errorf("after %d turns %d are checked, want %d, and pending is %t", turn, checked, turn*perTurn, l.env.Changes.Pending())
		}
	}
}

// Each arrives in a turn of its own, and is better than all before it.
func BenchmarkAdvertisementsOfOneID(b *testing.B) {
	for _, n := range []int{1000, 10000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				l := alone()
				for i := range n {
					l.learn(i, 500, n-i)
					l.turn()
				}
			}
		})
	}
}
