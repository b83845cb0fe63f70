package protect

import (
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// risks reads shared risk link groups (SRLGs), as a router sees them in algorithm 0.
// A link that a flexible algorithm leaves out in one direction may be the one that names the group.
type risks struct{ at *route.Router }

// port is a router's end of a link.
type port struct {
	router config.ID
	iface  uint32
}

// of returns the groups of a link.
func (r risks) of(l topology.Link) []uint32 {
	for _, a := range r.at.Adjacencies() {
		if a.Local != nil && a.From == l.From && a.Interface == l.Interface {
			return a.Local.Config.Attributes.SRLGs
		}
	}
	return r.at.Network().Attributes(l, te.LFA).SRLGs
}

// groupsIn returns the groups that a failure takes.
func (r risks) groupsIn(f failure) []uint32 {
	for _, a := range r.at.Adjacencies() {
		if f.srlg && a.Area == f.area && a.Interface == f.iface {
			return r.of(a.Link)
		}
	}
	return nil
}

// shares reports whether a link is in any of some groups.
func (r risks) shares(l topology.Link, groups []uint32) bool {
	return len(groups) > 0 && slices.ContainsFunc(r.of(l), func(group uint32) bool { return slices.Contains(groups, group) })
}

// portsIn returns the ends of an area's links that are in any of some groups.
func (r risks) portsIn(area config.ID, groups []uint32) map[port]bool {
	ports, graph := map[port]bool{}, r.at.Network().Area(area)
	if len(groups) == 0 {
		return ports
	}
	for _, router := range graph.Routers() {
		for l := range graph.Links(router) {
			if !r.shares(l, groups) {
				continue
			}
			ports[port{router, l.Interface}] = true
			if far := graph.FarEnds(l); len(far) == 1 && l.Type == wire.PointToPoint { // which need not advertise the group
				ports[port{l.To, far[0]}] = true
			}
		}
	}
	return ports
}
