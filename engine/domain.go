package engine

import (
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
)

// locatorsChanged reports whether takeLocators has anything new.
func (e *Engine) locatorsChanged() bool {
	return slices.ContainsFunc(e.instances, func(in *instance) bool { return in.locatorsTaken != in.topology.LocatorRevision })
}

// takeLocators returns the domain's locators, whose SIDs the host keeps from links outside
// the domain (RFC 8754 §5.1). The router's own count even before they are advertised.
func (e *Engine) takeLocators() (locators []netip.Prefix) {
	for _, in := range e.instances {
		locators = slices.AppendSeq(locators, in.topology.AllLocators())
		in.locatorsTaken = in.topology.LocatorRevision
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
