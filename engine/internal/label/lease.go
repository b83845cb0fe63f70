package label

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

// MaxRemembered bounds the past adjacencies of one instance whose labels are kept for their return.
const MaxRemembered = 1024

const memoryKey = "adjacency-labels"

// Adjacency names a neighbour in a way that outlasts flaps and restarts.
type Adjacency struct {
	Interface string    `json:"interface"`
	Neighbor  config.ID `json:"neighbor"`
	// Protected is the second label of an adjacency, which has a backup.
	Protected bool `json:"protected,omitzero"`
}

func (a Adjacency) String() string {
	if a.Protected {
		return fmt.Sprintf("protected adjacency %v on %s", a.Neighbor, a.Interface)
	}
	return fmt.Sprintf("adjacency %v on %s", a.Neighbor, a.Interface)
}

type lease struct {
	Adjacency
	label   uint32 // zero while the SRLB has none to give
	current bool
}

// record is a lease as it is remembered.
type record struct {
	Adjacency
	Label uint32 `json:"label"`
}

// Leases are the dynamic Adj-SIDs of one instance.
type Leases struct {
	allocator *Allocator
	memory    host.Memory
	moved     func()
	all       map[Adjacency]*lease
	current   []*lease
	past      []*lease // oldest first
	unsaved   bool
}

// NewLeases recalls an instance's earlier labels, and keeps them for the same
// adjacencies. moved is called when a label changes other than by [Leases.Set];
// it must not call the allocator.
func (a *Allocator) NewLeases(memory host.Memory, moved func()) *Leases {
	s := &Leases{allocator: a, memory: memory, moved: moved, all: map[Adjacency]*lease{}}
	a.lessees = append(a.lessees, s)
	var records []record
	if json.Unmarshal(memory.Recall(memoryKey), &records) != nil {
		return s // nothing usable is remembered: the labels are chosen afresh
	}
	for _, r := range records {
		if s.all[r.Adjacency] == nil && a.leased[r.Label] == nil && r.Label != 0 {
			l := &lease{Adjacency: r.Adjacency, label: r.Label}
			s.all[r.Adjacency], a.leased[r.Label], s.past = l, l, append(s.past, l)
		}
	}
	return s
}

// Set says which adjacencies need a label now.
func (s *Leases) Set(adjacencies []Adjacency) {
	a, before := s.allocator, s.current
	wanted := make(map[*lease]bool, len(adjacencies))
	s.current = nil
	for _, adjacency := range adjacencies {
		l := s.all[adjacency]
		if l == nil {
			l = &lease{Adjacency: adjacency}
			s.all[adjacency] = l
		}
		if !l.current {
			l.current = true
			a.touchLease(l)
		}
		if !wanted[l] {
			wanted[l], s.current = true, append(s.current, l)
		}
	}
	s.past = slices.DeleteFunc(s.past, func(l *lease) bool { return l.current })
	for _, l := range before {
		if !wanted[l] {
			l.current, s.past = false, append(s.past, l)
			a.touchLease(l)
		}
	}
	for len(s.past) > MaxRemembered {
		a.vacate(s.past[0])
		delete(s.all, s.past[0].Adjacency)
		s.past, s.unsaved = s.past[1:], true
	}
	a.settle(s)
}

// Label returns the label of an adjacency given to Set, or says why it has none.
func (s *Leases) Label(adjacency Adjacency) (uint32, error) {
	if l := s.all[adjacency]; l != nil && l.label != 0 {
		return l.label, nil
	}
	return 0, s.allocator.srlb.exhausted(adjacency.String())
}

// Close gives up the labels. They stay remembered.
func (s *Leases) Close() {
	a := s.allocator
	for _, l := range s.all {
		a.vacate(l)
	}
	a.lessees = slices.DeleteFunc(a.lessees, func(x *Leases) bool { return x == s })
	a.settle(nil)
}

// settle gives a label to each current adjacency that has none it can keep, and
// tells every lessee concerned but the caller.
func (a *Allocator) settle(caller *Leases) {
	for _, s := range a.lessees {
		moved, full := false, false
		for _, l := range s.current {
			was := l.label
			if was != 0 && a.srlb.free(was) {
				continue
			}
			a.vacate(l)
			full = full || !a.grant(l)
			moved = moved || l.label != was
		}
		if moved || s.unsaved {
			s.save()
		}
		if moved && s != caller {
			s.moved()
		}
	}
}

func (a *Allocator) grant(l *lease) bool {
	label, err := a.anyFree(&a.srlb, "")
	if err != nil {
		return false
	}
	if past := a.leased[label]; past != nil {
		past.label = 0
	}
	l.label, a.leased[label] = label, l
	a.touchLease(l)
	return true
}

func (a *Allocator) vacate(l *lease) {
	if l.label != 0 {
		a.touchLease(l)
		delete(a.leased, l.label)
		a.srlb.recycle(l.label)
		l.label = 0
	}
}

func (a *Allocator) touchLease(l *lease) {
	if l.label != 0 {
		a.touch(config.SRLBLabels, l.label)
	}
}

func (s *Leases) save() {
	var records []record
	for _, l := range slices.Concat(s.past, s.current) {
		if l.label != 0 {
			records = append(records, record{l.Adjacency, l.label})
		}
	}
	if data, err := json.Marshal(records); err == nil {
		s.memory.Remember(memoryKey, data)
	}
	s.unsaved = false
}
