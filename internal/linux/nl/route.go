package nl

import (
	"iter"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Offsets in struct rtmsg.
const (
	RouteTable    = 4
	RouteProtocol = 5
)

// Route is the fixed header of a route message, and the attributes that follow it.
type Route struct {
	Family, Bits, Table, Protocol, Type uint8
	// Qualified marks a route that also matches on source or TOS, or is a cached exception.
	Qualified  bool
	Flags      uint32
	Attributes Value
}

// ParseRoute reads the body of RTM_NEWROUTE or RTM_DELROUTE.
func ParseRoute(body Value) Route {
	h, flags := body.first8(), body.From(8).Uint32()
	return Route{
		Family: h[0], Bits: h[1], Table: h[RouteTable], Protocol: h[RouteProtocol], Type: h[7],
		Qualified: h[2] != 0 || h[3] != 0 || flags&unix.RTM_F_CLONED != 0,
		Flags:     flags, Attributes: body.From(unix.SizeofRtMsg),
	}
}

// Prefix returns the destination of an IP route.
func (r Route) Prefix() netip.Prefix {
	addr := r.Attributes.Get(unix.RTA_DST).Addr()
	switch {
	case addr.IsValid():
	case r.Family == unix.AF_INET:
		addr = netip.IPv4Unspecified()
	default:
		addr = netip.IPv6Unspecified()
	}
	return netip.PrefixFrom(addr, int(r.Bits))
}

// Hop is one next hop of a route.
type Hop struct {
	Link int
	// Flags are RTNH_F_*.
	Flags uint8
	// ExtraWeight is one less than the weight.
	ExtraWeight uint8
	Attributes  Value
}

// Hops iterates over the route's next hops, whether it has one or several.
func (r Route) Hops() iter.Seq[Hop] {
	return func(yield func(Hop) bool) {
		rest := r.Attributes.Get(unix.RTA_MULTIPATH)
		if rest == nil {
			yield(Hop{int(r.Attributes.Get(unix.RTA_OIF).Uint32()), uint8(r.Flags), 0, r.Attributes})
		}
		for len(rest) >= unix.SizeofRtNexthop {
			n := int(rest.Uint16())
			if n < unix.SizeofRtNexthop || n > len(rest) || !yield(Hop{int(rest.From(4).Uint32()), rest[2], rest[3], rest[unix.SizeofRtNexthop:n]}) {
				return
			}
			rest = rest.From(align(n))
		}
	}
}

// Gateway returns the hop's gateway, of either family, if it has one.
func (h Hop) Gateway() netip.Addr {
	if via := h.Attributes.Get(unix.RTA_VIA); via != nil {
		return via.From(2).Addr()
	}
	return h.Attributes.Get(unix.RTA_GATEWAY).Addr()
}

// BeginRouteDump starts a request for one family's routes. The kernel leaves
// out those of other protocols, unless protocol is zero.
func (b *Batch) BeginRouteDump(family, protocol uint8) {
	b.Begin(unix.RTM_GETROUTE, unix.NLM_F_DUMP, family, 0, 0, 0, 0, protocol, 0, 0, 0, 0, 0, 0)
}

// BeginLink starts a message about a link, setting those of its flags that are given.
func (b *Batch) BeginLink(kind, flags uint16, index int, linkFlags uint32) {
	b.Begin(kind, flags, unix.AF_UNSPEC, 0, 0, 0)
	b.Append32(uint32(index))
	b.Append32(linkFlags)
	b.Append32(linkFlags)
}

// Link is the fixed header of a link message, and the attributes that follow it.
type Link struct {
	Family uint8
	// Hardware is ARPHRD_*.
	Hardware   uint16
	Index      int
	Flags      uint32
	Attributes Value
}

// ParseLink reads the body of RTM_NEWLINK or RTM_DELLINK.
func ParseLink(body Value) Link {
	return Link{body.Uint8(), body.From(2).Uint16(), int(body.From(4).Uint32()), body.From(8).Uint32(), body.From(unix.SizeofIfInfomsg)}
}

// Name returns the link's name.
func (l Link) Name() string { return l.Attributes.Get(unix.IFLA_IFNAME).Text() }

// Kind returns the driver of a virtual link, such as "veth".
func (l Link) Kind() string {
	return l.Attributes.Get(unix.IFLA_LINKINFO).Get(unix.IFLA_INFO_KIND).Text()
}
