package translate

import (
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/openconfig/ygot/ygot"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/tree"
)

const (
	examplesDir = "../../../examples/"

	niPath = "/network-instances/network-instance[name=DEFAULT]"
	srPath = niPath + "/segment-routing"
	v2     = niPath + "/protocols/protocol[identifier=OSPF][name=v2]"
	v3     = niPath + "/protocols/protocol[identifier=OSPF3][name=v3]"
	v2Path = v2 + "/ospfv2"
	v3Path = v3 + "/ospfv3"
)

var netipValues = cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})

// examples returns the configurations in examples/. Those of clients are in folders below it.
func examples(t *testing.T) []string {
	t.Helper()
	files, _ := filepath.Glob(examplesDir + "*.[jy][sa][om][nl]")
	if len(files) == 0 {
		t.Fatal("no examples")
	}
	return files
}

func load(t *testing.T, file string) *tree.Node {
	t.Helper()
	content, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	root, err := tree.Parse(content)
	if err != nil {
		t.Fatalf("%s: %v", file, err)
	}
	return root
}

func translated(t *testing.T, root *tree.Node) *config.Config {
	t.Helper()
	got, err := Translate(root)
	if err != nil {
		t.Fatal(err)
	}
	return got.Config
}

// edited applies edits of the forms PATH=VALUE and -PATH.
func edited(t *testing.T, root *tree.Node, edits ...string) *tree.Node {
	t.Helper()
	for _, edit := range edits {
		text, deletes := strings.CutPrefix(edit, "-")
		var value string
		if !deletes {
			i := strings.LastIndex(text, "=")
			text, value = text[:i], text[i+1:]
		}
		p, err := ygot.StringToStructuredPath(text)
		if err != nil {
			t.Fatal(err)
		}
		paths, err := schema.Resolve(nil, p)
		if err != nil {
			t.Fatal(err)
		}
		if deletes {
			root = tree.Delete(root, paths[0])
			continue
		}
		n, err := tree.Decode(paths[0], configfile.Value{Kind: configfile.Scalar, Text: value})
		if err != nil {
			t.Fatal(err)
		}
		root = tree.Update(root, paths[0], n)
	}
	return root
}

func TestEveryExampleLoadsAndIsStoredWhole(t *testing.T) {
	for _, file := range append(examples(t), "testdata/everything.yaml") {
		root := load(t, file)
		translated(t, root)
		if again, err := tree.Parse(root.JSON()); err != nil || len(tree.Diff(root, again)) > 0 {
			t.Errorf("%s reads back with %v, %v", file, tree.Diff(root, again), err)
		}
	}
}

// The wanted value starts from the engine's defaults, so this also shows that YANG's are the same.
func TestRouterJSON(t *testing.T) {
	prefix, address := netip.MustParsePrefix, netip.MustParseAddr
	instance := func(name string, v config.Version, loopback string, index uint32) config.Instance {
		lo, eth := config.NewInterface("lo"), config.NewInterface("eth1")
		lo.Passive, lo.PrefixSIDs = true, []config.PrefixSID{{Prefix: prefix(loopback), Index: index}}
		eth.Type, eth.Timers.Hello, eth.Timers.Dead = config.PointToPoint, time.Second, 4*time.Second
		area := config.NewArea(0)
		area.Interfaces = []config.Interface{eth, lo}
		in := config.NewInstance(name, v, 0xc0000201)
		in.Areas = []config.Area{area}
		in.SegmentRouting = config.SegmentRouting{
			Enabled: true, SRGB: config.Block{{First: 16000, Size: 8000}}, SRLB: config.Block{{First: 15000, Size: 1000}},
		}
		return in
	}
	want := &config.Config{
		Instances: []config.Instance{instance("v2", config.V2, "192.0.2.1/32", 1), instance("v3", config.V3, "2001:db8::1/128", 101)},
		Mappings:  []config.Mapping{{Prefix: prefix("203.0.113.1/32"), Size: 4, Index: 51}},
		Locators:  []config.Locator{{Name: "main", Prefix: prefix("fc00:0:1::/48"), NodeBits: 16, FunctionBits: 16}},
		Paths: []config.Path{{
			Name: config.Name{Name: "scenic"}, Prefix: prefix("192.0.2.4/32"), ID: config.PathID{DataPlane: config.MPLS, Index: 500},
			Elements: []config.Element{
				{Type: config.IPv4NodeElement, Address: address("192.0.2.1")},
				{Type: config.IPv4NodeElement, Address: address("192.0.2.3")},
				{Type: config.IPv4NodeElement, Address: address("192.0.2.4"), Loose: true},
			},
		}},
	}
	if diff := cmp.Diff(want, translated(t, load(t, examplesDir+"router.json")), netipValues); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestMeanings(t *testing.T) {
	rollover := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	first := func(c *config.Config) *config.Instance { return &c.Instances[0] }
	element := srPath + "/preferred-paths/preferred-path[name=native]/elements/element[index=2]/config"
	secondElement := func(c *config.Config) any { return c.Paths[0].Elements[1].Type }
	for _, tt := range []struct {
		name, file string
		edits      []string
		got        func(*config.Config) any
		want       any
	}{
		{"segment routing is one switch", "minimal.yaml", nil,
			func(c *config.Config) any { return first(c).SegmentRouting },
			config.SegmentRouting{Enabled: true, SRGB: config.Block{{First: 16000, Size: 8000}}, SRLB: config.Block{{First: 15000, Size: 1000}}}},
		{"and one switch turns it off", "sr-mpls.yaml", []string{v2Path + "/global/segment-routing/config/enabled=false"},
			func(c *config.Config) any { return []any{first(c).SegmentRouting, len(c.Mappings), len(c.Bindings)} },
			[]any{config.SegmentRouting{}, 0, 0}},
		{"a disabled protocol takes its paths with it", "preferred-paths.yaml", []string{v2 + "/config/enabled=false"},
			func(c *config.Config) any { return []any{len(c.Instances), len(c.Paths), c.Paths[0].Name.Name} }, []any{1, 1, "native"}},
		{"SRv6 needs no SRGB", "srv6.yaml", nil,
			func(c *config.Config) any { return first(c).SegmentRouting }, config.SegmentRouting{Enabled: true}},
		{"SRGB ranges keep the order written", "sr-mpls.yaml", nil,
			func(c *config.Config) any { return first(c).SegmentRouting.SRGB },
			config.Block{{First: 20000, Size: 1000}, {First: 16000, Size: 1000}}},
		{"a label is advertised as its index", "sr-mpls.yaml",
			[]string{v2Path + "/areas/area[identifier=0]/interfaces/interface[id=lo]/segment-routing/prefix-sids/prefix-sid[prefix=192.0.2.100/32]/config/sid-id=16007"},
			func(c *config.Config) any { return first(c).Areas[0].Interfaces[3].PrefixSIDs[2].Index }, uint32(1007)},
		{"tolerance widens only acceptance", "authentication.yaml", nil,
			func(c *config.Config) any { return first(c).Areas[0].Interfaces[0].Authentication.Keys[0] },
			config.Key{ID: 1, Algorithm: config.HMACSHA256, Secret: "change-me",
				Send: config.Lifetime{End: rollover}, Accept: config.Lifetime{End: rollover.Add(5 * time.Minute)}}},
		{"IPv4 in OSPFv3 has instance ID 64", "convergence.yaml", nil,
			func(c *config.Config) any { return first(c).Areas[0].Interfaces[0].InstanceID }, uint8(64)},
		{"a zero maximum delay is enough for no delay", "minimal.yaml",
			[]string{v2Path + "/global/timers/spf/config/maximum-delay=0", v2Path + "/global/timers/lsa-generation/config/maximum-delay=0"},
			func(c *config.Config) any { return first(c).Backoff.Short + first(c).Pacing.Initial }, time.Duration(0)},
		{"a long time to learn needs no hold-down", "minimal.yaml", []string{v2Path + "/global/timers/spf/config/time-to-learn=3000"},
			func(c *config.Config) any { return first(c).Backoff.HoldDown }, 6 * time.Second},
		{"policies become rules", "redistribution.yaml", nil,
			func(c *config.Config) any { return first(c).Redistribute },
			[]config.Redistribution{
				{Origin: config.BGP, Rules: []config.Rule{{
					Prefixes: []config.PrefixRange{{Prefix: netip.MustParsePrefix("198.51.100.0/24"), MinBits: 24, MaxBits: 32}},
					Sorted:   true, Accept: true, External: config.External{Type1: true, Metric: 100, Tag: 65001},
				}}},
				{Origin: config.Connected, Rules: []config.Rule{{Invert: true, Accept: true, External: config.External{Metric: 50}}}},
				{Origin: config.OtherProtocol, Rules: []config.Rule{{
					Invert: true, Origin: config.OtherProtocol, Protocols: []uint8{12}, Tags: []uint32{7}, Accept: true, External: config.External{Metric: 50},
				}}},
				{Origin: config.Static, Rules: []config.Rule{{
					Prefixes: []config.PrefixRange{{Prefix: netip.MustParsePrefix("198.51.100.0/24"), MinBits: 24, MaxBits: 32}},
					Sorted:   true, Accept: true, External: config.External{Type1: true, Metric: 100, Tag: 65001},
				}}},
			}},
		{"an address with a neighbor is a LAN element", "preferred-paths.yaml",
			[]string{"-" + element + "/node", element + "/interface-address=2001:db8:3::3", element + "/neighbor=192.0.2.4"},
			secondElement, config.ElementType(9)},
		{"an End.X SID is element type 11", "preferred-paths.yaml",
			[]string{"-" + element + "/node", element + "/srv6-adjacency-sid=fc00:0:3:1::"}, secondElement, config.ElementType(11)},
	} {
		t.Run(tt.name, func(t *testing.T) {
			got := tt.got(translated(t, edited(t, load(t, examplesDir+tt.file), tt.edits...)))
			if diff := cmp.Diff(tt.want, got, netipValues); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}
