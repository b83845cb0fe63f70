package access

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/user"
	"strconv"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

// transport shakes hands as each listener requires, with the certificates of the moment.
type transport struct{ guard *Guard }

// localInfo describes a connection to the Unix socket.
type localInfo struct{ user string }

func (localInfo) AuthType() string { return "unix" }

func (t transport) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	if local, ok := socketOf(conn).(*net.UnixConn); ok {
		name, err := localUser(local)
		return conn, localInfo{name}, err
	}
	if t.guard.opts.Insecure {
		return insecure.NewCredentials().ServerHandshake(conn)
	}
	handshake := t.guard.current.Load().handshake
	if handshake == nil {
		return nil, nil, errors.New("no server certificate is loaded")
	}
	secured, info, err := handshake.ServerHandshake(conn)
	if err != nil && !errors.Is(err, io.EOF) && t.guard.refusalLog.Allow() {
		t.guard.opts.Log.Warn("TLS handshake failed", "from", conn.RemoteAddr().String(), "error", err)
	}
	return secured, info, err
}

// socketOf looks through a connection that wraps another.
func socketOf(conn net.Conn) net.Conn {
	if wrapper, ok := conn.(interface{ NetConn() net.Conn }); ok {
		return wrapper.NetConn()
	}
	return conn
}

// localUser asks the kernel who has connected, so that nothing rests on the socket's mode alone.
func localUser(conn *net.UnixConn) (string, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return "", err
	}
	var peer *unix.Ucred
	controlErr := raw.Control(func(fd uintptr) { peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	if err := errors.Join(controlErr, err); err != nil {
		return "", err
	}
	if peer.Uid != 0 && int(peer.Uid) != os.Geteuid() {
		return "", fmt.Errorf("user %d is neither the daemon's nor root", peer.Uid)
	}
	uid := strconv.FormatUint(uint64(peer.Uid), 10)
	if u, err := user.LookupId(uid); err == nil {
		return u.Username, nil
	}
	return "uid-" + uid, nil
}

func (transport) ClientHandshake(context.Context, string, net.Conn) (net.Conn, credentials.AuthInfo, error) {
	return nil, nil, errors.ErrUnsupported
}

func (transport) Info() credentials.ProtocolInfo {
	return credentials.ProtocolInfo{SecurityProtocol: "tls"}
}

func (t transport) Clone() credentials.TransportCredentials { return t }

func (transport) OverrideServerName(string) error { return errors.ErrUnsupported }
