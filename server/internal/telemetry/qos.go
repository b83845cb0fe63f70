package telemetry

import (
	"context"
	"net"

	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"google.golang.org/grpc/codes"
	grpcpeer "google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
)

// A DSCP is the upper six bits of the traffic class (RFC 2474 §3).
const maxDSCP, dscpShift = 63, 2

// Markable returns a TCP listener whose connections a subscription can give a DSCP.
func Markable(l net.Listener) net.Listener { return markableListener{l} }

type markableListener struct{ net.Listener }

func (l markableListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return markableConn{conn}, nil
}

type markableConn struct{ net.Conn }

func (c markableConn) LocalAddr() net.Addr { return markableAddr{c.Conn.LocalAddr(), c.Conn} }

// markableAddr leads back to its socket. Addresses are all that gRPC shows a call of its connection.
type markableAddr struct {
	net.Addr
	conn net.Conn
}

// mark gives a call's connection a DSCP (gNMI §3.5.1.2). It outlasts the call,
// whose last replies may not have left when it returns.
func mark(ctx context.Context, qos *gnmi.QOSMarking) (err error) {
	if qos.GetMarking() > maxDSCP {
		return status.Errorf(codes.InvalidArgument, "qos marking %d is not a DSCP: the greatest is %d", qos.GetMarking(), maxDSCP)
	}
	caller, ok := grpcpeer.FromContext(ctx)
	if !ok || qos == nil {
		return nil
	}
	local, ok := caller.LocalAddr.(markableAddr)
	if !ok {
		return nil // the Unix socket has no packets
	}
	class := int(qos.GetMarking()) << dscpShift
	if tcp, ok := local.Addr.(*net.TCPAddr); ok && tcp.IP.To4() != nil {
		err = ipv4.NewConn(local.conn).SetTOS(class)
	} else {
		err = ipv6.NewConn(local.conn).SetTrafficClass(class)
	}
	if err != nil {
		return status.Errorf(codes.Unavailable, "qos marking %d: %v", qos.GetMarking(), err)
	}
	return nil
}
