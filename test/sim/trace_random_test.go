package sim_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/test/sim"
)

type mixedDomain struct {
	*domain
	pathIDs map[netip.Prefix]bool
}

// newMixedDomain has every type of area, an area behind a virtual link, LANs, ECMP, links of no cost,
// routers without SR, externals, paths, bindings, and links that have failed.
func newMixedDomain(n *network, seed uint64) *mixedDomain {
	d := &mixedDomain{newDomain(n, seed, 3, 3), map[netip.Prefix]bool{}}
	for _, l := range d.links {
		l.SetCost(uint16(1 + d.random.IntN(2)))
	}
	if d.types[1] == config.NormalArea && n.Protocol != sim.V3IPv4 {
		far, near, beyond := d.members[1][0], d.members[1][3], n.AddRouters(1)[0]
		n.Connect(far, beyond).SetArea(9)
		beyond.Ports[0].SetArea(9)
		for end, other := range map[*sim.Router]*sim.Router{far: near, near: far} {
			end.EditArea(1, func(a *config.Area) {
				a.VirtualLinks = []config.VirtualLink{{Neighbor: other.ID, Timers: config.DefaultTimers()}}
			})
			end.Ports[0].SetArea(1) // OSPFv3 needs an address there
		}
	}
	for area, members := range d.members {
		if d.types[area] == config.NSSA {
			n.redistribute(members[1], len(d.externals), 1)
			d.externals = append(d.externals, members[1])
		}
	}
	capable := d.some(n.Routers, len(n.Routers)-d.random.IntN(3))
	n.label(capable...)
	for _, r := range capable {
		r.Ports[0].Edit(func(_ *config.Instance, i *config.Interface) {
			i.PrefixSIDs[0].LastHop = config.LastHop(d.random.IntN(3))
		})
	}
	if n.Family == config.IPv6 {
		addLocators(capable...)
	}
	for i, r := range capable[:4] {
		d.addPathAndBinding(r, i)
	}
	n.Start()
	n.Converge()
	for _, l := range d.links {
		switch d.random.IntN(10) {
		case 0:
			l.Cut()
		case 1:
			l.Ports[0].ForceCost(0)
		}
	}
	n.Converge()
	return d
}

// addPathAndBinding gives a router one of each, through three routers of its area.
func (d *mixedDomain) addPathAndBinding(r *sim.Router, i int) {
	ids := []config.PathID{{DataPlane: config.MPLS, Index: 500 + uint32(i)}, {DataPlane: config.NativeIPv4, Prefix: netip.MustParsePrefix("192.0.2.1/32")}}
	if d.Family == config.IPv6 {
		ids[1] = d.nativeID()
	}
	p := config.Path{Name: config.Name{Name: "p"}, ID: ids[i/3]}
	b := config.Binding{Name: p.Name, Label: 15099}
	if d.Family == config.IPv6 && i == 2 {
		p.ID = config.PathID{DataPlane: config.SRv6, Prefix: netip.MustParsePrefix("fc00:99::1/128")}
		b.Label, b.Locator, b.Function = 0, "main", 0x9000
	}
	for k, hop := range d.some(d.members[d.home[r]], 3) {
		e := d.node(hop)
		e.Loose = k > 0 && d.random.IntN(4) > 0
		p.Prefix, p.Elements = hop.LoopbackPrefix(d.Family), append(p.Elements, e)
		if hop != r {
			b.Prefix, b.Primary = p.Prefix, append(b.Primary, config.ERO{Address: e.Address, Loose: d.random.IntN(4) > 0})
		}
	}
	d.pathIDs[p.ID.Prefix] = true
	r.Edit(func(c *config.Config) { c.Paths, c.Bindings = []config.Path{p}, []config.Binding{b} })
}

func TestEachHopOfATraceEqualsThatHopsOwnFIB(t *testing.T) {
	results := map[query.Result]int{}
	for seed := range sim.Seeds(12) {
		p := allProtocols[seed%uint64(len(allProtocols))]
		t.Run(fmt.Sprint(p.Name, "/", seed), func(t *testing.T) {
			run(t, p, sim.Options{Seed: seed}, func(t *testing.T, n *network) {
				d := newMixedDomain(n, seed)
				destinations := map[netip.Prefix]bool{}
				for _, r := range n.Routers {
					for key := range r.FIB() {
						destinations[key.Prefix] = true
					}
				}
				for _, viewer := range d.some(n.Routers, 5) {
					for _, from := range n.Routers {
						d.checkTracesFrom(viewer, from, destinations, results)
					}
				}
			})
		})
	}
	if results[query.Forwarded] < results[query.LeftView] || results[query.Broken] == 0 {
		t.Errorf("the hops were %v: too few were compared", results)
	}
}

func (d *mixedDomain) checkTracesFrom(viewer, from *sim.Router, destinations map[netip.Prefix]bool, results map[query.Result]int) {
	var targets []query.Target
	known := viewer.Snapshot(state.Paths).Paths.Rows
	for p := range destinations {
		// Nothing tells a router of a PPR-ID in another area.
		unknownID := d.pathIDs[p] && !slices.ContainsFunc(known, func(row state.Path) bool { return row.Path.ID.Prefix == p })
		if p.IsValid() && !unknownID {
			targets = append(targets, query.Target{From: from.ID.String(), Destination: hostprefix.Of(p.Addr())})
		}
	}
	for key := range from.FIB() {
		if !key.Prefix.IsValid() {
			targets = append(targets, query.Target{From: from.ID.String(), Label: &key.Label})
		}
	}
	for _, target := range targets {
		hops, err := viewer.Engine().Trace(d.t.Context(), target)
		if errors.Is(err, query.ErrNotFound) {
			return // it is in none of the viewer's areas
		} else if err != nil {
			d.t.Fatal(err)
		}
		payload := target.Destination.Addr()
		if len(hops[0].Segments) > 0 && hops[0].Segments[0] == payload {
			payload = netip.Addr{}
		}
		for _, h := range hops {
			results[h.Result]++
			if err := d.checkHop(viewer, h, hops, payload); err != nil {
				d.t.Fatalf("%s, tracing %+v: %v\n%+v", viewer.Name, target, err, h)
			}
		}
	}
}

func (d *mixedDomain) checkHop(viewer *sim.Router, h query.Hop, hops []query.Hop, destination netip.Addr) error {
	at := d.Routers[h.Router&0xff-1]
	switch {
	case strings.Contains(h.Reason, "a loop"):
		return nil // the hop was compared when it was first visited
	case h.Result == query.LeftView && strings.Contains(h.Reason, "border router"):
		if !instanceOf(at).BorderRouter || at == viewer {
			return fmt.Errorf("%s is no other ABR, yet the packet leaves the view there", at.Name)
		}
		return nil
	case h.Result == query.Delivered && slices.Contains(d.externals, at) && d.external(slices.Index(d.externals, at)).Contains(destination):
		return nil // by a static route, which the simulation does not forward by
	case at != viewer && instanceOf(at).BorderRouter && len(h.Branches) > 0 && strings.HasPrefix(h.Branches[0].Operation, "replace binding"):
		return nil // it may also have links to the same neighbour in an area that is out of view
	case h.Result == query.LeftView:
		return nil // to a forwarding address, or encapsulated
	}
	if !destination.IsValid() {
		destination = at.Loopback(d.Family) // the trace has no payload, so it ends where the last label or segment does
	}
	packet, outer := sim.Packet{Destination: destination}, 1
	if len(h.Segments) > 1 && len(h.Branches) > 0 && strings.HasPrefix(h.Branches[0].Operation, "decapsulate") {
		packet.Destination, h.Segments, outer = h.Segments[1], h.Segments[:1], 0 // the simulator takes that as the payload
	}
	var traced, forwarded []string
	for _, b := range h.Branches {
		next := hops[b.Next]
		if strings.HasPrefix(b.Operation, "End.X") || strings.HasPrefix(b.Operation, "End.B6") { // which need a segment to go on to
			next.Segments, h.Segments = append(slices.Clip(next.Segments), destination), append(slices.Clip(h.Segments), destination)
		}
		traced = append(traced, fmt.Sprint(next.Router, next.Labels, next.Segments[:min(outer, len(next.Segments))]))
	}
	packet.Labels, packet.Segments = h.Labels, h.Segments
	for _, path := range at.Step(packet) {
		for _, hop := range path.Hops {
			if h.Result != query.Delivered || !hop.From.Address(d.Family).Contains(destination) {
				forwarded = append(forwarded, fmt.Sprint(hop.To.Router.ID, hop.Labels, hop.Outer[:min(outer, len(hop.Outer))]))
			}
		}
	}
	slices.Sort(traced)
	slices.Sort(forwarded)
	if !slices.Equal(traced, forwarded) {
		return fmt.Errorf("at %s the trace goes to %q, and the FIB to %q", at.Name, traced, forwarded)
	}
	return nil
}

// An ABR that has lost the backbone goes by the summaries of its other areas (RFC 3509).
func TestTraceOnAnABRWithoutTheBackbone(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.AddRouters(3)
		n.Connect(r[0], r[1]).SetArea(1)
		n.Connect(r[1], r[2])
		backbone := n.Connect(r[0], r[2])
		n.Start()
		backbone.Cut()
		n.Converge()
		hops := traceFrom(t, r[0], query.Target{Destination: r[2].LoopbackPrefix(n.Family)})
		if err := n.trace(r[0], r[2]).Err(); err != nil || hops[0].Result != query.Forwarded || hops[1].Router != r[1].ID {
			t.Errorf("the packet's fate is %v, and the trace is %+v", err, hops)
		}
	})
}
