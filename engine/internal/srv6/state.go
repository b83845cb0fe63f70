package srv6

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

func (l *Layer) publish() {
	f := l.env.Feed
	l.detach = append(l.detach,
		f.SIDs.Attach(feed.Source[state.SIDKey, state.SID]{Keys: l.sidKeys, Row: l.sidRow}),
		f.Locators.Attach(feed.Source[state.LocatorKey, state.Locator]{Keys: l.locatorKeys, Row: l.locatorRow}),
		f.Bindings.Attach(feed.Source[state.BindingKey, state.Binding]{Keys: l.bindingKeys, Row: l.bindingRow}))
}

// A SID's ID is "srv6-ADDRESS@v3-INSTANCE", and for another router's End.X
// "srv6-ADDRESS-to-NEIGHBOR@v3-INSTANCE". The address is enough to find its row again.
const idPrefix = "srv6-"

func (l *Layer) sidKey(owner config.ID, address netip.Addr, neighbor config.ID) state.SIDKey {
	id := idPrefix + address.String()
	if neighbor != 0 {
		id += "-to-" + neighbor.String()
	}
	return state.SIDKey{Owner: owner, ID: id + "@v3-" + l.env.Instance.Name}
}

func (l *Layer) sidKeys(yield func(state.SIDKey) bool) {
	seen, more := map[state.SIDKey]bool{}, true
	list := func(k state.SIDKey) {
		if more && !seen[k] {
			seen[k], more = true, yield(k)
		}
	}
	l.ownKeys(list)
	for b := range l.bindings.own.All() {
		list(l.sidKey(l.self, b.SID, 0))
	}
	for key := range l.bindings.learnt.Keys() {
		list(l.sidKey(key.Owner, key.SID, 0))
	}
	for id, r := range l.domain.routers {
		l.adjacencyKeys(id, list)
		for p := range r.locators {
			l.endKeys(p, id, list)
		}
	}
}

func (l *Layer) ownKeys(list func(state.SIDKey)) {
	for _, s := range l.sids {
		list(l.sidKey(l.self, s.address, 0))
	}
}

func (l *Layer) adjacencyKeys(id config.ID, list func(state.SIDKey)) {
	if r := l.domain.routers[id]; r != nil && id != l.self {
		for s := range r.adjacencies.All() {
			list(l.sidKey(id, s.SID, s.Neighbor))
		}
	}
}

func (l *Layer) endKeys(p netip.Prefix, id config.ID, list func(state.SIDKey)) {
	for a := range l.domain.counting(p, id) {
		if id != l.self {
			for _, s := range a.EndSIDs {
				list(l.sidKey(id, s.SID, 0))
			}
		}
	}
}

func (l *Layer) sidRow(k state.SIDKey) (row state.SID, found bool) {
	text, ours := strings.CutPrefix(k.ID, idPrefix)
	end := strings.IndexAny(text, "-@")
	if !ours || end < 0 {
		return row, false
	}
	address, _ := netip.ParseAddr(text[:end])
	plain := k == l.sidKey(k.Owner, address, 0)
	switch {
	case !plain:
		row, found = l.adjacencyRow(k, address)
	case k.Owner == l.self:
		row, found = l.ownRow(address)
	default:
		row, found = l.endRow(k.Owner, address)
	}
	if plain && !found {
		row, found = l.bindingSIDRow(k.Owner, address)
	}
	row.SIDKey, row.Instance, row.Address = k, l.env.Instance, address
	return row, found
}

func (l *Layer) ownRow(address netip.Addr) (state.SID, bool) {
	i := slices.IndexFunc(l.sids, func(s *localSID) bool { return s.address == address })
	if i < 0 {
		return state.SID{}, false
	}
	s := l.sids[i]
	row := state.SID{
		Type: state.SRv6End, Prefix: s.locator.Prefix, Algorithm: s.locator.Algorithm,
		Behavior: s.behavior, Structure: state.SIDStructure(s.structure),
		NextHops: l.env.Forward.Describe(s.action), Outcome: l.outcome(s),
	}
	if len(l.areas) > 0 {
		row.Area = l.areas[0]
	}
	if endpoint.IsEndX(s.behavior) {
		row.Type, row.Flags = state.SRv6EndX, []string{"P"}
	}
	if a := s.adjacency; a.Interface != nil {
		row.Area, row.Interface, row.Neighbor = a.Interface.Area, a.Interface.ID, a.Neighbor.RouterID
	}
	return row, true
}

func (l *Layer) outcome(s *localSID) state.Outcome {
	switch {
	case l.env.Kernel.SRv6 != nil:
		return forward.NotInstalled("%v", l.env.Kernel.SRv6)
	case s.action == nil:
		return forward.NotInstalled("its adjacency is not up")
	default:
		return l.claims.Outcome(s.key)
	}
}

// remoteOutcome is Known unless something stands between this router and the SID.
func (l *Layer) remoteOutcome(ignored string, reachable bool) state.Outcome {
	switch {
	case ignored != "":
		return forward.NotInstalled("%s", ignored)
	case !reachable:
		return forward.NotInstalled("it cannot be reached")
	case l.env.Kernel.SRv6 != nil:
		return forward.NotInstalled("%v", l.env.Kernel.SRv6)
	default:
		return state.Outcome{Status: state.Known}
	}
}

func (l *Layer) routed(a *locator) bool {
	_, ok := l.Routes.Lookup(a.Prefix)
	return ok && a.reach != nil
}

func (l *Layer) endRow(owner config.ID, address netip.Addr) (state.SID, bool) {
	for p := range l.domain.holding(address) {
		for a := range l.domain.counting(p, owner) {
			i := slices.IndexFunc(a.EndSIDs, func(s wire.EndSID) bool { return s.SID == address })
			if i < 0 {
				continue
			}
			s, ignored := a.EndSIDs[i], ""
			if !belongsInLocator(s.Behavior) {
				ignored = "ignored: its behaviour is not one of a locator"
			}
			return state.SID{
				Type: state.SRv6End, Area: a.source.Scope.Area, Prefix: a.Prefix, Algorithm: a.Algorithm,
				Behavior: s.Behavior, Structure: state.SIDStructure(s.Structure), Outcome: l.remoteOutcome(ignored, l.routed(a)),
			}, true
		}
	}
	return state.SID{}, false
}

func (l *Layer) adjacencyRow(k state.SIDKey, address netip.Addr) (state.SID, bool) {
	for s := range l.domain.adjacenciesIn(k.Owner, hostprefix.Of(address)) {
		if k.Owner == l.self || l.sidKey(k.Owner, address, s.Neighbor) != k {
			continue
		}
		_, reachable := l.Routes.Router(s.source.Scope.Area, k.Owner)
		row := state.SID{
			Type: state.SRv6EndX, Area: s.source.Scope.Area, Algorithm: s.Algorithm,
			Neighbor: s.Neighbor, Interface: config.ID(s.iface), Weight: s.Weight,
			Behavior: s.Behavior, Structure: state.SIDStructure(s.Structure), Outcome: l.remoteOutcome(l.domain.ignored(&s), reachable),
		}
		for i, set := range []bool{s.Backup, s.Set, s.Persistent} {
			if set {
				row.Flags = append(row.Flags, "BSP"[i:i+1])
			}
		}
		return row, true
	}
	return state.SID{}, false
}

func (l *Layer) touchOwn() {
	for _, c := range l.locators {
		l.env.Feed.Locators.Touch(state.LocatorKey{Instance: l.env.Instance, Owner: l.self, Prefix: c.Prefix})
	}
	if sids := &l.env.Feed.SIDs; sids.Watched() {
		l.ownKeys(sids.Touch)
	}
}

func (l *Layer) touchAdjacencies(id config.ID) {
	if sids := &l.env.Feed.SIDs; sids.Watched() {
		l.adjacencyKeys(id, sids.Touch)
	}
}

func (l *Layer) touchLocator(p netip.Prefix, id config.ID) {
	l.env.Feed.Locators.Touch(state.LocatorKey{Instance: l.env.Instance, Owner: id, Prefix: p})
	if sids := &l.env.Feed.SIDs; sids.Watched() {
		l.endKeys(p, id, sids.Touch)
	}
}

func (l *Layer) locatorKeys(yield func(state.LocatorKey) bool) {
	for _, c := range l.locators {
		if !yield(state.LocatorKey{Instance: l.env.Instance, Owner: l.self, Prefix: c.Prefix}) {
			return
		}
	}
	for id, r := range l.domain.routers {
		for p := range r.locators {
			if id != l.self && !yield(state.LocatorKey{Instance: l.env.Instance, Owner: id, Prefix: p}) {
				return
			}
		}
	}
}

func (l *Layer) locatorRow(k state.LocatorKey) (state.Locator, bool) {
	row := state.Locator{LocatorKey: k}
	if k.Instance != l.env.Instance {
		return row, false
	}
	if k.Owner == l.self {
		i := slices.IndexFunc(l.locators, func(c config.Locator) bool { return c.Prefix == k.Prefix })
		if i < 0 {
			return row, false
		}
		c := l.locators[i]
		row.Name, row.Type, row.Algorithm, row.Metric, row.Anycast = c.Name, state.IntraArea, c.Algorithm, c.Metric, c.Anycast
		row.Outcome = l.outcome(&localSID{key: fib.Key{Prefix: c.Prefix}, action: drop})
		return row, true
	}
	tlvs := l.domain.of(k.Prefix, k.Owner)
	if len(tlvs) == 0 {
		return row, false
	}
	a := &tlvs[0]
	row.Type, row.Algorithm, row.Metric = state.RouteType(a.Type), a.Algorithm, a.Metric
	row.Anycast, row.Outcome = l.anycast(k.Prefix), l.remoteOutcome(unsupported(a.Locator), l.routed(a))
	return row, true
}

func unsupported(tlv advert.Locator) string {
	if tlv.Algorithm > wire.AlgorithmStrictSPF {
		return "its algorithm is not supported"
	}
	return ""
}
