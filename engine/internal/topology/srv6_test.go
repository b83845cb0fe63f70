package topology

import (
	"testing"

	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// RFC 9513 §2
func TestSRv6CapabilitiesComeFromTheAreasLSAWithTheLeastID(t *testing.T) {
	table := newTestTopology()
	with := func(oam bool) *advert.Capabilities {
		return &advert.Capabilities{SRv6: &wire.SRv6Capabilities{OAM: oam}}
	}
	observe(table, advert.ASScope(), 0, nil, with(false))
	observe(table, advert.AreaScope(0), 2, nil, with(false))
	observe(table, advert.AreaScope(0), 1, nil, with(true))
	observe(table, advert.AreaScope(0), 0, nil, &advert.Capabilities{Hostname: "r1"})
	if got := table.CapabilitiesIn(0, 1).SRv6; got == nil || !got.OAM {
		t.Errorf("got %+v, want those of the area's LSA 1", got)
	}
}
