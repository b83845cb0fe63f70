package advert

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A boundaryItem holds what an ABR says of one ASBR in one area.
type boundaryItem struct {
	itemBase
	reach   *BoundaryRouter
	metrics []wire.AlgorithmMetric
}

func (w *Writer) boundary(area, router config.ID) *boundaryItem {
	return touch[boundaryItem](w, itemKey{kind: boundaryKind, scope: AreaScope(area), id: uint32(router)})
}

// SetBoundaryRouter advertises into an area a path to an AS boundary router.
func (w *Writer) SetBoundaryRouter(area config.ID, b BoundaryRouter) {
	w.boundary(area, b.Router).reach = &b
}

// DeleteBoundaryRouter withdraws what SetBoundaryRouter set.
func (w *Writer) DeleteBoundaryRouter(area, router config.ID) { w.boundary(area, router).reach = nil }

// SetBoundaryMetrics sets the metrics that go with an ASBR for as long as
// SetBoundaryRouter advertises it (RFC 9350 §10.1). None withdraws them.
func (w *Writer) SetBoundaryMetrics(area config.ID, m BoundaryMetrics) {
	w.boundary(area, m.Router).metrics = m.Metrics
}

func (b *boundaryItem) empty() bool { return b.reach == nil && len(b.metrics) == 0 }

func (b *boundaryItem) write(w *Writer) {
	r := b.reach
	if r == nil {
		return
	}
	body := &wire.InterAreaRouterLSA{Router: r.Router, Metric: r.Metric, Options: r.Options, AlgorithmMetrics: b.metrics}
	w.put(&b.itemBase, w.dialect.lsType(wire.V2ASBRSummary, wire.V3InterAreaRouter), r.Router, 0, body)
	switch {
	case len(b.metrics) == 0 || w.dialect.full():
	case w.dialect.v2():
		w.put(&b.itemBase, wire.V2OpaqueArea, w.hashedID(&b.itemBase, wire.V2OpaqueArea, wire.OpaqueExtendedASBR), 0, body)
	default:
		w.put(&b.itemBase, wire.V3EInterAreaRouter, r.Router, 0, body)
	}
}
