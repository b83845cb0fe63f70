package segment

import (
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// maxCachedLimits bounds the vertices of the searches that are kept for reuse.
const maxCachedLimits = 1 << 22

// srgbLimit is the smallest SRGB on a path, and the router that has it.
type srgbLimit struct {
	size   uint32
	router config.ID
}

var noLimit = srgbLimit{size: math.MaxUint32}

func (l srgbLimit) less(m srgbLimit) bool {
	return l.size < m.size || l.size == m.size && l.router < m.router
}

func (l srgbLimit) min(m srgbLimit) srgbLimit {
	if m.less(l) {
		return m
	}
	return l
}

// limitCache keeps what carries has found, until links or capabilities change.
type limitCache struct {
	// smallest is, by algorithm, the size of the smallest SRGB that can be reached. A lower index needs no search.
	smallest map[uint8]uint32
	searches map[limitSearch][]srgbLimit
	vertices int
	// searched is true if some answer has depended on more than smallest.
	searched bool
}

type limitSearch struct {
	area, from config.ID
	algorithm  uint8
	// withoutSID lists the ABRs that lack the SID.
	withoutSID string
}

// Carries says why a SID would be dropped between a router and where its prefix
// is, or leaves the area. Every router of the area gets the same answer, which is
// nil where the database cannot tell.
func (d *Domain) Carries(area, from config.ID, sid PrefixSID) error {
	_, mapped := d.mappingIn(area, d.sids.Get(sid.Prefix), sid.Algorithm)
	return d.carries(area, from, sid.Prefix, advertisement{value: sid.Index, algorithm: sid.Algorithm, flags: hasIndex | flagIf(mapped, fromRange)})
}

// A router with no labelled next hop drops labelled packets (RFC 8660 §2.10.1). So where some
// routers lack SR, sending a label just because the next hop knows it would lose traffic that IP delivers.
func (d *Domain) carries(area, from config.ID, p netip.Prefix, sid advertisement) error {
	withoutSID := d.abrsWithoutSID(area, p, sid)
	if withoutSID == nil && sid.value < d.smallestSRGB(sid.algorithm) {
		return nil
	}
	d.limits.searched = true
	router := d.Routes.RouterIn(area, from)
	decision := router.Decide(p)
	switch {
	case decision.Type != wire.IntraArea && slices.Contains(withoutSID, from):
		return fmt.Errorf("ABR %v does not pass the SID on", from)
	case decision.Hidden || decision.Via == nil:
		return nil
	case decision.Type != wire.InterArea:
		withoutSID = nil
	}
	limits, best := d.limitsFrom(area, from, sid.algorithm, withoutSID), srgbLimit{}
	for _, exit := range router.Exits(decision) {
		limit := limits[exit.Vertex]
		if d.labelReaches(exit, area, p, sid, decision) {
			limit = limit.min(d.limitOf(area, exit.Router, sid.algorithm, withoutSID))
		}
		if best.less(limit) {
			best = limit
		}
	}
	if sid.value < best.size {
		return nil
	}
	return fmt.Errorf("every shortest path from %v has a router that cannot forward index %d, such as %v", from, sid.value, best.router)
}

// labelReaches reports whether the router at the end of a path is sent the SID's index.
func (d *Domain) labelReaches(exit route.Owner, area config.ID, p netip.Prefix, sid advertisement, decision route.Decision) bool {
	theirs := d.advertisedBy(exit.Router, area, d.sids.Get(p), sid)
	if theirs.hasSID() {
		return theirs.has(noPHP) && !theirs.has(explicitNull|hasLabel)
	}
	if decision.Internal() {
		return !theirs.has(attached) && decision.Type != wire.IntraArea
	}
	onNetwork := d.Routes.Area(area).Node(exit.Vertex).ID.Network
	return !onNetwork && !slices.ContainsFunc(decision.Owners, func(o route.Owner) bool { return o.Router == exit.Router })
}

// abrsWithoutSID returns, in order, the ABRs that summarise a prefix into an area without
// its SID. They have no label for it, even as a router on the way to another.
func (d *Domain) abrsWithoutSID(area config.ID, p netip.Prefix, sid advertisement) (abrs []config.ID) {
	if sid.has(fromRange) {
		return nil
	}
	for _, o := range d.Routes.Advertisements(p) {
		if o.Type == wire.InterArea && o.Area == area &&
			!slices.ContainsFunc(d.sids.Get(p).advertised.from(o.Router), func(a advertisement) bool { return d.seenIn(area, a, sid.algorithm) }) {
			abrs = append(abrs, o.Router)
		}
	}
	slices.Sort(abrs)
	return abrs
}

func (d *Domain) limitOf(area, router config.ID, algorithm uint8, withoutSID []config.ID) srgbLimit {
	c := d.Routes.CapabilitiesIn(area, router)
	switch _, lacksSID := slices.BinarySearch(withoutSID, router); {
	case lacksSID:
	case router == d.Routes.Self.ID:
		return srgbLimit{d.srgb.Size(), router}
	case c.Supports(algorithm):
		return srgbLimit{c.SRGB.Size(), router}
	}
	return srgbLimit{0, router}
}

func (d *Domain) smallestSRGB(algorithm uint8) uint32 {
	size, known := d.limits.smallest[algorithm]
	if known {
		return size
	}
	size = math.MaxUint32
	for _, area := range d.Routes.Self.AreaIDs() {
		for _, router := range d.Routes.Area(area).Routers() {
			if limit := d.limitOf(area, router, algorithm, nil); limit.size < size && d.Routes.Reachable(area, router) {
				size = limit.size
			}
		}
	}
	if d.limits.smallest == nil {
		d.limits.smallest = map[uint8]uint32{}
	}
	d.limits.smallest[algorithm] = size
	return size
}

// limitsFrom returns, for each vertex, the limit of the routers before it on the best of a router's shortest paths.
func (d *Domain) limitsFrom(area, from config.ID, algorithm uint8, withoutSID []config.ID) []srgbLimit {
	c, key := &d.limits, limitSearch{area, from, algorithm, fmt.Sprint(withoutSID)}
	if c.searches[key] != nil {
		return c.searches[key]
	}
	a := d.Routes.Area(area)
	root, _ := a.Router(from)
	limits := make([]srgbLimit, a.Len())
	limits[root] = noLimit
	d.Routes.Tree(a, root, false).Propagate(func(b spf.Branch) bool {
		limit := limits[b.Parent]
		if id := a.Node(b.Parent).ID; b.Parent != root && !id.Network {
			limit = limit.min(d.limitOf(area, id.Router, algorithm, withoutSID))
		}
		better := limits[b.Child].less(limit)
		if better {
			limits[b.Child] = limit
		}
		return better
	})
	if c.searches == nil || c.vertices > maxCachedLimits {
		c.searches, c.vertices = map[limitSearch][]srgbLimit{}, 0
	}
	c.searches[key], c.vertices = limits, c.vertices+len(limits)
	return limits
}

// forgetLimits reports whether any answer of carries may now be different.
func (d *Domain) forgetLimits() (affected bool) {
	before := d.limits
	d.limits = limitCache{}
	for algorithm, size := range before.smallest {
		affected = d.smallestSRGB(algorithm) < size || affected
	}
	return affected || before.searched
}
