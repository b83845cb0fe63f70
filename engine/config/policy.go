package config

import (
	"net/netip"
	"slices"
)

// Origin is where a redistributed route comes from.
type Origin uint8

// The origins.
const (
	Connected Origin = iota + 1
	Static
	BGP
	// OtherProtocol is a route of any other protocol in the kernel, except Segue's own.
	OtherProtocol
)

// Redistribution advertises the host's routes of one origin as external routes.
type Redistribution struct {
	Origin Origin
	// The first rule that matches decides. A route that none matches is left out.
	Rules []Rule
}

// SummaryFilter limits the prefixes that an ABR advertises from one area into another.
type SummaryFilter struct {
	From, Into ID
	// The first rule that matches decides. A prefix that none matches is left out.
	Rules []Rule
}

// Rule accepts or rejects the routes that meet all of its conditions.
type Rule struct {
	// A route matches if it is in one of Prefixes, or with Invert if it is in
	// none. So a rule with Invert and no prefixes matches every route.
	Prefixes []PrefixRange
	Invert   bool
	// Sorted says that Prefixes are masked and in the order of [netip.Prefix.Compare]. They are then searched, not scanned.
	Sorted bool
	// Origin, unless it is zero, must be the route's.
	Origin Origin
	// Protocols, unless it is empty, must have the route's kernel protocol.
	Protocols []uint8
	// Tags, unless it is empty, must have the route's tag, or with InvertTags lack it.
	Tags       []uint32
	InvertTags bool

	Accept   bool
	External External
}

// PrefixRange is the prefixes within Prefix whose length is between MinBits and MaxBits.
type PrefixRange struct {
	Prefix           netip.Prefix
	MinBits, MaxBits int
}

// Candidate is a route as rules see it. Origin and Protocol are zero for OSPF's own.
type Candidate struct {
	Prefix   netip.Prefix
	Origin   Origin
	Protocol uint8
	Tag      uint32
}

// Decide returns the first rule that matches a route, or nil.
func Decide(rules []Rule, c Candidate) *Rule {
	for i := range rules {
		if rules[i].matches(c) {
			return &rules[i]
		}
	}
	return nil
}

func (r *Rule) matches(c Candidate) bool {
	return (r.Origin == 0 || r.Origin == c.Origin) &&
		(len(r.Protocols) == 0 || slices.Contains(r.Protocols, c.Protocol)) &&
		(len(r.Tags) == 0 || slices.Contains(r.Tags, c.Tag) != r.InvertTags) &&
		r.hasPrefix(c.Prefix) != r.Invert
}
