package segment

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// A SID's ID is KIND-SUBJECT[-DETAIL]@VERSION-INSTANCE-SCOPE, such as
// "prefix-192.0.2.1/32@v2-main-0.0.0.0". Kind and subject are enough to find
// its row again, so no ID is kept in memory.
const (
	prefixKind    = "prefix"
	mappingKind   = "mapping"
	adjacencyKind = "adjacency"
	bindingKind   = "binding"
)

// listed is a row of the SID table that has yet to be made.
type listed struct {
	key state.SIDKey
	row func() state.SID
}

func (l *Layer) sidKey(owner config.ID, kind, subject, where string) state.SIDKey {
	return state.SIDKey{Owner: owner, ID: kind + "-" + subject + l.suffix() + where}
}

func (l *Layer) suffix() string {
	return "@v" + strconv.Itoa(int(l.env.Instance.Version)) + "-" + l.env.Instance.Name + "-"
}

func scopeName(s advert.Scope) string {
	if s.Kind == areaScope {
		return s.Area.String()
	}
	return "as"
}

func (l *Layer) publish() {
	l.detach = append(l.detach,
		l.env.Feed.SIDs.Attach(feed.Source[state.SIDKey, state.SID]{Keys: l.sidKeys, Row: l.sidRow}),
		l.env.Feed.Bindings.Attach(feed.Source[state.BindingKey, state.Binding]{Keys: l.bindingKeys, Row: l.bindingRow}))
}

func (l *Layer) sidKeys(yield func(state.SIDKey) bool) {
	each := func(rows []listed) bool {
		return !slices.ContainsFunc(rows, func(r listed) bool { return !yield(r.key) })
	}
	for _, p := range l.prefixes {
		if !each(l.prefixRows(p)) {
			return
		}
	}
	for router := range l.adjacencies.byRouter {
		if !each(l.adjacencyRows(router, "")) {
			return
		}
	}
	for label := range l.bindings.byLabel {
		if !each(l.ownBindingRows(label)) {
			return
		}
	}
	for key := range l.bindings.learnt {
		if !each(l.learntBindingRows(key)) {
			return
		}
	}
}

func (l *Layer) sidRow(k state.SIDKey) (state.SID, bool) {
	head, _, ours := strings.Cut(k.ID, l.suffix())
	kind, rest, _ := strings.Cut(head, "-")
	subject, detail, _ := strings.Cut(rest, "-")
	var rows []listed
	switch {
	case !ours:
	case kind == adjacencyKind:
		rows = l.adjacencyRows(k.Owner, subject)
	case kind == bindingKind:
		label, _ := strconv.ParseUint(subject, 10, 32)
		to, _ := netip.ParsePrefix(detail)
		rows = append(l.ownBindingRows(uint32(label)), l.learntBindingRows(learntKey{k.Owner, to, uint32(label)})...)
	default:
		if of, _ := netip.ParsePrefix(subject); l.prefixes[of] != nil {
			rows = l.prefixRows(l.prefixes[of])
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

// list adds a row unless an earlier one has its key.
func list(rows []listed, key state.SIDKey, row func() state.SID) []listed {
	if slices.ContainsFunc(rows, func(r listed) bool { return r.key == key }) {
		return rows
	}
	return append(rows, listed{key, row})
}

func (l *Layer) touch(rows []listed) {
	for _, r := range rows {
		l.env.Feed.SIDs.Touch(r.key)
	}
}

func (l *Layer) touchPrefix(p *prefix) {
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.prefixRows(p))
	}
}

func (l *Layer) touchAdjacencies(router config.ID) {
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.adjacencyRows(router, ""))
	}
}

// outcomeChanged hears of the kernel's answers.
func (l *Layer) outcomeChanged(key fib.Key) {
	if key.Prefix.IsValid() {
		return
	}
	for _, b := range l.bindings.byLabel[key.Label] {
		l.touchBinding(b)
	}
	if !l.env.Feed.SIDs.Watched() {
		return
	}
	if index, ok := l.config.SRGB.Index(key.Label); ok {
		for _, f := range l.Space.claimants(index) {
			f.layer.touchPrefix(f.prefix)
		}
	} else {
		l.touch(l.adjacencyRows(l.self, strconv.FormatUint(uint64(key.Label), 10)))
	}
}

func notInstalled(format string, args ...any) state.Outcome {
	return state.Outcome{Status: state.NotInstalled, Reason: fmt.Sprintf(format, args...)}
}

// inactive says why the layer installs nothing.
func (l *Layer) inactive() string {
	if problem := l.Problem(); problem != "" {
		return problem
	}
	return "SR-MPLS is not enabled on this router"
}

// flagNames returns the names whose flag is set.
func flagNames(names string, set ...bool) []string {
	var flags []string
	for i, name := range strings.Fields(names) {
		if set[i] {
			flags = append(flags, name)
		}
	}
	return flags
}

// adjacencyRows lists a router's Adj-SIDs: all, or those with one value.
func (l *Layer) adjacencyRows(router config.ID, only string) []listed {
	var rows []listed
	for _, s := range l.adjacencies.byRouter[router] {
		value := strconv.FormatUint(uint64(s.SID.Value), 10)
		if only != "" && only != value {
			continue
		}
		subject := fmt.Sprint(value, "-", config.ID(s.Interface), "-", s.Neighbor|config.ID(s.network))
		rows = list(rows, l.sidKey(router, adjacencyKind, subject, s.Area.String()), func() state.SID { return l.adjacencyRow(router, s) })
	}
	return rows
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
		row.Outcome = notInstalled("%s", reason)
		return row
	}
	key := fib.Key{Label: row.Label}
	row.LocalLabel, row.NextHops, row.Outcome = row.Label, l.local.NextHops(key), l.local.Outcome(key)
	return row
}
