// Package kernel reads and writes Linux's forwarding tables over rtnetlink. It
// knows how routes and nexthop objects are encoded, and nothing of which should exist.
package kernel

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// Routing tables.
const (
	MainTable  = unix.RT_TABLE_MAIN
	LocalTable = unix.RT_TABLE_LOCAL
)

// Dest is a route's place in its table: an IP prefix and a metric, or an incoming
// label. It is small and free of pointers, since there is one for every entry.
type Dest struct {
	addr         [16]byte
	metric       uint32
	family, bits uint8
}

// PrefixDest returns the Dest of a prefix.
func PrefixDest(p netip.Prefix) Dest {
	d := Dest{addr: p.Addr().As16(), family: unix.AF_INET6, bits: uint8(p.Bits())}
	if p.Addr().Is4() {
		d.family = unix.AF_INET
	}
	return d
}

// LabelDest returns the Dest of a label.
func LabelDest(label uint32) Dest {
	d := Dest{family: unix.AF_MPLS, bits: 20}
	binary.BigEndian.PutUint32(d.addr[:], label)
	return d
}

// At returns d with another metric. A label has none.
func (d Dest) At(metric uint32) Dest {
	if !d.IsLabel() {
		d.metric = metric
	}
	return d
}

// Metric returns the metric.
func (d Dest) Metric() uint32 { return d.metric }

// IsLabel reports whether d is in the label table.
func (d Dest) IsLabel() bool { return d.family == unix.AF_MPLS }

// Is6 reports whether d is an IPv6 prefix.
func (d Dest) Is6() bool { return d.family == unix.AF_INET6 }

// Label returns the label, or zero for a prefix.
func (d Dest) Label() uint32 {
	if !d.IsLabel() {
		return 0
	}
	return binary.BigEndian.Uint32(d.addr[:])
}

// Prefix returns the prefix, which is invalid for a label.
func (d Dest) Prefix() netip.Prefix {
	switch d.family {
	case unix.AF_INET:
		return netip.PrefixFrom(netip.AddrFrom4([4]byte(d.addr[12:])), int(d.bits))
	case unix.AF_INET6:
		return netip.PrefixFrom(netip.AddrFrom16(d.addr), int(d.bits))
	}
	return netip.Prefix{}
}

// Type is the type of a route.
type Type uint8

// The types that we write.
const (
	Unicast   Type = unix.RTN_UNICAST
	Local     Type = unix.RTN_LOCAL
	Blackhole Type = unix.RTN_BLACKHOLE
)

// Loopback is the index of lo, in every namespace.
const Loopback = 1

// Route is a route in an IP table or the label table.
type Route struct {
	Dest Dest
	Type Type
	// Group is a nexthop object, which stands in place of Hops.
	Group uint32
	// Hops are in the order of [Hop.Compare].
	Hops []Hop
	// Behavior makes the route an SRv6 SID. Its one hop holds the segments of End.B6.Encaps.
	Behavior Behavior
	// Source is the preferred source address, if valid.
	Source netip.Addr
	// Scope is written on an IPv4 unicast route. Below RT_SCOPE_SITE it has no bearing on packets.
	Scope uint8
}

// Equal reports whether two routes do the same.
func (r *Route) Equal(s *Route) bool {
	return r.Type == s.Type && r.Group == s.Group && r.Behavior == s.Behavior && r.Source == s.Source &&
		slices.EqualFunc(r.Hops, s.Hops, Hop.Equal)
}

// Hop is one next hop.
type Hop struct {
	Link    int
	Gateway netip.Addr
	OnLink  bool
	// ExtraWeight is one less than the weight, as in the kernel's messages.
	ExtraWeight uint8
	// Reduced leaves the first of the Segments out of the routing header.
	Reduced  bool
	Labels   []uint32
	Segments []netip.Addr
}

// Compare puts next hops in order.
func (h Hop) Compare(g Hop) int {
	return cmp.Or(cmp.Compare(h.Link, g.Link), h.Gateway.Compare(g.Gateway),
		slices.Compare(h.Labels, g.Labels), slices.CompareFunc(h.Segments, g.Segments, netip.Addr.Compare))
}

// Equal reports whether two next hops do the same.
func (h Hop) Equal(g Hop) bool {
	return h.OnLink == g.OnLink && h.Reduced == g.Reduced && h.ExtraWeight == g.ExtraWeight && h.Compare(g) == 0
}

// Behavior is a seg6local action and its parameters. Its zero value is none.
type Behavior struct {
	Action Action
	// Via is where End.X and End.DX4 send packets.
	Via                 netip.Addr
	PSP, NextCSID       bool
	BlockBits, CSIDBits uint8
}

// Action is SEG6_LOCAL_ACTION_*.
type Action uint8

// The actions that we write.
const (
	End         Action = 1
	EndX        Action = 2
	EndDX4      Action = 6
	EndDT6      Action = 7
	EndB6Encaps Action = 10
)

// FirstNexthopID starts our nexthop objects far above those that the kernel and other daemons number.
const FirstNexthopID = 1 << 30

// Nexthop is a nexthop object: a group if it has Members, and otherwise one next hop.
type Nexthop struct {
	ID      uint32
	Hop     Hop
	Members []Member
	// Buckets, unless zero, makes it a resilient group whose buckets move at once.
	Buckets uint16
}

// Member is a group's reference to a nexthop object.
type Member struct {
	ID          uint32
	ExtraWeight uint8
}

// Mode says what a write does about an object that exists, or does not.
type Mode uint16

// The modes.
const (
	// Create refuses to touch an existing object, which may be someone else's.
	Create Mode = unix.NLM_F_CREATE | unix.NLM_F_EXCL
	// Update refuses to make an object.
	Update Mode = unix.NLM_F_REPLACE
	// Replace does either.
	Replace Mode = unix.NLM_F_CREATE | unix.NLM_F_REPLACE
)

// Counter is the traffic that a SID has processed.
type Counter struct{ Packets, Octets, Errors uint64 }
