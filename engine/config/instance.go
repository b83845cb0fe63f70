package config

import (
	"net/netip"
	"time"
)

// Instance is one OSPF routing process.
type Instance struct {
	Name    string
	Version Version
	// Family is IPv4 for OSPFv2, and either for OSPFv3 (RFC 5838).
	Family   Family
	RouterID ID
	Hostname string // RFC 5642; empty advertises none
	Areas    []Area

	// ExtendedLSAs selects the full mode of RFC 8362 over the sparse one.
	ExtendedLSAs bool

	Redistribute []Redistribution
	DefaultRoute *DefaultRoute
	// SummaryFilters has at most one for each pair of areas. A pair with none is not filtered.
	SummaryFilters []SummaryFilter
	Kernel         Kernel

	StubRouter         StubRouter
	Backoff            Backoff
	Pacing             Pacing
	GracefulRestart    GracefulRestart
	AttributeEncodings AttributeEncodings
	SegmentRouting     SegmentRouting
	FastReroute        FastReroute
	// MicroLoopDelay is how long traffic keeps to an explicit path after a link changes. Zero turns micro-loop avoidance off.
	MicroLoopDelay time.Duration

	// MaxLSAs bounds the LSAs of other routers in all the instance's databases.
	MaxLSAs             int
	LogAdjacencyChanges bool
}

// NewInstance returns an instance with default settings and no areas.
func NewInstance(name string, version Version, routerID ID) Instance {
	family := IPv4
	if version == V3 {
		family = IPv6
	}
	return Instance{
		Name: name, Version: version, Family: family, RouterID: routerID,
		Backoff: Backoff{
			Short: 20 * time.Millisecond, Long: 200 * time.Millisecond,
			TimeToLearn: 500 * time.Millisecond, HoldDown: time.Second,
		},
		Pacing:              Pacing{Initial: 200 * time.Millisecond, Maximum: 5 * time.Second, MinLSArrival: 100 * time.Millisecond},
		GracefulRestart:     GracefulRestart{Helper: true, GracePeriod: 120 * time.Second, StrictLSAChecking: true},
		AttributeEncodings:  AttributeEncodings{TELSAs: true, ApplicationSpecific: true},
		MaxLSAs:             500_000,
		LogAdjacencyChanges: true,
	}
}

// Backoff holds the SPF delays of RFC 8405.
type Backoff struct {
	Initial, Short, Long, TimeToLearn, HoldDown time.Duration
}

// Pacing limits how often one LSA is originated and accepted.
type Pacing struct {
	// After a quiet spell a change is originated at once. The least time to the
	// next starts at Initial and doubles up to Maximum. RFC 2328's MinLSInterval
	// is both at five seconds.
	Initial, Maximum time.Duration
	MinLSArrival     time.Duration
}

// FastReroute configures TI-LFA (RFC 9855). Where what is asked for has no repair, link protection stands in.
type FastReroute struct {
	Enabled bool
	// Node protects against the loss of the next router, and SRLG against that of every link that shares a risk with the next link.
	Node, SRLG bool
}

// StubRouter keeps transit traffic away from the router (RFC 6987).
type StubRouter struct {
	Always bool
	// OnStartup is how long after the instance starts it stays a stub router.
	OnStartup time.Duration
}

// GracefulRestart configures RFC 3623 and RFC 5187.
type GracefulRestart struct {
	Restart, Helper   bool
	GracePeriod       time.Duration
	StrictLSAChecking bool
	// PlannedOnly gives up on graceful restart after a crash (RFC 3623 §5).
	PlannedOnly bool
}

// AreaType says which external routes an area carries.
type AreaType uint8

// The area types.
const (
	NormalArea AreaType = iota
	StubArea
	NSSA
)

// Area is one OSPF area.
type Area struct {
	ID         ID
	Type       AreaType
	Interfaces []Interface
	Ranges     []AddressRange
	// VirtualLinks are the backbone links that transit this area.
	VirtualLinks []VirtualLink

	// ImportSummaries is false in a totally stubby area or NSSA.
	ImportSummaries bool
	StubDefaultCost uint32
	// AlwaysTranslate is RFC 3101's NSSATranslatorRole "Always".
	AlwaysTranslate bool
}

// NewArea returns a normal area with no interfaces.
func NewArea(id ID) Area { return Area{ID: id, ImportSummaries: true, StubDefaultCost: 1} }

// AddressRange summarises an area's prefixes at its border.
type AddressRange struct {
	Prefix         netip.Prefix
	DoNotAdvertise bool
	// NSSA makes this a Type-7 address range (RFC 3101 §2.2).
	NSSA bool
}

// External holds what an external route is advertised with.
type External struct {
	Type1  bool
	Metric uint32
	Tag    uint32
}

// DefaultRoute originates an external default route.
type DefaultRoute struct {
	// Always advertises it even while the host has no default route of its own.
	Always   bool
	External External
}
