package stamp

import (
	"encoding/binary"
	"time"
)

// The unauthenticated test packets of RFC 8762 §4.2.1 and §4.3.1.
const (
	packetLength = 44
	// minRequestLength is that of a TWAMP Light sender's packet (RFC 8762 §4.6).
	minRequestLength = 14
	// minReplyLength is that of a TWAMP Light reflector's.
	minReplyLength = 41

	atTimestamp        = 4
	atErrorEstimate    = 12
	atReceiveTimestamp = 16
	atSenderFields     = 24 // its sequence number, timestamp and error estimate
	atSenderTTL        = 40

	// errorEstimate says that the clock is not known to be synchronised, that the
	// format is NTP's, and that the error is 2^-20 s, about a microsecond.
	errorEstimate = 12<<8 | 1
	formatPTP     = 0x4000 // the Z bit

	ntpEpochOffset = 2208988800 // seconds from 1900 to 1970
)

var be = binary.BigEndian

// ntp returns a time in NTP's 64-bit format (RFC 5905 §6).
func ntp(t time.Time) uint64 {
	return uint64(t.Unix()+ntpEpochOffset)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}

func request(sequence uint32, now time.Time) []byte {
	b := make([]byte, packetLength)
	be.PutUint32(b, sequence)
	be.PutUint64(b[atTimestamp:], ntp(now))
	be.PutUint16(b[atErrorEstimate:], errorEstimate)
	return b
}

// reflection returns a stateless reflector's answer, or nil to what is no test packet.
// It keeps the sequence number, RFC 8972's session ID and whatever follows the base packet.
func reflection(request []byte, ttl uint8, received, now time.Time) []byte {
	if len(request) < minRequestLength {
		return nil
	}
	b := make([]byte, max(len(request), packetLength))
	copy(b, request)
	clear(b[atReceiveTimestamp:packetLength])
	be.PutUint64(b[atTimestamp:], ntp(now))
	be.PutUint16(b[atErrorEstimate:], errorEstimate)
	be.PutUint64(b[atReceiveTimestamp:], ntp(received))
	copy(b[atSenderFields:], request[:minRequestLength])
	b[atSenderTTL] = ttl
	return b
}

// isReflection reports whether a packet has a receive timestamp, where a sender's has zeros (RFC 8762 §4.2.1).
func isReflection(b []byte) bool {
	return len(b) >= atSenderFields && be.Uint64(b[atReceiveTimestamp:]) != 0
}

// reply is what a sender needs of a reflected packet.
type reply struct {
	// sequence and timestamp are the sender's own.
	sequence  uint32
	timestamp uint64
	// held is how long the reflector had the packet.
	held time.Duration
}

func parseReply(b []byte) (reply, bool) {
	if len(b) < minReplyLength {
		return reply{}, false
	}
	r := reply{sequence: be.Uint32(b[atSenderFields:]), timestamp: be.Uint64(b[atSenderFields+atTimestamp:])}
	sent, received := be.Uint64(b[atTimestamp:]), be.Uint64(b[atReceiveTimestamp:])
	fraction := int64(uint32(sent)) - int64(uint32(received)) // nanoseconds, in PTP's format
	if be.Uint16(b[atErrorEstimate:])&formatPTP == 0 {
		fraction = fraction * int64(time.Second) >> 32
	}
	r.held = time.Duration(int32(sent>>32-received>>32))*time.Second + time.Duration(fraction)
	return r, r.held >= 0
}
