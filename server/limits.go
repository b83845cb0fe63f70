package server

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"golang.org/x/sync/semaphore"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/access"
)

const (
	// maxRequestBytes has room for the largest configuration.
	maxRequestBytes = configfile.MaxSize + 1<<10
	// maxReadBytes is for requests that only read.
	maxReadBytes   = 1 << 20
	maxHeaderBytes = 16 << 10
	// maxConnections is on TCP. More wait to be accepted.
	maxConnections        = 512
	maxMetricsConnections = 16
	// maxCalls and maxStreams are for the Unix socket and again for TCP, so that
	// no remote client can lock the operator out.
	maxCalls, maxStreams = 256, 1024

	// maxCallBytes is what the decoded requests of those calls may take together.
	maxCallBytes = 256 << 20

	handshakeTimeout = 10 * time.Second
	// idleTimeout closes a connection that has had no call.
	idleTimeout = 5 * time.Minute
	// A silent client is pinged after pingInterval, and may itself ping every minClientPing.
	pingInterval, minClientPing = time.Minute, 5 * time.Second
)

var errStopping = status.Error(codes.Unavailable, "the daemon is stopping")

// limits bounds the work in progress, and keeps a handler's panic from ending the daemon.
type limits struct {
	log           *slog.Logger
	local, remote allowance
	stopping      context.Context
	endStreams    context.CancelFunc
}

type allowance struct{ calls, streams, callBytes *semaphore.Weighted }

func newAllowance() allowance {
	return allowance{semaphore.NewWeighted(maxCalls), semaphore.NewWeighted(maxStreams), semaphore.NewWeighted(maxCallBytes)}
}

func newLimits(log *slog.Logger) *limits {
	l := &limits{log: log, local: newAllowance(), remote: newAllowance()}
	l.stopping, l.endStreams = context.WithCancel(context.Background())
	return l
}

func (l *limits) serverOptions() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.MaxRecvMsgSize(maxRequestBytes), grpc.MaxHeaderListSize(maxHeaderBytes),
		// One connection has room for more than is allowed, so that the excess is refused and does not hang.
		grpc.MaxConcurrentStreams(maxCalls + maxStreams + 1),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionIdle: idleTimeout, Time: pingInterval}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: minClientPing, PermitWithoutStream: true}),
		grpc.ChainStreamInterceptor(l.stream),
	}
}

func (l *limits) allowance(ctx context.Context) allowance {
	if access.CallerOf(ctx).From == access.Local {
		return l.local
	}
	return l.remote
}

// call runs a unary call's handler, which reserves its request's memory before decoding it.
func (l *limits) call(ctx context.Context, method string, handle func(reserve func(int64) error) error) (err error) {
	a := l.allowance(ctx)
	if !a.calls.TryAcquire(1) {
		return status.Errorf(codes.ResourceExhausted, "%d calls are in progress, which is the limit", maxCalls)
	}
	defer a.calls.Release(1)
	defer l.recover(method, &err)
	var reserved int64
	defer func() { a.callBytes.Release(reserved) }()
	return handle(func(bytes int64) error {
		if !a.callBytes.TryAcquire(bytes) {
			return status.Errorf(codes.ResourceExhausted, "the requests in progress would take over %d MiB: try again", maxCallBytes>>20)
		}
		reserved += bytes
		return nil
	})
}

// limitedStream ends when the server stops, or its caller is no longer let in.
type limitedStream struct {
	grpc.ServerStream
	ctx    context.Context
	method string
}

func (s limitedStream) Context() context.Context { return s.ctx }

func (s limitedStream) RecvMsg(m any) error {
	return receive(s.method, s.await, m, func(int64) error { return nil }) // streams only read, and reads are small
}

// await receives a message. gRPC's own wait does not heed a derived context, but ends when the handler returns.
func (s limitedStream) await(m any) error {
	received := make(chan error, 1)
	go func() { received <- s.ServerStream.RecvMsg(m) }()
	select {
	case err := <-received:
		return err
	case <-s.ctx.Done():
		return status.FromContextError(s.ctx.Err()).Err()
	}
}

func (s limitedStream) SendMsg(m any) error {
	if err := s.ctx.Err(); err != nil {
		return status.FromContextError(err).Err()
	}
	return s.ServerStream.SendMsg(m)
}

func (l *limits) stream(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) (err error) {
	streams := l.allowance(stream.Context()).streams
	if !streams.TryAcquire(1) {
		return status.Errorf(codes.ResourceExhausted, "%d streams are open, which is the limit", maxStreams)
	}
	defer streams.Release(1)
	defer l.recover(info.FullMethod, &err)
	ctx, cancel := context.WithCancel(stream.Context())
	defer cancel()
	defer context.AfterFunc(l.stopping, cancel)()
	if err = handle(server, limitedStream{stream, ctx, info.FullMethod}); l.stopping.Err() != nil {
		return errStopping
	}
	return err
}

func (l *limits) recover(method string, err *error) {
	if cause := recover(); cause != nil {
		l.log.Error("a request met a bug: please report it", "method", method, "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
		*err = status.Error(codes.Internal, "the request met a bug in segued, whose log has the details")
	}
}
