// Package policy is SR Policies at their head end (RFC 9256), on MPLS and on SRv6.
//
// Segment lists are resolved on the engine's goroutine, so that a policy leaves a
// failed link with the routes. Dynamic paths are computed in the background, and
// each keeps its last list until it has a new one.
package policy

import (
	"cmp"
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
	"github.com/segue-routing/segue/engine/internal/steering"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// Parts are the other parts of the router that a layer works with.
type Parts struct {
	Bindings  *binding.Layer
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
	// outdated are the policies whose dynamic paths the next job is to compute.
	outdated change.Queue[config.PolicyID]
	job      *background.Job
}

// policy is replaced when its configuration changes. Its candidates are in order of preference.
type policy struct {
	config.SRPolicy
	sid fib.Key
	// solutions has one for each candidate. It is nil until the dynamic ones have been computed.
	solutions []solution
	// rows is nil until the policy has been resolved.
	rows []state.CandidatePath
	// problem says why no candidate is valid, or what the kernel cannot do of the active one.
	problem string
}

// installed is how a policy forwards.
type installed struct {
	sid  fib.Key
	ways map[config.Family]steering.Way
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
	}
	l.claims = e.Forward.NewSource(forward.LocalSID, e.Instance, func(sid fib.Key) { l.touch(l.bySID[sid]) })
	l.claims.Protected = true
	l.detach = e.Feed.Policies.Attach(feed.Source[config.PolicyID, state.Policy]{Keys: l.keys, Row: l.row})
	l.Directory.layers = append(l.Directory.layers, l)
	return l
}

// Stop ends the layer's calculations.
func (l *Layer) Stop() { l.job.Stop() }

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
	l.policies[c.ID] = &policy{SRPolicy: c, sid: sid}
	l.revisit(c.ID)
	l.touch(c.ID)
	l.Directory.changed(c.ID)
}

func (l *Layer) remove(id config.PolicyID) {
	if l.policies[id] != nil {
		delete(l.policies, id)
		l.queue.Add(id)
		l.touch(id)
	}
}

// revisit has a policy worked out again, its dynamic paths included.
func (l *Layer) revisit(id config.PolicyID) {
	l.queue.Add(id)
	if l.policies[id].isDynamic() {
		l.outdated.Add(id)
	}
}

func (p *policy) isDynamic() bool {
	return slices.ContainsFunc(p.Candidates, func(c config.CandidatePath) bool { return c.Dynamic != nil })
}

// Compute resolves and installs the policies that may have changed.
func (l *Layer) Compute(c *change.Set) {
	if len(l.policies) > 0 && (c.Has(change.LinkAttributes) || l.dependencies.Changed(c)) {
		l.dependencies = explicit.NewDependencies()
		for id := range l.policies {
			l.revisit(id)
		}
	}
	if l.queue.Len() == 0 {
		return
	}
	n := l.Network()
	r := &explicit.Resolver{Network: n, Areas: n.Routes.Self.AreaIDs(), Dependencies: l.dependencies}
	for _, id := range l.queue.Drain() {
		l.install(r, id)
	}
	if l.outdated.Len() > 0 && !l.job.Running() {
		l.startJob(n.Snapshot())
	}
}

func (l *Layer) install(r *explicit.Resolver, id config.PolicyID) {
	p, in := l.policies[id], l.installed[id]
	if in != nil && (p == nil || p.sid != in.sid) && l.bySID[in.sid] == id {
		delete(l.bySID, in.sid)
		l.claims.Set(in.sid, nil)
	}
	l.Directory.changed(id)
	if p == nil {
		delete(l.installed, id)
		return
	}
	p.addDependencies(l.dependencies)
	if p.isDynamic() && p.solutions == nil {
		return
	}
	if in == nil {
		in = new(installed)
		l.installed[id] = in
	}
	lists := p.resolve(r, l.Bindings.Obstacle(p.sid))
	switch {
	case lists == nil:
		in.since = time.Time{}
	case in.since.IsZero():
		in.since = time.Now()
		in.transitions++
	}
	in.sid, in.ways, l.bySID[p.sid] = p.sid, p.ways(lists), id
	l.claims.Set(p.sid, p.action(lists))
	l.touch(id)
}

func (l *Layer) touch(id config.PolicyID) { l.env.Feed.Policies.Touch(id) }

func (l *Layer) keys(yield func(config.PolicyID) bool) {
	for id := range l.policies {
		if !yield(id) {
			return
		}
	}
}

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
