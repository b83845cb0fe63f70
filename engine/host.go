package engine

import (
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

// readHost passes on what the host has reported.
func (e *Engine) readHost() {
	news := e.inbox.takeNews()
	if news.links != nil {
		e.links = *news.links
		e.forward.SetLinks(e.links)
	}
	if news.routes != nil {
		e.statics = *news.routes
	}
	for _, in := range e.instances {
		if news.links != nil || news.routes != nil {
			in.setHost(e.links, e.statics)
		}
		for _, c := range news.peers {
			in.ospf.ReportPeer(c.peer, c.state)
		}
	}
	if news.links != nil {
		e.updatePlanes()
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
	if batch := e.forward.Batch(); len(batch) > 0 {
		e.opts.FIB.Apply(batch)
	}
	if !e.settled && e.configured && !slices.ContainsFunc(e.instances, (*instance).catchingUp) {
		e.settled = true
		e.opts.FIB.Settle()
	}
}

// planes is what the FIB was last told to prepare for.
type planes struct {
	links      []int
	mpls, srv6 bool
	// locators is whether the configuration has any.
	locators bool
}

func (e *Engine) updatePlanes() {
	next := planes{locators: e.planes.locators}
	names := map[string]bool{}
	for _, in := range e.instances {
		sr := in.config.SegmentRouting
		next.mpls = next.mpls || sr.Enabled && len(sr.SRGB)+len(sr.SRLB) > 0
		next.srv6 = next.srv6 || sr.Enabled && next.locators && in.config.Family == config.IPv6
		for _, area := range in.config.Areas {
			for _, i := range area.Interfaces {
				names[i.Name] = true
			}
		}
	}
	for _, l := range e.links {
		if names[l.Name] {
			next.links = append(next.links, l.Index)
		}
	}
	if next.mpls != e.planes.mpls || next.srv6 != e.planes.srv6 || !slices.Equal(next.links, e.planes.links) {
		e.opts.FIB.SetLinks(slices.Clone(next.links), next.mpls, next.srv6)
	}
	e.planes = next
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

// prefixedMemory gives an instance keys of its own.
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
