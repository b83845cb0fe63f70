package ospf

import (
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// summaryList is the database summary list (RFC 2328 §10). It marks positions in each
// scope's database, since hundreds of neighbours may be told of the same LSAs at once.
// No LSA leaves its position meanwhile: none is removed during an exchange (§14).
type summaryList []*summaryPart

type summaryPart struct {
	scope  *scope
	listed []bool
	// next is the first position that may be listed.
	next int
}

// first returns the LSA to describe next, or nil.
func (l summaryList) first() *lsdb.Entry {
	for _, p := range l {
		for ; p.next < len(p.listed); p.next++ {
			if e := p.scope.db.At(p.next); e != nil && p.listed[p.next] {
				return e
			}
		}
	}
	return nil
}

// pop removes what first returned.
func (l summaryList) pop() {
	for _, p := range l {
		if p.next < len(p.listed) {
			p.next++
			return
		}
	}
}

func (l summaryList) remove(s *scope, key wire.Key) {
	position := s.db.Position(key)
	for _, p := range l {
		if position >= 0 && p.scope == s && position < len(p.listed) {
			p.listed[position] = false
		}
	}
}
