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

// linkWatcher follows links and addresses.
type linkWatcher struct {
	log      *slog.Logger
	conn     *nl.Conn
	listener *nl.Listener
	changed  latch.Latch

	stale bool
	// wentDown holds the links that were announced as down or gone since the last reading,
	// with true unless they have been announced as up again.
	wentDown map[int]bool
	// interfaces is as last reported, and nil before the first report.
	interfaces []Interface
}

func openLinks(log *slog.Logger) (*linkWatcher, error) {
	conn, err := nl.Dial(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	listener, err := nl.Listen([]bpf.Instruction{pass}, unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR)
	if err != nil {
		conn.Release()
		return nil, err
	}
	return &linkWatcher{log: log, conn: conn, listener: listener, stale: true, wentDown: map[int]bool{}}, nil
}

func (w *linkWatcher) close() {
	w.listener.Close()
	w.conn.Release()
}

func (w *linkWatcher) run(ctx context.Context, report func([]host.Link)) {
	var nextReading time.Time
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for {
		w.drain()
		w.reportFailures(report)
		if start := time.Now(); w.stale && !start.Before(nextReading) {
			err := w.refresh(report)
			nextReading = restAfter(start, maxLinkRest)
			if err != nil && !errors.Is(err, nl.ErrInterrupted) {
				w.log.Warn("cannot read the host's links; will try again", "error", err)
				nextReading = time.Now().Add(retryPause)
			}
		}
		if w.stale {
			alarm.Reset(time.Until(nextReading))
		}
		select {
		case <-ctx.Done():
			return
		case <-w.listener.Ready():
		case <-alarm.C:
		}
	}
}

func (w *linkWatcher) drain() {
	lost := w.listener.Drain(func(m nl.Message) {
		w.stale = true
		link, down, ok := linkNews(m)
		if _, before := w.wentDown[link]; ok && (down || before) {
			w.wentDown[link] = down
		}
	})
	w.stale = w.stale || lost
}

// linkNews reads a notification, if it is about a link and not about its place in a bridge.
func linkNews(m nl.Message) (index int, down, ok bool) {
	link := nl.ParseLink(m.Body)
	ok = (m.Type == unix.RTM_NEWLINK || m.Type == unix.RTM_DELLINK) && link.Family == unix.AF_UNSPEC
	return link.Index, m.Type == unix.RTM_DELLINK || !isUp(link), ok
}

func (w *linkWatcher) refresh(report func([]host.Link)) error {
	now, err := readInterfaces(w.conn)
	if err != nil {
		return err
	}
	for i := range now {
		if now[i].Up {
			now[i].Speed = w.conn.LinkSpeed(now[i].Name)
		}
	}
	// What was announced during the reading must not later pass for a new blip.
	w.stale = false
	w.drain()
	for i := range now {
		if now[i].Up && w.wentDown[now[i].Index] {
			now[i].Up, w.stale = false, true
		}
	}

	before, during, after := linksOf(w.interfaces), linksOf(now), linksOf(now)
	blip := false
	for i, link := range now {
		j, known := findInterface(w.interfaces, link.Index)
		_, wentDown := w.wentDown[link.Index]
		if known && before[j].Up && link.Up && (wentDown || link.carrierLosses != w.interfaces[j].carrierLosses) {
			during[i].Up, blip = false, true
		}
	}
	if blip {
		report(during)
	}
	if blip || w.interfaces == nil || !reflect.DeepEqual(before, after) {
		report(after)
	}
	w.interfaces = now
	clear(w.wentDown)
	w.changed.Trip()
	return nil
}

// reportFailures reports the links that were announced as down. That cannot wait for a
// reading: while links or addresses are made without a break, every one is interrupted.
func (w *linkWatcher) reportFailures(report func([]host.Link)) {
	if len(w.wentDown) == 0 || !slices.ContainsFunc(w.interfaces, func(i Interface) bool { return i.Up && w.wentDown[i.Index] }) {
		return
	}
	for n := range w.interfaces {
		i := &w.interfaces[n]
		i.Up = i.Up && !w.wentDown[i.Index]
	}
	report(linksOf(w.interfaces))
}

func linksOf(interfaces []Interface) []host.Link {
	links := make([]host.Link, len(interfaces))
	for i := range interfaces {
		links[i] = interfaces[i].Link
	}
	return links
}
