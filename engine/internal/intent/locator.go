package intent

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
)

// Functions returns the functions of a locator that the registry allocates to
// PPR-IDs and bindings: those whose two highest bits are 10, so 0x8000 to 0xbfff
// of 16 bits. The SRv6 layer takes its dynamic SIDs from the rest.
func Functions(l *config.Locator) (first, count uint32) {
	bits := min(l.FunctionBits, 32)
	if bits < 2 {
		return 0, 0
	}
	return 1 << (bits - 1), 1 << (bits - 2)
}

// Address returns the SID with a function in a locator (RFC 8986 §3.1).
func Address(l *config.Locator, function uint32) netip.Addr {
	a := l.Prefix.Masked().Addr().As16()
	last := l.Prefix.Bits() + int(l.FunctionBits) - 1
	for i := range min(int(l.FunctionBits), 32) {
		if bit := last - i; bit < 128 && function>>i&1 == 1 {
			a[bit/8] |= 0x80 >> (bit % 8)
		}
	}
	return netip.AddrFrom16(a)
}

func functionSlot(l *config.Locator, function uint32) slot {
	return slot{prefix: netip.PrefixFrom(Address(l, function), 128)}
}

func fits(l *config.Locator, function uint32) bool { return function>>l.FunctionBits == 0 }

func locatorNamed(c *config.Config, name string) *config.Locator {
	if i := slices.IndexFunc(c.Locators, func(l config.Locator) bool { return l.Name == name }); i >= 0 {
		return &c.Locators[i]
	}
	return nil
}

func locatorOf(c *config.Config, a netip.Addr) *config.Locator {
	if i := slices.IndexFunc(c.Locators, func(l config.Locator) bool { return l.Prefix.Contains(a) }); i >= 0 {
		return &c.Locators[i]
	}
	return nil
}

// configuredSID names the configured SID that a slot would displace, if there is one.
func configuredSID(c *config.Config, s slot) string {
	if l := locatorOf(c, s.prefix.Addr()); l != nil {
		for _, sid := range l.SIDs {
			if s.prefix.Contains(Address(l, sid.Function)) {
				return fmt.Sprintf("function %d of locator %s", sid.Function, l.Name)
			}
		}
	}
	return ""
}

// anyFunction chooses a free function. The search goes on from where it last
// stopped, so that a freed address is reused as late as possible.
func (reg *Registry) anyFunction(l *config.Locator, k key) (uint32, error) {
	first, count := Functions(l)
	for range count {
		function := first + reg.nextFunction[l.Prefix]%count
		reg.nextFunction[l.Prefix]++
		if s := functionSlot(l, function); reg.users[s] == nil && configuredSID(reg.config, s) == "" {
			return function, nil
		}
	}
	return 0, refuse(k, config.Exhausted, "locator %s is exhausted (%d functions for paths and bindings)", l.Name, count)
}

// locate gives an SRv6 binding the slot of its function.
func (reg *Registry) locate(e *entry) error {
	b := e.binding
	if b == nil || b.Locator == "" {
		return nil
	}
	l := locatorNamed(reg.config, b.Locator)
	switch {
	case l == nil:
		return refuse(e.key, config.Invalid, "there is no locator %q", b.Locator)
	case !fits(l, b.Function):
		return refuse(e.key, config.Invalid, "function %d does not fit the %d bits of locator %s", b.Function, l.FunctionBits, l.Name)
	}
	e.slot = functionSlot(l, b.Function)
	return nil
}

func (reg *Registry) anyBindingFunction(e *entry) (uint32, error) {
	l := locatorNamed(reg.config, e.binding.Locator)
	switch {
	case l == nil:
		return 0, refuse(e.key, config.Invalid, "there is no locator %q", e.binding.Locator)
	case l.Anycast: // RFC 9513 §6
		return 0, refuse(e.key, config.Invalid, "locator %s is anycast: give the function, which must be the same on all its routers", l.Name)
	}
	return reg.anyFunction(l, e.key)
}
