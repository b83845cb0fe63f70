// Package access decides who is calling, and whether they may.
//
// On the Unix socket the caller is the daemon's own user, or root. On TCP it is
// a user from the users file, proved by a client certificate or by gNMI's
// username and password metadata. A method that is not known to only read needs
// the read-write role, and every call of one is logged with its caller.
package access

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/internal/api/credential"
)

// Caller is who made a request.
type Caller struct {
	Name string
	Role credential.Role
	// From is the caller's address, or Local.
	From string
}

// Local is the From of a caller on the Unix socket.
const Local = "local socket"

type callKey struct{}

type call struct {
	Caller
	notes []slog.Attr
	level slog.Level
}

// CallerOf returns the caller of a request that a guard has let through.
func CallerOf(ctx context.Context) Caller {
	if c, ok := ctx.Value(callKey{}).(*call); ok {
		return c.Caller
	}
	return Caller{}
}

// Note adds to the line that logs a request's change. It is for the handler's own goroutine.
func Note(ctx context.Context, attrs ...slog.Attr) {
	if c, ok := ctx.Value(callKey{}).(*call); ok {
		c.notes = append(c.notes, attrs...)
	}
}

// Routine lowers a request's line to the debug level, for what recurs and changes nothing.
func Routine(ctx context.Context) {
	if c, ok := ctx.Value(callKey{}).(*call); ok {
		c.level = slog.LevelDebug
	}
}

// Options say how TCP callers are checked. With neither Files nor Insecure, all are refused.
type Options struct {
	Files Files
	// Insecure serves TCP in the clear, and lets anyone do anything.
	Insecure bool
	// Reads has the full names of the methods that the read-only role may call.
	Reads map[string]bool
	Log   *slog.Logger
}

// Guard checks the callers of one gRPC server.
type Guard struct {
	opts    Options
	current atomic.Pointer[trust]
	logins  *logins
	// refusalLog keeps strangers from filling the log.
	refusalLog *rate.Limiter

	mu      sync.Mutex
	problem error
	streams map[*guardedStream]struct{}
}

// New reads the files, and returns a guard that works from them.
func New(opts Options) (*Guard, error) {
	g := &Guard{
		opts: opts, logins: newLogins(), refusalLog: rate.NewLimiter(rate.Every(time.Second), 10),
		streams: map[*guardedStream]struct{}{},
	}
	g.current.Store(&trust{})
	return g, g.Reload()
}

// ServerOptions put a server behind the guard. Stream interceptors chained after
// them know the caller. A unary call is refused unless it comes through [Guard.Call].
func (g *Guard) ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.Creds(transport{g}), grpc.ChainStreamInterceptor(g.stream),
		grpc.ChainUnaryInterceptor(func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
			if CallerOf(ctx) == (Caller{}) {
				return nil, status.Error(codes.PermissionDenied, "the method is not behind the guard")
			}
			return handle(ctx, request)
		}),
	}
}

func (g *Guard) admit(ctx context.Context, p proof, method string) (Caller, error) {
	c, err := g.identify(p, func(p proof, t *trust) error { return g.logins.check(ctx, p, t) })
	if err == nil && c.Role != credential.ReadWrite && !g.opts.Reads[method] {
		err = status.Errorf(codes.PermissionDenied, "user %s is %s, and %s needs %s", c.Name, c.Role, method, credential.ReadWrite)
	}
	if err != nil && g.refusalLog.Allow() {
		g.opts.Log.Warn("request refused", "from", p.from, "method", method, "reason", status.Convert(err).Message())
	}
	return c, err
}

// Call runs a unary call if its caller may make it. It is no interceptor,
// because gRPC reads and decodes a stranger's request before it runs those.
func (g *Guard) Call(ctx context.Context, method string, handle func(context.Context) error) error {
	caller, err := g.admit(ctx, proofOf(ctx), method)
	if err != nil {
		return err
	}
	c := &call{Caller: caller}
	err = handle(context.WithValue(ctx, callKey{}, c))
	if !g.opts.Reads[method] {
		// Only the code is logged: a refusal may quote what was sent.
		g.opts.Log.LogAttrs(ctx, c.level, "change requested", append([]slog.Attr{
			slog.String("user", c.Name), slog.String("from", c.From),
			slog.String("method", method), slog.String("result", status.Code(err).String()),
		}, c.notes...)...)
	}
	return err
}

var errRevoked = status.Error(codes.Unauthenticated, "the credentials that opened this stream are no longer accepted")

// guardedStream ends when its caller's credentials do.
type guardedStream struct {
	grpc.ServerStream
	ctx    context.Context
	cancel context.CancelCauseFunc
	proof  proof
	user   credential.User
}

func (s *guardedStream) Context() context.Context { return s.ctx }

func (g *Guard) stream(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
	p, before := proofOf(stream.Context()), g.current.Load()
	caller, err := g.admit(stream.Context(), p, info.FullMethod)
	if err != nil {
		return err
	}
	s := &guardedStream{ServerStream: stream, proof: p, user: before.users[caller.Name]}
	s.ctx, s.cancel = context.WithCancelCause(context.WithValue(stream.Context(), callKey{}, &call{Caller: caller}))
	g.mu.Lock()
	g.streams[s] = struct{}{}
	g.mu.Unlock()
	defer func() {
		s.cancel(nil)
		g.mu.Lock()
		delete(g.streams, s)
		g.mu.Unlock()
	}()
	err = handle(server, s)
	if errors.Is(context.Cause(s.ctx), errRevoked) {
		return errRevoked
	}
	return err
}

// revoke ends the streams whose callers would not be let in now. It needs g.mu.
func (g *Guard) revoke() {
	for s := range g.streams {
		_, err := g.identify(s.proof, func(p proof, t *trust) error {
			if t.users[p.username].Hash != s.user.Hash {
				return errRevoked
			}
			return nil
		})
		if err != nil {
			s.cancel(errRevoked)
		}
	}
}
