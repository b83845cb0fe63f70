package wire

import (
	"crypto/subtle"
	"net/netip"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// AuthType is a way to authenticate packets. Up to [AuthExtended] the numbers
// are OSPFv2's AuType.
type AuthType uint8

// The authentication types.
const (
	AuthNone     AuthType = iota
	AuthSimple            // RFC 2328 D.2
	AuthCrypto            // RFC 2328 D.3, RFC 5709: a 32-bit sequence number that never falls
	AuthExtended          // RFC 7474: a 64-bit one that always rises, for each packet type
	AuthTrailer           // RFC 7166: the same, for OSPFv3
)

func (t AuthType) String() string {
	return enumName(uint8(t), "none", "simple", "cryptographic", "cryptographic-extended", "trailer")
}

const (
	authTypeAt  = 15
	authAt      = 16 // OSPFv2's 64-bit authentication field
	passwordLen = 8
	sequenceLen = 8
	trailerLen  = 16 // before the digest
	trailerHMAC = 1  // the trailer's Authentication Type
)

// An AuthKey signs and verifies packets. A nil *AuthKey means no authentication.
type AuthKey struct {
	// ID has 8 bits in OSPFv2, or 32 if Extended, and 16 in OSPFv3.
	ID uint32
	// Algorithm is one of the HMACs in OSPFv3 and if Extended.
	Algorithm Algorithm
	Secret    []byte
	// Extended selects RFC 7474 in OSPFv2.
	Extended bool
	// Variant is how an HMAC's key is made from Secret.
	Variant ident.KeyVariant
}

// String leaves the secret out.
func (k AuthKey) String() string { return k.Algorithm.String() + " key" }

// Type returns the authentication type of the packets that k signs.
func (k *AuthKey) Type(v Version) AuthType {
	switch {
	case k == nil:
		return AuthNone
	case v == V3:
		return AuthTrailer
	case k.Algorithm == Simple:
		return AuthSimple
	case k.Extended:
		return AuthExtended
	default:
		return AuthCrypto
	}
}

// Overhead returns how many octets [Seal] adds to a packet.
func (k *AuthKey) Overhead(v Version) int {
	switch k.Type(v) {
	case AuthCrypto:
		return k.Algorithm.size()
	case AuthExtended:
		return sequenceLen + k.Algorithm.size()
	case AuthTrailer:
		return trailerLen + k.Algorithm.size()
	default:
		return 0
	}
}

// Seal finishes a packet that starts at b[0]: it sets the length and OSPFv2's
// checksum, and signs with key unless that is nil. src is the IP source address
// that the packet will have. It sets OSPFv3's AT bit where that is due, and
// leaves OSPFv3's checksum zero: see [SetChecksumV3].
//
// b[:len(b)] may be sealed again, to send it with another sequence number.
func Seal(b []byte, key *AuthKey, sequence uint64, src netip.Addr) []byte {
	v := Version(b[0])
	t := key.Type(v)
	be.PutUint16(b[2:], uint16(len(b)))
	be.PutUint16(b[checksumAt:], 0)
	if v == V2 {
		b[authTypeAt] = byte(t)
		clear(b[authAt:][:passwordLen])
	} else if options := optionsField(b); options != nil {
		const at = byte(OptionAT >> 8)
		options[1] &^= at
		if key != nil {
			options[1] |= at
		}
	}
	switch t {
	case AuthNone, AuthSimple:
		if t == AuthSimple {
			copy(b[authAt:][:passwordLen], key.Secret)
		}
		if v == V2 {
			be.PutUint16(b[checksumAt:], checksumV2(b))
		}
		return b
	case AuthCrypto:
		b[authAt+2], b[authAt+3] = byte(key.ID), byte(key.Overhead(v))
		be.PutUint32(b[authAt+4:], uint32(sequence))
	case AuthExtended:
		b[authAt+3] = byte(key.Overhead(v))
		be.PutUint32(b[authAt+4:], key.ID)
		b = be.AppendUint64(b, sequence)
	case AuthTrailer:
		b = be.AppendUint16(b, trailerHMAC)
		b = be.AppendUint16(b, uint16(key.Overhead(v)))
		b = be.AppendUint32(b, key.ID&0xffff)
		b = be.AppendUint64(b, sequence)
	}
	return append(b, key.digest(t, b, src)...)
}

// Credentials are what a packet claims. They are true once [Packet.Verify] has passed.
type Credentials struct {
	Type     AuthType
	KeyID    uint32
	Sequence uint64
}

// Credentials returns what is needed to choose the key for [Packet.Verify], and
// to detect a replay.
func (p Packet) Credentials() (Credentials, error) {
	c, _, _, err := p.authentication()
	return c, err
}

// authentication also finds the digest, which is p.payload[start:end].
func (p Packet) authentication() (c Credentials, start, end int, err error) {
	if p.Version == V3 {
		return p.trailer()
	}
	field := p.payload[authAt:]
	c.Type, start, end = AuthType(p.payload[authTypeAt]), p.length, p.length+int(field[3])
	switch c.Type {
	case AuthNone, AuthSimple:
		return c, 0, 0, nil
	case AuthCrypto:
		c.KeyID, c.Sequence = uint32(field[2]), uint64(be.Uint32(field[4:]))
	case AuthExtended:
		c.KeyID = be.Uint32(field[4:])
		start += sequenceLen
	default:
		return Credentials{}, 0, 0, errorf(AuthMismatch, "unknown authentication type %d", p.payload[authTypeAt])
	}
	if start > end || end > len(p.payload) {
		return Credentials{}, 0, 0, errorf(Truncated, "%d octets of authentication data do not fit", field[3])
	}
	if c.Type == AuthExtended {
		c.Sequence = be.Uint64(p.payload[p.length:])
	}
	return c, start, end, nil
}

// trailer finds OSPFv3's authentication trailer (RFC 7166 §4.6).
func (p Packet) trailer() (c Credentials, start, end int, err error) {
	at := p.length
	if optionsField(p.payload) != nil {
		if p.options()&OptionAT == 0 {
			return c, 0, 0, nil
		}
		if p.options()&OptionL3 != 0 && len(p.payload) >= at+4 {
			at += 4 * int(be.Uint16(p.payload[at+2:])) // RFC 5613 §2.2
		}
	} else if at == len(p.payload) {
		return c, 0, 0, nil
	}
	if len(p.payload) < at+trailerLen {
		return c, 0, 0, errorf(Truncated, "no room for an authentication trailer")
	}
	b := p.payload[at:]
	if t := be.Uint16(b); t != trailerHMAC {
		return c, 0, 0, errorf(AuthMismatch, "unknown authentication trailer type %d", t)
	}
	n := int(be.Uint16(b[2:]))
	if n < trailerLen || n > len(b) {
		return c, 0, 0, errorf(Truncated, "authentication trailer of length %d in %d octets", n, len(b))
	}
	return Credentials{AuthTrailer, uint32(be.Uint16(b[6:])), be.Uint64(b[8:])}, at + trailerLen, at + n, nil
}

// Verify checks that key signed p or, if key is nil, that p is not signed. src
// is the packet's IP source address. Replays are for the caller to detect.
func (p Packet) Verify(key *AuthKey, src netip.Addr) error {
	c, start, end, err := p.authentication()
	if err != nil {
		return err
	}
	if want := key.Type(p.Version); c.Type != want {
		return errorf(AuthMismatch, "the packet's authentication is %v, ours is %v", c.Type, want)
	}
	switch c.Type {
	case AuthNone:
	case AuthSimple:
		var password [passwordLen]byte
		copy(password[:], key.Secret)
		if subtle.ConstantTimeCompare(password[:], p.payload[authAt:][:passwordLen]) == 0 {
			return errorf(AuthFailed, "wrong password")
		}
	default:
		if end-start != key.Algorithm.size() {
			return errorf(AuthFailed, "the digest has %d octets, but key %d is for %v", end-start, c.KeyID, key.Algorithm)
		}
		if subtle.ConstantTimeCompare(key.digest(c.Type, p.payload[:start], src), p.payload[start:end]) == 0 {
			return errorf(AuthFailed, "wrong digest for key %d%s", c.KeyID, key.variantHint(c.Type, p.payload[:start], p.payload[start:end], src))
		}
	}
	return nil
}
