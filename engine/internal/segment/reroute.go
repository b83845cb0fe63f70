package segment

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/internal/common/grow"
)

// A rerouted prefix may have new next hops in some algorithm, and nothing else about it has changed. Its SIDs and
// their claims stand, so only that algorithm's labels are worked out again. After a failure most prefixes are such.
type rerouted struct {
	*prefix
	// route is that of algorithm 0.
	route route.Route
}

// sortRerouted returns those of some prefixes that are only rerouted, and queues the others.
func (l *Layer) sortRerouted(prefixes iter.Seq[netip.Prefix]) (only []rerouted) {
	for p := range prefixes {
		if known := l.prefixes.Get(p); known != nil && known.remote && known.optional == nil && len(l.Border.Exports(p)) == 0 {
			if r, _ := l.Routes.Lookup(p); r.Via != nil {
				only = grow.Append(only, rerouted{known, r})
				continue
			}
		}
		l.queueRoute(p)
	}
	return only
}

func (l *Layer) installRerouted(c *change.Set, prefixes []rerouted, algorithms ...uint8) {
	c.SIDs = slices.Grow(c.SIDs, len(prefixes))
	for _, p := range prefixes {
		for _, algorithm := range algorithms {
			l.installLabels(p.prefix, p.route, algorithm)
		}
		l.touchPrefixLater(p.prefix)
		c.SIDs = append(c.SIDs, p.prefix.prefix)
	}
}
