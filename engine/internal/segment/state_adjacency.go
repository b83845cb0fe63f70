package segment

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func (l *Layer) adjacencyKey(router config.ID, s adjacencySID) state.SIDKey {
	return l.sidKey(router, adjacencyKind, fmt.Sprint(s.SID.Value, "-", config.ID(s.Interface), "-", s.far()), s.Area.String())
}

func (l *Layer) adjacencyRows(router config.ID, sids iter.Seq[adjacencySID]) (rows []listed) {
	for s := range sids {
		rows = append(rows, listed{l.adjacencyKey(router, s), func() state.SID { return l.adjacencyRow(router, s) }})
	}
	return rows
}

// findAdjacencyRow returns the only row that can have a key with these parts.
func (l *Layer) findAdjacencyRow(router config.ID, subject, detail, where string) []listed {
	value, _ := strconv.ParseUint(subject, 10, 32)
	near, far, _ := strings.Cut(detail, "-")
	iface, _ := config.ParseID(near)
	neighbor, _ := config.ParseID(far)
	area, _ := config.ParseID(where)
	wanted := AdjacencySID{area, uint32(iface), wire.AdjSID{Neighbor: neighbor, SID: wire.SID{Value: uint32(value)}}}
	for s := range l.adjacencies.like(router, adjacencySID{AdjacencySID: wanted}) {
		return l.adjacencyRows(router, slices.Values([]adjacencySID{s}))
	}
	return nil
}

func (l *Layer) touchAdjacencies(router config.ID, sids ...adjacencySID) {
	if !l.env.Feed.SIDs.Watched() {
		return
	}
	for _, s := range sids {
		l.env.Feed.SIDs.Touch(l.adjacencyKey(router, s))
	}
}

// touchLike touches the rows of the adjacencies that one LSA has SIDs for, unless an earlier LSA gives them.
func (l *Layer) touchLike(router config.ID, sids []adjacencySID) {
	if !l.env.Feed.SIDs.Watched() {
		return
	}
	lsaOf := map[adjacencySID]config.ID{}
	for _, s := range sids {
		lsaOf[s.adjacency()] = s.lsa
	}
	for adjacency, lsa := range lsaOf {
		for s := range l.adjacencies.like(router, adjacency) {
			if s.lsa < lsa {
				break
			}
			l.touchAdjacencies(router, s)
		}
	}
}

func (l *Layer) adjacencyRow(router config.ID, advertised adjacencySID) state.SID {
	s := l.resolve(advertised)
	row := state.SID{
		Type: state.AdjacencySID, Area: s.Area, Neighbor: s.Neighbor, Interface: config.ID(s.Interface), Weight: s.Weight,
		Flags: flagNames("B V L G P", s.Backup, s.SID.IsLabel, s.SID.IsLabel, s.Group, s.Persistent),
	}
	if s.SID.IsLabel {
		row.Label = s.SID.Value
	} else {
		row.HasIndex, row.Index = true, s.SID.Value
	}
	if router != l.self {
		return row
	}
	if reason := l.adjacencies.starved[s]; reason != "" {
		row.Outcome = forward.NotInstalled("%s", reason)
		return row
	}
	key := fib.Key{Label: row.Label}
	row.LocalLabel, row.NextHops, row.Outcome = row.Label, l.adjacent.NextHops(key), l.adjacent.Outcome(key)
	return row
}
