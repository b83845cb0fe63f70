package state

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/segue-routing/segue/engine/config"
)

// PolicyKey is a policy's color and endpoint.
type PolicyKey = config.PolicyID

// Policy is an SR Policy of this router.
type Policy struct {
	PolicyKey
	Instance InstanceKey
	// Policy has its label or function chosen. Address is the Binding SID on SRv6.
	Policy  config.SRPolicy
	Address netip.Addr

	// ActiveSince is zero while no candidate path is valid. Transitions counts the times that one has become so.
	ActiveSince time.Time
	Transitions uint64
	// Candidates are in order of preference, the highest first.
	Candidates []CandidatePath
	// NextHops and Outcome are those of the Binding SID.
	NextHops []NextHop
	Outcome
}

// CandidatePath is what the router makes of one of a policy's candidate paths.
type CandidatePath struct {
	Preference      uint32
	Dynamic, Active bool
	// Cost is that of a dynamic path, in its metric.
	Cost  uint64
	Lists []SegmentList
	// Path is the preferred path that it takes, if it names one or has been signalled as one.
	Path config.PathID
	// Problem says why it is not valid.
	Problem string
}

// PathText returns the index or prefix of Path, or nothing.
func (c *CandidatePath) PathText() string {
	switch c.Path.DataPlane {
	case config.MPLS:
		return fmt.Sprint(c.Path.Index)
	case config.SRv6:
		return c.Path.Prefix.String()
	}
	return ""
}

// Reason says why the path is not active (RFC 9256 §7).
func (c *CandidatePath) Reason() string {
	if c.Problem == "" && !c.Active {
		return "a valid candidate path has a higher preference"
	}
	return c.Problem
}

// SegmentList is a segment list with its SIDs, in the order visited.
type SegmentList struct {
	ID, Weight uint32
	// Labels are each as read by the router where the segment starts.
	Labels   []uint32
	Segments []netip.Addr
	// Problem says why it is not valid, and FirstSID that the first segment is at fault.
	Problem  string
	FirstSID bool
}
