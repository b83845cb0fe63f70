package wire

import (
	"math"
	"slices"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// The PPR TLV: see docs/wire-formats.md, and §2 and §3 of
// draft-chunduri-lsr-ospf-preferred-path-routing-04. A fault anywhere in it
// costs that path.

// Flags, within the first octet of their 16.
const (
	pathIA = 0x80
	pathA  = 0x40

	elementL = 0x80
	elementD = 0x40
	elementE = 0x20
)

// The PPR-PDE Types.
const (
	topological    = 1
	nonTopological = 2
)

const elementFixedLen = 6

func decodePath(c *cursor) Path {
	b := c.take(4)
	p := Path{InterArea: b[0]&pathIA != 0, Attached: b[0]&pathA != 0}
	prefix := c.tlv()
	if prefix.typ != subPathPrefix {
		c.fail("does not start with a PPR-Prefix")
	}
	p.decodePrefix(&prefix, b[2])
	for c.more() {
		switch t := c.tlv(); t.typ {
		case subPathID:
			if p.ID.Type != 0 {
				t.fail("is a second PPR-ID")
			}
			p.ID = decodePathID(&t)
		case subPathElement:
			p.Elements = append(p.Elements, decodeElement(&t))
		case subPathMetric:
			if len(p.Elements) == 0 {
				t.fail("is neither the prefix nor a metric after the elements")
			}
			if metric := t.u32(); !p.HasMetric || metric < p.Metric { // §2.5: the lowest counts
				p.HasMetric, p.Metric = true, metric
			}
			t.end()
		case subPathSource:
			p.Source = t.id()
			t.end()
		default:
			t.keep(&p.Unknown)
		}
	}
	if p.ID.Type == 0 || len(p.Elements) == 0 {
		c.fail("lacks a PPR-ID or elements")
	}
	return p
}

func (p Path) encode(e *encoder) {
	if len(p.Elements) == 0 {
		e.fail("a path needs elements")
	}
	af, length := e.addressFamily(p.Prefix)
	start := e.open(tlvPath)
	e.octets(flag(p.InterArea, pathIA)|flag(p.Attached, pathA), 0, af, 0)

	sub := e.open(subPathPrefix)
	if e.Version == V2 {
		e.octets(p.MTID, 4, length, 0) // this Prefix Length is in octets
	} else {
		e.octets(length, length, 0, 0)
	}
	e.familyPrefix(p.Prefix)
	e.close(sub)

	p.ID.encode(e)
	encodeAll(e, p.Elements)
	if p.HasMetric {
		e.tlv32(subPathMetric, p.Metric)
	}
	if p.Source != 0 {
		e.tlv32(subPathSource, uint32(p.Source))
	}
	e.unknown(p.Unknown)
	e.close(start)
}

// decodePrefix goes by the Mask Length, since the versions disagree on the
// Prefix Length's unit. No sub-TLVs of its own are defined.
func (p *Path) decodePrefix(c *cursor, af uint8) {
	b := c.take(4)
	length := b[1]
	if c.d.codec.Version == V2 {
		p.MTID, length = b[0], b[2]
	}
	if af == 0 && len(c.b) < 4 && int(length) <= 8*len(c.b) { // only its significant octets
		p.Prefix = c.prefix(ident.IPv4, length, len(c.b))
		return
	}
	p.Prefix = c.familyPrefix(af, length)
	if !p.Prefix.IsValid() {
		c.fail("has no valid prefix")
	}
}

func (t PathIDType) family() ident.Family {
	if t == PathIPv4 {
		return ident.IPv4
	}
	return ident.IPv6
}

func decodePathID(c *cursor) PathID {
	b := c.take(6)
	id, size, length := PathID{Type: PathIDType(b[2]), Algorithm: b[5]}, int(b[3]), b[4]
	value := cursor{c.take(size), c.typ, c.d}
	switch id.Type {
	case PathMPLS:
		id.SID = value.sid()
	case PathIPv4, PathIPv6, PathSRv6:
		// The draft allows both a whole address and its significant octets, and needs a length only for a prefix.
		if length == 0 {
			length = uint8(8 * addressSize(id.Type.family()))
		}
		id.Prefix = value.prefix(id.Type.family(), length, size)
		if !id.Prefix.IsValid() || size*8 < int(length) || size > addressSize(id.Type.family()) {
			c.fail("has a PPR-ID that does not match its lengths")
		}
	default:
		c.fail("has an unknown PPR-ID type")
	}
	return id
}

func (id PathID) encode(e *encoder) {
	start := e.open(subPathID)
	e.octets(0, 0, byte(id.Type))
	switch id.Type {
	case PathMPLS:
		e.octets(id.SID.size(), 0, id.Algorithm)
		e.sid(id.SID)
	case PathIPv4, PathIPv6, PathSRv6:
		family := id.Type.family()
		e.octets(byte(addressSize(family)), e.length(family, id.Prefix), id.Algorithm)
		e.address(family, id.Prefix.Masked().Addr(), addressSize(family))
	default:
		e.fail("unknown PPR-ID type %d", id.Type)
	}
	e.close(start)
}

func (t ElementType) lan() bool { return t == ElementIPv4LAN || t == ElementIPv6LAN }

func decodeElement(c *cursor) PathElement {
	b := c.take(elementFixedLen)
	el := PathElement{
		NonTopological: b[0] == nonTopological, Type: ElementType(b[1]),
		NextLoose: b[4]&elementL != 0, Destination: b[4]&elementD != 0, Egress: b[4]&elementE != 0,
	}
	if !el.NonTopological && (b[0] != topological || el.Type == ElementService) {
		c.fail("has a wrong PPR-PDE type")
	}
	size := int(b[2])
	el.decodeValue(&cursor{c.take(size), c.typ, c.d})
	c.take(min(aligned(elementFixedLen+size)-elementFixedLen-size, len(c.b)))

	for c.more() {
		if t := c.tlv(); t.typ == subPathNeighbor {
			el.Neighbor = t.id()
			t.end()
		} else {
			t.keep(&el.Unknown)
		}
	}
	if el.needsNeighbor() != (el.Neighbor != 0) {
		c.fail("must have a Neighbor ID if, and only if, it is a LAN interface")
	}
	return el
}

func (el *PathElement) needsNeighbor() bool { return el.Type.lan() && !el.NonTopological }

func (el *PathElement) decodeValue(c *cursor) {
	switch {
	case el.Type == ElementService:
		el.Service = slices.Clone(c.take(len(c.b)))
	case el.Type <= ElementAdjSID:
		el.SID = c.sid()
	case el.Type <= ElementIPv4LAN:
		el.Address = c.ipv4()
	case el.Type <= ElementSRv6Adjacency:
		el.Address = c.ipv6()
	default:
		c.fail("has an unknown PDE-ID type")
	}
	c.end()
}

func (el PathElement) encode(e *encoder) {
	class := byte(topological)
	if el.NonTopological || el.Type == ElementService {
		class = nonTopological
	}
	start := e.open(subPathElement)
	e.octets(class, byte(el.Type), 0, 0, flag(el.NextLoose, elementL)|flag(el.Destination, elementD)|flag(el.Egress, elementE), 0)
	el.encodeValue(e)
	e.b[start+2] = byte(len(e.b) - start - elementFixedLen)
	if el.needsNeighbor() || len(el.Unknown) > 0 {
		e.pad(start)
	}
	if el.needsNeighbor() {
		if el.Neighbor == 0 {
			e.fail("LAN interface %v needs a neighbor", el.Address)
		}
		e.tlv32(subPathNeighbor, uint32(el.Neighbor))
	}
	e.unknown(el.Unknown)
	e.close(start)
}

func (el *PathElement) encodeValue(e *encoder) {
	switch {
	case el.Type == ElementService:
		if len(el.Service) > math.MaxUint8 {
			e.fail("a service of %d octets is over the limit of %d", len(el.Service), math.MaxUint8)
		}
		e.octets(el.Service...)
	case el.Type <= ElementAdjSID:
		e.sid(el.SID)
	case el.Type <= ElementIPv4LAN:
		e.ipv4(el.Address)
	case el.Type <= ElementSRv6Adjacency:
		e.ipv6(el.Address)
	default:
		e.fail("unknown element type %d", el.Type)
	}
}
