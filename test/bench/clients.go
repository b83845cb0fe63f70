package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/segue-routing/segue/internal/lab"
)

// subscribe connects one more client that streams the SID table until ctx ends.
// It does not decode what it gets: a real one would do that on another machine.
func (t *trial) subscribe(ctx context.Context) error {
	path, err := ygot.StringToStructuredPath(lab.NetworkInstance + "/segment-routing/sids")
	if err != nil {
		return err
	}
	conn, err := grpc.NewClient("unix://"+t.router.Socket(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	stream, err := gnmi.NewGNMIClient(conn).Subscribe(ctx)
	if err != nil {
		return err
	}
	err = stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: &gnmi.SubscriptionList{
		Encoding: gnmi.Encoding_PROTO, UpdatesOnly: true,
		Subscription: []*gnmi.Subscription{{Path: path, Mode: gnmi.SubscriptionMode_ON_CHANGE}},
	}}})
	if _, synced := stream.Recv(); err != nil || synced != nil {
		return fmt.Errorf("subscribing: %w", errors.Join(err, synced))
	}
	go func() {
		for {
			if err := stream.RecvMsg(new(emptypb.Empty)); err != nil {
				if ctx.Err() == nil {
					t.dropped.Add(1)
				}
				return
			}
		}
	}()
	return nil
}

// set samples how long Segue takes to answer a Set of one leaf, disk included.
func (t *trial) set(ctx context.Context) (sample, error) {
	before, err := t.rest(ctx)
	if err != nil {
		return sample{}, err
	}
	t.sets++
	path := t.far.end.Link.End("dut").Path(t.instance) + "/timers/config/retransmission-interval"
	start := time.Now()
	if err := t.router.Update(ctx, path, fmt.Sprint(retransmitInterval+t.sets%2)); err != nil {
		return sample{}, err
	}
	wall := time.Since(start)
	after, err := t.rest(ctx)
	return sample{wall: wall, cpu: after - before}, err
}
