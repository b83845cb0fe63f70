package segment

import (
	"net/netip"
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
		if !each(l.prefixRows(p)) {
			return
		}
	}
	for router := range l.adjacencies.byRouter {
		if !each(l.adjacencyRows(router, l.adjacencies.of(router))) {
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
	head, where, ours := strings.Cut(k.ID, l.suffix())
	kind, rest, _ := strings.Cut(head, "-")
	subject, detail, _ := strings.Cut(rest, "-")
	var rows []listed
	switch {
	case !ours:
	case kind == adjacencyKind:
		rows = l.findAdjacencyRow(k.Owner, subject, detail, where)
	case kind == bindingKind:
		label, _ := strconv.ParseUint(subject, 10, 32)
		to, _ := netip.ParsePrefix(detail)
		rows = append(l.ownBindingRows(uint32(label)), l.learntBindingRows(state.BindingKey{Owner: k.Owner, Prefix: to, Label: uint32(label)})...)
	default:
		if of, _ := netip.ParsePrefix(subject); l.prefixes[of] != nil {
			rows = l.findPrefixRows(l.prefixes[of], k.Owner, kind, detail)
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
		for _, f := range l.Space.holders(index) {
			f.layer.refreshPrefix(f.prefix)
		}
	} else {
		for _, s := range l.adjacencies.own {
			if s.SID.Value == key.Label {
				l.touchAdjacencies(l.self, s)
			}
		}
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
