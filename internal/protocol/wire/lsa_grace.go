package wire

// Grace-LSAs: RFC 3623 appendix A, RFC 5187 §2.

func decodeGrace(c *cursor) *GraceLSA {
	g := &GraceLSA{}
	var seen uint32
	for c.more() {
		switch t := c.tlv(); {
		case t.typ < tlvGracePeriod || t.typ > tlvGraceAddress:
			t.keep(&g.Unknown)
		case !t.first(&seen):
		case t.typ == tlvGracePeriod:
			g.Period = t.u32()
		case t.typ == tlvGraceReason:
			g.Reason = RestartReason(t.u8())
		default:
			g.Address = t.ipv4()
		}
	}
	if required := uint32(1<<tlvGracePeriod | 1<<tlvGraceReason); seen&required != required {
		c.fail("lacks a period or a reason")
	}
	return g
}

func (g *GraceLSA) encode(e *encoder) {
	e.tlv32(tlvGracePeriod, g.Period)
	e.tlv(tlvGraceReason, byte(g.Reason))
	if g.Address.Is4() {
		e.tlv(tlvGraceAddress, g.Address.AsSlice()...)
	}
	e.unknown(g.Unknown)
}
