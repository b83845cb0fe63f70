// Package netmon follows the host's links, addresses and static routes.
//
// A notification only says that something changed, and the tables are then read
// again. So lost notifications, and changes that the kernel does not announce,
// need no code of their own.
package netmon

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"slices"
	"time"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/linux/latch"
	"github.com/segue-routing/segue/internal/linux/nl"
)

const (
	// minPause is the least time between two readings. A slow reading lengthens it.
	minPause = 5 * time.Millisecond
	// retryPause follows a reading that failed.
	retryPause = time.Second
)

// notOurRoutes keeps the FIB's own writes, and other tables' routes, in the kernel.
func notOurRoutes(protocol uint8) []bpf.Instruction {
	return []bpf.Instruction{
		bpf.LoadAbsolute{Off: nl.OffsetType, Size: 2},
		bpf.JumpIf{Val: nl.Loaded16(unix.RTM_NEWROUTE), SkipTrue: 1},
		bpf.JumpIf{Val: nl.Loaded16(unix.RTM_DELROUTE), SkipFalse: 4},
		bpf.LoadAbsolute{Off: nl.OffsetBody + nl.RouteProtocol, Size: 1},
		bpf.JumpIf{Val: uint32(protocol), SkipTrue: 3},
		bpf.LoadAbsolute{Off: nl.OffsetBody + nl.RouteTable, Size: 1},
		bpf.JumpIf{Val: unix.RT_TABLE_MAIN, SkipFalse: 1},
		bpf.RetConstant{Val: 1 << 16},
		bpf.RetConstant{},
	}
}

// Monitor watches one network namespace.
type Monitor struct {
	log      *slog.Logger
	conn     *nl.Conn
	listener *nl.Listener
	changed  latch.Latch

	staleLinks, staleRoutes bool
	// wentDown holds the links that were announced as down since the last report.
	wentDown map[int]bool
	// These are as last reported, and nil before the first report.
	interfaces []Interface
	routes     []host.Route
}

// Open subscribes to changes, other than to routes of the given protocol, which are our own. The monitor must then be Run.
func Open(log *slog.Logger, protocol uint8) (*Monitor, error) {
	conn, err := nl.Dial(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	listener, err := nl.Listen(notOurRoutes(protocol), unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR,
		unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE)
	if err != nil {
		conn.Release()
		return nil, err
	}
	return &Monitor{log: log, conn: conn, listener: listener, staleLinks: true, staleRoutes: true, wentDown: map[int]bool{}}, nil
}

// Run reports the whole list of links, and of static routes, at once and then
// whenever it changes, until the context ends. The callbacks may keep the lists
// but not change them. A link that goes down and comes straight back is reported twice.
func (m *Monitor) Run(ctx context.Context, links func([]host.Link), routes func([]host.Route)) error {
	defer m.conn.Release()
	defer m.listener.Close()
	for {
		m.drain()
		if !m.staleLinks && !m.staleRoutes {
			select {
			case <-ctx.Done():
				return nil
			case <-m.listener.Ready():
				continue
			}
		}
		start := time.Now()
		err := errors.Join(m.refreshLinks(links), m.refreshRoutes(routes))
		pause := max(minPause, time.Since(start))
		if err != nil && !errors.Is(err, nl.ErrInterrupted) {
			m.log.Warn("cannot read the host's links and routes; will try again", "error", err)
			pause = retryPause
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(pause):
		}
	}
}

// Changed returns a channel that is closed when [Interfaces] may next differ, counters apart.
func (m *Monitor) Changed() <-chan struct{} { return m.changed.Next() }

func (m *Monitor) drain() {
	if m.listener.Drain(m.note) {
		m.staleLinks, m.staleRoutes = true, true
	}
}

func (m *Monitor) note(message nl.Message) {
	switch message.Type {
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		// Nothing announces the end of a route that another replaces.
		if slices.Contains(staticProtocols, nl.ParseRoute(message.Body).Protocol) || message.Flags&unix.NLM_F_REPLACE != 0 {
			m.staleRoutes = true
		}
		return
	case unix.RTM_NEWLINK:
		if link := nl.ParseLink(message.Body); link.Family == unix.AF_UNSPEC && !isUp(link) {
			m.wentDown[link.Index] = true
		}
	}
	// IPv4 routes go silently with their link or address.
	m.staleLinks, m.staleRoutes = true, true
}

func (m *Monitor) refreshLinks(report func([]host.Link)) error {
	if !m.staleLinks {
		return nil
	}
	now, err := readInterfaces(m.conn)
	if err != nil {
		return err
	}
	// What was announced during the reading must not later pass for a new blip.
	m.staleLinks = false
	m.drain()

	before, during, after := linksOf(m.interfaces), linksOf(now), linksOf(now)
	blip := false
	for i, link := range now {
		j, known := findInterface(m.interfaces, link.Index)
		if known && before[j].Up && link.Up && (m.wentDown[link.Index] || link.carrierLosses != m.interfaces[j].carrierLosses) {
			during[i].Up, blip = false, true
		}
	}
	if blip {
		report(during)
	}
	if blip || m.interfaces == nil || !reflect.DeepEqual(before, after) {
		report(after)
	}
	m.interfaces = now
	clear(m.wentDown)
	m.changed.Trip()
	return nil
}

func linksOf(interfaces []Interface) []host.Link {
	links := make([]host.Link, len(interfaces))
	for i := range interfaces {
		links[i] = interfaces[i].Link
	}
	return links
}

func (m *Monitor) refreshRoutes(report func([]host.Route)) error {
	if !m.staleRoutes {
		return nil
	}
	now, err := readRoutes(m.conn)
	if err != nil {
		return err
	}
	if m.routes == nil || !slices.Equal(m.routes, now) {
		report(now)
	}
	m.routes, m.staleRoutes = now, m.staleLinks
	return nil
}
