package wire

import (
	"net/netip"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// The bits before an external metric.
const (
	externalV2E = 0x80
	externalE   = 0x04
	externalF   = 0x02
	externalT   = 0x01
)

func (k Kind) external() bool { return k == KindExternal || k == KindNSSA }

func (d *Decoder) prefixLSA(c *cursor, id ID) *PrefixLSA {
	l := &d.prefixes
	*l = PrefixLSA{Prefixes: l.Prefixes[:0]}
	var count uint16
	if d.kind == KindIntraAreaPrefix {
		count = c.u16()
		l.Referenced = Key{LSType(c.u16()), c.id(), c.id()}
	}
	switch {
	case d.extended || d.kind == KindExtendedPrefix:
		l.decodeTLVs(c)
	case d.codec.Version == V2:
		l.Prefixes = append(l.Prefixes, decodePrefixV2(c, id))
	case d.kind == KindIntraAreaPrefix: // RFC 5340 A.4.10
		for range count {
			p, metric := decodePrefixV3(c)
			p.Metric = uint32(metric)
			l.Prefixes = appendValid(l.Prefixes, &p, c)
		}
	default:
		l.decodeSingleV3(c)
	}
	return l
}

func (l *PrefixLSA) encode(e *encoder) {
	if e.kind == KindIntraAreaPrefix {
		e.u16(when(!e.extended, uint16(len(l.Prefixes))))
		e.u16(uint16(l.Referenced.Type))
		e.ids(l.Referenced.ID, l.Referenced.AdvRouter)
	}
	switch {
	case e.extended || e.kind == KindExtendedPrefix:
		l.encodeTLVs(e)
	case e.kind == KindIntraAreaPrefix:
		for i := range l.Prefixes {
			l.Prefixes[i].encodeV3(e, uint16(min(l.Prefixes[i].Metric, 0xffff)))
		}
	case len(l.Prefixes) != 1:
		e.fail("%v LSA with %d prefixes", e.kind, len(l.Prefixes))
	case e.Version == V2:
		l.Prefixes[0].encodeV2(e)
	default:
		l.encodeSingleV3(e)
	}
}

// appendValid leaves out a prefix that is not of the instance's family (RFC 5838 §2.3).
func appendValid(prefixes []Prefix, p *Prefix, c *cursor) []Prefix {
	if !p.Prefix.IsValid() {
		c.ignore("has a prefix that is not of this family")
		return prefixes
	}
	return append(prefixes, *p)
}

// forwarding turns the unspecified address, which means none, into the zero Addr.
func forwarding(a netip.Addr) netip.Addr {
	if a.IsUnspecified() {
		return netip.Addr{}
	}
	return a
}

// decodePrefixV2 reads a summary, external or NSSA-LSA (RFC 2328 A.4.4 and A.4.5).
func decodePrefixV2(c *cursor, id ID) Prefix {
	prefix, ok := MaskedPrefix(id, c.u32())
	if !ok {
		c.fail("has a mask that is not contiguous")
	}
	p := Prefix{Prefix: prefix}
	if !c.d.kind.external() {
		_, p.Metric = c.split()
		p.Topologies = decodeTopologies(c)
		return p
	}
	m := decodeExternalMetric(c)
	p.Metric, p.Type2, p.ForwardingAddress, p.Tag = m.Metric, m.Type2, m.ForwardingAddress, m.Tag
	for c.more() {
		p.Topologies = append(p.Topologies, decodeExternalMetric(c))
	}
	return p
}

func (p *Prefix) encodeV2(e *encoder) {
	e.u32(^uint32(0) << (32 - e.length(ident.IPv4, p.Prefix)))
	if !e.kind.external() {
		e.metric(0, p.Metric)
		encodeTopologies(e, p.Topologies)
		return
	}
	encodeExternalMetric(e, TopologyMetric{0, p.Metric, p.Type2, p.ForwardingAddress, p.Tag})
	for _, m := range p.Topologies {
		encodeExternalMetric(e, m)
	}
}

func decodeExternalMetric(c *cursor) TopologyMetric {
	first, metric := c.split()
	return TopologyMetric{first &^ externalV2E, metric, first&externalV2E != 0, forwarding(c.ipv4()), c.u32()}
}

func encodeExternalMetric(e *encoder, m TopologyMetric) {
	e.metric(m.MTID|flag(m.Type2, externalV2E), m.Metric)
	e.ipv4(m.ForwardingAddress)
	e.u32(m.Tag)
}

// decodePrefixV3 reads a prefix (RFC 5340 A.4.1), and the 16 bits in it whose
// meaning depends on the LSA.
func decodePrefixV3(c *cursor) (Prefix, uint16) {
	b := c.take(4)
	prefix := c.prefix(c.d.codec.family(), b[0], prefixSize(int(b[0])))
	return Prefix{Prefix: prefix, Options: PrefixOptions(b[1])}, be.Uint16(b[2:])
}

func (p *Prefix) encodeV3(e *encoder, field uint16) {
	family := e.family()
	e.octets(e.length(family, p.Prefix), byte(p.Options))
	e.u16(field)
	e.prefix(family, p.Prefix)
}

// decodeSingleV3 reads an inter-area-prefix, external or NSSA-LSA (RFC 5340 A.4.5 and A.4.7).
func (l *PrefixLSA) decodeSingleV3(c *cursor) {
	flags, metric := c.split()
	p, referenced := decodePrefixV3(c)
	p.Metric = metric
	if c.d.kind.external() {
		p.Type2, p.HasTag = flags&externalE != 0, flags&externalT != 0
		if flags&externalF != 0 {
			p.ForwardingAddress = forwarding(c.address(c.d.codec.family(), 16))
		}
		if p.HasTag {
			p.Tag = c.u32()
		}
		if referenced != 0 {
			l.Referenced = Key{Type: LSType(referenced), ID: c.id()}
		}
	}
	l.Prefixes = appendValid(l.Prefixes, &p, c)
}

func (l *PrefixLSA) encodeSingleV3(e *encoder) {
	p := &l.Prefixes[0]
	if !e.kind.external() {
		e.metric(0, p.Metric)
		p.encodeV3(e, 0)
		return
	}
	forwards := p.ForwardingAddress.IsValid()
	e.metric(flag(p.Type2, externalE)|flag(forwards, externalF)|flag(p.tagged(), externalT), p.Metric)
	p.encodeV3(e, uint16(l.Referenced.Type))
	if forwards {
		e.address(e.family(), p.ForwardingAddress, 16)
	}
	if p.tagged() {
		e.u32(p.Tag)
	}
	if l.Referenced.Type != 0 {
		e.ids(l.Referenced.ID)
	}
}

func (p *Prefix) tagged() bool { return p.HasTag || p.Tag != 0 }
