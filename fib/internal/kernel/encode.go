package kernel

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

// Constants of the kernel's headers that x/sys lacks.
const (
	rtaNexthopID = 30

	rtmNewNexthopBucket = 116
	rtmDelNexthopBucket = 117
	rtmGetNexthopBucket = 118
	nhaResilientGroup   = 12
	groupTypeResilient  = 1
	resilientBuckets    = 1
	resilientIdleTimer  = 2

	seg6IPTunnelSRH = 1
	seg6ModeEncap   = 1
	seg6ModeReduced = 3

	seg6LocalAction   = 1
	seg6LocalSRH      = 2
	seg6LocalTable    = 3
	seg6LocalNH4      = 4
	seg6LocalNH6      = 5
	seg6LocalCounters = 10
	seg6LocalFlavors  = 11

	seg6CountPackets = 2
	seg6CountBytes   = 3
	seg6CountErrors  = 4

	seg6FlavorOperation = 1
	seg6FlavorBlockBits = 2
	seg6FlavorNodeBits  = 3
	flavorPSP           = 1 << 1
	flavorNextCSID      = 1 << 4

	labelShift    = 12
	bottomOfStack = 1 << 8
)

func familyOf(a netip.Addr) uint8 {
	if a.Is4() {
		return unix.AF_INET
	}
	return unix.AF_INET6
}

func (h *Hop) flags() uint8 {
	if h.OnLink {
		return unix.RTNH_F_ONLINK
	}
	return 0
}

// appendRoute encodes RTM_NEWROUTE, or RTM_DELROUTE.
func appendRoute(b *nl.Batch, kind uint16, mode Mode, table uint32, protocol uint8, r *Route) {
	d := r.Dest
	scope, routeType := r.Scope, r.Type
	switch {
	case d.IsLabel():
		routeType = Unicast
	case kind == unix.RTM_DELROUTE:
		scope = unix.RT_SCOPE_NOWHERE // matches any
	case r.Type == Local:
		scope = unix.RT_SCOPE_HOST
	}
	b.Begin(kind, uint16(mode), d.family, d.bits, 0, 0, MainTable, protocol, scope, uint8(routeType))
	if len(r.Hops) == 1 {
		b.Append32(uint32(r.Hops[0].flags()))
	} else {
		b.Append32(0)
	}
	if d.IsLabel() {
		appendLabels(b, unix.RTA_DST, d.Label())
	} else {
		b.Addr(unix.RTA_DST, d.Prefix().Addr())
		b.Uint32(unix.RTA_PRIORITY, d.metric)
	}
	if table != MainTable {
		b.Uint32(unix.RTA_TABLE, table) // overrides the header's, which has only eight bits
	}
	if r.Source.IsValid() {
		b.Addr(unix.RTA_PREFSRC, r.Source)
	}
	switch {
	case r.Group != 0:
		b.Uint32(rtaNexthopID, r.Group)
	case len(r.Hops) == 1:
		b.Uint32(unix.RTA_OIF, uint32(r.Hops[0].Link))
		appendHop(b, r, &r.Hops[0])
	case len(r.Hops) > 1:
		all := b.Open(unix.RTA_MULTIPATH)
		for i := range r.Hops {
			// struct rtnexthop starts like an attribute whose type is the flags and the weight.
			one := b.Open(nl.Native.Uint16([]byte{r.Hops[i].flags(), r.Hops[i].ExtraWeight}))
			b.Append32(uint32(r.Hops[i].Link))
			appendHop(b, r, &r.Hops[i])
			b.Close(one)
		}
		b.Close(all)
	}
}

func appendHop(b *nl.Batch, r *Route, h *Hop) {
	switch family := familyOf(h.Gateway); {
	case !h.Gateway.IsValid():
	case family == r.Dest.family:
		b.Addr(unix.RTA_GATEWAY, h.Gateway)
	default:
		via := b.Open(unix.RTA_VIA)
		b.Append16(uint16(family))
		b.AppendAddr(h.Gateway)
		b.Close(via)
	}
	switch {
	case r.Behavior.Action != 0:
		encap := inRoute.open(b, unix.LWTUNNEL_ENCAP_SEG6_LOCAL)
		appendBehavior(b, r.Behavior, h.Segments)
		b.Close(encap)
	case len(h.Labels) > 0 && r.Dest.IsLabel():
		appendLabels(b, unix.RTA_NEWDST, h.Labels...)
	default:
		inRoute.append(b, h)
	}
}

// encapAttributes number the same two attributes in a route and in a nexthop object.
type encapAttributes struct{ kind, value uint16 }

var (
	inRoute   = encapAttributes{unix.RTA_ENCAP_TYPE, unix.RTA_ENCAP}
	inNexthop = encapAttributes{unix.NHA_ENCAP_TYPE, unix.NHA_ENCAP}
)

// append encodes what a hop puts on an IP packet, if anything.
func (e encapAttributes) append(b *nl.Batch, h *Hop) {
	switch {
	case len(h.Segments) > 0:
		encap := e.open(b, unix.LWTUNNEL_ENCAP_SEG6)
		tunnel := b.Open(seg6IPTunnelSRH)
		if h.Reduced {
			b.Append32(seg6ModeReduced)
		} else {
			b.Append32(seg6ModeEncap)
		}
		appendSRH(b, h.Segments)
		b.Close(tunnel)
		b.Close(encap)
	case len(h.Labels) > 0:
		encap := e.open(b, unix.LWTUNNEL_ENCAP_MPLS)
		appendLabels(b, unix.MPLS_IPTUNNEL_DST, h.Labels...)
		b.Close(encap)
	}
}

func (e encapAttributes) open(b *nl.Batch, kind uint16) (mark int) {
	b.Uint16(e.kind, kind)
	return b.Nest(e.value)
}

func appendLabels(b *nl.Batch, kind uint16, labels ...uint32) {
	stack := b.Open(kind)
	for i, label := range labels {
		label <<= labelShift
		if i == len(labels)-1 {
			label |= bottomOfStack
		}
		b.AppendBig32(label)
	}
	b.Close(stack)
}

// appendSRH encodes a Segment Routing Header (RFC 8754 §2), which lists the last segment first.
func appendSRH(b *nl.Batch, segments []netip.Addr) {
	const routingType = 4
	n := uint8(len(segments))
	b.Append(0, 2*n, routingType, n-1, n-1, 0, 0, 0)
	for _, segment := range slices.Backward(segments) {
		b.AppendAddr(segment)
	}
}

func appendBehavior(b *nl.Batch, behavior Behavior, segments []netip.Addr) {
	b.Uint32(seg6LocalAction, uint32(behavior.Action))
	switch behavior.Action {
	case EndX:
		b.Addr(seg6LocalNH6, behavior.Via)
	case EndDX4:
		b.Addr(seg6LocalNH4, behavior.Via)
	case EndDT6:
		// With no table the kernel follows its rules, and so finds both own and routed addresses.
		b.Uint32(seg6LocalTable, unix.RT_TABLE_UNSPEC)
	case EndB6Encaps:
		srh := b.Open(seg6LocalSRH)
		appendSRH(b, segments)
		b.Close(srh)
	}

	counters := b.Nest(seg6LocalCounters)
	for _, kind := range [...]uint16{seg6CountPackets, seg6CountBytes, seg6CountErrors} {
		b.Bytes(kind, 0, 0, 0, 0, 0, 0, 0, 0)
	}
	b.Close(counters)

	if !behavior.PSP && !behavior.NextCSID {
		return
	}
	flavors, operations := b.Nest(seg6LocalFlavors), uint32(0)
	if behavior.PSP {
		operations |= flavorPSP
	}
	if behavior.NextCSID {
		operations |= flavorNextCSID
		b.Bytes(seg6FlavorBlockBits, behavior.BlockBits)
		b.Bytes(seg6FlavorNodeBits, behavior.CSIDBits)
	}
	b.Uint32(seg6FlavorOperation, operations)
	b.Close(flavors)
}

// beginNexthop starts a message with struct nhmsg.
func beginNexthop(b *nl.Batch, kind, flags uint16, family, protocol, hopFlags uint8) {
	b.Begin(kind, flags, family, 0, protocol, 0)
	b.Append32(uint32(hopFlags))
}

func appendNexthop(b *nl.Batch, mode Mode, protocol uint8, n *Nexthop) {
	if len(n.Members) == 0 {
		beginNexthop(b, unix.RTM_NEWNEXTHOP, uint16(mode), familyOf(n.Hop.Gateway), protocol, n.Hop.flags())
		b.Uint32(unix.NHA_OIF, uint32(n.Hop.Link))
		if n.Hop.Gateway.IsValid() {
			b.Addr(unix.NHA_GATEWAY, n.Hop.Gateway)
		}
		inNexthop.append(b, &n.Hop)
	} else {
		beginNexthop(b, unix.RTM_NEWNEXTHOP, uint16(mode), unix.AF_UNSPEC, protocol, 0)
		group := b.Open(unix.NHA_GROUP)
		for _, m := range n.Members {
			b.Append32(m.ID)
			b.Append(m.ExtraWeight, 0, 0, 0)
		}
		b.Close(group)
	}
	if n.Buckets > 0 {
		b.Uint16(unix.NHA_GROUP_TYPE, groupTypeResilient)
		resilient := b.Nest(nhaResilientGroup)
		b.Uint16(resilientBuckets, n.Buckets)
		b.Uint32(resilientIdleTimer, 0)
		b.Close(resilient)
	}
	b.Uint32(unix.NHA_ID, n.ID)
}
