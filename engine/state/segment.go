package state

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
)

// SIDKey names a segment.
type SIDKey struct {
	// Owner is the advertising router.
	Owner config.ID
	// ID is readable, unique across instances, and stable while the segment is advertised.
	ID string
}

// SIDType is a kind of segment.
type SIDType uint8

// The kinds of segment. SRv6End covers every behaviour that a locator carries.
const (
	PrefixSID SIDType = iota + 1
	AdjacencySID
	BindingSID
	PreferredPathSID
	SRv6End
	SRv6EndX
)

// SID is a segment known in the domain, with what this router made of it.
type SID struct {
	SIDKey
	Instance  InstanceKey
	Area      config.ID
	Type      SIDType
	Prefix    netip.Prefix
	Algorithm uint8
	// Flags are the RFCs' names of the flags that are set, such as "NP".
	Flags []string

	// Index is set if HasIndex. Label is the owner's label otherwise.
	HasIndex     bool
	Index, Label uint32
	// LocalLabel is the label that this router accepts for it, if any.
	LocalLabel uint32

	// Neighbor and Interface give an adjacency, as in [LinkKey].
	Neighbor, Interface config.ID
	Weight              uint8

	// Address is the SID on SRv6, and Behavior its IANA code point.
	Address   netip.Addr
	Behavior  uint16
	Structure SIDStructure

	NextHops []NextHop
	Outcome
}

// SIDStructure gives the lengths in bits of an SRv6 SID's parts. It is zero if not advertised.
type SIDStructure struct{ Block, Node, Function, Argument uint8 }

// BlockKey names the SRGB or the SRLB.
type BlockKey struct{ Pool config.Pool }

// Block is the use of a label block.
type Block struct {
	BlockKey
	Ranges config.Block
	Used   uint32
}

// AllocationKey names an SRLB label or an SRGB index.
type AllocationKey struct {
	Pool  config.Pool
	Value uint32
}

// Allocation is a label or index that this router has given out.
type Allocation struct {
	AllocationKey
	// Holder names the reservation, path or binding that has it, if one does.
	Holder config.Name
	// Use says what for, such as "adjacency 192.0.2.2 on eth1".
	Use string
}

// LocatorKey names one router's advertisement of a locator.
type LocatorKey struct {
	Instance InstanceKey
	Owner    config.ID
	Prefix   netip.Prefix
}

// Locator is an SRv6 locator.
type Locator struct {
	LocatorKey
	// Name is set for the router's own.
	Name      string
	Type      RouteType
	Algorithm uint8
	Metric    uint32
	Anycast   bool
	Outcome
}

// BindingKey names a binding. Name is set for the router's own, which are
// listed even while withdrawn, and for those of others Prefix and Label, or on SRv6 SID.
type BindingKey struct {
	Owner  config.ID
	Name   config.Name
	Prefix netip.Prefix
	Label  uint32
	SID    netip.Addr
}

// Binding is a binding segment.
type Binding struct {
	BindingKey
	Instance InstanceKey
	// Binding is as configured, with its label or function chosen, or as learnt.
	Binding config.Binding
	// Address is the SID on SRv6.
	Address  netip.Addr
	OnBackup bool
	NextHops []NextHop
	Outcome
}
