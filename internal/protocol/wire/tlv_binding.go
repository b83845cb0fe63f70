package wire

// The Binding TLV: see docs/wire-formats.md, and §6 of
// draft-ietf-ospf-segment-routing-extensions-11 and of its OSPFv3 twin, -10.
// A fault costs the SID/Label Binding sub-TLV that it is in.

const (
	bindingM = 0x80
	eroL     = 0x80
)

func decodeBinding(c *cursor) Binding {
	b := Binding{Prefix: decodePrefixFields(c).Prefix}
	if !b.Prefix.IsValid() {
		c.fail("has no valid prefix")
	}
	for c.more() {
		if t := c.tlv(); t.typ != c.d.codec.codePoints().binding {
			t.keep(&b.Unknown)
		} else if p := decodeBindingPath(&t); c.d.survived() {
			b.Paths = append(b.Paths, p)
		}
	}
	return b
}

func (b Binding) encode(e *encoder) {
	start := e.open(tlvBinding)
	(&Prefix{Prefix: b.Prefix, Options: PrefixNU}).encodeFields(e)
	encodeAll(e, b.Paths)
	e.unknown(b.Unknown)
	e.close(start)
}

func decodeBindingPath(c *cursor) BindingPath {
	points := c.d.codec.codePoints()
	h := decodeSIDHeader(c)
	p := BindingPath{Mirror: h.flags&bindingM != 0, MTID: h.mtid, Weight: h.value}
	sids := 0
	for c.more() {
		switch t := c.tlv(); {
		case t.typ == points.bindingSID:
			sids++
			switch {
			case sids > 1:
				t.ignore("is repeated")
			case len(t.b) == 16:
				p.SRv6 = t.ipv6()
			default:
				p.SID = t.sid()
			}
		case t.typ == points.eroMetric:
			p.HasMetric, p.Metric = true, t.u32()
			t.end()
		case points.primary.has(t.typ):
			p.Primary = append(p.Primary, decodeHop(&t, points.primary))
		case points.backup.has(t.typ):
			p.Backup = append(p.Backup, decodeHop(&t, points.backup))
		default:
			t.keep(&p.Unknown)
		}
	}
	if sids == 0 {
		c.fail("needs a SID/Label sub-TLV")
	}
	return p
}

func (p BindingPath) encode(e *encoder) {
	points := e.codePoints()
	start := e.open(points.binding)
	sidHeader{flag(p.Mirror, bindingM), p.MTID, p.Weight}.encode(e)
	sub := e.open(points.bindingSID)
	if p.SRv6.IsValid() {
		e.ipv6(p.SRv6)
	} else {
		e.sid(p.SID)
	}
	e.close(sub)
	// §6.2: the EROs follow the SID at once, and the backup EROs follow them.
	for _, h := range p.Primary {
		h.encode(e, points.primary)
	}
	for _, h := range p.Backup {
		h.encode(e, points.backup)
	}
	if p.HasMetric {
		e.tlv32(points.eroMetric, p.Metric)
	}
	e.unknown(p.Unknown)
	e.close(start)
}

func (p eroCodePoints) has(typ uint16) bool {
	return typ != 0 && (typ == p.ipv4 || typ == p.ipv6 || typ == p.unnumbered)
}

func decodeHop(c *cursor, points eroCodePoints) Hop {
	flags, _ := c.split()
	h := Hop{Loose: flags&eroL != 0}
	switch c.typ {
	case points.ipv4:
		h.Address = c.ipv4()
	case points.ipv6:
		h.Address = c.ipv6()
	default:
		h.Router, h.Interface = c.id(), c.u32()
	}
	c.end()
	return h
}

func (h Hop) encode(e *encoder, points eroCodePoints) {
	typ := points.unnumbered
	if h.Address.Is4() {
		typ = points.ipv4
	} else if h.Address.Is6() {
		typ = points.ipv6
	}
	if typ == 0 {
		e.fail("hop %v: OSPFv2 has no IPv6 ERO", h.Address)
	}
	start := e.open(typ)
	e.split(flag(h.Loose, eroL), 0)
	if h.Address.IsValid() {
		e.octets(h.Address.AsSlice()...)
	} else {
		e.ids(h.Router, ID(h.Interface))
	}
	e.close(start)
}
