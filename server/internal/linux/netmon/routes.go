package netmon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/common/wake"
	"github.com/segue-routing/segue/internal/linux/nl"
)

// A dump that is not whole is repeated after a wait that doubles between these.
const firstRepeat, lastRepeat = 100 * time.Millisecond, time.Minute

var errStopped = errors.New("the host's routes are no longer followed")

// Table follows the routing table of one VRF.
type Table struct {
	watcher *routeWatcher
	vrf     string
	report  func([]host.Route)

	// The rest belongs to the watcher's goroutine.
	*table
	reported []host.Route
	// waiting are closed once the routes that were selected have been reported.
	waiting                    []chan struct{}
	nextDump, nextReport, redo time.Time
	// partial holds the scopes whose last dump was not whole, to be read again at redo.
	partial map[scope]bool
	repeat  time.Duration
}

// Table starts to follow the table of a VRF, which need not exist yet, or with no name
// the main table. report is given all the selected routes whenever they change.
func (m *Monitor) Table(vrf string, report func([]host.Route)) *Table {
	t := &Table{watcher: m.routes, vrf: vrf, report: report, table: newTable(), partial: map[scope]bool{}}
	t.watcher.post(func() { t.watcher.tables = append(t.watcher.tables, t) })
	return t
}

// Select says which routes to keep. If that is more than before, it returns once they have been reported.
func (t *Table) Select(ctx context.Context, selected []host.Selection) error {
	w, done := t.watcher, make(chan struct{})
	w.mu.Lock()
	before := w.selections[t]
	w.selections[t] = selected
	w.mu.Unlock()
	added := slices.DeleteFunc(slices.Clone(selected), func(s host.Selection) bool {
		return scopesOf(s) == nil || slices.ContainsFunc(before, func(b host.Selection) bool { return reflect.DeepEqual(b, s) })
	})
	w.post(func() {
		t.selected = selected
		t.edit(func(prefix netip.Prefix, p *path) bool { return t.selects(p.route(prefix)) })
		t.markStale(added)
		if len(added) > 0 {
			t.waiting, t.nextDump, t.nextReport = append(t.waiting, done), time.Time{}, time.Time{}
		}
	})
	if len(added) == 0 {
		return nil
	}
	select {
	case <-done:
		return nil
	case <-w.stopped:
		return errStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close stops following the table.
func (t *Table) Close() {
	w := t.watcher
	w.mu.Lock()
	delete(w.selections, t)
	w.mu.Unlock()
	w.post(func() { w.tables = slices.DeleteFunc(w.tables, func(other *Table) bool { return other == t }) })
}

// routeWatcher keeps the tables up to date.
type routeWatcher struct {
	log     *slog.Logger
	own     uint8
	wake    wake.Signal
	stopped chan struct{}

	mu         sync.Mutex
	posted     []func()
	selections map[*Table][]host.Selection
	problems   []string

	// The rest belongs to run.
	conn     *nl.Conn
	listener *nl.Listener
	// deletions hears of IPv6 routes that are deleted during a dump.
	deletions *nl.Listener
	tables    []*Table
	byID      map[uint32][]*Table
	vrfs      map[string]uint32
}

func openRoutes(log *slog.Logger, own uint8) (w *routeWatcher, err error) {
	w = &routeWatcher{log: log, own: own, wake: wake.New(), stopped: make(chan struct{}), selections: map[*Table][]host.Selection{}}
	w.conn, err = nl.Dial(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	w.listener, err = nl.Listen(routeFilter(own, nil),
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_NEXTHOP, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE)
	if err != nil {
		w.conn.Release()
		return nil, err
	}
	w.deletions, err = nl.Listen(routeFilter(own, nil), unix.RTNLGRP_IPV6_ROUTE)
	if err != nil {
		w.listener.Close()
		w.conn.Release()
		return nil, err
	}
	return w, nil
}

func (w *routeWatcher) close() {
	close(w.stopped)
	w.deletions.Close()
	w.listener.Close()
	w.conn.Release()
}

// post has the watcher's goroutine make a change to the tables.
func (w *routeWatcher) post(change func()) {
	w.mu.Lock()
	w.posted = append(w.posted, change)
	w.mu.Unlock()
	w.wake.Send()
}

func (w *routeWatcher) setVRFs(links []host.Link) {
	vrfs := map[string]uint32{}
	for _, l := range links {
		if l.VRF != "" {
			vrfs[l.VRF] = l.Table
		}
	}
	w.post(func() { w.vrfs = vrfs })
}

func (w *routeWatcher) run(ctx context.Context) {
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for {
		w.takeChanges()
		w.drain()
		next := time.Now().Add(time.Hour)
		for _, t := range w.tables {
			if due := w.serve(t); !due.IsZero() && due.Before(next) {
				next = due
			}
		}
		w.noteProblems()
		alarm.Reset(time.Until(next))
		select {
		case <-ctx.Done():
			return
		case <-w.wake:
		case <-w.listener.Ready():
		case <-alarm.C:
		}
	}
}

// takeChanges makes the changes that were posted, and listens for what is now selected.
func (w *routeWatcher) takeChanges() {
	w.mu.Lock()
	posted := w.posted
	w.posted = nil
	w.mu.Unlock()
	if len(posted) == 0 {
		return
	}
	for _, change := range posted {
		change()
	}
	var selected []host.Selection
	w.byID = map[uint32][]*Table{}
	for _, t := range w.tables {
		id := w.vrfs[t.vrf]
		if t.vrf == "" {
			id = unix.RT_TABLE_MAIN
		}
		if id != t.id {
			t.id = id
			t.edit(func(netip.Prefix, *path) bool { return false })
			t.markStale(t.selected)
		}
		if id != 0 {
			w.byID[id] = append(w.byID[id], t)
		}
		selected = append(selected, t.selected...)
	}
	if err := w.listener.SetFilter(routeFilter(w.own, selected)); err != nil {
		w.log.Error("cannot listen for the host's routes", "error", err)
	}
}

// drain applies the waiting notifications.
func (w *routeWatcher) drain() {
	e := events{links: map[int]bool{}, nexthops: map[uint32]bool{}, addresses: map[netip.Addr]bool{}}
	e.lost = w.listener.Drain(func(m nl.Message) {
		switch m.Type {
		case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
			r := nl.ParseRoute(m.Body)
			for _, t := range w.byID[tableOf(r)] {
				t.apply(m, r)
			}
		case unix.RTM_NEWNEXTHOP, unix.RTM_DELNEXTHOP:
			const sizeofNhmsg = 8
			e.nexthops[m.Body.From(sizeofNhmsg).Get(unix.NHA_ID).Uint32()] = m.Type == unix.RTM_DELNEXTHOP
		case unix.RTM_NEWADDR, unix.RTM_DELADDR:
			a := parseAddress(m.Body)
			if _, noted := e.links[a.link]; !noted {
				e.links[a.link] = false
			}
			if m.Type == unix.RTM_DELADDR {
				e.addresses[a.Prefix.Addr()] = true
			}
		default:
			if link, down, ok := linkNews(m); ok {
				e.links[link] = down
			}
		}
	})
	if e.any() {
		for _, t := range w.tables {
			t.follow(&e)
		}
	}
}

// serve dumps and reports as far as is due, and returns when there is more to do, or zero.
func (w *routeWatcher) serve(t *Table) (due time.Time) {
	if start := time.Now(); len(t.partial) > 0 && !start.Before(t.redo) {
		maps.Copy(t.stale, t.partial)
		clear(t.partial)
	}
	if start := time.Now(); len(t.stale) > 0 && !start.Before(t.nextDump) {
		err := w.refresh(t)
		t.nextDump = restAfter(start, maxRouteRest)
		if err != nil {
			w.log.Warn("cannot read the host's routes; will try again", "error", err)
			t.nextDump = time.Now().Add(retryPause)
		}
		w.drain() // what changed meanwhile may have been read as it was before
	}
	if start := time.Now(); t.changed && !start.Before(t.nextReport) {
		if routes := t.routes(); !slices.Equal(routes, t.reported) {
			t.reported = routes
			t.report(routes)
		}
		t.changed, t.nextReport = false, restAfter(start, maxRouteRest)
	}
	for _, done := range t.waiting {
		close(done)
	}
	t.waiting = nil

	consider := func(pending bool, at time.Time) {
		if pending && (due.IsZero() || at.Before(due)) {
			due = cmp.Or(at, time.Now())
		}
	}
	consider(len(t.partial) > 0, t.redo)
	consider(len(t.stale) > 0, t.nextDump)
	consider(t.changed, t.nextReport)
	return due
}

// refresh reads a table's stale scopes.
func (w *routeWatcher) refresh(t *Table) error {
	if t.id == 0 {
		clear(t.stale)
		return nil
	}
	// The kernel announces a link, address or nexthop before it deletes the routes, and
	// a dump need not wait for that. A request about a link does.
	w.conn.BeginLink(unix.RTM_GETLINK, 0, 1, 0)
	if err := w.conn.Do(nil); err != nil {
		return err
	}
	stale := t.stale
	t.stale = map[scope]bool{}
	for s := range stale {
		if s.protocol != anyProtocol && stale[scope{s.family, anyProtocol}] {
			continue
		}
		whole, err := w.dump(t, s)
		if err != nil {
			maps.Copy(t.stale, stale)
			return err
		}
		t.sweep(s, whole)
		if whole {
			delete(t.partial, s)
		} else {
			t.partial[s] = true
		}
	}
	if len(t.partial) == 0 {
		t.repeat = 0
	} else if now := time.Now(); !now.Before(t.redo) {
		t.repeat = min(max(2*t.repeat, firstRepeat), lastRepeat)
		t.redo = now.Add(t.repeat)
	}
	return nil
}

// dump adds a scope's routes to the table, and reports whether it is sure to have seen all.
// An IPv6 dump finds its place by counting, so a deletion behind it makes it skip routes.
// The kernel does not say when that has happened.
func (w *routeWatcher) dump(t *Table, s scope) (whole bool, err error) {
	family := uint8(unix.AF_INET)
	if s.family == config.IPv6 {
		family = unix.AF_INET6
		if err := w.deletions.SetFilter(deletionFilter); err != nil {
			return false, err
		}
	}
	t.dumps++
	w.conn.BeginRouteDump(family, s.protocol)
	w.conn.Uint32(unix.RTA_TABLE, t.id)
	err = w.conn.Dump(func(m nl.Message) {
		if r := nl.ParseRoute(m.Body); r.Family == family && r.Protocol != w.own && tableOf(r) == t.id {
			t.add(r)
		}
	})
	raced := errors.Is(err, nl.ErrInterrupted)
	if raced || errors.Is(err, unix.ENOENT) || errors.Is(err, unix.EOPNOTSUPP) { // no such table yet, or no IPv6
		err = nil
	}
	if s.family == config.IPv6 {
		err = errors.Join(err, w.deletions.SetFilter(routeFilter(w.own, nil)))
		lost := w.deletions.Drain(func(m nl.Message) { raced = raced || tableOf(nl.ParseRoute(m.Body)) == t.id })
		raced = raced || lost
	}
	return !raced, err
}

func (w *routeWatcher) noteProblems() {
	var problems []string
	for _, t := range w.tables {
		if t.full {
			problems = append(problems, fmt.Sprintf(
				"more than %d prefixes of table %d are to be redistributed, and the rest are left out; narrow the import-policy", maxPrefixes, t.id))
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, p := range problems {
		if !slices.Contains(w.problems, p) {
			w.log.Warn(p)
		}
	}
	w.problems = problems
}

// Problems returns what keeps routes from being reported, each with its remedy after a semicolon.
func (m *Monitor) Problems() []string {
	m.routes.mu.Lock()
	defer m.routes.mu.Unlock()
	return m.routes.problems
}
