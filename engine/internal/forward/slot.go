package forward

import (
	"encoding/binary"
	"iter"
	"net/netip"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/keyed"
)

// slot is a key's winning claim. It has no action once it has been withdrawn.
type slot struct {
	claim
	// sent is what the FIB has been given: the claim, unless [Repairs] has changed or held it.
	sent *fib.Action
	key  packedKey
	// backupActive is part of the answer.
	answered, backupActive bool
	held, batched          bool
}

func (at *slot) Key() packedKey { return at.key }

// slots has the slot of each key that is claimed.
type slots struct{ keyed.List[packedKey, *slot] }

// get returns a key's slot, or nil.
func (s *slots) get(key fib.Key) *slot { return s.Get(pack(key)) }

func (s *slots) add(key fib.Key, source *Source) *slot {
	at := &slot{claim: claim{source: source}, key: pack(key)}
	s.Add(at)
	return at
}

func (s *slots) all() iter.Seq2[fib.Key, *slot] {
	return func(yield func(fib.Key, *slot) bool) {
		s.All()(func(at *slot) bool { return yield(at.key.unpack(), at) })
	}
}

// packedKey is a [fib.Key] in less than half the space.
type packedKey struct {
	value [16]byte
	// addressBits is zero for a label.
	addressBits, prefixBits uint8
}

func pack(key fib.Key) (p packedKey) {
	if a := key.Prefix.Addr(); key.Prefix.IsValid() {
		return packedKey{a.As16(), uint8(a.BitLen()), uint8(key.Prefix.Bits())}
	}
	binary.BigEndian.PutUint32(p.value[:], key.Label)
	return p
}

func (p packedKey) unpack() fib.Key {
	address := netip.AddrFrom16(p.value)
	switch p.addressBits {
	case 0:
		return fib.Key{Label: binary.BigEndian.Uint32(p.value[:])}
	case 32:
		address = address.Unmap()
	}
	return fib.Key{Prefix: netip.PrefixFrom(address, int(p.prefixBits))}
}
