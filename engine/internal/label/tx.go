package label

import (
	"fmt"
	"maps"
	"slices"

	"github.com/segue-routing/segue/engine/config"
)

// Tx is a set of changes that can be undone. They are visible at once, so no
// value is given out twice, but no adjacency moves for them before Commit.
// Only one may be open at a time. A method that fails changes nothing.
type Tx struct {
	allocator  *Allocator
	srgb, srlb pool // as they were, but for held
	undo       []change
}

type change struct {
	pool  *pool
	value uint32
	was   []Holder
}

// Begin opens a transaction.
func (a *Allocator) Begin() *Tx { return &Tx{allocator: a, srgb: a.srgb, srlb: a.srlb} }

// SetBlocks replaces the SRGB and SRLB. It refuses to leave a held value
// outside them, so release what is to go first, and hold what is new afterwards.
func (tx *Tx) SetBlocks(srgb, srlb config.Block) error {
	blocks := map[config.Pool]config.Block{config.SRGBIndexes: srgb, config.SRLBLabels: srlb}
	var changed []pool
	for _, p := range []pool{tx.allocator.srgb, tx.allocator.srlb} {
		if slices.Equal(p.block, blocks[p.id]) {
			continue
		}
		p.block, p.search = blocks[p.id], search{}
		for _, value := range slices.Sorted(maps.Keys(p.held)) {
			if !p.contains(value) {
				return p.outside(value, p.held[value][0].Use)
			}
		}
		changed = append(changed, p)
	}
	for _, p := range changed {
		*tx.allocator.pool(p.id) = p
	}
	return nil
}

// Hold takes a given label or index. Each Hold needs its own Release. Errors are [*config.Error].
func (tx *Tx) Hold(id config.Pool, value uint32, h Holder) error {
	p := tx.allocator.pool(id)
	if !p.contains(value) {
		return p.outside(value, h.Use)
	}
	holders := p.held[value]
	if len(holders) > 0 && (h.Share == "" || h.Share != holders[0].Share) {
		return &config.Error{
			Subject: h.Use, Kind: config.InUse,
			Cause: fmt.Sprintf("%s %d is in use by %s", p.noun, value, holders[0].Use),
		}
	}
	tx.set(p, value, append(slices.Clip(holders), h))
	return nil
}

// HoldAny takes a label that no adjacency has, or an index that no router advertises or maps.
func (tx *Tx) HoldAny(id config.Pool, h Holder) (uint32, error) {
	p := tx.allocator.pool(id)
	value, err := tx.allocator.anyFree(p, h.Use)
	if err != nil {
		return 0, err
	}
	tx.set(p, value, []Holder{h})
	return value, nil
}

// Release undoes one Hold, if there was one.
func (tx *Tx) Release(id config.Pool, value uint32, h Holder) {
	p := tx.allocator.pool(id)
	holders := p.held[value]
	if i := slices.Index(holders, h); i >= 0 {
		tx.set(p, value, slices.Concat(holders[:i], holders[i+1:]))
	}
}

func (tx *Tx) set(p *pool, value uint32, holders []Holder) {
	tx.undo = append(tx.undo, change{p, value, p.held[value]})
	tx.allocator.put(p, value, holders)
}

func (a *Allocator) put(p *pool, value uint32, holders []Holder) {
	if len(holders) == 0 {
		delete(p.held, value)
		p.recycle(value)
	} else {
		p.held[value] = holders
	}
	a.touch(p.id, value)
}

// Commit keeps the changes. Adjacencies whose labels are now held, or outside the SRLB, move.
func (tx *Tx) Commit() {
	a := tx.allocator
	if !slices.Equal(a.srgb.block, tx.srgb.block) || !slices.Equal(a.srlb.block, tx.srlb.block) {
		a.touchBlocks()
	}
	a.settle(nil)
}

// Rollback undoes the changes. HoldAny will make the same choices again, so a dry run tells the truth.
func (tx *Tx) Rollback() {
	a := tx.allocator
	for _, c := range slices.Backward(tx.undo) {
		a.put(c.pool, c.value, c.was)
	}
	a.srgb, a.srlb = tx.srgb, tx.srlb
	a.touchBlocks()
	a.settle(nil)
}
