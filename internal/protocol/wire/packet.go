package wire

import "iter"

// Protocol is OSPF's IP protocol number.
const Protocol = 89

// PacketType is the type in a packet's header.
type PacketType uint8

// The packet types.
const (
	HelloPacket PacketType = 1 + iota
	DescriptionPacket
	RequestPacket
	UpdatePacket
	AckPacket
)

func (t PacketType) String() string {
	return enumName(uint8(t), "", "hello", "database-description", "ls-request", "ls-update", "ls-ack")
}

// RequestLen is the size of one entry in a link state request.
const RequestLen = 12

const (
	checksumAt = 12
	helloLen   = 20 // before the neighbors
	countLen   = 4  // an update's number of LSAs
)

// HeaderLen returns the size of the packet header.
func HeaderLen(v Version) int {
	if v == V2 {
		return 24
	}
	return 16
}

func descriptionLen(v Version) int {
	if v == V2 {
		return 8
	}
	return 12
}

// Header is the header of every packet, less what [Seal] fills in.
type Header struct {
	Version  Version
	Type     PacketType
	RouterID ID
	Area     ID
	Instance uint8 // RFC 5340 and 5838; in OSPFv2, RFC 6549
}

// Hello is the body of a Hello packet.
type Hello struct {
	Mask          uint32 // OSPFv2
	InterfaceID   uint32 // OSPFv3
	HelloInterval uint16
	DeadInterval  uint32 // 16 bits in OSPFv3
	Options       Options
	Priority      uint8
	DR, BDR       ID // interface addresses in OSPFv2, router IDs in OSPFv3
	Neighbors     []ID
}

// DescriptionFlags are the bits of a Database Description packet.
type DescriptionFlags uint8

// The description flags.
const (
	FlagMaster DescriptionFlags = 0x01
	FlagMore   DescriptionFlags = 0x02
	FlagInit   DescriptionFlags = 0x04
)

func (f DescriptionFlags) String() string { return bitNames(uint32(f), "MS", "M", "I", "R", "M6") }

// Description is what precedes the LSA headers in a Database Description packet.
type Description struct {
	MTU      uint16
	Options  Options
	Flags    DescriptionFlags
	Sequence uint32
}

// A Packet is a received packet whose framing is sound. It refers to the bytes
// that it was parsed from. The methods for other packet types return nothing.
type Packet struct {
	Header
	payload []byte // with any LLS block and authentication data
	length  int    // of the OSPF packet proper
}

// Parse checks the framing of an IP payload and, in OSPFv2, its checksum.
func Parse(v Version, b []byte) (Packet, error) {
	if len(b) < HeaderLen(v) {
		return Packet{}, errorf(Truncated, "%d octets are less than a packet header", len(b))
	}
	if Version(b[0]) != v {
		return Packet{}, errorf(BadVersion, "version %d, not %d", b[0], v)
	}
	p := Packet{
		Header:  Header{v, PacketType(b[1]), ID(be.Uint32(b[4:])), ID(be.Uint32(b[8:])), b[14]},
		payload: b,
		length:  int(be.Uint16(b[2:])),
	}
	if p.length < HeaderLen(v) || p.length > len(b) {
		return Packet{}, errorf(BadLength, "packet length %d in a payload of %d octets", p.length, len(b))
	}
	if v == V2 && AuthType(b[authTypeAt]) <= AuthSimple && checksumV2(b[:p.length]) != 0 {
		return Packet{}, errorf(BadChecksum, "packet checksum %#04x is wrong", be.Uint16(b[checksumAt:]))
	}
	if err := p.checkBody(); err != nil {
		return Packet{}, err
	}
	return p, nil
}

func (p Packet) body() []byte { return p.payload[HeaderLen(p.Version):p.length] }

func (p Packet) checkBody() error {
	var fixed, item int
	switch p.Type {
	case HelloPacket:
		fixed, item = helloLen, 4
	case DescriptionPacket:
		fixed, item = descriptionLen(p.Version), LSAHeaderLen
	case RequestPacket:
		item = RequestLen
	case AckPacket:
		item = LSAHeaderLen
	case UpdatePacket:
		return checkUpdate(p.body())
	default:
		return errorf(BadPacketType, "packet type %d", p.Type)
	}
	if n := len(p.body()); n < fixed || (n-fixed)%item != 0 {
		return errorf(BadLength, "%v with a body of %d octets", p.Type, n)
	}
	return nil
}

func checkUpdate(b []byte) error {
	if len(b) < countLen {
		return errorf(BadLength, "ls-update with a body of %d octets", len(b))
	}
	count := be.Uint32(b)
	b = b[countLen:]
	for i := range count {
		if len(b) < LSAHeaderLen {
			return errorf(Truncated, "ls-update ends after %d of its %d LSAs", i, count)
		}
		n := LSA(b).Length()
		if n < LSAHeaderLen || n > len(b) {
			return errorf(BadLength, "LSA %d has length %d, with %d octets left", i+1, n, len(b))
		}
		b = b[n:]
	}
	return nil
}

// Hello returns the body of a Hello packet.
func (p Packet) Hello() Hello {
	if p.Type != HelloPacket {
		return Hello{}
	}
	b := p.body()
	h := Hello{Options: p.options(), DR: ID(be.Uint32(b[12:])), BDR: ID(be.Uint32(b[16:]))}
	if p.Version == V2 {
		h.Mask, h.HelloInterval, h.Priority, h.DeadInterval = be.Uint32(b), be.Uint16(b[4:]), b[7], be.Uint32(b[8:])
	} else {
		h.InterfaceID, h.Priority, h.HelloInterval, h.DeadInterval = be.Uint32(b), b[4], be.Uint16(b[8:]), uint32(be.Uint16(b[10:]))
	}
	h.Neighbors = appendDecodedIDs(nil, b[helloLen:])
	return h
}

// Description returns the fixed part of a Database Description packet.
func (p Packet) Description() Description {
	if p.Type != DescriptionPacket {
		return Description{}
	}
	b := p.body()
	if p.Version == V3 {
		b = b[4:]
	}
	return Description{be.Uint16(b), p.options(), DescriptionFlags(b[3]), be.Uint32(b[4:])}
}

// optionsField returns the options within a Hello or Database Description packet, or else nil.
func optionsField(packet []byte) []byte {
	v := Version(packet[0])
	b := packet[HeaderLen(v):]
	switch t := PacketType(packet[1]); {
	case t == HelloPacket && v == V2:
		return b[6:7]
	case t == HelloPacket:
		return b[5:8]
	case t == DescriptionPacket && v == V2:
		return b[2:3]
	case t == DescriptionPacket:
		return b[1:4]
	default:
		return nil
	}
}

func (p Packet) options() Options {
	var o Options
	for _, octet := range optionsField(p.payload) {
		o = o<<8 | Options(octet)
	}
	return o
}

// Headers returns the LSA headers of a Database Description or acknowledgment.
func (p Packet) Headers() iter.Seq[LSAHeader] {
	return func(yield func(LSAHeader) bool) {
		var b []byte
		switch p.Type {
		case AckPacket:
			b = p.body()
		case DescriptionPacket:
			b = p.body()[descriptionLen(p.Version):]
		default:
		}
		for len(b) > 0 && yield(LSA(b).Header(p.Version)) {
			b = b[LSAHeaderLen:]
		}
	}
}

// Requests returns the entries of a link state request.
func (p Packet) Requests() iter.Seq[Key] {
	return func(yield func(Key) bool) {
		if p.Type != RequestPacket {
			return
		}
		for b := p.body(); len(b) > 0; b = b[RequestLen:] {
			k := Key{LSType(be.Uint32(b)), ID(be.Uint32(b[4:])), ID(be.Uint32(b[8:]))}
			if p.Version == V3 {
				k.Type &= 0xffff // the rest is reserved
			}
			if !yield(k) {
				return
			}
		}
	}
}

// LSAs returns the LSAs of an update. They are parts of the packet's buffer,
// and still have to pass [Codec.Validate].
func (p Packet) LSAs() iter.Seq[LSA] {
	return func(yield func(LSA) bool) {
		if p.Type != UpdatePacket {
			return
		}
		count, b := be.Uint32(p.body()), p.body()[countLen:]
		for range count {
			n := LSA(b).Length()
			if !yield(LSA(b[:n:n])) {
				return
			}
			b = b[n:]
		}
	}
}
