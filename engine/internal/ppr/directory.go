package ppr

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/internal/label"
)

// Directory is the PPR-IDs of all of a router's instances, which share its labels and its FIB.
type Directory struct {
	Steering *Steering
	labels   *label.Allocator
	// layers are in order of version.
	layers []*Layer
}

// NewDirectory returns a directory of no instances, whose indexes the allocator will avoid.
func NewDirectory(f *feed.Feed, table *forward.Table, labels *label.Allocator) *Directory {
	d := &Directory{labels: labels}
	d.Steering = newSteering(f, table, d)
	labels.Avoid(d)
	return d
}

func (d *Directory) join(l *Layer) {
	d.layers = append(d.layers, l)
	slices.SortFunc(d.layers, func(a, b *Layer) int { return cmp.Compare(a.env.Instance.Version, b.env.Instance.Version) })
}

func (d *Directory) leave(l *Layer) {
	d.layers = slices.DeleteFunc(d.layers, func(x *Layer) bool { return x == l })
	for id := range l.groups {
		d.idChanged(id)
	}
}

// idChanged is called when an ID comes or goes.
func (d *Directory) idChanged(id config.PathID) {
	if d.Steering.pathChanged(id); id.DataPlane == config.MPLS {
		d.labels.DomainChanged()
	}
}

// groups returns each instance's advertisements of an ID.
func (d *Directory) groups(id config.PathID) (all []*group) {
	for _, l := range d.layers {
		if g := l.groups[id]; g != nil && len(g.advertisements) > 0 {
			all = append(all, g)
		}
	}
	return all
}

// Taken implements [label.Domain].
func (d *Directory) Taken(index uint32) bool {
	return d.groups(config.PathID{DataPlane: config.MPLS, Index: index}) != nil
}

// InUse implements [label.Domain].
func (d *Directory) InUse() (n int) {
	size := d.labels.Block(config.SRGBIndexes).Size()
	for _, l := range d.layers {
		for id := range l.groups {
			if id.DataPlane == config.MPLS && id.Index < size {
				n++
			}
		}
	}
	return n
}

// Rival names another router's path that has the same ID as p, and another prefix.
func (d *Directory) Rival(p *config.Path) string {
	for _, g := range d.groups(p.ID) {
		for _, a := range g.advertisements {
			if !a.isOwn() && a.sound() && a.path.Prefix != p.Prefix {
				return fmt.Sprintf("a path to %v that %v advertises", a.path.Prefix, a.key.Advertiser)
			}
		}
	}
	return ""
}

// TailLocators returns, in order, the locators that the router at the end of an
// SRv6 path alone has. There are none if that is this router, or is not known.
func (d *Directory) TailLocators(p *config.Path) []netip.Prefix {
	last := len(p.Elements) - 1
	for p.Elements[last].Type == config.ServiceElement {
		last--
	}
	e := &p.Elements[last]
	i := slices.IndexFunc(d.layers, func(l *Layer) bool { return l.family == config.IPv6 })
	if i < 0 || !standsAlone(e) {
		return nil
	}
	l := d.layers[i]
	for _, area := range l.Routes.AttachedAreas() {
		end, err := resolver{l, area.ID, l.Routes.Graph(area.ID)}.resolve(e, l.self)
		if tail := cmp.Or(end.neighbor, end.router); err == nil && tail != l.self {
			return l.SRv6().Locators(tail)
		}
	}
	return nil
}

// standsAlone reports whether an element of IPv6 means the same whatever comes before it.
func standsAlone(e *config.Element) bool {
	return e.Type == config.IPv6NodeElement || e.Type >= config.SRv6NodeElement || e.Type == config.PrefixSIDElement && !e.IsLabel
}
