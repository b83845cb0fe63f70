package server

import (
	"context"
	"errors"
	"net"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// listenEarly listens on an address that the host may not have yet, as at a boot
// or on the standby of a floating address. It reports whether that is so.
func listenEarly(ctx context.Context, address string, vrf *managementVRF) (l net.Listener, absent bool, err error) {
	config := net.ListenConfig{Control: func(_, _ string, socket syscall.RawConn) (err error) {
		if absent {
			err = setOption(socket, unix.SOL_IP, unix.IP_FREEBIND, 1)
		}
		if vrf != nil {
			err = errors.Join(err, vrf.bind(socket))
		}
		return err
	}}
	if vrf != nil {
		config.SetMultipathTCP(false) // its subflow would not follow a change of device
	}
	l, err = config.Listen(ctx, "tcp", address)
	if errors.Is(err, unix.EADDRNOTAVAIL) {
		absent = true
		l, err = config.Listen(ctx, "tcp", address)
	}
	return l, absent, err
}

func setOption(socket syscall.RawConn, level, option, value int) (err error) {
	controlErr := socket.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, value) })
	return errors.Join(controlErr, err)
}

// earlyListener is a flag's address that the host did not have at the start.
type earlyListener struct {
	flag    string
	address net.IP
}

// problem returns "" once the host has the address.
func (e earlyListener) problem() string {
	addresses, _ := net.InterfaceAddrs() // what cannot be read is missing
	found := slices.ContainsFunc(addresses, func(a net.Addr) bool {
		subnet, ok := a.(*net.IPNet)
		return ok && subnet.IP.Equal(e.address)
	})
	if found {
		return ""
	}
	return e.flag + " names " + e.address.String() + ", which this host does not have; add the address, or correct the flag"
}

// handshakeListener closes the connections that are still shaking hands when a
// context ends. gRPC would wait for each until its handshakeTimeout.
type handshakeListener struct {
	net.Listener
	stopping context.Context
}

func (l handshakeListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &handshakeConn{conn, context.AfterFunc(l.stopping, func() { conn.Close() })}, nil
}

type handshakeConn struct {
	net.Conn
	spare func() bool
}

// SetDeadline learns that the handshake is over from gRPC's clearing its deadline.
func (c *handshakeConn) SetDeadline(t time.Time) error {
	if t.IsZero() {
		c.spare()
	}
	return c.Conn.SetDeadline(t)
}

func (c *handshakeConn) Close() error {
	c.spare()
	return c.Conn.Close()
}

// NetConn returns the connection underneath.
func (c *handshakeConn) NetConn() net.Conn { return c.Conn }
