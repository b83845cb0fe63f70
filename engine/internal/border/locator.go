package border

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
)

// LocatorSummaries returns the summaries of a flexible algorithm's route to a locator. No address range stands for one.
func (b *Border) LocatorSummaries(p netip.Prefix, r route.Route) []Export {
	var want plan
	for _, into := range b.role.areas {
		imports := into.Type == config.NormalArea || into.ImportSummaries
		if b.role.abr && imports && Crosses(r, into.ID) && !b.hasItselfIn(into.ID, p) && b.passes(r.Area, into.ID, p) {
			want.add(summaryExport(into.ID, p, r, Summarised))
		}
	}
	return want.exports
}
