package nl

import (
	"cmp"
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

const (
	// A batch is small enough for a refusal of every message to fit in a default socket buffer.
	maxBatchMessages = 128
	maxBatchBytes    = 32 << 10
	// maxDatagram is twice what the kernel puts in one part of a dump.
	maxDatagram = 64 << 10
	// dumpSeconds bounds the wait for the next part of a dump.
	dumpSeconds = 10
)

// ErrInterrupted says that a table changed while it was dumped, so that the dump must be repeated.
var ErrInterrupted = errors.New("netlink dump interrupted by a change")

// Error is the kernel's refusal of a request.
type Error struct {
	Errno unix.Errno
	// Text is the kernel's explanation, if it gave one.
	Text string
}

func (e Error) Error() string {
	if e.Text == "" {
		return e.Errno.Error()
	}
	return fmt.Sprintf("%s (%v)", e.Text, e.Errno)
}

func (e Error) Unwrap() error { return e.Errno }

// Conn makes requests. It is for one goroutine at a time.
type Conn struct {
	// Batch holds the requests for the next Send, Do or Dump.
	Batch
	fd   int
	port uint32
	in   []byte
}

func open(protocol, flags int) (fd int, err error) {
	fd, err = unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|flags, protocol)
	if err != nil {
		return 0, fmt.Errorf("open a netlink socket: %w", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		unix.Close(fd)
		return 0, fmt.Errorf("bind a netlink socket: %w", err)
	}
	return fd, nil
}

// Dial connects to a netlink protocol, in the calling thread's network namespace.
func Dial(protocol int) (*Conn, error) {
	fd, err := open(protocol, 0)
	if err != nil {
		return nil, err
	}
	name, err := unix.Getsockname(fd)
	for _, option := range []int{unix.NETLINK_CAP_ACK, unix.NETLINK_EXT_ACK, unix.NETLINK_GET_STRICT_CHK} {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_NETLINK, option, 1))
	}
	err = errors.Join(err, unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Sec: dumpSeconds}))
	if err != nil {
		unix.Close(fd)
		return nil, fmt.Errorf("set up a netlink socket (Linux 4.20 or later is needed): %w", err)
	}
	return &Conn{fd: fd, port: name.(*unix.SockaddrNetlink).Pid, in: make([]byte, maxDatagram)}, nil
}

// Port identifies this connection in the notifications that its requests cause.
func (c *Conn) Port() uint32 { return c.port }

// AllowLargeBatches asks to send up to size bytes at once, and returns how many it may.
func (c *Conn) AllowLargeBatches(size int) int {
	// In a user namespace only the unforced option works, and net.core.wmem_max bounds it.
	if unix.SetsockoptInt(c.fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, size) != nil {
		_ = unix.SetsockoptInt(c.fd, unix.SOL_SOCKET, unix.SO_SNDBUF, size)
	}
	doubled, _ := unix.GetsockoptInt(c.fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
	return max(doubled/2, maxBatchBytes)
}

// Release closes the connection.
func (c *Conn) Release() { unix.Close(c.fd) }

func (c *Conn) write() error {
	c.seal()
	_, err := unix.Write(c.fd, c.buf)
	c.Batch = Batch{buf: c.buf[:0]}
	return err
}

func receive(fd int, buf []byte, flags int) ([]byte, error) {
	for {
		n, _, err := unix.Recvfrom(fd, buf, flags)
		if !errors.Is(err, unix.EINTR) {
			return buf[:max(n, 0)], err
		}
	}
}

// Send makes the batch's requests with one system call, and calls refused with
// the position of each that fails. If it returns an error, their fate is unknown.
func (c *Conn) Send(refused func(i int, err error)) error {
	return c.exchange(func(m Message) {
		if err := m.refusal(); err != nil {
			refused(int(m.sequence), err)
		}
	})
}

// Do makes the batch's requests and returns the first refusal. Replies go to each, which may be nil.
func (c *Conn) Do(each func(Message)) error {
	var first error
	err := c.exchange(func(m Message) {
		if m.Type != unix.NLMSG_ERROR && each != nil {
			each(m)
		} else if first == nil {
			first = m.refusal()
		}
	})
	return cmp.Or(err, first)
}

// exchange needs no acknowledgements: the kernel has acted on every request,
// and queued every answer, by the time that the write returns.
func (c *Conn) exchange(each func(Message)) error {
	if c.count == 0 {
		return nil
	}
	failure := c.write()
	for {
		data, err := receive(c.fd, c.in, unix.MSG_DONTWAIT)
		switch {
		case errors.Is(err, unix.EAGAIN):
			return failure
		case errors.Is(err, unix.ENOBUFS):
			failure = err
		case err != nil:
			return err
		}
		for m := range messages(data) {
			each(m)
		}
	}
}

// Dump makes the batch's one request, which has NLM_F_DUMP, and passes on the replies.
func (c *Conn) Dump(each func(Message)) error {
	if err := c.write(); err != nil {
		return err
	}
	var interrupted error
	for {
		data, err := receive(c.fd, c.in, 0)
		if err != nil {
			return err
		}
		for m := range messages(data) {
			if m.Flags&unix.NLM_F_DUMP_INTR != 0 {
				interrupted = ErrInterrupted
			}
			if m.Type == unix.NLMSG_DONE || m.Type == unix.NLMSG_ERROR {
				return cmp.Or(m.refusal(), interrupted)
			}
			each(m)
		}
	}
}

// refusal returns the error that a message carries, if any.
func (m Message) refusal() error {
	code := int32(m.Body.Uint32())
	if m.Type != unix.NLMSG_ERROR && m.Type != unix.NLMSG_DONE || code == 0 {
		return nil
	}
	details := m.Body.From(4)
	if m.Type == unix.NLMSG_ERROR {
		details = details.From(unix.NLMSG_HDRLEN)
	}
	return Error{unix.Errno(-code), details.Get(unix.NLMSGERR_ATTR_MSG).Text()}
}
