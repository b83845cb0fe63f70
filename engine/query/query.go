// Package query has the questions that an engine answers about its network: what becomes
// of a packet, and how to make one take a chosen path.
//
// A router is named by its ID, its hostname or a host address.
package query

import (
	"errors"
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
)

// The kinds of error.
var (
	ErrInvalid  = errors.New("invalid request")
	ErrNotFound = errors.New("not found")
	ErrTooLarge = errors.New("too large")
)

// Target is what a packet is addressed to. One of Destination, Label, Index and Path is set.
type Target struct {
	Destination  netip.Prefix
	Label, Index *uint32
	// Path is the name of a path that this router advertises, with or without its owner.
	Path string
	// From names the first router. The default is a path's head, and otherwise this router.
	From string
	// Algorithm, unless it is zero, steers a Destination onto a flexible algorithm at the first router.
	Algorithm uint8
	// Fail, unless it is zero, is taken to have just failed. The routers beside it use their backups, and no other has heard.
	Fail Failure
}

// Failure is the loss of a router or, with Neighbor, of the links between two. Each is a name or a router ID.
type Failure struct{ Router, Neighbor string }

// Result says whether a packet goes on from a hop.
type Result uint8

// The results. LeftView is for a packet whose way on is in no database of this router.
const (
	Forwarded Result = iota + 1
	Delivered
	Broken
	LeftView
)

// Hop is a packet's arrival at a router.
type Hop struct {
	Router   config.ID
	Hostname string
	// Labels are outermost first, and Segments in the order to be visited.
	Labels   []uint32
	Segments []netip.Addr
	Result   Result
	Reason   string
	Branches []Branch
}

// Branch is one way on from a hop.
type Branch struct {
	// Next is a position among the hops.
	Next int
	// Interface is as in [state.LinkKey].
	Interface config.ID
	Operation string
	// Backup says that the branch repairs the target's failure.
	Backup bool
}

// Request asks for a path.
type Request struct {
	// Instance is the zero key to take the first that suits DataPlane.
	Instance  state.InstanceKey
	DataPlane config.DataPlane
	// From is empty for this router.
	From, To string
	// Via are visited in order. With Strict, each router must be adjacent to the next.
	Via    []string
	Strict bool

	// A router or link to avoid that is not there gives a warning.
	AvoidRouters []string
	AvoidLinks   []LinkSelector

	Constraints config.PathConstraints
}

// LinkSelector names the links between two routers, in both directions, or only
// the one of From's Interface if that is not zero.
type LinkSelector = config.LinkSelector

// Answer is one path in several forms.
type Answer struct {
	Instance state.InstanceKey
	Cost     uint64
	Routers  []config.ID
	// Path is strict, and has neither name nor ID. It is nil if a hop cannot be named.
	Path *config.Path
	// Segments is the shortest SID list of which every branch is a path as good as this one.
	Segments []Segment
	Warnings []string
}

// Segment is one entry of a SID list.
type Segment struct {
	Type             state.SIDType
	Router, Neighbor config.ID
	// Label is as read by the router where the segment starts.
	Label   uint32
	Address netip.Addr
}
