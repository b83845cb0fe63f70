// Package wire encodes and decodes OSPFv2 and OSPFv3. It keeps no protocol
// state, and both versions share one set of types.
//
// A packet is received with [Parse] and [Packet.Verify]. It is sent by
// [AppendHeader], the Append functions of its type, and [Seal].
//
// An [LSA] stays the bytes that it arrived as. A fault in one costs as much as
// its RFC says, which is one of three things:
//
//   - [Codec.Validate] fails: the LSA is not stored, acknowledged or flooded.
//   - [Decoder.Decode] fails: the LSA is flooded, but its content is ignored.
//   - [Decoder.Faults] lists it: one TLV is ignored and the rest is used.
package wire

import (
	"encoding/binary"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// ID is a router ID, an area ID or a link-state ID.
type ID = ident.ID

// Version is a version of OSPF.
type Version = ident.Version

// The versions.
const (
	V2 = ident.V2
	V3 = ident.V3
)

var be = binary.BigEndian
