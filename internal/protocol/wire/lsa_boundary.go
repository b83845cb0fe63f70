package wire

// Summaries of AS boundary routers: RFC 2328 A.4.4, RFC 5340 A.4.6, RFC 8362 §4.4.

func (d *Decoder) interAreaRouterLSA(c *cursor, id ID) *InterAreaRouterLSA {
	r := &d.interAreaRouter
	*r = InterAreaRouterLSA{}
	switch {
	case d.codec.Version == V2:
		c.take(4)
		_, r.Metric = c.split()
		r.Router, r.Topologies = id, decodeTopologies(c)
	case !d.extended:
		r.decodeV3(c)
	default:
		var seen uint32
		for c.more() {
			if t := c.tlv(); t.typ != tlvInterAreaRouter {
				t.keep(&r.Unknown)
			} else if t.first(&seen) {
				r.decodeV3(&t)
				t.keepRest(&r.UnknownSub)
			}
		}
	}
	return r
}

func (r *InterAreaRouterLSA) decodeV3(c *cursor) {
	r.Options = Options(c.u32() & 0xffffff)
	_, r.Metric = c.split()
	r.Router = c.id()
}

func (r *InterAreaRouterLSA) encode(e *encoder) {
	switch {
	case e.Version == V2:
		e.u32(0)
		e.metric(0, r.Metric)
		encodeTopologies(e, r.Topologies)
	case !e.extended:
		r.encodeV3(e)
	default:
		start := e.open(tlvInterAreaRouter)
		r.encodeV3(e)
		e.unknown(r.UnknownSub)
		e.close(start)
		e.unknown(r.Unknown)
	}
}

func (r *InterAreaRouterLSA) encodeV3(e *encoder) {
	e.split(0, uint32(r.Options))
	e.metric(0, r.Metric)
	e.ids(r.Router)
}
