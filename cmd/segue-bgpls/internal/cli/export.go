package cli

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/segue-routing/segue/cmd/segue-bgpls/internal/linkstate"
	"github.com/segue-routing/segue/cmd/segue-bgpls/internal/speaker"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

const (
	// retryInterval is the time between attempts to reach the daemon, and between looks at whether it has recovered.
	retryInterval = 250 * time.Millisecond
	// settleTime is how long every router must have been back. It is OSPF's
	// MinLSInterval, which may hold back the LSA that lists an adjacency again.
	settleTime = 5 * time.Second
	// reportInterval is how often a lasting fault is logged.
	reportInterval = time.Minute
	// maxMessageBytes is more than the daemon puts in a message.
	maxMessageBytes = 16 << 20
)

// exporter keeps the peers' routes equal to the daemon's topology.
type exporter struct {
	socket, vrf string
	staleTime   time.Duration
	bgp         speaker.Options
	log         *slog.Logger

	table *linkstate.Table
	// speaker is nil until there is a router ID.
	speaker *speaker.Speaker
	// synced says that the table has a whole snapshot.
	synced bool
	// lost is when the daemon went, while peers are left with the routes from before.
	// incomplete is when a router among those was last seen to be missing.
	lost, incomplete time.Time
}

func (e *exporter) run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	messages := make(chan *seguev1.WatchTopologyResponse)
	watcher.Go(func() { e.watchForever(ctx, messages) })
	defer func() {
		cancel()
		watcher.Wait()
		if e.speaker != nil {
			e.speaker.Stop()
		}
	}()
	report := time.Tick(reportInterval)
	err := e.startSpeaker(ctx)
	for err == nil {
		var recheck <-chan time.Time
		if !e.lost.IsZero() {
			recheck = time.After(retryInterval)
		}
		select {
		case <-ctx.Done():
			return nil
		case m := <-messages:
			err = e.receive(ctx, m)
		case <-recheck:
			err = e.export()
		case <-report:
			err = e.report(ctx)
		}
	}
	return err
}

// startSpeaker does nothing if it has been started, or cannot be yet.
func (e *exporter) startSpeaker(ctx context.Context) (err error) {
	if e.speaker == nil && e.bgp.RouterID.IsValid() {
		e.speaker, err = speaker.Start(context.WithoutCancel(ctx), e.bgp)
	}
	return err
}

// receive takes a message of the watch, or nil when a watch has ended.
func (e *exporter) receive(ctx context.Context, m *seguev1.WatchTopologyResponse) error {
	if m == nil {
		e.table.Forget()
		e.synced, e.incomplete = false, time.Now()
		if e.lost.IsZero() && e.table.Len() > 0 {
			e.lost = time.Now()
		}
		return nil
	}
	for _, r := range m.GetRouters() {
		if r.GetSelf() && !e.bgp.RouterID.IsValid() {
			e.bgp.RouterID, _ = netip.ParseAddr(r.GetId())
		}
	}
	if err := e.startSpeaker(ctx); err != nil {
		return err
	}
	e.table.Apply(m)
	e.synced = e.synced || m.GetSynced()
	if !e.synced {
		return nil
	}
	return e.export()
}

// export sends what has changed, unless the daemon is still learning the network again.
func (e *exporter) export() error {
	if e.speaker == nil {
		return nil
	}
	if !e.lost.IsZero() {
		missing := e.table.MissingRouters()
		if missing > 0 || !e.synced {
			e.incomplete = time.Now()
		}
		if time.Since(e.incomplete) < settleTime && time.Since(e.lost) < e.staleTime {
			return nil
		}
		e.lost = time.Time{}
		e.log.Info("no longer keeping the routes from before segued went", "missing-routers", missing)
	}
	return e.speaker.Send(e.table.Updates())
}

func (e *exporter) report(ctx context.Context) error {
	if e.speaker == nil {
		e.log.Warn("BGP has not started: there is no router ID until segued runs OSPF, or --router-id gives one")
		return nil
	}
	return e.speaker.ReportPeers(context.WithoutCancel(ctx))
}

// watchForever passes on the messages of one watch after another, with nil after the last of each.
func (e *exporter) watchForever(ctx context.Context, messages chan<- *seguev1.WatchTopologyResponse) {
	var logged time.Time
	pass := func(m *seguev1.WatchTopologyResponse) {
		select {
		case messages <- m:
		case <-ctx.Done():
		}
	}
	for {
		started := false
		err := e.watch(ctx, func(m *seguev1.WatchTopologyResponse) {
			if !started {
				e.log.Info("watching the topology", "socket", e.socket)
			}
			started = true
			pass(m)
		})
		if ctx.Err() != nil {
			return
		}
		if started || time.Since(logged) > reportInterval {
			e.log.Warn("cannot watch the topology, and will keep trying", "socket", e.socket, "error", err)
			logged = time.Now()
		}
		if started {
			pass(nil)
		}
		select {
		case <-time.After(retryInterval):
		case <-ctx.Done():
		}
	}
}

// watch makes a new connection each time, since an old one would wait ever longer between attempts.
func (e *exporter) watch(ctx context.Context, receive func(*seguev1.WatchTopologyResponse)) error {
	conn, err := grpc.NewClient("passthrough:///localhost",
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", e.socket)
		}),
		grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessageBytes)))
	if err != nil {
		return err
	}
	defer conn.Close()
	stream, err := seguev1.NewTopologyServiceClient(conn).WatchTopology(ctx, &seguev1.WatchTopologyRequest{Vrf: e.vrf, AsAdvertised: true})
	if err != nil {
		return err
	}
	for {
		m, err := stream.Recv()
		if err != nil {
			return err
		}
		receive(m)
	}
}
