package ospf

import (
	"log/slog"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/engine/internal/problem"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Instance is one OSPF routing process (RFC 2328 §5).
type Instance struct {
	env      env.Env
	log      *slog.Logger
	writer   *advert.Writer
	observe  func(src advert.Source, old, new *advert.Content)
	hostname func(area, router config.ID) string
	// calculating reports whether the Writer has yet to hear all that follows from the database.
	calculating func() bool
	// epoch is the origin of lsdb.Time. It is long enough ago that zero means never.
	epoch time.Time

	// These four are fixed by the first configuration.
	version  config.Version
	routerID config.ID
	dialect  advert.Dialect
	reader   *advert.Reader

	config *config.Instance
	links  hostLinks
	role   local.Role

	areas map[config.ID]*area
	// interfaces are those configured, and their secondaries.
	configured, interfaces []*iface
	// byKey holds those configured.
	byKey map[state.InterfaceKey]*iface
	// keepsAddress is set while an interface stays on an address only because it has
	// neighbours there. reattach then looks again when a neighbour is lost.
	keepsAddress bool
	reattach     *clock.Timer
	// running holds the interfaces that are up, by the Link of their scope.
	running map[uint32]*iface
	as      *scope

	own map[advert.Source]*ownLSA
	// foreign counts the LSAs of other routers.
	foreign int
	// overflow is zero, or the limit at which one was refused.
	overflow       int
	resynchronised lsdb.Time
	// exchanging counts the neighbours in Exchange or Loading, and helping those in helper mode.
	exchanging, helping int
	// flushed are the MaxAge LSAs that may be ready for removal, and since when.
	flushed      map[advert.Source]lsdb.Time
	removalTimer *clock.Timer

	// undescribed says that the router's own LSAs may be out of date, and
	// unlisted that the result of Interfaces is.
	undescribed, unlisted bool
	described             description
	listed                []local.Interface
	// startingStub runs while the router is a stub router because it has just started.
	startingStub *clock.Timer

	sequence   cryptoSequence
	recovery   *recovery // nil once settled
	settledAt  lsdb.Time
	restart    *restart // nil unless restarting gracefully
	remembered []byte
	stop       *stop // nil until Stop

	debugged    map[string]bool
	warnings    throttle
	problems    *problem.Set
	linksToSelf linksToSelf
	counters    state.InstanceCounters
	detach      []func()
	// again asks the engine for another turn.
	again *clock.Timer

	// Scratch space.
	packet        []byte
	before, after advert.Content
}

// New returns an instance that does nothing until it is configured. It calls
// observe whenever the content of an LSA changes, the router's own included. An
// LSA with MaxAge reads as absent.
func New(e env.Env, w *advert.Writer, observe func(src advert.Source, old, new *advert.Content)) *Instance {
	in := &Instance{
		env: e, log: e.Log, writer: w, observe: observe, calculating: func() bool { return false },
		epoch:    time.Now().Add(-24 * time.Hour),
		areas:    map[config.ID]*area{},
		running:  map[uint32]*iface{},
		own:      map[advert.Source]*ownLSA{},
		flushed:  map[advert.Source]lsdb.Time{},
		debugged: map[string]bool{},
		problems: problem.NewSet(e),
		again:    e.Clock.NewTimer(func() {}),
	}
	in.as = in.newScope(advert.ASScope())
	in.startingStub = e.Clock.NewTimer(in.topologyChanged)
	in.removalTimer = e.Clock.NewTimer(in.removeFlushed)
	in.reattach = e.Clock.NewTimer(in.attachInterfaces)
	in.linksToSelf = linksToSelf{advertised: map[areaRouter]int{}, check: e.Clock.NewTimer(in.checkLinksToSelf)}
	in.attachFeeds()
	return in
}

func (in *Instance) time() lsdb.Time { return time.Since(in.epoch) }

// topologyChanged notes a change to an interface or an adjacency.
// It may come late in a turn, so it asks for another.
func (in *Instance) topologyChanged() {
	in.undescribed, in.unlisted = true, true
	in.again.Start(0)
}

// SetLinks gives the instance all of the host's links.
func (in *Instance) SetLinks(links []host.Link) {
	in.links = indexLinks(links)
	in.attachInterfaces()
}

// Exchanging reports whether any neighbour is in state Exchange or Loading.
func (in *Instance) Exchanging() bool { return in.exchanging > 0 }

// SetRole gives the instance what the routing calculation has decided.
func (in *Instance) SetRole(r local.Role) {
	if r.Boundary != in.role.Boundary {
		in.undescribed = true
	}
	in.role = r
	for _, i := range in.interfaces {
		if i.virtual != nil {
			i.attach()
		}
	}
}

// SetDebug turns the decoded packet log of an interface on or off.
func (in *Instance) SetDebug(name string, on bool) {
	if on {
		in.debugged[name] = true
	} else {
		delete(in.debugged, name)
	}
}

// Flush ends a turn of the engine: it originates what has changed, and sends
// the updates and acknowledgments that have gathered.
func (in *Instance) Flush() {
	if in.config == nil {
		return
	}
	if in.exchanging > 0 {
		for n := range in.neighbors() {
			n.continueLoading() // what it was asked for may have come from another
		}
	}
	in.runElections()
	in.checkRecovery()
	in.checkOverflow()
	if in.undescribed && in.stop == nil {
		in.undescribed = false
		in.describe()
		in.rememberAdjacencies()
	}
	in.drainWriter()
	for _, i := range in.interfaces {
		i.sendQueued()
	}
	in.checkStop()
}

// area is an area that the router attaches to (RFC 2328 §6).
type area struct {
	config     *config.Area
	scope      *scope
	interfaces []*iface
}

// options returns the Options of the router's packets and LSAs in an area.
func (in *Instance) options(a *area) wire.Options {
	var o wire.Options
	switch a.config.Type {
	case config.NormalArea:
		o = wire.OptionE
	case config.NSSA:
		o = wire.OptionN
	}
	if in.version == config.V3 {
		o |= wire.OptionR | wire.OptionAF
		if in.dialect.Family == config.IPv6 {
			o |= wire.OptionV6
		}
	}
	return o
}
