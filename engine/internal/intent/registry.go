// Package intent is the registry of reservations, preferred paths, bindings and SR Policies,
// whether they were configured or made by a controller.
//
// The registry gives each its label, index or address, and refuses what would
// collide. It changes only through a [Tx], at a cost that depends on the size of
// the change and not on that of the registry.
package intent

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/label"
)

// Paths is what the router has learnt that bears on a path's ID.
type Paths interface {
	// Conflict names another router's path that has the same ID, and another prefix.
	Conflict(*config.Path) string
	// TailLocators returns the locators of an SRv6 path's tail, if that is another router and is known.
	TailLocators(*config.Path) []netip.Prefix
}

// Registry is everything that the router has been asked to hold or advertise.
type Registry struct {
	feed   *feed.Feed
	labels *label.Allocator
	// sids has the indexes that the routers of the domain give to prefixes.
	sids   label.Domain
	paths  Paths
	memory host.Memory

	config  *config.Config
	entries map[key]*entry
	// users are the entries that use each slot.
	users map[slot][]*entry
	// policies has the entries with each color and endpoint. Only within a transaction can there be several.
	policies map[config.PolicyID][]*entry
	// nextFunction is how far the search of each locator has come.
	nextFunction map[netip.Prefix]uint32
}

// New returns an empty registry. The IDs that it chooses for configured paths and
// bindings are kept in memory, so that a restart does not change them.
func New(f *feed.Feed, labels *label.Allocator, sids label.Domain, paths Paths, memory host.Memory) *Registry {
	return &Registry{
		feed: f, labels: labels, sids: sids, paths: paths, memory: memory, config: &config.Config{},
		entries: map[key]*entry{}, users: map[slot][]*entry{}, nextFunction: map[netip.Prefix]uint32{},
		policies: map[config.PolicyID][]*entry{},
	}
}

// Delta is a change to what the instances advertise. Every ID, label and
// function in it is chosen. A name appears once for each kind.
type Delta struct {
	// Paths and Bindings are new, or replace those of the same name.
	Paths                   []config.Path
	Bindings                []config.Binding
	GonePaths, GoneBindings []config.Name

	Policies     []config.SRPolicy
	GonePolicies []config.Name
}

// All returns the whole registry, for an instance that has seen none of it.
func (reg *Registry) All() Delta {
	var d Delta
	for _, e := range reg.entries {
		d.put(e)
	}
	return d
}

func (d *Delta) put(e *entry) {
	switch e.kind {
	case pathKind:
		d.Paths = append(d.Paths, *e.path)
	case bindingKind:
		d.Bindings = append(d.Bindings, *e.binding)
	case policyKind:
		d.Policies = append(d.Policies, *e.policy)
	}
}

func (d *Delta) remove(k key) {
	switch k.kind {
	case pathKind:
		d.GonePaths = append(d.GonePaths, k.name)
	case bindingKind:
		d.GoneBindings = append(d.GoneBindings, k.name)
	case policyKind:
		d.GonePolicies = append(d.GonePolicies, k.name)
	}
}

// kind is written as messages name it.
type kind string

const (
	reservationKind kind = "reservation"
	pathKind        kind = "preferred-path"
	bindingKind     kind = "binding"
	policyKind      kind = "sr-policy"
)

type key struct {
	kind kind
	name config.Name
}

func (k key) String() string { return string(k.kind) + " " + k.name.String() }

// slot is what an entry holds: a value from a pool, or else a prefix.
type slot struct {
	pool   config.Pool
	value  uint32
	prefix netip.Prefix
}

// entry is never changed once it is in the registry.
type entry struct {
	key
	slot    slot
	path    *config.Path
	binding *config.Binding
	// allocated says that the registry chose the slot.
	allocated bool
	// policy has its Binding SID in binding.
	policy *config.SRPolicy
}

// holder lets the objects of one owner share a value. Which of them may is for [entry.mayShare] to say.
func (e *entry) holder() label.Holder {
	return label.Holder{Name: e.name, Use: e.String(), Share: "owner " + e.name.Owner}
}

// mayShare allows the use of one's own reservation, backup advertisements of a
// path, and bindings that share a load.
func (e *entry) mayShare(other *entry) bool {
	switch {
	case e.name.Owner != other.name.Owner:
		return false
	case e.kind != other.kind:
		return e.kind == reservationKind || other.kind == reservationKind
	case e.kind == pathKind:
		return e.path.Prefix == other.path.Prefix && e.path.ID == other.path.ID
	}
	return e.kind == bindingKind
}
