package topology

import (
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func setRouter(g *Area, router, fragment config.ID, metrics map[config.ID]uint16) {
	var r advert.Router
	for to, metric := range metrics {
		r.Links = append(r.Links, advert.RouterLink{Type: wire.PointToPoint, To: advert.RouterVertex(to), Metric: metric})
	}
	g.SetRouter(wire.Key{ID: fragment, AdvRouter: router}, &r)
}

func TestAVertexHasBoundedLSAsAndLinks(t *testing.T) {
	for name, tt := range map[string]struct{ lsas, linksEach, want int }{
		"LSAs":  {maxFragments + 10, 1, maxFragments},
		"links": {5, maxEdges / 4, maxEdges},
	} {
		t.Run(name, func(t *testing.T) {
			g, links := newArea(0), map[config.ID]uint16{}
			for to := range config.ID(tt.linksEach) {
				links[3+to] = 1
			}
			for id := range config.ID(tt.lsas) {
				setRouter(g, 2, id, links)
			}
			if v, _ := g.Find(advert.RouterVertex(2)); len(g.Node(v).Edges) != tt.want {
				t.Errorf("it has %d links, want %d", len(g.Node(v).Edges), tt.want)
			}
			for id := range config.ID(tt.lsas) {
				g.SetRouter(wire.Key{ID: id, AdvRouter: 2}, nil)
			}
			if g.index.Len() != 0 {
				t.Errorf("%d vertices outlive the LSAs", g.index.Len())
			}
		})
	}
}
