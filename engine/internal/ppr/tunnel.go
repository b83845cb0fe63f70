package ppr

import (
	"fmt"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/segment"
)

// tunnel is how packets cross a loose hop: under a node SID, or else encapsulated to an SRv6 SID.
type tunnel struct {
	node segment.PrefixSID
	sid  netip.Addr
}

func (l *Layer) tunnel(p *config.Path, area, from config.ID, to stop) (tunnel, error) {
	plane := p.ID.DataPlane
	var broken error
	if node, ok := l.nodeSID(from, to); ok && plane != config.SRv6 {
		l.inputs.prefixes[node.Prefix] = true
		if broken = l.Segments.Carries(area, from, node); broken == nil {
			return tunnel{node: node}, nil
		}
	}
	if plane != config.MPLS && l.decapsulation(from, config.IPv6).IsValid() {
		if sid := l.decapsulation(to.router, config.FamilyOf(p.ID.Prefix.Addr())); sid.IsValid() {
			return tunnel{sid: sid}, nil
		}
	}
	switch {
	case broken != nil:
		return tunnel{}, fmt.Errorf("it is a loose hop, and %w", broken)
	case plane == config.MPLS:
		return tunnel{}, fmt.Errorf("it is a loose hop, and %v has no node SID", to.router)
	case plane == config.SRv6:
		return tunnel{}, fmt.Errorf("it is a loose hop, which needs an SRv6 locator on both %v and %v", from, to.router)
	default:
		return tunnel{}, fmt.Errorf("it is a loose hop, which needs SR-MPLS or SRv6 on both %v and %v", from, to.router)
	}
}

// nodeSID returns the SID of a stop, if both it and the router before it forward SR-MPLS.
func (l *Layer) nodeSID(from config.ID, to stop) (sid segment.PrefixSID, ok bool) {
	if len(l.Segments.SRGB(from)) == 0 || len(l.Segments.SRGB(to.router)) == 0 {
		return sid, false
	}
	if sid, ok = l.Segments.NodeSID(to.router); !ok && to.host.IsValid() {
		return l.Segments.SIDOf(to.host) // a border router's may be in another area
	}
	return sid, ok
}

// decapsulation returns a router's decapsulating SID for a family, or the zero Addr.
func (l *Layer) decapsulation(router config.ID, inner config.Family) (sid netip.Addr) {
	if layer := l.SRv6(); layer != nil {
		sid, _ = layer.Decapsulation(router, inner)
	}
	return sid
}
