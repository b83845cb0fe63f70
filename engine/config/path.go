package config

import "net/netip"

// DataPlane is how packets carry a preferred path's identifier.
type DataPlane uint8

// The data planes, numbered as PPR-ID types.
const (
	MPLS DataPlane = iota + 1
	NativeIPv4
	NativeIPv6
	SRv6
)

// PathID is a PPR-ID: an SRGB index on MPLS, and otherwise a prefix.
type PathID struct {
	DataPlane DataPlane
	Index     uint32
	Prefix    netip.Prefix
}

// Destination returns the address that an SRv6 path's packets are encapsulated
// to. Linux has no End.DT46 outside a VRF, so the tail tells the families apart
// by address: IPv6 takes the ID's first and IPv4 its second, if it has one.
func (id PathID) Destination(payload Family) (netip.Addr, bool) {
	if payload == IPv4 {
		return id.Prefix.Addr().Next(), !id.Prefix.IsSingleIP()
	}
	return id.Prefix.Addr(), true
}

// Path is a preferred path that this router advertises.
type Path struct {
	Name Name
	// Prefix is at the tail end.
	Prefix netip.Prefix
	ID     PathID
	// AnyID asks the engine to choose ID.Index, or on SRv6 ID.Prefix.
	AnyID    bool
	Elements []Element
	// Metric is the highest when nil.
	Metric *uint32
	// Area is where to advertise it. Nil means the area of its elements.
	Area *ID
	// SourceRouter, if not zero, says which owner of Prefix is meant.
	SourceRouter ID
}

// ElementType says how an element names its router, link or service.
type ElementType uint8

// The element types, numbered as PDE-ID types.
const (
	ServiceElement ElementType = iota
	SIDElement
	PrefixSIDElement
	AdjacencySIDElement
	IPv4NodeElement
	IPv4PointToPointElement
	IPv4LANElement
	IPv6NodeElement
	IPv6PointToPointElement
	IPv6LANElement
	SRv6NodeElement
	SRv6AdjacencyElement
)

// Element is a Path Description Element. Its type says which fields count.
type Element struct {
	Type    ElementType
	Address netip.Addr
	// SID is a label if IsLabel, and otherwise an index.
	SID     uint32
	IsLabel bool
	// Neighbor is the router to go to from a LAN interface.
	Neighbor ID
	// Loose says that this element need not be adjacent to the one before it.
	// On the wire that is the L bit of the one before it.
	Loose bool

	Service []byte
	Egress  bool
}

// Steering sends the traffic for a prefix onto a preferred path.
type Steering struct {
	Prefix netip.Prefix
	Path   PathID
	// Algorithm, in place of Path, sends the traffic to Endpoint by a flexible algorithm.
	Algorithm uint8
	Endpoint  netip.Addr
	// Policy, in place of Path, sends the traffic onto an SR Policy.
	Policy PolicyID
	// Drop discards the traffic while the path is down, instead of using the shortest path.
	Drop bool
}
