package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/linux/nl"
)

// listenerBuffer holds the notifications of a million routes.
const listenerBuffer = 1 << 30

// standbyMetric is that of a backup which Segue installs as a second route.
const standbyMetric = 21

// A listener follows the kernel's routes to the grid, by their outgoing interfaces.
// The kernel reports every route that a replaced nexthop object moves, as long as
// nexthop_compat_mode has its default value.
type listener struct {
	file *os.File
	// standbys says that routes at standbyMetric are backups.
	standbys bool

	mu     sync.Mutex
	routes map[netip.Prefix]int
	via    map[int]int // how many routes use each interface
	goal   *goal
}

// A goal is a number of routes over one interface.
type goal struct {
	link, routes int
	reached      chan time.Time
}

func newListener(r *lab.Router, routes int, standbys bool) (*listener, error) {
	l := &listener{standbys: standbys, routes: make(map[netip.Prefix]int, routes), via: map[int]int{}}
	return l, r.Do(func() error {
		fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
		if err != nil {
			return err
		}
		l.file = os.NewFile(uintptr(fd), "netlink")
		return errors.Join(
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, listenerBuffer-1),
			unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE}))
	})
}

// expect returns a channel that receives the time when so many routes first use a link.
func (l *listener) expect(link, routes int) <-chan time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.goal = &goal{link, routes, make(chan time.Time, 1)}
	return l.goal.reached
}

// String says how far the kernel has got.
func (l *listener) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return fmt.Sprint("routes by interface index: ", l.via)
}

// run listens until ctx ends. Each notification is a datagram of its own, so it reads
// many to a system call; otherwise the listener would be slower than what it times.
func (l *listener) run(ctx context.Context) error {
	context.AfterFunc(ctx, func() { l.file.Close() })
	const batch, size = 256, 1024
	var (
		buffers [batch][size]byte
		vectors [batch]unix.Iovec
		headers [batch]struct { // struct mmsghdr
			unix.Msghdr
			length uint32
		}
	)
	for i := range batch {
		vectors[i].Base = &buffers[i][0]
		vectors[i].SetLen(size)
		headers[i].Iov = &vectors[i]
		headers[i].SetIovlen(1)
	}
	raw, err := l.file.SyscallConn()
	if err != nil {
		return err
	}
	var errno unix.Errno
	err = raw.Read(func(fd uintptr) (done bool) {
		for {
			var n uintptr
			n, _, errno = unix.Syscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&headers)), batch, 0, 0, 0)
			if errno != 0 {
				return errno != unix.EAGAIN
			}
			now := time.Now()
			l.mu.Lock()
			for i := range n {
				l.apply(buffers[i][:headers[i].length])
			}
			if g := l.goal; g != nil && l.via[g.link] == g.routes {
				g.reached <- now
				l.goal = nil
			}
			l.mu.Unlock()
		}
	})
	if ctx.Err() != nil {
		return nil //nolint:nilerr // That is how it is stopped.
	}
	return fmt.Errorf("listening to the kernel's routes: %w", errors.Join(err, errno))
}

// apply takes in one RTM_NEWROUTE or RTM_DELROUTE.
func (l *listener) apply(message nl.Value) {
	route := nl.ParseRoute(message.From(unix.SizeofNlMsghdr))
	var destination netip.Addr
	var link int // zero for a route with several next hops in use
	for kind, value := range route.Attributes.Attributes() {
		switch kind {
		case unix.RTA_DST:
			destination = value.Addr()
		case unix.RTA_OIF:
			link = int(value.Uint32())
		case unix.RTA_MULTIPATH:
			link = heaviestLink(route)
		case unix.RTA_PRIORITY:
			if l.standbys && value.Uint32() == standbyMetric {
				return
			}
		}
	}
	if !destination.IsValid() || !inGrid(destination) {
		return
	}
	prefix := netip.PrefixFrom(destination, int(route.Bits))
	old, known := l.routes[prefix]
	switch {
	case message.From(4).Uint16() == unix.RTM_NEWROUTE:
		if known {
			l.via[old]--
		}
		l.routes[prefix] = link
		l.via[link]++
	case known && old == link: // not the removal of a route that has been replaced already
		l.via[old]--
		delete(l.routes, prefix)
	}
}

// heaviestLink returns the interface of the one next hop that outweighs all others, or zero.
// The light member of a resilient group is a backup, and carries nothing.
func heaviestLink(route nl.Route) (link int) {
	most := -1
	for hop := range route.Hops() {
		if weight := int(hop.ExtraWeight); weight > most {
			most, link = weight, hop.Link
		} else if weight == most {
			link = 0
		}
	}
	return link
}
