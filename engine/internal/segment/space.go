package segment

import (
	"cmp"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/internal/sorted"
)

// Space is the router's SRGB, which all its instances share. It gives each index
// to one prefix, by rules that every router applies alike (RFC 8660 §2.5).
type Space struct {
	labels *label.Allocator
	layers []*Layer
	// winners has the best claim on each index, and rivals the others, best first.
	winners map[uint32]fec
	rivals  map[uint32]*sorted.List[fec]
	// newWinner are the indexes whose losers have a new winner to name.
	newWinner map[uint32]bool
	// advertised counts the Prefix-SIDs with each index, usable or not.
	advertised map[uint32]int32
}

// fec is a forwarding equivalence class: what a label stands for.
type fec struct {
	layer     *Layer
	prefix    *prefix
	algorithm uint8
}

// tiebreak is that of RFC 8660 §2.5.1. A prefix has the same meaning in
// every instance, so instances do not conflict over it.
func (f fec) tiebreak(g fec) int {
	a, b := f.prefix.prefix, g.prefix.prefix
	return cmp.Or(cmp.Compare(a.Addr().BitLen(), b.Addr().BitLen()), cmp.Compare(a.Bits(), b.Bits()),
		a.Addr().Compare(b.Addr()), cmp.Compare(f.algorithm, g.algorithm))
}

// Compare puts the best claim first, and one prefix's in order of instance.
func (f fec) Compare(g fec) int {
	a, b := f.layer.env.Instance, g.layer.env.Instance
	return cmp.Or(f.tiebreak(g), cmp.Compare(a.Version, b.Version), cmp.Compare(a.Name, b.Name))
}

// NewSpace returns an empty space, whose indexes the allocator, if there is one, will avoid.
func NewSpace(labels *label.Allocator) *Space {
	s := &Space{
		labels: labels, winners: map[uint32]fec{}, rivals: map[uint32]*sorted.List[fec]{},
		newWinner: map[uint32]bool{}, advertised: map[uint32]int32{},
	}
	if labels != nil {
		labels.Avoid(s)
	}
	return s
}

// Taken implements [label.Domain].
func (s *Space) Taken(index uint32) bool {
	_, claimed := s.winners[index]
	return claimed || s.advertised[index] > 0 ||
		slices.ContainsFunc(s.layers, func(l *Layer) bool { return l.mappings.table.mapsTo(index) })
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
}

func (s *Space) count(a advertisement, delta int32) {
	if a.has(hasIndex) && !a.has(configured) {
		s.advertised[a.value] += delta
		if s.advertised[a.value] == 0 {
			delete(s.advertised, a.value)
		}
	}
}

// wins reports whether a claim has its index.
func (s *Space) wins(index uint32, f fec) bool {
	winner, claimed := s.winners[index]
	return claimed && (winner == f || winner.tiebreak(f) == 0)
}

// granted is wins for a claim that has been made. Few indexes have rivals, so it seldom reads the large table of winners.
func (s *Space) granted(index uint32, f fec) bool { return s.rivals[index] == nil || s.wins(index, f) }

func (s *Space) claim(index uint32, f fec) {
	if _, claimed := s.winners[index]; !claimed {
		s.winners[index] = f
		s.changed(index)
		return
	}
	if s.rivals[index] == nil {
		s.rivals[index] = new(sorted.List[fec])
	}
	s.contest(index, func(claims *sorted.List[fec]) { claims.Insert(f) })
}

func (s *Space) release(index uint32, f fec) {
	if s.rivals[index] == nil {
		delete(s.winners, index)
		s.changed(index)
		return
	}
	s.contest(index, func(claims *sorted.List[fec]) { claims.Delete(f) })
}

// contest changes the claims on an index that has several. If its winner is
// new, the label is withdrawn, and the old winner and the new are queued.
func (s *Space) contest(index uint32, edit func(claims *sorted.List[fec])) {
	before, claims := s.holders(index), s.rivals[index]
	claims.Insert(s.winners[index])
	edit(claims)
	s.winners[index], _ = claims.First()
	claims.Delete(s.winners[index])
	if claims.Len() == 0 {
		delete(s.rivals, index)
	}
	if s.wins(index, before[0]) {
		return
	}
	for _, f := range append(before, s.holders(index)...) {
		f.layer.setLabel(index, nil)
		f.layer.queue.Add(f.prefix)
	}
	s.newWinner[index] = true
	s.changed(index)
}

// touchLosers updates the rows that name a winner: once, however often it has changed.
func (s *Space) touchLosers() {
	for index := range s.newWinner {
		if losers := s.rivals[index]; losers != nil {
			for f := range losers.All() {
				f.layer.touchPrefixLater(f.prefix)
			}
		}
		delete(s.newWinner, index)
	}
}

func (s *Space) changed(index uint32) {
	if s.labels != nil {
		s.labels.DomainChanged()
	}
	for _, l := range s.layers {
		l.env.Changes.Add(change.Indexes)
		l.env.Changes.Indexes = append(l.env.Changes.Indexes, index)
	}
}

// holders returns the claims that have an index: one prefix's, from each instance that knows it.
func (s *Space) holders(index uint32) []fec {
	winner, claimed := s.winners[index]
	if !claimed {
		return nil
	}
	holders := []fec{winner}
	if rivals := s.rivals[index]; rivals != nil {
		for f := range rivals.All() {
			if f.tiebreak(winner) != 0 {
				break
			}
			holders = append(holders, f)
		}
	}
	return holders
}
