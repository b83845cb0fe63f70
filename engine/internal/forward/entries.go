package forward

import "github.com/segue-routing/segue/fib"

// Entries is a copy of the winning claims.
type Entries map[fib.Key]Entry

// Entry is a winning claim.
type Entry struct {
	Action *fib.Action
	Class  Class
}

// Entries returns the table as it is now.
func (t *Table) Entries() Entries {
	entries := make(Entries, t.slots.Len())
	for key, at := range t.slots.all() {
		entries[key] = Entry{at.sent, at.source.class}
	}
	return entries
}
