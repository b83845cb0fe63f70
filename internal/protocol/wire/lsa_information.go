package wire

import "slices"

// Router Information LSAs: RFC 7770, with RFC 5642 §3.1, RFC 8476 §2, RFC 8665 §3,
// RFC 9350 §5.2 and RFC 9513 §2.

// MaxHostnameLen is the length of the longest hostname (RFC 5642 §3.1).
const MaxHostnameLen = 255

const srv6FlagO = 0x4000

func decodeRouterInformation(c *cursor) *RouterInformationLSA {
	r := &RouterInformationLSA{}
	var seen uint32
	for c.more() {
		switch t := c.tlv(); t.typ {
		case tlvSRGB:
			r.SRGB = r.appendRange(r.SRGB, &t)
		case tlvSRLB:
			r.SRLB = r.appendRange(r.SRLB, &t)
		case tlvDefinition:
			r.addDefinition(&t)
		case tlvInformational, tlvFunctional, tlvHostname, tlvAlgorithms, tlvNodeMSD, tlvSRMSPreference, tlvSRv6Capabilities:
			if t.first(&seen) {
				r.decodeSingle(&t)
			}
		default:
			t.keep(&r.Unknown)
		}
	}
	return r
}

// decodeSingle reads a TLV of which only the first counts. A wrong length costs
// the whole LSA in RFC 8665's TLVs (§9), and only the TLV in the others.
func (r *RouterInformationLSA) decodeSingle(t *cursor) {
	switch t.typ {
	case tlvInformational:
		r.Informational = Capabilities(t.u32())
		t.d.survived()
	case tlvFunctional:
		r.Functional = t.u32()
		t.d.survived()
	case tlvHostname:
		if len(t.b) == 0 || len(t.b) > MaxHostnameLen {
			t.ignore("is empty or too long")
			return
		}
		r.Hostname = string(t.b)
	case tlvAlgorithms:
		if len(t.b) == 0 {
			t.fail("is empty")
		}
		r.Algorithms = slices.Clone(t.b)
	case tlvNodeMSD:
		r.MSDs = decodeMSDs(t)
	case tlvSRMSPreference:
		preference, _ := t.split()
		r.SRMSPreference = &preference
		t.end()
	case tlvSRv6Capabilities:
		s := &SRv6Capabilities{OAM: t.u32()>>16&srv6FlagO != 0}
		t.keepRest(&s.Unknown)
		if t.d.survived() {
			r.SRv6 = s
		}
	}
}

func (r *RouterInformationLSA) appendRange(ranges []LabelRange, c *cursor) []LabelRange {
	r.unpaddedRanges = len(c.b)%4 != 0
	lr, labels := LabelRange{Size: c.u32() >> 8}, 0
	for c.more() {
		if t := c.tlv(); t.typ == subFirstLabel {
			lr.First = t.sid().Value
			labels++
		}
	}
	if labels != 1 || lr.Size == 0 || lr.First > maxLabel {
		c.ignore("needs one first label and a size")
		return ranges
	}
	return append(ranges, lr)
}

func (r *RouterInformationLSA) encode(e *encoder) {
	e.tlv32(tlvInformational, uint32(r.Informational)) // must be first
	if r.Functional != 0 {
		e.tlv32(tlvFunctional, r.Functional)
	}
	if len(r.Hostname) > MaxHostnameLen {
		e.fail("a hostname of %d octets is over the limit of %d", len(r.Hostname), MaxHostnameLen)
	} else if r.Hostname != "" {
		e.tlv(tlvHostname, []byte(r.Hostname)...)
	}
	if len(r.Algorithms) > 0 {
		e.tlv(tlvAlgorithms, r.Algorithms...)
	}
	r.encodeRanges(e, tlvSRGB, r.SRGB)
	r.encodeRanges(e, tlvSRLB, r.SRLB)
	encodeMSDs(e, tlvNodeMSD, r.MSDs)
	if r.SRMSPreference != nil {
		e.tlv(tlvSRMSPreference, *r.SRMSPreference, 0, 0, 0)
	}
	if r.SRv6 != nil {
		start := e.open(tlvSRv6Capabilities)
		e.u16(when[uint16](r.SRv6.OAM, srv6FlagO))
		e.u16(0)
		e.unknown(r.SRv6.Unknown)
		e.close(start)
	}
	encodeAll(e, r.Definitions)
	e.unknown(r.Unknown)
}

func (r *RouterInformationLSA) encodeRanges(e *encoder, typ uint16, ranges []LabelRange) {
	for _, lr := range ranges {
		start := e.open(typ)
		e.u32(lr.Size << 8)
		sub := e.open(subFirstLabel)
		e.sid(SID{Value: lr.First, IsLabel: true})
		e.close(sub)
		if r.unpaddedRanges {
			e.b = e.b[:len(e.b)-1]
		}
		e.close(start)
	}
}

func decodeMSDs(c *cursor) []MSD {
	if len(c.b) == 0 || len(c.b)%2 != 0 {
		c.ignore("does not hold pairs of type and value")
		return nil
	}
	msds := make([]MSD, len(c.b)/2)
	for i := range msds {
		msds[i] = MSD{c.u8(), c.u8()}
	}
	return msds
}

func encodeMSDs(e *encoder, typ uint16, msds []MSD) {
	if len(msds) == 0 {
		return
	}
	start := e.open(typ)
	for _, m := range msds {
		e.octets(m.Type, m.Value)
	}
	e.close(start)
}
