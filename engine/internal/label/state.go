package label

import (
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
)

var blockKeys = []state.BlockKey{{Pool: config.SRGBIndexes}, {Pool: config.SRLBLabels}}

func (a *Allocator) publish() {
	a.feed.Blocks.Attach(feed.Source[state.BlockKey, state.Block]{Keys: slices.Values(blockKeys), Row: a.blockRow})
	a.feed.Allocations.Attach(feed.Source[state.AllocationKey, state.Allocation]{Keys: a.allocations, Row: a.allocationRow})
}

func (a *Allocator) touchBlocks() {
	for _, k := range blockKeys {
		a.feed.Blocks.Touch(k)
	}
}

func (a *Allocator) blockRow(k state.BlockKey) (state.Block, bool) {
	used := 0
	for allocation := range a.allocations {
		if allocation.Pool == k.Pool && (k.Pool == config.SRLBLabels || !a.takenInDomain(allocation.Value)) {
			used++
		}
	}
	if k.Pool == config.SRGBIndexes {
		for _, d := range a.domains {
			used += d.InUse()
		}
	}
	block := a.Block(k.Pool)
	return state.Block{BlockKey: k, Ranges: block, Used: min(uint32(used), block.Size())}, len(block) > 0
}

func (a *Allocator) allocations(yield func(state.AllocationKey) bool) {
	for _, p := range []*pool{&a.srgb, &a.srlb} {
		for value := range p.held {
			if !yield(state.AllocationKey{Pool: p.id, Value: value}) {
				return
			}
		}
	}
	for label, l := range a.leased {
		if l.current && a.srlb.held[label] == nil && !yield(state.AllocationKey{Pool: config.SRLBLabels, Value: label}) {
			return
		}
	}
}

func (a *Allocator) allocationRow(k state.AllocationKey) (state.Allocation, bool) {
	if holders := a.Holders(k.Pool, k.Value); len(holders) > 0 {
		return state.Allocation{AllocationKey: k, Holder: holders[0].Name, Use: holders[0].Use}, true
	}
	if l := a.leased[k.Value]; k.Pool == config.SRLBLabels && l != nil && l.current {
		return state.Allocation{AllocationKey: k, Use: l.String()}, true
	}
	return state.Allocation{}, false
}
