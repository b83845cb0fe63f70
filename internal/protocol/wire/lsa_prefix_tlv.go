package wire

import "github.com/segue-routing/segue/internal/protocol/ident"

// The TLVs of OSPFv2's Extended Prefix Opaque LSA (RFC 7684 §2) and of OSPFv3's
// extended prefix LSAs (RFC 8362 §3).

func (l *PrefixLSA) decodeTLVs(c *cursor) {
	d := c.d
	single := d.kind == KindInterAreaPrefix || d.kind.external()
	var seen uint32
	for c.more() {
		switch t := c.tlv(); t.typ {
		case prefixTLV(d.kind):
			if !single || t.first(&seen) {
				p := decodePrefixTLV(&t)
				l.Prefixes = appendValid(l.Prefixes, &p, &t)
			}
		case d.codec.codePoints().prefixRange:
			if r, ok := decodeRange(&t); ok {
				l.Ranges = append(l.Ranges, r)
			}
		case tlvPath:
			if p := decodePath(&t); d.survived() {
				l.Paths = append(l.Paths, p)
			}
		case tlvBinding:
			if b := decodeBinding(&t); d.survived() {
				l.Bindings = append(l.Bindings, b)
			}
		default:
			t.keep(&l.Unknown)
		}
	}
}

func (l *PrefixLSA) encodeTLVs(e *encoder) {
	for i := range l.Prefixes {
		l.Prefixes[i].encodeTLV(e)
	}
	encodeAll(e, l.Ranges)
	encodeAll(e, l.Paths)
	encodeAll(e, l.Bindings)
	e.unknown(l.Unknown)
}

// decodePrefixFields reads what precedes the sub-TLVs of a prefix TLV.
func decodePrefixFields(c *cursor) Prefix {
	if c.d.codec.Version == V2 {
		b := c.take(4)
		return Prefix{LSType: LSType(b[0]), Prefix: c.familyPrefix(b[2], b[1]), Flags: PrefixFlags(b[3])}
	}
	flags, metric := c.split()
	p, _ := decodePrefixV3(c)
	p.Metric, p.Type2 = metric, c.typ == tlvExternalPrefix && flags&externalE != 0
	return p
}

func (p *Prefix) encodeFields(e *encoder) {
	if e.Version == V2 {
		e.octets(byte(p.LSType), e.length(ident.IPv4, p.Prefix), 0, byte(p.Flags))
		e.ipv4(p.Prefix.Masked().Addr())
		return
	}
	e.metric(flag(p.Type2, externalE), p.Metric)
	p.encodeV3(e, 0)
}

func (c Codec) forwardingSubTLV() uint16 {
	if c.family() == ident.IPv4 {
		return subIPv4Forwarding
	}
	return subIPv6Forwarding
}

// hasPrefixMetrics reports whether an LSA's prefixes may have flexible algorithms' metrics (RFC 9350 §9).
func hasPrefixMetrics(k Kind) bool {
	return k == KindExtendedPrefix || prefixTLV(k) != tlvIntraAreaPrefix
}

func decodePrefixTLV(c *cursor) Prefix {
	p := decodePrefixFields(c)
	codec, external := c.d.codec, c.d.kind.external()
	var seen uint32
	for p.Prefix.IsValid() && c.more() {
		switch t := c.tlv(); {
		case t.typ == codec.codePoints().prefixSID:
			p.SIDs = appendPrefixSID(p.SIDs, &t)
		case t.typ == codec.codePoints().prefixMetric && hasPrefixMetrics(c.d.kind):
			p.AlgorithmMetrics = appendAlgorithmMetric(p.AlgorithmMetrics, &t, algorithmMetricE)
		case external && t.typ == codec.forwardingSubTLV():
			if t.first(&seen) {
				p.ForwardingAddress = forwarding(t.ip(codec.family()))
			}
		case external && t.typ == subRouteTag:
			if t.first(&seen) {
				p.HasTag, p.Tag = true, t.u32()
			}
		default:
			t.keep(&p.Unknown)
		}
	}
	return p
}

func (p *Prefix) encodeTLV(e *encoder) {
	start := e.open(prefixTLV(e.kind))
	p.encodeFields(e)
	if e.kind.external() && p.ForwardingAddress.IsValid() {
		e.addressTLV(e.forwardingSubTLV(), e.family(), p.ForwardingAddress)
	}
	if e.kind.external() && p.tagged() {
		e.tlv32(subRouteTag, p.Tag)
	}
	encodeAll(e, p.SIDs)
	if hasPrefixMetrics(e.kind) {
		e.algorithmMetrics(e.codePoints().prefixMetric, p.AlgorithmMetrics)
	}
	e.unknown(p.Unknown)
	e.close(start)
}
