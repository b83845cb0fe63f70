package ppr

import (
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/intent"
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

// Intend takes changes to the router's paths, with their IDs chosen.
func (l *Layer) Intend(d intent.Delta) {
	for _, name := range d.GonePaths {
		l.setOwn(name, nil)
	}
	for _, p := range d.Paths {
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
		delete(l.Directory.collided, name)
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
	// source is the Source Router ID to send if none is configured.
	source config.ID
}

func (l *Layer) flood(a *advertisement, want flooding) {
	a.interArea, a.attached = want.interArea, want.attached
	if want == a.flooded {
		return
	}
	if a.flooded.on {
		l.Writer.DeletePath(advert.AreaScope(a.flooded.area), a.key.ID)
	}
	a.flooded = want
	if !want.on {
		return
	}
	if err := l.Writer.SetPath(advert.AreaScope(want.area), a.key.ID, write(a)); err != nil {
		a.flooded, a.problem = flooding{}, err.Error()
	}
}

// advertise floods one of the router's own paths, valid or not, so that every
// router can say what is wrong with it. The exception is one that ends at this
// border router with a fault that its area could not see (§2.1).
func (l *Layer) advertise(a *advertisement) {
	want := flooding{on: slices.Contains(l.areas, a.area), area: a.area}
	switch endsHere := a.continues && a.Last() == l.self; {
	case endsHere && l.view().isTail(a):
		want.on = a.valid()
	case endsHere:
		if onward := l.view().onward(a.group, a.path); onward != nil {
			want.interArea, want.source = true, onward.source()
		} else {
			want.on, a.problem = false, noOnwardPart(a.path)
		}
	case a.valid() && l.takesOver(a):
		want.interArea, want.source = true, a.source()
	case a.valid() && a.multiHomed:
		want.source = a.source()
	}
	want.attached = !want.interArea && l.view().hasPrefix(a.path)
	if !want.on {
		want = flooding{}
	}
	l.flood(a, want)
}

// takesOver reports whether a valid path starts at this router, where another area's part ends.
func (l *Layer) takesOver(a *advertisement) bool {
	return a.Stops[0].Router == l.self && slices.ContainsFunc(a.group.advertisements, func(b *advertisement) bool {
		return b.area != a.area && b.valid() && b.continues && b.Last() == l.self
	})
}
