package host

import (
	"cmp"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
)

// Route is a route of the host that is not Segue's own, and may be redistributed.
type Route struct {
	Prefix  netip.Prefix
	Gateway netip.Addr
	// Origin is [config.Static] if it is zero.
	Origin config.Origin
	// Protocol is the kernel's number for whatever installed the route.
	Protocol uint8
	Tag      uint32
}

// Selection says which of the host's routes an instance uses.
type Selection struct {
	Family config.Family
	// Default selects the default routes, whatever their origin.
	Default      bool
	Redistribute []config.Redistribution
}

// SelectionOf returns the routes that an instance's configuration needs.
func SelectionOf(in *config.Instance) Selection {
	return Selection{Family: in.Family, Default: in.DefaultRoute != nil && !in.DefaultRoute.Always, Redistribute: in.Redistribute}
}

// Has reports whether a route is selected.
func (s *Selection) Has(r Route) bool {
	if r.Prefix.Bits() == 0 {
		return s.Default && config.FamilyOf(r.Prefix.Addr()) == s.Family
	}
	return s.Accepts(r) != nil
}

// Accepts returns the rule by which a route is redistributed, or nil. The default route
// is left to its own setting, so that a host's way out is never advertised by accident.
func (s *Selection) Accepts(r Route) *config.Rule {
	if r.Prefix.Bits() == 0 || config.FamilyOf(r.Prefix.Addr()) != s.Family {
		return nil
	}
	candidate := config.Candidate{Prefix: r.Prefix, Origin: cmp.Or(r.Origin, config.Static), Protocol: r.Protocol, Tag: r.Tag}
	for _, c := range s.Redistribute {
		if c.Origin != candidate.Origin {
			continue
		}
		if rule := config.Decide(c.Rules, candidate); rule != nil && rule.Accept {
			return rule
		}
	}
	return nil
}
