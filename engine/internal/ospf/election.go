package ospf

import (
	"cmp"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
)

// declaration is what a router's Hellos say about the election.
type declaration struct {
	priority uint8
	dr, bdr  config.ID
}

// candidate is a router that is eligible to be Designated Router.
type candidate struct {
	routerID config.ID
	// name is what the DR and BDR fields of Hellos call it.
	name config.ID
	declaration
}

// nameOf returns what Hellos call a router: its address in OSPFv2, its ID in OSPFv3.
func (in *Instance) nameOf(routerID config.ID, address netip.Addr) config.ID {
	if in.version == config.V2 {
		return config.IDFromAddr(address)
	}
	return routerID
}

func (i *iface) name() config.ID { return i.in.nameOf(i.in.routerID, i.source.Addr()) }

func (n *neighbor) name() config.ID { return n.iface.in.nameOf(n.id, n.address) }

// named returns the bidirectional neighbour that Hellos call name, or nil.
func (i *iface) named(name config.ID) *neighbor {
	for _, n := range i.neighbors {
		if n.bidirectional() && n.name() == name {
			return n
		}
	}
	return nil
}

// electDR follows RFC 2328 §9.4.
func (i *iface) electDR() {
	i.waitTimer.Stop()
	self := i.name()

	// (1)
	oldDR, oldBDR := i.dr, i.bdr
	// (2), (3)
	i.dr, i.bdr = elect(i.candidates())
	// (4)
	if (i.dr == self) != (oldDR == self) || (i.bdr == self) != (oldBDR == self) {
		i.dr, i.bdr = elect(i.candidates())
	}
	// (5)
	was := i.designated()
	switch self {
	case i.dr:
		i.setState(state.DR)
	case i.bdr:
		i.setState(state.Backup)
	default:
		i.setState(state.DROther)
	}
	// (6)
	if i.designated() && !was {
		i.startStaticNeighbors()
	}
	// (7) A restarting router may have taken up its old role without an election,
	// so the adjacencies are examined even if nothing has changed.
	for _, n := range i.neighbors {
		n.adjOK()
	}
	if i.dr != oldDR || i.bdr != oldBDR {
		i.helloSoon()
		i.in.topologyChanged()
		i.touch()
	}
}

func (i *iface) candidates() []candidate {
	var list []candidate
	if i.config.Priority > 0 {
		list = append(list, candidate{i.in.routerID, i.name(), declaration{i.config.Priority, i.dr, i.bdr}})
	}
	for _, n := range i.neighbors {
		declared := n.declared
		if n.helper != nil {
			declared = n.helper.declared // it keeps its role (RFC 3623 §3)
		}
		if n.bidirectional() && declared.priority > 0 {
			list = append(list, candidate{n.id, n.name(), declared})
		}
	}
	return list
}

// elect is steps (2) and (3).
func elect(candidates []candidate) (dr, bdr config.ID) {
	var declaredDR, declaredBDR, other candidate
	for _, c := range candidates {
		best := &other
		switch c.name {
		case c.dr:
			best = &declaredDR
		case c.bdr:
			best = &declaredBDR
		}
		if cmp.Or(cmp.Compare(c.priority, best.priority), cmp.Compare(c.routerID, best.routerID)) > 0 {
			*best = c
		}
	}
	bdr = cmp.Or(declaredBDR.name, other.name)
	return cmp.Or(declaredDR.name, bdr), bdr
}
