package config

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
)

// Limits on SR Policies.
const (
	// MaxPolicies bounds those of the configuration and of controllers together.
	MaxPolicies       = 4096
	maxCandidatePaths = 16 // of a policy
	maxSegmentLists   = 16 // of a candidate path
	// maxPolicySegments bounds a segment list, and each list of a dynamic path.
	maxPolicySegments = 32
)

// PolicyID identifies an SR Policy at its head end (RFC 9256 §2.1).
type PolicyID struct {
	Color    uint32
	Endpoint netip.Addr
}

func (id PolicyID) String() string { return fmt.Sprintf("color %d to %v", id.Color, id.Endpoint) }

// SRPolicy is an SR Policy of which this router is the head end. The family of its endpoint selects the instance.
type SRPolicy struct {
	Name Name
	ID   PolicyID
	// Label, or else Locator and Function, are its Binding SID, as in [Binding]. A locator puts the policy on SRv6.
	Label    uint32
	Locator  string
	Function uint32

	Candidates []CandidatePath
}

// CandidatePath is one way to realise a policy. Of those that are valid, the highest preference is active.
type CandidatePath struct {
	Preference uint32
	// Lists share the traffic of an explicit path.
	Lists []SegmentList
	// Dynamic, if set, has the router compute the path.
	Dynamic *DynamicPath
	// Path, if it has a data plane, is the PPR-ID of a preferred path that this router is on.
	Path PathID
}

// SegmentList is segments in the order visited. Either all are given as SIDs, or none.
type SegmentList struct {
	// ID tells it from the other lists of its candidate path.
	ID       uint32
	Weight   uint32
	Segments []Segment
}

// SegmentType says how a segment is given.
type SegmentType uint8

// The segment types.
const (
	// NodeSegment follows the shortest paths to the router that has an address.
	NodeSegment SegmentType = iota + 1
	// AdjacencySegment crosses one link. Its address is the neighbour's, or that of either end of the link.
	AdjacencySegment
	// LabelSegment and SRv6Segment are SIDs: types A and B of RFC 9256 §4.
	LabelSegment
	SRv6Segment
)

// Segment is a label if its type is [LabelSegment], and otherwise an address.
type Segment struct {
	Type    SegmentType
	Address netip.Addr
	Label   uint32
}

// IsSID reports whether the segment is used as it is given.
func (s Segment) IsSID() bool { return s.Type >= LabelSegment }

// DynamicPath asks for the cheapest path to a policy's endpoint. Routers are named by ID, hostname or host address.
type DynamicPath struct {
	// Via are visited in order. With Strict, each router must be adjacent to the next.
	Via          []string
	Strict       bool
	AvoidRouters []string
	AvoidLinks   []LinkSelector
	Constraints  PathConstraints
	// Disjoint, if it has a type, keeps the path off another policy's.
	Disjoint Disjointness
	// Signal advertises the path as a preferred path while its segment list would exceed the MSD.
	Signal bool
}

// Disjointness names another policy of this head end, and what a path may not share with its active one.
type Disjointness struct {
	Type DisjointnessType
	From PolicyID
}

// DisjointnessType says what two paths may not share.
type DisjointnessType uint8

// The types of disjointness. Each includes that of links.
const (
	LinkDisjoint DisjointnessType = iota + 1
	NodeDisjoint
	SRLGDisjoint
)

// LinkSelector names the links between two routers, in both directions, or only
// the one of From's Interface if that is not zero.
type LinkSelector struct {
	From, To  string
	Interface ID
}

func (p *SRPolicy) subject() string { return "sr-policy " + p.Name.String() }

// Validate checks that a policy is well formed. It may still be invalid in
// today's topology. A refusal is an [*Error].
func (p *SRPolicy) Validate() error { return asError(p.validate()) }

func (p *SRPolicy) validate() *Error {
	if f := p.Name.fault(); f != "" {
		return refuse("sr-policy", f)
	}
	f := cmp.Or(p.ID.fault(), p.bsid().sidFault("endpoint"), countFault("candidate paths", len(p.Candidates), maxCandidatePaths))
	for i := 0; i < len(p.Candidates) && f == ""; i++ {
		c := &p.Candidates[i]
		again := slices.ContainsFunc(p.Candidates[:i], func(other CandidatePath) bool { return other.Preference == c.Preference })
		f = cmp.Or(faultIf(again, "another has the same preference"), p.candidateFault(c)).in("candidate path %d", c.Preference)
	}
	return refuse(p.subject(), f)
}

// DataPlane returns [MPLS] or [SRv6].
func (p *SRPolicy) DataPlane() DataPlane {
	if p.Locator != "" {
		return SRv6
	}
	return MPLS
}

// bsid returns a binding with the policy's Binding SID, to which the same rules apply.
func (p *SRPolicy) bsid() *Binding {
	return &Binding{Prefix: netip.PrefixFrom(p.ID.Endpoint, 0), Label: p.Label, Locator: p.Locator, Function: p.Function}
}

func (c *Config) checkPolicy(p *SRPolicy) *Error {
	return cmp.Or(p.validate(), refuse(p.subject(), c.bindingSIDFault(p.bsid())))
}

func (id PolicyID) fault() fault {
	return cmp.Or(faultIf(id.Color == 0, "the color must be 1 or more"), addressFault(id.Endpoint).in("endpoint"))
}

func (p *SRPolicy) candidateFault(c *CandidatePath) fault {
	if c.Path != (PathID{}) {
		return cmp.Or(faultIf(len(c.Lists) > 0 || c.Dynamic != nil, "a preferred path is not dynamic, and has no segment lists"), p.pathFault(c.Path))
	}
	if c.Dynamic != nil {
		return cmp.Or(faultIf(len(c.Lists) > 0, "a dynamic path has no segment lists"), c.Dynamic.fault(), p.disjointnessFault(c.Dynamic.Disjoint).in("disjointness"))
	}
	f := countFault("segment lists", len(c.Lists), maxSegmentLists)
	for i := 0; i < len(c.Lists) && f == ""; i++ {
		l := &c.Lists[i]
		again := slices.ContainsFunc(c.Lists[:i], func(other SegmentList) bool { return other.ID == l.ID })
		f = cmp.Or(faultIf(again, "another has the same ID"), p.listFault(l)).in("segment list %d", l.ID)
	}
	return f
}

func (p *SRPolicy) pathFault(id PathID) fault {
	return cmp.Or(faultIf(p.Locator == "" && id.DataPlane != MPLS, "the policy is on MPLS, so the PPR-ID must be an index"),
		faultIf(p.Locator != "" && id.DataPlane != SRv6, "the policy is on SRv6, so the PPR-ID must be an SRv6 prefix"), id.fault(false))
}

func (p *SRPolicy) disjointnessFault(d Disjointness) fault {
	if d == (Disjointness{}) {
		return ""
	}
	return cmp.Or(faultIf(d.Type < LinkDisjoint || d.Type > SRLGDisjoint, "it must be by link, node or SRLG"), d.From.fault(),
		familyFault(d.From.Endpoint, FamilyOf(p.ID.Endpoint)), faultIf(d.From == p.ID, "it names the policy itself"))
}

func (p *SRPolicy) listFault(l *SegmentList) fault {
	f := cmp.Or(faultIf(len(l.Segments) == 0, "it has no segments"), faultIf(l.Weight == 0, "the weight must be 1 or more"),
		countFault("segments", len(l.Segments), maxPolicySegments))
	for i := 0; i < len(l.Segments) && f == ""; i++ {
		s := l.Segments[i]
		f = cmp.Or(p.segmentFault(s), faultIf(s.IsSID() != l.Segments[0].IsSID(), "a list has either SIDs, or nodes and adjacencies")).in("segment %d", i+1)
	}
	return f
}

func (p *SRPolicy) segmentFault(s Segment) fault {
	switch s.Type {
	case LabelSegment:
		return cmp.Or(faultIf(p.Locator != "", "it is a label, and the policy is on SRv6"),
			faultIf(s.Label < firstLabel || s.Label > lastLabel, "label %d is outside %d-%d", s.Label, firstLabel, lastLabel))
	case NodeSegment, AdjacencySegment, SRv6Segment:
		return cmp.Or(faultIf(s.Type == SRv6Segment && p.Locator == "", "it is an SRv6 SID, and the policy has no locator"),
			addressFault(s.Address), familyFault(s.Address, FamilyOf(p.ID.Endpoint)))
	}
	return faultf("there is no segment type %d", s.Type)
}

func (d *DynamicPath) fault() fault {
	f := cmp.Or(countFault("routers to visit", len(d.Via), maxPolicySegments), countFault("routers to avoid", len(d.AvoidRouters), maxPolicySegments),
		countFault("links to avoid", len(d.AvoidLinks), maxPolicySegments), d.Constraints.fault())
	names := slices.Concat(d.Via, d.AvoidRouters)
	for _, l := range d.AvoidLinks {
		names = append(names, l.From, l.To)
	}
	for _, name := range names {
		f = cmp.Or(f, textFault("name of a router", name, MaxNameLength))
	}
	return f
}
