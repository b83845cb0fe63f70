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

// MaxTenants bounds the reservations, paths and bindings that share one ID.
const MaxTenants = 32

// Tx is a change to the book. Only one may be open at a time. Its errors are
// [*config.Error], and after one it can only be rolled back.
type Tx struct {
	book   *Book
	labels *label.Tx
	// The book as it was. before has each key touched, with nil if it had no entry.
	config       *config.Config
	before       map[key]*entry
	nextFunction map[netip.Prefix]uint32
	// released has the slots given up so far.
	released map[slot]bool
	// sameChoices says that the IDs to remember are known not to have changed.
	sameChoices bool
}

// Begin opens a transaction.
func (b *Book) Begin() *Tx {
	return &Tx{
		book: b, labels: b.labels.Begin(), released: map[slot]bool{},
		config: b.config, before: map[key]*entry{}, nextFunction: maps.Clone(b.nextFunction),
	}
}

// Commit keeps the change, and returns what the instances must hear of it.
func (tx *Tx) Commit() Delta {
	tx.labels.Commit()
	if tx.book.config != tx.config && !tx.sameChoices {
		tx.book.rememberChoices()
	}
	var d Delta
	for k, was := range tx.before {
		switch now := tx.book.entries[k]; {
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
	b := tx.book
	tx.labels.Rollback()
	for k, was := range tx.before {
		if now := b.entries[k]; now != nil {
			b.erase(now)
		}
		if was != nil {
			b.write(was)
		}
	}
	b.config, b.nextFunction = tx.config, tx.nextFunction
}

// DeleteReservation ends a reservation, if there is one.
func (tx *Tx) DeleteReservation(n config.Name) { tx.remove(key{reservationKind, n}) }

// DeletePath deletes a path, if there is one.
func (tx *Tx) DeletePath(n config.Name) { tx.remove(key{pathKind, n}) }

// DeleteBinding deletes a binding, if there is one.
func (tx *Tx) DeleteBinding(n config.Name) { tx.remove(key{bindingKind, n}) }

func (tx *Tx) remove(k key) {
	e := tx.book.entries[k]
	if e == nil {
		return
	}
	tx.touch(k)
	tx.book.erase(e)
	tx.released[e.slot] = true
	if e.slot.pool != 0 {
		tx.labels.Release(e.slot.pool, e.slot.value, e.holder())
	}
}

// hold adds an entry in the slot that it names. If that fails, nothing has changed.
func (tx *Tx) hold(e *entry) error {
	tenants := tx.book.tenants[e.slot]
	for _, other := range tenants {
		if !e.mayShare(other) {
			return refuse(e.key, config.InUse, "%v is in use by %v", e.slot, other.key)
		}
	}
	if len(tenants) >= MaxTenants {
		return refuse(e.key, config.Exhausted, "%v is already shared by the limit of %d", e.slot, MaxTenants)
	}
	if rival := tx.rival(e); rival != "" {
		return refuse(e.key, config.InUse, "%v is in use by %s", e.slot, rival)
	}
	if e.slot.pool != 0 {
		if err := tx.labels.Hold(e.slot.pool, e.slot.value, e.holder()); err != nil {
			return err
		}
	}
	tx.touch(e.key)
	tx.book.write(e)
	return nil
}

// rival names what uses an entry's value without holding it, if anything does.
// A value that this router holds or held just now has none: a retry must not
// fail because another router has since made a conflict.
func (tx *Tx) rival(e *entry) string {
	b, s := tx.book, e.slot
	if e.path != nil && !tx.released[s] && b.tenants[s] == nil {
		if rival := b.paths.Rival(e.path); rival != "" {
			return rival
		}
	}
	switch {
	case s.pool == 0:
		return configuredSID(b.config, s)
	case tx.released[s] || b.labels.Holders(s.pool, s.value) != nil:
		return ""
	case s.pool == config.SRGBIndexes && b.sids.Taken(s.value):
		return "a Prefix-SID or mapping in the domain"
	case e.name.Owner == "":
		return "" // the operator may take a dynamic Adj-SID's label, which then moves
	}
	adjacency, _ := b.feed.Allocations.Row(state.AllocationKey{Pool: s.pool, Value: s.value})
	return adjacency.Use
}

// holdAny adds an entry with any free value of its pool.
func (tx *Tx) holdAny(e *entry) (value uint32, err error) {
	if e.slot.value, err = tx.labels.HoldAny(e.slot.pool, e.holder()); err != nil {
		return 0, err
	}
	tx.touch(e.key)
	tx.book.write(e)
	return e.slot.value, nil
}

func (tx *Tx) touch(k key) {
	if _, touched := tx.before[k]; !touched {
		tx.before[k] = tx.book.entries[k]
	}
}

func (b *Book) write(e *entry) {
	b.entries[e.key] = e
	b.tenants[e.slot] = append(b.tenants[e.slot], e)
}

func (b *Book) erase(e *entry) {
	delete(b.entries, e.key)
	if rest := slices.DeleteFunc(b.tenants[e.slot], func(x *entry) bool { return x == e }); len(rest) > 0 {
		b.tenants[e.slot] = rest
	} else {
		delete(b.tenants, e.slot)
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
