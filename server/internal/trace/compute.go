package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// MaxConstraints bounds each of a request's lists.
const MaxConstraints = 255

// Request asks for a path. Routers are given by ID, hostname or host address.
type Request struct {
	// Instance is the zero key to take the first that suits DataPlane.
	Instance  state.InstanceKey
	DataPlane config.DataPlane
	// From is empty for this router.
	From, To string
	// Via are visited in order. With Strict, each router must be adjacent to the next.
	Via    []string
	Strict bool

	AvoidRouters []string
	AvoidLinks   []LinkSelector
}

// LinkSelector names the links between two routers, in both directions, or only
// the one of From's Interface if that is not zero.
type LinkSelector struct {
	From, To  string
	Interface ident.ID
}

// Answer is one path in several forms.
type Answer struct {
	Instance state.InstanceKey
	Cost     uint64
	Routers  []ident.ID
	// Path is strict, and has neither name nor ID. It is nil if a hop cannot be named.
	Path *config.Path
	// Segments is the shortest SID list of which every branch is a path as good as this one.
	Segments []Segment
	Warnings []string
}

// Compute finds the cheapest path that meets a request.
func Compute(ctx context.Context, v *state.View, r Request) (*Answer, error) {
	switch {
	case r.To == "":
		return nil, errorf(ErrInvalid, "to: the path needs a tail")
	case max(len(r.Via), len(r.AvoidRouters), len(r.AvoidLinks)) > MaxConstraints:
		return nil, errorf(ErrInvalid, "a request may list at most %d routers to visit, routers to avoid and links to avoid", MaxConstraints)
	}
	var failure error
	for _, in := range instances(v) {
		if r.Instance != (state.InstanceKey{}) && r.Instance != in.InstanceKey || !suits(in, r.DataPlane) {
			continue
		}
		a, err := newNetwork(v, in).compute(ctx, r)
		if !errors.Is(err, ErrNotFound) {
			return a, err
		}
		failure = cmp.Or(failure, err)
	}
	return nil, cmp.Or(failure, errorf(ErrNotFound, "no such OSPF instance here carries that data plane"))
}

func suits(in state.Instance, plane config.DataPlane) bool {
	return plane == config.MPLS || (plane == config.NativeIPv4) == (in.Family == ident.IPv4)
}

func (n *network) compute(ctx context.Context, r Request) (*Answer, error) {
	stops, err := n.findAll(slices.Concat([]string{r.From}, r.Via, []string{r.To}))
	if err != nil {
		return nil, err
	}
	if stops = slices.Compact(stops); len(stops) == 1 {
		return nil, errorf(ErrInvalid, "the path starts and ends at %v", stops[0])
	}
	usable, err := n.constrain(r, stops)
	if err != nil {
		return nil, err
	}
	c, err := n.newCorridor(ctx, stops, usable, r.Strict)
	if err != nil {
		return nil, err
	}

	a := &Answer{Instance: n.InstanceKey}
	links := c.firstPath()
	if r.DataPlane == config.MPLS || r.DataPlane == config.SRv6 {
		if err := n.encode(ctx, c, r.DataPlane, a, &links); err != nil {
			return nil, err
		}
	}
	a.Routers = []ident.ID{stops[0].id}
	for _, l := range links {
		a.Cost, a.Routers = a.Cost+uint64(l.Metric), append(a.Routers, l.To)
	}
	if a.Path, err = n.preferredPath(links, usable, r.DataPlane); err != nil {
		a.Warnings = append(a.Warnings, "no preferred path: "+err.Error())
	}
	return a, nil
}

func (n *network) findAll(names []string) ([]*router, error) {
	routers := make([]*router, len(names))
	for i, name := range names {
		var err error
		if routers[i], err = n.find(name); err != nil {
			return nil, err
		}
	}
	return routers, nil
}

// constrain returns the test of the links that a path may use.
func (n *network) constrain(r Request, stops []*router) (func(*link) bool, error) {
	if slices.Contains(r.AvoidRouters, "") || slices.ContainsFunc(r.AvoidLinks, func(s LinkSelector) bool { return s.From == "" || s.To == "" }) {
		return nil, errorf(ErrInvalid, "a router or the end of a link to avoid is left empty")
	}
	routers, err := n.findAll(r.AvoidRouters)
	if err != nil {
		return nil, err
	}
	avoided := map[*link]bool{}
	for _, x := range routers {
		if slices.Contains(stops, x) {
			return nil, errorf(ErrInvalid, "%v is to be both visited and avoided", x)
		}
		for _, l := range x.in {
			avoided[l] = true
		}
	}
	for _, s := range r.AvoidLinks {
		ends, err := n.findAll([]string{s.From, s.To})
		if err != nil {
			return nil, err
		}
		links := n.selectLinks(ends[0], ends[1], s.Interface)
		if links == nil {
			return nil, errorf(ErrNotFound, "there is no such link from %v to %v", ends[0], ends[1])
		}
		for _, l := range links {
			avoided[l] = true
		}
	}
	return func(l *link) bool { return l.Type != config.Virtual && !avoided[l] }, nil
}

// selectLinks returns both directions. The databases do not pair the ends of
// parallel links, so of those back it leaves out only what is in another subnet.
func (n *network) selectLinks(from, to *router, iface ident.ID) []*link {
	links := slices.DeleteFunc(slices.Clone(from.out), func(l *link) bool { return l.to != to || iface != 0 && l.Interface != iface })
	if len(links) == 0 {
		return nil
	}
	back := slices.DeleteFunc(slices.Clone(to.out), func(l *link) bool { return l.to != from })
	for bits := 31; iface != 0 && bits > 0; bits-- {
		subnet, _ := iface.Addr().Prefix(bits) // cannot be out of range
		i := slices.IndexFunc(back, func(l *link) bool { return subnet.Contains(l.Interface.Addr()) })
		if n.Version == ident.V2 && n.offers[subnet] != nil && i >= 0 {
			return append(links, back[i])
		}
	}
	return append(links, back...)
}

// preferredPath names each router, and each link that has a parallel one which must not be taken instead.
func (n *network) preferredPath(links []*link, usable func(*link) bool, plane config.DataPlane) (*config.Path, error) {
	p := &config.Path{ID: config.PathID{DataPlane: plane}, AnyID: true}
	visited := map[*router]bool{}
	visit := func(r *router) error {
		hosts := n.hostAddresses(r)
		switch {
		case visited[r]:
			return fmt.Errorf("it visits %v twice", r)
		case hosts == nil:
			return fmt.Errorf("%v advertises no host address to name it by", r)
		}
		e := config.Element{Type: config.IPv6NodeElement, Address: hosts[0].Addr()}
		if n.Family == ident.IPv4 {
			e.Type = config.IPv4NodeElement
		}
		visited[r], p.Prefix, p.Elements = true, hosts[0], append(p.Elements, e)
		return nil
	}
	if err := visit(links[0].from); err != nil {
		return nil, err
	}
	for _, l := range links {
		if l.Area != links[0].Area {
			return nil, fmt.Errorf("it changes area at %v, and each area needs a path of its own", l.from)
		}
		if slices.ContainsFunc(direct(l.from, l.to), func(other *link) bool { return !usable(other) }) {
			e, ok := n.linkElement(l)
			if !ok {
				return nil, fmt.Errorf("the link from %v to %v has neither an address nor a SID to name it by", l.from, l.to)
			}
			p.Elements = append(p.Elements, e)
		}
		if err := visit(l.to); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (n *network) linkElement(l *link) (config.Element, bool) {
	// An unnumbered interface has its index there, which is in 0.0.0.0/8.
	if address := l.Interface.Addr(); n.Version == ident.V2 && address.As4()[0] != 0 {
		if l.Type == config.Broadcast {
			return config.Element{Type: config.IPv4LANElement, Address: address, Neighbor: l.To}, true
		}
		return config.Element{Type: config.IPv4PointToPointElement, Address: address}, true
	}
	if s := l.adjacencySID(state.AdjacencySID); s != nil && !s.HasIndex {
		return config.Element{Type: config.AdjacencySIDElement, SID: s.Label, IsLabel: true}, true
	}
	if s := l.adjacencySID(state.SRv6EndX); s != nil {
		return config.Element{Type: config.SRv6AdjacencyElement, Address: s.Address}, true
	}
	return config.Element{}, false
}
