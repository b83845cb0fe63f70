package fib

import (
	"errors"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

// Repointing a group makes the kernel wait for its readers and walk the whole
// table, so it pays only for this many routes, and for this share of all routes.
const (
	minRepoint      = 32
	minRepointShare = 100
)

// write is the work on one entry: its route is to go, or to be made as it wants.
type write struct {
	*entry
	// set is what the route's group must hold, or nil if it carries its own next hops.
	set    *hopSet
	remove bool
}

// commit brings the dirty entries' routes into line. It reports whether the
// kernel refused something new, which suggests that it is not as we believe.
func (t *table) commit() (surprised bool) {
	t.yield()
	writes := t.plan()
	moves := t.chooseMoves(writes)
	if len(moves) == 0 {
		return t.writeRoutes(writes)
	}

	// A group is repointed only once all of its other users have left it.
	moving := func(w write) bool { return w.set != nil && moves[w.group].to == w.set }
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
		case w.group.set == w.set:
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
		if a := t.beside[e]; a != nil {
			t.lower(&t.route, e.dest, a, t.device)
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

// plan returns the writes that the dirty entries need.
func (t *table) plan() []write {
	var deviceErr error
	if t.deviceUsers > 0 && !t.deviceReady && t.SRv6 == nil {
		t.device, deviceErr = t.kernel.MakeDevice()
		t.deviceReady = deviceErr == nil
	}
	writes := make([]write, 0, len(t.dirty))
	for _, e := range t.dirty {
		if e.presence == current {
			t.installed(e)
			continue
		}
		var err error
		if e.want != nil {
			if err = t.check(e.dest, e.want); err == nil && deviceErr != nil && e.want.needsDevice() {
				err = deviceErr
			}
		}
		// The label table has no discard route, and discards what it has no route for.
		if e.want == nil || err != nil || e.want.Type == Drop && e.dest.IsLabel() {
			if delete(t.refused, e); err != nil {
				t.refused[e] = err
			}
			if e.presence == stale {
				writes = append(writes, write{entry: e, remove: true})
			}
			continue
		}
		if set := t.lowerEntry(e); set == nil || e.group == nil || e.group.set != set {
			writes = append(writes, write{entry: e, set: set})
		} else {
			t.installed(e)
		}
	}
	return writes
}

// lowerEntry puts an entry's route in t.route, and returns its group's set if it is to have one.
func (t *table) lowerEntry(e *entry) *hopSet {
	if t.lower(&t.route, e.dest, e.want, t.device); t.sharesGroup(&t.route) {
		return t.pool.intern(t.route.Hops)
	}
	return nil
}

func (t *table) installed(e *entry) {
	e.presence = current
	delete(t.refused, e)
}

// move is where most of a group's users are going.
type move struct {
	to     *hopSet
	movers int
}

// chooseMoves finds the groups that are cheaper to repoint than to leave.
func (t *table) chooseMoves(writes []write) map[*group]move {
	least := max(minRepoint, len(t.entries)/minRepointShare)
	if len(writes) < least {
		return nil
	}
	type journey struct {
		from *group
		to   *hopSet
	}
	journeys, leavers := map[journey]int{}, map[*group]int{}
	for _, w := range writes {
		if w.group != nil && w.group.users >= least {
			journeys[journey{w.group, w.set}]++
		}
	}
	moves := map[*group]move{}
	for j, n := range journeys {
		if leavers[j.from] += n; j.to != nil && n > moves[j.from].movers {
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
	for _, e := range t.entries {
		if e.presence == current && moves[e.group].to != nil {
			writes = append(writes, write{entry: e, set: e.group.set})
		}
	}
	return writes
}

// writeRoutes makes the writes, and reports whether one was refused for a new reason.
func (t *table) writeRoutes(writes []write) (surprised bool) {
	sent := writes[:0]
	for _, w := range writes {
		if w.set != nil {
			if err := t.pool.provide(w.set); err != nil {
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
		case w.set != nil:
			t.point(w.entry, w.set.offered())
			t.installed(w.entry)
		default:
			t.point(w.entry, nil)
			t.installed(w.entry)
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
	case w.set != nil:
		t.route.Type, t.route.Group = kernel.Unicast, w.set.offered().id
	default:
		t.lower(&t.route, w.dest, w.want, t.device)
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
