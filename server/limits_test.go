package server

import (
	"bytes"
	"log/slog"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

func TestAPanicFailsItsCallAndFreesItsPlace(t *testing.T) {
	l := newLimits(slog.New(slog.DiscardHandler))
	for range maxCalls + 1 {
		err := l.call(t.Context(), "", func(func(int64) error) error { panic("bug") })
		if status.Code(err) != codes.Internal {
			t.Fatal(err)
		}
	}
}

func TestCallsInProgressAreBounded(t *testing.T) {
	l, depth := newLimits(slog.New(slog.DiscardHandler)), 0
	var nest func(func(int64) error) error
	nest = func(func(int64) error) error {
		depth++
		return l.call(t.Context(), "", nest)
	}
	if err := l.call(t.Context(), "", nest); status.Code(err) != codes.ResourceExhausted || depth != maxCalls {
		t.Errorf("%v after %d calls", err, depth)
	}
}

func sent(data []byte) func(any) error {
	return func(m any) error { return proto.Unmarshal(data, m.(proto.Message)) }
}

func TestARequestOfTooManyItemsIsNotDecoded(t *testing.T) {
	nested, _ := proto.Marshal(&gnmi.SetRequest{Prefix: &gnmi.Path{Elem: make([]*gnmi.PathElem, maxItems)}})
	for _, tt := range []struct {
		method string
		into   proto.Message
		data   []byte
	}{
		{gnmi.GNMI_Set_FullMethodName, new(gnmi.SetRequest), bytes.Repeat([]byte{0x22, 0}, maxItems+1)},
		{gnmi.GNMI_Set_FullMethodName, new(gnmi.SetRequest), nested},
		{gnmi.GNMI_Get_FullMethodName, new(gnmi.GetRequest), bytes.Repeat([]byte{0x12, 0}, maxReadItems+1)},
	} {
		err := receive(tt.method, sent(tt.data), tt.into, func(int64) error { return nil })
		if status.Code(err) != codes.ResourceExhausted || proto.Size(tt.into) > 0 {
			t.Errorf("%s: got %v, with %d bytes decoded", tt.method, err, proto.Size(tt.into))
		}
	}
}

func TestTheRequestsInProgressAreBoundedTogether(t *testing.T) {
	l := newLimits(slog.New(slog.DiscardHandler))
	holding := func(bytes int64, then func() error) error {
		return l.call(t.Context(), "", func(reserve func(int64) error) error {
			if err := reserve(bytes); err != nil {
				return err
			}
			return then()
		})
	}
	small := func() error { return holding(1, func() error { return nil }) }
	if err := holding(maxCallBytes, small); status.Code(err) != codes.ResourceExhausted {
		t.Errorf("beside a call that has all the memory: %v", err)
	}
	if err := small(); err != nil {
		t.Errorf("after it: %v", err)
	}
}
