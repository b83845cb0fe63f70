package segment

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

type adjacencies struct {
	// byRouter has this router's too. One with no label stands for an exhausted SRLB.
	byRouter map[config.ID]*sorted.List[adjacencySID]
	networks map[lan]*designation

	own        []adjacencySID
	leases     *label.Leases
	stale      bool
	advertised map[ownLink]advert.AdjacencySegments
	installed  map[uint32]*fib.Action
	// starved has the reason for each adjacency that has no label.
	starved map[AdjacencySID]string
}

type ownLink struct {
	area config.ID
	link advert.RouterLink
}

// ownAdjacency is a neighbour that gets Adj-SIDs.
type ownAdjacency struct {
	local.Adjacency
	configured []config.AdjacencySID
}

func (a ownAdjacency) name() label.Adjacency {
	return label.Adjacency{Interface: a.Interface.Name, Neighbor: a.Neighbor.RouterID}
}

// dynamic reports whether it needs a label chosen: a group's does not pin the link.
func (a ownAdjacency) dynamic() bool {
	return !slices.ContainsFunc(a.configured, func(s config.AdjacencySID) bool { return !s.Group })
}

func (l *Layer) ownAdjacencies() []ownAdjacency {
	if !l.active() {
		return nil
	}
	var all []ownAdjacency
	for adjacency := range local.Adjacencies(l.interfaces) {
		a := ownAdjacency{Adjacency: adjacency}
		for _, s := range a.Interface.Config.AdjacencySIDs {
			if a.Named(s.Neighbor) {
				a.configured = append(a.configured, s)
			}
		}
		all = append(all, a)
	}
	return all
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
		i := a.Interface
		key := ownLink{i.Area, a.Link(l.env.Instance.Version)}
		segments := links[key]
		for _, sid := range l.sidsOf(a, starved) {
			sids = append(sids, adjacencySID{AdjacencySID: sid})
			if sid.SID.Value == 0 {
				continue
			}
			action := cmp.Or(actions[sid.SID.Value], new(fib.Action))
			action.NextHops = append(action.NextHops, a.NextHop())
			actions[sid.SID.Value] = action
			sid.Neighbor = a.LANNeighbor()
			segments.AdjSIDs = append(segments.AdjSIDs, sid.AdjSID)
		}
		if i.Config.LinkMSD > 0 {
			segments.MSDs = []wire.MSD{{Type: wire.MSDBaseMPLS, Value: l.LinkMSD(i.Index)}}
		}
		if segments.Link = key.link; len(segments.AdjSIDs)+len(segments.MSDs) > 0 {
			links[key] = segments
		}
	}
	l.installAdjacencies(t.installed, actions)
	l.advertiseLinks(links)
	l.replaceAdjacencySIDs(l.self, t.own, sids)
	t.own, t.installed, t.starved, t.stale = sids, actions, starved, false
	l.touchAdjacencies(l.self, sids...)
}

func (l *Layer) sidsOf(a ownAdjacency, starved map[AdjacencySID]string) []AdjacencySID {
	base := AdjacencySID{a.Interface.Area, uint32(a.Interface.ID), wire.AdjSID{Neighbor: a.Neighbor.RouterID, SID: wire.SID{IsLabel: true}}}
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

// LinkMSD returns the deepest stack to push on a link (RFC 8476 §4).
func (l *Layer) LinkMSD(index int) uint8 {
	for _, i := range l.interfaces {
		if i.Index == index && i.Config != nil && i.Config.LinkMSD > 0 {
			return min(i.Config.LinkMSD, l.kernelMSD())
		}
	}
	return l.msd()
}

func (l *Layer) installAdjacencies(old, now map[uint32]*fib.Action) {
	for label := range old {
		if now[label] == nil {
			l.adjacent.Set(fib.Key{Label: label}, nil)
		}
	}
	for label, action := range now {
		l.adjacent.Set(fib.Key{Label: label}, action)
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
