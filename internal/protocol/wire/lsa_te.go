package wire

import (
	"net/netip"

	"github.com/segue-routing/segue/internal/protocol/ident"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// TE LSAs: RFC 3630 §2, RFC 4203 §1.1 and RFC 5329. A fault in what identifies a
// link costs the link.

// TELSA is the body of a Traffic Engineering LSA or Intra-Area-TE-LSA. It should
// hold one TLV, but FRR sends the router's address with every link.
type TELSA struct {
	RouterAddress netip.Addr // IPv4 in OSPFv2, IPv6 in OSPFv3
	Links         []TELink   // at most one
	Unknown       []TLV
}

// TELink is a Link TLV.
type TELink struct {
	Type              LinkType // PointToPoint or Transit
	ID                ID       // OSPFv2's Link ID, OSPFv3's Neighbor Router ID
	NeighborInterface uint32   // OSPFv3
	// LocalID and RemoteID name the ends of an unnumbered link, or are zero.
	LocalID, RemoteID uint32
	Local, Remote     []netip.Addr
	Attributes        te.Attributes
	Unknown           []TLV
}

func decodeTE(c *cursor) *TELSA {
	l := &TELSA{}
	var seen uint32
	for c.more() {
		switch t := c.tlv(); {
		case t.typ != tlvTELink && t.typ != c.d.codec.codePoints().routerAddress:
			t.keep(&l.Unknown)
		case !t.first(&seen):
		case t.typ == tlvTELink:
			if link := decodeTELink(&t); c.d.survived() {
				l.Links = append(l.Links, link)
			}
		default:
			address := t.ip(c.d.codec.transport())
			t.end()
			if c.d.survived() {
				l.RouterAddress = address
			}
		}
	}
	return l
}

// transport returns the family of the version's own packets.
func (c Codec) transport() ident.Family {
	if c.Version == V2 {
		return ident.IPv4
	}
	return ident.IPv6
}

func (l *TELSA) encode(e *encoder) {
	if l.RouterAddress.IsValid() {
		e.addressTLV(e.codePoints().routerAddress, e.transport(), l.RouterAddress)
	}
	encodeAll(e, l.Links)
	e.unknown(l.Unknown)
}

func decodeTELink(c *cursor) TELink {
	var l TELink
	var seen uint32
	attributes, farEnd := attributeDecoder{points: &teCodePoints}, c.d.codec.codePoints().farEnd
	for c.more() {
		switch t := c.tlv(); t.typ {
		case subTELinkType, farEnd, subTEIdentifiers, subTELocalIPv4, subTERemoteIPv4, subTELocalIPv6, subTERemoteIPv6:
			if t.first(&seen) {
				l.decodeIdentity(&t)
			}
		default:
			if !attributes.decode(&t) {
				t.keep(&l.Unknown)
			}
		}
	}
	if seen&(1<<farEnd) == 0 || l.Type != PointToPoint && l.Type != Transit {
		c.fail("lacks a known link type or a far end")
	}
	l.Attributes = attributes.result(c)
	return l
}

func (l *TELink) decodeIdentity(t *cursor) {
	switch t.typ {
	case subTELinkType:
		l.Type = LinkType(t.u8())
	case subTELinkID:
		l.ID = t.id()
	case subTENeighborID:
		l.NeighborInterface, l.ID = t.u32(), t.id()
	case subTEIdentifiers:
		l.LocalID, l.RemoteID = t.u32(), t.u32()
	case subTELocalIPv4: // IPv4 goes first in both lists, as it is encoded
		l.Local = append(t.addresses(ident.IPv4), l.Local...)
	case subTERemoteIPv4:
		l.Remote = append(t.addresses(ident.IPv4), l.Remote...)
	case subTELocalIPv6:
		l.Local = append(l.Local, t.addresses(ident.IPv6)...)
	case subTERemoteIPv6:
		l.Remote = append(l.Remote, t.addresses(ident.IPv6)...)
	}
	t.end()
}

// addresses reads the rest as addresses of family f.
func (c *cursor) addresses(f ident.Family) []netip.Addr {
	var all []netip.Addr
	for c.more() {
		all = append(all, c.ip(f))
	}
	return all
}

func (l TELink) encode(e *encoder) {
	start := e.open(tlvTELink)
	e.tlv(subTELinkType, byte(l.Type))
	if e.Version == V2 {
		e.tlv32(subTELinkID, uint32(l.ID))
	} else {
		e.tlv32(subTENeighborID, l.NeighborInterface, uint32(l.ID))
	}
	e.addresses(subTELocalIPv4, ident.IPv4, l.Local)
	e.addresses(subTERemoteIPv4, ident.IPv4, l.Remote)
	e.addresses(subTELocalIPv6, ident.IPv6, l.Local)
	e.addresses(subTERemoteIPv6, ident.IPv6, l.Remote)
	if l.LocalID != 0 || l.RemoteID != 0 {
		e.tlv32(subTEIdentifiers, l.LocalID, l.RemoteID)
	}
	e.attributes(&teCodePoints, &l.Attributes)
	e.unknown(l.Unknown)
	e.close(start)
}

// addresses appends a TLV with those of family f, if there are any.
func (e *encoder) addresses(typ uint16, f ident.Family, all []netip.Addr) {
	var value []byte
	for _, a := range all {
		if ident.FamilyOf(a) == f {
			value = append(value, a.AsSlice()...)
		}
	}
	if len(value) > 0 {
		e.tlv(typ, value...)
	}
}
