package intent

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// Objects are things to put in the registry.
type Objects struct {
	Reservations []config.Reservation
	Paths        []config.Path
	Bindings     []config.Binding
	Policies     []config.SRPolicy
}

// entries returns one for each object. Each has its own copy, so that one object does not keep its whole batch in memory.
func (o Objects) entries() []*entry {
	all := make([]*entry, 0, len(o.Reservations)+len(o.Paths)+len(o.Bindings)+len(o.Policies))
	for _, r := range o.Reservations {
		all = append(all, &entry{key: key{reservationKind, r.Name}, slot: slot{pool: r.Pool, value: r.Value}, allocated: r.AnyValue})
	}
	for _, p := range o.Paths {
		all = append(all, pathEntry(p))
	}
	for _, b := range o.Bindings {
		all = append(all, bindingEntry(b))
	}
	for _, p := range o.Policies { // a policy's Binding SID is allocated as a binding's is
		e := bindingEntry(config.Binding{Name: p.Name, Prefix: hostprefix.Of(p.ID.Endpoint), Label: p.Label, Locator: p.Locator, Function: p.Function})
		e.kind, e.policy = policyKind, &p
		all = append(all, e)
	}
	return all
}

func pathEntry(p config.Path) *entry {
	e := &entry{key: key{pathKind, p.Name}, slot: slot{prefix: p.ID.Prefix}, path: &p, allocated: p.AnyID}
	if p.ID.DataPlane == config.MPLS {
		e.slot = slot{pool: config.SRGBIndexes, value: p.ID.Index}
	}
	p.AnyID = false
	return e
}

// bindingEntry leaves the slot of an SRv6 binding to [Registry.locate].
func bindingEntry(b config.Binding) *entry {
	e := &entry{key: key{bindingKind, b.Name}, binding: &b, allocated: b.Label == 0 && b.Function == 0}
	if b.Locator == "" {
		e.slot = slot{pool: config.SRLBLabels, value: b.Label}
	}
	return e
}

// chosen returns objects that have been put, with their IDs.
func (reg *Registry) chosen(o Objects) (chosen Objects) {
	for _, r := range o.Reservations {
		r.Value, r.AnyValue = reg.entries[key{reservationKind, r.Name}].slot.value, false
		chosen.Reservations = append(chosen.Reservations, r)
	}
	for _, p := range o.Paths {
		chosen.Paths = append(chosen.Paths, *reg.entries[key{pathKind, p.Name}].path)
	}
	for _, b := range o.Bindings {
		chosen.Bindings = append(chosen.Bindings, *reg.entries[key{bindingKind, b.Name}].binding)
	}
	for _, p := range o.Policies {
		chosen.Policies = append(chosen.Policies, *reg.entries[key{policyKind, p.Name}].policy)
	}
	return chosen
}

// put adds objects, or replaces those of the same names. One that leaves
// its ID open keeps the one it had, now or earlier.
//
// The order of the objects makes no difference to whether they fit: two may
// trade IDs, and no ID is chosen that a later object asks for.
func (tx *Tx) put(o Objects, earlier map[key]choice) error {
	reg, entries := tx.registry, o.entries()
	had := make(map[key]*entry, len(entries))
	for _, e := range entries {
		if _, twice := had[e.key]; twice {
			return refuse(e.key, config.Invalid, "the name is given twice")
		}
		had[e.key] = reg.entries[e.key]
		tx.remove(e.key)
	}

	// First the IDs that are asked for, then those to be kept, then any.
	var open, unallocated []*entry
	for _, e := range entries {
		if e.allocated {
			open = append(open, e)
		} else if err := tx.hold(e); err != nil {
			return err
		}
	}
	for _, e := range open {
		c := earlier[e.key]
		if old := had[e.key]; old != nil {
			c = old.choice()
		}
		if !reg.adopt(e, c) || tx.hold(e) != nil {
			unallocated = append(unallocated, e)
		}
	}
	for _, e := range unallocated {
		if err := tx.holdAny(e); err != nil {
			return err
		}
	}
	for _, e := range entries {
		if err := reg.checkAdvertised(e); err != nil {
			return err
		}
	}
	return reg.checkPolicies(entries)
}

// adopt gives an entry the ID of an earlier choice, if there is one of the right sort.
func (reg *Registry) adopt(e *entry, c choice) bool {
	e.setID(c)
	switch {
	case e.slot.pool != 0:
		return c.Pool == e.slot.pool
	case e.binding != nil:
		return c.Function != 0
	}
	return e.path.ID.DataPlane == config.SRv6 && reg.keepsPathID(e.path)
}

// setID writes an ID to an entry's slot and to its object.
func (e *entry) setID(c choice) {
	e.slot.value, e.slot.prefix = c.Value, c.Prefix
	if e.path != nil {
		e.path.ID.Index, e.path.ID.Prefix = c.Value, c.Prefix
	}
	if e.binding != nil {
		e.binding.Label, e.binding.Function = c.Value, c.Function
	}
	if e.policy != nil {
		e.policy.Label, e.policy.Function = c.Value, c.Function
	}
}

// checkPolicies checks the policies among some new entries against all the others.
func (reg *Registry) checkPolicies(entries []*entry) error {
	for _, e := range entries {
		switch {
		case e.policy == nil:
		case reg.policies[e.policy.ID][0] != e:
			return refuse(e.key, config.InUse, "%v is in use by %v", e.policy.ID, reg.policies[e.policy.ID][0].key)
		case len(reg.policies) > config.MaxPolicies:
			return refuse(e.key, config.Exhausted, "there would be %d policies, and the limit is %d", len(reg.policies), config.MaxPolicies)
		}
	}
	return nil
}
