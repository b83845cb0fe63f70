package state

import "github.com/segue-routing/segue/engine/config"

// RepairKey names the protection of a route.
type RepairKey RouteKey

// RepairKind says what takes over when a route's next hop fails.
type RepairKind uint8

// The kinds of repair.
const (
	Unprotected RepairKind = iota
	// RepairECMP leaves the traffic to the route's other next hops.
	RepairECMP
	// RepairLFA is a loop-free alternate neighbour (RFC 5286).
	RepairLFA
	// RepairTILFA is a list of segments (RFC 9855).
	RepairTILFA
)

// Repair is the protection of a route that has next hops, where fast reroute is on.
type Repair struct {
	RepairKey
	// Interface and Neighbor are the route's first next hop.
	Interface string
	Neighbor  config.ID
	Kind      RepairKind
	// Node and SRLG say what the repair avoids besides the link.
	Node, SRLG bool
	// Segments counts those of the repair, without the route's own.
	Segments int
	// Reason says why it is unprotected.
	Reason string
}
