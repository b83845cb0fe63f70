package ospf

import (
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/internal/common/grow"
)

// sendQueue holds LSAs to be sent, each once. Urgent ones, which change the
// topology, do not wait behind thousands of prefixes.
type sendQueue struct {
	urgent, other []*lsdb.Entry
	queued        map[*lsdb.Entry]struct{}
}

func (q *sendQueue) len() int { return len(q.queued) }

func (q *sendQueue) has(e *lsdb.Entry) bool {
	_, ok := q.queued[e]
	return ok
}

func (q *sendQueue) add(e *lsdb.Entry, urgent bool) {
	if q.has(e) {
		return
	}
	if q.queued == nil {
		q.queued = map[*lsdb.Entry]struct{}{}
	}
	q.queued[e] = struct{}{}
	if urgent {
		q.urgent = grow.Append(q.urgent, e)
	} else {
		q.other = grow.Append(q.other, e)
	}
}

func (q *sendQueue) front() *[]*lsdb.Entry {
	if len(q.urgent) > 0 {
		return &q.urgent
	}
	return &q.other
}

func (q *sendQueue) peek() *lsdb.Entry { return (*q.front())[0] }

func (q *sendQueue) pop() {
	entries := q.front()
	delete(q.queued, (*entries)[0])
	*entries = (*entries)[1:]
	if q.len() == 0 {
		*q = sendQueue{} // an emptied map keeps its memory
	}
}
