package nft

import (
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/nl"
)

// Expression is one step of a rule. Each loads into, or tests, the same register.
type Expression struct {
	name   string
	encode func(*Table)
}

func (t *Table) expression(kind uint16, e Expression) {
	t.nest(kind, func() {
		t.conn.Text(unix.NFTA_EXPR_NAME, e.name)
		t.nest(unix.NFTA_EXPR_DATA, func() { e.encode(t) })
	})
}

// MetaLinkKind is NFT_META_IIFKIND, which x/sys lacks.
const MetaLinkKind = 26

// Meta loads one of NFT_META_*.
func Meta(key uint32) Expression {
	return Expression{"meta", func(t *Table) {
		t.conn.Big32(unix.NFTA_META_KEY, key)
		t.conn.Big32(unix.NFTA_META_DREG, unix.NFT_REG_1)
	}}
}

// Header loads bytes of the network header.
func Header(offset, length uint32) Expression {
	return payload(unix.NFT_PAYLOAD_NETWORK_HEADER, offset, length)
}

// LinkHeader loads bytes of the frame, with its VLAN tag if it has one.
func LinkHeader(offset, length uint32) Expression {
	return payload(unix.NFT_PAYLOAD_LL_HEADER, offset, length)
}

func payload(base, offset, length uint32) Expression {
	return Expression{"payload", func(t *Table) {
		t.conn.Big32(unix.NFTA_PAYLOAD_DREG, unix.NFT_REG_1)
		t.conn.Big32(unix.NFTA_PAYLOAD_BASE, base)
		t.conn.Big32(unix.NFTA_PAYLOAD_OFFSET, offset)
		t.conn.Big32(unix.NFTA_PAYLOAD_LEN, length)
	}}
}

// HasExtension loads one byte, which is 1 if the packet has an IPv6 extension header.
func HasExtension(header uint8) Expression { return extension(header, 0, 1, unix.NFT_EXTHDR_F_PRESENT) }

// Extension loads bytes of an IPv6 extension header, and ends the rule if there is none.
func Extension(header uint8, offset, length uint32) Expression {
	return extension(header, offset, length, 0)
}

func extension(header uint8, offset, length, flags uint32) Expression {
	return Expression{"exthdr", func(t *Table) {
		t.conn.Big32(unix.NFTA_EXTHDR_DREG, unix.NFT_REG_1)
		t.conn.Bytes(unix.NFTA_EXTHDR_TYPE, header)
		t.conn.Big32(unix.NFTA_EXTHDR_OFFSET, offset)
		t.conn.Big32(unix.NFTA_EXTHDR_LEN, length)
		t.conn.Big32(unix.NFTA_EXTHDR_FLAGS, flags)
	}}
}

// RouteType loads the RTN_* of the route to the destination, in native order.
func RouteType() Expression {
	return Expression{"fib", func(t *Table) {
		t.conn.Big32(unix.NFTA_FIB_DREG, unix.NFT_REG_1)
		t.conn.Big32(unix.NFTA_FIB_RESULT, unix.NFT_FIB_RESULT_ADDRTYPE)
		t.conn.Big32(unix.NFTA_FIB_FLAGS, unix.NFTA_FIB_F_DADDR)
	}}
}

// Mask clears the loaded bits that are not in mask.
func Mask(mask []byte) Expression {
	return Expression{"bitwise", func(t *Table) {
		t.conn.Big32(unix.NFTA_BITWISE_SREG, unix.NFT_REG_1)
		t.conn.Big32(unix.NFTA_BITWISE_DREG, unix.NFT_REG_1)
		t.conn.Big32(unix.NFTA_BITWISE_LEN, uint32(len(mask)))
		t.data(unix.NFTA_BITWISE_MASK, mask)
		t.data(unix.NFTA_BITWISE_XOR, make([]byte, len(mask)))
	}}
}

// Is ends the rule unless what is loaded equals value.
func Is(value []byte) Expression { return compare(unix.NFT_CMP_EQ, value) }

// IsNot ends the rule if what is loaded equals value.
func IsNot(value []byte) Expression { return compare(unix.NFT_CMP_NEQ, value) }

func compare(operator uint32, value []byte) Expression {
	return Expression{"cmp", func(t *Table) {
		t.conn.Big32(unix.NFTA_CMP_SREG, unix.NFT_REG_1)
		t.conn.Big32(unix.NFTA_CMP_OP, operator)
		t.data(unix.NFTA_CMP_DATA, value)
	}}
}

// In ends the rule unless what is loaded is in a set.
func In(set string) Expression {
	return Expression{"lookup", func(t *Table) {
		t.conn.Text(unix.NFTA_LOOKUP_SET, set)
		t.conn.Big32(unix.NFTA_LOOKUP_SREG, unix.NFT_REG_1)
	}}
}

// Counter counts packets, from a starting value.
func Counter(start Count) Expression {
	return Expression{"counter", func(t *Table) {
		t.conn.Bytes(unix.NFTA_COUNTER_PACKETS, binary.BigEndian.AppendUint64(nil, start.Packets)...)
		t.conn.Bytes(unix.NFTA_COUNTER_BYTES, binary.BigEndian.AppendUint64(nil, start.Octets)...)
	}}
}

// Drop discards the packet.
func Drop() Expression { return verdict(0, "") }

// Accept ends the packet's way through this chain. Other tables can still drop it.
func Accept() Expression { return verdict(1, "") }

// Goto continues in another chain.
func Goto(chain string) Expression { return verdict(unix.NFT_GOTO, chain) }

func verdict(code int32, chain string) Expression {
	return Expression{"immediate", func(t *Table) {
		t.conn.Big32(unix.NFTA_IMMEDIATE_DREG, unix.NFT_REG_VERDICT)
		t.nest(unix.NFTA_IMMEDIATE_DATA, func() {
			t.nest(unix.NFTA_DATA_VERDICT, func() {
				t.conn.Big32(unix.NFTA_VERDICT_CODE, uint32(code))
				if chain != "" {
					t.conn.Text(unix.NFTA_VERDICT_CHAIN, chain)
				}
			})
		})
	}}
}

// Name returns the name of a link, or of its kind, as a rule loads it.
func Name(s string) []byte {
	padded := make([]byte, unix.IFNAMSIZ)
	copy(padded, s)
	return padded
}

// KeyType is the type of a set's members. The kernel needs only the size. The
// rest is for nft(8), which without it lists the set in a form that it cannot load.
type KeyType struct {
	id, size uint32
	notes    []byte
}

// The key types.
var (
	LinkName    = KeyType{41, unix.IFNAMSIZ, number(noteByteOrder, hostOrder)}
	IPv6Address = KeyType{8, 16, number(noteByteOrder, networkOrder)}
	// FirstWord is "typeof @nh,0,32".
	FirstWord = KeyType{4, 4, slices.Concat(
		number(noteByteOrder, networkOrder),
		note(noteTypeOf, number(0, payloadExpression), note(1,
			number(0, 0), number(1, 0), number(payloadBase, networkHeader), number(payloadOffset, 0), number(payloadBits, 32))),
	)}
)

// The notes that nft(8) keeps with a set, and their values.
const (
	noteByteOrder, noteTypeOf               = 0, 3
	hostOrder, networkOrder                 = 1, 2
	payloadExpression                       = 7
	payloadBase, payloadOffset, payloadBits = 2, 3, 4
	networkHeader                           = 2
)

func note(kind byte, parts ...[]byte) []byte {
	value := slices.Concat(parts...)
	return append([]byte{kind, byte(len(value))}, value...)
}

func number(kind byte, n uint32) []byte { return note(kind, nl.Native.AppendUint32(nil, n)) }
