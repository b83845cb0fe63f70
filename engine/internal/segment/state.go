package segment

import (
	"cmp"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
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

// listed is a row of the SID table that has yet to be made. Of several with one key, the first counts.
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
		seen := make(map[state.SIDKey]bool, len(rows))
		for _, r := range rows {
			if !seen[r.key] && !yield(r.key) {
				return false
			}
			seen[r.key] = true
		}
		return true
	}
	for _, p := range l.prefixes {
		if !each(l.prefixRows(p, anyOwner)) {
			return
		}
	}
	for router := range l.adjacencies.byRouter {
		if !each(l.adjacencyRows(router, anyAdjacency)) {
			return
		}
	}
	for label := range l.bindings.own.SIDs() {
		if !each(l.ownBindingRows(label)) {
			return
		}
	}
	for key := range l.bindings.learnt.Keys() {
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
		value, _ := strconv.ParseUint(subject, 10, 32)
		near, far, _ := strings.Cut(detail, "-")
		iface, _ := config.ParseID(near)
		neighbor, _ := config.ParseID(far)
		rows = l.adjacencyRows(k.Owner, func(s adjacencySID) bool {
			return s.SID.Value == uint32(value) && s.Interface == uint32(iface) && s.far() == neighbor
		})
	case kind == bindingKind:
		label, _ := strconv.ParseUint(subject, 10, 32)
		to, _ := netip.ParsePrefix(detail)
		rows = append(l.ownBindingRows(uint32(label)), l.learntBindingRows(state.BindingKey{Owner: k.Owner, Prefix: to, Label: uint32(label)})...)
	default:
		if of, _ := netip.ParsePrefix(subject); l.prefixes[of] != nil {
			rows = l.prefixRows(l.prefixes[of], k.Owner)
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

func (l *Layer) touch(rows []listed) {
	for _, r := range rows {
		l.env.Feed.SIDs.Touch(r.key)
	}
}

func (l *Layer) touchPrefix(p *prefix) {
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.prefixRows(p, anyOwner))
	}
}

func (l *Layer) touchAdjacencies(router config.ID) {
	if l.env.Feed.SIDs.Watched() {
		l.touch(l.adjacencyRows(router, anyAdjacency))
	}
}

// outcomeChanged hears of the kernel's answers.
func (l *Layer) outcomeChanged(key fib.Key) {
	if key.Prefix.IsValid() {
		return
	}
	for _, b := range l.bindings.own.On(key.Label) {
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
		l.touch(l.adjacencyRows(l.self, func(s adjacencySID) bool { return s.SID.Value == key.Label }))
	}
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

func anyAdjacency(adjacencySID) bool { return true }

// far returns the neighbour's ID, or the address of a DR that has no other name.
func (s adjacencySID) far() config.ID { return cmp.Or(s.Neighbor, config.ID(s.network)) }

func (l *Layer) adjacencyRows(router config.ID, wanted func(adjacencySID) bool) []listed {
	var rows []listed
	for _, s := range l.adjacencies.byRouter[router] {
		if wanted(s) {
			subject := fmt.Sprint(s.SID.Value, "-", config.ID(s.Interface), "-", s.far())
			rows = append(rows, listed{l.sidKey(router, adjacencyKind, subject, s.Area.String()), func() state.SID { return l.adjacencyRow(router, s) }})
		}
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
		row.Outcome = forward.NotInstalled("%s", reason)
		return row
	}
	key := fib.Key{Label: row.Label}
	row.LocalLabel, row.NextHops, row.Outcome = row.Label, l.adjacent.NextHops(key), l.adjacent.Outcome(key)
	return row
}
