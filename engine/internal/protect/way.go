package protect

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/spf"
	"github.com/segue-routing/segue/engine/internal/topology"
	"github.com/segue-routing/segue/fib"
)

// way is a next hop that keeps a packet on the post-convergence paths.
type way struct {
	fib.NextHop
	// segments counts those that it adds.
	segments int
}

// traffic is the packets of one forwarding entry.
type traffic struct {
	// prefix is the one that they follow. Without one, they must reach the next router as they are.
	prefix netip.Prefix
	// labelled packets must keep the prefix's SID, of this algorithm, and have inner below it.
	labelled  bool
	algorithm uint8
	inner     []uint32
}

var (
	errNoPath     = errors.New("there is no other path")
	errNoSegments = errors.New("no neighbour is loop-free, and the routers on the way lack the SIDs for a repair")
)

// planes returns the data planes to try for a repair, the preferred first.
func (c *convergence) planes(labelled, locator bool) []config.DataPlane {
	self := c.after.ID
	srv6 := !labelled && c.Routes.Family == config.IPv6 && c.SRv6.Capable(self)
	switch mpls := len(c.MPLS.SRGB(self)) > 0; {
	case srv6 && mpls && locator:
		return []config.DataPlane{config.SRv6, config.MPLS}
	case srv6 && mpls:
		return []config.DataPlane{config.MPLS, config.SRv6}
	case srv6:
		return []config.DataPlane{config.SRv6}
	}
	return []config.DataPlane{config.MPLS}
}

// toPrefix returns the way for a prefix's packets (RFC 9855 §6.1).
func (c *convergence) toPrefix(t traffic) (best way, err error) {
	d := c.after.Decide(t.prefix)
	if d.Via == nil {
		return way{}, errNoPath
	}
	area := d.Via.Hops[0].Area
	err = errNoSegments
	for _, plane := range c.planes(t.labelled, d.Locator) {
		list := c.listFor(t.prefix, d, plane)
		if list == nil {
			continue
		}
		var last []uint32
		if plane == config.MPLS || len(list.segments) == 0 {
			last, err = c.lastLabels(t, d.Route, area, list.end)
			if err != nil {
				continue
			}
		}
		best, err = c.through(list, plane, last)
		if err == nil {
			break
		}
	}
	// Linux routes by the first segment, so a locator's own route cannot start with one of its SIDs. Nor need it: the neighbour reaches them.
	if d.Locator && len(best.Segments) > 0 && t.prefix.Contains(best.Segments[0]) {
		best.Segments, best.segments = nil, 0
	}
	return best, err
}

// lastLabels returns the labels with which a router that is to forward some traffic by its own route must get it (§7.1).
func (c *convergence) lastLabels(t traffic, r route.Route, area, router config.ID) ([]uint32, error) {
	labels, err := c.MPLS.LabelFor(c.after, t.prefix, r, t.algorithm, area, router)
	if err != nil && !t.labelled {
		return nil, nil // it goes on as IP
	}
	return slices.Concat(labels, t.inner), err
}

// toNeighbor returns the way to the far end of a link, for packets that must be delivered there as they are (§6.2).
func (c *convergence) toNeighbor(l topology.Link, t traffic) (best way, err error) {
	at := explicit.Position{Router: l.To}
	if c.area(l.Area).search.Cost(l.To) == spf.Unreachable {
		return way{}, errNoPath
	}
	c.cover(l.Area, l.To)
	err = errNoSegments
	for _, plane := range c.planes(t.labelled, true) {
		if w := c.encoder(l.Area, plane).To(at); w != nil {
			best, err = c.through(c.listTo(l.Area, w), plane, t.inner)
		}
		if err == nil {
			break
		}
	}
	return best, err
}

// through returns the next hop that takes a packet along a list, over some inner labels.
func (c *convergence) through(r *repairList, plane config.DataPlane, inner []uint32) (way, error) {
	first, list := r.first, r.segments
	hop := first.NextHop
	if plane == config.SRv6 && len(list) > 0 {
		list, ok := c.Decapsulated(list, r.end, config.IPv6)
		if !ok {
			return way{}, fmt.Errorf("%v has no SID at which to decapsulate", r.end)
		}
		var err error
		hop.Segments, err = c.Addresses(c.after.ID, list)
		return way{hop, len(list)}, err
	}
	for _, s := range list {
		hop.Labels = append(hop.Labels, s.Label)
	}
	hop.Labels = append(hop.Labels, inner...)
	if msd := c.MPLS.MSD(first.Link); len(hop.Labels) > msd {
		return way{}, fmt.Errorf("the repair needs %d labels, and the MSD is %d", len(hop.Labels), msd)
	}
	return way{hop, len(list)}, nil
}

// trafficOf returns what an entry of a route or a Prefix-SID carries.
func trafficOf(n explicit.Network, at config.ID, key fib.Key) (traffic, bool) {
	if key.Prefix.IsValid() {
		return traffic{prefix: key.Prefix}, true
	}
	index, _ := n.MPLS.SRGB(at).Index(key.Label)
	sid, found := n.MPLS.SIDAt(index)
	return traffic{prefix: sid.Prefix, labelled: true, algorithm: sid.Algorithm}, found && n.Routes.Carries(sid.Algorithm)
}

// sharedActions makes the actions of a batch, so that the entries of one claim and one way share one. They then move together in the kernel.
type sharedActions map[*fib.Action][]*fib.Action

// with returns a claim as an edit leaves it.
func (s sharedActions) with(claim *fib.Action, edit func(*fib.Action)) *fib.Action {
	action := *claim
	edit(&action)
	const maxVariants = 256
	if i := slices.IndexFunc(s[claim], action.Equal); i >= 0 {
		return s[claim][i]
	}
	made := new(action)
	if len(s[claim]) < maxVariants {
		s[claim] = append(s[claim], made)
	}
	return made
}
