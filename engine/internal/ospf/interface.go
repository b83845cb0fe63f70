package ospf

import (
	"net/netip"
	"time"

	"golang.org/x/time/rate"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// reopenInterval is how often a port that failed to open is tried again.
const reopenInterval = 5 * time.Second

// iface is an OSPF interface (RFC 2328 §9).
type iface struct {
	in  *Instance
	key state.InterfaceKey
	// area is the backbone for a virtual link, whose key has the transit area.
	area    *area
	config  *config.Interface
	virtual *config.VirtualLink
	keys    []authKey
	// subnet is set on a secondary interface.
	subnet      netip.Prefix
	secondaries []*iface

	state state.InterfaceState
	// reason says why it is down.
	reason string
	attachment
	addresses []host.Address
	// scope holds the LSAs of link scope. It is nil while the interface is down.
	scope *scope
	// linkLSAs are what OSPFv3 routers say about the link.
	linkLSAs map[linkEnd]*advert.Link

	// neighbors are in order of router ID.
	neighbors []*neighbor
	statics   []staticNeighbor
	refusals  map[config.ID]*refusal

	// dr and bdr are as in Hellos: addresses in OSPFv2, router IDs in OSPFv3.
	dr, bdr config.ID
	// neighborChanged and backupSeen are scheduled events (RFC 2328 §9.2).
	neighborChanged, backupSeen bool

	// grace names the interface's grace-LSA.
	grace wire.Key
	announcement

	// floods and acks wait to be sent to all neighbours at once.
	floods    sendQueue
	acks      []wire.LSAHeader
	pacer     *rate.Limiter
	summaries *rate.Limiter
	// turn chooses the neighbour whose queue is served next.
	turn uint

	helloTimer, waitTimer, reopenTimer *clock.Timer

	counters *state.InterfaceCounters // shared with secondaries
	warnings throttle
}

// linkEnd names one router's interface to a link.
type linkEnd struct {
	router config.ID
	id     uint32
}

func (in *Instance) newInterface(key state.InterfaceKey, a *area, c *config.Interface) *iface {
	i := &iface{in: in, key: key, area: a, config: c, pacer: rate.NewLimiter(floodRate, floodBurst)}
	i.summaries = rate.NewLimiter(summaryRate, summaryBurst)
	i.counters = new(state.InterfaceCounters)
	i.helloTimer = in.env.Clock.NewTimer(i.helloTimerFired)
	i.waitTimer = in.env.Clock.NewTimer(i.electDR)
	i.reopenTimer = in.env.Clock.NewTimer(i.attach)
	return i
}

func (i *iface) port() host.Port { return host.Port{Version: i.in.version, Link: i.index} }

// speaks reports whether the interface sends and receives packets.
func (i *iface) speaks() bool { return i.state != state.InterfaceDown && !i.loopback && !i.passive }

// hasDR reports whether the network is of a type that elects a Designated Router.
func (i *iface) hasDR() bool {
	return i.networkType == config.Broadcast || i.networkType == config.NBMA
}

// designated reports whether this router is the Designated Router or its backup.
func (i *iface) designated() bool { return i.state == state.DR || i.state == state.Backup }

// interfaceUp is the event of that name, or LoopInd (RFC 2328 §9.3).
func (i *iface) interfaceUp() {
	in := i.in
	if !i.loopback && !i.passive {
		if err := in.env.Network.Open(i.port()); err != nil {
			i.interfaceDown("its socket cannot be opened: " + err.Error())
			if i.warnings.allow("open") {
				in.log.Error("cannot open an interface", "interface", i.key.Name, "error", err)
			}
			i.reopenTimer.Reset(reopenInterval)
			return
		}
	}
	i.reason = ""
	i.scope = in.newScope(advert.LinkScope(i.scopeNumber()))
	i.scope.link = i
	in.running[i.scope.id.Link] = i
	switch {
	case i.loopback:
		i.setState(state.Loopback)
		return
	case i.passive:
		i.setState(state.Passive)
		return
	case !i.hasDR():
		i.setState(state.PointToPoint)
	case i.config.Priority == 0:
		i.setState(state.DROther)
	default:
		i.setState(state.Waiting)
		i.waitTimer.Reset(i.config.Timers.Dead)
	}
	in.renewScope(i.scope)
	i.setStaticNeighbors()
	i.announceRestart()
	i.helloTimer.Reset(0)
}

// scopeNumber tells the interface's flooding scope from the others.
func (i *iface) scopeNumber() uint32 {
	switch {
	case i.virtual != nil:
		return i.id
	case i.subnet.IsValid():
		return i.in.spareID(i.id)
	default:
		return uint32(i.index)
	}
}

// interfaceDown is the event of that name (RFC 2328 §9.3).
func (i *iface) interfaceDown(reason string) {
	i.reopenTimer.Stop()
	if i.reason != reason {
		i.reason = reason
		i.touch()
	}
	if i.state == state.InterfaceDown {
		return
	}
	for len(i.neighbors) > 0 {
		i.neighbors[len(i.neighbors)-1].kill("the interface went down: " + reason)
	}
	for id := range i.refusals {
		i.clearRefusal(id)
	}
	for _, kind := range []string{cannotSend, keyExpired, typesDiffer} {
		i.in.problems.Clear(i.problem(kind))
	}
	i.helloTimer.Stop()
	i.waitTimer.Stop()
	i.scope.empty()
	delete(i.in.running, i.scope.id.Link)
	i.in.writer.DeleteGrace(i.scope.id)

	wasOpen := i.speaks()
	i.setState(state.InterfaceDown)
	if wasOpen {
		i.in.env.Network.Close(i.port())
	}
	i.scope, i.linkLSAs, i.statics, i.floods, i.acks = nil, nil, nil, sendQueue{}, nil
	i.dr, i.bdr, i.neighborChanged, i.backupSeen, i.announcement = 0, 0, false, false, announcement{}
}

func (i *iface) setState(s state.InterfaceState) {
	if s == i.state {
		return
	}
	was := i.designated()
	i.state = s
	if i.designated() != was && i.networkType == config.Broadcast {
		if err := i.in.env.Network.SetDesignated(i.port(), !was); err != nil && !was {
			i.in.problems.Raise(i.problem(cannotJoin), i.label()+": cannot join AllDRouters: "+err.Error(),
				"raise net.core.optmem_max, and take the link down and up")
		} else {
			i.in.problems.Clear(i.problem(cannotJoin))
		}
	}
	i.in.topologyChanged()
	i.touch()
}

// runScheduled handles the events that neighbours have scheduled (RFC 2328 §9.3).
func (i *iface) runScheduled() {
	changed, backupSeen := i.neighborChanged, i.backupSeen
	i.neighborChanged, i.backupSeen = false, false
	switch i.state {
	case state.Waiting:
		if backupSeen {
			i.electDR()
		}
	case state.DROther, state.Backup, state.DR:
		if changed {
			i.electDR()
		}
	}
}

func (in *Instance) runElections() {
	for _, i := range in.interfaces {
		i.runScheduled()
	}
}
