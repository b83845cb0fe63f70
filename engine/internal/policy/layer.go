// Package policy is SR Policies at their head end (RFC 9256), on MPLS and on SRv6.
//
// Segment lists are resolved on the engine's goroutine, so that a policy leaves a
// failed link with the routes or just after. Dynamic paths are computed in the background, and
// each keeps its last list until it has a new one. One that is too deep for the MSD
// can be given to package ppr to advertise, and is then read back like any other path.
package policy

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/background"
	"github.com/segue-routing/segue/engine/internal/binding"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/engine/internal/ppr"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/steering"
	"github.com/segue-routing/segue/engine/internal/trace"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// Parts are the other parts of the router that a layer works with.
type Parts struct {
	Bindings  *binding.Layer
	Paths     *ppr.Layer
	Directory *Directory
	// Network returns the routes and SIDs as they are now.
	Network func() explicit.Network
}

// Layer is an instance's policies.
type Layer struct {
	Parts
	env    env.Env
	claims *forward.Source
	detach func()

	// intended are all of the router's policies, and policies those that this instance has.
	intended map[config.Name]config.SRPolicy
	policies map[config.PolicyID]*policy
	// installed outlasts a change to a policy, until the new one has been worked out.
	installed map[config.PolicyID]*installed
	bySID     map[fib.Key]config.PolicyID

	queue        *change.Queue[config.PolicyID]
	dependencies *explicit.Dependencies
	// postponed are the changes for which all policies have yet to be revisited.
	postponed *change.Queue[change.Kind]
	// outdated are the policies whose dynamic paths the next job is to compute.
	outdated change.Queue[config.PolicyID]
	job      *background.Job
	// planners have a snapshot that is still current, while there are outdated policies.
	planners []*trace.Planner

	// onPath are the policies that take a preferred path, and disjointFrom those that keep off a policy.
	onPath       dependants[config.PathID]
	disjointFrom dependants[config.PolicyID]
	signalled    map[config.PolicyID][]*signal
}

// dependants has the policies that are to hear of the next change to something.
type dependants[K comparable] map[K]map[config.PolicyID]bool

func (d dependants[K]) add(on K, id config.PolicyID) {
	if d[on] == nil {
		d[on] = map[config.PolicyID]bool{}
	}
	d[on][id] = true
}

func (d dependants[K]) remove(on K, id config.PolicyID) {
	delete(d[on], id)
	if len(d[on]) == 0 {
		delete(d, on)
	}
}

func (d dependants[K]) take(on K) iter.Seq[config.PolicyID] {
	waiting := d[on]
	delete(d, on)
	return maps.Keys(waiting)
}

// policy is replaced when its configuration changes. Its candidates are in order of preference.
type policy struct {
	config.SRPolicy
	sid fib.Key
	// dynamic and disjoint are true if any candidate is.
	dynamic, disjoint bool
	// computed has the latest solution for each candidate, and solutions the one in use, which
	// lags while a new one is being signalled. Both are nil until the dynamic paths have them.
	computed, solutions []solution
	// computing is true while a new solution is due.
	computing bool
	// rows is nil until the policy has been resolved.
	rows []state.CandidatePath
	// problem says why no candidate is valid, or what the kernel cannot do of the active one.
	problem string
}

// installed is how a policy forwards.
type installed struct {
	sid  fib.Key
	ways map[config.Family]steering.Way
	// active are the lists in use, and solutions those that the candidates had.
	active    []list
	solutions []solution
	// since is zero while no candidate is valid.
	since       time.Time
	transitions uint64
}

// New returns a layer with no policies.
func New(e env.Env, parts Parts) *Layer {
	l := &Layer{
		Parts: parts, env: e, queue: change.NewQueue[config.PolicyID](e.Changes), dependencies: explicit.NewDependencies(),
		intended: map[config.Name]config.SRPolicy{}, policies: map[config.PolicyID]*policy{},
		installed: map[config.PolicyID]*installed{}, bySID: map[fib.Key]config.PolicyID{}, job: e.Background.NewJob(),
		postponed: change.NewQueue[change.Kind](e.Changes),
		onPath:    dependants[config.PathID]{}, disjointFrom: dependants[config.PolicyID]{}, signalled: map[config.PolicyID][]*signal{},
	}
	l.Paths.Changed = func(path config.PathID) {
		for id := range l.onPath.take(path) {
			l.queue.Add(id)
		}
	}
	l.claims = e.Forward.NewSource(forward.LocalSID, e.Instance, func(sid fib.Key) { l.touch(l.bySID[sid]) })
	l.claims.Protected = true
	l.detach = e.Feed.Policies.Attach(feed.Source[config.PolicyID, state.Policy]{Keys: maps.Keys(l.policies), Row: l.row})
	l.Directory.layers = append(l.Directory.layers, l)
	return l
}

// Stop ends the layer's calculations.
func (l *Layer) Stop() {
	l.job.Stop()
	for _, signals := range l.signalled {
		for _, s := range signals {
			s.stop()
		}
	}
}

// Close withdraws the layer's entries and state.
func (l *Layer) Close() {
	l.detach()
	l.claims.Close()
	l.Directory.layers = slices.DeleteFunc(l.Directory.layers, func(other *Layer) bool { return other == l })
	for id := range l.installed {
		l.Directory.changed(id)
	}
}

// Configure follows the bindings' layer, which says what this instance carries and where a Binding SID is.
func (l *Layer) Configure(*config.Instance, *config.Config) {
	for _, c := range l.intended {
		sid, carried := l.sidOf(&c)
		if p := l.policies[c.ID]; carried != (p != nil) || carried && p.sid != sid {
			l.remove(c.ID)
			l.add(c)
		}
	}
}

// Intend takes changes to the router's policies, with their labels and functions chosen.
func (l *Layer) Intend(d intent.Delta) {
	forget := func(name config.Name) {
		l.remove(l.intended[name].ID)
		delete(l.intended, name)
	}
	// Two policies may trade colors, so all go before any comes.
	for _, name := range d.GonePolicies {
		forget(name)
	}
	for _, c := range d.Policies {
		forget(c.Name)
	}
	for _, c := range d.Policies {
		l.intended[c.Name] = c
		l.add(c)
	}
	for id, signals := range l.signalled { // the change may have taken a PPR-ID
		if slices.ContainsFunc(signals, l.isLost) {
			l.queue.Add(id)
		}
	}
}

func (l *Layer) sidOf(c *config.SRPolicy) (sid fib.Key, carried bool) {
	return l.Bindings.SIDOf(&config.Binding{Prefix: hostprefix.Of(c.ID.Endpoint), Label: c.Label, Locator: c.Locator, Function: c.Function})
}

func (l *Layer) add(c config.SRPolicy) {
	sid, carried := l.sidOf(&c)
	if !carried {
		return
	}
	c.Candidates = slices.SortedFunc(slices.Values(c.Candidates), func(a, b config.CandidatePath) int { return cmp.Compare(b.Preference, a.Preference) })
	p := &policy{SRPolicy: c, sid: sid, dynamic: slices.ContainsFunc(c.Candidates, isDynamic), disjoint: slices.ContainsFunc(c.Candidates, isDisjoint)}
	l.policies[c.ID] = p
	l.queue.Add(c.ID)
	l.outdate(p)
	l.outdateDisjoint(c.ID)
	l.planners = nil // their snapshot may be too old for what this one depends on
	l.touch(c.ID)
	l.Directory.changed(c.ID)
}

func (l *Layer) remove(id config.PolicyID) {
	p := l.policies[id]
	if p == nil {
		return
	}
	delete(l.policies, id)
	for _, c := range p.Candidates {
		l.onPath.remove(c.Path, id)
		if isDisjoint(c) {
			l.disjointFrom.remove(c.Dynamic.Disjoint.From, id)
		}
	}
	l.queue.Add(id)
	l.outdateDisjoint(id)
	l.touch(id)
}

func isDynamic(c config.CandidatePath) bool { return c.Dynamic != nil }

// Compute resolves and installs the policies that may have changed.
func (l *Layer) Compute(c *change.Set) {
	waited := l.postponed.Len() > 0
	if len(l.policies) > 0 && (c.Has(change.LinkAttributes) || l.dependencies.Changed(c)) {
		l.postponed.Add(c.Kinds)
	}
	// The FIB is written at the end of a turn. Many policies let new routes have this one, and take the next.
	if c.Has(change.Trees) && len(l.policies) > policiesPerJob && !waited {
		return
	}
	if kinds := l.postponed.Drain(); len(kinds) > 0 {
		l.revisitAll(slices.ContainsFunc(kinds, func(k change.Kind) bool { return k&change.Config != 0 }))
	}
	if l.queue.Len()+l.outdated.Len() == 0 {
		return
	}
	n := l.Network()
	r := &explicit.Resolver{Network: n, Areas: n.Routes.Self.AreaIDs(), Dependencies: l.dependencies}
	for _, id := range l.queue.Drain() {
		l.install(r, id)
	}
	if !l.job.Running() {
		l.startJob(n)
	}
}

func (l *Layer) revisitAll(configured bool) {
	l.dependencies, l.planners = explicit.NewDependencies(), nil
	n := l.Network()
	for id, p := range l.policies {
		if configured || !l.canAwaitJob(p, n.Routes.Self.Adjacencies()) {
			l.queue.Add(id)
		}
	}
	l.outdateAll(n)
}

// canAwaitJob reports whether a policy can go on as it is until its paths have been computed
// again. It cannot once its packets have no way out.
func (l *Layer) canAwaitJob(p *policy, adjacencies []route.Adjacency) bool {
	in := l.installed[p.ID]
	if in == nil || !p.dynamic || slices.ContainsFunc(p.Candidates, func(c config.CandidatePath) bool { return !isDynamic(c) }) {
		return false
	}
	failed := func(h fib.NextHop) bool {
		return h.Link != 0 && !slices.ContainsFunc(adjacencies, func(a route.Adjacency) bool { return a.NextHop.Link == h.Link && a.NextHop.Gateway == h.Gateway })
	}
	return !slices.ContainsFunc(in.active, func(l list) bool { return slices.ContainsFunc(l.hops, failed) }) || l.env.Forward.HasBackup(p.sid)
}

func (l *Layer) install(r *explicit.Resolver, id config.PolicyID) {
	p, in := l.policies[id], l.installed[id]
	if in != nil && (p == nil || p.sid != in.sid) && l.bySID[in.sid] == id {
		delete(l.bySID, in.sid)
		l.claims.Set(in.sid, nil)
	}
	l.Directory.changed(id)
	defer l.retireSignals(id)
	if p == nil {
		delete(l.installed, id)
		return
	}
	l.recomputeDisjoint(p)
	p.addDependencies(l.dependencies)
	l.signalTooDeep(r, p)
	p.adopt(false)
	if p.dynamic && p.solutions == nil {
		return
	}
	if in == nil {
		in = new(installed)
		l.installed[id] = in
	}
	lists := l.resolve(r, p)
	if lists == nil && p.adopt(true) {
		lists = l.resolve(r, p)
	}
	switch {
	case lists == nil:
		in.since = time.Time{}
	case in.since.IsZero():
		in.since = time.Now()
		in.transitions++
	}
	in.sid, in.ways, in.active, in.solutions, l.bySID[p.sid] = p.sid, p.ways(lists), lists, p.solutions, id
	l.claims.Set(p.sid, p.action(lists))
	l.touch(id)
}

// BySID returns the policies' Binding SIDs as they are now.
func (l *Layer) BySID() map[fib.Key]config.PolicyID { return maps.Clone(l.bySID) }

func (l *Layer) touch(id config.PolicyID) { l.env.Feed.Policies.Touch(id) }

func (l *Layer) row(id config.PolicyID) (state.Policy, bool) {
	p := l.policies[id]
	if p == nil {
		return state.Policy{}, false
	}
	row := state.Policy{PolicyKey: id, Instance: l.env.Instance, Policy: p.SRPolicy, Address: p.sid.Prefix.Addr(), Candidates: p.rows}
	if in := l.installed[id]; in != nil {
		row.ActiveSince, row.Transitions = in.since, in.transitions
	}
	switch {
	case p.rows == nil:
		row.Status = state.Pending
	case row.ActiveSince.IsZero():
		row.Outcome = forward.NotInstalled(p.problem)
	default:
		row.NextHops, row.Outcome = l.claims.NextHops(p.sid), l.claims.Outcome(p.sid)
		row.Reason = cmp.Or(row.Reason, p.problem)
	}
	return row, true
}
