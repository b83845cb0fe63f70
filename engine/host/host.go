// Package host defines what the engine needs from the machine it runs on. The
// daemon supplies Linux; a simulation supplies its own.
//
// The engine calls these interfaces from its one goroutine, so no method may block.
package host

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
)

// Link is a network device.
type Link struct {
	Index int
	Name  string
	// Enabled is the administrative state. Up also needs carrier.
	Enabled, Up bool
	Loopback    bool
	MTU         int
	// Addresses are those that are usable. In each family, the likeliest to stay is first.
	Addresses []Address
	// Speed is in Mbit/s, and zero if it is not known.
	Speed uint32
	// Enslaved is true of a port of a bridge or bond.
	Enslaved bool
	// VRF names the VRF device that the link belongs to, and Table is its routing table.
	// A VRF device has its own name here. Both are zero in the default VRF.
	VRF   string
	Table uint32
	// Unusable, if not empty, says why OSPF cannot run on the link. The engine sets it.
	Unusable string
}

// Address is an address of a link.
type Address struct {
	// Prefix is the local address, unmasked, with the length of its subnet.
	Prefix netip.Prefix
	// Peer is set where the address was given with one.
	Peer netip.Prefix
	// Scoped is true of an address that is valid only on its link, or within the host.
	Scoped bool
}

// Port is where one version of OSPF meets one link.
type Port struct {
	Version config.Version
	// Link is zero for the routed packets of virtual links.
	Link int
}

// Packet is an OSPF packet, without its IP header.
type Packet struct {
	Port                Port
	Source, Destination netip.Addr
	Data                []byte
}

// Network carries OSPF packets. Those it receives go to the engine's Deliver.
type Network interface {
	// Open starts receiving on a port, as a member of AllSPFRouters. Opens are
	// counted: the port stays open until each has had its Close.
	Open(Port) error
	Close(Port)
	// SetDesignated joins or leaves AllDRouters. Joins are counted too.
	SetDesignated(port Port, member bool) error
	// Send transmits a packet or fails at once. It does not keep Data.
	Send(Packet) error
}

// Peer is a neighbour watched by BFD.
type Peer struct {
	Link          int
	Local, Remote netip.Addr
}

// Liveness runs BFD sessions. Their changes go to the engine's ReportPeer.
type Liveness interface {
	// Watch starts a session, or changes its timers.
	Watch(Peer, config.BFD)
	Unwatch(Peer)
}

// PeerState is the state of a BFD session.
type PeerState uint8

// The states. Only a change from PeerUp to PeerDown is a failure (RFC 5882 §3.2).
const (
	PeerUnwatched PeerState = iota
	PeerAdminDown
	PeerDown
	PeerUp
)

// Memory keeps small values across restarts: labels in use, earlier adjacencies.
type Memory interface {
	// Recall returns a key's value, or nil.
	Recall(key string) []byte
	// Remember stores a value soon. A nil value forgets the key.
	Remember(key string, value []byte)
}
