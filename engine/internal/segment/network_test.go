package segment_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/test/sim"
)

// network is a simulation in which router N has index N, the SRGB from N000 and the SRLB from N00.
type network struct {
	*sim.Network
	t      *testing.T
	family config.Family
	// r is counted from 1.
	r []*sim.Router
}

var (
	versions = []sim.Protocol{sim.V2, sim.V3}
	dialects = []sim.Protocol{sim.V2, sim.V3, sim.V3Extended, sim.V3IPv4}
)

func run(t *testing.T, protocols []sim.Protocol, routers int, test func(*testing.T, network)) {
	t.Helper()
	for _, p := range protocols {
		t.Run(p.Name, func(t *testing.T) {
			sim.Run(t, sim.Options{Protocols: []sim.Protocol{p}}, func(t *testing.T, n *sim.Network) {
				test(t, newNetwork(t, n, p.Family, routers))
			})
		})
	}
}

func newNetwork(t *testing.T, s *sim.Network, family config.Family, routers int) network {
	n := network{s, t, family, append([]*sim.Router{nil}, s.AddRouters(routers)...)}
	for i := 1; i <= routers; i++ {
		number := uint32(i)
		n.edit(i, func(sr *config.SegmentRouting) {
			*sr = config.SegmentRouting{Enabled: true, SRGB: config.Block{{First: 1000 * number, Size: 500}}, SRLB: config.Block{{First: 100 * number, Size: 10}}}
		})
		n.r[i].Ports[0].Edit(func(in *config.Instance, c *config.Interface) {
			c.PrefixSIDs = []config.PrefixSID{{Prefix: n.r[i].LoopbackPrefix(in.Family), Index: number}}
			if in.Family != family {
				c.PrefixSIDs[0].Index += 100
			}
		})
	}
	return n
}

func (n network) edit(router int, change func(*config.SegmentRouting)) {
	n.r[router].EditInstances(func(in *config.Instance) { change(&in.SegmentRouting) })
}

func (n network) editSID(router int, change func(*config.PrefixSID)) {
	n.r[router].Ports[0].Edit(func(_ *config.Instance, c *config.Interface) { change(&c.PrefixSIDs[0]) })
}

func (n network) disable(routers ...int) {
	for _, i := range routers {
		n.edit(i, func(sr *config.SegmentRouting) { sr.Enabled = false })
	}
}

// chain connects routers in a row, by links in the given areas. A router's loopback is in the area before it.
func (n network) chain(areas ...config.ID) {
	n.r[1].Ports[0].SetArea(areas[0])
	for i, area := range areas {
		n.Connect(n.r[i+1], n.r[i+2]).SetArea(area)
		n.r[i+2].Ports[0].SetArea(area)
	}
}

func (n network) up() {
	n.t.Helper()
	n.Start()
	n.Converge()
}

func (n network) loopback(router int) netip.Addr { return n.r[router].Loopback(n.family) }

func (n network) prefix(router int) netip.Prefix { return n.r[router].LoopbackPrefix(n.family) }

// either returns the prefix of the network's family.
func (n network) either(v4, v6 string) netip.Prefix {
	if n.family == config.IPv4 {
		return netip.MustParsePrefix(v4)
	}
	return netip.MustParsePrefix(v6)
}

func (n network) takes(from, to int, want ...string) {
	n.t.Helper()
	n.Expect(n.r[from].Trace(n.loopback(to)), want...)
}

func (n network) labelTakes(from int, label uint32, to int, want ...string) {
	n.t.Helper()
	n.Expect(n.r[from].TracePacket(sim.Packet{Labels: []uint32{label}, Destination: n.loopback(to)}), want...)
}

func (n network) sids(at int, kind state.SIDType, owner int) []state.SID {
	return slices.DeleteFunc(n.r[at].Snapshot(state.SIDs).SIDs.Rows, func(s state.SID) bool { return s.Type != kind || s.Owner != n.r[owner].ID })
}

// shows checks a router's row for a Prefix-SID.
func (n network) shows(at, owner int, p netip.Prefix, flags string, want state.Outcome) {
	n.t.Helper()
	rows := slices.DeleteFunc(n.sids(at, state.PrefixSID, owner), func(s state.SID) bool { return s.Prefix != p })
	if len(rows) != 1 || strings.Join(rows[0].Flags, " ") != flags || rows[0].Outcome != want {
		n.t.Errorf("r%d shows %+v for r%d's %v, want flags %q and %+v", at, rows, owner, p, flags, want)
	}
}

var installed = state.Outcome{Status: state.Installed}

func refused(reason string) state.Outcome {
	return state.Outcome{Status: state.NotInstalled, Reason: reason}
}
