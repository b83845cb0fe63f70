package srv6

import (
	"cmp"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// advertisement is what the writer has been given of the router's own.
type advertisement struct {
	areas    []config.ID
	locators []netip.Prefix
	links    map[areaLink]advert.AdjacencySegments
}

type areaLink struct {
	area config.ID
	link advert.RouterLink
}

// advertise advertises the locators in every attached area, with those of their
// SIDs that the kernel has taken.
func (l *Layer) advertise() {
	old := l.advertised
	now := advertisement{links: map[areaLink]advert.AdjacencySegments{}}
	if l.Forwards() {
		now.areas = l.areas
		for _, c := range l.locators {
			now.locators = append(now.locators, c.Prefix)
		}
	}
	ends := map[netip.Prefix][]wire.EndSID{}
	for _, s := range l.sids {
		if !l.Advertisable(s.address, l.outcome(s)) {
			continue
		}
		if s.adjacency.Interface != nil {
			now.addEndX(s)
		} else {
			ends[s.locator.Prefix] = append(ends[s.locator.Prefix], wire.EndSID{SID: s.address, Behavior: s.behavior, Structure: s.structure})
		}
	}

	l.withdraw(old, now)
	for _, area := range now.areas {
		scope := advert.AreaScope(area)
		l.Writer.SetCapabilities(scope, advert.SRv6, l.capabilities())
		for _, c := range l.locators {
			if !l.runsIn(area, c.Algorithm) {
				l.Writer.DeletePrefix(scope, wire.IntraArea, c.Prefix)
				continue
			}
			p := advert.Prefix{Prefix: c.Prefix, Type: wire.IntraArea, Locator: true, Algorithm: c.Algorithm, Metric: c.Metric}
			if c.Anycast {
				p.Options = wire.PrefixAC
			}
			l.Writer.SetPrefix(scope, p)
			l.Writer.SetEndSIDs(scope, wire.IntraArea, c.Prefix, ends[c.Prefix])
		}
	}
	for key, segments := range now.links {
		l.Writer.SetAdjacencySegments(key.area, advert.SRv6, segments)
	}
	l.advertised = now
	l.touchOwn()
}

// Advertisable reports whether the kernel has a SID. One that is in the database
// stays there while it is only being rewritten, or adopted after a restart.
func (l *Layer) Advertisable(address netip.Addr, o state.Outcome) bool {
	return o.Status == state.Installed || o.Status == state.Pending && l.flooded[address] > 0
}

func (l *Layer) countFlooded(own *advert.Content, delta int) {
	count := func(address netip.Addr) {
		l.flooded[address] += delta
		if l.flooded[address] == 0 {
			delete(l.flooded, address)
		}
		l.env.Changes.Add(change.FIB)
	}
	for _, tlv := range own.Locators {
		for _, s := range tlv.EndSIDs {
			if tlv.Type == wire.IntraArea { // the rest are other routers', passed on
				count(s.SID)
			}
		}
	}
	for _, link := range own.AdjacencySegments {
		for _, s := range link.EndXSIDs {
			count(s.SID)
		}
	}
	for _, b := range own.Bindings {
		for _, path := range b.Paths {
			if path.SRv6.IsValid() {
				count(path.SRv6)
			}
		}
	}
}

func (a *advertisement) addEndX(s *localSID) {
	key := areaLink{s.adjacency.Interface.Area, s.adjacency.Link(config.V3)}
	segments := a.links[key]
	segments.Link = key.link
	segments.EndXSIDs = append(segments.EndXSIDs, wire.EndXSID{
		SID: s.address, Behavior: s.behavior, Structure: s.structure,
		Neighbor: s.adjacency.LANNeighbor(), Persistent: true, Backup: s.protected, Algorithm: s.locator.Algorithm,
	})
	a.links[key] = segments
}

func (l *Layer) withdraw(old, now advertisement) {
	for _, area := range old.areas {
		scope, stays := advert.AreaScope(area), slices.Contains(now.areas, area)
		if !stays {
			l.Writer.DeleteCapabilities(scope, advert.SRv6)
		}
		for _, p := range old.locators {
			if !stays || !slices.Contains(now.locators, p) {
				l.Writer.DeletePrefix(scope, wire.IntraArea, p)
				l.Writer.SetEndSIDs(scope, wire.IntraArea, p, nil)
			}
		}
	}
	for key := range old.links {
		if _, stays := now.links[key]; !stays {
			l.Writer.DeleteAdjacencySegments(key.area, advert.SRv6, key.link)
		}
	}
}

// capabilities is RFC 9513 §2 to §4. Linux handles as many segments as it can impose.
func (l *Layer) capabilities() advert.Capabilities {
	depth := uint8(l.maxSegments())
	c := advert.Capabilities{
		SRv6: new(wire.SRv6Capabilities), Algorithms: []uint8{wire.AlgorithmSPF},
		MSDs: []wire.MSD{{Type: wire.MSDSegmentsLeft, Value: depth}, {Type: wire.MSDHEncaps, Value: depth}, {Type: wire.MSDEndD, Value: depth}},
	}
	if l.strictSPF {
		c.Algorithms = append(c.Algorithms, wire.AlgorithmStrictSPF)
	}
	if l.env.Kernel.EndPSP == nil {
		c.MSDs = append(c.MSDs, wire.MSD{Type: wire.MSDEndPop, Value: depth})
	}
	return c
}

func (l *Layer) maxSegments() int {
	const inOneSRH = math.MaxUint8 / 2 // RFC 8754 §2: Hdr Ext Len counts two for each
	return min(cmp.Or(l.env.Kernel.MaxSegments, inOneSRH), inOneSRH)
}

// export passes a locator's End SIDs on with it, to other areas and out of an
// NSSA. A range stands for several locators, and has none.
func (l *Layer) export(p netip.Prefix) {
	exports := slices.DeleteFunc(slices.Clone(l.Border.Exports(p)), func(e border.Export) bool {
		return !e.Locator || e.Reason == border.Originated
	})
	exports = append(exports, l.routeFlexible(p)...)
	for _, e := range l.exported[p] {
		l.Writer.SetEndSIDs(e.Scope, e.Type, p, nil)
	}
	l.exported[p] = exports
	if len(exports) == 0 {
		delete(l.exported, p)
		return
	}
	var sids []wire.EndSID
	for _, o := range l.routerFor(p).Owners(p) {
		for a := range l.Domain.routerTLVs(o.Router, p) {
			if sids == nil && a.Type.Base() == o.Type.Base() {
				sids = a.EndSIDs
			}
		}
	}
	for _, e := range exports {
		l.Writer.SetEndSIDs(e.Scope, e.Type, p, sids)
	}
}
