package config

import "net/netip"

// SegmentRouting is an instance's part in SR-MPLS and SRv6. Instances that
// have an SRGB or SRLB have the same one: a router has one label space.
type SegmentRouting struct {
	Enabled bool
	SRGB    Block
	SRLB    Block
	// MSD is the deepest label stack to push. Zero means the kernel's limit.
	MSD uint8
	// StrictSPF advertises algorithm 1 beside algorithm 0.
	StrictSPF bool
	// FlexAlgorithms are those that the instance defines or takes part in.
	FlexAlgorithms []FlexAlgorithm
	// MappingPreference is the SRMS preference to advertise, if any.
	MappingPreference *uint8
	// PrefixSIDs are for prefixes that no interface has: redistributed routes
	// and address ranges.
	PrefixSIDs []PrefixSID
}

// LabelRange is Size labels from First up.
type LabelRange struct{ First, Size uint32 }

// Block is an SRGB or SRLB: label ranges, in the order that indexes count them.
type Block []LabelRange

// Size returns the number of labels in b.
func (b Block) Size() uint32 {
	var n uint32
	for _, r := range b {
		n += r.Size
	}
	return n
}

// Label returns the label at an index (RFC 8660 §2.4).
func (b Block) Label(index uint32) (uint32, bool) {
	for _, r := range b {
		if index < r.Size {
			return r.First + index, true
		}
		index -= r.Size
	}
	return 0, false
}

// Index returns the index of a label.
func (b Block) Index(label uint32) (uint32, bool) {
	var before uint32
	for _, r := range b {
		if label >= r.First && label-r.First < r.Size {
			return before + label - r.First, true
		}
		before += r.Size
	}
	return 0, false
}

// LastHop is what the router before a prefix's owner does with its label.
type LastHop uint8

// The last-hop behaviours.
const (
	PHP LastHop = iota
	NoPHP
	ExplicitNull
)

// PrefixSID gives one of the router's prefixes an index in the SRGB.
type PrefixSID struct {
	Prefix    netip.Prefix
	Index     uint32
	Algorithm uint8
	LastHop   LastHop
	// Anycast clears the N flag: other routers may have the prefix too.
	Anycast bool
}

// AdjacencySID is a persistent label for adjacencies on an interface.
type AdjacencySID struct {
	// Label is from the SRLB.
	Label uint32
	// Neighbor is required on a link that can have several.
	Neighbor ID
	// Group lets parallel links share the label (the G flag).
	Group  bool
	Weight uint8
}

// Mapping gives indexes to prefixes of other routers (RFC 8665 §4).
type Mapping struct {
	// Prefix is the first of Size consecutive prefixes, and Index its index.
	Prefix    netip.Prefix
	Size      uint16
	Index     uint32
	Algorithm uint8
	// ASScope floods it through the whole domain instead of each attached area.
	ASScope bool
}

// Binding is a local SID that stands for a path to a prefix.
type Binding struct {
	Name   Name
	Prefix netip.Prefix
	// Label is from the SRLB. Zero leaves the choice to the engine.
	Label uint32
	// Locator, if set, makes this an SRv6 binding (End.B6.Encaps), with Function
	// in place of Label. Zero leaves that choice to the engine too.
	Locator  string
	Function uint32

	Primary, Backup []ERO
	Metric          *uint32
	Weight          uint8
	Mirror          bool
}

// ERO is one hop of an explicit route: an address, or an unnumbered interface
// given by its router and interface ID.
type ERO struct {
	Address     netip.Addr
	Router      ID
	InterfaceID uint32
	Loose       bool
}

// Pool is a set of values that can be reserved.
type Pool uint8

// The pools.
const (
	SRLBLabels Pool = iota + 1
	SRGBIndexes
)

// Reservation keeps a label or an index for a controller.
type Reservation struct {
	Name  Name
	Pool  Pool
	Value uint32
	// AnyValue asks the engine to choose Value.
	AnyValue bool
}
