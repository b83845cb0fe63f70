package fib

import (
	"cmp"
	"math"
	"slices"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

// A route either points at a nexthop group or carries its own next hops. A group
// moves all of its routes with one message. But the kernel walks the whole table
// for each group that is repointed or loses its last member, so groups must be few.
const (
	// A group is worth that for minShare routes, if they are one in maxGroups of all.
	minShare, maxGroups = 32, 100
	// fewSets is how many sets of next hops can each have a group, however few routes share them.
	fewSets = 64
)

// manyRoutes is the number of routes for which a group is worth a walk of the table.
func (t *table) manyRoutes() int { return max(minShare, t.entries.Len()/maxGroups) }

// groupFor returns what the group of an entry's route should hold, or nil if the route should carry its own next hops.
func (t *table) groupFor(e *entry) *hopSet {
	s, is6 := e.set, e.dest.Is6()
	if s == nil || !t.nexthopObjects || !s.gateways || is6 && s.hasIPv4Gateway {
		return nil
	}
	protected := len(e.want.Backup) > 0
	switch {
	case is6 && len(s.hops) > 1 && slices.ContainsFunc(s.hops, func(h kernel.Hop) bool { return !h.Gateway.IsValid() }):
		return s // an IPv6 route cannot carry several next hops without gateways
	case e.standby:
		return nil
	case s.users >= t.manyRoutes(), protected && s.users >= minShare: // one failure leaves a protected group a member
		return s
	case s.encapsulates:
		return nil
	case is6:
		// SRv6 encapsulation caches the route to its first segment. The cache goes
		// with a group's member, but outlives the carrier of a route's own next hop.
		return cmp.Or(s.unprotected, s)
	case !protected && t.pool.usedSets <= fewSets:
		return s
	}
	return nil
}

// A resilient group holds a backup as a member too light to be given a bucket.
// It gets them all when the kernel deletes the heavy members with their link.
const (
	heavy = math.MaxUint8 - 1 // as Hop.ExtraWeight
	// ecmpBuckets divide evenly among up to six members, and nearly so among more.
	ecmpBuckets = 60
)

// buckets returns the size of the resilient group for some next hops and their
// backups, or zero if no such group shares flows as they ask.
func buckets(hops, backup []kernel.Hop) uint16 {
	n := len(backup)
	if len(hops) > 1 {
		n = ecmpBuckets
	}
	// The backups' share beside one heavy member must round to no bucket.
	if len(backup) == 0 || 2*n*len(backup) > heavy || 4*len(hops) > ecmpBuckets || weighted(hops) || weighted(backup) {
		return 0
	}
	return uint16(n)
}

func weighted(hops []kernel.Hop) bool {
	return slices.ContainsFunc(hops, func(h kernel.Hop) bool { return h.ExtraWeight != 0 })
}

// canHold reports whether a group can be repointed to a set. Its type and size are fixed.
func (g *group) canHold(s *hopSet) bool {
	return g.buckets == buckets(s.hops, s.backup) ||
		g.buckets > 0 && int(g.buckets)%len(s.hops) == 0 && len(s.backup) <= 1 && !weighted(s.hops)
}

// chooseSet records the next hops that a group would hold for an entry that has
// passed check, and leaves the route that would carry them itself in t.route.
func (t *table) chooseSet(e *entry) {
	a := e.want
	t.lower(&t.route, e.dest, a, t.inUse(a), t.device)
	if a.Type != Forward || e.dest.IsLabel() {
		t.useSet(e, nil)
		return
	}
	t.backup = t.backup[:0]
	if t.resilientGroups && t.isProtected(a) {
		t.backup = t.lowerHops(t.backup, e.dest, t.living(a.Backup), t.device)
		t.backup = slices.DeleteFunc(t.backup, func(h kernel.Hop) bool { return slices.ContainsFunc(t.route.Hops, h.Equal) })
		if buckets(t.route.Hops, t.backup) == 0 {
			t.backup = t.backup[:0]
		}
	}
	t.useSet(e, t.pool.intern(t.route.Hops, t.backup))
}

func (t *table) isProtected(a *Action) bool { return t.anyAlive(a.Backup) && t.anyAlive(a.NextHops) }

func (t *table) useSet(e *entry, s *hopSet) {
	if e.set != s {
		t.pool.count(s, +1)
		t.pool.count(e.set, -1)
		e.set = s
	}
}

// A standby is a second route to a prefix, at the next metric, with the first one's
// backups as its next hops. The kernel turns to it when the first has no carrier.

// needsStandby reports whether an entry that has passed check, and whose group if any is to hold inGroup, needs a standby.
func (t *table) needsStandby(e *entry, inGroup *hopSet) bool {
	if e.set == nil || len(e.want.Backup) == 0 || e.dest.Metric() == math.MaxUint32 {
		return false
	}
	return inGroup == nil || len(inGroup.backup) == 0 && t.isProtected(e.want)
}

// setStandby gives an entry a standby, or takes it away. It returns the standby if that has changed.
func (t *table) setStandby(e *entry, wanted bool) *entry {
	if !wanted && !e.hasStandby {
		return nil
	}
	e.hasStandby = wanted
	s := t.entry(e.dest.At(e.dest.Metric() + 1))
	var a *Action
	if wanted {
		a = &Action{NextHops: e.want.Backup, Source: e.want.Source}
	}
	if !s.standby && s.want != nil || s.want != nil && s.want.Equal(a) {
		return nil // the place has become the prefix's own, or is as it should be
	}
	t.markStandby(s, wanted)
	t.want(s, a)
	return s
}

func (t *table) markStandby(e *entry, standby bool) {
	if e.standby {
		t.standbys--
	}
	if standby {
		t.standbys++
		e.owed = false
	}
	e.standby = standby
}
