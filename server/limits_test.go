package server

import (
	"log/slog"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

func TestAPanicFailsItsCallAndFreesItsPlace(t *testing.T) {
	l := newLimits(slog.New(slog.DiscardHandler))
	for range maxCalls + 1 {
		err := l.call(t.Context(), "", func() error { panic("bug") })
		if status.Code(err) != codes.Internal {
			t.Fatal(err)
		}
	}
}

func TestCallsInProgressAreBounded(t *testing.T) {
	l, depth := newLimits(slog.New(slog.DiscardHandler)), 0
	var nest func() error
	nest = func() error {
		depth++
		return l.call(t.Context(), "", nest)
	}
	if err := l.call(t.Context(), "", nest); status.Code(err) != codes.ResourceExhausted || depth != maxCalls {
		t.Errorf("%v after %d calls", err, depth)
	}
}
