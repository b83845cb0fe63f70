// Package label gives out the router's SRLB labels and SRGB indexes.
//
// One [Allocator] serves every instance, the configuration and controllers. A
// value is either held, through a [Tx], until its holder releases it, or leased
// to an adjacency, which moves to another label if someone asks to hold that one.
package label

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/state"
)

// Holder says who has a value, and what for.
type Holder struct {
	// Name is that of the reservation, path or binding, if it is one.
	Name config.Name
	// Use is for people, such as "prefix-sid 192.0.2.1/32". Errors take it as their subject.
	Use string
	// Share, if not empty, lets the value be held by others with the same Share.
	Share string
}

// Domain tells which indexes the routers of the domain advertise or map.
type Domain interface {
	// Taken reports whether an index is advertised, or lies in a mapped range.
	Taken(index uint32) bool
	// InUse returns how many indexes have a prefix or a path.
	InUse() int
}

// Allocator is the router's label space.
type Allocator struct {
	feed       *feed.Feed
	srgb, srlb pool
	domains    []Domain
	lessees    []*Leases
	// leased has the labels of adjacencies, past ones included.
	leased map[uint32]*lease
}

// New returns an allocator with no blocks, and publishes its tables.
func New(f *feed.Feed) *Allocator {
	a := &Allocator{
		feed:   f,
		srgb:   pool{id: config.SRGBIndexes, name: "SRGB", noun: "index", held: map[uint32][]Holder{}},
		srlb:   pool{id: config.SRLBLabels, name: "SRLB", noun: "label", held: map[uint32][]Holder{}},
		leased: map[uint32]*lease{},
	}
	a.publish()
	return a
}

// Block returns the SRGB or the SRLB.
func (a *Allocator) Block(id config.Pool) config.Block { return a.pool(id).block }

// Holders returns who holds a value. A lease is not a hold.
func (a *Allocator) Holders(id config.Pool, value uint32) []Holder { return a.pool(id).held[value] }

// Avoid keeps [Tx.HoldAny] away from a domain's indexes.
func (a *Allocator) Avoid(d Domain) { a.domains = append(a.domains, d) }

// IsFree reports whether nobody holds an index, and no router advertises or maps it.
func (a *Allocator) IsFree(index uint32) bool { return a.srgb.free(index) && !a.takenInDomain(index) }

// DomainChanged notes that a domain's InUse has changed.
func (a *Allocator) DomainChanged() { a.feed.Blocks.Touch(state.BlockKey{Pool: config.SRGBIndexes}) }

func (a *Allocator) pool(id config.Pool) *pool {
	if id == config.SRGBIndexes {
		return &a.srgb
	}
	return &a.srlb
}

func (a *Allocator) takenInDomain(index uint32) bool {
	return slices.ContainsFunc(a.domains, func(d Domain) bool { return d.Taken(index) })
}

// anyFree chooses a value that nobody has.
func (a *Allocator) anyFree(p *pool, use string) (uint32, error) {
	if p.id == config.SRGBIndexes {
		if index, ok := p.next(a.takenInDomain); ok {
			return index, nil
		}
		return 0, p.exhausted(use)
	}
	if label, ok := p.next(func(l uint32) bool { return a.leased[l] != nil }); ok {
		return label, nil
	}
	// The labels kept for past adjacencies go last.
	for _, lessee := range a.lessees {
		for _, l := range lessee.past {
			if a.leased[l.label] == l && p.free(l.label) {
				return l.label, nil
			}
		}
	}
	return 0, p.exhausted(use)
}

func (a *Allocator) touch(id config.Pool, value uint32) {
	a.feed.Allocations.Touch(state.AllocationKey{Pool: id, Value: value})
	a.feed.Blocks.Touch(state.BlockKey{Pool: id})
}

// pool is the indexes of the SRGB or the labels of the SRLB.
type pool struct {
	id config.Pool
	// name is the block's and noun a value's, in messages.
	name, noun string
	block      config.Block
	held       map[uint32][]Holder
	search
}

// search is how far the look for free values has come. It passes through the
// block once and then takes values in the order that they were freed, so each
// rests as long as it can before it means something else.
type search struct {
	position uint32
	freed    []uint32
}

func (p *pool) contains(value uint32) bool {
	if p.id == config.SRGBIndexes {
		return value < p.block.Size()
	}
	_, ok := p.block.Index(value)
	return ok
}

func (p *pool) free(value uint32) bool { return p.held[value] == nil && p.contains(value) }

// at returns the value at a position. Operators number their routers from the
// bottom, and other routers' SRGBs may be smaller, so indexes start part of the way up.
func (p *pool) at(position uint32) uint32 {
	const firstIndex = 500
	if size := p.block.Size(); p.id == config.SRGBIndexes {
		return (position + min(firstIndex, size/2)) % size
	}
	label, _ := p.block.Label(position)
	return label
}

// next returns a free value that is not to be avoided. Only when none is known
// does it pass through the block again, for those that were avoided before.
func (p *pool) next(avoid func(uint32) bool) (uint32, bool) {
	for range 2 {
		for size := p.block.Size(); p.position < size; {
			value := p.at(p.position)
			p.position++
			if p.free(value) && !avoid(value) {
				return value, true
			}
		}
		for len(p.freed) > 0 {
			value := p.freed[0]
			p.freed = p.freed[1:]
			if p.free(value) && !avoid(value) {
				return value, true
			}
		}
		p.position = 0
	}
	p.position = p.block.Size()
	return 0, false
}

// recycle offers a value for reuse.
func (p *pool) recycle(value uint32) {
	if len(p.freed) < int(p.block.Size()) {
		p.freed = append(p.freed, value)
	}
}

func (p *pool) exhausted(use string) error {
	if len(p.block) == 0 {
		return &config.Error{Subject: use, Cause: "no " + p.name + " is configured"}
	}
	return &config.Error{
		Subject: use, Kind: config.Exhausted,
		Cause: fmt.Sprintf("the %s is exhausted (all %d labels are in use)", p.name, p.block.Size()),
	}
}

func (p *pool) outside(value uint32, use string) error {
	if len(p.block) == 0 {
		return p.exhausted(use)
	}
	return &config.Error{
		Subject: use,
		Cause:   fmt.Sprintf("%s %d is outside the %s (%d labels)", p.noun, value, p.name, p.block.Size()),
	}
}
