package segment

import (
	"cmp"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/label"
)

// Space is the router's SRGB, which all its instances share. It gives each index
// to one prefix, by rules that every router applies alike (RFC 8660 §2.5).
type Space struct {
	labels *label.Allocator
	layers []*Layer
	// winners has the best claim on each index, and rivals the others, best first.
	winners map[uint32]fec
	rivals  map[uint32][]fec
	// advertised counts the Prefix-SIDs with each index, usable or not.
	advertised map[uint32]int32
}

// fec is a forwarding equivalence class: what a label stands for.
type fec struct {
	layer     *Layer
	prefix    *prefix
	algorithm uint8
}

// compare is the tiebreak of RFC 8660 §2.5.1. A prefix has the same meaning in
// every instance, so instances do not conflict over it.
func (f fec) compare(g fec) int {
	a, b := f.prefix.prefix, g.prefix.prefix
	return cmp.Or(cmp.Compare(a.Addr().BitLen(), b.Addr().BitLen()), cmp.Compare(a.Bits(), b.Bits()),
		a.Addr().Compare(b.Addr()), cmp.Compare(f.algorithm, g.algorithm))
}

// NewSpace returns an empty space, whose indexes the allocator will avoid.
func NewSpace(labels *label.Allocator) *Space {
	s := &Space{labels: labels, winners: map[uint32]fec{}, rivals: map[uint32][]fec{}, advertised: map[uint32]int32{}}
	labels.Avoid(s)
	return s
}

// Taken implements [label.Domain].
func (s *Space) Taken(index uint32) bool {
	_, claimed := s.winners[index]
	return claimed || s.advertised[index] > 0 ||
		slices.ContainsFunc(s.layers, func(l *Layer) bool { return l.mappings.mapsTo(index) })
}

// InUse implements [label.Domain].
func (s *Space) InUse() int {
	n, size := 0, s.labels.Block(config.SRGBIndexes).Size()
	for index := range s.winners {
		if index < size {
			n++
		}
	}
	return n
}

func (s *Space) join(l *Layer) { s.layers = append(s.layers, l) }

func (s *Space) leave(l *Layer) {
	s.layers = slices.DeleteFunc(s.layers, func(x *Layer) bool { return x == l })
	s.assignBindings()
}

func (s *Space) count(o offer, delta int32) {
	if o.has(hasIndex) && !o.has(own) {
		if s.advertised[o.value] += delta; s.advertised[o.value] == 0 {
			delete(s.advertised, o.value)
		}
	}
}

// wins reports whether a claim has its index.
func (s *Space) wins(index uint32, f fec) bool {
	winner, claimed := s.winners[index]
	return claimed && (winner == f || winner.compare(f) == 0)
}

func (s *Space) claim(index uint32, f fec) {
	if _, claimed := s.winners[index]; !claimed {
		s.winners[index] = f
		s.changed(index, f.layer)
		return
	}
	claims := append(s.claimants(index), f)
	slices.SortStableFunc(claims, fec.compare)
	s.settle(index, claims, f.layer)
}

func (s *Space) release(index uint32, f fec) {
	if len(s.rivals[index]) == 0 {
		delete(s.winners, index)
		s.changed(index, f.layer)
		return
	}
	s.settle(index, slices.DeleteFunc(s.claimants(index), func(g fec) bool { return g == f }), f.layer)
}

// settle records the claims on a contested index. If its winner is new, the
// label is withdrawn and every claimant thinks again.
func (s *Space) settle(index uint32, claims []fec, by *Layer) {
	before := s.winners[index]
	s.winners[index], s.rivals[index] = claims[0], claims[1:]
	if len(claims) == 1 {
		delete(s.rivals, index)
	}
	if before.compare(claims[0]) == 0 {
		return
	}
	for _, f := range claims {
		f.layer.setLabel(index, nil)
		f.layer.mark(f.prefix)
	}
	s.changed(index, by)
}

func (s *Space) changed(index uint32, by *Layer) {
	s.labels.DomainChanged()
	for _, l := range s.layers {
		l.changes.Indexes = append(l.changes.Indexes, index)
		if l != by {
			l.interrupt()
		}
	}
}

// claimants lists the claims on an index.
func (s *Space) claimants(index uint32) []fec {
	if winner, claimed := s.winners[index]; claimed {
		return append([]fec{winner}, s.rivals[index]...)
	}
	return nil
}
