package segment

import (
	"net/netip"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A SID's ID is KIND-SUBJECT[-DETAIL]@VERSION-INSTANCE-SCOPE, such as
// "prefix-192.0.2.1/32@v2-main-0.0.0.0". Kind and subject are enough to find
// its row again, so no ID is kept in memory.
const (
	prefixKind    = "prefix"
	mappingKind   = "mapping"
	adjacencyKind = "adjacency"
)

// lazyRow is a row of the SID table that has yet to be made. Of several with one key, the first counts.
type lazyRow struct {
	key state.SIDKey
	row func() state.SID
}

// SIDKey returns the key of an SR-MPLS SID.
func SIDKey(instance state.InstanceKey, owner config.ID, kind, subject, where string) state.SIDKey {
	return state.SIDKey{Owner: owner, ID: kind + "-" + subject + suffix(instance) + where}
}

// SplitSIDKey returns the parts of a key, if it is of an instance.
func SplitSIDKey(instance state.InstanceKey, k state.SIDKey) (kind, subject, detail, where string) {
	head, where, ours := strings.Cut(k.ID, suffix(instance))
	if ours {
		kind, head, _ = strings.Cut(head, "-")
		subject, detail, _ = strings.Cut(head, "-")
	}
	return kind, subject, detail, where
}

func suffix(instance state.InstanceKey) string {
	return "@v" + strconv.Itoa(int(instance.Version)) + "-" + instance.Name + "-"
}

func scopeName(s advert.Scope) string {
	if s.Kind == wire.AreaScope {
		return s.Area.String()
	}
	return "as"
}

func (l *Layer) sidKeys(yield func(state.SIDKey) bool) {
	each := func(rows []lazyRow) bool {
		seen := make(map[state.SIDKey]bool, len(rows))
		for _, r := range rows {
			if !seen[r.key] && !yield(r.key) {
				return false
			}
			seen[r.key] = true
		}
		return true
	}
	for p := range l.prefixes.All() {
		if !each(l.prefixRows(p)) {
			return
		}
	}
	adjacent := func(router config.ID) bool {
		var rows []lazyRow
		for s := range l.adjSIDs(router, topology.AdjSID{}) {
			rows = append(rows, l.adjacencyRow(router, s))
		}
		return each(rows)
	}
	for router := range l.network.Advertisers() {
		if router != l.self && !adjacent(router) {
			return
		}
	}
	adjacent(l.self)
}

func (l *Layer) sidRow(k state.SIDKey) (state.SID, bool) {
	var rows []lazyRow
	switch kind, subject, detail, where := SplitSIDKey(l.env.Instance, k); kind {
	case adjacencyKind:
		rows = l.findAdjacencyRow(k.Owner, subject, detail, where)
	case prefixKind, mappingKind:
		of, _ := netip.ParsePrefix(subject)
		if p := l.prefixes.Get(of); p != nil {
			rows = l.findPrefixRows(p, k.Owner, kind, detail)
		}
	}
	for _, r := range rows {
		if r.key == k {
			row := r.row()
			row.SIDKey, row.Instance = k, l.env.Instance
			return row, true
		}
	}
	return state.SID{}, false
}

func (l *Layer) touch(rows []lazyRow) {
	for _, r := range rows {
		l.env.Feed.SIDs.Touch(r.key)
	}
}

// outcomeChanged hears of the kernel's answers.
func (l *Layer) outcomeChanged(key fib.Key) {
	if key.Prefix.IsValid() || !l.env.Feed.SIDs.Watched() {
		return
	}
	if index, ok := l.config.SRGB.Index(key.Label); ok {
		for _, f := range l.Space.holders(index) {
			f.layer.touchPrefixLater(f.prefix)
		}
		return
	}
	for s := range l.adjacencies.own.All() {
		if s.SID.Value == key.Label {
			l.env.Feed.SIDs.Touch(l.adjacencyKey(l.self, s))
		}
	}
}

// FlagNames returns the names whose flag is set.
func FlagNames(names string, set ...bool) []string {
	var flags []string
	for i, name := range strings.Fields(names) {
		if set[i] {
			flags = append(flags, name)
		}
	}
	return flags
}
