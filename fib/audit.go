package fib

import "github.com/segue-routing/segue/fib/internal/kernel"

// audit reads the kernel, believes it, and makes dirty every entry that differs.
// It changes nothing. Adopting an earlier run's routes, and healing after other
// software or a link has removed some, are both just this.
//
// With rivals it reads other software's routes too, which may be many.
// If it fails, nothing may be committed until one succeeds.
func (t *table) audit(rivals bool) error {
	var err error
	// Reading a link also waits for the kernel to finish with one that is going down.
	t.device, err = t.kernel.FindDevice()
	if err != nil {
		return err
	}
	t.deviceReady = false
	var nexthops []kernel.Nexthop
	if t.nexthopObjects {
		nexthops, err = t.kernel.Nexthops()
		if err != nil {
			return err
		}
	}
	t.pool.load(nexthops)
	for e := range t.entries.All() {
		e.group, e.seen = nil, false
	}

	var contested []kernel.Dest
	var rival func(kernel.Dest)
	if rivals {
		rival = func(d kernel.Dest) {
			if t.find(d) != nil {
				contested = append(contested, d)
			}
		}
	}
	if err := t.kernel.Routes(t.found, rival); err != nil {
		return err
	}
	for e := range t.entries.All() {
		if !e.seen {
			e.presence = absent
			t.touch(e)
		}
	}
	for _, d := range contested {
		t.contest(d)
	}
	t.stats.Audits++
	return nil
}

// mayHaveRivals is false if no route of other software's is at an entry's destination. It reads all of them.
func (t *table) mayHaveRivals() (found bool) {
	err := t.kernel.Routes(func(*kernel.Route) {}, func(d kernel.Dest) { found = found || t.find(d) != nil })
	return found || err != nil
}

// found compares one of our routes in the kernel with what is wanted.
func (t *table) found(r *kernel.Route) {
	e := t.entry(r.Dest)
	e.seen, e.source = true, sourceOf(r.Source)
	t.point(e, t.pool.groups[r.Group])
	if e.presence == contested {
		return
	}
	e.presence = stale
	if e.want == nil {
		t.adoptStandby(e)
	}
	if e.want != nil && t.check(e.dest, e.want) == nil {
		t.chooseSet(e)
		if t.route.Equal(r) || e.inGroup(e.set) || e.set != nil && e.inGroup(e.set.unprotected) {
			e.presence = current
		}
	}
	if e.presence == stale || t.refused[e] != nil || e.group != nil && e.group.set != t.groupFor(e) {
		t.touch(e)
	}
}

// adoptStandby takes an unwanted route for the standby of the one before it, if that may need one.
func (t *table) adoptStandby(e *entry) {
	first := t.find(e.dest.At(e.dest.Metric() - 1))
	if first != nil && first != e && first.want != nil && first.want.Type == Forward && len(first.want.Backup) > 0 {
		t.setStandby(first, true)
		t.touch(first)
	}
}
