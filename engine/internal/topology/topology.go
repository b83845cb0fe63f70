// Package topology is what an instance's database says of the network, in typed
// form: each area's routers and links, the advertisements of each prefix, and
// each router's capabilities, adjacency SIDs and SRv6 locators.
//
// It is the same on every router of an area. What depends on who is asking is in package route.
package topology

import (
	"cmp"
	"iter"
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/cow"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/keyed"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Topology is the network. The live one belongs to the engine's goroutine.
type Topology struct {
	Version config.Version
	Family  config.Family

	// areas is in order of ID.
	areas []*Area

	prefixIDs keyed.Table[netip.Prefix, PrefixID]
	prefixes  cow.Vector[Prefix]
	asbrs     cow.Map[config.ID, *advertisementList]

	information cow.Map[config.ID, routerInformation]
	routers     cow.Map[config.ID, *router]
	locators    cow.Map[netip.Prefix, *sorted.List[routerID]]
	// locatorLengths counts the locators of each length, to find those that hold an address.
	locatorLengths [129]int32

	// live is nil in a snapshot.
	*live
}

// live is what only following the database needs.
type live struct {
	env env.Env
	// LocatorRevision grows when a locator comes or goes.
	LocatorRevision uint64
	// DescribeLink, if set, adds to a link's row.
	DescribeLink     func(*state.Link)
	changed          []PrefixID
	lastCapabilities *Capabilities
	// forwardingAddresses counts the advertisements that have each.
	forwardingAddresses map[netip.Addr]int
	details             details
}

// New returns an empty topology.
func New(e env.Env, family config.Family) *Topology {
	t := &Topology{Version: e.Instance.Version, Family: family, live: &live{env: e, forwardingAddresses: map[netip.Addr]int{}}}
	t.prefixes.Unshare = func(p *Prefix) { p.list.unshare() }
	t.asbrs.Clone = (*advertisementList).clone
	t.information.Clone = routerInformation.clone
	t.routers.Clone = (*router).clone
	t.locators.Clone = (*sorted.List[routerID]).Clone
	return t
}

// Snapshot returns the topology as it is now, for any goroutine to read. It copies almost nothing.
func (t *Topology) Snapshot() *Topology {
	s := &Topology{
		Version: t.Version, Family: t.Family, locatorLengths: t.locatorLengths,
		prefixIDs: t.prefixIDs.Snapshot(), prefixes: t.prefixes.Snapshot(), asbrs: t.asbrs.Snapshot(),
		information: t.information.Snapshot(), routers: t.routers.Snapshot(), locators: t.locators.Snapshot(),
	}
	for _, a := range t.areas {
		s.areas = append(s.areas, a.snapshot())
	}
	return s
}

// Areas returns the areas in order of ID.
func (t *Topology) Areas() []*Area { return t.areas }

// Area returns an area, or nil.
func (t *Topology) Area(id config.ID) *Area {
	if i, found := t.search(id); found {
		return t.areas[i]
	}
	return nil
}

// AddArea returns an area, making it if need be.
func (t *Topology) AddArea(id config.ID) *Area {
	i, found := t.search(id)
	if !found {
		t.areas = slices.Insert(t.areas, i, newArea(id))
	}
	return t.areas[i]
}

func (t *Topology) search(id config.ID) (int, bool) {
	return slices.BinarySearchFunc(t.areas, id, func(a *Area, id config.ID) int { return cmp.Compare(a.ID, id) })
}

// Observe implements [advert.Observer].
func (t *Topology) Observe(src advert.Source, old, now *advert.Content) {
	if old.Capabilities != nil || now.Capabilities != nil {
		t.observeCapabilities(src, now.Capabilities)
	}
	if src.Scope.Kind == wire.LinkScope {
		return
	}
	t.observeDetails(src, old, now)
	if len(old.Locators)+len(now.Locators) > 0 {
		t.observeLocators(src, old, now)
		return
	}
	if src.Scope.Kind == wire.AreaScope {
		t.observeVertex(src, old, now)
		t.observeASBRs(src, old.BoundaryRouters, now.BoundaryRouters)
		t.observeAdjacencies(src, old.AdjacencySegments, now.AdjacencySegments)
		t.observeAttributes(src, old.LinkAttributes, now.LinkAttributes)
	}
	t.observeMetrics(src, old, now)
	t.replacePrefixes(src, old.Prefixes, now.Prefixes)
}

func (t *Topology) observeVertex(src advert.Source, old, now *advert.Content) {
	var id advert.Vertex
	switch {
	case old.HasRouter || now.HasRouter:
		id = advert.RouterVertex(src.AdvRouter)
	case now.HasNetwork:
		id = now.Network.Vertex
	case old.HasNetwork:
		id = old.Network.Vertex
	default:
		return
	}
	a := t.AddArea(src.Scope.Area)
	before := a.Revision
	t.touchVertex(a, id)
	switch {
	case id.Network:
		a.SetNetwork(src.Key, id, now.Network.Attached)
	case now.HasRouter:
		a.SetRouter(src.Key, &now.Router)
	default:
		a.SetRouter(src.Key, nil)
	}
	t.touchVertex(a, id)
	if a.Revision != before {
		t.env.Changes.Add(change.Links)
	}
}

// router is what one router says of its links and locators, in every scope.
type router struct {
	adjSIDs    sorted.List[AdjSID]
	endXSIDs   sorted.List[EndXSID]
	linkMSDs   sorted.List[linkMSD]
	attributes sorted.List[linkAttributes]
	metrics    sorted.List[algorithmMetrics]

	// locators has its TLVs for each, by scope and link-state ID.
	locators map[netip.Prefix][]Locator
	// ownLocators leaves out those that it passes on as an ABR.
	ownLocators sorted.List[netip.Prefix]
}

var noRouter = new(router)

func (r *router) clone() *router {
	if r == nil {
		return nil
	}
	return &router{
		adjSIDs: *r.adjSIDs.Clone(), endXSIDs: *r.endXSIDs.Clone(), linkMSDs: *r.linkMSDs.Clone(), attributes: *r.attributes.Clone(),
		locators: maps.Clone(r.locators), ownLocators: *r.ownLocators.Clone(), metrics: *r.metrics.Clone(),
	}
}

func (t *Topology) router(id config.ID) *router { return cmp.Or(t.routers.Get(id), noRouter) }

// editRouter changes what is known of a router, and forgets one of which nothing is.
func (t *Topology) editRouter(id config.ID, edit func(*router)) {
	r := t.routers.Edit(id)
	if r == nil {
		r = new(router)
		t.routers.Set(id, r)
	}
	edit(r)
	if r.adjSIDs.Len()+r.endXSIDs.Len()+r.linkMSDs.Len()+r.attributes.Len()+r.metrics.Len()+len(r.locators) == 0 {
		t.routers.Delete(id)
	}
}

// Advertisers lists the routers that advertise capabilities, adjacency SIDs or locators.
func (t *Topology) Advertisers() iter.Seq[config.ID] {
	return func(yield func(config.ID) bool) {
		for id := range t.information.Keys() {
			if t.routers.Get(id) == nil && !yield(id) {
				return
			}
		}
		t.routers.Keys()(yield)
	}
}
