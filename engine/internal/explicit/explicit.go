// Package explicit turns explicit routes into segments, and paths into the shortest segment lists.
//
// A [Resolver] reads a binding's ERO or a preferred path's elements as routers and
// links, and gives the labels or SRv6 SIDs that lead through them. [Network.Search]
// finds the paths that meet some constraints, and an [Encoder] the shortest list of
// SIDs that keeps a packet on them. All work from any router.
package explicit

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/srv6"
)

// Network is one instance's routes and SIDs. It is for one goroutine.
type Network struct {
	Routes *route.Network
	MPLS   *segment.Domain
	// SRv6 is that of the instance that routes IPv6, since a path of IPv4 can tunnel through it. It may be nil.
	SRv6 *srv6.Domain
}

// Snapshot returns the network as it is now, for another goroutine. It copies little.
func (n Network) Snapshot() Network { return n.copyWith((*route.Network).Snapshot) }

// Fork returns a snapshot's twin for yet another goroutine.
func (n Network) Fork() Network { return n.copyWith((*route.Network).Fork) }

func (n Network) copyWith(copyRoutes func(*route.Network) *route.Network) Network {
	s := Network{Routes: copyRoutes(n.Routes)}
	s.MPLS = n.MPLS.Snapshot(s.Routes)
	if n.SRv6 != nil && n.SRv6.Routes == n.Routes {
		s.SRv6 = n.SRv6.Snapshot(s.Routes)
	} else if n.SRv6 != nil {
		s.SRv6 = n.SRv6.Snapshot(copyRoutes(n.SRv6.Routes))
	}
	return s
}

// Dependencies records the prefixes and indexes that a resolver has looked at. A nil one records nothing.
type Dependencies struct {
	prefixes map[netip.Prefix]bool
	indexes  map[uint32]bool
}

// NewDependencies returns an empty record.
func NewDependencies() *Dependencies {
	return &Dependencies{map[netip.Prefix]bool{}, map[uint32]bool{}}
}

// AddPrefix records a prefix.
func (d *Dependencies) AddPrefix(p netip.Prefix) {
	if d != nil {
		d.prefixes[p] = true
	}
}

func (d *Dependencies) addIndex(index uint32) {
	if d != nil {
		d.indexes[index] = true
	}
}

// Changed reports whether what was resolved may now be different.
func (d *Dependencies) Changed(c *change.Set) bool {
	const always = change.Config | change.HostLinks | change.Trees | change.Areas | change.Capabilities |
		change.PrefixSIDs | change.AdjacencySIDs | change.SRv6
	hasPrefix := func(p netip.Prefix) bool { return d.prefixes[p] }
	return c.Has(always) || len(c.ASBRs) > 0 || len(d.prefixes)+len(d.indexes) > 0 &&
		(c.Routes.Any(hasPrefix) || slices.ContainsFunc(c.SIDs, hasPrefix) ||
			slices.ContainsFunc(c.Indexes, func(i uint32) bool { return d.indexes[i] }))
}
