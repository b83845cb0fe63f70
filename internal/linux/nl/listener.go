package nl

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

const (
	listenerBuffer = 1 << 20
	// maxDrain keeps a storm of notifications from holding the caller.
	maxDrain = 4096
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
	file    *os.File
	raw     syscall.RawConn
	ready   chan struct{}
	watcher sync.WaitGroup
	in      []byte
}

// Listen joins rtnetlink's groups, skipping any that this kernel lacks. The kernel discards what the filter rejects.
func Listen(filter []bpf.Instruction, groups ...int) (*Listener, error) {
	return ListenTo(unix.NETLINK_ROUTE, filter, groups...)
}

// ListenTo is Listen for any netlink protocol.
func ListenTo(protocol int, filter []bpf.Instruction, groups ...int) (*Listener, error) {
	fd, err := open(protocol, unix.SOCK_NONBLOCK)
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
	l := &Listener{file: os.NewFile(uintptr(fd), "netlink"), ready: make(chan struct{}, 1), in: make([]byte, maxDatagram)}
	if err == nil {
		l.raw, err = l.file.SyscallConn()
	}
	if err != nil {
		l.file.Close()
		return nil, fmt.Errorf("subscribe to netlink: %w", err)
	}
	// The poller calls back at each arrival, until the file is closed.
	l.watcher.Go(func() { _ = l.raw.Read(func(uintptr) bool { l.signal(); return false }) })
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

func (l *Listener) signal() {
	select {
	case l.ready <- struct{}{}:
	default:
	}
}

// Ready receives a value when there may be something to Drain.
func (l *Listener) Ready() <-chan struct{} { return l.ready }

// Drain passes on the waiting notifications without blocking, and reports whether any were lost.
func (l *Listener) Drain(each func(Message)) (lost bool) {
	err := l.raw.Control(func(fd uintptr) {
		for range maxDrain {
			data, err := receive(int(fd), l.in, 0)
			if errors.Is(err, unix.EAGAIN) {
				return
			}
			lost = lost || err != nil
			for m := range messages(data) {
				each(m)
			}
		}
		l.signal()
	})
	return lost || err != nil
}

// Close ends the subscription.
func (l *Listener) Close() {
	l.file.Close()
	l.watcher.Wait()
}
