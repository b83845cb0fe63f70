// Package config describes what the engine should do, in plain Go values.
//
// Every field means what it says, zero included: start from [NewInstance],
// [NewArea] and [NewInterface] to get the defaults. A value handed to the
// engine must not be changed afterwards.
package config

// Config is a router's whole configuration.
type Config struct {
	Instances []Instance

	// Segment routing beyond SIDs for the router's own prefixes and links. The
	// address family of each item selects the instance that advertises it.
	Mappings []Mapping
	Locators []Locator
	Bindings []Binding
	Paths    []Path
	Policies []SRPolicy
	Steering []Steering
	// Services are the non-topological path elements that this router provides.
	Services [][]byte

	// CountLabels counts the packets that arrive with each local label.
	CountLabels bool
	// TrustedInterfaces are links that may send labels and use SRv6 SIDs although
	// OSPF is not active on them. In a name, * and ? are wildcards.
	TrustedInterfaces []string
}

// Name identifies a path, binding or reservation.
type Name struct {
	// Owner is the controller that made it, or empty for the configuration.
	Owner string
	Name  string
}

// String returns the name, after the owner and a slash if there is one.
func (n Name) String() string {
	if n.Owner == "" {
		return n.Name
	}
	return n.Owner + "/" + n.Name
}

// Error says why a configuration or change is refused.
type Error struct {
	// Subject is the item at fault, such as "prefix-sid 192.0.2.1/32".
	Subject string
	Cause   string
	Kind    ErrorKind
	// Instance is the one that Subject is part of, where [Config.Validate] knows of one.
	Instance *Instance
}

func (e *Error) Error() string { return e.Subject + ": " + e.Cause }

// ErrorKind tells a caller whether to mend its request or to choose other values.
type ErrorKind uint8

// The kinds of error.
const (
	Invalid ErrorKind = iota
	InUse
	Exhausted
)
