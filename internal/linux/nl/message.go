// Package nl is a netlink transport that allocates nothing per message.
//
// The general libraries build a value for every message and wait for its
// acknowledgement, which costs several times what the kernel spends on a route.
package nl

import (
	"encoding/binary"
	"iter"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Native is the byte order of netlink.
var Native = binary.NativeEndian

func align(n int) int { return (n + 3) &^ 3 }

// Batch is a run of requests under construction. Its zero value is empty.
type Batch struct {
	buf   []byte
	last  int // where the open message starts
	count int
}

// Len returns the number of messages.
func (b *Batch) Len() int { return b.count }

// Size returns the number of bytes.
func (b *Batch) Size() int { return len(b.buf) }

// Full reports whether the batch should be sent before it grows further.
func (b *Batch) Full() bool { return b.count >= maxBatchMessages || len(b.buf) >= maxBatchBytes }

// Begin starts a message with its family's fixed header.
func (b *Batch) Begin(kind, flags uint16, header ...byte) {
	b.seal()
	b.last = len(b.buf)
	b.buf = Native.AppendUint32(b.buf, 0)
	b.buf = Native.AppendUint16(b.buf, kind)
	b.buf = Native.AppendUint16(b.buf, flags|unix.NLM_F_REQUEST)
	b.buf = Native.AppendUint32(b.buf, uint32(b.count)) // an error names its request by this
	b.buf = Native.AppendUint32(b.buf, 0)
	b.buf = append(b.buf, header...)
	b.count++
}

func (b *Batch) seal() {
	if b.count > 0 {
		Native.PutUint32(b.buf[b.last:], uint32(len(b.buf)-b.last))
	}
}

// Append adds bytes to the open header or attribute.
func (b *Batch) Append(data ...byte) { b.buf = append(b.buf, data...) }

// Append16 adds two bytes in native order.
func (b *Batch) Append16(v uint16) { b.buf = Native.AppendUint16(b.buf, v) }

// Append32 adds a word in native order.
func (b *Batch) Append32(v uint32) { b.buf = Native.AppendUint32(b.buf, v) }

// AppendBig32 adds a word in network order.
func (b *Batch) AppendBig32(v uint32) { b.buf = binary.BigEndian.AppendUint32(b.buf, v) }

// AppendAddr adds the 4 or 16 bytes of an address.
func (b *Batch) AppendAddr(a netip.Addr) {
	raw := a.As16()
	b.buf = append(b.buf, raw[16-a.BitLen()/8:]...)
}

// Open starts an attribute, and returns the mark with which to Close it.
func (b *Batch) Open(kind uint16) (mark int) {
	mark = len(b.buf)
	b.buf = Native.AppendUint16(Native.AppendUint16(b.buf, 0), kind)
	return mark
}

// Nest is Open for an attribute that holds attributes.
func (b *Batch) Nest(kind uint16) (mark int) { return b.Open(kind | unix.NLA_F_NESTED) }

// Close ends an attribute.
func (b *Batch) Close(mark int) {
	Native.PutUint16(b.buf[mark:], uint16(len(b.buf)-mark))
	for len(b.buf)%4 != 0 {
		b.buf = append(b.buf, 0)
	}
}

// Bytes adds an attribute.
func (b *Batch) Bytes(kind uint16, data ...byte) {
	mark := b.Open(kind)
	b.Append(data...)
	b.Close(mark)
}

// Text adds an attribute that is a C string.
func (b *Batch) Text(kind uint16, s string) {
	mark := b.Open(kind)
	b.buf = append(append(b.buf, s...), 0)
	b.Close(mark)
}

// Uint16 adds an attribute in native order.
func (b *Batch) Uint16(kind, v uint16) {
	mark := b.Open(kind)
	b.Append16(v)
	b.Close(mark)
}

// Uint32 adds an attribute in native order.
func (b *Batch) Uint32(kind uint16, v uint32) {
	mark := b.Open(kind)
	b.Append32(v)
	b.Close(mark)
}

// Big32 adds an attribute in network order.
func (b *Batch) Big32(kind uint16, v uint32) {
	mark := b.Open(kind)
	b.AppendBig32(v)
	b.Close(mark)
}

// Addr adds an attribute that is an address.
func (b *Batch) Addr(kind uint16, a netip.Addr) {
	mark := b.Open(kind)
	b.AppendAddr(a)
	b.Close(mark)
}

// Message is a message from the kernel. Its Body is valid only during the call that supplies it.
type Message struct {
	Type, Flags uint16
	Body        Value
	sequence    uint32
}

func messages(data []byte) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		for len(data) >= unix.NLMSG_HDRLEN {
			n := int(Native.Uint32(data))
			if n < unix.NLMSG_HDRLEN || n > len(data) {
				return
			}
			if !yield(Message{Native.Uint16(data[4:]), Native.Uint16(data[6:]), data[unix.NLMSG_HDRLEN:n], Native.Uint32(data[8:])}) {
				return
			}
			data = data[min(align(n), len(data)):]
		}
	}
}

// Value is the payload of a message or an attribute. Reading past its end gives zeros.
type Value []byte

// From returns what follows the first n bytes.
func (v Value) From(n int) Value { return v[min(n, len(v)):] }

// Attributes iterates over a run of attributes.
func (v Value) Attributes() iter.Seq2[uint16, Value] {
	return func(yield func(uint16, Value) bool) {
		for rest := v; len(rest) >= unix.NLA_HDRLEN; {
			n := int(Native.Uint16(rest))
			if n < unix.NLA_HDRLEN || n > len(rest) {
				return
			}
			if !yield(Native.Uint16(rest[2:])&^(unix.NLA_F_NESTED|unix.NLA_F_NET_BYTEORDER), rest[unix.NLA_HDRLEN:n]) {
				return
			}
			rest = rest.From(align(n))
		}
	}
}

// Get returns one of a run of attributes, or nil.
func (v Value) Get(kind uint16) Value {
	for k, value := range v.Attributes() {
		if k == kind {
			return value
		}
	}
	return nil
}

func (v Value) first8() (raw [8]byte) {
	copy(raw[:], v)
	return raw
}

// Uint8 returns the first byte.
func (v Value) Uint8() uint8 { return v.first8()[0] }

// Uint16 reads in native order.
func (v Value) Uint16() uint16 { raw := v.first8(); return Native.Uint16(raw[:]) }

// Uint32 reads in native order.
func (v Value) Uint32() uint32 { raw := v.first8(); return Native.Uint32(raw[:]) }

// Uint64 reads in native order.
func (v Value) Uint64() uint64 { raw := v.first8(); return Native.Uint64(raw[:]) }

// Big32 reads in network order.
func (v Value) Big32() uint32 { raw := v.first8(); return binary.BigEndian.Uint32(raw[:]) }

// Big64 reads in network order.
func (v Value) Big64() uint64 { raw := v.first8(); return binary.BigEndian.Uint64(raw[:]) }

// Text reads a C string.
func (v Value) Text() string { return unix.ByteSliceToString(v) }

// Addr reads an address, which is invalid unless the value has 4 or 16 bytes.
func (v Value) Addr() netip.Addr {
	a, _ := netip.AddrFromSlice(v)
	return a
}
