package fib

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/segue-routing/segue/fib/internal/kernel"
	"github.com/segue-routing/segue/fib/internal/tally"
)

// counters reads traffic counts over connections of its own, so that a reader does not delay routes.
type counters struct {
	sidsMu sync.Mutex
	sids   *kernel.Conn // nil once closed

	labelsMu sync.Mutex
	labels   *tally.Tally // nil once closed, and without nftables
}

// withLabels calls f if there is a tally.
func (c *counters) withLabels(f func(*tally.Tally) error) error {
	c.labelsMu.Lock()
	defer c.labelsMu.Unlock()
	if c.labels == nil {
		return nil
	}
	return f(c.labels)
}

// count makes the given labels counted on the given links.
func (c *counters) count(links map[int]string, labels map[uint32]bool) error {
	return c.withLabels(func(t *tally.Tally) error { return t.Count(links, labels) })
}

func (c *counters) stopCounting() {
	_ = c.withLabels((*tally.Tally).Stop) // a table that stays does no harm, and is tried again
}

// distrust says that other software may have changed the tally's table.
func (c *counters) distrust() {
	_ = c.withLabels(func(t *tally.Tally) error {
		t.Distrust()
		return nil
	})
}

func (c *counters) close() {
	c.stopCounting()
	c.labelsMu.Lock()
	c.labels = nil
	c.labelsMu.Unlock()
	c.sidsMu.Lock()
	defer c.sidsMu.Unlock()
	if c.sids != nil {
		c.sids.Close()
		c.sids = nil
	}
}

func (c *counters) read() (map[Key]Counter, error) {
	all := map[Key]Counter{}
	if err := cmp.Or(c.readSIDs(all), c.readLabels(all)); err != nil {
		return nil, fmt.Errorf("read counters: %w", err)
	}
	return all, nil
}

func (c *counters) readSIDs(into map[Key]Counter) error {
	c.sidsMu.Lock()
	defer c.sidsMu.Unlock()
	if c.sids == nil {
		return nil
	}
	counts, err := c.sids.SIDCounters()
	for d, count := range counts {
		into[keyOf(d)] = Counter(count)
	}
	return err
}

func (c *counters) readLabels(into map[Key]Counter) error {
	return c.withLabels(func(t *tally.Tally) error {
		counts, err := t.Read()
		for label, count := range counts {
			into[Key{Label: label}] = Counter{Packets: count.Packets, Octets: count.Octets}
		}
		return err
	})
}
