package srv6

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// localSID is one of the router's own SIDs.
type localSID struct {
	locator   *config.Locator
	address   netip.Addr
	behavior  uint16
	structure wire.SIDStructure
	key       fib.Key
	// action is nil for an End.X whose neighbour is not there.
	action *fib.Action
	// adjacency is set for an End.X that has an action.
	adjacency local.Adjacency
	protected bool
}

var drop = &fib.Action{Type: fib.Drop}

// allocate works out the router's own SIDs and hands them to the FIB.
func (l *Layer) allocate() {
	l.touchOwn()
	problem := l.exhausted
	l.sids, l.exhausted = nil, ""
	var grants []grant
	for i := range l.locators {
		grants = append(grants, l.allocateIn(&l.locators[i])...)
	}
	l.functions.remember(grants)
	if l.exhausted != problem {
		l.env.Feed.Instances.Touch(l.env.Instance)
	}

	installed := map[fib.Key]*forward.Source{}
	claim := func(s *localSID) {
		installed[s.key] = l.sourceOf(s)
		installed[s.key].Set(s.key, s.action)
	}
	if l.Forwards() {
		// Otherwise a default route would send an unassigned address back to where it came from.
		for _, c := range l.locators {
			if key := (fib.Key{Prefix: c.Prefix}); l.runs(c.Algorithm) && !slices.ContainsFunc(l.sids, func(s *localSID) bool { return s.key == key }) {
				claim(&localSID{key: key, action: drop})
			}
		}
		for _, s := range l.sids {
			if l.runs(s.locator.Algorithm) {
				claim(s)
			}
		}
	}
	for key, source := range l.installed {
		if installed[key] == nil {
			source.ReleaseLater(key, l.env.Clock)
		} else if installed[key] != source {
			source.Set(key, nil)
		}
	}
	l.installed = installed
}

func (l *Layer) sourceOf(s *localSID) *forward.Source {
	if s.protected {
		return l.protectedClaims
	}
	return l.claims
}

func (l *Layer) allocateIn(c *config.Locator) []grant {
	adjacencies := slices.Collect(local.Adjacencies(l.interfaces))
	for _, s := range c.SIDs {
		i := slices.IndexFunc(adjacencies, func(a local.Adjacency) bool { return a.Interface.Name == s.Interface && a.Named(s.Neighbor) })
		sid := l.add(c, s)
		if s.Behavior == config.EndX && i >= 0 {
			sid.crossConnect(adjacencies[i])
		} else if s.Behavior == config.EndX {
			sid.action = nil
		}
	}

	p := l.functions.newPool(c)
	l.allocateNodeSIDs(p)
	if c.Anycast {
		return nil // all that have it must have the same SIDs (RFC 9513 §6)
	}

	unprotected := len(adjacencies)
	if l.protects {
		adjacencies = slices.Repeat(adjacencies, 2)
	}
	leases := make([]lease, len(adjacencies))
	for i, a := range adjacencies {
		leases[i] = lease{c.Prefix, a.Interface.Name, a.Neighbor.RouterID, i >= unprotected}
	}
	grants := p.grant(l.functions.grants, leases)
	granted := make(map[lease]uint32, len(grants))
	for _, g := range grants {
		granted[g.lease] = g.Function
	}
	for i, a := range adjacencies {
		if function := granted[leases[i]]; function != 0 {
			sid := l.addDynamic(c, config.EndX, function)
			sid.protected = leases[i].Protected
			sid.crossConnect(a)
		} else {
			l.exhaust(p, fmt.Sprintf("the End.X to %v on %s", a.Neighbor.RouterID, a.Interface.Name))
		}
	}
	return grants
}

// allocateNodeSIDs gives End, End.DT6 and End.DT4 the first three functions, so
// that they are the same on every router and after every start.
func (l *Layer) allocateNodeSIDs(p *pool) {
	c := p.locator
	var displaced []config.Behavior
	for i, b := range [nodeFunctions]config.Behavior{config.End, config.EndDT6, config.EndDT4} {
		switch function := p.first + uint64(i); {
		case b == config.EndDT4 && l.env.Kernel.EndDT4 != nil:
		case b == config.End && flavorsFor(b, c.Flavors, l.env.Kernel) == config.NextCSID:
			l.addDynamic(c, b, 0) // the node's ID alone is its compressed SID
		case p.take(function):
			l.addDynamic(c, b, uint32(function))
		default:
			displaced = append(displaced, b)
		}
	}
	// These go to the far end of the range, where they move no End.X.
	for _, b := range displaced {
		if function := p.takeFrom(max(p.first, p.limit-min(p.limit, 2*config.MaxLocalSIDs))); function != 0 {
			l.addDynamic(c, b, function)
		} else {
			l.exhaust(p, "a SID of the router itself")
		}
	}
}

func (l *Layer) exhaust(p *pool, what string) {
	l.exhausted = fmt.Sprintf("locator %s has no function left for %s (%d can be allocated): raise its function-length",
		p.locator.Name, what, p.limit-p.first)
}

func (l *Layer) addDynamic(c *config.Locator, b config.Behavior, function uint32) *localSID {
	return l.add(c, config.LocalSID{Function: function, Behavior: b, Flavors: flavorsFor(b, c.Flavors, l.env.Kernel)})
}

func (l *Layer) add(c *config.Locator, s config.LocalSID) *localSID {
	b := behaviors[s.Behavior]
	sid := &localSID{
		locator: c, address: intent.Address(c, s.Function), behavior: b.codePoint(s.Flavors), structure: structureOf(c),
		action: &fib.Action{Type: b.action, PSP: s.Flavors&config.PSP != 0},
	}
	sid.key.Prefix = hostprefix.Of(sid.address)
	if parts := &sid.structure; s.Flavors&config.NextCSID != 0 {
		// The rest of the address is the argument, which holds the SIDs to come (RFC 9800 §4.1).
		if s.Function == 0 {
			parts.Function = 0
		}
		length := parts.Block + parts.Node + parts.Function
		parts.Argument, sid.key.Prefix = 128-length, netip.PrefixFrom(sid.address, int(length))
		sid.action.NextCSID, sid.action.BlockBits, sid.action.CSIDBits = true, parts.Block, length-parts.Block
	}
	l.sids = append(l.sids, sid)
	return sid
}

func structureOf(c *config.Locator) wire.SIDStructure {
	return wire.SIDStructure{Block: uint8(c.Prefix.Bits()) - c.NodeBits, Node: c.NodeBits, Function: c.FunctionBits}
}

func (s *localSID) crossConnect(a local.Adjacency) {
	s.adjacency, s.action.NextHops = a, []fib.NextHop{a.NextHop()}
}
