package ppr

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/engine/internal/steering"
	"github.com/segue-routing/segue/internal/common/wake"
)

// Directory is the PPR-IDs of all of a router's instances, which share its labels and its FIB.
type Directory struct {
	steering *steering.Table
	labels   *label.Allocator
	// layers are in order of version.
	layers  []*Layer
	started bool
	// collided has the router's own paths that have lost their indexes.
	collided   map[config.Name]struct{}
	collisions wake.Signal
}

// NewDirectory returns a directory of no instances, whose indexes the allocator will avoid.
func NewDirectory(s *steering.Table, labels *label.Allocator) *Directory {
	d := &Directory{steering: s, labels: labels, collided: map[config.Name]struct{}{}, collisions: wake.New()}
	s.AddProvider(d)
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
	for name := range l.own.advertisements {
		delete(d.collided, name)
	}
}

// idChanged is called when an ID comes or goes.
func (d *Directory) idChanged(id config.PathID) {
	d.steeringChanged(id)
	if id.DataPlane == config.MPLS {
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

// Conflict names what has p's ID already: another router's path to another prefix, or an address of the network.
func (d *Directory) Conflict(p *config.Path) string {
	if user := d.addressUser(p.ID); user != "" {
		return user
	}
	for _, g := range d.groups(p.ID) {
		for _, a := range g.advertisements {
			if !a.isOwn() && a.valid() && a.path.Prefix != p.Prefix {
				return fmt.Sprintf("a path to %v that %v advertises", a.path.Prefix, a.key.Advertiser)
			}
		}
	}
	return ""
}

// Start has PPR-IDs checked from now on. Those of the first configuration, which may be
// one that was stored, are only shown as down.
func (d *Directory) Start() { d.started = true }

func (d *Directory) addressUser(id config.PathID) string {
	if !id.Prefix.IsValid() || !d.started {
		return ""
	}
	if !routableUnicast(id.Prefix) {
		return "a range that is not routable unicast"
	}
	for _, l := range d.layers {
		if l.family != config.FamilyOf(id.Prefix.Addr()) {
			continue
		}
		for _, area := range l.areas {
			if user := l.addressUser(area, id); user != "" {
				return user
			}
		}
		if subnet, found := l.hostSubnet(id); found {
			return fmt.Sprintf("this host, which has %v", subnet)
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
	for _, area := range l.areas {
		if end := l.view().resolver(area).Elements(l.self, []config.Element{*e}); end.Err == nil && end.Last() != l.self {
			return l.Network().SRv6.Locators(end.Last())
		}
	}
	return nil
}

// standsAlone reports whether an element of IPv6 means the same whatever comes before it.
func standsAlone(e *config.Element) bool {
	return e.Type == config.IPv6NodeElement || e.Type >= config.SRv6NodeElement || e.Type == config.PrefixSIDElement && !e.IsLabel
}
