package spf

import (
	"net/netip"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func setRouter(g *Graph, router, fragment config.ID, metrics map[config.ID]uint16) {
	var r advert.Router
	for to, metric := range metrics {
		r.Links = append(r.Links, advert.RouterLink{Type: wire.PointToPoint, To: advert.RouterVertex(to), Metric: metric})
	}
	g.SetRouter(wire.Key{ID: fragment, AdvRouter: router}, &r)
}

// RFC 2328 §12.4.1 forbids a cost of 0, but another router may advertise one. Routers 2 and 3
// are the root's neighbours, and joined at no cost. Router 4 is behind 2, and 5 behind 3.
func TestLinksOfNoCostKeepEveryEqualPath(t *testing.T) {
	g, vias := NewGraph(1), new(Vias)
	setRouter(g, 2, 0, map[config.ID]uint16{3: 0, 4: 1})
	setRouter(g, 3, 0, map[config.ID]uint16{2: 0, 5: 1})
	setRouter(g, 4, 0, map[config.ID]uint16{2: 1})
	setRouter(g, 5, 0, map[config.ID]uint16{3: 1})
	var seeds []Seed
	for _, id := range []config.ID{2, 3} {
		v, _ := g.Find(advert.RouterVertex(id))
		seeds = append(seeds, Seed{v, Path{10, vias.Of(NextHop{Router: id, Link: int(id), Gateway: netip.IPv6Loopback()})}})
	}
	g.Run(seeds, vias)
	for id := config.ID(2); id <= 5; id++ {
		v, _ := g.Find(advert.RouterVertex(id))
		if path, _ := g.Path(v); len(path.Via.Hops) != 2 {
			t.Errorf("router %v is reached by %+v, want both neighbours", id, path.Via.Hops)
		}
	}
}

func TestAVertexHasBoundedLSAsAndLinks(t *testing.T) {
	for name, tt := range map[string]struct{ lsas, linksEach, want int }{
		"LSAs":  {maxFragments + 10, 1, maxFragments},
		"links": {5, maxEdges / 4, maxEdges},
	} {
		t.Run(name, func(t *testing.T) {
			g, links := NewGraph(1), map[config.ID]uint16{}
			for to := range config.ID(tt.linksEach) {
				links[3+to] = 1
			}
			for id := range config.ID(tt.lsas) {
				setRouter(g, 2, id, links)
			}
			if v, _ := g.Find(advert.RouterVertex(2)); len(g.Edges(v)) != tt.want {
				t.Errorf("it has %d links, want %d", len(g.Edges(v)), tt.want)
			}
			for id := range config.ID(tt.lsas) {
				g.SetRouter(wire.Key{ID: id, AdvRouter: 2}, nil)
			}
			if len(g.index) != 1 {
				t.Errorf("%d vertices outlive the LSAs", len(g.index)-1)
			}
		})
	}
}
