package fib

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"unique"

	"github.com/segue-routing/segue/fib/internal/kernel"
	"github.com/segue-routing/segue/internal/common/keyed"
)

// resultBatch bounds the results in one report.
const resultBatch = 256

var errRival = errors.New("other software has a route in its place: delete that one, or give it another metric")

// tables is the kernel, as [kernel.Conn] presents it.
type tables interface {
	PutRoute(*kernel.Route, kernel.Mode)
	DeleteRoute(*kernel.Route)
	PutNexthop(*kernel.Nexthop, kernel.Mode)
	DeleteNexthop(id uint32)
	Flush() []kernel.Refusal
	Routes(ours func(*kernel.Route), rival func(kernel.Dest)) error
	Nexthops() ([]kernel.Nexthop, error)
	FindDevice() (int, error)
	MakeDevice() (int, error)
	DeleteDevice(index int) error
}

// presence is what the kernel holds at an entry's destination.
type presence uint8

const (
	// absent: no route of ours.
	absent presence = iota
	// stale: a route of ours that may not do what is wanted.
	stale
	// current: the route that is wanted.
	current
	// contested: another's route, perhaps with ours beside it. Replacing could hit the wrong one.
	contested
)

type entry struct {
	// want is nil for a route that is to go.
	want *Action
	// group is the one that the kernel's route points at.
	group *group
	// set is the next hops that want was last lowered to, if it forwards a prefix.
	set *hopSet
	// source is the preferred source of the kernel's route.
	source   unique.Handle[netip.Addr]
	dest     kernel.Dest
	presence presence
	// dirty marks the entries in table.dirty.
	dirty bool
	// owed says that the engine awaits an answer.
	owed bool
	// seen is the audit's mark.
	seen bool
	// standby marks an entry that holds the backups of the one at the metric before, which hasStandby.
	standby, hasStandby bool
	// backupActive is as last reported.
	backupActive bool
	// outdated says that the kernel's route, if there is one, leads somewhere that is no longer wanted.
	outdated bool
}

func (e *entry) Key() kernel.Dest { return e.dest }

func sourceOf(a netip.Addr) (source unique.Handle[netip.Addr]) {
	if a.IsValid() {
		source = unique.Make(a.WithZone(""))
	}
	return source
}

// keepsSource reports whether an entry's route has the source that is wanted, so that only its group need change.
func (e *entry) keepsSource() bool { return e.source == sourceOf(e.want.Source) }

// table holds what the engine wants beside what the kernel has. One goroutine at a time uses it.
//
// set and audit make entries dirty, commit writes them, report answers for them
// and makes them clean, and tidy removes what is then unused.
type table struct {
	features
	resilientGroups bool
	liveness
	kernel  tables
	entries keyed.List[kernel.Dest, *entry]
	dirty   []*entry
	pool    pool
	// refused holds why entries are not installed, and told the reasons last reported.
	refused map[*entry]error
	told    map[*entry]string
	// sids holds the End.X SID that each helper route serves.
	sids map[kernel.Dest]*entry
	// beside holds our hops where the kernel may have merged them with a rival's.
	beside map[*entry]*hopSet
	// metrics counts the engine's entries by their metric.
	metrics  []metricUse
	standbys int

	// device is the SID device's index, or zero. deviceReady says that it is known to be up.
	device, deviceUsers int
	deviceReady         bool

	route  kernel.Route // scratch
	backup []kernel.Hop // scratch
	stats  Stats
}

func newTable(k tables, f features, carrier map[int]bool) *table {
	return &table{
		features: f, kernel: k, pool: pool{kernel: k, sets: map[string]*hopSet{}},
		refused: map[*entry]error{}, told: map[*entry]string{}, sids: map[kernel.Dest]*entry{}, beside: map[*entry]*hopSet{},
		liveness: liveness{carrier: carrier, lost: map[neighbor]bool{}, changedLinks: map[int]bool{}, changedNeighbors: map[neighbor]bool{}},
	}
}

// find returns the entry at a destination, or nil.
func (t *table) find(d kernel.Dest) *entry { return t.entries.Get(d) }

func (t *table) entry(d kernel.Dest) *entry {
	e := t.find(d)
	if e == nil {
		e = &entry{dest: d}
		t.entries.Add(e)
	}
	return e
}

func (t *table) touch(e *entry) {
	if !e.dirty {
		e.dirty = true
		t.dirty = append(t.dirty, e)
	}
}

// set records what the engine wants for a prefix or label. After a change of
// metric the old route is an entry that is to go, once the new one is written.
func (t *table) set(key kernel.Dest, a *Action) {
	d, old := key.At(defaultMetric), t.wanted(key)
	if old != nil {
		d = old.dest
		t.countMetric(d, -1)
		if old.want.Type == EndX && (a == nil || a.Type != EndX) {
			delete(t.sids, helperOf(d))
			t.want(t.entry(helperOf(d)), nil)
		}
	}
	if a != nil {
		d = key.At(a.metric())
		t.countMetric(d, +1)
	}
	e := old
	if old == nil || old.dest != d {
		e = t.entry(d)
		t.markStandby(e, false)
		if old != nil {
			old.owed = false
			t.want(old, nil)
		}
	}
	if a != nil && a.Type == EndX {
		t.sids[helperOf(d)] = e
		t.want(t.entry(helperOf(d)), &Action{NextHops: a.NextHops, Backup: a.Backup})
	}
	t.want(e, a)
	e.owed = true
}

// wanted returns the entry that holds the engine's action for a prefix or label, or nil.
func (t *table) wanted(key kernel.Dest) *entry {
	for _, m := range t.metrics {
		if e := t.find(key.At(m.metric)); e != nil && e.want != nil && !e.standby && t.sids[e.dest] == nil {
			return e
		}
	}
	return nil
}

type metricUse struct {
	metric uint32
	users  int
}

func (t *table) countMetric(d kernel.Dest, step int) {
	i := slices.IndexFunc(t.metrics, func(m metricUse) bool { return m.metric == d.Metric() })
	switch {
	case i < 0:
		t.metrics = append(t.metrics, metricUse{d.Metric(), step})
	case t.metrics[i].users+step == 0:
		t.metrics = slices.Delete(t.metrics, i, i+1)
	default:
		t.metrics[i].users += step
	}
}

// sameRoute reports whether two actions need the same route. An End.X SID's
// next hops are in its helper's, and writing the SID again would clear its counters.
func sameRoute(a, b *Action) bool {
	if a == nil || b == nil || a.Type != EndX || len(b.NextHops) == 0 {
		return a.Equal(b)
	}
	sid := *b
	sid.NextHops, sid.Backup = a.NextHops, a.Backup
	return a.Equal(&sid)
}

// sameWay reports whether two actions differ in nothing but their backups and sources.
func sameWay(a, b *Action) bool {
	if a == nil || b == nil {
		return a == b
	}
	same := *b
	same.Backup, same.Source = a.Backup, a.Source
	return sameRoute(a, &same)
}

func (t *table) want(e *entry, a *Action) {
	if e.presence == current && !sameRoute(e.want, a) {
		e.presence = stale
	}
	e.outdated = e.outdated || e.presence == stale && !sameWay(e.want, a)
	if e.want.needsDevice() {
		t.deviceUsers--
	}
	if a.needsDevice() {
		t.deviceUsers++
	}
	e.want = a
	t.touch(e)
}

// point records the group, or none, that an entry's route now uses.
func (t *table) point(e *entry, g *group) {
	if g != nil {
		g.users++
	}
	if e.group != nil {
		e.group.users--
		if e.group.users == 0 {
			t.pool.idleGroups = append(t.pool.idleGroups, e.group)
		}
	}
	e.group = g
}

// contest notes another's route at a destination.
func (t *table) contest(d kernel.Dest) {
	e := t.find(d)
	if e == nil {
		return
	}
	if (e.presence == current || e.presence == stale) && e.group == nil && d.Is6() && e.set != nil {
		t.beside[e] = e.set
	}
	e.presence = contested
	t.touch(e)
}

// retry makes the refused entries dirty.
func (t *table) retry() {
	for e := range t.refused {
		t.touch(e)
	}
}

// removeOutdated deletes the routes whose replacements have been refused again, since they may loop.
// A first refusal leaves them: it mostly means that a link has just failed, and that the engine is about to change its mind.
func (t *table) removeOutdated() {
	var removals []write
	for e := range t.refused {
		if e.outdated && e.presence == stale && e.want != nil {
			removals = append(removals, write{entry: e, remove: true})
		}
	}
	t.writeRoutes(removals)
}

// outcome is why an entry does not work, or nil.
func (t *table) outcome(e *entry) error {
	if e.want != nil && e.want.Type == EndX {
		return cmp.Or(t.refused[e], t.refused[t.find(helperOf(e.dest))])
	}
	return t.refused[e]
}

// report answers for the dirty entries, once they are committed, and makes them clean.
func (t *table) report(send func([]Result)) {
	t.answer(send, func(*entry) bool { return true })
	for _, e := range t.dirty {
		e.dirty = false
		if e.want == nil && e.presence == absent {
			t.entries.Delete(e)
			delete(t.told, e)
			delete(t.refused, e)
		}
	}
	t.dirty = nil
}

// reportAdopted answers for the entries that need no write, and leaves all of them dirty.
func (t *table) reportAdopted(send func([]Result)) {
	t.answer(send, func(e *entry) bool {
		return e.presence == current && (e.want.Type != EndX || t.find(helperOf(e.dest)).presence == current)
	})
}

func (t *table) answer(send func([]Result), ready func(*entry) bool) {
	var results []Result
	for i, e := range t.dirty {
		if sid := t.sids[e.dest]; sid != nil {
			e = sid
		}
		if e.standby || !ready(e) {
			continue
		}
		err, reason := t.outcome(e), ""
		if err != nil {
			reason = err.Error()
		}
		backupActive := err == nil && t.onBackup(e.want)
		if !e.owed && (e.want == nil || reason == t.told[e] && backupActive == e.backupActive) {
			continue
		}
		e.owed, e.backupActive = false, backupActive
		if err != nil {
			t.told[e] = reason
		} else {
			delete(t.told, e)
		}
		if results == nil {
			results = make([]Result, 0, min(len(t.dirty)-i, resultBatch))
		}
		results = append(results, Result{Entry: Entry{keyOf(e.dest), e.want}, Err: err, BackupActive: backupActive})
		if len(results) == resultBatch {
			send(results)
			results = nil
		}
	}
	if results != nil {
		send(results)
	}
}

// tidy deletes some of what no route uses, and reports whether that was all.
func (t *table) tidy() (done bool) {
	if !t.pool.sweep() {
		return false
	}
	if t.deviceUsers == 0 && t.device != 0 {
		_ = t.kernel.DeleteDevice(t.device) // if it is still there, the next audit finds it
		t.device, t.deviceReady = 0, false
	}
	return true
}
