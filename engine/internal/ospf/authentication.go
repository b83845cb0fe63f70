package ospf

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// authKey is one key of an interface's keychain.
type authKey struct {
	wire.AuthKey
	send, accept config.Lifetime
}

var algorithms = map[config.Algorithm]wire.Algorithm{
	config.SimplePassword: wire.Simple, config.KeyedMD5: wire.MD5,
	config.HMACSHA1: wire.HMACSHA1, config.HMACSHA256: wire.HMACSHA256,
	config.HMACSHA384: wire.HMACSHA384, config.HMACSHA512: wire.HMACSHA512,
}

func (i *iface) setKeys() {
	auth := i.config.Authentication
	i.keys = nil
	for _, k := range auth.Keys {
		key := wire.AuthKey{
			ID: k.ID, Algorithm: algorithms[k.Algorithm], Secret: []byte(k.Secret),
			Extended: auth.ExtendedSequence, Variant: auth.KeyVariant,
		}
		i.keys = append(i.keys, authKey{key, k.Send, k.Accept})
	}
}

func (i *iface) authOverhead() (octets int) {
	for n := range i.keys {
		octets = max(octets, i.keys[n].Overhead(i.in.version))
	}
	return octets
}

// currentKey returns the valid key that started last (RFC 7474 §4.1). If there is
// none it returns the last to expire, which stays in use (RFC 5709 §3.2).
func (i *iface) currentKey(lifetime func(*authKey) config.Lifetime, now time.Time) (key *authKey, expired bool) {
	var valid, last *authKey
	for n := range i.keys {
		k := &i.keys[n]
		switch l := lifetime(k); {
		case l.Contains(now):
			if valid == nil || cmp.Or(l.Start.Compare(lifetime(valid).Start), cmp.Compare(k.ID, valid.ID)) > 0 {
				valid = k
			}
		case !now.Before(l.Start):
			if last == nil || cmp.Or(l.End.Compare(lifetime(last).End), cmp.Compare(k.ID, last.ID)) > 0 {
				last = k
			}
		}
	}
	return cmp.Or(valid, last), valid == nil && last != nil
}

var errNoKey = errors.New("no key's send lifetime has begun")

// seal finishes a packet, with authentication if the interface has keys.
func (i *iface) seal(packet []byte, to netip.Addr) ([]byte, error) {
	in, from := i.in, i.source.Addr()
	if len(i.keys) == 0 {
		packet = wire.Seal(packet, nil, 0, from)
		if in.version == config.V3 {
			wire.SetChecksumV3(packet, from, to)
		}
		return packet, nil
	}
	key, expired := i.currentKey(func(k *authKey) config.Lifetime { return k.send }, time.Now())
	if key == nil {
		return nil, errNoKey
	}
	if expired {
		i.raise(keyExpired, fmt.Sprintf("the last key has expired, and key %d stays in use until there is another", key.ID), "add a key to the keychain")
	}
	var sequence uint64
	switch key.Type(in.version) {
	case wire.AuthCrypto:
		sequence = uint64(in.sequence.short(in.env.Memory))
	case wire.AuthExtended, wire.AuthTrailer:
		sequence = in.sequence.long(in.env.Memory, in.env.BootCount)
	}
	return wire.Seal(packet, &key.AuthKey, sequence, from), nil
}

// authenticate follows RFC 2328 D.4 and RFC 7166 §4.6, but for replays.
func (i *iface) authenticate(p *packet) *fault {
	var err error
	p.credentials, err = p.Credentials()
	if err != nil {
		return faultOf(err)
	}
	if len(i.keys) == 0 {
		if err = p.Verify(nil, p.source); err == nil && p.Version == config.V3 {
			err = p.VerifyChecksumV3(p.source, p.destination)
		}
		if err != nil {
			return faultOf(err)
		}
		return nil
	}

	now, claim := time.Now(), p.credentials
	current, _ := i.currentKey(func(k *authKey) config.Lifetime { return k.accept }, now)
	var f *fault
	sameType := false
	for n := range i.keys {
		k := &i.keys[n]
		if k.Type(p.Version) != claim.Type {
			continue
		}
		sameType = true
		if claim.Type != wire.AuthSimple && k.ID != claim.KeyID { // a password comes with no ID
			continue
		}
		if !k.accept.Contains(now) && k != current {
			f = cmp.Or(f, faultf(unknownKey, "its key %d is outside our accept lifetime", k.ID))
		} else if err := p.Verify(&k.AuthKey, p.source); err != nil {
			f = faultOf(err)
		} else {
			return nil
		}
	}
	switch ours := cmp.Or(current, &i.keys[0]); {
	case !sameType:
		return faultf(wire.AuthMismatch, "its authentication is %v, ours is %v", claim.Type, ours.Type(p.Version))
	case f == nil:
		return faultf(unknownKey, "its key ID is %d, ours is %d", claim.KeyID, ours.ID)
	}
	return f
}

// replayGuard holds a neighbour's last sequence numbers. There is one for each
// type of packet, because Hellos may overtake the rest (RFC 4222, RFC 7474 §2).
type replayGuard struct {
	authType wire.AuthType
	last     [wire.AckPacket + 1]uint64
}

func (g *replayGuard) start(c wire.Credentials) {
	g.authType = c.Type
	for t := range g.last {
		g.last[t] = c.Sequence
	}
}

// check rejects a replay, and otherwise records the packet's sequence number.
func (g *replayGuard) check(p *packet) *fault {
	c, last := p.credentials, &g.last[p.Type]
	switch {
	case c.Type < wire.AuthCrypto:
	case c.Type != g.authType:
		g.start(c)
	case c.Sequence < *last || c.Sequence == *last && c.Type != wire.AuthCrypto:
		return faultf(replayed, "its sequence number is %d, after %d", c.Sequence, *last)
	default:
		*last = c.Sequence
	}
	return nil
}

// cryptoSequence makes sequence numbers that do not go back, even across a restart.
type cryptoSequence struct {
	// The short number was base at started, and may rise to lease without a word to Memory.
	started     time.Time
	base, lease uint32

	epoch, count uint32
}

// short returns RFC 2328's 32-bit number, which counts seconds. It follows the
// time of day, unless Memory shows that the clock has been set back.
func (s *cryptoSequence) short(memory host.Memory) uint32 {
	const key, term = "crypto-sequence", 3600
	if s.started.IsZero() {
		s.started = time.Now()
		s.base = max(uint32(s.started.Unix()), recallNumber(memory, key))
	}
	n := s.base + uint32(time.Since(s.started)/time.Second)
	if n+term/2 > s.lease {
		s.lease = n + term
		rememberNumber(memory, key, s.lease)
	}
	return n
}

// long returns the 64-bit number of RFC 7474 §2 and RFC 7166 §4.1. Its top half
// is the boot count, or more if an instance has used that since the boot.
func (s *cryptoSequence) long(memory host.Memory, bootCount uint32) uint64 {
	const key = "crypto-epoch"
	if s.epoch == 0 || s.count == math.MaxUint32 {
		s.epoch, s.count = max(bootCount, s.epoch+1, recallNumber(memory, key)+1), 0
		rememberNumber(memory, key, s.epoch)
	}
	s.count++
	return uint64(s.epoch)<<32 | uint64(s.count)
}

func recallNumber(memory host.Memory, key string) uint32 {
	if b := memory.Recall(key); len(b) == 4 {
		return binary.BigEndian.Uint32(b)
	}
	return 0
}

func rememberNumber(memory host.Memory, key string, n uint32) {
	memory.Remember(key, binary.BigEndian.AppendUint32(nil, n))
}
