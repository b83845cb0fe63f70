package wire

// The TLVs of SR-MPLS: RFC 8665 §4 to §6, RFC 8666 §5 to §7. A wrong length in
// any of them costs the whole LSA (RFC 8665 §9, RFC 8666 §10).

const (
	prefixSIDNP = 0x40
	prefixSIDM  = 0x20
	prefixSIDE  = 0x10
	prefixSIDVL = 0x0c

	adjSIDB  = 0x80
	adjSIDVL = 0x60
	adjSIDG  = 0x10
	adjSIDP  = 0x08

	rangeIA = 0x80

	// firstUnreservedLabel follows those that mean the same to every router (RFC 3032 §2.1).
	firstUnreservedLabel = 16
)

// sidHeader is the first word of a Prefix-SID, an Adj-SID and a binding.
type sidHeader struct {
	flags, mtid uint8
	value       uint8 // the algorithm or the weight
}

func decodeSIDHeader(c *cursor) sidHeader {
	b := c.take(4)
	if c.d.codec.Version == V2 {
		return sidHeader{b[0], b[2], b[3]}
	}
	return sidHeader{b[0], 0, b[1]}
}

func (h sidHeader) encode(e *encoder) {
	if e.Version == V2 {
		e.octets(h.flags, 0, h.mtid, h.value)
	} else {
		e.octets(h.flags, h.value, 0, 0)
	}
}

// decodeFlaggedSID reads a SID whose form is told by the V and L flags, vl.
func decodeFlaggedSID(c *cursor, flags, vl uint8) (SID, bool) {
	sid := c.sid()
	switch flags & vl {
	case when(sid.IsLabel, vl):
		if !sid.IsLabel || sid.Value >= firstUnreservedLabel {
			return sid, true
		}
		c.ignore("has a reserved label")
	case when(!sid.IsLabel, vl):
		c.fail("has a length that its V flag rules out")
	default:
		c.ignore("has only one of the V and L flags")
	}
	return SID{}, false
}

func appendPrefixSID(sids []PrefixSID, c *cursor) []PrefixSID {
	h := decodeSIDHeader(c)
	sid, ok := decodeFlaggedSID(c, h.flags, prefixSIDVL)
	if !ok {
		return sids
	}
	return append(sids, PrefixSID{
		SID: sid, Algorithm: h.value, MTID: h.mtid,
		NoPHP: h.flags&prefixSIDNP != 0, Mapped: h.flags&prefixSIDM != 0, ExplicitNull: h.flags&prefixSIDE != 0,
	})
}

func (s PrefixSID) encode(e *encoder) {
	flags := flag(s.NoPHP, prefixSIDNP) | flag(s.Mapped, prefixSIDM) | flag(s.ExplicitNull, prefixSIDE) | flag(s.SID.IsLabel, prefixSIDVL)
	start := e.open(e.codePoints().prefixSID)
	sidHeader{flags, s.MTID, s.Algorithm}.encode(e)
	e.sid(s.SID)
	e.close(start)
}

func decodeAdjSID(c *cursor, lan bool) (s AdjSID, ok bool) {
	h := decodeSIDHeader(c)
	s = AdjSID{
		Weight: h.value, MTID: h.mtid,
		Backup: h.flags&adjSIDB != 0, Group: h.flags&adjSIDG != 0, Persistent: h.flags&adjSIDP != 0,
	}
	if lan {
		s.Neighbor = c.id()
	}
	s.SID, ok = decodeFlaggedSID(c, h.flags, adjSIDVL)
	if ok && lan && s.Neighbor == 0 {
		c.ignore("names no neighbor")
		return s, false
	}
	return s, ok
}

func (s AdjSID) encode(e *encoder) {
	flags := flag(s.Backup, adjSIDB) | flag(s.SID.IsLabel, adjSIDVL) | flag(s.Group, adjSIDG) | flag(s.Persistent, adjSIDP)
	typ := e.codePoints().adjSID
	if s.Neighbor != 0 {
		typ = e.codePoints().lanAdjSID
	}
	start := e.open(typ)
	sidHeader{flags, s.MTID, s.Weight}.encode(e)
	if s.Neighbor != 0 {
		e.ids(s.Neighbor)
	}
	e.sid(s.SID)
	e.close(start)
}

func decodeRange(c *cursor) (PrefixRange, bool) {
	b := c.take(8)
	r := PrefixRange{Prefix: c.familyPrefix(b[1], b[0]), Size: be.Uint16(b[2:]), InterArea: b[4]&rangeIA != 0}
	if c.d.codec.Version == V3 {
		r.InterArea = c.d.kind == KindInterAreaPrefix
	}
	if !r.Prefix.IsValid() || r.Size == 0 {
		c.ignore("has no valid prefix, or a size of zero")
		return r, false
	}
	for c.more() {
		if t := c.tlv(); t.typ == c.d.codec.codePoints().prefixSID {
			r.SIDs = appendPrefixSID(r.SIDs, &t)
		} else {
			t.keep(&r.Unknown)
		}
	}
	return r, true
}

func (r PrefixRange) encode(e *encoder) {
	start := e.open(e.codePoints().prefixRange)
	af, length := e.addressFamily(r.Prefix)
	e.octets(length, af)
	e.u16(r.Size)
	e.split(flag(r.InterArea && e.Version == V2, rangeIA), 0)
	e.familyPrefix(r.Prefix)
	encodeAll(e, r.SIDs)
	e.unknown(r.Unknown)
	e.close(start)
}
