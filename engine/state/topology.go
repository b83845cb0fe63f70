package state

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
)

// RouterKey names a router in one area.
type RouterKey struct {
	Instance InstanceKey
	Area     config.ID
	ID       config.ID
}

// Router is a router as it describes itself to an area.
type Router struct {
	RouterKey
	Hostname                     string
	Self, Reachable              bool
	BorderRouter, BoundaryRouter bool
	Capabilities
	RouterDetails
	// Boundaries has the boundary routers of other areas that it advertises, with their metrics.
	Boundaries map[config.ID]uint32
}

// Capabilities are a router's segment routing capabilities.
type Capabilities struct {
	Algorithms []uint8
	// SRGB is empty if its ranges overlap.
	SRGB, SRLB config.Block
	MSD        uint8
	SRv6       bool
}

// LinkKey names one direction of a link. A LAN is a link from each router on it to each other.
type LinkKey struct {
	Instance InstanceKey
	Area     config.ID
	From, To config.ID
	// Interface is From's end: its address in OSPFv2 if it has one, and otherwise its interface ID.
	Interface config.ID
}

// Link is an adjacency that both of its ends advertise.
type Link struct {
	LinkKey
	// Type is PointToPoint, Broadcast or Virtual.
	Type   config.NetworkType
	Metric uint16
	// TE is nil if the link has no attributes and is not measured.
	TE      *LinkTE
	Details *LinkDetails
	// Algorithms are those of the router's flexible algorithms that use the link, in order.
	Algorithms []AlgorithmCost
}

// PrefixKey names one router's advertisement of a prefix.
type PrefixKey struct {
	Instance InstanceKey
	// Area is zero for an AS-external prefix.
	Area   config.ID
	Router config.ID
	Prefix netip.Prefix
	Type   RouteType
}

// Prefix is an advertised prefix. That of a transit network is listed under its Designated Router.
type Prefix struct {
	PrefixKey
	Metric            uint32
	ForwardingAddress netip.Addr
	// Network is, for a transit network, its Designated Router's end as in [LinkKey].
	Network config.ID
	Tag     uint32
	// Options are OSPFv3's prefix options. OSPFv2 has the P and DN bits.
	Options uint8
	// LocatorOnly says that the router advertises it as an SRv6 locator, and not as a plain prefix too.
	LocatorOnly bool
}
