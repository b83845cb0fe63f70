package ppr

import (
	"cmp"
	"maps"
	"slices"

	"github.com/segue-routing/segue/engine/config"
)

// Collided names, in order, the router's MPLS paths whose indexes are in use for something else.
func (d *Directory) Collided() []config.Name {
	return slices.SortedFunc(maps.Keys(d.collided), func(a, b config.Name) int {
		return cmp.Or(cmp.Compare(a.Owner, b.Owner), cmp.Compare(a.Name, b.Name))
	})
}

// Collisions has a value once Collided has something to return. Any goroutine may read it.
func (d *Directory) Collisions() <-chan struct{} { return d.collisions }

// noteCollision is called when one of the router's own paths has been validated and ranked.
func (l *Layer) noteCollision(a *advertisement) {
	if !l.collides(a) {
		delete(l.Directory.collided, a.path.Name)
		return
	}
	l.Directory.collided[a.path.Name] = struct{}{}
	l.Directory.collisions.Send()
}

// collides reports whether a path has lost its index to a Prefix-SID or to an unrelated path.
// All routers rank alike, so of those that chose one index, all but one find that they have.
// A path with the same head end and prefix is related: one of the two is the other's backup.
func (l *Layer) collides(a *advertisement) bool {
	if a.path.ID.DataPlane != config.MPLS {
		return false
	}
	if _, taken := l.Segments.IndexHolder(a.path.ID.Index); taken {
		return true
	}
	best := a.group.inUse(a.area)
	if best == nil || best.isOwn() {
		return false
	}
	return best.path.Prefix != a.path.Prefix || a.valid() && best.Stops[0].Router != a.Stops[0].Router
}
