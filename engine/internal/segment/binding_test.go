package segment_test

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/test/sim"
)

// ring builds 1-2-3-4 and 1-5-4, with two links from 2 to 3 and a LAN from 3 to 4.
// The Adj-SIDs from 2 to 3 are 208 and 209, and that from 3 to 4 is 309.
func (n network) ring() {
	n.chain(0, 0)
	configure(n.Links[1].Ports[0], config.AdjacencySID{Label: 208})
	configure(n.Connect(n.r[2], n.r[3]).Ports[0], config.AdjacencySID{Label: 209})
	configure(n.LAN(n.r[3], n.r[4]).Ports[0], config.AdjacencySID{Label: 309, Neighbor: n.r[4].ID})
	n.Connect(n.r[1], n.r[5])
	n.Connect(n.r[5], n.r[4])
}

func (n network) bind(bindings ...config.Binding) {
	for i := range bindings {
		b := &bindings[i]
		b.Name.Name, b.Prefix, b.Label = fmt.Sprint("b", i), n.prefix(4), 109
	}
	n.r[1].Edit(func(c *config.Config) { c.Bindings = bindings })
	n.Converge()
}

func (n network) strict(router int) config.ERO { return config.ERO{Address: n.loopback(router)} }

func (n network) loose(router int) config.ERO {
	return config.ERO{Address: n.loopback(router), Loose: true}
}

func (n network) bindings(at int) []state.Binding {
	return n.r[at].Snapshot(state.Bindings).Bindings.Rows
}

func (n network) withdrawn(reason string) {
	n.t.Helper()
	if own := n.bindings(1); len(own) != 1 || own[0].Outcome != refused(reason) || len(n.bindings(5)) > 0 {
		n.t.Errorf("r1 has %+v and r5 %+v, want it withdrawn: %s", own, n.bindings(5), reason)
	}
	n.labelTakes(1, 109, 4, "lost at r1: no entry for label 109")
}

func TestEROBecomesALabelStack(t *testing.T) {
	run(t, dialects, 5, func(t *testing.T, n network) {
		n.ring()
		n.up()
		end := func(link, port int) config.ERO {
			return config.ERO{Address: n.Links[link].Ports[port].Address(n.family).Addr()}
		}
		type example struct {
			hops []config.ERO
			want []string
		}
		examples := []example{
			{[]config.ERO{n.strict(2), n.strict(3), n.strict(4)}, []string{"r1>r2 [208 309], r2>r3 [309], r3>r4"}},
			{[]config.ERO{end(0, 1), end(1, 1), n.loose(4)}, []string{"r1>r2 [208 3004], r2>r3 [3004], r3>r4"}},
			{[]config.ERO{{Router: n.r[5].ID}, {Router: n.r[4].ID, Loose: true}}, []string{"r1>r5 [5004], r5>r4"}},
			{[]config.ERO{n.loose(3), n.strict(4)}, []string{"r1>r2 [2003 309], r2>r3 [309], r3>r4", "r1>r2 [2003 309], r2>r3 [309], r3>r4"}},
		}
		secondLink := []string{"r1>r2 [209 309], r2>r3 [309], r3>r4"}
		if n.r[1].Snapshot(state.Instances).Instances.Rows[0].Version == config.V2 {
			examples = append(examples, example{[]config.ERO{end(0, 0), end(2, 1), end(3, 1)}, secondLink},
				example{[]config.ERO{n.strict(2), end(2, 0), n.strict(4)}, secondLink})
		} else {
			unnumbered := config.ERO{Router: n.r[3].ID, InterfaceID: uint32(n.Links[2].Ports[1].Index())}
			examples = append(examples, example{[]config.ERO{n.strict(2), unnumbered, n.strict(4)}, secondLink})
		}
		for _, e := range examples {
			n.bind(config.Binding{Primary: e.hops})
			n.labelTakes(1, 109, 4, e.want...)
		}
	})
}

func TestUnnumberedEROInOSPFv2(t *testing.T) {
	run(t, []sim.Protocol{sim.V2}, 4, func(t *testing.T, n network) {
		n.chain(0, 0, 0)
		var hops []config.ERO
		for i, l := range n.Links {
			configure(l.Ports[0], config.AdjacencySID{Label: uint32(100*i + 108)})
			for _, p := range l.Ports {
				p.EditDevice(func(d *host.Link) { d.Addresses = []host.Address{{Prefix: p.Router.LoopbackPrefix(config.IPv4)}} })
			}
			hops = append(hops, config.ERO{Router: l.Ports[1].Router.ID, InterfaceID: uint32(l.Ports[1].Index())})
		}
		n.up()
		n.bind(config.Binding{Primary: hops})
		n.labelTakes(1, 109, 4, "r1>r2 [208 308], r2>r3 [308], r3>r4")
	})
}

func TestBackupEROTakesOver(t *testing.T) {
	run(t, dialects, 5, func(t *testing.T, n network) {
		n.ring()
		n.up()
		unnumbered := config.ERO{Router: n.r[5].ID}
		n.bind(config.Binding{Primary: []config.ERO{n.strict(2), n.loose(3), n.strict(4)}, Backup: []config.ERO{unnumbered, n.loose(4)}, Metric: new(uint32(30)), Weight: 7})
		own, learnt := n.bindings(1)[0], n.bindings(3)
		own.Binding.Name = config.Name{}
		if len(learnt) != 1 || own.Outcome != installed || !cmp.Equal(own.Binding, learnt[0].Binding, cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})) {
			t.Errorf("r1 has %+v, and r3 learnt %+v", own, learnt)
		}

		n.Links[3].Cut()
		n.Converge()
		n.labelTakes(1, 109, 4, "r1>r5 [5004], r5>r4")
		if !n.bindings(1)[0].OnBackup {
			t.Error("the binding is not shown as on its backup")
		}

		n.Links[5].Cut()
		n.Converge()
		n.withdrawn(fmt.Sprintf("primary ERO: hop 3 (%v): 10.0.0.3 has no adjacency to it; backup ERO: hop 2 (%[1]v): no reachable router has it", n.loopback(4)))

		n.Links[3].Restore()
		n.Converge()
		n.labelTakes(1, 109, 4, "r1>r2 [2003 309], r2>r3 [309], r3>r4", "r1>r2 [2003 309], r2>r3 [309], r3>r4")
	})
}

// RFC 8476 §2 and §4.
func TestStackDeeperThanTheMSD(t *testing.T) {
	run(t, versions, 5, func(t *testing.T, n network) {
		n.ring()
		n.edit(1, func(sr *config.SegmentRouting) { sr.MSD = 2 })
		n.up()
		n.bind(config.Binding{Primary: []config.ERO{n.strict(2), n.strict(3), n.strict(4)}})
		n.labelTakes(1, 109, 4, "r1>r2 [208 309], r2>r3 [309], r3>r4")

		n.Links[0].Ports[0].Edit(func(_ *config.Instance, c *config.Interface) { c.LinkMSD = 1 })
		n.Converge()
		n.withdrawn("primary ERO: it needs 2 labels, and the MSD of 10.0.0.1 is 1")
		n.takes(1, 4, "r1>r5 [5004], r5>r4")
		for _, r := range n.r[5].Snapshot(state.Routers).Routers.Rows {
			if r.ID == n.r[1].ID && r.MSD != 1 {
				t.Errorf("the Node MSD is %d, want that of the least link", r.MSD)
			}
		}
	})
}

func TestBindingFollowsSIDChanges(t *testing.T) {
	run(t, versions, 5, func(t *testing.T, n network) {
		n.ring()
		n.up()
		n.bind(config.Binding{Primary: []config.ERO{n.strict(2), n.strict(3), n.loose(4)}})
		n.editSID(4, func(s *config.PrefixSID) { s.Index = 44 })
		n.Converge()
		n.labelTakes(1, 109, 4, "r1>r2 [208 3044], r2>r3 [3044], r3>r4")
		configure(n.Links[1].Ports[0], config.AdjacencySID{Label: 207})
		n.Converge()
		n.labelTakes(1, 109, 4, "r1>r2 [207 3044], r2>r3 [3044], r3>r4")
		n.edit(3, func(sr *config.SegmentRouting) { sr.SRGB[0].Size = 9 })
		n.Converge()
		n.withdrawn(fmt.Sprintf("primary ERO: hop 3 (%v): index 44 is outside the SRGB of 10.0.0.3 (9 labels)", n.loopback(4)))
	})
}

func TestBindingsShareALabelAndMirrorsInstallNothing(t *testing.T) {
	run(t, []sim.Protocol{sim.V2}, 5, func(t *testing.T, n network) {
		n.ring()
		n.up()
		n.bind(config.Binding{Primary: []config.ERO{n.strict(2), n.strict(3), n.strict(4)}}, config.Binding{Primary: []config.ERO{n.loose(4)}})
		n.labelTakes(1, 109, 4, "r1>r2 [208 309], r2>r3 [309], r3>r4", "r1>r5 [5004], r5>r4")

		n.bind(config.Binding{Mirror: true, Primary: []config.ERO{n.loose(4)}})
		n.labelTakes(1, 109, 4, "lost at r1: no entry for label 109")
		if learnt := n.bindings(4); len(learnt) != 1 || !learnt[0].Binding.Mirror {
			t.Errorf("r4 learnt %+v", learnt)
		}

		n.bind()
		if rows := append(n.sids(1, state.BindingSID, 1), n.sids(4, state.BindingSID, 1)...); len(rows) > 0 {
			t.Errorf("deleted bindings left %+v", rows)
		}
	})
}

// The primary is 1-2, then loosely 2-3-4-5. The backup is the dearer link 1-5.
func TestALaterLooseHopNeedsSegmentRoutingAllTheWay(t *testing.T) {
	run(t, versions, 6, func(t *testing.T, n network) {
		n.chain(0, 0, 0, 0)
		n.Connect(n.r[1], n.r[5]).SetCost(100)
		n.up()
		uses := func(blocker int, want string) {
			t.Helper()
			n.Converge()
			n.labelTakes(1, 109, 5, want)
			reason := ""
			if blocker > 0 {
				reason = fmt.Sprintf("primary ERO: hop 2 (%v): every shortest path from 10.0.0.2 has a router that cannot forward index 5, such as 10.0.0.%d", n.loopback(5), blocker)
			}
			if got := n.bindings(1)[0].Reason; got != reason {
				t.Errorf("got %q, want %q", got, reason)
			}
		}
		resize := func(router int, size uint32) {
			n.edit(router, func(sr *config.SegmentRouting) { sr.SRGB[0].Size = size })
		}
		const primary, backup = "r1>r2 [2005], r2>r3 [3005], r3>r4 [4005], r4>r5", "r1>r5"
		n.bind(config.Binding{Primary: []config.ERO{n.strict(2), n.loose(5)}, Backup: []config.ERO{n.strict(5)}})
		uses(0, primary)
		resize(4, 5)
		uses(4, backup)
		resize(4, 6)
		uses(0, primary)
		n.disable(3)
		uses(3, backup)

		n.Connect(n.r[2], n.r[6])
		detour := n.Connect(n.r[6], n.r[4])
		uses(0, "r1>r2 [2005], r2>r6 [6005], r6>r4 [4005], r4>r5")
		detour.SetCost(11)
		uses(3, backup)
	})
}

// Router 1 cannot see 4, but it sees that border router 3 stops passing the SID on, and 6 does not.
func TestALooseHopIntoAnotherAreaNeedsItsBorderRoutersLabel(t *testing.T) {
	run(t, versions, 6, func(t *testing.T, n network) {
		n.chain(0, 0, 1, 1)
		n.Connect(n.r[1], n.r[6])
		n.Connect(n.r[6], n.r[5]).SetArea(1).SetCost(100)
		n.up()
		n.bind(config.Binding{Primary: []config.ERO{n.strict(2), n.loose(5)}, Backup: []config.ERO{n.strict(6), n.loose(5)}})
		n.labelTakes(1, 109, 5, "r1>r2 [2005], r2>r3 [3005], r3>r4 [4005], r4>r5")
		n.disable(4)
		n.Converge()
		n.labelTakes(1, 109, 5, "r1>r6 [6005], r6>r5")
	})
}
