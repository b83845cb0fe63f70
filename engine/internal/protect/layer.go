package protect

import (
	"context"
	"errors"
	"net/netip"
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

// settleTime is how long backups wait after a change, so that the primary routes reach the kernel first.
const settleTime = 10 * time.Millisecond

// Layer is an instance's fast reroute and micro-loop avoidance. It comes after all that claim entries.
type Layer struct {
	env     env.Env
	network func() explicit.Network
	detach  func()

	config config.FastReroute
	// repairs is nil while both are off.
	repairs   *forward.Repairs
	avoidance avoidance

	// outdated are the changes that the backups have yet to follow.
	outdated change.Kind
	settle   *clock.Timer
	job      *background.Job
	// protections has that of each route. Routes share them.
	protections map[netip.Prefix]*state.Repair
}

// New returns a layer that is off, and its trigger.
func New(e env.Env, network func() explicit.Network) (*Trigger, *Layer) {
	l := &Layer{env: e, network: network, job: e.Background.NewJob(), protections: map[netip.Prefix]*state.Repair{}}
	l.settle = e.Clock.NewTimer(func() { e.Changes.Add(change.Backups) })
	l.avoidance = avoidance{timer: e.Clock.NewTimer(l.endAvoidance), job: e.Background.NewJob()}
	l.detach = e.Feed.Repairs.Attach(feed.Source[state.RepairKey, state.Repair]{Keys: l.keys, Row: l.row})
	return &Trigger{l}, l
}

// Configure turns either on or off.
func (l *Layer) Configure(c *config.Instance, _ *config.Config) {
	if c.FastReroute == l.config && c.MicroLoopDelay == l.avoidance.delay {
		return
	}
	if c.FastReroute.Enabled != l.config.Enabled || !c.FastReroute.Enabled {
		l.turnOff()
	} else if c.MicroLoopDelay != l.avoidance.delay {
		l.endAvoidance()
		l.avoidance.timer.Stop()
		l.avoidance.last = nil
	}
	l.config, l.avoidance.delay = c.FastReroute, c.MicroLoopDelay
	if l.repairs == nil && (l.config.Enabled || l.avoidance.delay > 0) {
		l.repairs = l.env.Forward.NewRepairs(l.env.Instance)
	}
}

func (l *Layer) turnOff() {
	l.Stop()
	if l.repairs != nil {
		l.repairs.Close()
	}
	l.repairs, l.avoidance.last, l.avoidance.before = nil, nil, nil
	for p := range l.protections {
		l.setProtection(p, nil)
	}
}

// Stop ends the layer's calculations.
func (l *Layer) Stop() {
	l.job.Stop()
	l.settle.Stop()
	l.avoidance.job.Stop()
	l.avoidance.timer.Stop()
}

// Close withdraws the layer's state.
func (l *Layer) Close() {
	l.turnOff()
	l.detach()
}

// allBackups are the changes that may bear on any backup.
const allBackups = change.Config | change.Trees | change.Capabilities | change.PrefixSIDs | change.AdjacencySIDs |
	change.Mappings | change.Indexes | change.SRv6 | change.ASBRSummaries | change.LinkAttributes | change.AlgorithmRoutes

// Compute starts the calculations that a change calls for.
func (l *Layer) Compute(c *change.Set) {
	if l.repairs == nil {
		return
	}
	l.followEvents(c)
	if !l.config.Enabled {
		l.repairs.Candidates(false)
		return
	}
	// A new advertisement of a prefix can change its backup and not its route.
	for _, p := range c.Routes {
		if !c.Has(change.Trees) || len(l.network().Routes.Advertisements(p)) == 0 {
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
	switch {
	case l.outdated == 0 && !l.repairs.Changed() || l.job.Running():
	case c.Has(change.Backups) && !c.Has(change.Trees):
		l.startBackups()
	default:
		l.settle.Start(settleTime)
	}
}

func (l *Layer) startBackups() {
	all := l.outdated != 0
	n, repairs, c := l.network().Snapshot(), l.repairs.Candidates(all), l.config
	l.outdated = 0
	l.job.Start(func(ctx context.Context) func() {
		repairs, protections := findBackups(ctx, NewBackups(n, n.Routes.Self, c), repairs)
		return func() {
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
func findBackups(ctx context.Context, b *Backups, candidates []forward.Repair) ([]forward.Repair, map[netip.Prefix]*state.Repair) {
	actions, rows := shared{}, map[state.Repair]*state.Repair{}
	repairs, protections := candidates[:0], map[netip.Prefix]*state.Repair{}
	for _, r := range candidates {
		if ctx.Err() != nil {
			break
		}
		routed := r.Class.Routed()
		p := b.Of(r.Key, r.Claim, routed)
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
