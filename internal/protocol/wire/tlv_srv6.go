package wire

import "github.com/segue-routing/segue/internal/protocol/ident"

// The SRv6 Locator LSA and the SRv6 SIDs: RFC 9513 §7 to §10. A fault costs the
// locator or the SID that it is in.

const (
	endXB = 0x80
	endXS = 0x40
	endXP = 0x20
)

func decodeLocators(c *cursor) *LocatorLSA {
	l := &LocatorLSA{}
	for c.more() {
		if t := c.tlv(); t.typ != tlvLocator {
			t.keep(&l.Unknown)
		} else if locator := decodeLocator(&t); c.d.survived() {
			l.Locators = append(l.Locators, locator)
		}
	}
	return l
}

func (l *LocatorLSA) encode(e *encoder) {
	encodeAll(e, l.Locators)
	e.unknown(l.Unknown)
}

func decodeLocator(c *cursor) Locator {
	b := c.take(4)
	l := Locator{Type: RouteType(b[0]), Algorithm: b[1], Options: PrefixOptions(b[3]), Metric: c.u32()}
	l.Prefix = c.prefix(ident.IPv6, b[2], prefixSize(int(b[2])))
	if l.Type < IntraArea || l.Type > NSSA2 {
		c.fail("has an unknown route type")
	}
	if l.Prefix.Bits() < 1 {
		c.fail("has a locator length outside 1 to 128")
	}
	var seen uint32
	for c.more() {
		switch t := c.tlv(); t.typ {
		case subEndSID:
			if s := decodeEnd(&t); c.d.survived() {
				l.EndSIDs = append(l.EndSIDs, s)
			}
		case subLocatorForwarding:
			if t.first(&seen) {
				l.ForwardingAddress = forwarding(t.ipv6())
			}
		case subLocatorTag:
			if t.first(&seen) {
				l.Tag = t.u32()
			}
		default:
			t.keep(&l.Unknown)
		}
	}
	return l
}

func (l Locator) encode(e *encoder) {
	start := e.open(tlvLocator)
	e.octets(byte(l.Type), l.Algorithm, e.length(ident.IPv6, l.Prefix), byte(l.Options))
	e.u32(l.Metric)
	e.prefix(ident.IPv6, l.Prefix)
	if l.ForwardingAddress.IsValid() {
		e.addressTLV(subLocatorForwarding, ident.IPv6, l.ForwardingAddress)
	}
	if l.Tag != 0 {
		e.tlv32(subLocatorTag, l.Tag)
	}
	encodeAll(e, l.EndSIDs)
	e.unknown(l.Unknown)
	e.close(start)
}

func decodeEnd(c *cursor) EndSID {
	s := EndSID{Behavior: uint16(c.u32()), SID: c.ipv6()}
	s.Structure, s.Unknown = decodeStructure(c, subEndStructure)
	return s
}

func (s EndSID) encode(e *encoder) {
	start := e.open(subEndSID)
	e.u32(uint32(s.Behavior))
	e.ipv6(s.SID)
	s.Structure.encode(e, subEndStructure)
	e.unknown(s.Unknown)
	e.close(start)
}

func decodeEndX(c *cursor) EndXSID {
	b := c.take(8)
	s := EndXSID{
		Behavior: be.Uint16(b), Algorithm: b[4], Weight: b[5],
		Backup: b[2]&endXB != 0, Set: b[2]&endXS != 0, Persistent: b[2]&endXP != 0,
	}
	if c.typ == subLANEndX {
		s.Neighbor = c.id()
		if s.Neighbor == 0 {
			c.fail("names no neighbor")
		}
	}
	s.SID = c.ipv6()
	s.Structure, s.Unknown = decodeStructure(c, subEndXStructure)
	return s
}

func (s EndXSID) encode(e *encoder) {
	typ := uint16(subEndX)
	if s.Neighbor != 0 {
		typ = subLANEndX
	}
	start := e.open(typ)
	e.u16(s.Behavior)
	e.octets(flag(s.Backup, endXB)|flag(s.Set, endXS)|flag(s.Persistent, endXP), 0, s.Algorithm, s.Weight, 0, 0)
	if s.Neighbor != 0 {
		e.ids(s.Neighbor)
	}
	e.ipv6(s.SID)
	s.Structure.encode(e, subEndXStructure)
	e.unknown(s.Unknown)
	e.close(start)
}

// decodeStructure reads a SID's sub-TLVs, among which typ is the SID Structure.
func decodeStructure(c *cursor, typ uint16) (s SIDStructure, unknown []TLV) {
	found := false
	for c.more() {
		t := c.tlv()
		if t.typ != typ {
			t.keep(&unknown)
			continue
		}
		s = SIDStructure{t.u8(), t.u8(), t.u8(), t.u8()}
		t.end()
		if found {
			t.fail("is repeated")
		}
		if int(s.Block)+int(s.Node)+int(s.Function)+int(s.Argument) > 128 {
			t.fail("adds up to more than 128 bits")
		}
		found = true
	}
	return s, unknown
}

func (s SIDStructure) encode(e *encoder, typ uint16) {
	if s != (SIDStructure{}) {
		e.tlv(typ, s.Block, s.Node, s.Function, s.Argument)
	}
}
