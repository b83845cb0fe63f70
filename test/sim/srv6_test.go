package sim_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/test/sim"
)

func inBothModes(t *testing.T, test func(*testing.T, *sim.Network)) {
	t.Helper()
	for _, p := range []sim.Protocol{sim.V3, sim.V3Extended} {
		t.Run(p.Name, func(t *testing.T) { sim.Run(t, sim.Options{Protocols: []sim.Protocol{p}}, test) })
	}
}

// addLocators gives router rN the locator fc00:0:N::/48.
func addLocators(routers ...*sim.Router) {
	for _, r := range routers {
		r.EditInstances(func(in *config.Instance) { in.SegmentRouting.Enabled = true })
		addLocator(r, config.Locator{Name: "main", Prefix: netip.MustParsePrefix("fc00:0:" + r.Name[1:] + "::/48")})
	}
}

func addLocator(r *sim.Router, l config.Locator) {
	l.NodeBits, l.FunctionBits = 16, 16
	r.Edit(func(c *config.Config) { c.Locators = append(c.Locators, l) })
}

// srv6SIDs returns what a router knows of one owner's SIDs, as "address behaviour[ neighbour]".
func srv6SIDs(at, owner *sim.Router) []string {
	var sids []string
	for _, s := range at.Snapshot(state.SIDs).SIDs.Rows {
		if s.Owner == owner.ID && s.Address.IsValid() && s.Status != state.NotInstalled {
			sids = append(sids, strings.TrimSuffix(fmt.Sprint(s.Address, " ", s.Behavior, " ", s.Neighbor), " 0.0.0.0"))
		}
	}
	slices.Sort(sids)
	return sids
}

func wantSRv6SIDs(t *testing.T, at, owner *sim.Router, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, srv6SIDs(at, owner)); diff != "" {
		t.Errorf("%s's SIDs at %s (-want +got):\n%s", owner.Name, at.Name, diff)
	}
}

func through(from, to *sim.Router, segments ...string) sim.Paths {
	p := sim.Packet{Destination: to.Loopback(config.IPv6)}
	for _, s := range segments {
		p.Segments = append(p.Segments, netip.MustParseAddr(s))
	}
	return from.TracePacket(p)
}

// The behaviours are IANA's: 1 End, 5 End.X, 18 End.DT6, 19 End.DT4.
func TestALocatorIsAllThatSRv6Needs(t *testing.T) {
	inBothModes(t, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(4)
		n.Connect(r[0], r[1])
		n.LAN(r[1], r[2], r[3])
		addLocators(r...)
		n.Start()
		n.Converge()

		own := srv6SIDs(r[1], r[1])
		if len(own) != 6 || !slices.Equal(own[:4], []string{"fc00:0:2:1:: 1", "fc00:0:2:2:: 18", "fc00:0:2:3:: 19", "fc00:0:2:4:: 5 10.0.0.1"}) {
			t.Fatalf("r2 has %q", own)
		}
		wantSRv6SIDs(t, r[0], r[1], own...)
		for _, s := range own[4:] {
			fields := strings.Fields(s)
			to := r[fields[2][len("10.0.0.")]-'1']
			decapsulate := "fc00:0:" + to.Name[1:] + ":2::"
			n.Expect(through(r[0], to, fields[0], decapsulate), fmt.Sprintf("r1>r2 (%s), r2>%s (%s)", fields[0], to.Name, decapsulate))
		}
		if a := r[1].FIB()[fib.Key{Prefix: netip.MustParsePrefix("fc00:0:2::/48")}]; a == nil || a.Type != fib.Drop {
			t.Errorf("unassigned addresses get %+v, want to be dropped", a)
		}
		for key := range r[0].FIB() {
			if netip.MustParsePrefix("fc00:0:2::/48").Contains(key.Prefix.Addr()) && key.Prefix.Bits() != 48 {
				t.Errorf("r1 installed r2's SID %v", key)
			}
		}
		for _, router := range r[0].Snapshot(state.Routers).Routers.Rows {
			if !router.SRv6 || len(router.SRGB) > 0 || !slices.Equal(router.Algorithms, []uint8{0}) {
				t.Errorf("%v has capabilities %+v", router.ID, router.Capabilities)
			}
		}

		r[1].Edit(func(c *config.Config) { c.Locators = nil })
		n.Converge()
		wantSRv6SIDs(t, r[0], r[1])
		for _, router := range r {
			for key := range router.FIB() {
				if netip.MustParsePrefix("fc00:0:2::/48").Overlaps(key.Prefix) {
					t.Errorf("%s still has %v", router.Name, key)
				}
			}
		}
	})
}

func TestSRv6SIDsSurviveFlapsAndRestarts(t *testing.T) {
	inBothModes(t, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(3)
		early, late := n.Connect(r[0], r[2]), n.Connect(r[0], r[1])
		addLocators(r...)
		early.Cut() // so that the functions are not in the order that a fresh start would give
		n.Start()
		n.Converge()
		early.Restore()
		n.Converge()
		want := []string{"fc00:0:1:1:: 1", "fc00:0:1:2:: 18", "fc00:0:1:3:: 19", "fc00:0:1:4:: 5 10.0.0.2", "fc00:0:1:5:: 5 10.0.0.3"}
		wantSRv6SIDs(t, r[2], r[0], want...)

		late.Cut()
		n.Converge()
		wantSRv6SIDs(t, r[2], r[0], slices.Delete(slices.Clone(want), 3, 4)...)
		r[0].Reboot(false)
		r[0].Start()
		n.Converge()
		late.Restore()
		n.Converge()
		wantSRv6SIDs(t, r[2], r[0], want...)
	})
}

func TestADynamicSIDGivesWayToAConfiguredOne(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: []sim.Protocol{sim.V3}}, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(2)
		n.Connect(r[0], r[1])
		addLocators(r...)
		n.Start()
		n.Converge()
		r[0].Edit(func(c *config.Config) {
			c.Locators[0].SIDs = []config.LocalSID{
				{Function: 2, Behavior: config.End, Flavors: config.PSP},
				{Function: 4, Behavior: config.EndDT4},
				{Function: 9, Behavior: config.EndX, Interface: "eth1"},
			}
		})
		n.Converge()
		wantSRv6SIDs(t, r[1], r[0], "fc00:0:1:1:: 1", "fc00:0:1:2:: 2", "fc00:0:1:3:: 19", "fc00:0:1:4:: 19",
			"fc00:0:1:5:: 5 10.0.0.2", "fc00:0:1:7c00:: 18", "fc00:0:1:9:: 5 10.0.0.2")
	})
}

func TestOnlyInstalledSRv6SIDsAreAdvertised(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: []sim.Protocol{sim.V3}}, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(3)
		n.Connect(r[0], r[1])
		n.Connect(r[1], r[2])
		addLocators(r...)
		r[0].Edit(func(c *config.Config) { c.Locators[0].Flavors = config.PSP })
		r[0].Capabilities.EndXPSP = errors.New("no PSP on End.X")
		r[0].Refuse(func(e fib.Entry) error {
			if e.Action != nil && e.Action.Type == fib.EndDT4 {
				return errors.New("refused")
			}
			return nil
		})
		r[1].Capabilities.SRv6 = errors.New("no SRv6 here")
		n.Start()
		n.Converge()

		wantSRv6SIDs(t, r[2], r[0], "fc00:0:1:1:: 2", "fc00:0:1:2:: 18", "fc00:0:1:4:: 5 10.0.0.2")
		wantSRv6SIDs(t, r[2], r[1])
		n.Expect(through(r[2], r[0], "fc00:0:1:2::"), "r3>r2 (fc00:0:1:2::), r2>r1 (fc00:0:1:2::)")
		view := r[1].Snapshot(state.Instances | state.SIDs)
		if got := view.Instances.Rows[0].SRv6Problem; got != "no SRv6 here" {
			t.Errorf("the problem is %q", got)
		}
		for _, s := range view.SIDs.Rows {
			if s.Outcome != (state.Outcome{Status: state.NotInstalled, Reason: "no SRv6 here"}) {
				t.Errorf("%s is %+v", s.ID, s.Outcome)
			}
		}
	})
}

func TestAnExhaustedLocatorIsReportedAndKeepsItsSIDs(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: []sim.Protocol{sim.V3}}, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(6)
		for _, other := range r[1:] {
			n.Connect(r[0], other)
		}
		addLocators(r[0])
		r[0].Edit(func(c *config.Config) { c.Locators[0].FunctionBits = 4 })
		n.Links[0].Cut()
		n.Start()
		n.Converge()
		before := srv6SIDs(r[0], r[0])
		n.Links[0].Restore()
		n.Converge()
		wantSRv6SIDs(t, r[2], r[0], before...)
		const want = "locator main has no function left for the End.X to 10.0.0.2 on eth1 (7 can be allocated): raise its function-length"
		if got := r[0].Snapshot(state.Instances).Instances.Rows[0].SRv6Problem; got != want || len(before) != 7 {
			t.Errorf("with %d SIDs the problem is %q, want %q", len(before), got, want)
		}
	})
}

// r1 ─ area 1 ─ r2 ─ backbone ─ r3 ─ NSSA 2 ─ r4
func TestLocatorsAndTheirSIDsCrossAreas(t *testing.T) {
	inBothModes(t, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(4)
		n.Connect(r[0], r[1]).SetArea(1)
		n.Connect(r[1], r[2])
		n.Connect(r[2], r[3]).SetArea(2)
		r[0].Ports[0].SetArea(1)
		r[3].Ports[0].SetArea(2)
		for _, router := range r[2:] {
			router.EditArea(2, func(a *config.Area) { a.Type = config.NSSA })
		}
		addLocators(r...)
		n.Start()
		n.Converge()

		locators := func() map[string]string {
			got := map[string]string{}
			for _, l := range r[3].Snapshot(state.Locators).Locators.Rows {
				got[l.Prefix.String()] = fmt.Sprint("from ", l.Owner, " type ", l.Type, " metric ", l.Metric)
			}
			return got
		}
		want := map[string]string{
			"fc00:0:1::/48": "from 10.0.0.3 type 2 metric 20", "fc00:0:2::/48": "from 10.0.0.3 type 2 metric 10",
			"fc00:0:3::/48": "from 10.0.0.3 type 1 metric 0", "fc00:0:4::/48": "from 10.0.0.4 type 1 metric 0",
		}
		if got := locators(); !maps.Equal(got, want) {
			t.Errorf("locators %v, want %v", got, want)
		}
		if sids := srv6SIDs(r[3], r[2]); !slices.Contains(sids, "fc00:0:1:2:: 18") {
			t.Errorf("r1's End.DT6 did not come with its locator: %q", sids)
		}
		path := "r4>r3 (fc00:0:2:1::), r3>r2 (fc00:0:2:1::), r2>r1 (fc00:0:1:2::)"
		n.Expect(through(r[3], r[0], "fc00:0:2:1::", "fc00:0:1:2::"), path)

		r[1].EditArea(1, func(a *config.Area) { a.Ranges = []config.AddressRange{{Prefix: netip.MustParsePrefix("fc00::/47")}} })
		n.Converge()
		want["fc00::/47"] = want["fc00:0:1::/48"]
		delete(want, "fc00:0:1::/48")
		if got := locators(); !maps.Equal(got, want) {
			t.Errorf("summarised locators %v, want %v", got, want)
		}
		if sids := srv6SIDs(r[3], r[2]); slices.Contains(sids, "fc00:0:1:2:: 18") {
			t.Errorf("a range has SIDs: %q", sids)
		}
		n.Expect(through(r[3], r[0], "fc00:0:2:1::", "fc00:0:1:2::"), path)
	})
}

func TestAnAnycastLocatorHasTheSameSIDsEverywhere(t *testing.T) {
	inBothModes(t, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(3)
		near := n.Connect(r[0], r[1])
		n.Connect(r[0], r[2]).SetCost(20)
		for _, router := range r[1:] {
			router.EditInstances(func(in *config.Instance) { in.SegmentRouting.Enabled = true })
			addLocator(router, config.Locator{Name: "shared", Prefix: netip.MustParsePrefix("fc00:0:ff::/48"), Anycast: true})
		}
		n.Start()
		n.Converge()
		for _, router := range r[1:] {
			wantSRv6SIDs(t, r[0], router, "fc00:0:ff:1:: 1", "fc00:0:ff:2:: 18", "fc00:0:ff:3:: 19")
		}
		if l := r[0].Snapshot(state.Locators).Locators.Rows; len(l) != 2 || !l[0].Anycast {
			t.Errorf("locators %+v, want two that are anycast", l)
		}
		n.Expect(through(r[0], r[1], "fc00:0:ff:2::"), "r1>r2 (fc00:0:ff:2::)")
		near.Cut()
		n.Converge()
		n.Expect(through(r[0], r[2], "fc00:0:ff:2::"), "r1>r3 (fc00:0:ff:2::)")

		r[1].Edit(func(c *config.Config) { c.Locators = nil })
		near.SetArea(1).Restore()
		r[1].Ports[0].SetArea(1)
		n.Converge()
		if l := r[1].Snapshot(state.Locators).Locators.Rows; len(l) != 1 || !l[0].Anycast || l[0].Type != state.InterArea {
			t.Errorf("another area has locators %+v, want one that is anycast", l)
		}
	})
}

// The behaviours are IANA's: 43 End with NEXT-CSID, 52 End.X with NEXT-CSID.
func TestCompressedSIDsShareOneAddress(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: []sim.Protocol{sim.V3}}, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(3)
		n.Connect(r[0], r[1])
		n.Connect(r[1], r[2])
		n.Connect(r[0], r[2])
		addLocators(r...)
		for _, router := range r {
			router.Edit(func(c *config.Config) { c.Locators[0].Flavors = config.NextCSID })
		}
		n.Start()
		n.Converge()
		if got := srv6SIDs(r[0], r[1]); len(got) != 5 || got[0] != "fc00:0:2:: 43" || !strings.HasPrefix(got[3], "fc00:0:2:e003:: 52") {
			t.Errorf("r2 has %q", got)
		}
		n.Expect(through(r[0], r[2], "fc00:0:2:3:e001::"), "r1>r2 (fc00:0:2:3:e001::), r2>r3 (fc00:0:3:e001::)")
	})
}

// r1 ─ r2 ─ r3 ─ r4, with a short cut from r2 to r4.
func TestAnSRv6BindingFollowsItsEROAndThenItsBackup(t *testing.T) {
	inBothModes(t, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(4)
		n.Connect(r[0], r[1])
		n.Connect(r[1], r[2])
		primary := n.Connect(r[2], r[3])
		backup := n.Connect(r[1], r[3])
		addLocators(r...)
		r[1].Edit(func(c *config.Config) {
			c.Bindings = []config.Binding{{
				Name: config.Name{Name: "long"}, Prefix: r[3].LoopbackPrefix(config.IPv6), Locator: "main", Function: 0x100,
				Primary: []config.ERO{{Address: r[2].Loopback(config.IPv6), Loose: true}, {Address: r[3].Loopback(config.IPv6)}},
				Backup:  []config.ERO{{Address: r[3].Loopback(config.IPv6), Loose: true}},
			}}
		})
		n.Start()
		n.Converge()
		links := func() string {
			var names []string
			for _, p := range through(r[0], r[3], "fc00:0:2:100::", "fc00:0:4:2::") {
				for _, h := range p.Hops {
					names = append(names, h.To.Router.Name)
				}
				if p.Err != nil {
					names = append(names, "lost")
				}
			}
			return strings.Join(names, " ")
		}
		for _, step := range []struct {
			cut    *sim.Link
			want   string
			learnt int
		}{{nil, "r2 r3 r4", 1}, {primary, "r2 r4", 1}, {backup, "r2 lost", 0}} {
			if step.cut != nil {
				step.cut.Cut()
				n.Converge()
			}
			if got, learnt := links(), r[0].Snapshot(state.Bindings).Bindings.Rows; got != step.want || len(learnt) != step.learnt {
				t.Errorf("the packet visits %q, and r1 knows %d bindings; want %q and %d", got, len(learnt), step.want, step.learnt)
			}
		}
	})
}

func TestWatchedSRv6StateEndsAsASnapshotDoes(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: []sim.Protocol{sim.V3}}, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(4)
		n.Connect(r[0], r[1])
		n.LAN(r[0], r[2], r[3])
		n.Start()
		w, err := r[0].Engine().Watch(t.Context(), state.SIDs|state.Locators)
		if err != nil {
			t.Fatal(err)
		}
		defer w.Close()
		sids := map[state.SIDKey]state.SID{}
		for _, change := range []func(){
			func() { addLocators(r...) },
			n.Links[0].Cut,
			func() {
				r[2].Edit(func(c *config.Config) { c.Locators[0].Prefix = netip.MustParsePrefix("fc00:0:33::/48") })
			},
			r[3].Kill,
			func() { r[0].Edit(func(c *config.Config) { c.Locators[0].Flavors = config.NextCSID }) },
		} {
			change()
			time.Sleep(time.Minute)
			for {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				view, err := w.Next(ctx)
				cancel()
				if err != nil {
					break
				}
				for _, s := range view.SIDs.Rows {
					sids[s.SIDKey] = s
				}
				for _, k := range view.SIDs.Gone {
					delete(sids, k)
				}
			}
			want := map[state.SIDKey]state.SID{}
			for _, s := range r[0].Snapshot(state.SIDs).SIDs.Rows {
				want[s.SIDKey] = s
			}
			if diff := cmp.Diff(want, sids, cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})); diff != "" || len(want) == 0 {
				t.Fatalf("%d SIDs (-snapshot +watched):\n%s", len(want), diff)
			}
		}
	})
}
