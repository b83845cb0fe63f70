package segment

import (
	"maps"
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// RFC 7684 §3.1.
func TestOfSeveralLSAsForALinkTheLowestGivesItsAdjacencySIDs(t *testing.T) {
	f := newFixture().populate()
	seen := f.subscribe()
	for _, step := range []struct {
		lsa     config.ID
		content advert.Content
		want    uint32
	}{{2, adjacent(advert.RouterVertex(5), 100), 100}, {1, adjacent(advert.RouterVertex(5), 200), 200}, {1, advert.Content{}, 100}} {
		f.set(source(backbone, 2, linkLSA+step.lsa), step.content)
		f.compute()
		if sids := slices.Collect(f.Domain.AdjSIDs(2, topology.AdjSID{})); len(sids) != 1 || sids[0].SID.Value != step.want || len(f.rows()) != 1 {
			t.Errorf("got %+v, want only label %d", sids, step.want)
		}
		same(t, "subscriber's table", f.rows(), seen())
	}
}

// RFC 8665 §7.4.2: the Adj-SID of a LAN is for its DR, which only other LSAs name.
func TestASubscriberLearnsTheDROfAnAdjacencySIDThatCameFirst(t *testing.T) {
	f := newFixture().populate()
	seen, network := f.subscribe(), advert.Vertex{Network: true, Interface: 55}
	f.set(source(backbone, 2, linkLSA), adjacent(network, 100))
	f.compute()
	seen()

	dr := router(5, []config.ID{2})
	dr.Router.Links = append(dr.Router.Links, advert.RouterLink{Type: wire.Transit, Metric: 10, To: network, Interface: 55})
	f.set(source(backbone, 5, routerLSA), dr)
	f.set(source(backbone, 5, 55), advert.Content{HasNetwork: true, Network: advert.Network{Vertex: network, Attached: []config.ID{5, 2}}})
	f.compute()
	if rows := slices.Collect(maps.Values(seen())); len(rows) != 1 || rows[0].Neighbor != 5 {
		t.Errorf("got %+v, want one Adj-SID to 0.0.0.5", rows)
	}
}

// RFC 8665 §3.1 and §6.1.
func TestAnExplicitRouteUsesAnotherRoutersAdjacencySID(t *testing.T) {
	to5 := func(sid wire.AdjSID) advert.Content {
		link := advert.RouterLink{To: advert.RouterVertex(5), Interface: 5}
		return advert.Content{AdjacencySegments: []advert.AdjacencySegments{{Link: link, AdjSIDs: []wire.AdjSID{sid}}}}
	}
	label := wire.SID{Value: 555, IsLabel: true}
	for name, c := range map[string]struct {
		sid          wire.AdjSID
		capabilities advert.Content
		want         uint32
	}{
		"a protected label":           {wire.AdjSID{SID: label, Backup: true}, capable(2), 555},
		"an index, in its SRGB":       {wire.AdjSID{SID: wire.SID{Value: 9}}, capable(2), 2009},
		"not a group's":               {wire.AdjSID{SID: label, Group: true}, capable(2), 0},
		"not without an SR-Algorithm": {wire.AdjSID{SID: label}, advert.Content{}, 0},
	} {
		f := newFixture().populate()
		f.set(source(backbone, 2, informationLSA), c.capabilities)
		f.set(source(backbone, 2, linkLSA), to5(c.sid))
		f.compute()
		if got, _ := f.Domain.AdjSID(topology.Link{From: 2, To: 5, Interface: 5}); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
		f.Domain.Routes.Algorithm.Number = wire.FirstFlexAlgorithm
		if _, err := f.Domain.AdjSID(topology.Link{From: 2, To: 5, Interface: 5}); (err == nil) != (c.want != 0 && !c.sid.Backup) {
			t.Errorf("%s: a flexible algorithm, which takes no protected one (RFC 9855 §8), gets %v", name, err)
		}
	}
}
