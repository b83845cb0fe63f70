// Package local describes the router's own interfaces and neighbours to the
// calculations, which otherwise know only the database. It is ahead of the
// router's own LSAs, which wait for MinLSInterval.
package local

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
)

// Interface is an OSPF interface that is up. Values are replaced, never changed.
type Interface struct {
	Name string
	// Index is the host's index of the link. It is zero on a virtual link.
	Index int
	Area  config.ID
	Type  config.NetworkType
	// Config is nil on a virtual link.
	Config *config.Interface
	// ID names this end in the router-LSA: Link Data in OSPFv2, Interface ID in OSPFv3.
	ID config.ID
	// Address is the next hop that its neighbours have for it.
	Address netip.Addr
	// Prefixes are its addresses in the instance's family, unmasked, link-local ones aside.
	Prefixes []netip.Prefix
	// TransitArea is the area that a virtual link crosses.
	TransitArea config.ID

	// Transit is true when the router-LSA describes it as a link to a transit network.
	Transit bool
	// DR is then the Designated Router, and DRInterface its end: its address in
	// OSPFv2, its Interface ID in OSPFv3.
	DR, DRInterface config.ID
	// Cost is that of the link to the network, as advertised.
	Cost uint16
	// StubRouter is true while the router asks that no transit traffic use the link (RFC 6987).
	StubRouter bool

	// Neighbors are those in state 2-Way or above, and those being helped to restart.
	Neighbors []Neighbor
}

// Neighbor is a router with which communication is bidirectional.
type Neighbor struct {
	RouterID config.ID
	// InterfaceID is its end of the link, in OSPFv3.
	InterfaceID config.ID
	// NextHop is its address in the instance's family. With IPv4 over OSPFv3 it is
	// invalid until its link-LSA arrives.
	NextHop netip.Addr
	// Cost is that of the link to it.
	Cost uint16
	// Adjacent is true when it is Full, or being helped to restart.
	Adjacent bool
}

// OnLink reports whether a gateway is outside all of the interface's subnets,
// so that the kernel must be told that it is on the link.
func (i *Interface) OnLink(gateway netip.Addr) bool {
	if gateway.Is6() && gateway.IsLinkLocalUnicast() {
		return false
	}
	for _, p := range i.Prefixes {
		if p.Contains(gateway) {
			return false
		}
	}
	return true
}

// Role is what the routing calculation has decided that the router's own LSAs must say.
type Role struct {
	// Boundary sets the E bit.
	Boundary bool
	// VirtualPaths has an entry for each virtual link whose far end is reachable.
	VirtualPaths []VirtualPath
}

// VirtualPath is how a virtual link crosses its transit area (RFC 2328 §15).
type VirtualPath struct {
	TransitArea, Neighbor config.ID
	Cost                  uint16
	Local, Remote         netip.Addr
}
