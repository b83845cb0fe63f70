package state

import (
	"net/netip"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

// InstanceKey names an instance.
type InstanceKey struct {
	Name    string
	Version config.Version
}

// Instance is a running OSPF process.
type Instance struct {
	InstanceKey
	Family   config.Family
	RouterID config.ID

	BorderRouter, BoundaryRouter, StubRouter bool
	// Restarting is true during a graceful restart.
	Restarting bool
	// Overflow is true while LSAs are refused because the database is full.
	Overflow bool
	// MPLSProblem and SRv6Problem say why a configured data plane is not advertised.
	MPLSProblem, SRv6Problem string
	// Problems are the other lasting faults, one to a line: its cause, a semicolon and its remedy.
	Problems string

	Counters InstanceCounters // ticks
}

// InstanceCounters count an instance's work since it started.
type InstanceCounters struct {
	// LSAs is the size of the databases now.
	LSAs                                      uint64
	LSAsReceived, LSAsOriginated, LSAsRefused uint64
	MalformedLSAs, MalformedTLVs              uint64
	// PacketsShed counts the packets of its version that found the engine's queue full.
	PacketsShed uint64
	// SPFRuns are calculations that rebuilt a shortest-path tree, and
	// PartialRuns those that did not have to.
	SPFRuns, PartialRuns      uint64
	LastSPF                   time.Time
	LastSPFTime, TotalSPFTime time.Duration
}

// InterfaceKey names an interface. A virtual link has its transit area as Area
// and "virtual-link " and its neighbour's ID as Name.
type InterfaceKey struct {
	Instance InstanceKey
	Area     config.ID
	Name     string
}

// InterfaceState is a state of RFC 2328 §9.1.
type InterfaceState uint8

// The interface states.
const (
	InterfaceDown InterfaceState = iota
	Loopback
	Waiting
	PointToPoint
	DROther
	Backup
	DR
	// Passive is up, and sends no packets.
	Passive
)

// Interface is a configured OSPF interface.
type Interface struct {
	InterfaceKey
	Type  config.NetworkType
	State InterfaceState
	// Reason says why it is down.
	Reason  string
	Index   int
	Address netip.Prefix
	MTU     int
	Cost    uint16

	DR, BDR               config.ID
	DRAddress, BDRAddress netip.Addr

	Counters InterfaceCounters // ticks
}

// InterfaceCounters count an interface's packets.
type InterfaceCounters struct {
	Received, Sent              PacketCounts
	SendErrors, Retransmissions uint64
	// Dropped is by reason.
	Dropped map[string]uint64
}

// PacketCounts count packets by type.
type PacketCounts struct {
	Hello, DatabaseDescription, Request, Update, Acknowledgment uint64
}

// NeighborKey names a neighbour.
type NeighborKey struct {
	Interface InterfaceKey
	RouterID  config.ID
}

// NeighborState is a state of RFC 2328 §10.1.
type NeighborState uint8

// The neighbour states.
const (
	Down NeighborState = iota
	Attempt
	Init
	TwoWay
	ExStart
	Exchange
	Loading
	Full
)

// Neighbor is a router heard on an interface. One whose Hellos are refused is
// listed too, as Down with the reason.
type Neighbor struct {
	NeighborKey
	Address netip.Addr
	State   NeighborState
	// Reason says why the adjacency cannot form.
	Reason   string
	Hostname string
	Priority uint8
	Options  uint32
	// DR and BDR are as it declares them: addresses in OSPFv2, router IDs in OSPFv3.
	DR, BDR config.ID
	BFD     host.PeerState
	// Helping is true while this router helps it restart.
	Helping      bool
	Established  time.Time
	StateChanges uint32

	DeadAt              time.Time // ticks
	RetransmissionQueue int       // ticks
}

// Scope is how far an LSA floods.
type Scope uint8

// The flooding scopes.
const (
	LinkScope Scope = iota + 1
	AreaScope
	ASScope
)

// LSAKey names an LSA. Area is set unless the scope is the AS, and Interface
// only if it is a link.
type LSAKey struct {
	Instance          InstanceKey
	Scope             Scope
	Area              config.ID
	Interface         string
	Type              uint16
	ID                config.ID
	AdvertisingRouter config.ID
}

// LSA is a database entry.
type LSA struct {
	LSAKey
	Family config.Family
	// Raw is the LSA as it arrived. Its age field is out of date.
	Raw []byte
	Age uint16 // ticks
}
