package engine

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/common/printable"
)

// seenFrom returns the host's links as an engine in a VRF sees them. Those of
// other VRFs keep only their names, so that an interface can say why it is down.
func seenFrom(vrf string, links []host.Link) []host.Link {
	links = slices.Clone(links)
	exists := vrf == "" || slices.ContainsFunc(links, func(l host.Link) bool { return l.VRF == vrf })
	for i, l := range links {
		var reason string
		switch {
		case l.VRF == vrf:
			links[i].Loopback = l.Loopback || l.Name == vrf // Linux uses a VRF's device as its loopback
			continue
		case !exists:
			reason = "the host has no VRF " + printable.Escape(vrf)
		case l.VRF == "":
			reason = "the link is not in VRF " + printable.Escape(vrf)
		default:
			reason = "the link is in VRF " + printable.Escape(l.VRF)
		}
		links[i] = host.Link{Index: l.Index, Name: l.Name, VRF: l.VRF, Unusable: reason}
	}
	return links
}

// expand returns what a configuration comes to on the host's links: each pattern is
// replaced by the links that it claims, and each cost is a number. The rest of the
// engine sees only this.
func expand(written *config.Config, links []host.Link) *config.Config {
	c := *written
	c.Instances = slices.Clone(c.Instances)
	for i := range c.Instances {
		c.Instances[i].Areas = expandAreas(c.Instances[i].Areas, links)
	}
	return &c
}

func expandAreas(written []config.Area, links []host.Link) []config.Area {
	type pattern struct {
		*config.Interface
		area int
	}
	var patterns []pattern
	areas, named := slices.Clone(written), map[string]bool{}
	for a := range written {
		areas[a].Interfaces = nil
		for n, i := range written[a].Interfaces {
			if i.IsPattern() {
				patterns = append(patterns, pattern{&written[a].Interfaces[n], a})
				continue
			}
			named[i.Name] = true
			areas[a].Interfaces = append(areas[a].Interfaces, i)
		}
	}
	slices.SortFunc(patterns, func(p, q pattern) int { return bySpecificity(p.Name, q.Name) })

	speeds := make(map[string]uint32, len(links))
	for _, l := range links {
		speeds[l.Name] = l.Speed
		if named[l.Name] || l.Unusable != "" || l.Enslaved || !printable.Is(l.Name) {
			continue
		}
		if at := slices.IndexFunc(patterns, func(p pattern) bool { return p.Matches(l.Name) }); at >= 0 {
			i, area := *patterns[at].Interface, &areas[patterns[at].area]
			i.Name = l.Name
			area.Interfaces = append(area.Interfaces, i)
		}
	}
	for _, a := range areas {
		for n := range a.Interfaces {
			i := &a.Interfaces[n]
			i.Cost = costAt(i, speeds[i.Name])
		}
	}
	return areas
}

// bySpecificity puts first the pattern that spells out more of a name, and then the one with fewer stars.
func bySpecificity(p, q string) int {
	literal := func(s string) int { return len(s) - strings.Count(s, "*") - strings.Count(s, "?") }
	return cmp.Or(literal(q)-literal(p), strings.Count(p, "*")-strings.Count(q, "*"), strings.Compare(p, q))
}

// costAt returns an interface's cost on a link of some speed.
func costAt(i *config.Interface, speed uint32) uint16 {
	if i.ReferenceBandwidth == 0 || speed == 0 {
		return i.Cost
	}
	return uint16(min(max(math.Round(float64(i.ReferenceBandwidth)/float64(speed)), 1), math.MaxUint16))
}

// expandAgain follows a change to the host's links, which the instances have been told of.
func (e *Engine) expandAgain() {
	if e.written == nil {
		return
	}
	if c := expand(e.written, e.links); !reflect.DeepEqual(c.Instances, e.config.Instances) {
		e.apply(c)
	}
}
