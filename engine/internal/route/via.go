package route

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/fib"
)

const (
	// MaxNextHops bounds the equal-cost next hops of one route.
	MaxNextHops = 64
	// maxVias bounds the sets that are remembered for sharing.
	maxVias = 1 << 14
)

// NextHop is a neighbour on one of the router's links.
type NextHop struct {
	// Router is zero for a forwarding address that is no neighbour's.
	Router config.ID
	Area   config.ID
	// Interface is the near end of the link, as in the router-LSA.
	Interface uint32
	Link      int
	Gateway   netip.Addr
	OnLink    bool
}

// Forward returns the next hop as the FIB takes it.
func (h NextHop) Forward() fib.NextHop {
	return fib.NextHop{Link: h.Link, Gateway: h.Gateway, OnLink: h.OnLink}
}

// Via is a set of next hops, shared by all that use it and never changed. A nil
// Via leads to the router itself or to one of its own links.
type Via struct {
	Hops []NextHop
	// Action forwards plain IP packets to the hops.
	Action *fib.Action
}

// vias makes the sets, so that equal ones are nearly always the same pointer.
// Its zero value is ready to use.
type vias struct {
	known  map[string]*Via
	unions map[[2]*Via]*Via
}

// of returns the set of some hops, and may reorder and keep the slice.
func (s *vias) of(hops ...NextHop) *Via {
	slices.SortFunc(hops, func(a, b NextHop) int {
		return cmp.Or(cmp.Compare(a.Router, b.Router), a.Gateway.Compare(b.Gateway),
			cmp.Compare(a.Link, b.Link), cmp.Compare(a.Area, b.Area))
	})
	hops = slices.CompactFunc(hops, func(a, b NextHop) bool { return a.Link == b.Link && a.Gateway == b.Gateway })
	hops = hops[:min(len(hops), MaxNextHops)]

	key := fingerprint(hops)
	if via, ok := s.known[key]; ok {
		return via
	}
	if s.known == nil || len(s.known) >= maxVias {
		s.known = map[string]*Via{}
	}
	via := &Via{Hops: hops, Action: &fib.Action{NextHops: make([]fib.NextHop, len(hops))}}
	for i, h := range hops {
		via.Action.NextHops[i] = h.Forward()
	}
	s.known[key] = via
	return via
}

// union returns the hops that are in either set.
func (s *vias) union(a, b *Via) *Via {
	if a == b || b == nil {
		return a
	}
	if a == nil {
		return b
	}
	via, ok := s.unions[[2]*Via{a, b}]
	if !ok {
		if s.unions == nil || len(s.unions) >= maxVias {
			s.unions = map[[2]*Via]*Via{}
		}
		via = s.of(slices.Concat(a.Hops, b.Hops)...)
		s.unions[[2]*Via{a, b}] = via
	}
	return via
}

func fingerprint(hops []NextHop) string {
	var b []byte
	for _, h := range hops {
		b = binary.BigEndian.AppendUint32(b, uint32(h.Router))
		b = binary.BigEndian.AppendUint32(b, uint32(h.Area))
		b = binary.BigEndian.AppendUint32(b, h.Interface)
		b = binary.AppendVarint(b, int64(h.Link))
		b = h.Gateway.AppendTo(b)
		if h.OnLink {
			b = append(b, '!')
		}
		b = append(b, ' ')
	}
	return string(b)
}
