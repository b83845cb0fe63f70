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

// timeSets samples how long Segue takes to answer a Set of one leaf, disk included.
func (t *trial) timeSets(ctx context.Context, samples *[]sample) error {
	const sets = 9
	for i := range sets {
		before, err := t.rest(ctx)
		if err != nil {
			return err
		}
		start := time.Now()
		if err := t.router.Update(ctx, t.far.end.Link.End("dut").Path(t.instance)+"/timers/config/retransmission-interval", fmt.Sprint(6+i)); err != nil {
			return err
		}
		wall := time.Since(start)
		after, err := t.rest(ctx)
		if err != nil {
			return err
		}
		*samples = append(*samples, sample{wall, after - before})
	}
	return nil
}

// timeIdle samples the processor time that the daemon uses while only Hellos pass.
func (t *trial) timeIdle(ctx context.Context, samples *[]sample) error {
	const window = 3 * time.Second
	before, err := t.rest(ctx)
	if err == nil {
		err = sleep(ctx, window)
	}
	after, failed := t.processes.cpu()
	*samples = append(*samples, sample{window, after - before})
	return errors.Join(err, failed)
}
