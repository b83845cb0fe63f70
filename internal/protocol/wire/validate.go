package wire

import "math"

// Validate checks an LSA's length, checksum, type and structure, without
// allocating. One that fails must not be stored, acknowledged or flooded
// (RFC 2328 §13 (1) and (2), RFC 7684 §5, RFC 8362 §5).
func (c Codec) Validate(l LSA) error {
	switch {
	case len(l) < LSAHeaderLen || l.Length() != len(l):
		return errorf(BadLength, "an LSA of %d octets does not match its header", len(l))
	case !l.ChecksumOK():
		return errorf(BadLSAChecksum, "LS checksum %#04x is wrong", l.Checksum())
	case l.Type(c.Version).Scope(c.Version) == NoScope:
		return errorf(BadLSAType, "LS type %#x has no flooding scope", l.Type(c.Version))
	case l.Sequence() == math.MinInt32:
		return errorf(MalformedLSA, "sequence number 0x80000000 is reserved")
	}
	return c.checkStructure(l)
}

func (c Codec) checkStructure(l LSA) error {
	key, b := l.Key(c.Version), l.Body()
	kind, opaque := key.Kind(c.Version), key.Type.Opaque(c.Version)
	switch {
	case len(b)%4 != 0 && (kind != KindUnknown || opaque):
		return errorf(MalformedLSA, "%v LSA of %d octets is not aligned", kind, len(l))
	case kind == KindExtendedPrefix:
		return checkTLVs(b, extendedPrefixShapes)
	case kind == KindExtendedLink:
		return checkTLVs(b, extendedLinkShapes)
	case key.Type.Extended():
		return c.checkExtended(kind, b)
	case c.Version == V2 && !fitsV2(kind, b), c.Version == V3 && !fitsV3(kind, b):
		return errorf(MalformedLSA, "%v LSA does not fit its length of %d", kind, len(l))
	}
	return nil
}

// fitsV2 reports whether a body has the size that RFC 2328 A.4 gives it.
func fitsV2(kind Kind, b []byte) bool {
	switch kind {
	case KindRouter:
		if len(b) < 4 {
			return false
		}
		end := 4
		for range be.Uint16(b[2:]) {
			if end+12 > len(b) {
				return false
			}
			end += 12 + 4*int(b[end+9])
		}
		return end == len(b)
	case KindNetwork, KindInterAreaPrefix, KindInterAreaRouter:
		return len(b) >= 8
	case KindExternal, KindNSSA:
		return len(b) >= 16 && len(b)%12 == 4
	default:
		return true
	}
}

// fitsV3 reports whether a body has room for what RFC 5340 A.4 puts in it.
func fitsV3(kind Kind, b []byte) bool {
	switch kind {
	case KindRouter:
		return len(b)%16 == 4
	case KindNetwork:
		return len(b) >= 8
	case KindInterAreaPrefix:
		return prefixesEnd(b, 4, 1) <= len(b)
	case KindInterAreaRouter:
		return len(b) >= 12
	case KindExternal, KindNSSA:
		end := prefixesEnd(b, 4, 1)
		if end > len(b) {
			return false
		}
		end += when(b[0]&externalF != 0, 16) + when(b[0]&externalT != 0, 4) + when(be.Uint16(b[6:]) != 0, 4)
		return end <= len(b)
	case KindLink:
		return len(b) >= 24 && prefixesEnd(b, 24, be.Uint32(b[20:])) <= len(b)
	case KindIntraAreaPrefix:
		return len(b) >= 12 && prefixesEnd(b, 12, uint32(be.Uint16(b))) <= len(b)
	default:
		return true
	}
}

// prefixesEnd returns where count OSPFv3 prefixes that start at b[at] end. That
// is beyond b if any is malformed.
func prefixesEnd(b []byte, at int, count uint32) int {
	for range count {
		if at >= len(b) || b[at] > 128 {
			return len(b) + 1
		}
		at += 4 + prefixSize(int(b[at]))
	}
	return at
}

// A shape is the structure of a known TLV.
type shape struct {
	typ  uint16
	size int // of the fixed part
	// bitsAt, if above zero, is one more than the offset of the length of an
	// OSPFv3 prefix that follows the fixed part. It may also be afterMasks.
	bitsAt int
	nested bool // sub-TLVs follow
	subs   []shape
}

// afterMasks marks an ASLA, whose two masks follow the fixed part.
const afterMasks = -1

func attributeShapes(p *attributeCodePoints) []shape {
	shapes := []shape{{typ: p.minMaxDelay, size: 8}}
	for _, typ := range []uint16{p.metric, p.group, p.extendedGroup, p.delay, p.delayVariation, p.loss} {
		shapes = append(shapes, shape{typ: typ, size: 4})
	}
	return shapes
}

var (
	extendedPrefixShapes = []shape{
		{typ: tlvExtendedPrefix, size: 8, nested: true},
		{typ: tlvRangeV2, size: 12, nested: true},
	}
	extendedLinkShapes = []shape{{typ: tlvExtendedLink, size: 12, nested: true, subs: []shape{{v2CodePoints.asla, 4, afterMasks, true, nil}}}}

	structureShape    = []shape{{typ: subEndXStructure, size: 4}}
	prefixSIDShape    = shape{typ: v3CodePoints.prefixSID, size: 7}
	prefixMetricShape = shape{typ: v3CodePoints.prefixMetric, size: 8}
	// A range's prefix is as long as its AF says, so the decoder checks the rest.
	rangeShape       = shape{typ: tlvRangeV3, size: 8}
	intraPrefixShape = shape{tlvIntraAreaPrefix, 8, 5, true, []shape{prefixSIDShape}}
	externalShapes   = []shape{
		{tlvExternalPrefix, 8, 5, true, []shape{
			prefixSIDShape, prefixMetricShape, {typ: subIPv6Forwarding, size: 16}, {typ: subIPv4Forwarding, size: 4}, {typ: subRouteTag, size: 4},
		}},
		rangeShape,
	}

	// extendedLayouts has what RFC 8362 §4 says of each extended LSA.
	extendedLayouts = [...]struct {
		fixed    int
		required uint16
		shapes   []shape
	}{
		KindRouter: {4, 0, []shape{{tlvRouterLink, 16, 0, true, []shape{
			{typ: v3CodePoints.adjSID, size: 7},
			{typ: v3CodePoints.lanAdjSID, size: 11},
			{subEndX, 24, 0, true, structureShape},
			{subLANEndX, 28, 0, true, structureShape},
			{v3CodePoints.asla, 4, afterMasks, true, attributeShapes(&v3CodePoints.attributes)},
			{typ: linkCodePoints.maxBandwidth, size: 4},
		}}}},
		KindNetwork:         {4, tlvAttachedRouters, []shape{{typ: tlvAttachedRouters, size: 4}}},
		KindInterAreaPrefix: {0, tlvInterAreaPrefix, []shape{{tlvInterAreaPrefix, 8, 5, true, []shape{prefixSIDShape, prefixMetricShape}}, rangeShape}},
		KindInterAreaRouter: {0, tlvInterAreaRouter, []shape{{tlvInterAreaRouter, 12, 0, true, []shape{{typ: v3CodePoints.asbrMetric, size: 8}}}}},
		KindExternal:        {0, tlvExternalPrefix, externalShapes},
		KindNSSA:            {0, tlvExternalPrefix, externalShapes},
		KindLink:            {4, 0, []shape{intraPrefixShape, {typ: tlvIPv6LinkLocal, size: 16}, {typ: tlvIPv4LinkLocal, size: 4}}},
		KindIntraAreaPrefix: {12, 0, []shape{intraPrefixShape, rangeShape}},
	}
)

func (c Codec) checkExtended(kind Kind, b []byte) error {
	layout := &extendedLayouts[kind]
	if len(b) < layout.fixed {
		return errorf(MalformedLSA, "extended %v LSA with a body of %d octets", kind, len(b))
	}
	b = b[layout.fixed:]
	if err := checkTLVs(b, layout.shapes); err != nil {
		return err
	}
	required := layout.required
	if kind == KindLink {
		required = c.linkLocalTLV()
	}
	if required == 0 {
		return nil
	}
	// RFC 8666 §5 and the PPR draft put TLVs in these LSAs, and do not say that
	// a prefix TLV has to come with them.
	carrier := required == tlvInterAreaPrefix || required == tlvExternalPrefix
	for len(b) > 0 {
		var typ uint16
		typ, _, b, _ = cutTLV(b)
		if typ == required || carrier && (typ == tlvRangeV3 || typ == tlvPath || typ == tlvBinding) {
			return nil
		}
	}
	return errorf(MalformedLSA, "extended %v LSA lacks TLV %d", kind, required)
}

// checkTLVs checks that no TLV overruns its parent, and that known ones are long enough.
func checkTLVs(b []byte, shapes []shape) error {
	for len(b) > 0 {
		typ, value, rest, ok := cutTLV(b)
		if !ok {
			return errorf(MalformedLSA, "a TLV overruns the %d octets that are left", len(b))
		}
		for i := range shapes {
			if shapes[i].typ == typ {
				if err := shapes[i].check(value); err != nil {
					return err
				}
			}
		}
		b = rest
	}
	return nil
}

func (s *shape) check(value []byte) error {
	size := s.size
	switch {
	case s.bitsAt > 0:
		size = prefixesEnd(value, s.bitsAt-1, 1)
	case s.bitsAt == afterMasks && len(value) >= size:
		if !validMaskLength(value[0]) || !validMaskLength(value[1]) {
			return nil // RFC 9492 §5: only the ASLA is ignored
		}
		size += int(value[0] + value[1])
	}
	if len(value) < size {
		return errorf(MalformedLSA, "TLV %d does not fit its length of %d", s.typ, len(value))
	}
	if s.nested {
		return checkTLVs(value[size:], s.subs)
	}
	return nil
}
