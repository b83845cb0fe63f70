package ospf

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/state"
)

// Interfaces returns the interfaces that are up, and whether they may have
// changed since the last call.
func (in *Instance) Interfaces() (list []local.Interface, changed bool) {
	in.runElections()
	if !in.unlisted {
		return in.listed, false
	}
	in.listed, in.unlisted = nil, false
	for _, i := range in.interfaces {
		if i.state != state.InterfaceDown {
			in.listed = append(in.listed, i.local())
		}
	}
	return in.listed, true
}

func (i *iface) local() local.Interface {
	l := local.Interface{
		Name: i.label(), Index: i.index, Area: i.area.config.ID, Type: i.networkType,
		ID: config.ID(i.linkData()), Transit: i.transit(), Address: i.nextHop, StubRouter: i.in.stubRouter(),
	}
	if i.virtual == nil {
		l.Config = i.config
	} else {
		l.TransitArea = i.key.Area
	}
	for _, a := range i.addresses {
		l.Prefixes = append(l.Prefixes, a.Prefix)
	}
	if l.Transit {
		dr, end := i.designatedRouter()
		l.DR, l.DRInterface, l.Cost = dr, config.ID(end), i.costTo(nil)
	}
	for _, n := range i.neighbors {
		if n.bidirectional() {
			l.Neighbors = append(l.Neighbors, local.Neighbor{
				RouterID: n.id, InterfaceID: config.ID(n.interfaceID), NextHop: n.nextHop(), Cost: i.costTo(n), Adjacent: n.adjacent(),
			})
		}
	}
	return l
}

// nextHop returns the neighbour's address in the instance's family (RFC 5838 §2.5).
func (n *neighbor) nextHop() netip.Addr {
	if config.FamilyOf(n.address) == n.iface.in.dialect.Family {
		return n.address
	}
	if l := n.linkLSA(); l != nil {
		return l.Address
	}
	return netip.Addr{}
}
