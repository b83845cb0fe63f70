package fib

import (
	"errors"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

// rig is a table on a model kernel, with what an engine would know.
type rig struct {
	*model
	table   *table
	wanted  map[Key]*Action
	answers map[Key]Result
}

func newRig(nexthopObjects bool) *rig {
	r := &rig{model: newModel(), wanted: map[Key]*Action{}, answers: map[Key]Result{}}
	r.start(features{nexthopObjects: nexthopObjects})
	return r
}

// start makes a new table, as a restart does.
func (r *rig) start(f features) {
	r.table = newTable(r.model, f, map[int]bool{2: !r.down[2], 3: !r.down[3], 4: !r.down[4]})
	r.table.resilientGroups = f.nexthopObjects
	r.audit(false)
}

func (r *rig) audit(rivals bool) {
	if err := r.table.audit(rivals); err != nil {
		panic(err)
	}
}

func (r *rig) set(k Key, a *Action) {
	r.table.set(k.dest(), a)
	delete(r.answers, k)
	r.wanted[k] = a
	if a == nil {
		delete(r.wanted, k)
	}
}

func (r *rig) setCarrier(link int, carrier bool) {
	if carrier {
		delete(r.down, link)
	} else {
		r.linkDown(link)
	}
	r.table.carrier[link] = carrier
	r.table.carrierChanged(link)
}

func (r *rig) restoreAll() {
	for link := range r.down {
		r.setCarrier(link, true)
	}
	for n := range r.table.lost {
		r.table.setLost(n, false)
	}
}

func (r *rig) commit() {
	if r.table.failoverDue() {
		r.table.failOver()
	}
	r.table.commit()
	r.table.report(func(results []Result) {
		for _, result := range results {
			r.answers[result.Key] = result
		}
	})
	for done := false; !done; {
		done = r.table.tidy()
	}
}

// forwards reports whether the kernel sends a key's packets exactly where an action says.
func (r *rig) forwards(k Key, a *Action) bool {
	if a == nil {
		return r.within(k, nil)
	}
	distinct := slices.CompactFunc(r.hops(k.dest()), kernel.Hop.Equal)
	return r.within(k, &Action{NextHops: a.NextHops}) && len(distinct) == len(a.NextHops)
}

// within is forwards, but for any next hops that have failed, and any backups that have taken over.
func (r *rig) within(k Key, a *Action) bool {
	got := r.hops(k.dest())
	if a == nil || len(got) == 0 {
		return a == nil && len(got) == 0
	}
	return !slices.ContainsFunc(got, func(h kernel.Hop) bool {
		return !slices.ContainsFunc(slices.Concat(a.NextHops, a.Backup), func(n NextHop) bool {
			return h.Link == n.Link && h.Gateway == n.Gateway && slices.Equal(h.Labels, n.Labels)
		})
	})
}

func via(links ...int) *Action {
	a := &Action{}
	for _, link := range links {
		a.NextHops = append(a.NextHops, NextHop{Link: link, Gateway: netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 15: byte(link)})})
	}
	return a
}

func protected(a *Action, links ...int) *Action {
	a.Backup = via(links...).NextHops
	return a
}

func nthPrefix(i int) Key {
	return Key{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64 + byte(i>>16), byte(i >> 8), byte(i)}), 32)}
}

func TestKernelFollowsEntriesThroughAnyHistory(t *testing.T) {
	sid := Key{Prefix: netip.MustParsePrefix("fc00::1/128")}
	keys := []Key{sid, {Label: 16}}
	for i := range 3 * minShare {
		keys = append(keys, nthPrefix(i))
	}
	keys = append(keys, Key{Prefix: netip.MustParsePrefix("fc00:1::/32")})
	labelled := via(2)
	labelled.NextHops[0].Labels = []uint32{100}
	lower, higher, sourced, weighted := protected(via(2), 4), protected(via(3), 2), via(2), protected(via(2, 3), 4)
	lower.Metric, higher.Metric, sourced.Source = defaultMetric-1, defaultMetric+1, netip.MustParseAddr("192.0.2.1")
	weighted.NextHops[0].Weight = 3
	actions := rapid.SampledFrom([]*Action{
		via(2), via(3), via(3, 2), via(2, 3), via(4), labelled, nil,
		protected(via(2), 3), protected(via(2, 3), 4), protected(via(4), 2, 3), lower, higher, sourced, weighted,
	})
	var groupMoves uint64

	rapid.Check(t, func(t *rapid.T) {
		r := newRig(rapid.IntRange(0, 4).Draw(t, "nexthop objects") > 0)
		anyKey, anyLink := rapid.SampledFrom(keys), rapid.IntRange(2, 4)
		set := func(k Key, a *Action) {
			if k == sid && a != nil {
				a = &Action{Type: EndX, NextHops: a.NextHops, Backup: a.Backup}
			} else if a == sourced && k.dest().Is6() {
				a = via(2)
			}
			r.set(k, a)
		}
		// commit checks after every single write that what was right stays right, or becomes what is wanted.
		commit := func(before map[Key]*Action) {
			right := slices.DeleteFunc(slices.Clone(keys), func(k Key) bool {
				return k == sid || before[k] == nil || !r.forwards(k, before[k]) || r.table.failoverDue()
			})
			r.after = func() {
				for _, k := range right {
					if !r.within(k, before[k]) && !r.within(k, r.wanted[k]) {
						t.Fatalf("%v is misrouted to %v", k, r.hops(k.dest()))
					}
				}
			}
			r.commit()
			r.after = nil
		}
		for range rapid.IntRange(1, 12).Draw(t, "steps") {
			before := maps.Clone(r.wanted)
			switch rapid.IntRange(0, 11).Draw(t, "step") {
			case 0:
				r.setCarrier(anyLink.Draw(t, "link"), false)
			case 1:
				r.restoreAll()
			case 2:
				delete(r.routes, anyKey.Draw(t, "deleted").dest().At(defaultMetric))
			case 3:
				k := anyKey.Draw(t, "rival")
				d := k.dest().At(defaultMetric)
				r.rivals[d] = true
				if d.IsLabel() || rapid.Bool().Draw(t, "replaces") {
					delete(r.routes, d)
				}
				r.table.contest(d)
				delete(before, k)
			case 6:
				r.table.setLost(via(anyLink.Draw(t, "neighbour")).NextHops[0].neighbor(), true)
			case 4:
				r.audit(rapid.Bool().Draw(t, "rivals"))
			case 5:
				groupMoves += r.table.stats.GroupMoves
				r.start(r.table.features)
				for k, a := range r.wanted {
					r.set(k, a)
				}
			default:
				a, from := actions.Draw(t, "action"), rapid.IntRange(0, len(keys)/2).Draw(t, "from")
				for _, k := range keys[from:] {
					set(k, a)
				}
				for _, k := range rapid.SliceOfN(anyKey, 0, 4).Draw(t, "exceptions") {
					set(k, actions.Draw(t, "exception"))
				}
			}
			n, every := 0, rapid.SampledFrom([]int{1 << 30, 1 << 30, 2, 7}).Draw(t, "refuse every")
			r.refuse = func() bool { n++; return n%every == 0 }
			if len(r.down)+len(r.rivals) > 0 || every < 1<<30 {
				// A new metric's route replaces the old one's even if it is refused.
				maps.DeleteFunc(before, func(k Key, a *Action) bool { return r.wanted[k] != nil && r.wanted[k].metric() != a.metric() })
			}
			commit(before)
		}

		r.refuse = nil
		r.restoreAll()
		r.audit(true)
		r.commit()
		for _, k := range keys {
			a, answer := r.wanted[k], r.answers[k]
			switch {
			case a != nil && r.rivals[k.dest().At(a.metric())]:
				if !errors.Is(answer.Err, errRival) {
					t.Fatalf("%v has a rival, and the answer is %v", k, answer.Err)
				}
			case !r.forwards(k, a) || answer.Action != a || answer.Err != nil || answer.BackupActive:
				t.Fatalf("%v: want %v, but the kernel has %v and the answer is %v", k, a, r.hops(k.dest()), answer)
			case a != nil && !k.dest().IsLabel() && (r.route(k.dest()).Dest.Metric() != a.metric() || r.route(k.dest()).Source != a.Source):
				t.Fatalf("%v: want %v, but the kernel has %v", k, a, r.route(k.dest()))
			}
		}
		// The kernel alone, with no commit, has a backup for each protected prefix.
		r.setCarrier(2, false)
		r.setCarrier(3, false)
		for k, a := range r.wanted {
			contested := r.rivals[k.dest().At(defaultMetric)]
			if len(a.Backup) == 1 && a.Backup[0].Link == 4 && !k.dest().IsLabel() && !contested && !r.forwards(k, via(4)) {
				t.Fatalf("%v has no backup in the kernel, which has %v", k, r.hops(k.dest()))
			}
		}
		for _, k := range keys {
			r.set(k, nil)
		}
		r.commit()
		if r.trampled || len(r.routes)+len(r.nexthops)+r.device+r.table.entries.Len()+len(r.table.pool.sets)+len(r.table.metrics)+r.table.standbys != 0 {
			t.Fatalf("trampled %v; left %v, %v, device %d, %d entries", r.trampled, r.routes, r.nexthops, r.device, r.table.entries.Len())
		}
		groupMoves += r.table.stats.GroupMoves
	})
	if groupMoves == 0 {
		t.Error("no history repointed a group")
	}
}

func TestRoutesThatMoveTogetherCostFewWrites(t *testing.T) {
	const routes = 1000
	for name, c := range map[string]struct{ movers, writes, groupMoves int }{
		"all":        {routes, 0, 1},
		"nearly all": {routes - 3, 3, 1},
		"half":       {routes / 2, routes / 2, 0},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(true)
			for i := range routes {
				r.set(nthPrefix(i), via(2))
			}
			r.commit()
			r.table.stats = Stats{}
			for i := range c.movers {
				r.set(nthPrefix(i), via(3, 4))
			}
			r.commit()
			if s := r.table.stats; int(s.Writes) != c.writes || int(s.GroupMoves) != c.groupMoves {
				t.Errorf("%d writes and %d group moves, want %d and %d", s.Writes, s.GroupMoves, c.writes, c.groupMoves)
			}
			for k, a := range r.wanted {
				if !r.forwards(k, a) {
					t.Fatalf("%v goes to %v", k, r.hops(k.dest()))
				}
			}
		})
	}
}

func TestImpossibleEntriesAreRefusedByName(t *testing.T) {
	v4, v6 := nthPrefix(1), Key{Prefix: netip.MustParsePrefix("fc00::/64")}
	hop := func(n NextHop) *Action { return &Action{NextHops: []NextHop{n}} }
	for _, c := range []struct {
		key    Key
		action *Action
		lacks  Capabilities
		want   string
	}{
		{Key{Label: 16}, via(2), Capabilities{MPLS: errors.New("no MPLS")}, "no MPLS"},
		{Key{Label: 1<<20 - 1}, via(2), Capabilities{}, "more than the kernel's label table can hold"},
		{v4, hop(NextHop{Labels: []uint32{16}}), Capabilities{MPLS: errors.New("no MPLS")}, "no MPLS"},
		{v6, &Action{Type: End}, Capabilities{SRv6: errors.New("no SRv6")}, "no SRv6"},
		{v6, &Action{Type: End, PSP: true}, Capabilities{EndPSP: errors.New("no PSP")}, "no PSP"},
		{v6, &Action{Type: End, PSP: true, NextCSID: true}, Capabilities{}, "ignores PSP"},
		{v6, &Action{Type: EndB6Encaps}, Capabilities{}, "no segments"},
		{v4, &Action{Type: End}, Capabilities{}, "IPv6 prefix"},
		{v4, &Action{Type: Drop, Backup: via(2).NextHops}, Capabilities{}, "can have a backup"},
		{v4, &Action{NextHops: via(2).NextHops, Backup: []NextHop{{Labels: []uint32{16}}}}, Capabilities{MPLS: errors.New("no MPLS")}, "no MPLS"},
		{v6, &Action{NextHops: via(2).NextHops, Source: v4.Prefix.Addr()}, Capabilities{}, "family"},
		{v4, &Action{}, Capabilities{}, "no next hop"},
		{v4, hop(NextHop{Labels: make([]uint32, 31)}), Capabilities{}, "31 labels"},
		{v4, hop(NextHop{Labels: []uint32{1 << 20}}), Capabilities{}, "20 bits"},
		{v4, via(make([]int, 300)...), Capabilities{}, "too large"},
		{Key{Prefix: netip.MustParsePrefix("10.0.0.1/8")}, via(2), Capabilities{}, "beyond its length"},
	} {
		r := newRig(true)
		r.table.Capabilities = c.lacks
		r.set(c.key, c.action)
		r.commit()
		if err := r.answers[c.key].Err; err == nil || !strings.Contains(err.Error(), c.want) || r.changes != 0 {
			t.Errorf("%v: got %v after %d changes, want %q after none", c.key, err, r.changes, c.want)
		}
	}
}

func TestQueueKeepsTheLatestPerKey(t *testing.T) {
	f, last := None(), via(3)
	batch := slices.Repeat([]Entry{{nthPrefix(1), via(2)}}, minCompaction)
	f.Apply(batch)
	f.Apply([]Entry{{nthPrefix(1), last}})
	if got := slices.Concat(f.take().batches...); len(got) != 1 || got[0].Action != last {
		t.Errorf("%d entries are queued, want only the last", len(got))
	}
}
