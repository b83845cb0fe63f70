package topology

import (
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func newTestTopology() *Topology {
	return New(env.Env{Feed: new(feed.Feed), Changes: new(change.Tracker)}, config.IPv4)
}

func observe(t *Topology, scope advert.Scope, instance config.ID, old, now *advert.Capabilities) {
	t.Observe(advert.Source{Scope: scope, Key: wire.Key{ID: instance, AdvRouter: 1}}, &advert.Content{Capabilities: old}, &advert.Content{Capabilities: now})
}

// RFC 8665 §3.1 and §3.4, RFC 8476 §2.
func TestNarrowestScopeThenSmallestInstanceWins(t *testing.T) {
	lsas := []struct {
		scope    advert.Scope
		instance config.ID
	}{{advert.AreaScope(0), 1}, {advert.AreaScope(0), 2}, {advert.ASScope(), 0}}
	content := func(i int) *advert.Capabilities {
		n := uint8(i)
		return &advert.Capabilities{Algorithms: []uint8{n}, SRMSPreference: &n, MSDs: []wire.MSD{{Type: wire.MSDBaseMPLS, Value: n}}}
	}
	table := newTestTopology()
	for _, i := range []int{2, 0, 1} {
		observe(table, lsas[i].scope, lsas[i].instance, nil, content(i))
	}
	if r := table.CapabilitiesIn(5, 1); !r.Supports(2) {
		t.Errorf("another area sees algorithms %v, want those of the AS", r.Algorithms)
	}
	for i, lsa := range lsas {
		r, want := table.CapabilitiesIn(0, 1), uint8(i)
		if msd, _ := r.MSD(wire.MSDBaseMPLS); !slices.Equal(r.Algorithms, []uint8{want}) || msd != want || table.MappingPreference(1) != want {
			t.Errorf("got %+v with preference %d, want all from LSA %d", r, table.MappingPreference(1), i)
		}
		observe(table, lsa.scope, lsa.instance, content(i), nil)
	}
	if got := table.MappingPreference(1); got != 128 || table.information.Len() != 0 {
		t.Errorf("with no LSA the preference is %d and %d routers are kept", got, table.information.Len())
	}
}

// RFC 8660 §2.3.
func TestInvalidSRGBIsNoSRGB(t *testing.T) {
	for name, c := range map[string]struct {
		ranges []wire.LabelRange
		size   uint32
	}{
		"adjacent":       {[]wire.LabelRange{{First: 200, Size: 100}, {First: 100, Size: 100}}, 200},
		"overlapping":    {[]wire.LabelRange{{First: 199, Size: 100}, {First: 100, Size: 100}}, 0},
		"reserved":       {[]wire.LabelRange{{First: 15, Size: 100}}, 0},
		"last label":     {[]wire.LabelRange{{First: 1<<20 - 1, Size: 1}}, 1},
		"beyond 20 bits": {[]wire.LabelRange{{First: 1<<20 - 1, Size: 2}}, 0},
	} {
		table := newTestTopology()
		observe(table, advert.AreaScope(0), 0, nil, &advert.Capabilities{SRGB: c.ranges})
		observe(table, advert.ASScope(), 0, nil, &advert.Capabilities{SRGB: []wire.LabelRange{{First: 5000, Size: 7}}})
		if got := table.CapabilitiesIn(0, 1).SRGB.Size(); got != c.size {
			t.Errorf("%s: the SRGB has %d labels, want %d", name, got, c.size)
		}
	}
}

func TestOnlyTheFirstInstancesOfAScopeCount(t *testing.T) {
	table := newTestTopology()
	area, last := advert.AreaScope(0), &advert.Capabilities{Hostname: "last"}
	observe(table, area, maxInstances, nil, last)
	for id := range config.ID(maxInstances) {
		observe(table, area, id, nil, new(advert.Capabilities))
	}
	if got := table.CapabilitiesIn(0, 1).Hostname; got != "" {
		t.Errorf("the LSA beyond the limit gives the hostname %q", got)
	}
	for id := range config.ID(maxInstances) {
		observe(table, area, id, new(advert.Capabilities), nil)
		if got := table.CapabilitiesIn(0, 1).Hostname; got != "last" {
			t.Fatalf("with room for the last LSA the hostname is %q", got)
		}
	}
	observe(table, area, maxInstances, last, nil)
	if table.routers.Len() > 0 {
		t.Errorf("%+v outlives its LSAs", table)
	}
}
