package fib

import (
	"cmp"
	"net/netip"
	"slices"
)

// neighbor is a gateway on a link.
type neighbor struct {
	link    int
	gateway netip.Addr
}

func (n *NextHop) neighbor() neighbor { return neighbor{n.Link, n.Gateway.WithZone("")} }

// liveness says which next hops can be used.
type liveness struct {
	// carrier holds the links that have it. All tables share it.
	carrier map[int]bool
	lost    map[neighbor]bool
	// changedLinks and changedNeighbors await failOver. A link is true if it has been without carrier.
	changedLinks     map[int]bool
	changedNeighbors map[neighbor]bool
}

func (l *liveness) alive(n NextHop) bool {
	return n.Link == 0 || l.carrier[n.Link] && (len(l.lost) == 0 || !l.lost[n.neighbor()])
}

func (l *liveness) anyAlive(hops []NextHop) bool { return slices.ContainsFunc(hops, l.alive) }

// onBackup reports whether an action forwards on its backup.
func (l *liveness) onBackup(a *Action) bool {
	return a != nil && l.anyAlive(a.Backup) && !l.anyAlive(a.NextHops)
}

// inUse returns the next hops that an action forwards to. With none alive they are its primaries.
func (l *liveness) inUse(a *Action) []NextHop {
	if l.onBackup(a) {
		return l.living(a.Backup)
	}
	return l.living(a.NextHops)
}

// living returns those of the next hops that are alive, or all if none is.
func (l *liveness) living(hops []NextHop) []NextHop {
	dead := func(n NextHop) bool { return !l.alive(n) }
	if len(hops) < 2 || !slices.ContainsFunc(hops, dead) || !l.anyAlive(hops) {
		return hops
	}
	return slices.DeleteFunc(slices.Clone(hops), dead)
}

func (l *liveness) carrierChanged(link int) {
	l.changedLinks[link] = l.changedLinks[link] || !l.carrier[link]
}

func (l *liveness) setLost(n neighbor, lost bool) {
	if l.lost[n] == lost {
		return
	}
	l.changedNeighbors[n] = true
	if lost {
		l.lost[n] = true
	} else {
		delete(l.lost, n)
	}
}

func (l *liveness) failoverDue() bool { return len(l.changedLinks)+len(l.changedNeighbors) > 0 }

func (l *liveness) anyChanged(hops []NextHop) bool {
	for i := range hops {
		_, changed := l.changedLinks[hops[i].Link]
		if changed || len(l.changedNeighbors) > 0 && l.changedNeighbors[hops[i].neighbor()] {
			return true
		}
	}
	return false
}

// failOver moves entries off the links and neighbours that have failed, and back to
// those that have returned. What forwards wrongly is written now. The rest is left dirty.
func (t *table) failOver() {
	t.pool.forget(func(m *member) bool { return t.changedLinks[m.hop.Link] })
	if len(t.changedNeighbors) > 0 {
		t.pool.evict(func(m *member) bool {
			n := neighbor{m.hop.Link, m.hop.Gateway}
			return t.changedNeighbors[n] && t.lost[n]
		})
	}
	var labels, routes []*entry
	for e := range t.entries.All() {
		if e.group != nil && e.group.set == nil {
			// The kernel deleted the route with its group. The engine, or the next audit, writes it again.
			t.point(e, nil)
			if e.presence != contested {
				e.presence = absent
			}
		}
		if !t.affected(e) {
			continue
		}
		if e.presence == current {
			e.presence = stale
		}
		switch {
		case e.dirty || e.presence != stale || e.group != nil || e.standby || e.want.Type != Forward:
		case e.dest.IsLabel():
			labels = append(labels, e)
		default:
			routes = append(routes, e)
		}
		t.touch(e)
	}
	clear(t.changedLinks)
	clear(t.changedNeighbors)
	// Labels are first, since the kernel has no backups for them. commit meets any refusal again.
	t.writeRoutes(t.plan(labels))
	t.writeRoutes(t.plan(routes))
}

// affected reports whether the changes bear on an entry's route. An End.X SID's bear on its helper's.
func (t *table) affected(e *entry) bool {
	a := e.want
	if a == nil || a.Type == EndX || len(a.NextHops)+len(a.Backup) < 2 {
		return false
	}
	return t.anyChanged(a.NextHops) || t.anyChanged(a.Backup) && (e.group != nil || !t.anyAlive(a.NextHops))
}

// evict deletes the members that lead to a lost neighbour, as the kernel does on
// carrier loss. One message then moves every group that has the member, and
// announces no route. It is not worth it if more routes would go than move.
func (p *pool) evict(lost func(*member) bool) {
	gain, carried := 0, map[*member]int{}
	for _, g := range p.groups {
		gone := 0
		for i, ref := range g.members {
			if m := p.members[ref.ID]; m != nil && lost(m) {
				gone++
				if i < len(g.set.hops) {
					carried[m] += g.users
				}
			}
		}
		if gone == len(g.members) {
			gain -= g.users
		} else if gone > 0 {
			gain += g.users
		}
	}
	if gain <= 0 {
		return
	}
	var members []*member
	for _, m := range p.members {
		if lost(m) {
			members = append(members, m)
		}
	}
	slices.SortFunc(members, func(m, n *member) int { return cmp.Compare(carried[n], carried[m]) })
	for _, m := range members {
		p.kernel.DeleteNexthop(m.id)
	}
	p.kernel.Flush()
	p.forget(lost)
}
