// Package linkattr advertises the attributes of the router's own links, whether
// configured or measured (RFC 9492, RFC 3630, RFC 7471).
package linkattr

import (
	"net/netip"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/local"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// Layer is one instance's link attributes. They depend on no route, so it
// advertises as soon as it hears of a change.
type Layer struct {
	env        env.Env
	writer     *advert.Writer
	delayMeter host.DelayMeter
	config     *config.Instance

	interfaces []local.Interface
	meters     map[string]*meter // by interface name
	advertised map[areaLink]bool
	addressed  map[config.ID]bool // the areas that have the router's address
}

type areaLink struct {
	area config.ID
	link advert.RouterLink
}

// New returns a Layer that advertises nothing. Without a meter it measures nothing.
func New(e env.Env, w *advert.Writer, m host.DelayMeter) *Layer {
	return &Layer{env: e, writer: w, delayMeter: m, meters: map[string]*meter{}}
}

// Configure takes the instance's settings. Those of its interfaces come with SetInterfaces.
func (l *Layer) Configure(c *config.Instance, _ *config.Config) {
	l.config = c
	l.advertise()
}

// SetInterfaces takes the interfaces that are up.
func (l *Layer) SetInterfaces(interfaces []local.Interface) {
	l.interfaces = interfaces
	l.updateMeters()
	l.advertise()
}

// Stop stops measuring.
func (l *Layer) Stop() {
	l.interfaces = nil
	l.updateMeters()
}

func (l *Layer) advertise() {
	for old := range l.advertised {
		l.writer.DeleteLinkAttributes(old.area, old.link)
	}
	for area := range l.addressed {
		l.writer.SetRouterAddress(area, netip.Addr{})
	}
	l.advertised, l.addressed = map[areaLink]bool{}, map[config.ID]bool{}

	for adjacency := range local.Adjacencies(l.interfaces) {
		a, area := l.describe(adjacency), adjacency.Interface.Area
		if a.Attributes.Has == 0 {
			continue
		}
		l.writer.SetLinkAttributes(area, a)
		l.advertised[areaLink{area, a.Link}] = true
		if l.config.AttributeEncodings.TELSAs && !l.addressed[area] {
			l.writer.SetRouterAddress(area, l.routerAddress())
			l.addressed[area] = true
		}
	}
}

// describe returns what is to be advertised of an adjacency's link.
func (l *Layer) describe(adjacency local.Adjacency) advert.LinkAttributes {
	i := adjacency.Interface
	a := advert.LinkAttributes{Link: adjacency.Link(l.config.Version), Applications: te.FlexAlgo, Attributes: i.Config.Attributes}
	if m := l.meters[i.Name]; m != nil {
		a.Attributes = a.Attributes.Fill(m.advertised(adjacency)) // RFC 7471 §9
	}
	if i.StubRouter && a.Attributes.Has&(te.HasMetric|te.HasMinMaxDelay) != 0 {
		a.ForFlexAlgo = lastResort(a.Attributes)
	}
	if l.config.AttributeEncodings.ApplicationSpecific {
		a.Applications |= te.SRPolicy | te.LFA
	}
	if l.config.AttributeEncodings.TELSAs {
		a.Applications |= te.Legacy
	}
	switch {
	case l.config.Version == config.V2 && i.ID.Addr() != i.Address: // unnumbered
	case i.Address.Is4() && i.Transit:
		a.Local = []netip.Addr{i.Address}
	case i.Address.Is4():
		a.Local, a.Remote = []netip.Addr{i.Address}, []netip.Addr{adjacency.Neighbor.NextHop}
	case len(i.Prefixes) > 0: // RFC 5329 §4.3 and §4.4: never link-local ones
		a.Local = []netip.Addr{i.Prefixes[0].Addr()}
	}
	return a
}

// lastResort raises the metrics of flexible algorithms (RFC 9350 §15.3). The TE metric goes
// only as high as the delay can, so that a path over several such links still has a cost.
func lastResort(a te.Attributes) *te.Attributes {
	if a.Has&te.HasMetric != 0 {
		a.Metric = max(a.Metric, te.MaxDelay)
	}
	if a.Has&te.HasMinMaxDelay != 0 {
		a.MinDelay, a.MaxDelay = te.MaxDelay, te.MaxDelay
	}
	if a.Has&te.HasDelay != 0 {
		a.Delay = te.MaxDelay
	}
	return &a
}

// routerAddress returns a stable address of the router (RFC 3630 §2.4.1, RFC 5329
// §3): a loopback's, and of those the router ID. OSPFv3 for IPv4 has none.
func (l *Layer) routerAddress() netip.Addr {
	id := l.config.RouterID.Addr()
	if l.config.Version == config.V3 && l.config.Family == config.IPv4 {
		return netip.Addr{}
	}
	var loopback, other netip.Addr
	for _, i := range l.interfaces {
		for _, p := range i.Prefixes {
			switch a := p.Addr(); {
			case a == id:
				return id
			case p.IsSingleIP() && !loopback.IsValid():
				loopback = a
			case !other.IsValid():
				other = a
			}
		}
	}
	switch {
	case loopback.IsValid():
		return loopback
	case l.config.Version == config.V2:
		return id
	default:
		return other
	}
}
