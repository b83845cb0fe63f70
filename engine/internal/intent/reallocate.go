package intent

import "github.com/segue-routing/segue/engine/config"

// Reallocate gives new indexes to the named MPLS paths, and returns those that moved. A path stays
// if its index was asked for, by itself or by an object that shares it, or if no other is free.
func (tx *Tx) Reallocate(names []config.Name) (moved []config.Path) {
	reg := tx.registry
	for _, name := range names {
		old := reg.entries[key{pathKind, name}]
		if old == nil || old.slot.pool != config.SRGBIndexes || !old.allocated || len(reg.users[old.slot]) > 1 {
			continue
		}
		index, err := tx.labels.HoldAny(config.SRGBIndexes, old.holder())
		if err != nil {
			break
		}
		tx.remove(old.key)
		e := *old
		e.path = new(*old.path)
		e.slot.value, e.path.ID.Index = index, index
		reg.write(&e)
		tx.reallocated = tx.reallocated || name.Owner == ""
		moved = append(moved, *e.path)
	}
	return moved
}
