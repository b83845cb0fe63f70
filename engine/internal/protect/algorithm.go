package protect

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// algorithmOf returns the algorithm that an entry's packets follow: that of its Prefix-SID, of its locator, or of the first label that it pushes.
func algorithmOf(n explicit.Network, at *route.Router, key fib.Key, h fib.NextHop) uint8 {
	ofLabel := func(reader config.ID, label uint32) uint8 {
		index, global := n.MPLS.SRGB(reader).Index(label)
		if sid, found := n.MPLS.SIDAt(index); global && found {
			return sid.Algorithm
		}
		return 0
	}
	switch {
	case !key.Prefix.IsValid():
		return ofLabel(at.ID, key.Label)
	case len(h.Labels) > 0:
		return ofLabel(at.LinkOf(h).To, h.Labels[0])
	}
	return n.Routes.LocatorAlgorithm(key.Prefix)
}

// in returns the calculation for an algorithm, whose repairs keep to its links and SIDs (RFC 9350 §14).
func (b *Backups) in(algorithm uint8) *Backups {
	if b.flexible[algorithm] == nil {
		b.flexible[algorithm] = b
		if n, runs := b.In(algorithm); runs && n.Routes != b.Routes {
			b.flexible[algorithm] = NewBackups(n, n.Routes.Router(b.at.ID), b.config)
			b.flexible[algorithm].risks = b.risks
		}
	}
	return b.flexible[algorithm]
}

// steeredOntoAlgorithms returns the prefixes that are steered onto a flexible algorithm.
func steeredOntoAlgorithms(all []config.Steering) map[netip.Prefix]config.Steering {
	steered := map[netip.Prefix]config.Steering{}
	for _, s := range all {
		if s.Algorithm != wire.AlgorithmSPF {
			steered[s.Prefix] = s
		}
	}
	return steered
}

// ofSteered returns the protection of such a prefix. Its entry does not show the algorithm: with PHP it has no label.
func (b *Backups) ofSteered(s config.Steering, action *fib.Action) Protection {
	b = b.in(s.Algorithm)
	sid, _, err := b.SegmentTo(b.at, s.Endpoint, config.FamilyOf(s.Prefix.Addr()))
	if err != nil || !b.Routes.Carries(s.Algorithm) {
		return Protection{Err: errNoLink}
	}
	return b.protect(action, traffic{prefix: sid.Prefix, labelled: true, algorithm: s.Algorithm})
}
