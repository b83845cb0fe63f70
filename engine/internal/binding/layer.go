// Package binding is Binding SIDs (BSIDs), on MPLS and on SRv6: a local SID that
// stands for an explicit route (ERO) to a prefix.
package binding

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/intent"
	"github.com/segue-routing/segue/engine/internal/segment"
	"github.com/segue-routing/segue/engine/internal/sorted"
	"github.com/segue-routing/segue/engine/internal/srv6"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Parts are the other parts of the instance that a layer works with.
type Parts struct {
	Writer *advert.Writer
	MPLS   *segment.Layer
	SRv6   *srv6.Layer
	// Network returns the routes and SIDs as they are now.
	Network func() explicit.Network
}

// Layer is an instance's bindings, and those that it has learnt.
type Layer struct {
	Parts
	env    env.Env
	self   config.ID
	claims *forward.Source
	detach func()

	family config.Family
	// carriesMPLS is true in the one instance of its family that has the MPLS bindings.
	carriesMPLS bool

	// intended are all of the router's bindings, and own those that this instance has.
	intended map[config.Name]config.Binding
	own      map[config.Name]*binding
	// bySID has the bindings that share each SID, in order of name.
	bySID        map[fib.Key][]*binding
	queue        *change.Queue[fib.Key]
	dependencies *explicit.Dependencies

	learnt map[state.BindingKey]*sorted.List[learntPath]
}

// binding is one of the router's own.
type binding struct {
	config.Binding
	sid fib.Key
	// resolved is false until a calculation has seen it.
	resolved bool
	Resolution
	// areas are where it is advertised.
	areas []config.ID
}

// New returns a layer with no bindings.
func New(e env.Env, routerID config.ID, parts Parts) *Layer {
	l := &Layer{
		Parts: parts, env: e, self: routerID, queue: change.NewQueue[fib.Key](e.Changes), dependencies: explicit.NewDependencies(),
		intended: map[config.Name]config.Binding{}, own: map[config.Name]*binding{}, bySID: map[fib.Key][]*binding{},
		learnt: map[state.BindingKey]*sorted.List[learntPath]{},
	}
	l.claims = e.Forward.NewSource(forward.LocalSID, e.Instance, l.outcomeChanged)
	l.claims.Protected = true
	l.detach = feed.Join(
		e.Feed.SIDs.Attach(feed.Source[state.SIDKey, state.SID]{Keys: l.sidKeys, Row: l.sidRow}),
		e.Feed.Bindings.Attach(feed.Source[state.BindingKey, state.Binding]{Keys: l.bindingKeys, Row: l.bindingRow}))
	return l
}

// Close withdraws the layer's entries and state.
func (l *Layer) Close() {
	l.detach()
	l.claims.Close()
}

// Configure gives a family's MPLS bindings to the first of its instances that has SR-MPLS.
func (l *Layer) Configure(c *config.Instance, all *config.Config) {
	l.family = c.Family
	l.carriesMPLS = !slices.ContainsFunc(all.Instances, func(other config.Instance) bool {
		mine, theirs := segment.Wanted(c.SegmentRouting), segment.Wanted(other.SegmentRouting)
		return other.Family == c.Family && (theirs && !mine || theirs == mine && other.Version < c.Version)
	})
	for name, c := range l.intended {
		sid, carried := l.SIDOf(&c)
		if b := l.own[name]; carried != (b != nil) || carried && b.sid != sid {
			l.remove(name)
			l.add(c)
		}
	}
}

// Intend takes changes to the router's bindings, with their labels and functions chosen.
func (l *Layer) Intend(d intent.Delta) {
	for _, name := range d.GoneBindings {
		l.remove(name)
		delete(l.intended, name)
	}
	for _, c := range d.Bindings {
		l.remove(c.Name)
		l.intended[c.Name] = c
		l.add(c)
	}
}

// SIDOf returns a binding's SID, and whether this instance has the binding.
func (l *Layer) SIDOf(c *config.Binding) (fib.Key, bool) {
	ours := config.FamilyOf(c.Prefix.Addr()) == l.family
	if c.Locator == "" {
		return fib.Key{Label: c.Label}, ours && l.carriesMPLS
	}
	address, _ := l.SRv6.BindingSID(c)
	return fib.Key{Prefix: hostprefix.Of(address)}, ours
}

func (l *Layer) add(c config.Binding) {
	sid, carried := l.SIDOf(&c)
	if !carried {
		return
	}
	b := &binding{Binding: c, sid: sid}
	i, _ := slices.BinarySearchFunc(l.bySID[sid], b, func(x, y *binding) int { return cmp.Compare(x.tlvName(), y.tlvName()) })
	l.own[c.Name], l.bySID[sid] = b, slices.Insert(l.bySID[sid], i, b)
	l.queue.Add(sid)
	l.touch(b)
}

func (l *Layer) remove(name config.Name) {
	b := l.own[name]
	if b == nil {
		return
	}
	l.touch(b)
	l.advertise(b, nil)
	delete(l.own, name)
	l.bySID[b.sid] = slices.DeleteFunc(l.bySID[b.sid], func(x *binding) bool { return x == b })
	if len(l.bySID[b.sid]) == 0 {
		delete(l.bySID, b.sid)
	}
	l.queue.Add(b.sid)
}

// outcomeChanged hears of the kernel's answers. An SRv6 SID is advertised only once the kernel has it.
func (l *Layer) outcomeChanged(sid fib.Key) {
	for _, b := range l.bySID[sid] {
		l.touch(b)
		if b.Locator != "" {
			l.queue.Add(sid)
		}
	}
}

// Compute resolves, installs and advertises the bindings that may have changed.
func (l *Layer) Compute(c *change.Set) {
	if len(l.own) > 0 && l.dependencies.Changed(c) {
		l.dependencies = explicit.NewDependencies()
		for sid := range l.bySID {
			l.queue.Add(sid)
		}
	}
	if l.queue.Len() == 0 {
		return
	}
	n := l.Network()
	r := &explicit.Resolver{Network: n, Areas: n.Routes.Self.AreaIDs(), Dependencies: l.dependencies}
	for _, sid := range l.queue.Drain() {
		l.install(r, sid)
	}
}

func (l *Layer) install(r *explicit.Resolver, sid fib.Key) {
	var action *fib.Action
	for _, b := range l.bySID[sid] {
		b.resolved, b.Resolution = true, Resolution{Problem: l.Obstacle(sid)}
		if b.Locator != "" && action != nil {
			b.Problem = "another binding on this SID is in use: Linux gives it one segment list"
		}
		if b.Problem == "" {
			b.Resolution = Resolve(r, r.Routes.Self, &b.Binding)
		}
		action = b.AddTo(action)
	}
	l.claims.Set(sid, action)
	for _, b := range l.bySID[sid] {
		var areas []config.ID
		if b.Usable() && (b.Locator == "" || b.Mirror || l.SRv6.Advertisable(sid.Prefix.Addr(), l.claims.Outcome(sid))) {
			areas = r.Areas
		}
		l.advertise(b, areas)
		l.touch(b)
	}
}

// Obstacle says why the router cannot have a Binding SID that [Layer.SIDOf] has returned.
func (l *Layer) Obstacle(sid fib.Key) string {
	switch {
	case sid.Label != 0:
		return l.MPLS.Inactive()
	case l.env.Kernel.SRv6 != nil:
		return l.env.Kernel.SRv6.Error()
	case !sid.Prefix.IsValid():
		return "SRv6 is not enabled on this router"
	}
	return ""
}

// tlvName is the binding's name in the writer. It also orders those that share a SID.
func (b *binding) tlvName() string { return fmt.Sprintf("%q %q", b.Name.Owner, b.Name.Name) }

// advertise advertises a binding in exactly these areas. One that is too large is no longer usable.
func (l *Layer) advertise(b *binding, areas []config.ID) {
	for _, area := range b.areas {
		if !slices.Contains(areas, area) {
			l.Writer.DeleteBinding(advert.AreaScope(area), b.tlvName())
		}
	}
	for _, area := range areas {
		if slices.Contains(b.areas, area) {
			continue
		}
		tlv := advert.Binding{Prefix: b.Prefix, Paths: []wire.BindingPath{write(b)}}
		if err := l.Writer.SetBinding(advert.AreaScope(area), b.tlvName(), tlv); err != nil {
			b.Resolution, b.areas = Resolution{Problem: err.Error()}, nil
			return
		}
	}
	b.areas = areas
}
