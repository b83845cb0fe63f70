package trace

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// followBindings acts on a top label that is one of r's bindings, or several that share a load.
func (n *network) followBindings(r *router, p packet) (d decision, found bool) {
	top := p.labels[0]
	for _, b := range n.bindings[r.id] {
		if b.Binding.Label != top {
			continue
		}
		moves, err := n.bindingMoves(r, b, p.popped())
		if !found && err != nil {
			d = end(Broken, "binding %d: %v", top, err)
		}
		for _, m := range moves {
			m.operation = fmt.Sprintf("replace binding %d with %v", top, m.packet.labels[:len(m.packet.labels)-len(p.labels)+1])
			d = decision{result: Forwarded, moves: append(d.moves, m)}
		}
		found = true
	}
	return d, found
}

func (n *network) bindingMoves(r *router, b *state.Binding, p packet) ([]move, error) {
	if b.Binding.Mirror {
		return nil, fmt.Errorf("it is a mirroring context, which %v only advertises", r)
	}
	if r.id != n.RouterID {
		moves, err := n.explicitRoute(r, b.Binding.Primary, p)
		if err != nil && b.Binding.Backup != nil {
			return n.explicitRoute(r, b.Binding.Backup, p)
		}
		return moves, err
	}
	var moves []move
	for _, hop := range b.NextHops {
		if l := n.ownLink(r, hop); l != nil {
			moves = append(moves, move{link: l, packet: p.pushed(hop.Labels...)})
		}
	}
	if moves == nil {
		return nil, fmt.Errorf("it is not installed: %s", b.Reason)
	}
	return moves, nil
}

// ownLink returns the link of one of this router's own next hops, or nil.
func (n *network) ownLink(self *router, hop state.NextHop) *link {
	at := slices.IndexFunc(n.view.Interfaces.Rows, func(i state.Interface) bool { return i.Instance == n.InstanceKey && i.Name == hop.Interface })
	if at < 0 {
		return nil
	}
	iface := &n.view.Interfaces.Rows[at]
	links := slices.DeleteFunc(slices.Clone(self.out), func(l *link) bool {
		return l.Interface != ident.ID(iface.Index) && l.Interface.Addr() != iface.Address.Addr()
	})
	for _, neighbor := range n.view.Neighbors.Rows {
		for _, l := range links {
			if len(links) == 1 || neighbor.Interface == iface.InterfaceKey && neighbor.RouterID == l.To && neighbor.Address == hop.Gateway {
				return l
			}
		}
	}
	return nil
}

// explicitRoute resolves another router's ERO as Segue would: strict hops by
// Adj-SID and loose ones by node SID.
func (n *network) explicitRoute(owner *router, hops []config.ERO, p packet) ([]move, error) {
	var first eroStep
	var stack []uint32
	at := owner
	for i, hop := range hops {
		s := n.resolve(at, hop)
		switch label, ok := s.label(at); {
		case i == 0 && (s.links != nil || s.sid != nil):
			first = s
		case !ok:
			return nil, fmt.Errorf("hop %d of its explicit route has no link or SID in the areas in view", i+1)
		case s.sid != nil && n.carries(at, s.sid) != nil:
			return nil, fmt.Errorf("hop %d of its explicit route: %w", i+1, n.carries(at, s.sid))
		default:
			stack = append(stack, label)
		}
		at = s.to
	}
	d := send(first.links, p.pushed(stack...), "")
	if first.sid != nil {
		d = n.towardsSID(owner, first.sid, p.pushed(stack...), "")
	}
	if len(d.moves) == 0 || d.moves[0].link == nil {
		return nil, fmt.Errorf("its explicit route does not leave %v: %s", owner, d.reason)
	}
	return d.moves, nil
}

// eroStep has links if its hop is strict and a SID if loose, or neither if it cannot be resolved.
type eroStep struct {
	to    *router
	links []*link
	sid   *state.SID
}

func (n *network) resolve(from *router, hop config.ERO) (s eroStep) {
	// named reports whether the hop gives the near end of a link.
	named := func(l *link) bool {
		return n.Version == ident.V2 && l.Interface.Addr() == hop.Address || l.From == hop.Router && l.Interface == ident.ID(hop.InterfaceID)
	}
	s.to = n.routers[hop.Router]
	for _, r := range n.routers {
		if hop.Address.IsValid() && (r.has(hostprefix.Of(hop.Address)) || r.id.Addr() == hop.Address || slices.ContainsFunc(r.out, named)) && (s.to == nil || r.id < s.to.id) {
			s.to = r
		}
	}
	switch sids := n.prefixSIDs[hostprefix.Of(hop.Address)]; {
	case hop.Loose && len(sids) > 0:
		s.sid = sids[0]
	case hop.Loose && s.to != nil:
		s.sid = n.nodeSID(s.to)
	case hop.Loose || from == nil || s.to == nil:
	case s.to == from:
		if i := slices.IndexFunc(from.out, named); i >= 0 {
			s.to, s.links = from.out[i].to, from.out[i:i+1]
		}
	default:
		var far ident.ID
		if i := slices.IndexFunc(s.to.out, named); i >= 0 {
			far = s.to.out[i].Interface
		}
		for _, l := range n.selectLinks(s.to, from, far) {
			if l.from == from {
				s.links = append(s.links, l)
			}
		}
	}
	return s
}

// label returns the label that takes a packet from a router through the step.
func (s eroStep) label(from *router) (uint32, bool) {
	if s.sid != nil && from != nil {
		return from.SRGB.Label(s.sid.Index)
	}
	for _, l := range s.links {
		if sid := l.adjacencySID(state.AdjacencySID); sid != nil && !sid.HasIndex {
			return sid.Label, true
		}
	}
	return 0, false
}
