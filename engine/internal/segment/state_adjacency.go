package segment

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func (l *Layer) adjacencyKey(router config.ID, s topology.AdjSID) state.SIDKey {
	return SIDKey(l.env.Instance, router, adjacencyKind, fmt.Sprint(s.SID.Value, "-", config.ID(s.Interface), "-", s.Far()), s.Area.String())
}

// adjSIDs lists a router's Adj-SIDs from one on. This router's own are as it has decided them.
func (l *Layer) adjSIDs(router config.ID, from topology.AdjSID) iter.Seq[topology.AdjSID] {
	if router == l.self {
		return l.adjacencies.own.From(from.Adjacency())
	}
	return l.network.AdjSIDs(router, from)
}

func (l *Layer) adjacencyRow(router config.ID, s topology.AdjSID) lazyRow {
	return lazyRow{l.adjacencyKey(router, s), func() state.SID { return l.describeAdjSID(router, s) }}
}

// findAdjacencyRow returns the only row that can have a key with these parts.
func (l *Layer) findAdjacencyRow(router config.ID, subject, detail, where string) []lazyRow {
	value, _ := strconv.ParseUint(subject, 10, 32)
	near, far, _ := strings.Cut(detail, "-")
	iface, _ := config.ParseID(near)
	neighbor, _ := config.ParseID(far)
	area, _ := config.ParseID(where)
	wanted := topology.AdjSID{Area: area, Interface: uint32(iface), AdjSID: wire.AdjSID{Neighbor: neighbor}}
	for first := range l.adjSIDs(router, wanted) {
		wanted.LSA, wanted.SID.Value = first.LSA, uint32(value)
		rest := l.network.AllAdjSIDs(router, wanted)
		if router == l.self {
			rest = l.adjacencies.own.From(wanted)
		}
		for s := range rest {
			if s.LSA == first.LSA {
				return []lazyRow{l.adjacencyRow(router, s)}
			}
			break
		}
		break
	}
	return nil
}

func (l *Layer) touchAdjSIDs(router config.ID, sids iter.Seq[topology.AdjSID]) {
	if l.env.Feed.SIDs.Watched() {
		for s := range sids {
			l.env.Feed.SIDs.Touch(l.adjacencyKey(router, s))
		}
	}
}

// touchLearntAdjSIDs touches the rows that a change to an LSA bears on.
func (l *Layer) touchLearntAdjSIDs(src advert.Source, old, now *advert.Content) {
	if !l.env.Feed.SIDs.Watched() {
		return
	}
	// A network-LSA names the DR that its routers' Adj-SIDs lead to.
	for _, router := range slices.Concat(old.Network.Attached, now.Network.Attached) {
		l.touchAdjSIDs(router, l.adjSIDs(router, topology.AdjSID{}))
	}
	adjacencies := map[topology.AdjSID]bool{}
	for s := range topology.ReadAdjSIDs(src, slices.Concat(old.AdjacencySegments, now.AdjacencySegments)) {
		l.env.Feed.SIDs.Touch(l.adjacencyKey(src.AdvRouter, s))
		adjacencies[s.Adjacency()] = true
	}
	// The LSA may have hidden the next one of the same adjacency, or uncovered it.
	for adjacency := range adjacencies {
		var next *config.ID
		for s := range l.network.AllAdjSIDs(src.AdvRouter, adjacency) {
			if s.Adjacency() != adjacency || s.LSA < src.ID || next != nil && s.LSA != *next {
				break
			}
			if s.LSA != src.ID {
				next = &s.LSA
				l.env.Feed.SIDs.Touch(l.adjacencyKey(src.AdvRouter, s))
			}
		}
	}
}

func (l *Layer) describeAdjSID(router config.ID, s topology.AdjSID) state.SID {
	row := state.SID{
		Type: state.AdjacencySID, Area: s.Area, Neighbor: l.network.Neighbor(router, s), Interface: config.ID(s.Interface), Weight: s.Weight,
		Flags: FlagNames("B V L G P", s.Backup, s.SID.IsLabel, s.SID.IsLabel, s.Group, s.Persistent),
	}
	if s.SID.IsLabel {
		row.Label = s.SID.Value
	} else {
		row.HasIndex, row.Index = true, s.SID.Value
	}
	if router != l.self {
		return row
	}
	if reason := l.adjacencies.unlabelled[s]; reason != "" {
		row.Outcome = forward.NotInstalled(reason)
		return row
	}
	key, source := fib.Key{Label: row.Label}, l.adjacencies.installed[row.Label]
	row.LocalLabel, row.NextHops, row.Outcome = row.Label, source.NextHops(key), source.Outcome(key)
	return row
}
