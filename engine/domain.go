package engine

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
)

// locatorSet follows the SRv6 locators in an instance's database, whose SIDs
// the host keeps from links outside the domain (RFC 8754 §5.1).
type locatorSet struct {
	// tlvs counts the advertisements of each.
	tlvs    map[netip.Prefix]int
	changed bool
}

func (s *locatorSet) observe(old, now *advert.Content) {
	for _, l := range now.Locators {
		if s.tlvs == nil {
			s.tlvs = map[netip.Prefix]int{}
		}
		s.changed = s.changed || s.tlvs[l.Prefix] == 0
		s.tlvs[l.Prefix]++
	}
	for _, l := range old.Locators {
		s.tlvs[l.Prefix]--
		if s.tlvs[l.Prefix] == 0 {
			delete(s.tlvs, l.Prefix)
			s.changed = true
		}
	}
}

// locatorsChanged reports whether takeLocators has anything new.
func (e *Engine) locatorsChanged() bool {
	return slices.ContainsFunc(e.instances, func(in *instance) bool { return in.locators.changed })
}

// takeLocators returns the domain's locators. The router's own count even before they are advertised.
func (e *Engine) takeLocators() (locators []netip.Prefix) {
	for _, in := range e.instances {
		locators = slices.AppendSeq(locators, maps.Keys(in.locators.tlvs))
		in.locators.changed = false
	}
	for _, l := range e.config.Locators {
		locators = append(locators, l.Prefix)
	}
	return locators
}

// trusts reports whether the configuration puts a link inside the domain, whatever OSPF does there.
func (e *Engine) trusts(link string) bool {
	return slices.ContainsFunc(e.config.TrustedInterfaces, func(pattern string) bool {
		return (&config.Interface{Name: pattern}).Matches(link)
	})
}
