package fib

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
)

// Key names a forwarding entry: an IP prefix if Prefix is valid, and otherwise
// an incoming MPLS label.
type Key struct {
	Prefix netip.Prefix
	Label  uint32
}

func (k Key) String() string {
	if k.Prefix.IsValid() {
		return k.Prefix.String()
	}
	return "label " + strconv.FormatUint(uint64(k.Label), 10)
}

// Entry says what to do with the packets that match a key.
type Entry struct {
	Key Key
	// Action is nil to withdraw the entry.
	Action *Action
}

// Action is what an entry does. It is never changed once made, so entries can
// share one; those that do are cheap to move together.
type Action struct {
	Type     ActionType
	NextHops []NextHop
	// Backup is used once every one of NextHops has lost its link or its neighbour.
	// It may push labels or segments whatever they do.
	Backup []NextHop
	// Metric is that of an IP route in the kernel. Zero is 20.
	Metric uint32
	// Source, if valid, is the preferred source address of an IP route, and of the same family.
	Source netip.Addr
	// PSP and NextCSID are flavours of End and End.X. NextCSID needs the lengths
	// of the locator block and of one compressed SID.
	PSP, NextCSID       bool
	BlockBits, CSIDBits uint8
}

// ActionType is the kind of an action.
type ActionType uint8

// The action types. Those from End on are SRv6 behaviours (RFC 8986).
const (
	// Forward shares packets among the next hops.
	Forward ActionType = iota
	// Local delivers a prefix to this host, or pops a label and looks at what it covered.
	Local
	// Drop discards packets.
	Drop
	End
	// EndX sends to the next hops, which may be link-local.
	EndX
	// EndDT6 and EndDT4 decapsulate, then deliver or route the inner packet.
	EndDT6
	EndDT4
	// EndB6Encaps encapsulates with the Segments of the first next hop.
	EndB6Encaps
)

// NextHop is one way out.
type NextHop struct {
	// Link is an interface index.
	Link    int
	Gateway netip.Addr
	// OnLink says that the gateway is in none of the link's subnets.
	OnLink bool
	// Weight is this next hop's share of the flows, against the others of its list. Zero is 1.
	// A label's entry has weights only to about one part in 24.
	Weight uint8
	// Labels, outermost first, are pushed on an IP packet or replace the incoming
	// label. None on a label's entry is a pop.
	Labels []uint32
	// Segments, in the order visited, encapsulate the packet in SRv6.
	Segments []netip.Addr
}

// Equal reports whether two actions, either of which may be nil, do the same.
func (a *Action) Equal(b *Action) bool {
	if a == b || a == nil || b == nil {
		return a == b
	}
	return a.Type == b.Type && a.PSP == b.PSP && a.NextCSID == b.NextCSID &&
		a.BlockBits == b.BlockBits && a.CSIDBits == b.CSIDBits &&
		a.metric() == b.metric() && a.Source == b.Source &&
		slices.EqualFunc(a.NextHops, b.NextHops, NextHop.Equal) && slices.EqualFunc(a.Backup, b.Backup, NextHop.Equal)
}

// defaultMetric is the metric of an action that names none.
const defaultMetric = 20

func (a *Action) metric() uint32 { return cmp.Or(a.Metric, defaultMetric) }

// Equal reports whether two next hops send a packet the same way.
func (n NextHop) Equal(m NextHop) bool {
	return n.Link == m.Link && n.Gateway == m.Gateway && n.OnLink == m.OnLink && max(n.Weight, 1) == max(m.Weight, 1) &&
		slices.Equal(n.Labels, m.Labels) && slices.Equal(n.Segments, m.Segments)
}

// Result is the kernel's answer to an entry, with the very Action that was applied.
type Result struct {
	Entry
	// Err is nil once the entry is installed. A failed entry is retried, and
	// reported again when its outcome changes.
	Err error
	// BackupActive says that the entry forwards on its Backup. The entry is reported again when this changes.
	BackupActive bool
}

// Capabilities says what a forwarding plane can do. Each error is nil where it
// can, and otherwise says why not and what to do about it.
type Capabilities struct {
	MPLS, SRv6 error
	// The SRv6 behaviours and flavours that not every kernel has.
	EndPSP, EndNextCSID, EndXPSP, EndXNextCSID, EndDT4, EndB6Encaps error
	// MaxLabels and MaxSegments bound what one next hop can impose. Zero is no bound.
	MaxLabels, MaxSegments int
}
