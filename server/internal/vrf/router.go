package vrf

import (
	"context"
	"log/slog"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/server/internal/linux/bfd"
	"github.com/segue-routing/segue/server/internal/linux/netmon"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// router is one VRF's engine and what joins it to the host.
type router struct {
	tables.VRF
	engine *engine.Engine
	log    *slog.Logger
	device device
	// undo has the steps of stopping, the last of which is done first.
	undo []func()
	// config is guarded by the set's turn, and named and links by its mutex.
	config *config.Config
	named  []string
	links  []host.Link
}

// start makes a router with no configuration. One without a device only says why its interfaces are down.
func start(opts Options, name string, d device) (_ *router, err error) {
	r, table := &router{log: opts.Log.With("vrf", name), device: d}, fib.None()
	if d == (device{}) {
		r.log.Warn("the VRF is waiting for its device")
	} else {
		table, err = opts.FIB.OpenTable(d.table)
	}
	if err != nil {
		return nil, err
	}
	network, err := opts.Network.InVRF(d.index, func(p host.Packet) { r.engine.Deliver(p) })
	if err != nil {
		table.Close()
		return nil, err
	}
	var routes *netmon.Table // which may report at once, and so must come after the engine
	sessions := bfd.New(r.log, func(p host.Peer, state host.PeerState) { r.engine.ReportPeer(p, state) })
	r.engine = engine.New(engine.Options{
		VRF: name, Network: network, FIB: table, Capabilities: table.Capabilities(), Liveness: sessions,
		Memory: memory{opts.Memory, name}, BootCount: opts.BootCount, Logger: r.log,
		SelectRoutes: func(ctx context.Context, s []host.Selection) error { return routes.Select(ctx, s) },
	})
	routes = opts.Monitor.Table(name, r.engine.SetRoutes)
	r.undo = append(r.undo, table.Close, routes.Close)
	r.VRF = tables.VRF{Name: name, Engine: tables.EngineOf(r.engine), FIB: table, BFD: sessions}
	r.run(network.Run)
	r.run(sessions.Run)
	r.run(func(ctx context.Context) error { return table.Run(ctx, r.engine.Report) })
	r.run(func(ctx context.Context) error {
		r.engine.Run(ctx)
		return nil
	})
	return r, nil
}

// run starts a task that ends only after those started later have ended.
func (r *router) run(task func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := task(ctx); err != nil {
			r.log.Error("a part of the VRF has failed", "error", err)
		}
	}()
	r.undo = append(r.undo, func() {
		cancel()
		<-done
	})
}

// setLinks wakes the engine only for a change that concerns it.
func (r *router) setLinks(h hostLinks) {
	if links := h.linksOf(r.Name, r.device, r.named); !reflect.DeepEqual(links, r.links) {
		r.links = links
		r.engine.SetLinks(links)
	}
}

func (r *router) configure(c *config.Config) {
	if !reflect.DeepEqual(c, r.config) {
		if err := r.engine.Configure(context.Background(), c); err != nil {
			r.log.Error("the VRF's configuration did not take effect", "error", err)
			return
		}
	}
	r.config = c
}

// stop is for the daemon's end. With graceful restart the routes stay.
func (r *router) stop() {
	for _, step := range slices.Backward(r.undo) {
		step()
	}
}

// withdraw flushes the router's LSAs, removes its routes and stops it, without waiting for any neighbour.
func (r *router) withdraw() {
	r.configure(&config.Config{})
	r.stop()
}

// memory gives a VRF keys of its own. Its name has no slash.
type memory struct {
	host.Memory
	vrf string
}

func (m memory) Recall(key string) []byte { return m.Memory.Recall("vrf/" + m.vrf + "/" + key) }

func (m memory) Remember(key string, value []byte) { m.Memory.Remember("vrf/"+m.vrf+"/"+key, value) }
