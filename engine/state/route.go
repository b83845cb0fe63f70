package state

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/fib"
)

// Status is what the forwarding plane made of something.
type Status uint8

// The statuses.
const (
	// Known is valid, and needs no entry on this router.
	Known Status = iota
	// Installed has been acknowledged by the kernel.
	Installed
	// NotInstalled comes with a reason.
	NotInstalled
	// Pending has been sent to the kernel, which has yet to answer.
	Pending
)

// Outcome is a status with its reason.
type Outcome struct {
	Status Status
	Reason string
	// BackupActive says that packets take the backup next hops, all others having failed.
	BackupActive bool
}

// RouteType is a kind of path, in order of preference (RFC 2328 §11, RFC 3101).
type RouteType uint8

// The route types, numbered as in RFC 9513 §7.1.
const (
	IntraArea RouteType = iota + 1
	InterArea
	External1
	External2
	NSSA1
	NSSA2
)

// RouteKey names a route.
type RouteKey struct {
	Instance InstanceKey
	Prefix   netip.Prefix
}

// Route is an instance's best path to a prefix.
type Route struct {
	RouteKey
	Type RouteType
	Area config.ID
	// Cost is to the boundary router alone if there is a Type2Cost.
	Cost, Type2Cost, Tag uint32
	// NextHops is empty for the router's own prefixes. It shows the labels pushed.
	NextHops []NextHop
	Outcome
}

// NextHop is one way out, as an operator would name it.
type NextHop struct {
	Interface string
	Gateway   netip.Addr
	// Labels are outermost first. None on a SID's next hop is a pop.
	Labels   []uint32
	Segments []netip.Addr
	// Weight is its share of the flows. Zero is 1.
	Weight uint8
	// Backup marks one that is used only once the others have failed. Backups are last in a list.
	Backup bool
}

// SplitBackup divides a list of next hops into the primaries and the backups.
func SplitBackup(hops []NextHop) (primary, backup []NextHop) {
	n := len(hops)
	for n > 0 && hops[n-1].Backup {
		n--
	}
	return hops[:n], hops[n:]
}

// EntryKey names a forwarding entry.
type EntryKey struct{ fib.Key }

// Entry is what the router asks of its forwarding plane.
type Entry struct {
	EntryKey
	// Version is that of the instance that asked for it.
	Version  config.Version
	Action   fib.ActionType
	NextHops []NextHop
	Outcome
}
