package fib

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

// write is the work on one entry: its route is to go, or to be made as it wants.
type write struct {
	*entry
	// to is what the route's group must hold, or nil if it carries its own next hops.
	to     *hopSet
	remove bool
}

// commit brings the dirty entries' routes into line. It reports whether the
// kernel refused something new, which suggests that it is not as we believe.
func (t *table) commit() (surprised bool) {
	t.yield()
	writes := t.plan(t.dirty)
	moves := t.chooseMoves(writes)
	if len(moves) == 0 {
		return t.writeRoutes(writes)
	}

	// A group is repointed only once all of its other users have left it.
	moving := func(w write) bool { return w.to != nil && moves[w.group].to == w.to && w.keepsSource() }
	others := t.evacuate(moves)
	for _, w := range writes {
		if !moving(w) {
			others = append(others, w)
		}
	}
	surprised = t.writeRoutes(others)
	for g, m := range moves {
		if g.users == m.movers && t.pool.repoint(g, m.to) == nil {
			t.stats.GroupMoves++
		}
		g.withheld = false
	}
	left := writes[:0]
	for _, w := range writes {
		switch {
		case !moving(w) || w.presence == current:
		case w.group.set == w.to:
			t.installed(w.entry)
		default:
			left = append(left, w)
		}
	}
	return t.writeRoutes(left) || surprised
}

// yield takes our routes away from beside their rivals'. Labels have room for only one, so ours is gone.
func (t *table) yield() {
	for _, e := range t.dirty {
		if e.presence != contested {
			continue
		}
		t.route = kernel.Route{Dest: e.dest, Hops: t.route.Hops[:0]}
		if set := t.beside[e]; set != nil {
			t.route.Type, t.route.Hops = kernel.Unicast, append(t.route.Hops, set.hops...)
			delete(t.beside, e)
		}
		if !e.dest.IsLabel() {
			t.kernel.DeleteRoute(&t.route)
		}
		e.presence = absent
		t.point(e, nil)
	}
	t.kernel.Flush()
}

// plan returns the writes that some dirty entries need. Routes come before
// their standbys, and removals last, so that a prefix is never without a route.
func (t *table) plan(entries []*entry) []write {
	var deviceErr error
	if t.deviceUsers > 0 && !t.deviceReady && t.SRv6 == nil {
		t.device, deviceErr = t.kernel.MakeDevice()
		t.deviceReady = deviceErr == nil
	}
	// A route's shape depends on how many share its next hops, so all are counted first.
	var others []*entry
	primaries := make([]write, 0, len(entries))
	for _, e := range entries {
		if !e.standby && t.admit(e, deviceErr) {
			primaries = append(primaries, write{entry: e})
		} else {
			others = append(others, e)
		}
	}
	for _, e := range others {
		if s := t.setStandby(e, false); s != nil {
			others = append(others, s)
		}
	}
	writes := primaries[:0]
	for _, w := range primaries {
		e := w.entry
		var to *hopSet
		// A route that is right is not written again only to join a group.
		if e.presence != current || e.group != nil {
			to = t.groupFor(e)
		}
		writes = t.planRoute(writes, e, to)
		if s := t.setStandby(e, t.needsStandby(e, to)); s != nil {
			others = append(others, s)
		}
	}
	var removals []write
	planned := make(map[*entry]bool, len(others))
	for _, e := range others {
		switch {
		case planned[e]:
		case t.admit(e, deviceErr):
			writes = t.planRoute(writes, e, t.groupFor(e))
		case e.presence == stale:
			removals = append(removals, write{entry: e, remove: true})
		}
		planned[e] = true
	}
	slices.Reverse(removals) // a standby goes before its route, or it would take over
	return append(writes, removals...)
}

// admit reports whether an entry is to have a route, and chooses its set. If it is refused, it records why.
func (t *table) admit(e *entry, deviceErr error) bool {
	if e.presence == current {
		return true
	}
	var err error
	if e.want != nil {
		err = t.check(e.dest, e.want)
		if err == nil && e.want.needsDevice() {
			err = deviceErr
		}
	}
	// The label table has no discard route, and discards what it has no route for.
	if e.want != nil && err == nil && (e.want.Type != Drop || !e.dest.IsLabel()) {
		t.chooseSet(e)
		return true
	}
	t.useSet(e, nil)
	delete(t.refused, e)
	if err != nil {
		t.refused[e] = err
	}
	return false
}

// planRoute adds the write, if any, that gives an entry its route, through a group of the set if there is one.
func (t *table) planRoute(writes []write, e *entry, to *hopSet) []write {
	if e.inGroup(to) || e.presence == current && e.group == nil {
		t.installed(e)
		return writes
	}
	if e.presence == current {
		e.presence, e.outdated = stale, false // it forwards rightly, but in the wrong shape
	}
	return append(writes, write{entry: e, to: to})
}

// inGroup reports whether an entry's route points at a group of the set, and has the source that is wanted.
func (e *entry) inGroup(s *hopSet) bool {
	return s != nil && e.group != nil && e.group.set == s && e.keepsSource()
}

func (t *table) installed(e *entry) {
	e.presence, e.outdated = current, false
	delete(t.refused, e)
}

// move is where most of a group's users are going.
type move struct {
	to     *hopSet
	movers int
}

// chooseMoves finds the groups that are cheaper to repoint than to leave.
func (t *table) chooseMoves(writes []write) map[*group]move {
	least := t.manyRoutes()
	if len(writes) < least {
		return nil
	}
	type journey struct {
		from *group
		to   *hopSet
	}
	journeys, leavers := map[journey]int{}, map[*group]int{}
	for _, w := range writes {
		switch {
		case w.group == nil || w.group.users < least:
		case w.to != nil && w.keepsSource():
			journeys[journey{w.group, w.to}]++
		default:
			journeys[journey{w.group, nil}]++
		}
	}
	moves := map[*group]move{}
	for j, n := range journeys {
		leavers[j.from] += n
		if j.to != nil && n > moves[j.from].movers && j.from.set != j.to && j.from.canHold(j.to) {
			moves[j.from] = move{j.to, n}
		}
	}
	for g, m := range moves {
		if stayers := g.users - leavers[g]; m.movers < least || stayers > m.movers/2 {
			delete(moves, g)
		}
	}
	return moves
}

// evacuate withholds the groups that are to be repointed, and returns the
// writes that take the users who stay to another group with the same members.
func (t *table) evacuate(moves map[*group]move) (writes []write) {
	unanimous := true
	for g, m := range moves {
		g.withheld = true
		unanimous = unanimous && g.users == m.movers
	}
	if unanimous {
		return nil
	}
	for e := range t.entries.All() {
		if e.presence == current && moves[e.group].to != nil {
			writes = append(writes, write{entry: e, to: e.group.set})
		}
	}
	return writes
}

// writeRoutes makes the writes, and reports whether one was refused for a new reason.
func (t *table) writeRoutes(writes []write) (surprised bool) {
	var standbys []*entry
	sent := writes[:0]
	for _, w := range writes {
		if w.standby && !w.remove {
			standbys = append(standbys, w.entry)
		}
		if w.to != nil {
			if err := t.pool.provide(w.to); err != nil {
				surprised = t.refuse(w, err) || surprised
				continue
			}
		}
		sent = append(sent, w)
	}
	for _, w := range sent {
		t.request(w)
	}
	t.stats.Writes += uint64(len(sent))
	refusals := t.kernel.Flush()
	for i, w := range sent {
		var err error
		if len(refusals) > 0 && refusals[0].Request == i {
			err, refusals = refusals[0].Err, refusals[1:]
		}
		switch {
		case w.remove && (err == nil || errors.Is(err, unix.ESRCH) || errors.Is(err, unix.ENOENT)):
			w.presence = absent
			t.point(w.entry, nil)
		case err != nil:
			surprised = t.refuse(w, err) || surprised
		default:
			t.point(w.entry, w.to.offered())
			w.source = sourceOf(w.want.Source)
			t.installed(w.entry)
		}
	}
	// An outdated backup may loop, so one that could not be replaced goes.
	for _, e := range standbys {
		if e.presence == stale {
			t.writeRoutes([]write{{entry: e, remove: true}})
		}
	}
	return surprised
}

func (t *table) request(w write) {
	t.route = kernel.Route{Dest: w.dest, Hops: t.route.Hops[:0]}
	switch {
	case w.remove:
		t.kernel.DeleteRoute(&t.route)
		return
	case w.to != nil:
		t.route.Type, t.route.Group, t.route.Source = kernel.Unicast, w.to.offered().id, w.want.Source
	default:
		t.lower(&t.route, w.dest, w.want, t.inUse(w.want), t.device)
		if w.set != nil && !w.dest.Is6() {
			t.route.Scope = w.set.scope
		}
	}
	if w.presence == absent {
		t.kernel.PutRoute(&t.route, kernel.Create)
	} else {
		t.kernel.PutRoute(&t.route, kernel.Replace)
	}
}

// refuse records a failed write, which leaves any earlier route in place, and reports whether the reason is new.
func (t *table) refuse(w write, err error) bool {
	if w.presence == current {
		return true // it was only being evacuated, and stays as it is
	}
	if errors.Is(err, unix.EEXIST) {
		err = errRival
	}
	t.stats.Errors++
	if old := t.refused[w.entry]; errors.Is(old, err) {
		return false
	}
	t.refused[w.entry] = err
	return true
}
