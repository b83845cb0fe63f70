package wire

// Router-LSAs: RFC 2328 A.4.2, RFC 5340 A.4.3, RFC 8362 §4.1. OSPFv2's Extended
// Link Opaque LSA: RFC 7684 §3.

func (d *Decoder) routerLSA(c *cursor) *RouterLSA {
	r := &d.router
	flags, rest := c.split()
	*r = RouterLSA{Flags: RouterFlags(flags), Links: r.Links[:0]}
	if d.codec.Version == V3 {
		r.Options = Options(rest)
	}
	for c.more() {
		switch {
		case d.codec.Version == V2:
			r.Links = append(r.Links, decodeLinkV2(c))
		case !d.extended:
			r.Links = append(r.Links, decodeLinkV3(c))
		default:
			t := c.tlv()
			if t.typ != tlvRouterLink {
				t.keep(&r.Unknown)
				continue
			}
			r.Links = append(r.Links, decodeLinkV3(&t))
			r.Links[len(r.Links)-1].decodeSubTLVs(&t)
		}
	}
	return r
}

func (r *RouterLSA) encode(e *encoder) {
	if e.Version == V2 {
		e.split(uint8(r.Flags), uint32(len(r.Links)))
	} else {
		e.split(uint8(r.Flags), uint32(r.Options))
	}
	for i := range r.Links {
		switch l := &r.Links[i]; {
		case e.Version == V2:
			l.encodeV2(e)
		case !e.extended:
			l.encodeV3(e)
		default:
			start := e.open(tlvRouterLink)
			l.encodeV3(e)
			l.encodeSubTLVs(e)
			e.close(start)
		}
	}
	if e.extended {
		e.unknown(r.Unknown)
	}
}

func decodeLinkV2(c *cursor) RouterLink {
	b := c.take(12)
	l := RouterLink{ID: ID(be.Uint32(b)), Data: be.Uint32(b[4:]), Type: LinkType(b[8]), Metric: be.Uint16(b[10:])}
	for range b[9] {
		mt, metric := c.split()
		l.Topologies = append(l.Topologies, TopologyMetric{MTID: mt, Metric: metric & 0xffff})
	}
	return l
}

func (l *RouterLink) encodeV2(e *encoder) {
	e.ids(l.ID, ID(l.Data))
	e.octets(byte(l.Type), byte(len(l.Topologies)))
	e.u16(l.Metric)
	encodeTopologies(e, l.Topologies)
}

func decodeTopologies(c *cursor) []TopologyMetric {
	var ts []TopologyMetric
	for c.more() {
		mt, metric := c.split()
		ts = append(ts, TopologyMetric{MTID: mt, Metric: metric})
	}
	return ts
}

func encodeTopologies(e *encoder, ts []TopologyMetric) {
	for _, t := range ts {
		e.metric(t.MTID, t.Metric)
	}
}

func decodeLinkV3(c *cursor) RouterLink {
	b := c.take(16)
	return RouterLink{
		Type: LinkType(b[0]), Metric: be.Uint16(b[2:]),
		Data: be.Uint32(b[4:]), NeighborInterface: be.Uint32(b[8:]), ID: ID(be.Uint32(b[12:])),
	}
}

func (l *RouterLink) encodeV3(e *encoder) {
	e.split(uint8(l.Type), uint32(l.Metric))
	e.u32(l.Data)
	e.u32(l.NeighborInterface)
	e.ids(l.ID)
}

func (d *Decoder) extendedLinkLSA(c *cursor) *ExtendedLinkLSA {
	x := &d.extendedLink
	*x = ExtendedLinkLSA{Links: x.Links[:0]}
	var seen uint32
	for c.more() {
		if t := c.tlv(); t.typ != tlvExtendedLink {
			t.keep(&x.Unknown)
		} else if t.first(&seen) {
			typ, _ := t.split()
			l := RouterLink{Type: LinkType(typ), ID: t.id(), Data: t.u32()}
			l.decodeSubTLVs(&t)
			x.Links = append(x.Links, l)
		}
	}
	return x
}

func (x *ExtendedLinkLSA) encode(e *encoder) {
	for i := range x.Links {
		l := &x.Links[i]
		start := e.open(tlvExtendedLink)
		e.split(uint8(l.Type), 0)
		e.ids(l.ID, ID(l.Data))
		l.encodeSubTLVs(e)
		e.close(start)
	}
	e.unknown(x.Unknown)
}

func (l *RouterLink) decodeSubTLVs(c *cursor) {
	points, v3 := c.d.codec.codePoints(), c.d.codec.Version == V3
	common := attributeDecoder{points: &linkCodePoints}
	var seen uint32
	for c.more() {
		switch t := c.tlv(); {
		case t.typ == points.adjSID, t.typ == points.lanAdjSID:
			if s, ok := decodeAdjSID(&t, t.typ == points.lanAdjSID); ok {
				l.AdjSIDs = append(l.AdjSIDs, s)
			}
		case t.typ == points.linkMSD:
			if t.first(&seen) {
				l.MSDs = decodeMSDs(&t)
			}
		case v3 && (t.typ == subEndX || t.typ == subLANEndX):
			if s := decodeEndX(&t); c.d.survived() {
				l.EndXSIDs = append(l.EndXSIDs, s)
			}
		case t.typ == points.asla:
			if a := decodeASLA(&t); c.d.survived() {
				l.ASLAs = append(l.ASLAs, a)
			}
		case !common.decode(&t):
			t.keep(&l.Unknown)
		}
	}
	l.Common = common.attributes
}

func (l *RouterLink) encodeSubTLVs(e *encoder) {
	encodeAll(e, l.AdjSIDs)
	encodeMSDs(e, e.codePoints().linkMSD, l.MSDs)
	if e.Version == V3 {
		encodeAll(e, l.EndXSIDs)
	}
	encodeAll(e, l.ASLAs)
	e.attributes(&linkCodePoints, &l.Common)
	e.unknown(l.Unknown)
}
