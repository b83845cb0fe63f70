package state

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
)

// PathKey names one advertisement of a preferred path.
type PathKey struct {
	Advertiser config.ID
	// ID is readable, unique across instances, and stable while the path is advertised.
	ID string
}

// PathState says whether an advertisement is in use.
type PathState uint8

// The states of a path.
const (
	PathDown PathState = iota
	PathUp
	// PathStandby is sound, and another advertisement has a lower metric.
	PathStandby
)

// PathRole is this router's place on a path.
type PathRole uint8

// The roles.
const (
	OffPath PathRole = iota
	Head
	Transit
	Tail
)

// Path is an advertisement of a preferred path, with what this router made of it.
type Path struct {
	PathKey
	Instance InstanceKey
	Area     config.ID
	// Path has a Name only on the router that advertises it.
	Path                config.Path
	InterArea, Attached bool
	// Hops has one entry for each element.
	Hops []PathHop

	State      PathState
	Role       PathRole
	LocalLabel uint32
	NextHops   []NextHop
	// Outcome's reason names the hop at fault when the path is down.
	Outcome
}

// PathHop is what an element resolved to.
type PathHop struct {
	// Router has the element, or is zero if none does.
	Router config.ID
	// Neighbor is the far end of an element that pins a link.
	Neighbor config.ID
	// Problem is set on the hop at fault, and on a service not provided here.
	Problem string
}

// SteeringKey names a steered prefix.
type SteeringKey struct{ Prefix netip.Prefix }

// Steering is the state of a steered prefix.
type Steering struct {
	SteeringKey
	Path config.PathID
	// Algorithm and Endpoint are set in place of Path for a flexible algorithm.
	Algorithm uint8
	Endpoint  netip.Addr
	// Policy is set in place of Path for an SR Policy.
	Policy config.PolicyID
	// OnPath is false while the traffic falls back or is dropped.
	OnPath bool
	Outcome
}
