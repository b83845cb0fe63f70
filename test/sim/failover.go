package sim

import (
	"net/netip"
	"slices"
	"testing/synctest"

	"github.com/segue-routing/segue/fib"
)

type neighbor struct {
	link    int
	gateway netip.Addr
}

func (p *process) SetNeighborLost(link int, gateway netip.Addr, lost bool) {
	p.ifAlive(func() {
		p.router.lost[neighbor{link, gateway}] = lost
		p.reportBackups()
	})
}

// inUse returns the next hops that an action forwards to: those that have their
// link and neighbour, or failing them its backups that do.
func (r *Router) inUse(a *fib.Action) (hops []fib.NextHop, backup bool) {
	for i, list := range [][]fib.NextHop{a.NextHops, a.Backup} {
		hops = slices.DeleteFunc(slices.Clone(list), func(n fib.NextHop) bool {
			port := r.port(n.Link)
			return n.Link != 0 && (port == nil || !port.device.Up) || r.lost[neighbor{n.Link, n.Gateway}]
		})
		if len(hops) > 0 {
			return hops, i == 1
		}
	}
	return a.NextHops, false
}

// noteBackup returns whether an action, which may be nil, is on its backup, and remembers that the engine was told.
func (p *process) noteBackup(key fib.Key, a *fib.Action) (active bool) {
	delete(p.protected, key)
	if a != nil && len(a.Backup) > 0 {
		_, active = p.router.inUse(a)
		p.protected[key] = active
	}
	return active
}

// reportBackups tells the engine of the entries that have moved to or from their backups.
func (p *process) reportBackups() {
	var results []fib.Result
	for key, was := range p.protected {
		a := p.router.fib[key]
		if a == nil {
			continue
		}
		if _, active := p.router.inUse(a); active != was {
			p.protected[key] = active
			results = append(results, fib.Result{Entry: fib.Entry{Key: key, Action: a}, BackupActive: active})
		}
	}
	if len(results) > 0 {
		p.engine.Report(results)
	}
}

// Freeze calls check while some links are down for the kernels alone. No engine hears of it, as if every daemon were stopped.
func (n *Network) Freeze(links []*Link, check func()) {
	set := func(up bool) {
		synctest.Wait()
		n.mu.Lock()
		defer n.mu.Unlock()
		for _, l := range links {
			for _, p := range l.Ports {
				p.device.Up = up
			}
		}
	}
	set(false)
	defer set(true)
	check()
}
