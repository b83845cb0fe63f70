package protect

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/fib"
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

// in returns the calculation for an entry's algorithm, whose repairs keep to its links and SIDs (RFC 9350 §14).
func (b *Backups) in(key fib.Key, h fib.NextHop) *Backups {
	if !b.hasFlexible {
		return b
	}
	algorithm := algorithmOf(b.Network, b.at, key, h)
	if b.flexible[algorithm] == nil {
		b.flexible[algorithm] = b
		if n, runs := b.In(algorithm); runs && n.Routes != b.Routes {
			b.flexible[algorithm] = NewBackups(n, n.Routes.Router(b.at.ID), b.config)
		}
	}
	return b.flexible[algorithm]
}
