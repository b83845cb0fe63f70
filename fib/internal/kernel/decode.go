package kernel

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

func parseTable(m nl.Route) uint32 {
	if m.Table != unix.RT_TABLE_COMPAT {
		return uint32(m.Table)
	}
	return m.Attributes.Get(unix.RTA_TABLE).Uint32()
}

// parseDest returns a route's place in its table, if one of ours could have it.
func parseDest(m nl.Route) (d Dest, ok bool) {
	switch {
	case m.Qualified:
		return d, false
	case m.Family == unix.AF_MPLS:
		return LabelDest(m.Attributes.Get(unix.RTA_DST).Big32() >> labelShift), true
	case m.Family != unix.AF_INET && m.Family != unix.AF_INET6:
		return d, false
	}
	return PrefixDest(m.Prefix()).At(m.Attributes.Get(unix.RTA_PRIORITY).Uint32()), true
}

// parse fills r as appendRoute would have been given it, reusing its slice of hops.
func (r *Route) parse(d Dest, m nl.Route) {
	*r = Route{Dest: d, Type: Type(m.Type), Group: m.Attributes.Get(rtaNexthopID).Uint32(), Hops: r.Hops[:0]}
	r.Source = m.Attributes.Get(unix.RTA_PREFSRC).Addr()
	if r.Group != 0 || r.Type == Blackhole {
		return
	}
	for hop := range m.Hops() {
		h := Hop{Link: hop.Link, Gateway: hop.Gateway(), OnLink: hop.Flags&unix.RTNH_F_ONLINK != 0, ExtraWeight: hop.ExtraWeight}
		h.Labels = parseLabels(hop.Attributes.Get(unix.RTA_NEWDST))
		r.Behavior = inRoute.parse(hop.Attributes, &h)
		r.Hops = append(r.Hops, h)
	}
	slices.SortFunc(r.Hops, Hop.Compare)
}

// parse reads a hop's encapsulation into h, and returns the behaviour if it is a SID's.
func (e encapAttributes) parse(attributes nl.Value, h *Hop) Behavior {
	encap := attributes.Get(e.value)
	switch attributes.Get(e.kind).Uint16() {
	case unix.LWTUNNEL_ENCAP_MPLS:
		h.Labels = parseLabels(encap.Get(unix.MPLS_IPTUNNEL_DST))
	case unix.LWTUNNEL_ENCAP_SEG6:
		tunnel := encap.Get(seg6IPTunnelSRH)
		h.Reduced, h.Segments = tunnel.Uint32() == seg6ModeReduced, parseSRH(tunnel.From(4))
	case unix.LWTUNNEL_ENCAP_SEG6_LOCAL:
		h.Segments = parseSRH(encap.Get(seg6LocalSRH))
		return parseBehavior(encap)
	}
	return Behavior{}
}

func parseLabels(stack nl.Value) (labels []uint32) {
	for ; len(stack) > 0; stack = stack.From(4) {
		labels = append(labels, stack.Big32()>>labelShift)
	}
	return labels
}

func parseSRH(srh nl.Value) (segments []netip.Addr) {
	for list := srh.From(8); len(list) >= 16; list = list[16:] {
		segments = append(segments, list[:16].Addr())
	}
	slices.Reverse(segments)
	return segments
}

func parseBehavior(encap nl.Value) Behavior {
	flavors := encap.Get(seg6LocalFlavors)
	operations := flavors.Get(seg6FlavorOperation).Uint32()
	b := Behavior{
		Action: Action(encap.Get(seg6LocalAction).Uint32()), Via: encap.Get(seg6LocalNH6).Addr(),
		PSP: operations&flavorPSP != 0, NextCSID: operations&flavorNextCSID != 0,
		BlockBits: flavors.Get(seg6FlavorBlockBits).Uint8(), CSIDBits: flavors.Get(seg6FlavorNodeBits).Uint8(),
	}
	if b.Action == EndDX4 {
		b.Via = encap.Get(seg6LocalNH4).Addr()
	}
	return b
}

func parseCounter(m nl.Route) (c Counter, ok bool) {
	if m.Attributes.Get(unix.RTA_ENCAP_TYPE).Uint16() != unix.LWTUNNEL_ENCAP_SEG6_LOCAL {
		return c, false
	}
	get := m.Attributes.Get(unix.RTA_ENCAP).Get(seg6LocalCounters).Get
	return Counter{get(seg6CountPackets).Uint64(), get(seg6CountBytes).Uint64(), get(seg6CountErrors).Uint64()}, true
}

// parseNexthop reads struct nhmsg and its attributes.
func parseNexthop(body nl.Value, protocol uint8) (n Nexthop, ours bool) {
	get := body.From(8).Get
	n = Nexthop{ID: get(unix.NHA_ID).Uint32(), Hop: Hop{
		Link: int(get(unix.NHA_OIF).Uint32()), Gateway: get(unix.NHA_GATEWAY).Addr(),
		OnLink: body.From(4).Uint32()&unix.RTNH_F_ONLINK != 0,
	}}
	inNexthop.parse(body.From(8), &n.Hop)
	for group := get(unix.NHA_GROUP); len(group) > 0; group = group.From(8) {
		n.Members = append(n.Members, Member{group.Uint32(), group.From(4).Uint8()})
	}
	n.Buckets = get(nhaResilientGroup).Get(resilientBuckets).Uint16()
	return n, body.From(2).Uint8() == protocol
}

// hasCarrier is the test that the kernel applies to the links of next hops.
func hasCarrier(link nl.Link) bool {
	return link.Flags&unix.IFF_UP != 0 && link.Flags&(unix.IFF_RUNNING|unix.IFF_LOWER_UP) != 0
}
