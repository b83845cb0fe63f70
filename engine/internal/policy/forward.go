package policy

import (
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/steering"
	"github.com/segue-routing/segue/fib"
)

// action returns the entry of the Binding SID (RFC 9256 §8.3). An invalid policy has none.
func (p *policy) action(lists []list) *fib.Action {
	switch {
	case lists == nil:
		return nil
	case p.Locator != "":
		return &fib.Action{Type: fib.EndB6Encaps, NextHops: heaviest(lists).hops}
	}
	return &fib.Action{NextHops: share(lists)}
}

// ways returns how the packets of each family are steered onto the policy.
func (p *policy) ways(lists []list) map[config.Family]steering.Way {
	return map[config.Family]steering.Way{config.IPv4: p.way(lists, config.IPv4), config.IPv6: p.way(lists, config.IPv6)}
}

func (p *policy) way(lists []list, payload config.Family) (way steering.Way) {
	if lists == nil {
		return steering.Way{Problem: "the policy is invalid: " + p.problem}
	}
	var carrying []list
	for _, l := range lists {
		if p.Locator == "" && payload != config.FamilyOf(p.ID.Endpoint) {
			l.hops = withExplicitNull(l.hops, payload)
		}
		if p.Locator != "" {
			segments := l.hops[0].Segments
			if payload == config.IPv4 && !l.ipv4Tail.IsValid() {
				continue
			}
			if payload == config.IPv4 {
				segments = slices.Concat(segments[:len(segments)-1], []netip.Addr{l.ipv4Tail})
			}
			l.hops = []fib.NextHop{{Segments: segments}}
			way.Tunnels = append(way.Tunnels, steering.Tunnel{To: segments[0], Bits: l.route.Bits()})
			way.Tunnels = append(way.Tunnels, l.onward...)
		}
		carrying = append(carrying, l)
	}
	if carrying == nil {
		return steering.Way{Problem: "IPv4 needs an End.DT4 at the policy's endpoint and, on a preferred path, a PPR-ID of /127 or shorter"}
	}
	way.Action = &fib.Action{NextHops: share(carrying)}
	return way
}

// withExplicitNull labels the packets of the other family to the end of the path (RFC 9256 §4.1),
// since its last link need not carry that family.
func withExplicitNull(hops []fib.NextHop, payload config.Family) []fib.NextHop {
	null := uint32(segment.IPv4ExplicitNull)
	if payload == config.IPv6 {
		null = segment.IPv6ExplicitNull
	}
	hops = slices.Clone(hops)
	for i := range hops {
		hops[i].Labels = slices.Concat(hops[i].Labels, []uint32{null})
	}
	return hops
}

// share gives each list its part of the flows (RFC 9256 §2.11), in equal parts to its next hops.
func share(lists []list) (hops []fib.NextHop) {
	if len(lists) == 1 {
		return lists[0].hops
	}
	var shares []float64
	for _, l := range lists {
		for _, h := range l.hops {
			i := slices.IndexFunc(hops, h.Equal)
			if i < 0 {
				i, hops, shares = len(hops), append(hops, h), append(shares, 0)
			}
			shares[i] += float64(l.Weight) / float64(len(l.hops))
		}
	}
	for i, w := range weights(shares) {
		hops[i].Weight = w
	}
	return hops
}

// weights returns the smallest that are in proportion to some shares, or else those rounded to parts in 255.
func weights(shares []float64) []uint8 {
	most, scaled := slices.Max(shares), make([]uint8, len(shares))
	for top := 1.0; top <= math.MaxUint8; top++ {
		exact := true
		for i, s := range shares {
			w := s * top / most
			scaled[i] = uint8(max(math.Round(w), 1))
			exact = exact && math.Abs(w-float64(scaled[i])) < 1e-9
		}
		if exact {
			break
		}
	}
	return scaled
}
