package wire

import "github.com/segue-routing/segue/internal/protocol/ident"

// Network-LSAs: RFC 2328 A.4.3, RFC 5340 A.4.4, RFC 8362 §4.2.

func (d *Decoder) networkLSA(c *cursor) *NetworkLSA {
	n := &d.network
	*n = NetworkLSA{Attached: n.Attached[:0]}
	if word := c.u32(); d.codec.Version == V2 {
		n.Mask = word
	} else {
		n.Options = Options(word & 0xffffff)
	}
	if !d.extended {
		n.Attached = appendDecodedIDs(n.Attached, c.b)
		return n
	}
	var seen uint32
	for c.more() {
		if t := c.tlv(); t.typ != tlvAttachedRouters {
			t.keep(&n.Unknown)
		} else if t.first(&seen) {
			n.Attached = appendDecodedIDs(n.Attached, t.b)
		}
	}
	return n
}

func (n *NetworkLSA) encode(e *encoder) {
	if e.Version == V2 {
		e.u32(n.Mask)
	} else {
		e.split(0, uint32(n.Options))
	}
	if !e.extended {
		e.ids(n.Attached...)
		return
	}
	e.tlv(tlvAttachedRouters, appendIDs(nil, n.Attached...)...)
	e.unknown(n.Unknown)
}

// Link-LSAs: RFC 5340 A.4.9, RFC 5838 §2.5, RFC 8362 §4.7.

func (c Codec) linkLocalTLV() uint16 {
	if c.family() == ident.IPv4 {
		return tlvIPv4LinkLocal
	}
	return tlvIPv6LinkLocal
}

func (d *Decoder) linkLSA(c *cursor) *LinkLSA {
	family := d.codec.family()
	priority, options := c.split()
	l := &LinkLSA{Priority: priority, Options: Options(options)}
	if !d.extended {
		l.Address = c.address(family, 16)
		for range c.u32() {
			p, _ := decodePrefixV3(c)
			l.Prefixes = appendValid(l.Prefixes, &p, c)
		}
		return l
	}
	var seen uint32
	for c.more() {
		switch t := c.tlv(); t.typ {
		case tlvIntraAreaPrefix:
			p := decodePrefixTLV(&t)
			l.Prefixes = appendValid(l.Prefixes, &p, &t)
		case d.codec.linkLocalTLV():
			if t.first(&seen) {
				l.Address = t.ip(family)
			}
		default:
			t.keep(&l.Unknown)
		}
	}
	return l
}

func (l *LinkLSA) encode(e *encoder) {
	family := e.family()
	e.split(l.Priority, uint32(l.Options))
	if !e.extended {
		e.address(family, l.Address, 16)
		e.u32(uint32(len(l.Prefixes)))
		for i := range l.Prefixes {
			l.Prefixes[i].encodeV3(e, 0)
		}
		return
	}
	e.addressTLV(e.linkLocalTLV(), family, l.Address)
	for i := range l.Prefixes {
		l.Prefixes[i].encodeTLV(e)
	}
	e.unknown(l.Unknown)
}
