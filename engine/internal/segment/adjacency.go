package segment

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/wire"
)

// AdjacencySID is a router's SID for its adjacency to a neighbour.
type AdjacencySID struct {
	Area config.ID
	// Interface is the router's end of the link, as in [advert.RouterLink].
	Interface uint32
	// AdjSID has a Neighbor always, but for a DR whose network-LSA is missing.
	wire.AdjSID
}

// adjacencySID is an Adj-SID as it was advertised.
type adjacencySID struct {
	AdjacencySID
	lsa config.ID
	// network is the DR's address, where that is all that names the neighbour.
	network uint32
}

type adjacencies struct {
	// byRouter has this router's too. One with no label stands for an exhausted SRLB.
	byRouter map[config.ID][]adjacencySID
	leases   *label.Leases
	stale    bool

	advertised map[ownLink]advert.AdjacencySegments
	installed  map[uint32]*fib.Action
	// starved has the reason for each adjacency that has no label.
	starved map[AdjacencySID]string
}

type ownLink struct {
	area config.ID
	link advert.RouterLink
}

func (l *Layer) observeAdjacencies(src advert.Source, now []advert.AdjacencySegments) {
	sids := slices.DeleteFunc(slices.Clone(l.adjacencies.byRouter[src.AdvRouter]), func(s adjacencySID) bool {
		return s.Area == src.Scope.Area && s.lsa == src.ID
	})
	for _, segments := range now {
		to := segments.Link.To
		for _, sid := range segments.AdjSIDs {
			s := adjacencySID{AdjacencySID: AdjacencySID{src.Scope.Area, segments.Link.Interface, sid}, lsa: src.ID}
			if s.Neighbor = cmp.Or(sid.Neighbor, to.Router); s.Neighbor == 0 {
				s.network = to.Interface
			}
			sids = append(sids, s)
		}
	}
	slices.SortStableFunc(sids, func(a, b adjacencySID) int { return cmp.Or(cmp.Compare(a.Area, b.Area), cmp.Compare(a.lsa, b.lsa)) })
	l.setAdjacencySIDs(src.AdvRouter, sids)
}

func (l *Layer) setAdjacencySIDs(router config.ID, sids []adjacencySID) {
	if slices.Equal(sids, l.adjacencies.byRouter[router]) {
		return
	}
	l.touchAdjacencies(router)
	if l.adjacencies.byRouter[router] = sids; len(sids) == 0 {
		delete(l.adjacencies.byRouter, router)
	}
	l.touchAdjacencies(router)
	l.changes.Routers, l.stale = append(l.changes.Routers, router), true
}

// resolve names the DR, which an OSPFv2 Adj-SID on a LAN gives only by its address.
func (l *Layer) resolve(s adjacencySID) AdjacencySID {
	g := l.Routes.Graph(s.Area)
	if s.Neighbor != 0 || g == nil {
		return s.AdjacencySID
	}
	if network, found := g.Find(advert.Vertex{Network: true, Interface: s.network}); found {
		for _, e := range g.Edges(network) {
			if back, ok := g.EdgeTo(e.To, network); ok && back.Interface == s.network {
				s.Neighbor = g.ID(e.To).Router
			}
		}
	}
	return s.AdjacencySID
}

// ownAdjacency is a neighbour that gets Adj-SIDs.
type ownAdjacency struct {
	iface      *local.Interface
	neighbor   local.Neighbor
	configured []config.AdjacencySID
}

func (a ownAdjacency) name() label.Adjacency {
	return label.Adjacency{Interface: a.iface.Name, Neighbor: a.neighbor.RouterID}
}

// dynamic reports whether it needs a label chosen: a group's does not pin the link.
func (a ownAdjacency) dynamic() bool {
	return !slices.ContainsFunc(a.configured, func(s config.AdjacencySID) bool { return !s.Group })
}

// ownAdjacencies is RFC 8665 §7.4: the neighbours on the links in the router-LSA.
func (l *Layer) ownAdjacencies() []ownAdjacency {
	var all []ownAdjacency
	for n := range l.interfaces {
		i := &l.interfaces[n]
		lan := i.Type == config.Broadcast || i.Type == config.NBMA
		if !l.active() || i.Config == nil || lan && !i.Transit {
			continue
		}
		for _, neighbor := range i.Neighbors {
			if !lan && !neighbor.Adjacent || !neighbor.NextHop.IsValid() {
				continue
			}
			a := ownAdjacency{iface: i, neighbor: neighbor}
			for _, s := range i.Config.AdjacencySIDs {
				if s.Neighbor == neighbor.RouterID || s.Neighbor == 0 && i.Type == config.PointToPoint {
					a.configured = append(a.configured, s)
				}
			}
			all = append(all, a)
		}
	}
	return all
}

func (l *Layer) routerLink(a ownAdjacency) advert.RouterLink {
	i, n := a.iface, a.neighbor
	if i.Transit {
		dialect := advert.Dialect{Version: l.env.Instance.Version}
		return advert.RouterLink{
			Type: wire.Transit, Metric: i.Config.Cost, Interface: uint32(i.ID), To: dialect.NetworkVertex(i.DR, uint32(i.DRInterface)),
		}
	}
	return advert.RouterLink{
		Type: wire.PointToPoint, Metric: n.Cost, Interface: uint32(i.ID),
		To: advert.RouterVertex(n.RouterID), NeighborInterface: uint32(n.InterfaceID),
	}
}

// computeAdjacencies allocates, installs and advertises the router's own Adj-SIDs.
// None has the B flag, since none is protected.
func (l *Layer) computeAdjacencies() {
	t := &l.adjacencies
	all := l.ownAdjacencies()
	var dynamic []label.Adjacency
	for _, a := range all {
		if a.dynamic() && len(l.config.SRLB) > 0 {
			dynamic = append(dynamic, a.name())
		}
	}
	t.leases.Set(dynamic)

	var sids []adjacencySID
	links, actions, starved := map[ownLink]advert.AdjacencySegments{}, map[uint32]*fib.Action{}, map[AdjacencySID]string{}
	for _, a := range all {
		i, n := a.iface, a.neighbor
		key := ownLink{i.Area, l.routerLink(a)}
		segments := links[key]
		for _, sid := range l.sidsOf(a, starved) {
			sids = append(sids, adjacencySID{AdjacencySID: sid})
			if sid.SID.Value == 0 {
				continue
			}
			action := cmp.Or(actions[sid.SID.Value], new(fib.Action))
			action.NextHops = append(action.NextHops, fib.NextHop{Link: i.Index, Gateway: n.NextHop, OnLink: i.OnLink(n.NextHop)})
			actions[sid.SID.Value] = action
			if !i.Transit || n.RouterID == i.DR {
				sid.Neighbor = 0 // not a LAN Adj-SID
			}
			segments.AdjSIDs = append(segments.AdjSIDs, sid.AdjSID)
		}
		if i.Config.LinkMSD > 0 {
			segments.MSDs = []wire.MSD{{Type: wire.MSDBaseMPLS, Value: l.linkMSD(i.Index)}}
		}
		if segments.Link = key.link; len(segments.AdjSIDs)+len(segments.MSDs) > 0 {
			links[key] = segments
		}
	}
	l.installLocal(t.installed, actions)
	l.advertiseLinks(links)
	t.installed, t.starved, t.stale = actions, starved, false
	l.setAdjacencySIDs(l.self, sids)
	l.touchAdjacencies(l.self)
}

func (l *Layer) sidsOf(a ownAdjacency, starved map[AdjacencySID]string) []AdjacencySID {
	base := AdjacencySID{a.iface.Area, uint32(a.iface.ID), wire.AdjSID{Neighbor: a.neighbor.RouterID, SID: wire.SID{IsLabel: true}}}
	var sids []AdjacencySID
	for _, c := range a.configured {
		s := base
		s.SID.Value, s.Persistent, s.Group, s.Weight = c.Label, true, c.Group, c.Weight
		sids = append(sids, s)
	}
	if !a.dynamic() || len(l.config.SRLB) == 0 {
		return sids
	}
	var err error
	if base.SID.Value, err = l.adjacencies.leases.Label(a.name()); err != nil {
		if starved[base] = err.Error(); l.adjacencies.starved[base] == "" {
			l.env.Log.Warn("an adjacency has no Adj-SID; enlarge the SRLB", "error", err)
		}
	}
	return append(sids, base)
}

// linkMSD returns the deepest stack to push on a link (RFC 8476 §4).
func (l *Layer) linkMSD(index int) uint8 {
	for _, i := range l.interfaces {
		if i.Index == index && i.Config != nil && i.Config.LinkMSD > 0 {
			return min(i.Config.LinkMSD, l.kernelMSD())
		}
	}
	return l.msd()
}

func (l *Layer) installLocal(old, now map[uint32]*fib.Action) {
	for label := range old {
		if now[label] == nil && len(l.bindings.byLabel[label]) == 0 {
			l.local.Set(fib.Key{Label: label}, nil)
		}
	}
	for label, action := range now {
		l.local.Set(fib.Key{Label: label}, action)
	}
}

func (l *Layer) advertiseLinks(links map[ownLink]advert.AdjacencySegments) {
	// The Writer knows a link by less than ownLink does.
	kept := map[ownLink]bool{}
	identity := func(k ownLink) ownLink {
		k.link.Metric, k.link.NeighborInterface = 0, 0
		return k
	}
	for key, segments := range links {
		kept[identity(key)] = true
		if !reflect.DeepEqual(segments, l.adjacencies.advertised[key]) {
			l.Writer.SetAdjacencySegments(key.area, advert.MPLS, segments)
		}
	}
	for key := range l.adjacencies.advertised {
		if !kept[identity(key)] {
			l.Writer.DeleteAdjacencySegments(key.area, advert.MPLS, key.link)
		}
	}
	l.adjacencies.advertised = links
}
