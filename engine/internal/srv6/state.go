package srv6

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// A SID's ID is "srv6-ADDRESS@v3-INSTANCE", and for another router's End.X
// "srv6-ADDRESS-to-NEIGHBOR@v3-INSTANCE". The address is enough to find its row again.
const idPrefix = "srv6-"

// SIDKey returns the key of an SRv6 SID.
func SIDKey(instance state.InstanceKey, owner config.ID, address netip.Addr, neighbor config.ID) state.SIDKey {
	id := idPrefix + address.String()
	if neighbor != 0 {
		id += "-to-" + neighbor.String()
	}
	return state.SIDKey{Owner: owner, ID: id + "@v3-" + instance.Name}
}

// AddressOf returns the address in a key, or the zero Addr if it is not that of an SRv6 SID.
func AddressOf(k state.SIDKey) (address netip.Addr) {
	text, ours := strings.CutPrefix(k.ID, idPrefix)
	if end := strings.IndexAny(text, "-@"); ours && end >= 0 {
		address, _ = netip.ParseAddr(text[:end])
	}
	return address
}

func (l *Layer) sidKey(owner config.ID, address netip.Addr, neighbor config.ID) state.SIDKey {
	return SIDKey(l.env.Instance, owner, address, neighbor)
}

func (l *Layer) sidKeys(yield func(state.SIDKey) bool) {
	seen, more := map[state.SIDKey]bool{}, true
	list := func(k state.SIDKey) {
		if more && !seen[k] {
			seen[k], more = true, yield(k)
		}
	}
	l.ownKeys(list)
	for router := range l.network.Advertisers() {
		l.endXKeys(router, list)
		for p := range l.network.Locators(router) {
			l.endKeys(router, p, list)
		}
	}
}

func (l *Layer) ownKeys(list func(state.SIDKey)) {
	for _, s := range l.sids {
		list(l.sidKey(l.self, s.address, 0))
	}
}

func (l *Layer) endXKeys(router config.ID, list func(state.SIDKey)) {
	for s := range l.network.EndXSIDs(router, topology.AllIPv6) {
		if router != l.self {
			list(l.sidKey(router, s.SID, s.Neighbor))
		}
	}
}

// endKeys lists those of the TLVs that do not count too, which have no rows.
func (l *Layer) endKeys(router config.ID, p netip.Prefix, list func(state.SIDKey)) {
	for _, tlv := range l.network.LocatorTLVs(router, p) {
		for i := 0; i < len(tlv.EndSIDs) && router != l.self; i++ {
			list(l.sidKey(router, tlv.EndSIDs[i].SID, 0))
		}
	}
}

func (l *Layer) sidRow(k state.SIDKey) (row state.SID, found bool) {
	address := AddressOf(k)
	switch {
	case !address.IsValid():
	case k != l.sidKey(k.Owner, address, 0):
		row, found = l.endXRow(k, address)
	case k.Owner == l.self:
		row, found = l.ownRow(address)
	default:
		row, found = l.endRow(k.Owner, address)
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
	if s.protected {
		row.Flags, row.NextHops = []string{"B", "P"}, l.protectedClaims.NextHops(s.key)
	}
	if a := s.adjacency; a.Interface != nil {
		row.Area, row.Interface, row.Neighbor = a.Interface.Area, a.Interface.ID, a.Neighbor.RouterID
	}
	return row, true
}

func (l *Layer) outcome(s *localSID) state.Outcome {
	switch {
	case l.env.Kernel.SRv6 != nil:
		return forward.NotInstalled(l.env.Kernel.SRv6.Error())
	case !l.runs(s.locator.Algorithm):
		return forward.NotInstalled(l.unsupported(s.locator.Algorithm))
	case s.action == nil:
		return forward.NotInstalled("its adjacency is not up")
	default:
		return l.sourceOf(s).Outcome(s.key)
	}
}

// remoteOutcome is Known unless something stands between this router and the SID.
func (l *Layer) remoteOutcome(ignored string, reachable bool) state.Outcome {
	switch {
	case ignored != "":
		return forward.NotInstalled(ignored)
	case !reachable:
		return forward.NotInstalled("it cannot be reached")
	case l.env.Kernel.SRv6 != nil:
		return forward.NotInstalled(l.env.Kernel.SRv6.Error())
	default:
		return state.Outcome{Status: state.Known}
	}
}

func (l *Layer) routed(a *topology.Locator) bool {
	_, ok := l.routerFor(a.Prefix).Lookup(a.Prefix)
	return ok && a.Routable()
}

func (l *Layer) endRow(owner config.ID, address netip.Addr) (state.SID, bool) {
	for p := range l.network.LocatorsHolding(address) {
		for a := range l.Domain.routerTLVs(owner, p) {
			i := slices.IndexFunc(a.EndSIDs, func(s wire.EndSID) bool { return s.SID == address })
			if i < 0 {
				continue
			}
			s, ignored := a.EndSIDs[i], ""
			if !belongsInLocator(s.Behavior) {
				ignored = "ignored: its behaviour is not one of a locator"
			}
			return state.SID{
				Type: state.SRv6End, Area: a.Source.Scope.Area, Prefix: a.Prefix, Algorithm: a.Algorithm,
				Behavior: s.Behavior, Structure: state.SIDStructure(s.Structure), Outcome: l.remoteOutcome(ignored, l.routed(a)),
			}, true
		}
	}
	return state.SID{}, false
}

func (l *Layer) endXRow(k state.SIDKey, address netip.Addr) (state.SID, bool) {
	for s := range l.network.EndXSIDs(k.Owner, hostprefix.Of(address)) {
		if k.Owner == l.self || l.sidKey(k.Owner, address, s.Neighbor) != k {
			continue
		}
		reachable := l.network.Reachable(s.Area, k.Owner)
		return state.SID{
			Type: state.SRv6EndX, Area: s.Area, Algorithm: s.Algorithm, Flags: segment.FlagNames("B S P", s.Backup, s.Set, s.Persistent),
			Neighbor: s.Neighbor, Interface: config.ID(s.Interface), Weight: s.Weight,
			Behavior: s.Behavior, Structure: state.SIDStructure(s.Structure), Outcome: l.remoteOutcome(l.Domain.whyIgnored(k.Owner, &s), reachable),
		}, true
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

func (l *Layer) touchEndXSIDs(router config.ID) {
	if sids := &l.env.Feed.SIDs; sids.Watched() {
		l.endXKeys(router, sids.Touch)
	}
}

func (l *Layer) touchLocator(router config.ID, p netip.Prefix) {
	l.env.Feed.Locators.Touch(state.LocatorKey{Instance: l.env.Instance, Owner: router, Prefix: p})
	if sids := &l.env.Feed.SIDs; sids.Watched() {
		l.endKeys(router, p, sids.Touch)
	}
}

// touchLSA touches the rows that an LSA has, or had, a part in.
func (l *Layer) touchLSA(src advert.Source, c *advert.Content) {
	for _, tlv := range c.Locators {
		l.touchLocator(src.AdvRouter, tlv.Prefix)
	}
	sids := &l.env.Feed.SIDs
	if !sids.Watched() || src.AdvRouter == l.self {
		return
	}
	for _, tlv := range c.Locators {
		for _, s := range tlv.EndSIDs {
			sids.Touch(l.sidKey(src.AdvRouter, s.SID, 0))
		}
	}
	if len(c.Locators) > 0 {
		l.touchEndXSIDs(src.AdvRouter) // they must be in a locator
	}
	for s := range topology.ReadEndXSIDs(src, c.AdjacencySegments) {
		sids.Touch(l.sidKey(src.AdvRouter, s.SID, s.Neighbor))
	}
}

func (l *Layer) locatorKeys(yield func(state.LocatorKey) bool) {
	for _, c := range l.locators {
		if !yield(state.LocatorKey{Instance: l.env.Instance, Owner: l.self, Prefix: c.Prefix}) {
			return
		}
	}
	for id := range l.network.Advertisers() {
		for p := range l.network.Locators(id) {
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
		if reason := l.unsupported(c.Algorithm); reason != "" {
			row.Outcome = forward.NotInstalled(reason)
			return row, true
		}
		row.Outcome = l.outcome(&localSID{key: fib.Key{Prefix: c.Prefix}, action: drop, locator: &c})
		return row, true
	}
	tlvs := l.network.LocatorTLVs(k.Owner, k.Prefix)
	if len(tlvs) == 0 {
		return row, false
	}
	a := &tlvs[0]
	row.Type, row.Algorithm, row.Metric = state.RouteType(a.Type), a.Algorithm, a.Metric
	row.Anycast, row.Outcome = l.Domain.isAnycast(k.Prefix), l.remoteOutcome(l.unsupported(a.Algorithm), l.routed(a))
	return row, true
}

func (l *Layer) unsupported(algorithm uint8) string {
	switch {
	case l.runs(algorithm):
	case algorithm >= wire.FirstFlexAlgorithm:
		return "this router does not take part in its algorithm"
	default:
		return "its algorithm is not supported"
	}
	return ""
}
