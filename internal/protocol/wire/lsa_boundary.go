package wire

// Summaries of AS boundary routers: RFC 2328 A.4.4, RFC 5340 A.4.6, RFC 8362 §4.4,
// RFC 9350 §10.

func (d *Decoder) interAreaRouterLSA(c *cursor, id ID) *InterAreaRouterLSA {
	r := &d.interAreaRouter
	*r = InterAreaRouterLSA{}
	switch {
	case d.kind == KindExtendedASBR:
		if !r.decodeTLVs(c, tlvExtendedASBR) {
			c.fail("lacks an ASBR with a sub-TLV")
		}
	case d.codec.Version == V2:
		c.take(4)
		_, r.Metric = c.split()
		r.Router, r.Topologies = id, decodeTopologies(c)
	case !d.extended:
		r.decodeV3(c)
	default:
		r.decodeTLVs(c, tlvInterAreaRouter)
	}
	return r
}

// decodeTLVs reads the first TLV of type typ, and reports whether it has sub-TLVs.
func (r *InterAreaRouterLSA) decodeTLVs(c *cursor, typ uint16) (found bool) {
	var seen uint32
	for c.more() {
		if t := c.tlv(); t.typ != typ {
			t.keep(&r.Unknown)
		} else if t.first(&seen) {
			if c.d.extended {
				r.decodeV3(&t)
			} else {
				r.Router = t.id()
			}
			found = t.more()
			r.decodeSubTLVs(&t)
		}
	}
	return found
}

func (r *InterAreaRouterLSA) decodeSubTLVs(c *cursor) {
	for c.more() {
		if t := c.tlv(); t.typ == c.d.codec.codePoints().asbrMetric {
			r.AlgorithmMetrics = appendAlgorithmMetric(r.AlgorithmMetrics, &t, 0)
		} else {
			t.keep(&r.UnknownSub)
		}
	}
}

func (r *InterAreaRouterLSA) decodeV3(c *cursor) {
	r.Options = Options(c.u32() & 0xffffff)
	_, r.Metric = c.split()
	r.Router = c.id()
}

func (r *InterAreaRouterLSA) encode(e *encoder) {
	switch {
	case e.kind == KindExtendedASBR:
		start := e.open(tlvExtendedASBR)
		e.ids(r.Router)
		r.finishTLVs(e, start)
	case e.Version == V2:
		e.u32(0)
		e.metric(0, r.Metric)
		encodeTopologies(e, r.Topologies)
	case !e.extended:
		r.encodeV3(e)
	default:
		start := e.open(tlvInterAreaRouter)
		r.encodeV3(e)
		r.finishTLVs(e, start)
	}
}

func (r *InterAreaRouterLSA) finishTLVs(e *encoder, start int) {
	e.algorithmMetrics(e.codePoints().asbrMetric, r.AlgorithmMetrics)
	e.unknown(r.UnknownSub)
	e.close(start)
	e.unknown(r.Unknown)
}

func (r *InterAreaRouterLSA) encodeV3(e *encoder) {
	e.split(0, uint32(r.Options))
	e.metric(0, r.Metric)
	e.ids(r.Router)
}
