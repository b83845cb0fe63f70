package config

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/internal/common/printable"
)

// Limits on a configuration.
const (
	maxAreas      = 256  // in an instance
	maxInterfaces = 4096 // in an instance
	maxKeys       = 64   // on an interface
	// maxBlockRanges bounds the ranges of an SRGB or SRLB.
	maxBlockRanges = 32
	maxLocators    = 32
	MaxLocalSIDs   = 512 // in a locator
	// maxItems bounds each of the mappings, bindings, paths and steered prefixes.
	maxItems = 16384
	// MaxElements bounds the elements of a path, and the hops of an explicit route.
	MaxElements      = 255
	maxServiceLength = 128
	MaxNameLength    = 128
)

// Validate checks all that can be known from the configuration alone. Whether
// two items want the same label or ID is for the engine to say, since
// controllers hold some too. A refusal is an [*Error].
func (c *Config) Validate() error { return c.ValidateAfter(nil) }

// ValidateAfter is [Config.Validate] for an edit of a valid configuration. It does not check again
// the mappings, bindings, paths and steered prefixes that c has copied from it. Valid may be nil.
func (c *Config) ValidateAfter(valid *Config) error {
	if valid == nil || !c.sameDataPlanes(valid) {
		valid = new(Config)
	}
	for i := range c.Instances {
		in := &c.Instances[i]
		if err := cmp.Or(in.validate(), in.checkKernel(), in.checkSorted(), in.checkBeside(c.Instances[:i])); err != nil {
			err.Instance = in
			return err
		}
	}
	return asError(cmp.Or(
		c.checkLocators(),
		eachEdited(valid.Mappings, c.Mappings, "mappings", maxItems, c.checkMapping),
		eachEdited(valid.Bindings, c.Bindings, "bindings", maxItems, c.checkBinding),
		eachEdited(valid.Paths, c.Paths, "preferred paths", maxItems, c.checkPath),
		eachEdited(valid.Policies, c.Policies, "SR Policies", MaxPolicies, c.checkPolicy),
		eachEdited(valid.Steering, c.Steering, "steered prefixes", maxItems, c.checkSteering),
		each(c.Services, "services", maxItems, func(s *[]byte) *Error { return refuse("services", serviceFault(*s)) }),
		uniqueEdited(valid.Bindings, c.Bindings, func(b *Binding) Name { return b.Name }, (*Binding).subject),
		uniqueEdited(valid.Paths, c.Paths, func(p *Path) Name { return p.Name }, (*Path).subject),
		uniqueEdited(valid.Policies, c.Policies, func(p *SRPolicy) Name { return p.Name }, (*SRPolicy).subject),
		uniqueEdited(valid.Steering, c.Steering, func(s *Steering) netip.Prefix { return s.Prefix }, (*Steering).subject),
		c.checkSteeredIDs(),
	))
}

// checkBeside checks an instance against those before it.
func (in *Instance) checkBeside(others []Instance) *Error {
	for i := range others {
		other := &others[i]
		if other.Version == in.Version && other.Family == in.Family {
			return refusef(in.subject(), "%s is already the OSPFv%d instance for IPv%d", other.Name, in.Version, in.Family)
		}
		a, b := &in.SegmentRouting, &other.SegmentRouting
		if !a.Enabled || !b.Enabled {
			continue
		}
		differ := func(a, b Block) bool { return len(a) > 0 && len(b) > 0 && !slices.Equal(a, b) }
		if differ(a.SRGB, b.SRGB) || differ(a.SRLB, b.SRLB) {
			return refusef(segmentRouting, "the SRGB or SRLB differs from that of %s, and a router has one label space", other.subject())
		}
		if err := refuse(segmentRouting, overlapFault(slices.Concat(a.SRGB, b.SRLB)), overlapFault(slices.Concat(a.SRLB, b.SRGB))); err != nil {
			return err
		}
	}
	return nil
}

// A fault says what is wrong with a value, and is empty if nothing is.
type fault string

func faultIf(wrong bool, format string, args ...any) fault {
	if !wrong {
		return ""
	}
	return faultf(format, args...)
}

func faultf(format string, args ...any) fault { return fault(fmt.Sprintf(format, args...)) }

func countFault(plural string, count, limit int) fault {
	return faultIf(count > limit, "there are %d %s, and the limit is %d", count, plural, limit)
}

// in says which part of its subject a fault is in.
func (f fault) in(format string, args ...any) fault {
	if f == "" {
		return ""
	}
	return faultf(format, args...) + ": " + f
}

// refuse reports the first of faults, or returns nil.
func refuse(subject string, faults ...fault) *Error {
	if f := cmp.Or(faults...); f != "" {
		return &Error{Subject: subject, Cause: string(f)}
	}
	return nil
}

func refusef(subject, format string, args ...any) *Error {
	return &Error{Subject: subject, Cause: fmt.Sprintf(format, args...)}
}

func asError(e *Error) error {
	if e == nil {
		return nil
	}
	return e
}

// each returns the first refusal of an item, or of how many there are.
func each[T any](items []T, plural string, limit int, check func(*T) *Error) *Error {
	if len(items) > limit {
		return refusef(plural, "there are %d, and the limit is %d", len(items), limit)
	}
	for i := range items {
		if err := check(&items[i]); err != nil {
			return err
		}
	}
	return nil
}

// unique refuses the second of two items that have the same subject.
func unique[T any](items []T, subject func(*T) string) *Error {
	return uniqueEdited(nil, items, subject, subject)
}

func prefixFault(p netip.Prefix) fault {
	switch {
	case !p.IsValid():
		return "the prefix is missing"
	case p != p.Masked():
		return faultf("%v has bits set beyond its length: did you mean %v?", p, p.Masked())
	}
	return faultIf(p.Addr().Is4In6() || p.Addr().IsMulticast(), "%v is not a unicast prefix", p)
}

func addressFault(a netip.Addr) fault {
	if !a.IsValid() {
		return "the address is missing"
	}
	return faultIf(a.IsUnspecified() || a.IsMulticast() || a.Is4In6() || a.Zone() != "", "%q is not a plain unicast address", a)
}

func familyFault(a netip.Addr, want Family) fault {
	return faultIf(FamilyOf(a) != want, "%v is IPv%d, where IPv%d is needed", a, FamilyOf(a), want)
}

func textFault(what, text string, limit int) fault {
	return faultIf(text == "" || len(text) > limit || !printable.Is(text), "the %s must be 1 to %d bytes of printable text", what, limit)
}
