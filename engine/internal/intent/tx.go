package intent

import (
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/state"
)

// MaxSharing bounds the reservations, paths and bindings that share one ID.
const MaxSharing = 32

// Tx is a change to the registry. Only one may be open at a time. Its errors are
// [*config.Error], and after one it can only be rolled back.
type Tx struct {
	registry *Registry
	labels   *label.Tx
	// The registry as it was. before has each key touched, with nil if it had no entry.
	config       *config.Config
	before       map[key]*entry
	nextFunction map[netip.Prefix]uint32
	// released has the slots given up so far.
	released map[slot]bool
	// sameChoices says that the IDs to remember are known not to have changed.
	sameChoices bool
	// reallocated says that a configured path has a new index.
	reallocated bool
}

// Begin opens a transaction.
func (reg *Registry) Begin() *Tx {
	return &Tx{
		registry: reg, labels: reg.labels.Begin(), released: map[slot]bool{},
		config: reg.config, before: map[key]*entry{}, nextFunction: maps.Clone(reg.nextFunction),
	}
}

// Commit keeps the change, and returns what the instances must hear of it.
func (tx *Tx) Commit() Delta {
	tx.labels.Commit()
	if tx.reallocated || tx.registry.config != tx.config && !tx.sameChoices {
		tx.registry.rememberChoices()
	}
	var d Delta
	for k, was := range tx.before {
		switch now := tx.registry.entries[k]; {
		case reflect.DeepEqual(was, now):
		case now == nil:
			d.remove(k)
		default:
			d.put(now)
		}
	}
	return d
}

// Rollback undoes the change. The same request would then get the same IDs.
func (tx *Tx) Rollback() {
	reg := tx.registry
	tx.labels.Rollback()
	for k, was := range tx.before {
		if now := reg.entries[k]; now != nil {
			reg.erase(now)
		}
		if was != nil {
			reg.write(was)
		}
	}
	reg.config, reg.nextFunction = tx.config, tx.nextFunction
}

// DeleteReservation ends a reservation, if there is one.
func (tx *Tx) DeleteReservation(n config.Name) { tx.remove(key{reservationKind, n}) }

// DeletePath deletes a path, if there is one.
func (tx *Tx) DeletePath(n config.Name) { tx.remove(key{pathKind, n}) }

// DeleteBinding deletes a binding, if there is one.
func (tx *Tx) DeleteBinding(n config.Name) { tx.remove(key{bindingKind, n}) }

// DeletePolicy deletes a policy, if there is one.
func (tx *Tx) DeletePolicy(n config.Name) { tx.remove(key{policyKind, n}) }

func (tx *Tx) remove(k key) {
	e := tx.registry.entries[k]
	if e == nil {
		return
	}
	tx.touch(k)
	tx.registry.erase(e)
	tx.released[e.slot] = true
	if e.slot.pool != 0 {
		tx.labels.Release(e.slot.pool, e.slot.value, e.holder())
	}
}

// hold adds an entry in the slot that it names. If that fails, nothing has changed.
func (tx *Tx) hold(e *entry) error {
	if err := tx.registry.locate(e); err != nil {
		return err
	}
	users := tx.registry.users[e.slot]
	for _, other := range users {
		if !e.mayShare(other) {
			return refuse(e.key, config.InUse, "%v is in use by %v", e.slot, other.key)
		}
	}
	if len(users) >= MaxSharing {
		return refuse(e.key, config.Exhausted, "%v is already shared by the limit of %d", e.slot, MaxSharing)
	}
	if conflict := tx.conflict(e); conflict != "" {
		return refuse(e.key, config.InUse, "%v is in use by %s", e.slot, conflict)
	}
	if e.slot.pool != 0 {
		if err := tx.labels.Hold(e.slot.pool, e.slot.value, e.holder()); err != nil {
			return err
		}
	}
	tx.add(e)
	return nil
}

// conflict names what uses an entry's value without holding it, if anything does.
// A value that this router holds or held just now has none: a retry must not
// fail because another router has since made a conflict.
func (tx *Tx) conflict(e *entry) string {
	reg, s := tx.registry, e.slot
	if e.path != nil && !tx.released[s] && reg.users[s] == nil {
		if conflict := reg.paths.Conflict(e.path); conflict != "" {
			return conflict
		}
	}
	switch {
	case s.pool == 0:
		return configuredSID(reg.config, s)
	case tx.released[s] || reg.labels.Holders(s.pool, s.value) != nil:
		return ""
	case s.pool == config.SRGBIndexes && reg.sids.Taken(s.value):
		return "a Prefix-SID or mapping in the domain"
	case e.name.Owner == "":
		return "" // the operator may take a dynamic Adj-SID's label, which then moves
	}
	adjacency, _ := reg.feed.Allocations.Row(state.AllocationKey{Pool: s.pool, Value: s.value})
	return adjacency.Use
}

// holdAny adds an entry with any free ID.
func (tx *Tx) holdAny(e *entry) (err error) {
	var c choice
	switch {
	case e.slot.pool != 0:
		c.Value, err = tx.labels.HoldAny(e.slot.pool, e.holder())
	case e.binding != nil:
		c.Function, err = tx.registry.anyBindingFunction(e)
	case e.path.ID.DataPlane == config.SRv6:
		c.Prefix, err = tx.registry.anyPathID(e.path, e.key)
	default:
		err = refuse(e.key, config.Invalid, "a native IP path needs an address as its ID")
	}
	if err != nil {
		return err
	}
	e.setID(c)
	if e.slot.pool == 0 {
		return tx.hold(e)
	}
	tx.add(e)
	return nil
}

func (tx *Tx) add(e *entry) {
	tx.touch(e.key)
	tx.registry.write(e)
}

func (tx *Tx) touch(k key) {
	if _, touched := tx.before[k]; !touched {
		tx.before[k] = tx.registry.entries[k]
	}
}

func (reg *Registry) write(e *entry) {
	reg.entries[e.key] = e
	reg.users[e.slot] = append(reg.users[e.slot], e)
	if e.policy != nil {
		reg.policies[e.policy.ID] = append(reg.policies[e.policy.ID], e)
	}
}

func (reg *Registry) erase(e *entry) {
	delete(reg.entries, e.key)
	unlist(reg.users, e.slot, e)
	if e.policy != nil {
		unlist(reg.policies, e.policy.ID, e)
	}
}

func unlist[K comparable](lists map[K][]*entry, k K, e *entry) {
	if rest := slices.DeleteFunc(lists[k], func(x *entry) bool { return x == e }); len(rest) > 0 {
		lists[k] = rest
	} else {
		delete(lists, k)
	}
}

func (s slot) String() string {
	switch s.pool {
	case config.SRLBLabels:
		return fmt.Sprint("label ", s.value)
	case config.SRGBIndexes:
		return fmt.Sprint("index ", s.value)
	}
	return s.prefix.String()
}

func refuse(k key, kind config.ErrorKind, format string, args ...any) error {
	return &config.Error{Subject: k.String(), Cause: fmt.Sprintf(format, args...), Kind: kind}
}
