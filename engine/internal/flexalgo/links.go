package flexalgo

import (
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
)

// AddCosts completes a link's row with its cost in each algorithm that has not pruned it.
func (l *Layer) AddCosts(row *state.Link) {
	for _, number := range l.network.FlexAlgorithms() {
		for _, link := range l.algorithms[number].result.links(nil, row.Area, row.From) {
			if link.To == row.To && config.ID(link.Interface) == row.Interface {
				row.Algorithms = append(row.Algorithms, state.AlgorithmCost{Algorithm: number, Cost: uint32(link.Metric)})
				break
			}
		}
	}
}

// links appends those from a router that are in the algorithm. A nil result has none.
func (r *result) links(to []topology.Link, area, from config.ID) []topology.Link {
	if r == nil || r.network.Area(area) == nil {
		return to
	}
	return slices.AppendSeq(to, r.network.Area(area).Links(from))
}

// touchLinks touches the rows of the routers whose links differ in two results.
func (l *Layer) touchLinks(before, now *result) {
	if !l.env.Feed.Links.Watched() {
		return
	}
	var was, is []topology.Link
	for _, area := range l.network.Areas() {
		for _, router := range area.Routers() {
			was, is = before.links(was[:0], area.ID, router), now.links(is[:0], area.ID, router)
			if slices.Equal(was, is) {
				continue
			}
			for link := range area.Links(router) {
				l.env.Feed.Links.Touch(state.LinkKey{Instance: l.env.Instance, Area: area.ID, From: router, To: link.To, Interface: config.ID(link.Interface)})
			}
		}
	}
}
