package server

import (
	"context"
	"log/slog"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

func TestAPanicFailsItsCallAndFreesItsPlace(t *testing.T) {
	l := newLimits(slog.New(slog.DiscardHandler))
	for range maxCalls + 1 {
		_, err := l.unary(t.Context(), nil, &grpc.UnaryServerInfo{}, func(context.Context, any) (any, error) { panic("bug") })
		if status.Code(err) != codes.Internal {
			t.Fatal(err)
		}
	}
}

func TestCallsInProgressAreBounded(t *testing.T) {
	l, depth := newLimits(slog.New(slog.DiscardHandler)), 0
	var nest grpc.UnaryHandler
	nest = func(ctx context.Context, _ any) (any, error) {
		depth++
		return l.unary(ctx, nil, &grpc.UnaryServerInfo{}, nest)
	}
	if _, err := l.unary(t.Context(), nil, &grpc.UnaryServerInfo{}, nest); status.Code(err) != codes.ResourceExhausted || depth != maxCalls {
		t.Errorf("%v after %d calls", err, depth)
	}
}
