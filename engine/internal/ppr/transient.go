package ppr

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// A path that the router computes for itself comes and goes with the topology, outside any transaction.
// So it holds no ID. It advertises one that is free, and gives way to whatever asks for that.

// IDRange is the PPR-IDs that such a path can have.
type IDRange struct {
	// locator is the tail's on SRv6, where first and count are of pairs of serial numbers.
	locator      netip.Prefix
	first, count uint32
}

// IDsFor returns the range for a path through some routers. It is the upper half of
// what they allow, since operators and the registry number from below.
func (l *Layer) IDsFor(plane config.DataPlane, routers []config.ID) (IDRange, error) {
	n, tail := l.Network(), routers[len(routers)-1]
	if plane == config.SRv6 {
		const pairs = 1 << 15
		locators := n.SRv6.Locators(tail)
		if i := slices.IndexFunc(locators, intent.HasRoomForIDs); i >= 0 {
			return IDRange{locators[i], pairs / 2, pairs / 2}, nil
		}
		return IDRange{}, fmt.Errorf("%v has no locator of /80 or shorter", tail)
	}
	size := uint32(math.MaxUint32)
	for _, router := range routers {
		if _, err := n.MPLS.Label(router, 0); err != nil {
			return IDRange{}, err
		}
		size = min(size, n.MPLS.SRGB(router).Size())
	}
	return IDRange{first: size / 2, count: size - size/2}, nil
}

// maxProbes bounds the search for a free ID. Its stride is a prime, and so visits every ID of a smaller range.
const maxProbes, probeStride = 256, 7919

// FreeID returns an ID that nothing has. Where the search starts depends on a hash.
// On SRv6 it is a /127, and so carries IPv4 too.
func (l *Layer) FreeID(ids IDRange, hash uint32) (config.PathID, error) {
	for i := range uint32(maxProbes) {
		value := ids.first + (hash%ids.count+i*probeStride)%ids.count
		if !ids.locator.IsValid() {
			if l.Directory.labels.IsFree(value) {
				return config.PathID{DataPlane: config.MPLS, Index: value}, nil
			}
			continue
		}
		id := config.PathID{DataPlane: config.SRv6, Prefix: netip.PrefixFrom(intent.RemoteID(ids.locator, l.self, uint16(2*value)), 127)}
		if l.groups[id] == nil && !l.hasInnerID(id) {
			return id, nil
		}
	}
	return config.PathID{}, errors.New("no free PPR-ID was found")
}

// hasInnerID reports whether either address of an SRv6 /127 is the ID of a path.
func (l *Layer) hasInnerID(id config.PathID) bool {
	return slices.ContainsFunc([]netip.Addr{id.Prefix.Addr(), id.Prefix.Addr().Next()}, func(a netip.Addr) bool {
		return l.groups[config.PathID{DataPlane: config.SRv6, Prefix: hostprefix.Of(a)}] != nil
	})
}

// HasLostID reports whether something else has asked for the ID of such a path.
// Where two of them have met, both give way, so neither carries the other's packets.
func (l *Layer) HasLostID(id config.PathID) bool {
	if groups := l.Directory.groups(id); len(groups) > 1 || len(groups) == 1 && len(groups[0].advertisements) > 1 {
		return true
	}
	if id.DataPlane == config.SRv6 {
		return l.hasInnerID(id)
	}
	_, taken := l.Segments.IndexHolder(id.Index)
	return taken || l.Directory.labels.Holders(config.SRGBIndexes, id.Index) != nil
}
