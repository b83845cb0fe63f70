package ppr

import (
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
)

// own is the paths that the router has been given.
type own struct {
	// intended are those of the instance's family, and advertisements those of them that it carries.
	intended       map[config.Name]*config.Path
	advertisements map[config.Name]*advertisement
	carried        carried
}

// carried says which paths an instance advertises. IPv4 can have an instance
// of each version, and OSPFv2's comes first if it has the data plane.
type carried struct{ mpls, native bool }

func carriedBy(c *config.Instance, all *config.Config) carried {
	hasSRGB := func(in *config.Instance) bool { return in.SegmentRouting.Enabled && len(in.SegmentRouting.SRGB) > 0 }
	i := slices.IndexFunc(all.Instances, func(in config.Instance) bool { return in.Family == c.Family && in.Version != c.Version })
	if i < 0 {
		return carried{true, true}
	}
	first := c.Version == config.V2
	if mine := hasSRGB(c); mine != hasSRGB(&all.Instances[i]) {
		return carried{mpls: mine, native: first}
	}
	return carried{first, first}
}

func (l *Layer) carry(c carried) {
	if c != l.own.carried {
		l.own.carried = c
		for name, p := range l.own.intended {
			l.setOwn(name, p)
		}
	}
}

// SetPaths takes changes to the router's paths, with their IDs chosen.
func (l *Layer) SetPaths(put []config.Path, gone []config.Name) {
	for _, name := range gone {
		l.setOwn(name, nil)
	}
	for _, p := range put {
		switch {
		case config.FamilyOf(p.Prefix.Addr()) != l.family:
			l.setOwn(p.Name, nil)
		case !reflect.DeepEqual(l.own.intended[p.Name], &p):
			l.setOwn(p.Name, &p)
		}
	}
}

func (l *Layer) setOwn(name config.Name, p *config.Path) {
	if a := l.own.advertisements[name]; a != nil {
		l.flood(a, flooding{})
		l.remove(a)
		delete(l.own.advertisements, name)
	}
	if p == nil {
		delete(l.own.intended, name)
		return
	}
	l.own.intended[name] = p
	if c := l.own.carried; p.ID.DataPlane == config.MPLS && c.mpls || p.ID.DataPlane != config.MPLS && c.native {
		a := &advertisement{key: l.pathKey(l.self, name.String()), path: p}
		for l.byKey[a.key] != nil { // a slash in a name makes it look like another's
			a.key.ID += "'"
		}
		l.own.advertisements[name] = a
		l.add(a)
	}
}

// flooding is where and how a path is advertised. Its zero value is nowhere.
type flooding struct {
	on                  bool
	area                config.ID
	interArea, attached bool
}

func (l *Layer) flood(a *advertisement, want flooding) {
	a.interArea, a.attached = want.interArea, want.attached
	if want == a.flooded {
		return
	}
	if a.flooded.on {
		l.Writer.DeletePath(advert.AreaScope(a.flooded.area), a.key.ID)
	}
	if a.flooded = want; !want.on {
		return
	}
	if err := l.Writer.SetPath(advert.AreaScope(want.area), a.key.ID, write(a)); err != nil {
		a.flooded, a.problem = flooding{}, err.Error()
	}
}

// advertise floods one of the router's own paths, sound or not, so that every
// router can say what is wrong with it. The exception is a border router's part
// with nothing to join it to: the area could not tell that it leads nowhere (§2.1).
func (l *Layer) advertise(a *advertisement) {
	handsOver := a.continues && a.stops[len(a.stops)-1].router == l.self && !l.isTail(a)
	if handsOver && l.onward(a.group, a.path) == nil {
		a.problem = noOnwardPart(a.path)
		l.flood(a, flooding{})
		return
	}
	takesOver := a.sound() && a.stops[0].router == l.self && slices.ContainsFunc(a.group.advertisements, func(b *advertisement) bool {
		return b.area != a.area && b.sound() && b.continues && b.stops[len(b.stops)-1].router == l.self
	})
	want := flooding{on: slices.Contains(l.areas, a.area), area: a.area, interArea: handsOver || takesOver}
	want.attached = !want.interArea && l.hasPrefix(a.path)
	l.flood(a, want)
}
