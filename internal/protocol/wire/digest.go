package wire

import (
	"crypto/hmac"
	"crypto/md5"  //nolint:gosec // RFC 2328 D.3, for old neighbors
	"crypto/sha1" //nolint:gosec // as an HMAC, RFC 5709
	"crypto/sha256"
	"crypto/sha512"
	"hash"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// Algorithm is how a key's secret is used.
type Algorithm uint8

// The algorithms.
const (
	Simple Algorithm = iota // the first 8 octets, in the clear
	MD5                     // keyed with the first 16 octets
	HMACSHA1
	HMACSHA256
	HMACSHA384
	HMACSHA512
)

func (a Algorithm) String() string {
	return enumName(uint8(a), "simple", "md5", "hmac-sha-1", "hmac-sha-256", "hmac-sha-384", "hmac-sha-512")
}

func (a Algorithm) hash() (newHash func() hash.Hash, size int) {
	switch a {
	case MD5:
		return md5.New, md5.Size
	case HMACSHA1:
		return sha1.New, sha1.Size
	case HMACSHA384:
		return sha512.New384, sha512.Size384
	case HMACSHA512:
		return sha512.New, sha512.Size
	default:
		return sha256.New, sha256.Size
	}
}

func (a Algorithm) size() int {
	_, size := a.hash()
	return size
}

// hmacKey returns Ko (RFC 5709 §3.3, RFC 7474 §6, RFC 7166 §4.5).
func (k *AuthKey) hmacKey(t AuthType) []byte {
	secret := slices.Clip(k.Secret)
	switch {
	case t == AuthExtended:
		secret = append(secret, 0, 3)
	case t == AuthTrailer && k.Variant == ident.VariantFRR8:
		secret = append(secret, 1, 0)
	case t == AuthTrailer:
		secret = append(secret, 0, 1)
	}
	newHash, size := k.Algorithm.hash()
	if len(secret) <= size || k.Variant == ident.VariantBIRD {
		return secret
	}
	h := newHash()
	h.Write(secret)
	return h.Sum(nil)
}

// digest returns the authentication data that follows signed.
func (k *AuthKey) digest(t AuthType, signed []byte, src netip.Addr) []byte {
	newHash, size := k.Algorithm.hash()
	if k.Algorithm == MD5 && t == AuthCrypto { // RFC 2328 D.4.3 (6)
		var secret [md5.Size]byte
		copy(secret[:], k.Secret)
		h := newHash()
		h.Write(signed)
		h.Write(secret[:])
		return h.Sum(nil)
	}
	apad := make([]byte, 0, size)
	if t != AuthCrypto { // RFC 7474 §5, RFC 7166 §4.5
		apad = append(apad, src.AsSlice()...)
	}
	for len(apad) < size {
		apad = be.AppendUint32(apad, 0x878fe1f3)
	}
	mac := hmac.New(newHash, k.hmacKey(t))
	mac.Write(signed)
	mac.Write(apad)
	return mac.Sum(nil)
}

// variantHint names the variant under which a wrong digest would be right, since
// nothing else would tell an operator why equal secrets do not match.
func (k *AuthKey) variantHint(t AuthType, signed, digest []byte, src netip.Addr) string {
	for _, v := range []ident.KeyVariant{ident.VariantRFC, ident.VariantFRR8, ident.VariantBIRD} {
		other := *k
		other.Variant = v
		if !hmac.Equal(other.hmacKey(t), k.hmacKey(t)) && hmac.Equal(other.digest(t, signed, src), digest) {
			return ": the secret is right, but the neighbor uses key-variant " + v.String()
		}
	}
	return ""
}
