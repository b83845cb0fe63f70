package spf

import (
	"time"

	"github.com/segue-routing/segue/engine/config"
)

// Backoff is the SPF delay algorithm of RFC 8405. Its states follow from the
// times of the events, so it needs no timers. Its zero value is QUIET.
type Backoff struct {
	// first began the present run of events, and last is the latest of them.
	first, last time.Time
}

// Event notes an IGP event, and returns the delay for SPF_TIMER if it is not running (§5.4).
func (b *Backoff) Event(c config.Backoff, now time.Time) time.Duration {
	quiet := b.last.IsZero() || now.Sub(b.last) >= c.HoldDown
	b.last = now
	switch {
	case quiet: // transition 1
		b.first = now
		return c.Initial
	case now.Sub(b.first) < c.TimeToLearn: // SHORT_WAIT, transition 2
		return c.Short
	default: // LONG_WAIT, transition 4
		return c.Long
	}
}
