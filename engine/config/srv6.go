package config

import "net/netip"

// Locator is an SRv6 locator (RFC 9513 §7).
type Locator struct {
	Name   string
	Prefix netip.Prefix
	// NodeBits is how much of the prefix is the node, the rest being the block,
	// and FunctionBits how many bits follow it (RFC 8986 §3.1).
	NodeBits, FunctionBits uint8
	Metric                 uint32
	Algorithm              uint8
	Anycast                bool
	// Flavors apply to the SIDs that the engine allocates, where the kernel has them.
	Flavors Flavors
	SIDs    []LocalSID
}

// LocalSID is an SRv6 SID with a function chosen by the operator.
type LocalSID struct {
	Function uint32
	Behavior Behavior
	Flavors  Flavors
	// Interface and, on a LAN, Neighbor give the adjacency of an End.X.
	Interface string
	Neighbor  ID
}

// Behavior is an SRv6 endpoint behaviour (RFC 8986 §4).
type Behavior uint8

// The behaviours.
const (
	End Behavior = iota + 1
	EndX
	EndDT6
	EndDT4
)

// Flavors modify End and End.X.
type Flavors uint8

// The flavours.
const (
	PSP      Flavors = 1 << iota // RFC 8986 §4.16.1
	NextCSID                     // RFC 9800 §4.1
)
