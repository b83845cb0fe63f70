package advert

import (
	"encoding/binary"
	"hash/fnv"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// OSPFv3's link-state IDs are interface IDs below these.
const (
	fragmentIDs config.ID = 0x80000000 // a router's further intra-area-prefix-LSAs
	hashedIDs   config.ID = 0xc0000000
)

// hashedID returns the link-state ID of an item's one LSA of a type, where the
// ID has no meaning. It comes from the item's key, so that a restarted router
// replaces its earlier LSAs, unless two keys collide. opaque is OSPFv2's opaque type.
func (w *Writer) hashedID(b *itemBase, typ wire.LSType, opaque uint8) config.ID {
	for _, name := range b.previous {
		if name.typ == typ && (!w.dialect.v2() || uint8(name.id>>24) == opaque) {
			return name.id
		}
	}
	for n := b.key.hash(); ; n++ {
		name := lsaName{b.key.scope, typ, hashedIDs | config.ID(n)}
		if w.dialect.v2() {
			name.id = wire.OpaqueID(opaque, n)
		}
		_, used := w.current[name]
		reserved := name.id == wire.OpaqueID(wire.OpaqueTE, 0) // for the router's address
		if _, taken := w.next[name]; !used && !taken && !reserved {
			return name.id
		}
	}
}

func (k *itemKey) hash() uint32 {
	b := append(make([]byte, 0, 64), byte(k.kind), byte(k.routeType), byte(k.link.typ), byte(k.prefix.Bits()))
	for _, n := range []uint32{uint32(k.link.to.Router), k.link.to.Interface, k.link.iface} {
		b = binary.BigEndian.AppendUint32(b, n)
	}
	if k.kind == boundaryKind {
		b = binary.BigEndian.AppendUint32(b, k.id)
	}
	h := fnv.New64a()
	h.Write(append(append(b, k.prefix.Addr().AsSlice()...), k.name...))
	// FNV leaves similar keys close together, which would make probes long.
	return uint32(h.Sum64() * 0x9e3779b97f4a7c15 >> 32)
}

// networkIDs assigns the link-state IDs of OSPFv2's summary, external and
// NSSA-LSAs, which are addresses within the prefix (RFC 2328 appendix E).
type networkIDs struct {
	holders map[lsaName]*prefixItem
	waiting []*prefixItem // every address that they may use is taken
}

// maxIDProbes bounds the search below a prefix's broadcast address.
const maxIDProbes = 1024

func (p *prefixItem) nameWith(id config.ID) lsaName {
	return lsaName{p.key.scope, v2Types[p.key.routeType], id}
}

func (p *prefixItem) address() config.ID { return config.IDFromAddr(p.key.prefix.Addr()) }

// yields reports whether p gives up its ID to o, whose network address that is.
// The shorter prefix has it, but a host route can have no other.
func (p *prefixItem) yields(o *prefixItem) bool {
	mine, theirs := p.key.prefix, o.key.prefix
	return !mine.IsSingleIP() && (theirs.IsSingleIP() || p.address() != o.address() || theirs.Bits() < mine.Bits())
}

func (n *networkIDs) claim(w *Writer, p *prefixItem) {
	holder := n.holders[p.nameWith(p.address())]
	if holder == nil || holder.yields(p) {
		n.assign(w, p, p.address())
		if holder != nil {
			holder.hasID = false
			w.mark(holder)
			n.claim(w, holder)
		}
		return
	}
	broadcast := p.address() | config.ID(^wire.Mask(p.key.prefix))
	for id := broadcast; id > p.address() && broadcast-id < maxIDProbes; id-- {
		if n.holders[p.nameWith(id)] == nil {
			n.assign(w, p, id)
			return
		}
	}
	n.waiting = append(n.waiting, p)
}

func (n *networkIDs) assign(w *Writer, p *prefixItem, id config.ID) {
	n.holders[p.nameWith(id)], p.id, p.hasID = p, id, true
	w.mark(p)
}

// release moves no other prefix that has an ID, since that would cost flooding.
func (n *networkIDs) release(w *Writer, p *prefixItem) {
	if !p.hasID {
		n.waiting = slices.DeleteFunc(n.waiting, func(o *prefixItem) bool { return o == p })
		return
	}
	delete(n.holders, p.nameWith(p.id))
	p.hasID = false
	waiting := n.waiting
	n.waiting = nil
	for _, o := range waiting {
		n.claim(w, o)
	}
}

// fragments spreads a router's links or prefixes over several OSPFv3 LSAs. Each
// stays in the LSA that it was first put in: one that moved would be missing
// from the database for as long as only one of the two LSAs had been flooded.
type fragments[K comparable] map[K]int

// split returns the values of each fragment, at most capacity of them. There
// is always a first fragment, and any may be empty.
func split[K comparable, V any](f *fragments[K], keys []K, values []V, capacity int) [][]V {
	now, load := make(fragments[K], len(keys)), map[int]int{}
	for _, k := range keys {
		if i, ok := (*f)[k]; ok {
			now[k] = i
			load[i]++
		}
	}
	parts, free := [][]V{nil}, 0
	for n, k := range keys {
		i, ok := now[k]
		if !ok {
			for load[free] >= capacity {
				free++
			}
			i, now[k] = free, free
			load[i]++
		}
		for len(parts) <= i {
			parts = append(parts, nil)
		}
		parts[i] = append(parts[i], values[n])
	}
	*f = now
	return parts
}
