package ospf

import (
	"bytes"
	"encoding/json"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// adjacenciesKey holds an earlierRun in Memory.
const adjacenciesKey = "adjacencies"

// earlierRun is what a run leaves for the next, unless it stops for good.
type earlierRun struct {
	RouterID    config.ID          `json:"router-id"`
	Adjacencies []earlierAdjacency `json:"adjacencies"`
}

type earlierAdjacency struct {
	Area      config.ID `json:"area"`
	Interface string    `json:"interface"`
	Neighbor  config.ID `json:"neighbor"`
}

// rememberAdjacencies keeps Memory up to date. Until the instance has settled,
// the adjacencies of the run before are the ones that count.
func (in *Instance) rememberAdjacencies() {
	if in.recovery != nil {
		return
	}
	run := earlierRun{RouterID: in.routerID}
	for n := range in.neighbors() {
		if n.adjacent() {
			run.Adjacencies = append(run.Adjacencies, earlierAdjacency{n.iface.key.Area, n.iface.label(), n.id})
		}
	}
	var value []byte
	if len(run.Adjacencies) > 0 {
		value, _ = json.Marshal(run) // numbers and strings cannot fail
	}
	if !bytes.Equal(value, in.remembered) {
		in.remembered = value
		in.env.Memory.Remember(adjacenciesKey, value)
	}
}

// recovery is the wait for the adjacencies of an earlier run.
type recovery struct {
	self    config.ID
	awaited []earlierAdjacency
	// routers are this one and those awaited.
	routers map[config.ID]bool
	// edges counts the database's links from and to those routers.
	edges map[edge]int
	// networks are the transit networks in this router's LSAs, by interface.
	networks map[uint32]advert.Vertex
	// renewed is when each router last flooded a new router- or network-LSA.
	renewed          map[areaRouter]time.Time
	timeout, recheck *clock.Timer
}

type areaRouter struct{ area, router config.ID }

type edge struct {
	area     config.ID
	from, to advert.Vertex
}

// Settled reports whether the adjacencies of the last run are back, and in the
// database in both directions, or are no longer waited for. Until then the
// routing calculation would find less than the FIB already has.
func (in *Instance) Settled() bool { return in.config != nil && in.recovery == nil }

// SetCalculating keeps a graceful restart from ending while calculating returns true.
func (in *Instance) SetCalculating(calculating func() bool) { in.calculating = calculating }

func (in *Instance) beginRecovery() {
	in.remembered = in.env.Memory.Recall(adjacenciesKey)
	var run earlierRun
	if json.Unmarshal(in.remembered, &run) != nil || run.RouterID != in.routerID || len(run.Adjacencies) == 0 {
		in.forgetRestart()
		return
	}
	r := &recovery{
		self: in.routerID, awaited: run.Adjacencies, routers: map[config.ID]bool{in.routerID: true},
		edges: map[edge]int{}, networks: map[uint32]advert.Vertex{}, renewed: map[areaRouter]time.Time{},
	}
	for _, a := range r.awaited {
		r.routers[a.Neighbor] = true
	}
	r.timeout = in.env.Clock.NewTimer(func() {
		if in.restart == nil {
			in.settle("some did not return in time")
		}
	})
	r.recheck = in.env.Clock.NewTimer(func() {}) // every turn ends with checkRecovery
	r.timeout.Reset(in.longestDeadInterval() + settleMargin)
	in.recovery = r
	in.beginRestart()
}

func (in *Instance) longestDeadInterval() (dead time.Duration) {
	for _, a := range in.config.Areas {
		for _, i := range a.Interfaces {
			if !i.Passive {
				dead = max(dead, i.Timers.Dead)
			}
		}
		for _, v := range a.VirtualLinks {
			dead = max(dead, v.Timers.Dead)
		}
	}
	return dead
}

// count adds an LSA's links to the edges, or with a sign of -1 takes them away.
func (r *recovery) count(src advert.Source, c *advert.Content, sign int) {
	add := func(from, to advert.Vertex) {
		e := edge{src.Scope.Area, from, to}
		r.edges[e] += sign
		if r.edges[e] == 0 {
			delete(r.edges, e)
		}
	}
	if c.HasRouter && r.routers[src.AdvRouter] {
		for _, l := range c.Router.Links {
			add(advert.RouterVertex(src.AdvRouter), l.To)
			if src.AdvRouter == r.self && l.Type == wire.Transit && sign > 0 {
				r.networks[l.Interface] = l.To
			}
		}
	}
	if c.HasNetwork {
		for _, id := range c.Network.Attached {
			if r.routers[id] {
				add(c.Network.Vertex, advert.RouterVertex(id))
			}
		}
	}
}

// advertised reports whether the database has an adjacency in both directions.
func (r *recovery) advertised(i *iface, neighbor config.ID) bool {
	area := i.area.config.ID
	joined := func(a, b advert.Vertex) bool { return r.edges[edge{area, a, b}] > 0 && r.edges[edge{area, b, a}] > 0 }
	self, other := advert.RouterVertex(r.self), advert.RouterVertex(neighbor)
	if !i.hasDR() {
		return joined(self, other)
	}
	network, ok := r.networks[i.id]
	return ok && joined(self, network) && joined(network, other)
}

// noteFlooded takes an LSA that arrived without being requested.
func (r *recovery) noteFlooded(s *scope, key wire.Key) {
	if kind := key.Kind(s.in.version); r.routers[key.AdvRouter] && (kind == wire.KindRouter || kind == wire.KindNetwork) {
		r.renewed[areaRouter{s.id.Area, key.AdvRouter}] = time.Now()
	}
}

// unconfirmed returns how much longer a Full neighbour's LSAs may be those from before
// the crash. One that was not asked for help has dropped the adjacency, and may yet say
// so. It may also say nothing, if the adjacency was back before it came to.
func (r *recovery) unconfirmed(n *neighbor) time.Duration {
	renewed := r.renewed[areaRouter{n.iface.area.config.ID, n.id}]
	if n.iface.in.restart != nil || n.state != state.Full || !renewed.Before(n.established) {
		return 0
	}
	return max(0, confirmDelay-time.Since(n.established))
}

// checkRecovery ends a graceful restart (RFC 3623 §2.2) and the wait for earlier
// adjacencies. It takes those from Memory, where the RFC reads the pre-restart LSAs.
func (in *Instance) checkRecovery() {
	r := in.recovery
	if r == nil || in.stop != nil || in.links.byName == nil {
		return
	}
	// An area's database is complete once any neighbour in it is Full.
	complete := map[*area]bool{}
	for n := range in.neighbors() {
		if n.state == state.Full {
			complete[n.iface.area] = true
		}
	}
	missing, contradicted := false, false
	for _, a := range r.awaited {
		i := in.labelled(a.Area, a.Interface)
		if i == nil {
			continue
		}
		if !i.speaks() {
			missing = missing || i.virtual != nil // that waits for the routing calculation
			continue
		}
		n, advertised := i.neighbor(a.Neighbor), r.advertised(i, a.Neighbor)
		back := n != nil && (n.state == state.Full || n.state == state.TwoWay && i.transit())
		missing = missing || !back || !advertised
		if back && r.unconfirmed(n) > 0 {
			missing = true
			r.recheck.Start(r.unconfirmed(n))
		}
		contradicted = contradicted || complete[i.area] && !advertised
	}
	switch {
	case !missing && in.restart != nil && (in.unlisted || in.calculating()):
		// Summaries and segments would go out as they were with fewer adjacencies.
	case !missing:
		in.exitRestart("every adjacency is back")
		in.settle("all are back")
	case contradicted:
		in.exitRestart("a neighbor is not helping")
	}
}

func (in *Instance) settle(outcome string) {
	if in.recovery == nil {
		return
	}
	in.recovery.timeout.Stop()
	in.recovery.recheck.Stop()
	in.recovery, in.settledAt = nil, in.time()
	in.log.Info("stopped waiting for earlier adjacencies", "outcome", outcome)
	in.topologyChanged()
	in.originateAll()
}
