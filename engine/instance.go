package engine

import (
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/background"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/ospf"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/srv6"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/engine/internal/trace"
	"github.com/segue-routing/segue/engine/state"
)

// instance is one OSPF process: the protocol, the topology that it fills, and the layers that calculate from that.
type instance struct {
	engine *Engine
	env    env.Env
	config *config.Instance

	ospf      *ospf.Instance
	topology  *topology.Topology
	layers    []layer
	observers []advert.Observer
	changes   change.Tracker
	delay     spfDelay

	routes   *route.Table
	srv6     *srv6.Domain
	network  func() explicit.Network
	snapshot func() trace.Instance

	// locatorsTaken is the revision of the locators that the FIB has.
	locatorsTaken uint64

	role   local.Role
	runs   runs
	detach func()
}

func (e *Engine) newInstance(c *config.Instance) *instance {
	in := &instance{engine: e, config: c}
	in.env = env.Env{
		Instance: state.InstanceKey{Name: c.Name, Version: c.Version},
		Log:      e.opts.Logger.With("instance", c.Name),
		Clock:    &e.clock, Feed: &e.feed, Forward: e.forward, Changes: &in.changes,
		Background: &background.Runner{Post: e.inbox.post}, Kernel: e.opts.Capabilities,
		Network: e.opts.Network, Liveness: &livenessUser{e},
		Memory: instanceMemory(e.opts.Memory, c), BootCount: e.opts.BootCount,
	}
	writer := advert.NewWriter(dialect(c), c.RouterID)
	in.delay.timer = e.clock.NewTimer(func() {})
	in.topology = topology.New(in.env, c.Family)
	in.ospf = ospf.New(in.env, writer, in.observe)
	in.ospf.SetHostnames(func(area, router config.ID) string { return in.topology.CapabilitiesIn(area, router).Hostname })
	in.ospf.SetCalculating(in.calculating)
	e.addLayers(in, writer)
	in.observers = slices.AppendSeq([]advert.Observer{in.topology}, each[advert.Observer](in))
	in.publish(e.inbox)
	return in
}

func dialect(c *config.Instance) advert.Dialect {
	return advert.Dialect{Version: c.Version, Family: c.Family, Full: c.ExtendedLSAs}
}

func (in *instance) configure(c *config.Instance, all *config.Config) {
	in.config = c
	in.ospf.Configure(c)
	for _, l := range in.layers {
		l.Configure(c, all)
	}
	in.changes.Add(change.Config)
	in.env.Feed.Instances.Touch(in.env.Instance)
}

func (in *instance) intend(d intent.Delta) {
	for l := range each[intentReader](in) {
		l.Intend(d)
	}
}

func (in *instance) setLinks(links []host.Link) {
	in.ospf.SetLinks(links)
	in.changes.Add(change.HostLinks)
}

func (in *instance) setHost(links []host.Link, routes []host.Route) {
	for l := range each[hostReader](in) {
		l.SetHost(links, routes)
	}
}

func (in *instance) observe(src advert.Source, old, now *advert.Content) {
	in.engine.burst.addLSA(in.ospf.Exchanging())
	for _, o := range in.observers {
		o.Observe(src, old, now)
	}
}

// compute works out what follows from this turn's input. While SPF waits for its delay
// so do all the layers, which therefore never see routes that disagree with the topology.
func (in *instance) compute() {
	if interfaces, changed := in.ospf.Interfaces(); changed {
		in.changes.Add(change.Interfaces)
		in.delay.setInterfaces(interfaces)
		for l := range each[interfaceReader](in) {
			l.SetInterfaces(interfaces)
		}
	}
	if in.delay.holds(&in.changes.Set, in.config.Backoff, in.engine.burst.on() && in.ospf.Exchanging()) {
		return
	}
	changes, start := in.changes.Take(), time.Now()
	for l := range each[calculator](in) {
		l.Compute(changes)
	}
	if changes.Has(change.Trees) || changes.Routes.Len() > 0 {
		in.runs.count(start, changes.Has(change.Trees))
	}
	if changes.Has(change.SRv6) && in.config.Family == config.IPv6 {
		in.engine.srv6Changed()
	}
	in.updateRole(changes)
}

func (in *instance) updateRole(changes *change.Set) {
	role := local.Role{VirtualPaths: in.role.VirtualPaths}
	for l := range each[asbr](in) {
		role.Boundary = role.Boundary || l.IsASBR()
	}
	if changes.Has(change.Trees) || changes.Routes.Len() > 0 {
		role.VirtualPaths = in.routes.VirtualPaths()
	}
	if role.Boundary != in.role.Boundary || !slices.Equal(role.VirtualPaths, in.role.VirtualPaths) {
		in.role = role
		in.ospf.SetRole(role)
		in.changes.Add(change.Role)
	}
}

// ready reports whether there is more to compute at once.
func (in *instance) ready() bool { return in.changes.Pending() && !in.delay.timer.Running() }

func (in *instance) calculating() bool { return in.changes.Pending() || in.delay.held != 0 }

// restartPending reports whether the instance may yet claim entries that an earlier run left in the FIB.
func (in *instance) restartPending() bool {
	return !in.ospf.Settled() || in.calculating() || in.env.Background.Busy()
}

// withdraw takes back all that the instance computed.
func (in *instance) withdraw() {
	in.delay.timer.Stop()
	for _, l := range slices.Backward(slices.Collect(each[closer](in))) {
		l.Close()
	}
}

func (in *instance) close() {
	in.detach()
	for l := range each[stopper](in) {
		l.Stop()
	}
	in.ospf.Close()
}
