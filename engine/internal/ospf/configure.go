package ospf

import (
	"maps"
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Configure applies a configuration, and disturbs only what it changes. The
// router ID, version, family and LSA mode must stay as they first were.
func (in *Instance) Configure(c *config.Instance) {
	old := in.config
	in.config = c
	if reflect.DeepEqual(old, c) { // a change to a path or a policy must not cost an SPF
		return
	}
	if old == nil {
		in.start()
	}
	wanted, external := wantedAreas(c), in.carriesExternals()
	in.removeUnwanted(wanted)
	in.configureAreas(wanted)
	if in.carriesExternals() != external {
		in.as.empty() // nobody would keep it up to date
		in.renewScope(in.as)
	}
	in.attachInterfaces()
	if old != nil && old.Pacing != c.Pacing {
		in.originateAll()
	}
	if !c.GracefulRestart.Restart {
		in.exitRestart("graceful restart was turned off")
	}
	if !c.GracefulRestart.Helper {
		for n := range in.neighbors() {
			n.exitHelper("helping was turned off")
		}
	}
	in.writer.SetHostname(c.Hostname)
	in.writer.SetInformational(informational(c))
	in.topologyChanged()
}

func (in *Instance) start() {
	c := in.config
	in.version, in.routerID = c.Version, c.RouterID
	in.dialect = advert.Dialect{Version: c.Version, Family: c.Family, Full: c.ExtendedLSAs}
	in.reader = advert.NewReader(in.dialect)
	in.beginRecovery()
	if c.StubRouter.OnStartup > 0 && in.restart == nil {
		in.startingStub.Reset(c.StubRouter.OnStartup)
	}
}

// informational returns the capabilities of RFC 7770 §2.5.
func informational(c *config.Instance) wire.Capabilities {
	bits := wire.CapableOfStubRouter
	if c.GracefulRestart.Restart {
		bits |= wire.CapableOfRestart
	}
	if c.GracefulRestart.Helper {
		bits |= wire.CapableOfHelping
	}
	return bits
}

// wantedAreas returns the configured areas, with the backbone if virtual links imply it.
func wantedAreas(c *config.Instance) []config.Area {
	virtual := slices.ContainsFunc(c.Areas, func(a config.Area) bool { return len(a.VirtualLinks) > 0 })
	backbone := slices.ContainsFunc(c.Areas, func(a config.Area) bool { return a.ID == config.Backbone })
	if virtual && !backbone {
		return append(slices.Clip(c.Areas), config.NewArea(config.Backbone))
	}
	return c.Areas
}

// carriesExternals reports whether any area floods the LSAs of AS scope.
func (in *Instance) carriesExternals() bool {
	for _, a := range in.areas {
		if a.config.Type == config.NormalArea {
			return true
		}
	}
	return false
}

func virtualLinkName(neighbor config.ID) string { return "virtual-link " + neighbor.String() }

func (in *Instance) interfaceKey(area config.ID, name string) state.InterfaceKey {
	return state.InterfaceKey{Instance: in.env.Instance, Area: area, Name: name}
}

// removeUnwanted removes the interfaces and areas that are no longer configured.
// An area whose type has changed goes too: none of its adjacencies can last.
func (in *Instance) removeUnwanted(wanted []config.Area) {
	areas, interfaces := map[config.ID]bool{}, map[state.InterfaceKey]bool{}
	for _, c := range wanted {
		if a := in.areas[c.ID]; a == nil || a.config.Type != c.Type {
			continue
		}
		areas[c.ID] = true
		for _, i := range c.Interfaces {
			interfaces[in.interfaceKey(c.ID, i.Name)] = true
		}
		for _, v := range c.VirtualLinks {
			interfaces[in.interfaceKey(c.ID, virtualLinkName(v.Neighbor))] = true
		}
	}
	for _, i := range in.interfaces {
		if !interfaces[i.key] {
			i.sayGoodbye()
			i.interfaceDown("it is no longer configured")
		}
	}
	maps.DeleteFunc(in.byKey, func(key state.InterfaceKey, _ *iface) bool { return !interfaces[key] })
	for id, a := range in.areas {
		if !areas[id] {
			a.scope.empty()
			delete(in.areas, id)
			if !slices.ContainsFunc(wanted, func(c config.Area) bool { return c.ID == id }) {
				in.writer.DeleteRouter(id)
				in.writer.DeleteArea(id)
			}
		}
	}
}

func (in *Instance) configureAreas(wanted []config.Area) {
	for n := range wanted {
		c := &wanted[n]
		if a := in.areas[c.ID]; a != nil {
			a.config = c
			continue
		}
		a := &area{config: c, scope: in.newScope(advert.AreaScope(c.ID))}
		a.scope.area = a
		in.areas[c.ID] = a
		in.writer.SetArea(c.ID, in.options(a))
		in.renewScope(a.scope)
	}

	in.configured = nil
	place := func(key state.InterfaceKey, a *area, c *config.Interface) *iface {
		i := in.byKey[key]
		if i == nil {
			i = in.newInterface(key, a, c)
		}
		in.configured = append(in.configured, i)
		for _, each := range i.withSecondaries() {
			each.configure(c)
		}
		return i
	}
	for _, c := range wanted {
		for n := range c.Interfaces {
			place(in.interfaceKey(c.ID, c.Interfaces[n].Name), in.areas[c.ID], &c.Interfaces[n])
		}
		for n, v := range c.VirtualLinks {
			name := virtualLinkName(v.Neighbor)
			settings := &config.Interface{Name: name, Type: config.Virtual, Timers: v.Timers, Authentication: v.Authentication}
			place(in.interfaceKey(c.ID, name), in.areas[config.Backbone], settings).virtual = &c.VirtualLinks[n]
		}
	}
}

// configure applies the settings that need no restart of the interface.
// [iface.attach] sees to the rest.
func (i *iface) configure(c *config.Interface) {
	old := i.config
	if c.InstanceID != old.InstanceID {
		i.sayGoodbye()
		i.interfaceDown("its instance ID has changed")
	}
	i.config = c
	i.setKeys()
	i.touch()
	if !i.speaks() {
		return
	}
	if c.Timers != old.Timers || c.Priority != old.Priority || !slices.Equal(c.Neighbors, old.Neighbors) {
		i.helloSoon()
	}
	if c.Priority != old.Priority {
		i.neighborChanged = true
	}
	if i.state == state.Waiting {
		i.waitTimer.Start(c.Timers.Dead)
	}
	i.setStaticNeighbors()
	for _, n := range i.neighbors {
		if n.inactivityTimer.Running() {
			n.inactivityTimer.Start(max(c.Timers.Dead, old.Timers.Hello*2))
		}
		n.updateBFD()
	}
}
