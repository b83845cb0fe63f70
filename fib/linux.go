package fib

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segue-routing/segue/fib/internal/kernel"
	"github.com/segue-routing/segue/internal/linux/latch"
)

// linux is what the routing tables share: the sockets, the links' state and the host's settings.
type linux struct {
	problems        atomic.Pointer[[]Problem]
	problemsChanged latch.Latch
	counters        counters
	log             *slog.Logger
	watcher         *kernel.Watcher

	// mu lets one table's Run take a turn at a time, and guards the rest.
	mu   sync.Mutex
	conn *kernel.Conn
	// keeper is the main table's, which also tends the host. keepers has every table's.
	*keeper
	keepers map[uint32]*keeper
	// tableNeeds is what each table's engine last asked of the host. It outlasts the table, as the routes of a graceful restart do.
	tableNeeds map[uint32]Needs
	// carrier holds the links that have it. carrierStale says that a change may have been missed.
	carrier      map[int]bool
	carrierStale bool
	hostState
}

func openLinux(log *slog.Logger, opts Options) (_ *linux, err error) {
	l := &linux{log: log, keeper: &keeper{}, tableNeeds: map[uint32]Needs{}, carrier: map[int]bool{}}
	l.conn, err = kernel.Dial(opts.Protocol)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			l.close()
		}
	}()
	f, err := probe(l.conn)
	if err != nil {
		return nil, err
	}
	l.counters.sids, err = kernel.Dial(opts.Protocol)
	if err != nil {
		return nil, err
	}
	if err := l.openHost(opts); err != nil {
		return nil, err
	}
	l.watcher, err = l.conn.Watch()
	if err != nil {
		return nil, err
	}
	if err := firmly(l.readCarrier); err != nil {
		return nil, err
	}
	t := newTable(l.conn, f, l.carrier)
	t.resilientGroups = l.conn.HasResilientGroups()
	main, err := newKeeper(log, kernel.MainTable, t)
	if err != nil {
		return nil, err
	}
	main.beforeAudit = func() {
		if l.hostSuspect {
			l.prepareHost()
		}
	}
	l.followAdopted(main)
	l.keeper, l.keepers = main, map[uint32]*keeper{main.id: main}
	l.problems.Store(new([]Problem))
	return l, nil
}

func (l *linux) close() {
	l.closeHost()
	if l.watcher != nil {
		l.watcher.Close()
	}
	l.conn.Close()
}

var errMainOnly = errors.New("segment routing works only in the main table")

// openTable starts to keep another routing table. Its routes carry their own next
// hops, so that no table can delete a nexthop object that another's routes use.
func (l *linux) openTable(id uint32) (*keeper, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case id == 0 || id == kernel.LocalTable:
		return nil, fmt.Errorf("routing table %d is reserved by the kernel", id)
	case l.keepers[id] != nil:
		return nil, fmt.Errorf("routing table %d is already in use", id)
	}
	no := errMainOnly
	f := features{Capabilities: Capabilities{
		MPLS: no, SRv6: no, EndPSP: no, EndNextCSID: no, EndXPSP: no, EndXNextCSID: no, EndDT4: no, EndB6Encaps: no,
	}}
	k, err := newKeeper(l.log.With("table", id), id, newTable(l.conn.InTable(id), f, l.carrier))
	if err != nil {
		return nil, fmt.Errorf("routing table %d: %w", id, err)
	}
	l.followAdopted(k)
	l.keepers[id] = k
	return k, nil
}

func (l *linux) closeTable(k *keeper) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.keepers[k.id] == k {
		delete(l.keepers, k.id)
	}
}

func (l *linux) run(ctx context.Context, f *FIB, report func([]Result)) error {
	k := f.keeper
	var firewallChanged <-chan struct{}
	if k == l.keeper {
		firewallChanged = l.firewallChanged
	}
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return l.finish(k, f.take(), report)
		case <-f.wake:
		case <-l.watcher.Ready():
		case <-firewallChanged:
		case <-timer.C:
		}
		l.mu.Lock()
		l.turn(k, f.take(), report)
		at, due := k.next()
		l.mu.Unlock()
		if due {
			timer.Reset(time.Until(at))
		} else {
			timer.Stop()
		}
	}
}

// finish is a table's last turn, which cannot leave an audit for later.
func (l *linux) finish(k *keeper, w work, report func([]Result)) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.readEvents()
	if !k.auditAt.IsZero() {
		if err := k.auditFirmly(); err != nil {
			return err
		}
	}
	l.turn(k, w, report)
	for k.untidy && !k.blind {
		k.untidy = !k.table.tidy()
	}
	return nil
}

func (l *linux) turn(k *keeper, w work, report func([]Result)) {
	start, main := time.Now(), k == l.keeper
	l.accept(k, w)
	// Events are read just before writing, so that a rival that has come is not replaced.
	l.readEvents()
	if main && l.hostStale {
		l.prepareHost()
	}
	k.step(start, w, report)
	if main {
		l.tendHost()
		l.publishProblems()
	}
	k.publishStats()
}

// accept puts the engine's wishes in a table, and notes what they need of the host.
func (l *linux) accept(k *keeper, w work) {
	implied := l.implied
	k.table.dirty = slices.Grow(k.table.dirty, w.entries)
	for _, batch := range w.batches {
		for _, e := range batch {
			k.table.set(e.Key.dest(), e.Action)
			isLabel := !e.Key.Prefix.IsValid() && k == l.keeper
			l.labelsStale = l.labelsStale || isLabel && w.needs.CountLabels
			if e.Action != nil {
				implied.IPv4 = implied.IPv4 || e.Key.Prefix.Addr().Is4() || e.Action.Type == EndDT4
				implied.IPv6 = implied.IPv6 || e.Key.Prefix.Addr().Is6()
				implied.MPLS = implied.MPLS || isLabel
				l.followRivals(e)
			}
		}
	}
	clear(w.batches) // so that their memory can serve the writing
	for _, n := range w.neighbors {
		k.table.setLost(n.neighbor, n.lost)
	}
	if err := l.watcher.UpdateFilter(); err != nil {
		l.log.Warn("cannot filter the kernel's route notifications", "error", err)
	}
	if !implied.equal(l.implied) {
		l.implied, l.hostStale = implied, true
		l.wake.Send()
	}
	if !w.needs.equal(l.tableNeeds[k.id]) {
		l.tableNeeds[k.id] = w.needs
		l.mergeNeeds(k)
	}
}

// mergeNeeds adds the other tables' needs to the main table's, after a change in
// one. Their links are outside the segment-routing domain.
func (l *linux) mergeNeeds(changed *keeper) {
	if changed == l.keeper {
		l.hostStale = true
	} else {
		l.hostSuspect = true // the host is then set up once for many tables
		l.scheduleAudit()
	}
	l.asked = l.tableNeeds[l.id]
	l.asked.Edge = slices.Clone(l.asked.Edge)
	for _, id := range slices.Sorted(maps.Keys(l.tableNeeds)) {
		if n := l.tableNeeds[id]; id != l.id {
			l.asked.IPv4, l.asked.IPv6 = l.asked.IPv4 || n.IPv4, l.asked.IPv6 || n.IPv6
			l.asked.Edge = append(append(l.asked.Edge, n.Links...), n.Edge...)
		}
	}
}

// followRivals has the watcher report others' routes to an entry's destinations.
func (l *linux) followRivals(e Entry) {
	if !e.Key.Prefix.IsValid() {
		return
	}
	l.watcher.Follow(e.Key.Prefix)
	if e.Action.Type == EndX {
		l.watcher.Follow(helperOf(e.Key.dest()).Prefix())
	}
}

// followAdopted does the same for the routes of an earlier run.
func (l *linux) followAdopted(k *keeper) {
	for e := range k.table.entries.All() {
		if !e.dest.IsLabel() {
			l.watcher.Follow(e.dest.Prefix())
		}
	}
}

// readEvents passes each waiting event to the tables that it concerns.
func (l *linux) readEvents() {
	l.watcher.Events(func(event kernel.Event) {
		switch event.Kind {
		case kernel.Tampered, kernel.RivalAdded, kernel.RivalDeleted:
			if k := l.keepers[event.Table]; k != nil {
				k.note(event)
			}
			return
		case kernel.LinkChanged:
			l.setCarrier(event.Link, event.Carrier)
		case kernel.Lost:
			l.carrierStale = true
		}
		l.hostSuspect = true
		l.forgetLink(event.Link)
		for _, k := range l.keepers {
			k.note(event)
		}
	})
	if l.carrierStale {
		l.carrierStale = firmly(l.readCarrier) != nil
	}
}

func (l *linux) readCarrier() error {
	now, err := l.conn.LinksWithCarrier()
	if err != nil {
		return err
	}
	for link := range l.carrier {
		l.setCarrier(link, now[link])
	}
	for link := range now {
		l.setCarrier(link, true)
	}
	return nil
}

func (l *linux) setCarrier(link int, carrier bool) {
	if l.carrier[link] == carrier {
		return
	}
	if carrier {
		l.carrier[link] = true
	} else {
		delete(l.carrier, link)
	}
	for _, k := range l.keepers {
		k.table.carrierChanged(link)
		k.wake.Send()
	}
}
