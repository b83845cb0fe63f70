package ppr

import (
	"fmt"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/state"
)

func (l *Layer) touch(a *advertisement) {
	l.env.Feed.Paths.Touch(a.key)
	l.env.Feed.SIDs.Touch(state.SIDKey{Owner: a.key.Advertiser, ID: a.key.ID})
}

// report passes on a change to an ID's validity or entry.
func (l *Layer) report(g *group) {
	for _, a := range g.advertisements {
		l.touch(a)
	}
	l.Directory.steeringChanged(g.id)
	if l.Changed != nil {
		l.Changed(g.id)
	}
}

func (l *Layer) entryOutcome(g *group) state.Outcome {
	if g.action == nil {
		return forward.NotInstalled(g.obstacle)
	}
	return l.claims.Outcome(g.key)
}

func (l *Layer) pathRow(k state.PathKey) (state.Path, bool) {
	a := l.byKey[k]
	if a == nil {
		return state.Path{}, false
	}
	row := state.Path{
		PathKey: k, Instance: l.env.Instance, Area: a.area, Path: *a.path,
		InterArea: a.interArea, Attached: a.attached, Hops: a.Hops, Role: l.role(a),
	}
	g := a.group
	if !a.checked {
		row.Hops, row.Status = make([]state.PathHop, len(a.path.Elements)), state.Pending
		return row, true
	}
	if !a.valid() {
		row.Outcome = forward.NotInstalled(a.problem)
		return row, true
	}
	switch best := g.inUse(a.area); {
	case best != a:
		row.State, row.Reason = state.PathStandby, fmt.Sprintf("an advertisement by %v is preferred", best.key.Advertiser)
	case row.Role == state.OffPath:
		row.State = state.PathUp
	case !g.serves(a, l.self):
		row.State = state.PathUp
		row.Outcome = forward.NotInstalled(fmt.Sprintf("conflict: this router uses the PPR-ID for a path to %v in area %v", g.followed.path.Prefix, g.followed.area))
	default:
		row.State, row.Outcome = state.PathUp, l.entryOutcome(g)
		row.LocalLabel, row.NextHops = g.key.Label, l.claims.NextHops(g.key)
		for i, hop := range a.Hops {
			if hop.Problem != "" && row.Reason == "" {
				row.Reason = fmt.Sprintf("element %d: %s", i+1, hop.Problem)
			}
		}
	}
	return row, true
}

// role goes by the elements that could be resolved. An ABR that joins two parts is transit on both.
func (l *Layer) role(a *advertisement) state.PathRole {
	switch here := a.position(l.self); {
	case here < 0:
		return state.OffPath
	case here == 0 && (!a.interArea || !a.isOwn()):
		return state.Head
	case here == len(a.Stops)-1 && a.valid() && (!a.continues || a.group.action == deliver || a.group.action == decapsulate):
		return state.Tail
	default:
		return state.Transit
	}
}

func (l *Layer) sidKeys(yield func(state.SIDKey) bool) {
	for k := range l.byKey {
		if !yield(state.SIDKey{Owner: k.Advertiser, ID: k.ID}) {
			return
		}
	}
}

func (l *Layer) sidRow(k state.SIDKey) (state.SID, bool) {
	p, ok := l.pathRow(state.PathKey{Advertiser: k.Owner, ID: k.ID})
	id := p.Path.ID
	return state.SID{
		SIDKey: k, Instance: p.Instance, Area: p.Area, Type: state.PreferredPathSID, Prefix: p.Path.Prefix,
		HasIndex: id.DataPlane == config.MPLS && id.Index != noIndex, Index: id.Index, Address: id.Prefix.Addr(),
		LocalLabel: p.LocalLabel, NextHops: p.NextHops, Outcome: p.Outcome,
	}, ok
}
