package engine

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/fib"
)

// readHost passes on what the host has reported.
func (e *Engine) readHost() {
	news := e.inbox.takeNews()
	e.notePeers(news.peers)
	if news.links != nil {
		e.links = seenFrom(e.opts.VRF, *news.links)
		e.forward.SetLinks(e.links)
	}
	if news.routes != nil {
		e.statics = *news.routes
	}
	for _, in := range e.instances {
		if news.links != nil {
			in.setLinks(e.links)
		}
		if news.links != nil || news.routes != nil {
			in.setHost(e.links, e.statics)
		}
		for _, c := range news.peers {
			e.reportPeer(in, c)
		}
	}
	if news.links != nil {
		e.expandAgain()
		e.prepareFIB()
	}
	for _, apply := range news.finished {
		apply()
	}
	for _, results := range news.results {
		for _, r := range results {
			e.forward.Report(r)
		}
	}
}

// program hands the turn's entries to the FIB, and lets it delete those of an
// earlier run once every instance has caught up.
func (e *Engine) program() {
	e.restoreNeighbors()
	if e.locatorsChanged() {
		e.prepareFIB()
	}
	e.applyBatch()
	if !e.settled && e.config != nil && !slices.ContainsFunc(e.instances, (*instance).restartPending) {
		e.settled = true
		e.opts.FIB.Settle()
	}
}

// partsApplier is a FIB that takes a batch in parts, which saves joining them.
type partsApplier interface{ ApplyParts([][]fib.Entry) }

func (e *Engine) applyBatch() {
	parts := e.forward.Batch()
	if len(parts) == 0 {
		return
	}
	for _, part := range parts {
		e.burst.add(len(part))
	}
	if f, ok := e.opts.FIB.(partsApplier); ok {
		f.ApplyParts(parts)
	} else {
		e.opts.FIB.Apply(slices.Concat(parts...))
	}
}

// prepareFIB tells the FIB what the configuration needs of the host.
func (e *Engine) prepareFIB() {
	if e.config == nil {
		return
	}
	n := fib.Needs{CountLabels: e.config.CountLabels, Locators: e.takeLocators()}
	// Passive interfaces are the edge of the domain, where labelled packets must not be taken (RFC 8402 §8.1).
	inside := map[string]bool{}
	for _, in := range e.instances {
		sr, family := in.config.SegmentRouting, in.config.Family
		n.IPv4, n.IPv6 = n.IPv4 || family == config.IPv4, n.IPv6 || family == config.IPv6
		n.MPLS = n.MPLS || sr.Enabled && len(sr.SRGB)+len(sr.SRLB) > 0
		n.SRv6 = n.SRv6 || sr.Enabled && family == config.IPv6 && len(e.config.Locators) > 0
		for _, a := range in.config.Areas {
			for _, i := range a.Interfaces {
				inside[i.Name] = inside[i.Name] || !i.Passive
			}
		}
	}
	for _, l := range e.links {
		if l.Unusable != "" {
			continue
		}
		if isInside, configured := inside[l.Name]; isInside || e.trusts(l.Name) {
			n.Links = append(n.Links, l.Index)
		} else if configured {
			n.Edge = append(n.Edge, l.Index)
		}
	}
	e.opts.FIB.Prepare(n)
}

// volatileMemory lasts as long as the engine.
type volatileMemory map[string][]byte

func (m volatileMemory) Recall(key string) []byte { return m[key] }

func (m volatileMemory) Remember(key string, value []byte) {
	if value == nil {
		delete(m, key)
	} else {
		m[key] = value
	}
}

// instanceMemory gives an instance keys of its own.
func instanceMemory(m host.Memory, c *config.Instance) host.Memory {
	return prefixedMemory{m, fmt.Sprintf("ospfv%d/%q/", c.Version, c.Name)}
}

type prefixedMemory struct {
	host.Memory
	prefix string
}

func (m prefixedMemory) Recall(key string) []byte { return m.Memory.Recall(m.prefix + key) }

func (m prefixedMemory) Remember(key string, value []byte) { m.Memory.Remember(m.prefix+key, value) }

// noLiveness leaves failures to the dead interval.
type noLiveness struct{}

func (noLiveness) Watch(host.Peer, config.BFD) {}
func (noLiveness) Unwatch(host.Peer)           {}
