package advert

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Content is what one LSA says, for topology 0.
//
// Its slices, Router.Links and Network.Attached among them, are overwritten by
// the next Read. Their elements, and what its pointers point to, are not shared
// with anything and may be kept.
type Content struct {
	HasRouter  bool
	HasNetwork bool
	Router     Router
	Network    Network

	// Prefixes and BoundaryRouters leave out what gives no route: a prefix with
	// the NU bit, and any metric of LSInfinity.
	Prefixes        []Prefix
	BoundaryRouters []BoundaryRouter

	Link         *Link
	Grace        *Grace
	Capabilities *Capabilities

	PrefixSegments    []PrefixSegments
	Ranges            []Range
	AdjacencySegments []AdjacencySegments
	Locators          []Locator
	Bindings          []Binding
	Paths             []Path

	LinkAttributes []LinkAttributes
	// RouterAddress is the stable address in a TE LSA, or the zero Addr.
	RouterAddress   netip.Addr
	BoundaryMetrics []BoundaryMetrics

	// Malformed counts the TLVs that were ignored as faulty, and Fault
	// describes the first. An LSA that is ignored whole counts as one.
	Malformed int
	Fault     error
}

// Reset empties c and keeps its storage.
func (c *Content) Reset() {
	*c = Content{
		Router:            Router{Links: c.Router.Links[:0]},
		Network:           Network{Attached: c.Network.Attached[:0]},
		Prefixes:          c.Prefixes[:0],
		BoundaryRouters:   c.BoundaryRouters[:0],
		PrefixSegments:    c.PrefixSegments[:0],
		Ranges:            c.Ranges[:0],
		AdjacencySegments: c.AdjacencySegments[:0],
		Locators:          c.Locators[:0],
		Bindings:          c.Bindings[:0],
		Paths:             c.Paths[:0],
		LinkAttributes:    c.LinkAttributes[:0],
		BoundaryMetrics:   c.BoundaryMetrics[:0],
	}
}

// Facts that are the same in both versions are the codec's own types.
type (
	// Grace is a request for help with a graceful restart.
	Grace = wire.GraceLSA
	// Capabilities are a router's hostname and segment routing capabilities.
	Capabilities = wire.RouterInformationLSA
	// Definition defines a flexible algorithm.
	Definition = wire.Definition
	// Range is a mapping server's range of prefixes, with their first SIDs.
	Range = wire.PrefixRange
	// Locator is an SRv6 locator with its End SIDs.
	Locator = wire.Locator
	// Binding holds the SIDs of explicit paths to a prefix.
	Binding = wire.Binding
	// Path is a preferred path.
	Path = wire.Path
	// RouteType is a type of route.
	RouteType = wire.RouteType
)

// A Vertex is a router or a transit network in an area's graph.
type Vertex struct {
	// Router is the router's ID or, in OSPFv3, that of the network's DR.
	Router config.ID
	// Interface is the DR's address in OSPFv2, and its interface ID in OSPFv3.
	Interface uint32
	Network   bool
}

// RouterVertex returns the vertex of a router.
func RouterVertex(id config.ID) Vertex { return Vertex{Router: id} }

// NetworkVertex returns the vertex of the network whose DR is dr, on the
// interface with the given address (OSPFv2) or ID (OSPFv3).
func (d Dialect) NetworkVertex(dr config.ID, iface uint32) Vertex {
	if d.Version == config.V2 {
		dr = 0
	}
	return Vertex{Router: dr, Interface: iface, Network: true}
}

// Router describes a router in one area. In OSPFv3 it may span several LSAs:
// the links add up, and the lowest link-state ID has the flags that count.
type Router struct {
	Flags   wire.RouterFlags
	Options wire.Options
	// NoTransit says that paths may end at the router but not cross it: its R
	// bit is clear. Excluded says that it takes no part in this family: its V6
	// bit is clear. The Writer ignores both, and goes by Options.
	NoTransit bool
	Excluded  bool
	Links     []RouterLink
}

// RouterLink is an edge from a router.
type RouterLink struct {
	Type   wire.LinkType // never wire.Stub: a stub network is a Prefix
	Metric uint16
	To     Vertex
	// Interface is OSPFv2's Link Data (an address or, if unnumbered, an
	// interface index) or OSPFv3's Interface ID.
	Interface uint32
	// NeighborInterface is OSPFv3's Neighbor Interface ID. On a transit link it
	// repeats To.Interface, and the Writer ignores it.
	NeighborInterface uint32
}

// Network describes a transit network.
type Network struct {
	Vertex   Vertex
	Options  wire.Options
	Attached []config.ID
}

// Prefix says that a prefix can be reached.
type Prefix struct {
	Prefix netip.Prefix
	Type   RouteType
	// Options has P and DN in OSPFv2 too.
	Options wire.PrefixOptions
	// Locator marks an SRv6 locator of Algorithm. When read, it comes
	// from a Locator TLV, and an ordinary advertisement of the same prefix is
	// preferred (RFC 9513 §5). When written, both are advertised, but a
	// flexible algorithm's locator is advertised alone.
	Locator   bool
	Algorithm uint8
	Metric    uint32
	// Vertex is where an intra-area prefix is attached. The Writer ignores it.
	Vertex            Vertex
	Tag               uint32
	ForwardingAddress netip.Addr // the zero Addr if there is none
}

// BoundaryRouter says that an AS boundary router in another area can be reached.
type BoundaryRouter struct {
	Router  config.ID
	Metric  uint32
	Options wire.Options // OSPFv3: those of its router-LSA
}

// BoundaryMetrics are the metrics of the paths to an AS boundary router in flexible algorithms.
type BoundaryMetrics struct {
	Router  config.ID
	Metrics []wire.AlgorithmMetric
}

// Link is what an OSPFv3 router tells the others on one of its links.
type Link struct {
	Interface uint32     // its interface ID
	Address   netip.Addr // the next hop, in the instance's family
	Options   wire.Options
	Priority  uint8
	Prefixes  []Prefix // only Prefix and Options mean anything
}

// PrefixSegments are a prefix's SR-MPLS attributes. SIDs may be empty.
type PrefixSegments struct {
	Prefix netip.Prefix
	// Type has no metric type: see [wire.RouteType.Base]. It may be
	// wire.AnyRoute in OSPFv2.
	Type     RouteType
	Node     bool // the N flag
	Attached bool // the A flag or, in OSPFv3, the LA bit of an inter-area or external prefix
	Anycast  bool
	SIDs     []wire.PrefixSID
	// Metrics are those of an inter-area or external prefix in flexible algorithms.
	Metrics []wire.AlgorithmMetric
}

// AdjacencySegments are the SIDs and depths of one of a router's links.
type AdjacencySegments struct {
	// Link is identified by its Type, To and Interface. OSPFv2 gives no Metric.
	Link     RouterLink
	AdjSIDs  []wire.AdjSID  // LAN Adj-SIDs have a Neighbor
	EndXSIDs []wire.EndXSID // likewise
	MSDs     []wire.MSD
}
