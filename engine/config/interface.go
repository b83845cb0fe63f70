package config

import (
	"net/netip"
	"time"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// NetworkType is how OSPF treats a link.
type NetworkType uint8

// The network types.
const (
	Broadcast NetworkType = iota
	PointToPoint
	PointToMultipoint
	NBMA
	// Virtual appears only in state.
	Virtual
)

// Interface runs OSPF on one of the host's links.
type Interface struct {
	// Name is the link's name on the host. The link need not exist yet. With * or ? it is a
	// pattern, for every link that matches and has no interface under its own name.
	Name     string
	Type     NetworkType
	Passive  bool
	Cost     uint16
	Priority uint8
	// ReferenceBandwidth, unless it is zero, is divided by the link's speed to give
	// the cost. Both are in Mbit/s. Cost then applies only while the speed is not known.
	ReferenceBandwidth uint32
	// InstanceID is OSPFv3's. RFC 5838 gives 0-31 to IPv6 and 64-95 to IPv4.
	InstanceID uint8
	IgnoreMTU  bool

	Timers         Timers
	Authentication Authentication
	// Neighbors are sent unicast Hellos, on NBMA and point-to-multipoint links.
	Neighbors []StaticNeighbor
	BFD       *BFD

	PrefixSIDs    []PrefixSID
	AdjacencySIDs []AdjacencySID
	// LinkMSD is advertised when it is not zero (RFC 8476 §3).
	LinkMSD uint8

	// Attributes are advertised for each of the interface's links (RFC 9492).
	Attributes       LinkAttributes
	DelayMeasurement *DelayMeasurement
}

// NewInterface returns a broadcast interface with default settings.
func NewInterface(name string) Interface {
	return Interface{Name: name, Cost: 10, Priority: 1, Timers: DefaultTimers()}
}

// Timers are the intervals of RFC 2328 §C.3.
type Timers struct {
	Hello, Dead, Retransmit, TransmitDelay time.Duration
}

// DefaultTimers returns the values that RFC 2328 suggests for a LAN.
func DefaultTimers() Timers {
	return Timers{Hello: 10 * time.Second, Dead: 40 * time.Second, Retransmit: 5 * time.Second, TransmitDelay: time.Second}
}

// StaticNeighbor is a neighbour that multicast cannot discover.
type StaticNeighbor struct {
	Address netip.Addr
	// Priority above zero makes it eligible to be Designated Router.
	Priority     uint8
	PollInterval time.Duration
	// Cost, if not zero, replaces the interface's on a point-to-multipoint link.
	Cost uint16
}

// VirtualLink joins the backbone through another area (RFC 2328 §15).
type VirtualLink struct {
	Neighbor       ID
	Timers         Timers
	Authentication Authentication
}

// BFD watches an interface's neighbours (RFC 5882).
type BFD struct {
	MinTx, MinRx time.Duration
	Multiplier   uint8
}

// Authentication protects an interface's packets. Its zero value is none.
type Authentication struct {
	Keys []Key
	// ExtendedSequence selects RFC 7474 over RFC 5709 in OSPFv2.
	ExtendedSequence bool
	// KeyVariant is how the keys of HMACs are made from secrets.
	KeyVariant KeyVariant
}

// Algorithm is a way to authenticate a packet.
type Algorithm uint8

// The algorithms. The first two are for OSPFv2 only.
const (
	SimplePassword Algorithm = iota + 1
	KeyedMD5
	HMACSHA1
	HMACSHA256
	HMACSHA384
	HMACSHA512
)

// KeyVariant is a way to make an HMAC's key from a secret. Two widely used
// routers depart from the RFCs in this, and accept only their own way.
type KeyVariant = ident.KeyVariant

// The variants.
const (
	// VariantRFC follows RFC 5709, 7474 and 7166.
	VariantRFC = ident.VariantRFC
	// VariantFRR8 swaps the two octets of OSPFv3's Cryptographic Protocol ID,
	// as FRR 8.4 does on little-endian machines.
	VariantFRR8 = ident.VariantFRR8
	// VariantBIRD uses a secret that is longer than the digest as it is, as in
	// plain HMAC. With a shorter one it is the same as VariantRFC.
	VariantBIRD = ident.VariantBIRD
)

// Key is one key of a keychain.
type Key struct {
	ID           uint32
	Algorithm    Algorithm
	Secret       Secret
	Send, Accept Lifetime
}

// Lifetime is a span of time. A zero Start or End leaves that end open.
type Lifetime struct{ Start, End time.Time }

// Contains reports whether t is at or after Start and before End.
func (l Lifetime) Contains(t time.Time) bool {
	return !t.Before(l.Start) && (l.End.IsZero() || t.Before(l.End))
}

// Secret is key material. It hides itself from fmt, slog and encoding/json.
type Secret string

func (Secret) String() string { return "(secret)" }

// GoString hides the secret from %#v.
func (s Secret) GoString() string { return s.String() }

// MarshalText hides the secret from encoders.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }
