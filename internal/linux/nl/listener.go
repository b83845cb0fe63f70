package nl

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

const (
	listenerBuffer = 1 << 20
	// maxDrain keeps a storm of notifications from holding the caller.
	maxDrain = 4096
	// gatherTime is the least time between two signals.
	gatherTime = time.Millisecond
)

// Offsets in a notification, for filters.
const (
	OffsetType = 4
	OffsetPort = 12
	OffsetBody = unix.NLMSG_HDRLEN
)

// Loaded16 returns what a filter loads from a field that holds v: filters read in network order.
func Loaded16(v uint16) uint32 {
	return uint32(binary.BigEndian.Uint16(Native.AppendUint16(nil, v)))
}

// Loaded32 is Loaded16 for a word.
func Loaded32(v uint32) uint32 { return binary.BigEndian.Uint32(Native.AppendUint32(nil, v)) }

// Listener receives netlink's notifications.
type Listener struct {
	file  *os.File
	raw   syscall.RawConn
	ready chan struct{}
	// closing and done both tell the watcher to end. The first is an eventfd.
	closing int
	done    chan struct{}
	watcher sync.WaitGroup
	closed  sync.Once
	in      []byte
}

// Listen joins rtnetlink's groups, skipping any that this kernel lacks. The kernel discards what the filter rejects.
func Listen(filter []bpf.Instruction, groups ...int) (*Listener, error) {
	return ListenTo(unix.NETLINK_ROUTE, filter, groups...)
}

// ListenTo is Listen for any netlink protocol.
func ListenTo(protocol int, filter []bpf.Instruction, groups ...int) (*Listener, error) {
	fd, err := open(protocol, 0) // a blocking socket stays out of Go's poller
	if err != nil {
		return nil, err
	}
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, listenerBuffer) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, listenerBuffer) // a small one only overflows sooner
	}
	err = attach(fd, filter)
	for _, group := range groups {
		if e := unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, group); !errors.Is(e, unix.EINVAL) {
			err = errors.Join(err, e)
		}
	}
	l := &Listener{file: os.NewFile(uintptr(fd), "netlink"), ready: make(chan struct{}, 1), done: make(chan struct{}), in: make([]byte, maxDatagram)}
	if err == nil {
		l.raw, err = l.file.SyscallConn()
	}
	if err == nil {
		l.closing, err = unix.Eventfd(0, unix.EFD_CLOEXEC)
	}
	if err != nil {
		l.file.Close()
		return nil, fmt.Errorf("subscribe to netlink: %w", err)
	}
	l.watcher.Go(func() { l.watch(fd) })
	return l, nil
}

func attach(fd int, filter []bpf.Instruction) error {
	program, err := bpf.Assemble(filter)
	if err != nil {
		return err
	}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER,
		&unix.SockFprog{Len: uint16(len(program)), Filter: (*unix.SockFilter)(unsafe.Pointer(&program[0]))})
}

// SetFilter replaces the filter, for notifications from now on.
func (l *Listener) SetFilter(filter []bpf.Instruction) (err error) {
	closed := l.raw.Control(func(fd uintptr) { err = attach(int(fd), filter) })
	return errors.Join(closed, err)
}

// watch signals the first notification at once, and lets those that follow it gather.
// Go's poller would wake a thread for each, which costs ten times as much as reading it.
func (l *Listener) watch(fd int) {
	for {
		events := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}, {Fd: int32(l.closing), Events: unix.POLLIN}}
		_, _ = unix.Poll(events, -1) // an interruption only causes an idle Drain
		if events[1].Revents != 0 {
			return
		}
		select {
		case l.ready <- struct{}{}:
		case <-l.done:
			return
		}
		time.Sleep(gatherTime)
	}
}

// Ready receives a value when there may be something to Drain.
func (l *Listener) Ready() <-chan struct{} { return l.ready }

// Drain passes on the waiting notifications without blocking, and reports whether any were lost.
func (l *Listener) Drain(each func(Message)) (lost bool) {
	err := l.raw.Control(func(fd uintptr) {
		for range maxDrain {
			data, err := receive(int(fd), l.in, unix.MSG_DONTWAIT)
			if errors.Is(err, unix.EAGAIN) {
				return
			}
			lost = lost || err != nil
			for m := range messages(data) {
				each(m)
			}
		}
	})
	return lost || err != nil
}

// Close ends the subscription.
func (l *Listener) Close() { l.closed.Do(l.close) }

func (l *Listener) close() {
	close(l.done)
	_, _ = unix.Write(l.closing, Native.AppendUint64(nil, 1)) // it cannot be full
	l.watcher.Wait()
	unix.Close(l.closing)
	l.file.Close()
}
