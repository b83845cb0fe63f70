package wire

// AppendHeader starts a packet in b, which is empty. For an update it adds a
// count of zero LSAs. The body follows:
//
//	Hello                  AppendHello
//	Database Description   AppendDescription, then LSAHeader.Append for each
//	Link State Request     AppendRequest for each
//	Link State Update      AppendLSA for each
//	Link State Ack         LSAHeader.Append for each
//
// [Seal] then makes the packet ready to send.
func AppendHeader(b []byte, h Header) []byte {
	b = append(b, byte(h.Version), byte(h.Type), 0, 0)
	b = appendIDs(b, h.RouterID, h.Area)
	b = append(b, 0, 0, h.Instance, 0)
	if h.Version == V2 {
		b = be.AppendUint64(b, 0)
	}
	if h.Type == UpdatePacket {
		b = be.AppendUint32(b, 0)
	}
	return b
}

// AppendHello appends the body of a Hello packet.
func AppendHello(packet []byte, h Hello) []byte {
	b := packet
	if Version(packet[0]) == V2 {
		b = be.AppendUint32(b, h.Mask)
		b = be.AppendUint16(b, h.HelloInterval)
		b = append(b, byte(h.Options), h.Priority)
		b = be.AppendUint32(b, h.DeadInterval)
	} else {
		b = be.AppendUint32(b, h.InterfaceID)
		b = append24(b, h.Priority, uint32(h.Options))
		b = be.AppendUint16(b, h.HelloInterval)
		b = be.AppendUint16(b, uint16(min(h.DeadInterval, 0xffff)))
	}
	return appendIDs(appendIDs(b, h.DR, h.BDR), h.Neighbors...)
}

// AppendDescription appends the fixed part of a Database Description packet.
func AppendDescription(packet []byte, d Description) []byte {
	b := packet
	if Version(packet[0]) == V2 {
		b = append(be.AppendUint16(b, d.MTU), byte(d.Options))
	} else {
		b = append(be.AppendUint16(append24(b, 0, uint32(d.Options)), d.MTU), 0)
	}
	return be.AppendUint32(append(b, byte(d.Flags)), d.Sequence)
}

// SetDescriptionFlags changes the flags of a Database Description packet that
// is being built, once it is known whether more will follow.
func SetDescriptionFlags(packet []byte, f DescriptionFlags) {
	v := Version(packet[0])
	packet[HeaderLen(v)+descriptionLen(v)-5] = byte(f)
}

// AppendRequest appends one entry of a link state request.
func AppendRequest(packet []byte, k Key) []byte {
	return appendIDs(be.AppendUint32(packet, uint32(k.Type)), k.ID, k.AdvRouter)
}

// AppendLSA appends a copy of l with the given age to an update, and counts it.
func AppendLSA(packet []byte, l LSA, age uint16) []byte {
	count := packet[HeaderLen(Version(packet[0])):]
	be.PutUint32(count, be.Uint32(count)+1)
	return append(be.AppendUint16(packet, min(age, MaxAge)), l[2:]...)
}

// append24 appends a word made of one octet and a 24-bit number.
func append24(b []byte, first uint8, rest uint32) []byte {
	return be.AppendUint32(b, uint32(first)<<24|rest&0xffffff)
}

func appendIDs(b []byte, ids ...ID) []byte {
	for _, id := range ids {
		b = be.AppendUint32(b, uint32(id))
	}
	return b
}

func appendDecodedIDs(ids []ID, b []byte) []ID {
	for ; len(b) >= 4; b = b[4:] {
		ids = append(ids, ID(be.Uint32(b)))
	}
	return ids
}
