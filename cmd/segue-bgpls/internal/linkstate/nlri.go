package linkstate

import (
	"cmp"
	"net/netip"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// The NLRI types (RFC 9552 §5.2, RFC 9514 §6).
const (
	nodeNLRI       = 1
	linkNLRI       = 2
	ipv4PrefixNLRI = 3
	ipv6PrefixNLRI = 4
	srv6SIDNLRI    = 6
)

// The Protocol-IDs.
const (
	ospfv2 = 3
	ospfv3 = 6
)

// The descriptor TLVs.
const (
	tlvLocalNode       = 256
	tlvRemoteNode      = 257
	tlvLinkIdentifiers = 258
	tlvIPv4Interface   = 259
	tlvIPv4Neighbor    = 260
	tlvIPv6Interface   = 261
	tlvIPv6Neighbor    = 262
	tlvRouteType       = 264
	tlvReachability    = 265
	tlvAS              = 512
	tlvArea            = 514
	tlvRouterID        = 515
	tlvSRv6SID         = 518
)

// A route is an NLRI, with the TLVs that one item gives its attribute.
type route struct {
	nlri      string
	attribute tlvs
}

// A scope is what the NLRIs of one area, or of one instance's AS-scope LSAs, have in common.
type scope struct {
	protocol   uint32
	identifier uint64
	as         uint32
	area       string
}

func protocolOf(in *seguev1.Instance) uint32 {
	if in.GetVersion() == 2 {
		return ospfv2
	}
	return ospfv3
}

// A node is a router or, with the interface of that router as its DR, a LAN's pseudonode.
type node struct{ router, network string }

func (s scope) nlri(typ uint32, local node, descriptors string) string {
	return newTLV(typ, u8(s.protocol), u32(uint32(s.identifier>>32)), u32(uint32(s.identifier)), s.nodeDescriptors(tlvLocalNode, local), descriptors)
}

// nodeDescriptors follows §5.2.1.4.
func (s scope) nodeDescriptors(typ uint32, n node) tlv {
	var area tlv
	if s.area != "" {
		area = newTLV(tlvArea, address(s.area))
	}
	return newTLV(typ, newTLV(tlvAS, u32(s.as)), area, newTLV(tlvRouterID, address(n.router), address(n.network)))
}

func (s scope) routerRoutes(r *seguev1.Router) []route {
	return []route{{s.nlri(nodeNLRI, node{router: r.GetId()}, ""), s.nodeAttribute(r)}}
}

// linkRoutes is given the TE router addresses of the link's ends. Virtual links are not exported (§5.7).
func (s scope) linkRoutes(l *seguev1.Link, localAddress, remoteAddress string) []route {
	from, attribute := node{router: l.GetFrom()}, linkAttribute(l)
	attribute.addRouterID(tlvLocalRouterID, localAddress)
	switch l.GetType() {
	case seguev1.LinkType_LINK_TYPE_POINT_TO_POINT:
		attribute.addRouterID(tlvRemoteRouterID, remoteAddress)
		descriptors := s.linkDescriptors(l.GetInterface(), l.GetRemoteInterface())
		local, remote := globalAddress(l.GetTeLocalAddresses()), globalAddress(l.GetTeRemoteAddresses())
		switch {
		case s.protocol == ospfv3 && len(local) == 16 && len(remote) == 16:
			// §5.2.2: addresses displace the identifiers, which may go in the attribute.
			attribute = append(attribute, descriptors)
			descriptors = newTLV(tlvIPv6Interface, local) + newTLV(tlvIPv6Neighbor, remote)
		case s.isAddress(l.GetInterface()) && l.GetRemoteInterface() == "" && len(remote) == 4:
			descriptors += newTLV(tlvIPv4Neighbor, remote)
		}
		return []route{{s.linkNLRI(from, node{router: l.GetTo()}, descriptors), attribute}}
	case seguev1.LinkType_LINK_TYPE_LAN:
		// §5.11: a pseudonode, and a half-link each way between it and the router.
		// The network is left out where an OSPFv3 DR's interface ID is 0.
		lan, back := node{l.GetDesignatedRouter(), cmp.Or(l.GetNetwork(), "0.0.0.0")}, tlvs{newTLV(tlvIGPMetric, u16(0))}
		back.addRouterID(tlvRemoteRouterID, localAddress)
		return []route{
			{s.nlri(nodeNLRI, lan, ""), tlvs{newTLV(tlvNodeFlags, u8(0))}},
			{s.linkNLRI(from, lan, s.linkDescriptors(l.GetInterface(), lan.network)), attribute},
			{s.linkNLRI(lan, from, s.linkDescriptors(lan.network, l.GetInterface())), back},
		}
	default:
		return nil
	}
}

func (s scope) linkNLRI(from, to node, descriptors string) string {
	return s.nlri(linkNLRI, from, s.nodeDescriptors(tlvRemoteNode, to)+descriptors)
}

// linkDescriptors follows §5.2.2. remote is empty if it is not known.
func (s scope) linkDescriptors(local, remote string) string {
	switch {
	case s.isAddress(local) && s.isAddress(remote):
		return newTLV(tlvIPv4Interface, address(local)) + newTLV(tlvIPv4Neighbor, address(remote))
	case s.isAddress(local):
		return newTLV(tlvIPv4Interface, address(local))
	case s.isAddress(remote):
		remote = ""
	}
	return newTLV(tlvLinkIdentifiers, address(local), cmp.Or(address(remote), u32(0)))
}

// isAddress tells an interface's address from its ID. OSPFv2 has either in one field, and 0.0.0.0/8 holds no addresses.
// A link-local address must not describe a link (§5.2.2), so it serves as an ID.
func (s scope) isAddress(iface string) bool {
	a, _ := netip.ParseAddr(iface)
	return s.protocol == ospfv2 && a.Is4() && a.As4()[0] != 0 && !a.IsLinkLocalUnicast()
}

// globalAddress encodes the first address that is not link-local, if there is one.
func globalAddress(addresses []string) string {
	for _, text := range addresses {
		if a, _ := netip.ParseAddr(text); a.IsGlobalUnicast() {
			return address(text)
		}
	}
	return ""
}

func (s scope) prefixRoutes(p *seguev1.Prefix) []route {
	if p.GetLocatorOnly() { // RFC 9514 §5.1: it has no Prefix Metric, and its PrefixSegments say the rest
		return nil
	}
	return []route{{s.prefixNLRI(node{p.GetRouter(), p.GetNetwork()}, p.GetPrefix(), p.GetType()), s.prefixAttribute(p)}}
}

func (s scope) segmentsRoutes(p *seguev1.PrefixSegments) (routes []route) {
	router := node{router: p.GetRouter()}
	if attribute := s.segmentsAttribute(p); attribute != nil {
		routes = append(routes, route{s.prefixNLRI(router, p.GetPrefix(), s.routeType(p)), attribute})
	}
	if l := p.GetLocator(); l != nil {
		routes = append(routes, route{s.prefixNLRI(router, p.GetPrefix(), l.GetType()), locatorAttribute(l)})
	}
	// An ABR passes on the SIDs of other areas' locators. They are not its own, as an NLRI would say.
	if l := p.GetLocator(); l.GetType() == seguev1.RouteType_ROUTE_TYPE_INTRA_AREA {
		for _, sid := range l.GetSids() {
			routes = append(routes, route{s.nlri(srv6SIDNLRI, router, newTLV(tlvSRv6SID, address(sid.GetAddress()))), srv6SIDAttribute(sid)})
		}
	}
	return routes
}

// routeType follows §5.2.3.1. OSPFv3 signals the type of a range in an area by its LSA, and OSPFv2 not at all.
func (s scope) routeType(p *seguev1.PrefixSegments) seguev1.RouteType {
	switch {
	case p.GetType() != seguev1.RouteType_ROUTE_TYPE_UNSPECIFIED || s.protocol == ospfv2 || s.area == "" || len(p.GetRanges()) == 0:
		return p.GetType()
	case p.GetRanges()[0].GetInterArea():
		return seguev1.RouteType_ROUTE_TYPE_INTER_AREA
	default:
		return seguev1.RouteType_ROUTE_TYPE_INTRA_AREA
	}
}

// prefixNLRI follows §5.2.3. The API numbers the types of route as the RFC does.
func (s scope) prefixNLRI(owner node, prefix string, routeType seguev1.RouteType) string {
	p, _ := netip.ParsePrefix(prefix)
	var descriptors tlvs
	if routeType != seguev1.RouteType_ROUTE_TYPE_UNSPECIFIED {
		descriptors.add(tlvRouteType, u8(uint32(routeType)))
	}
	descriptors.add(tlvReachability, u8(uint32(p.Bits())), string(p.Masked().Addr().AsSlice()[:(p.Bits()+7)/8]))
	if p.Addr().Is4() {
		return s.nlri(ipv4PrefixNLRI, owner, descriptors.encode())
	}
	return s.nlri(ipv6PrefixNLRI, owner, descriptors.encode())
}

// routerNLRIHeader is the type and length that start the NLRI of every router. That of a pseudonode is longer.
var routerNLRIHeader = scope{area: "0.0.0.0"}.nlri(nodeNLRI, node{router: "0.0.0.0"}, "")[:4]
