package engine_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/test/sim"
)

// withBook runs a test on r1, whose own indexes are 1 and 101 and whose neighbour's are 2 and 102.
func withBook(t *testing.T, test func(*testing.T, *sim.Router)) {
	sim.Run(t, sim.Options{Protocols: []sim.Protocol{sim.V2, sim.V3}}, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(2)
		n.Connect(r[0], r[1])
		for i, router := range r {
			router.EditInstances(func(in *config.Instance) {
				in.SegmentRouting = config.SegmentRouting{Enabled: true, SRGB: config.Block{{First: 16000, Size: 200}}, SRLB: config.Block{{First: 15000, Size: 10}}}
			})
			router.Ports[0].Edit(func(in *config.Instance, lo *config.Interface) {
				lo.PrefixSIDs = []config.PrefixSID{{Prefix: router.LoopbackPrefix(in.Family), Index: uint32(i+1) + 100*uint32(in.Version-2)}}
			})
		}
		r[0].Edit(func(c *config.Config) {
			c.Locators = []config.Locator{{Name: "main", Prefix: netip.MustParsePrefix("fc00:0:1::/48"), NodeBits: 16, FunctionBits: 16}}
		})
		n.Start()
		n.Converge()
		test(t, r[0])
	})
}

func named(s string) config.Name {
	if owner, name, owned := strings.Cut(s, "/"); owned {
		return config.Name{Owner: owner, Name: name}
	}
	return config.Name{Name: s}
}

// In these, -1 leaves the choice to the engine.

func reservation(name string, pool config.Pool, value int) engine.Objects {
	return engine.Objects{Reservations: []config.Reservation{{Name: named(name), Pool: pool, Value: uint32(max(value, 0)), AnyValue: value < 0}}}
}

func mplsPath(name string, index int, tail string) engine.Objects {
	to := netip.MustParseAddr(tail)
	return engine.Objects{Paths: []config.Path{{
		Name: named(name), Prefix: netip.PrefixFrom(to, 32), ID: config.PathID{DataPlane: config.MPLS, Index: uint32(max(index, 0))}, AnyID: index < 0,
		Elements: []config.Element{{Type: config.IPv4NodeElement, Address: netip.MustParseAddr("10.0.0.1")}, {Type: config.IPv4NodeElement, Address: to}},
	}}}
}

func srv6Path(name string) engine.Objects {
	return engine.Objects{Paths: []config.Path{{
		Name: named(name), Prefix: netip.MustParsePrefix("2001:db8::2/128"), ID: config.PathID{DataPlane: config.SRv6}, AnyID: true,
		Elements: []config.Element{
			{Type: config.IPv6NodeElement, Address: netip.MustParseAddr("2001:db8::1")}, {Type: config.IPv6NodeElement, Address: netip.MustParseAddr("2001:db8::2")},
		},
	}}}
}

func binding(name, locator string, value uint32) engine.Objects {
	to := netip.MustParseAddr("2001:db8::2")
	b := config.Binding{Name: named(name), Prefix: netip.PrefixFrom(to, 128), Primary: []config.ERO{{Address: to}}, Label: value}
	if locator != "" {
		b.Label, b.Locator, b.Function = 0, locator, value
	}
	return engine.Objects{Bindings: []config.Binding{b}}
}

func together(all ...engine.Objects) (o engine.Objects) {
	for _, x := range all {
		o = engine.Objects{Reservations: append(o.Reservations, x.Reservations...), Paths: append(o.Paths, x.Paths...), Bindings: append(o.Bindings, x.Bindings...)}
	}
	return o
}

func put(t *testing.T, r *sim.Router, o engine.Objects) (engine.Objects, error) {
	tx, err := r.Engine().Prepare(t.Context(), engine.Change{Put: o})
	if err != nil {
		return engine.Objects{}, err
	}
	return tx.Chosen(), tx.Commit()
}

func mustPut(t *testing.T, r *sim.Router, o engine.Objects) engine.Objects {
	t.Helper()
	chosen, err := put(t, r, o)
	if err != nil {
		t.Fatal(err)
	}
	return chosen
}

func allocations(r *sim.Router) []string {
	var all []string
	for _, a := range r.Snapshot(state.Allocations).Allocations.Rows {
		all = append(all, fmt.Sprint(a.Value, " ", a.Use))
	}
	slices.Sort(all)
	return all
}

func expectRefusal(t *testing.T, err error, kind config.ErrorKind, words string) {
	t.Helper()
	if e, ok := errors.AsType[*config.Error](err); !ok || e.Kind != kind || !strings.Contains(e.Error(), words) {
		t.Errorf("got %v, want a refusal of kind %d with %q", err, kind, words)
	}
}

func TestWhoMayShareAnID(t *testing.T) {
	const srgb, srlb, tail = config.SRGBIndexes, config.SRLBLabels, "10.0.0.2"
	for name, c := range map[string]struct {
		first, second engine.Objects
		refusal       string
	}{
		"two owners":            {reservation("a/x", srgb, 7), reservation("b/x", srgb, 7), "reservation b/x: index 7 is in use by reservation a/x"},
		"two reservations":      {reservation("a/x", srlb, 15009), reservation("a/y", srlb, 15009), "label 15009 is in use by reservation a/x"},
		"own reservation":       {reservation("a/x", srgb, 7), mplsPath("a/p", 7, tail), ""},
		"another's reservation": {reservation("a/x", srgb, 7), mplsPath("b/p", 7, tail), "in use by reservation a/x"},
		"backup path":           {mplsPath("a/p", 7, tail), mplsPath("a/q", 7, tail), ""},
		"another tail":          {mplsPath("a/p", 7, tail), mplsPath("a/q", 7, "10.0.0.3"), "in use by preferred-path a/p"},
		"load sharing":          {binding("a/x", "", 15009), binding("a/y", "", 15009), ""},
		"own Prefix-SID":        {engine.Objects{}, mplsPath("a/p", 1, tail), "in use by prefix-sid 10.0.0.1/32"},
		"remote Prefix-SID":     {engine.Objects{}, reservation("a/x", srgb, 102), "index 102 is in use by a Prefix-SID or mapping in the domain"},
		"dynamic Adj-SID":       {engine.Objects{}, reservation("a/x", srlb, 15000), "label 15000 is in use by adjacency 10.0.0.2 on eth1"},
		"SRv6 function":         {srv6Path("a/p"), binding("b/x", "main", 0x8000), "fc00:0:1:8000::/128 is in use by preferred-path a/p"},
		"trading IDs": {
			together(reservation("a/x", srgb, 7), reservation("a/y", srgb, 8)),
			together(reservation("a/x", srgb, 8), reservation("a/y", srgb, 7)), "",
		},
		"an open ID before a given one": {engine.Objects{}, together(reservation("a/x", srgb, -1), reservation("a/y", srgb, 3)), ""},
	} {
		t.Run(name, func(t *testing.T) {
			withBook(t, func(t *testing.T, r *sim.Router) {
				mustPut(t, r, c.first)
				if _, err := put(t, r, c.second); c.refusal != "" {
					expectRefusal(t, err, config.InUse, c.refusal)
				} else if err != nil {
					t.Error(err)
				}
			})
		})
	}
}

func TestChosenIDsAreFreeAndSurviveARetry(t *testing.T) {
	withBook(t, func(t *testing.T, r *sim.Router) {
		for range 2 {
			o := mustPut(t, r, together(mplsPath("a/p", -1, "10.0.0.2"), srv6Path("a/q"), binding("a/x", "main", 0), binding("a/y", "", 0)))
			// Indexes start half-way up this small SRGB, and the two adjacencies have the first two labels.
			got := fmt.Sprintf("%d %v %#x %d", o.Paths[0].ID.Index, o.Paths[1].ID.Prefix, o.Bindings[0].Function, o.Bindings[1].Label)
			if want := "100 fc00:0:1:8000::/128 0x8001 15002"; got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		}
		var many engine.Objects
		for i := range 8 {
			many = together(many, reservation(fmt.Sprint("b/", i), config.SRLBLabels, -1))
		}
		_, err := put(t, r, many)
		expectRefusal(t, err, config.Exhausted, "reservation b/7: the SRLB is exhausted (all 10 labels")
	})
}

func TestConfigurationCannotStrandAControllersObject(t *testing.T) {
	eachInstance := func(change func(*config.Instance)) func(*config.Config) {
		return func(c *config.Config) {
			for i := range c.Instances {
				change(&c.Instances[i])
			}
		}
	}
	for name, c := range map[string]struct {
		object engine.Objects
		change func(*config.Config)
		names  string
	}{
		"smaller SRGB": {mplsPath("a/p", 150, "10.0.0.2"), eachInstance(func(in *config.Instance) { in.SegmentRouting.SRGB = config.Block{{First: 16000, Size: 120}} }), "preferred-path a/p"},
		"moved SRLB":   {reservation("a/x", config.SRLBLabels, 15009), eachInstance(func(in *config.Instance) { in.SegmentRouting.SRLB = config.Block{{First: 14000, Size: 10}} }), "reservation a/x"},
		"no locator":   {srv6Path("a/p"), func(c *config.Config) { c.Locators = nil }, "preferred-path a/p"},
		"new locator":  {binding("a/x", "main", 5), func(c *config.Config) { c.Locators[0].Prefix = netip.MustParsePrefix("fc00:0:9::/48") }, "binding a/x"},
		"SID on it":    {binding("a/x", "main", 5), func(c *config.Config) { c.Locators[0].SIDs = []config.LocalSID{{Function: 5, Behavior: config.End}} }, "binding a/x"},
		"no instance":  {mplsPath("a/p", 7, "10.0.0.2"), func(c *config.Config) { c.Instances = c.Instances[1:] }, "preferred-path a/p"},
		"path on it":   {reservation("a/x", config.SRGBIndexes, 7), func(c *config.Config) { c.Paths = mplsPath("p", 7, "10.0.0.2").Paths }, "reservation a/x"},
	} {
		t.Run(name, func(t *testing.T) {
			withBook(t, func(t *testing.T, r *sim.Router) {
				mustPut(t, r, c.object)
				before := allocations(r)
				expectRefusal(t, r.Try(c.change), config.InUse, c.names)
				if after := allocations(r); !slices.Equal(before, after) {
					t.Errorf("the refusal changed %q to %q", before, after)
				}
			})
		})
	}
}

func TestConfiguredPathKeepsItsChosenIndexAcrossARestart(t *testing.T) {
	withBook(t, func(t *testing.T, r *sim.Router) {
		r.Edit(func(c *config.Config) { c.Paths = mplsPath("z", -1, "10.0.0.2").Paths })
		r.Edit(func(c *config.Config) { c.Paths = append(mplsPath("a", -1, "10.0.0.2").Paths, c.Paths...) })
		r.Kill()
		r.Start()
		// 101 and 102 are the Prefix-SIDs of IPv6.
		if got := allocations(r); !slices.Contains(got, "100 preferred-path z") || !slices.Contains(got, "103 preferred-path a") {
			t.Errorf("after the restart: %q", got)
		}
	})
}

// The model is a map from each name to its index.
func TestBookEqualsAModelThroughCommitsAbortsAndRefusals(t *testing.T) {
	type batch struct {
		Puts    map[string]int
		Deletes []string
		Abort   bool
	}
	names := rapid.SampledFrom([]string{"a/x", "a/y", "b/x", "b/y", "c/x"})
	batches := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) batch {
		return batch{
			rapid.MapOfN(names, rapid.SampledFrom([]int{-1, -1, 3, 4, 5, 999}), 0, 3).Draw(t, "puts"),
			rapid.SliceOfN(names, 0, 2).Draw(t, "deletes"), rapid.Bool().Draw(t, "abort"),
		}
	}), 500, 500).Example(1)
	withBook(t, func(t *testing.T, r *sim.Router) {
		base, model, committed := allocations(r), map[config.Name]uint32{}, 0
		for _, b := range batches {
			var c engine.Change
			for name, index := range b.Puts {
				c.Put = together(c.Put, reservation(name, config.SRGBIndexes, index))
			}
			for _, name := range b.Deletes {
				c.Delete.Reservations = append(c.Delete.Reservations, named(name))
			}
			if tx, err := r.Engine().Prepare(t.Context(), c); err == nil && b.Abort {
				tx.Abort()
			} else if err == nil && tx.Commit() == nil {
				committed++
				for _, name := range c.Delete.Reservations {
					delete(model, name)
				}
				for _, x := range tx.Chosen().Reservations {
					model[x.Name] = x.Value
				}
			}
			want := slices.Clone(base)
			for name, index := range model {
				want = append(want, fmt.Sprint(index, " reservation ", name))
			}
			slices.Sort(want)
			if !slices.Equal(allocations(r), want) {
				t.Fatalf("after %+v: got %q, want %q", b, allocations(r), want)
			}
		}
		if committed < 100 {
			t.Errorf("only %d batches were committed", committed)
		}
	})
}
