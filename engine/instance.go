package engine

import (
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/border"
	"github.com/segue-routing/segue/engine/internal/capability"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/engine/internal/linkattr"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/ospf"
	"github.com/segue-routing/segue/engine/internal/ppr"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/srv6"
	"github.com/segue-routing/segue/engine/state"
)

// instance joins the parts of one OSPF process. Each reads the database through
// observe and the parts before it directly, and advertises through one writer.
type instance struct {
	env    env.Env
	config *config.Instance

	ospf         *ospf.Instance
	capabilities capability.Table
	routes       *route.Table
	border       *border.Border
	segments     *segment.Layer
	srv6         *srv6.Layer
	paths        *ppr.Layer
	attributes   *linkattr.Layer
	learnt       linkattr.Learnt
	locators     locatorSet

	role     local.Role
	backoff  spf.Backoff
	spfTimer *clock.Timer
	// event is set by anything new for the calculation, and due when it may run.
	event, due bool
	runs       runs
	rush       *rush
	// sidsChanged tells every instance of a change to the SRv6 SIDs.
	sidsChanged func()
	detach      func()
}

func (e *Engine) newInstance(c *config.Instance) *instance {
	in := &instance{config: c, rush: e.rush, sidsChanged: e.sidsChanged, env: env.Env{
		Instance: state.InstanceKey{Name: c.Name, Version: c.Version},
		Log:      e.opts.Logger.With("instance", c.Name),
		Clock:    &e.clock, Feed: &e.feed, Forward: e.forward, Kernel: e.opts.Capabilities,
		Network: e.opts.Network, Liveness: &livenessUser{e},
		Memory: instanceMemory(e.opts.Memory, c), BootCount: e.opts.BootCount,
	}}
	writer := advert.NewWriter(dialect(c), c.RouterID)
	in.spfTimer = e.clock.NewTimer(func() { in.due = true })
	in.ospf = ospf.New(in.env, writer, in.observe)
	in.ospf.SetHostnames(&in.capabilities)
	in.ospf.SetCalculating(in.calculating)
	in.routes = route.New(in.env, c.RouterID)
	in.border = border.New(in.env, writer, in.routes)
	in.segments = segment.New(in.env, c.RouterID, segment.Parts{
		Space: e.space, Writer: writer, Routes: in.routes, Border: in.border, Capabilities: &in.capabilities,
	})
	in.srv6 = srv6.New(in.env, c.RouterID, srv6.Parts{Writer: writer, Routes: in.routes, Border: in.border})
	in.paths = ppr.New(in.env, c.RouterID, ppr.Parts{
		Writer: writer, Routes: in.routes, Border: in.border, Segments: in.segments, Directory: e.paths, SRv6: e.srv6,
	})
	in.attributes = linkattr.New(in.env, writer, e.opts.DelayMeter)
	in.publish(e.inbox)
	return in
}

// srv6 returns the layer that has the SRv6 SIDs, or nil. Paths of either family can tunnel to them.
func (e *Engine) srv6() *srv6.Layer {
	for _, in := range e.instances {
		if in.config.Family == config.IPv6 {
			return in.srv6
		}
	}
	return nil
}

func (e *Engine) sidsChanged() {
	for _, in := range e.instances {
		in.paths.SIDsChanged()
	}
	e.inbox.wake() // some have had their part of this turn
}

func dialect(c *config.Instance) advert.Dialect {
	return advert.Dialect{Version: c.Version, Family: c.Family, Full: c.ExtendedLSAs}
}

func (in *instance) configure(c *config.Instance, all *config.Config) {
	in.config = c
	in.ospf.Configure(c)
	in.routes.Configure(c.Areas)
	in.border.Configure(c)
	in.segments.Configure(c, all.Mappings)
	in.srv6.Configure(c, all.Locators)
	in.paths.Configure(c, all)
	in.attributes.Configure(c, all)
	in.env.Feed.Instances.Touch(in.env.Instance)
}

// intend takes the paths and bindings of the configuration and of controllers.
func (in *instance) intend(d intent.Delta) {
	in.segments.SetBindings(d.Bindings, d.GoneBindings)
	in.srv6.Intend(d)
	in.paths.SetPaths(d.Paths, d.GonePaths)
}

func (in *instance) setLinks(links []host.Link) {
	in.ospf.SetLinks(links)
	in.paths.LinksChanged()
}

func (in *instance) observe(src advert.Source, old, now *advert.Content) {
	in.event = true
	in.rush.addLSA(in.ospf.Exchanging())
	in.capabilities.Observe(src, old, now)
	in.routes.Observe(src, old, now)
	in.segments.Observe(src, old, now)
	in.srv6.Observe(src, old, now)
	in.paths.Observe(src, old, now)
	in.learnt.Observe(src, old, now)
	if len(old.LinkAttributes)+len(now.LinkAttributes) > 0 && in.env.Feed.Links.Watched() {
		for l := range in.routes.Links(src.Scope.Area, src.AdvRouter) {
			in.env.Feed.Links.Touch(l.LinkKey)
		}
	}
	in.locators.observe(old, now)
}

// compute works out what follows from this turn's input. While routes wait for
// the SPF delay so does all that builds on them, which therefore never sees a
// table that disagrees with the database.
func (in *instance) compute() {
	if interfaces, changed := in.ospf.Interfaces(); changed {
		in.event = true
		in.routes.SetInterfaces(interfaces)
		in.border.SetInterfaces(interfaces)
		in.segments.SetInterfaces(interfaces)
		in.srv6.SetInterfaces(interfaces)
		in.paths.SetInterfaces(interfaces)
		in.attributes.SetInterfaces(interfaces)
	}
	changes, ok := in.computeRoutes()
	if !ok {
		return
	}
	in.border.Compute(changes)
	segments := in.segments.Compute(changes)
	if in.srv6.Compute(changes) {
		in.sidsChanged()
	}
	in.paths.Compute(changes, segments)
	in.updateRole(changes)
}

func (in *instance) computeRoutes() (*route.Changes, bool) {
	event := in.event
	in.event = false
	if !in.routes.Stale() {
		return new(route.Changes), true
	}
	if waiting := in.due || in.spfTimer.Running(); event || !waiting {
		delay := in.backoff.Event(in.config.Backoff, time.Now())
		if !waiting && delay > 0 {
			in.spfTimer.Reset(delay)
		}
	}
	if in.spfTimer.Running() {
		return nil, false
	}
	in.due = false
	start := time.Now()
	changes := in.routes.Compute()
	in.runs.count(start, changes.Topology)
	return changes, true
}

func (in *instance) updateRole(changes *route.Changes) {
	role := local.Role{Boundary: in.border.Boundary() || in.segments.Boundary(), VirtualPaths: in.role.VirtualPaths}
	if changes.Topology || len(changes.Prefixes) > 0 {
		role.VirtualPaths = in.routes.VirtualPaths()
	}
	if role.Boundary != in.role.Boundary || !slices.Equal(role.VirtualPaths, in.role.VirtualPaths) {
		in.role = role
		in.ospf.SetRole(role)
		in.event = true
	}
}

// flush originates and floods, and reports whether that left more to compute.
func (in *instance) flush() bool {
	in.ospf.Flush()
	return in.event
}

// catchingUp reports whether the instance may yet claim entries that an earlier run left in the FIB.
func (in *instance) catchingUp() bool { return !in.ospf.Settled() || in.calculating() }

func (in *instance) calculating() bool {
	return in.event || in.routes.Stale() || in.segments.Stale() || in.srv6.Stale() || in.paths.Stale()
}

// withdraw takes back all that the instance computed.
func (in *instance) withdraw() {
	in.spfTimer.Stop()
	in.paths.Close()
	in.srv6.Close()
	in.segments.Close()
	in.border.Close()
	in.routes.Close()
}

func (in *instance) close() {
	in.detach()
	in.attributes.Close()
	in.ospf.Close()
}
