package engine

import (
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/spf"
)

// needsSPF are the changes that the SPF delay holds. Others, such as a new prefix, are calculated at once unless SPF is waiting.
const needsSPF = change.Links | change.Interfaces

// exchangeDelay is the least time between calculations while a large database is arriving.
// Each would otherwise run SPF on a few more routers, and slow the exchange.
const exchangeDelay = 100 * time.Millisecond

// spfDelay decides when an instance calculates (RFC 8405).
type spfDelay struct {
	backoff spf.Backoff
	timer   *clock.Timer
	// due is when the back-off allows SPF.
	due time.Time
	// held are the changes that wait for the timer.
	held change.Kind
	// adjacencies are the router's own. lost is true once one has gone: traffic is then being dropped, and nothing waits.
	adjacencies map[adjacencyID]bool
	lost        bool
	// exchanged is true if a large database has been arriving since the last calculation.
	exchanged bool
}

type adjacencyID struct {
	link     int
	neighbor config.ID
}

func (d *spfDelay) setInterfaces(interfaces []local.Interface) {
	before := d.adjacencies
	d.adjacencies = map[adjacencyID]bool{}
	for a := range local.Adjacencies(interfaces) {
		d.adjacencies[adjacencyID{a.Interface.Index, a.Neighbor.RouterID}] = true
	}
	for a := range before {
		d.lost = d.lost || !d.adjacencies[a]
	}
}

// holds reports whether some changes must wait.
func (d *spfDelay) holds(c *change.Set, timers config.Backoff, exchanging bool) bool {
	if c.Has(needsSPF) {
		delay := d.backoff.Event(timers, time.Now())
		if d.held == 0 && (delay > 0 || exchanging) {
			d.due = time.Now().Add(delay)
			if exchanging {
				delay = max(delay, exchangeDelay)
			}
			d.timer.Reset(delay)
		}
		d.held |= c.Kinds & needsSPF
		c.Kinds &^= needsSPF
	}
	d.exchanged = d.exchanged || exchanging
	if d.timer.Running() && !d.lost && (exchanging || !d.exchanged && time.Now().Before(d.due)) {
		return true
	}
	d.timer.Stop()
	c.Add(d.held)
	d.held, d.lost, d.exchanged = 0, false, false
	return false
}
