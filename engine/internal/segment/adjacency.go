package segment

import (
	"cmp"
	"reflect"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

type adjacencies struct {
	// own are the router's Adj-SIDs. One with no label stands for an exhausted SRLB.
	own        sorted.List[topology.AdjSID]
	leases     *label.Leases
	advertised map[ownLink]advert.AdjacencySegments
	// installed has the source that has claimed each label.
	installed map[uint32]*forward.Source
	// unlabelled has the reason for each adjacency that has no label.
	unlabelled map[topology.AdjSID]string
}

type ownLink struct {
	area config.ID
	link advert.RouterLink
}

// ownAdjacency is a neighbour that gets Adj-SIDs.
type ownAdjacency struct {
	local.Adjacency
	configured []config.AdjacencySID
	// dynamic is true if it gets a label chosen: a group's does not pin the link.
	dynamic bool
}

func (a ownAdjacency) name(protected bool) label.Adjacency {
	return label.Adjacency{Interface: a.Interface.Name, Neighbor: a.Neighbor.RouterID, Protected: protected}
}

func (l *Layer) ownAdjacencies() []ownAdjacency {
	if !l.active() {
		return nil
	}
	var all []ownAdjacency
	for adjacency := range local.Adjacencies(l.interfaces) {
		a := ownAdjacency{Adjacency: adjacency, dynamic: len(l.config.SRLB) > 0}
		for _, s := range a.Interface.Config.AdjacencySIDs {
			if a.Named(s.Neighbor) {
				a.configured = append(a.configured, s)
				a.dynamic = a.dynamic && s.Group
			}
		}
		all = append(all, a)
	}
	return all
}

// computeAdjacencies allocates, installs and advertises the router's own Adj-SIDs.
// With fast reroute each adjacency has a second one, with the B flag.
func (l *Layer) computeAdjacencies() {
	t := &l.adjacencies
	all := l.ownAdjacencies()
	var dynamic []label.Adjacency
	for _, a := range all {
		if a.dynamic {
			dynamic = append(dynamic, a.name(false))
		}
	}
	for i := 0; i < len(all) && l.protects; i++ {
		dynamic = append(dynamic, all[i].name(true))
	}
	t.leases.Set(dynamic)

	var sids sorted.List[topology.AdjSID]
	protected := map[uint32]bool{}
	links, actions, unlabelled := map[ownLink]advert.AdjacencySegments{}, map[uint32]*fib.Action{}, map[topology.AdjSID]string{}
	for _, a := range all {
		i := a.Interface
		key := ownLink{i.Area, a.Link(l.env.Instance.Version)}
		segments := links[key]
		for _, sid := range l.sidsOf(a, unlabelled) {
			sids.Insert(sid)
			if sid.SID.Value == 0 {
				continue
			}
			action := cmp.Or(actions[sid.SID.Value], new(fib.Action))
			action.NextHops = append(action.NextHops, a.NextHop())
			actions[sid.SID.Value], protected[sid.SID.Value] = action, sid.Backup
			sid.Neighbor = a.LANNeighbor()
			segments.AdjSIDs = append(segments.AdjSIDs, sid.AdjSID)
		}
		if i.Config.LinkMSD > 0 {
			segments.MSDs = []wire.MSD{{Type: wire.MSDBaseMPLS, Value: l.Domain.msd.links[uint32(i.ID)]}}
		}
		segments.Link = key.link
		if len(segments.AdjSIDs)+len(segments.MSDs) > 0 {
			links[key] = segments
		}
	}
	l.installAdjacencies(actions, protected)
	l.advertiseLinks(links)
	l.touchAdjSIDs(l.self, t.own.All())
	t.own, t.unlabelled = sids, unlabelled
	l.touchAdjSIDs(l.self, t.own.All())
}

func (l *Layer) sidsOf(a ownAdjacency, unlabelled map[topology.AdjSID]string) []topology.AdjSID {
	base := topology.AdjSID{Area: a.Interface.Area, Interface: uint32(a.Interface.ID), AdjSID: wire.AdjSID{Neighbor: a.Neighbor.RouterID, SID: wire.SID{IsLabel: true}}}
	var sids []topology.AdjSID
	for _, c := range a.configured {
		s := base
		s.SID.Value, s.Persistent, s.Group, s.Weight = c.Label, true, c.Group, c.Weight
		sids = append(sids, s)
	}
	if l.protects {
		if label, err := l.adjacencies.leases.Label(a.name(true)); err == nil {
			s := base
			s.SID.Value, s.Backup = label, true
			sids = append(sids, s)
		}
	}
	if !a.dynamic {
		return sids
	}
	label, err := l.adjacencies.leases.Label(a.name(false))
	base.SID.Value = label
	if err != nil {
		unlabelled[base] = err.Error()
		if l.adjacencies.unlabelled[base] == "" {
			l.env.Log.Warn("an adjacency has no Adj-SID; enlarge the SRLB", "error", err)
		}
	}
	return append(sids, base)
}

func (l *Layer) installAdjacencies(actions map[uint32]*fib.Action, protected map[uint32]bool) {
	installed := map[uint32]*forward.Source{}
	for label, action := range actions {
		source, other := l.adjacent, l.protectedAdjacent
		if protected[label] {
			source, other = other, source
		}
		source.Set(fib.Key{Label: label}, action)
		other.Set(fib.Key{Label: label}, nil)
		installed[label] = source
	}
	for label, source := range l.adjacencies.installed {
		if installed[label] == nil {
			source.ReleaseLater(fib.Key{Label: label}, l.env.Clock)
		}
	}
	l.adjacencies.installed = installed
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
