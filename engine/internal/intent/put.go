package intent

import (
	"slices"

	"github.com/segue-routing/segue/engine/config"
)

// Objects are things to put in the registry.
type Objects struct {
	Reservations []config.Reservation
	Paths        []config.Path
	Bindings     []config.Binding
	Policies     []config.SRPolicy
}

// put adds objects, or replaces those of the same names, and returns them with
// every ID chosen. One that leaves its ID open keeps the one it had, now or earlier.
//
// The order of the objects makes no difference to whether they fit: two may
// trade IDs, and no ID is chosen that a later object asks for.
func (tx *Tx) put(o Objects, earlier map[key]choice) (Objects, error) {
	o = Objects{slices.Clone(o.Reservations), slices.Clone(o.Paths), slices.Clone(o.Bindings), slices.Clone(o.Policies)}
	requests := make([]request, 0, len(o.Reservations)+len(o.Paths)+len(o.Bindings))
	for i := range o.Reservations {
		requests = append(requests, reservationRequest{&o.Reservations[i]})
	}
	for i := range o.Paths {
		requests = append(requests, pathRequest{&o.Paths[i]})
	}
	for i := range o.Bindings {
		requests = append(requests, bindingRequest{Binding: &o.Bindings[i]})
	}
	for i := range o.Policies {
		requests = append(requests, policyRequest(&o.Policies[i]))
	}

	had := make(map[key]*entry, len(requests))
	for _, r := range requests {
		k := r.key()
		if _, twice := had[k]; twice {
			return Objects{}, refuse(k, config.Invalid, "the name is given twice")
		}
		had[k] = tx.registry.entries[k]
		tx.remove(k)
	}

	// First the IDs that are asked for, then those to be kept, then any.
	var open, unallocated []request
	for _, r := range requests {
		if r.open() {
			open = append(open, r)
		} else if err := r.hold(tx); err != nil {
			return Objects{}, err
		}
	}
	for _, r := range open {
		c, ok := earlier[r.key()]
		if e := had[r.key()]; e != nil {
			c, ok = e.choice(), true
		}
		if !ok || !r.adopt(tx.registry, c) || r.hold(tx) != nil {
			unallocated = append(unallocated, r)
		}
	}
	for _, r := range unallocated {
		if err := r.holdAny(tx); err != nil {
			return Objects{}, err
		}
	}
	for _, r := range open {
		tx.registry.entries[r.key()].allocated = true
	}
	for _, r := range requests {
		if err := tx.registry.checkAdvertised(tx.registry.entries[r.key()]); err != nil {
			return Objects{}, err
		}
	}
	return o, tx.registry.finishPolicies(o.Policies)
}

// request is an object on its way into the registry. Its methods fill in its ID.
type request interface {
	key() key
	// open reports whether the choice of ID is left to the registry.
	open() bool
	// adopt takes an earlier choice as the ID, if it is of the right sort.
	adopt(*Registry, choice) bool
	hold(*Tx) error
	holdAny(*Tx) error
}

type reservationRequest struct{ *config.Reservation }

func (r reservationRequest) key() key   { return key{reservationKind, r.Name} }
func (r reservationRequest) open() bool { return r.AnyValue }

func (r reservationRequest) adopt(_ *Registry, c choice) bool {
	r.Value, r.AnyValue = c.Value, false
	return c.Pool == r.Pool
}

func (r reservationRequest) hold(tx *Tx) error {
	return tx.hold(&entry{key: r.key(), slot: slot{pool: r.Pool, value: r.Value}})
}

func (r reservationRequest) holdAny(tx *Tx) (err error) {
	r.AnyValue = false
	r.Value, err = tx.holdAny(&entry{key: r.key(), slot: slot{pool: r.Pool}})
	return err
}

type pathRequest struct{ *config.Path }

func (r pathRequest) key() key   { return key{pathKind, r.Name} }
func (r pathRequest) open() bool { return r.AnyID }

func (r pathRequest) adopt(reg *Registry, c choice) bool {
	r.ID.Index, r.ID.Prefix, r.AnyID = c.Value, c.Prefix, false
	if r.ID.DataPlane == config.MPLS {
		return c.Pool == config.SRGBIndexes
	}
	return r.ID.DataPlane == config.SRv6 && reg.keepsPathID(r.Path)
}

// entry has its own copy of the path, so that one path does not keep its whole batch in memory.
func (r pathRequest) entry() *entry {
	e := &entry{key: r.key(), slot: slot{prefix: r.ID.Prefix}, path: new(*r.Path)}
	if r.ID.DataPlane == config.MPLS {
		e.slot = slot{pool: config.SRGBIndexes, value: r.ID.Index}
	}
	return e
}

func (r pathRequest) hold(tx *Tx) error { return tx.hold(r.entry()) }

func (r pathRequest) holdAny(tx *Tx) (err error) {
	r.ID, r.AnyID = config.PathID{DataPlane: r.ID.DataPlane}, false
	switch r.ID.DataPlane {
	case config.MPLS:
		e := r.entry()
		r.ID.Index, err = tx.holdAny(e)
		e.path.ID = r.ID
		return err
	case config.SRv6:
		r.ID.Prefix, err = tx.registry.anyPathID(r.Path, r.key())
		if err != nil {
			return err
		}
		return r.hold(tx)
	}
	return refuse(r.key(), config.Invalid, "a native IP path needs an address as its ID")
}

type bindingRequest struct {
	*config.Binding
	// policy is set if the binding stands for a policy's Binding SID.
	policy *config.SRPolicy
}

func (r bindingRequest) key() key {
	if r.policy != nil {
		return key{policyKind, r.Name}
	}
	return key{bindingKind, r.Name}
}

func (r bindingRequest) open() bool {
	if r.Locator != "" {
		return r.Function == 0
	}
	return r.Label == 0
}

func (r bindingRequest) adopt(_ *Registry, c choice) bool {
	if r.Locator != "" {
		r.Function = c.Function
		return c.Function != 0
	}
	r.Label = c.Value
	return c.Pool == config.SRLBLabels
}

func (r bindingRequest) entry() *entry {
	return &entry{key: r.key(), slot: slot{pool: config.SRLBLabels, value: r.Label}, binding: new(*r.Binding), policy: r.policy}
}

func (r bindingRequest) hold(tx *Tx) error {
	e := r.entry()
	if r.Locator != "" {
		l, err := r.locator(tx)
		if err != nil {
			return err
		}
		if !fits(l, r.Function) {
			return refuse(r.key(), config.Invalid, "function %d does not fit the %d bits of locator %s", r.Function, l.FunctionBits, l.Name)
		}
		e.slot = functionSlot(l, r.Function)
	}
	return tx.hold(e)
}

func (r bindingRequest) holdAny(tx *Tx) (err error) {
	if r.Locator == "" {
		e := r.entry()
		r.Label, err = tx.holdAny(e)
		e.binding.Label = r.Label
		return err
	}
	l, err := r.locator(tx)
	if err != nil {
		return err
	}
	if l.Anycast { // RFC 9513 §6
		return refuse(r.key(), config.Invalid, "locator %s is anycast: give the function, which must be the same on all its routers", l.Name)
	}
	r.Function, err = tx.registry.anyFunction(l, r.key())
	if err != nil {
		return err
	}
	return r.hold(tx)
}

func (r bindingRequest) locator(tx *Tx) (*config.Locator, error) {
	if l := locatorNamed(tx.registry.config, r.Locator); l != nil {
		return l, nil
	}
	return nil, refuse(r.key(), config.Invalid, "there is no locator %q", r.Locator)
}
