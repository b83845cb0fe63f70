package protect

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"reflect"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/background"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// After a change, backups wait for settleTime, and then up to maxWaits times as long until
// the primary routes have reached the kernel. They would take a processor from those.
const (
	settleTime = 10 * time.Millisecond
	maxWaits   = 20
)

// Layer is an instance's fast reroute and micro-loop avoidance. It comes after all that claim entries.
type Layer struct {
	env     env.Env
	network func() explicit.Network
	detach  func()

	instance *config.Instance
	steered  map[netip.Prefix]config.Steering
	// repairs is nil while both are off.
	repairs *forward.Repairs
	// avoidances has that of each algorithm, from its first routes on.
	avoidances map[uint8]*avoidance

	// outdated are the changes that the backups have yet to follow.
	outdated change.Kind
	settle   *clock.Timer
	waits    int
	job      *background.Job
	// last is what the last job has left for the next. It is nil while one runs.
	last *Backups
	// protections has that of each route. Routes share them.
	protections map[netip.Prefix]*state.Repair
}

// New returns a layer that is off, and its trigger.
func New(e env.Env, network func() explicit.Network) (*Trigger, *Layer) {
	l := &Layer{
		env: e, network: network, instance: new(config.Instance), avoidances: map[uint8]*avoidance{},
		job: e.Background.NewJob(), protections: map[netip.Prefix]*state.Repair{},
	}
	l.settle = e.Clock.NewTimer(l.settled)
	l.detach = e.Feed.Repairs.Attach(feed.Source[state.RepairKey, state.Repair]{Keys: l.keys, Row: l.row})
	return &Trigger{l}, l
}

// Configure turns either on or off.
func (l *Layer) Configure(c *config.Instance, all *config.Config) {
	old, steered := l.instance, steeredOntoAlgorithms(all.Steering)
	if !reflect.DeepEqual(c, old) || !maps.Equal(steered, l.steered) {
		l.outdated |= change.Config
	}
	l.instance, l.steered = c, steered
	if c.MicroLoopDelay != old.MicroLoopDelay {
		l.dropAvoidances()
	}
	wanted := c.FastReroute.Enabled || c.MicroLoopDelay > 0
	if !wanted || c.FastReroute.Enabled != old.FastReroute.Enabled {
		l.turnOff()
	}
	if wanted && l.repairs == nil {
		l.repairs = l.env.Forward.NewRepairs(l.env.Instance)
	}
}

func (l *Layer) turnOff() {
	l.Stop()
	l.dropAvoidances()
	if l.repairs != nil {
		l.repairs.Close()
	}
	l.repairs, l.last = nil, nil
	for p := range l.protections {
		l.setProtection(p, nil)
	}
}

// Stop ends the layer's calculations.
func (l *Layer) Stop() {
	l.job.Stop()
	l.settle.Stop()
	for _, a := range l.avoidances {
		a.job.Stop()
		a.timer.Stop()
	}
}

// Close withdraws the layer's state.
func (l *Layer) Close() {
	l.turnOff()
	l.detach()
}

// allBackups are the changes that may bear on any backup.
const allBackups = change.Trees | change.Capabilities | change.PrefixSIDs | change.AdjacencySIDs |
	change.Mappings | change.Indexes | change.SRv6 | change.ASBRSummaries | change.AlgorithmRoutes

// Compute starts the calculations that a change calls for.
func (l *Layer) Compute(c *change.Set) {
	if l.repairs == nil {
		return
	}
	l.followEvents(c)
	if !l.instance.FastReroute.Enabled {
		l.repairs.Candidates(false)
		return
	}
	// A new advertisement of a prefix can change its backup and not its route.
	if !c.Has(change.Trees) {
		for p := range c.Routes.All() {
			l.setProtection(p, nil)
			l.repairs.Revisit(fib.Key{Prefix: p})
		}
	}
	for i := 0; i < len(c.SIDs) && !c.Has(allBackups); i++ {
		if sid, found := l.network().MPLS.SIDOf(c.SIDs[i], wire.AlgorithmSPF); found {
			label, _ := l.network().MPLS.Label(l.network().Routes.Self.ID, sid.Index) // zero is no entry's
			l.repairs.Revisit(fib.Key{Label: label})
		}
	}
	if c.Has(change.Trees) {
		l.job.Stop()
	}
	l.outdated |= c.Kinds & allBackups
	if l.instance.FastReroute.SRLG {
		l.outdated |= c.Kinds & change.LinkAttributes
	}
	switch {
	case l.outdated == 0 && !l.repairs.Changed() || l.job.Running():
	case c.Has(change.Backups) && !c.Has(change.Trees):
		l.startBackups()
	default:
		l.settle.Start(settleTime)
	}
}

func (l *Layer) settled() {
	if l.env.Forward.Unanswered() > 0 && l.waits < maxWaits {
		l.waits++
		l.settle.Reset(settleTime)
		return
	}
	l.waits = 0
	l.env.Changes.Add(change.Backups)
}

func (l *Layer) startBackups() {
	all := l.outdated != 0
	n, repairs, steered := l.network().Snapshot(), l.repairs.Candidates(all), l.steered
	b := NewBackups(n, n.Routes.Self, l.instance.FastReroute)
	if !all && l.last != nil {
		b = l.last.movedTo(n)
	}
	l.outdated, l.last = 0, nil
	l.job.Start(func(ctx context.Context) func() {
		repairs, protections := findBackups(ctx, b, steered, repairs)
		last := b.movedTo(n.Fork())
		return func() {
			l.last = last
			l.repairs.SetBackups(repairs)
			for p := range l.protections {
				if all && protections[p] == nil {
					l.setProtection(p, nil)
				}
			}
			for p, protection := range protections {
				l.setProtection(p, protection)
			}
		}
	})
}

// findBackups returns the repairs with their actions, and the protection of each route among them.
func findBackups(ctx context.Context, b *Backups, steered map[netip.Prefix]config.Steering, candidates []forward.Repair) (
	[]forward.Repair, map[netip.Prefix]*state.Repair,
) {
	actions, rows := sharedActions{}, map[state.Repair]*state.Repair{}
	repairs, protections := candidates[:0], map[netip.Prefix]*state.Repair{}
	for _, r := range candidates {
		if ctx.Err() != nil {
			break
		}
		routed := r.Class.Routed()
		var p Protection
		if s, found := steered[r.Key.Prefix]; found && r.Class == forward.Steering {
			p = b.ofSteered(s, r.Claim)
		} else {
			p = b.Of(r.Key, r.Claim, routed)
		}
		if p.Err == nil && p.Kind != state.RepairECMP {
			r.Action = actions.with(r.Claim, func(a *fib.Action) { a.Backup = []fib.NextHop{p.Backup} })
		}
		if routed || !errors.Is(p.Err, errNoLink) { // an entry whose link has failed keeps the backup that it runs on
			repairs = append(repairs, r)
		}
		if routed && r.Key.Prefix.IsValid() {
			row := b.describe(p)
			if rows[row] == nil {
				rows[row] = new(row)
			}
			protections[r.Key.Prefix] = rows[row]
		}
	}
	return repairs, protections
}

func (b *Backups) describe(p Protection) state.Repair {
	row := state.Repair{Neighbor: p.Link.To, Kind: p.Kind, Node: p.Node, SRLG: p.SRLG, Segments: p.Segments}
	for _, a := range b.at.Adjacencies() {
		if explicit.IDOf(a.Link) == explicit.IDOf(p.Link) {
			row.Interface = a.Local.Name
		}
	}
	if p.Err != nil {
		row.Reason = p.Err.Error()
	}
	return row
}

func (l *Layer) setProtection(p netip.Prefix, row *state.Repair) {
	if old := l.protections[p]; old == row || old != nil && row != nil && *old == *row {
		return
	}
	l.protections[p] = row
	if row == nil {
		delete(l.protections, p)
	}
	l.env.Feed.Repairs.Touch(state.RepairKey{Instance: l.env.Instance, Prefix: p})
}

func (l *Layer) keys(yield func(state.RepairKey) bool) {
	for p := range l.protections {
		if !yield(state.RepairKey{Instance: l.env.Instance, Prefix: p}) {
			return
		}
	}
}

func (l *Layer) row(k state.RepairKey) (state.Repair, bool) {
	if l.protections[k.Prefix] == nil || k.Instance != l.env.Instance {
		return state.Repair{}, false
	}
	row := *l.protections[k.Prefix]
	row.RepairKey = k
	return row, true
}
