package state

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// RouterDetails are what a router advertises beyond [Capabilities].
type RouterDetails struct {
	// NoTransit and NoIPv6 say that OSPFv3's R and V6 bits are clear.
	NoTransit, NoIPv6 bool
	MSDs              []wire.MSD
	MappingPreference *uint8
	SRv6OAM           bool
	// Definitions are its own definitions of flexible algorithms, whether they win or not.
	Definitions []wire.Definition
	// TEAddress is the router address in its TE LSAs, or the zero Addr.
	TEAddress netip.Addr
}

// LinkDetails are what the ends of a link advertise of it, beyond its metric and attributes.
type LinkDetails struct {
	// RemoteInterface is To's end, as in [LinkKey]. It is zero where parallel links cannot be told apart.
	RemoteInterface config.ID
	// DR and Network are, on a LAN, the Designated Router and its end.
	DR, Network config.ID
	MSDs        []wire.MSD
	AdjSIDs     []wire.AdjSID
	EndXSIDs    []wire.EndXSID
}

// PrefixSegmentsKey names a prefix as one router advertises it in one flooding scope.
type PrefixSegmentsKey struct {
	Instance InstanceKey
	// Area is zero if ASScope is set.
	Area    config.ID
	ASScope bool
	Router  config.ID
	Prefix  netip.Prefix
}

// PrefixSegments are the segment routing advertisements of a prefix, whatever this router made of them.
type PrefixSegments struct {
	PrefixSegmentsKey
	// Type is that of the router's [Prefix], or else the one signalled. It is zero if neither is known.
	Type                    RouteType
	Node, Attached, Anycast bool
	SIDs                    []wire.PrefixSID
	Metrics                 []wire.AlgorithmMetric
	// Ranges are the mapping server's ranges that start with the prefix.
	Ranges  []wire.PrefixRange
	Locator *wire.Locator
}
