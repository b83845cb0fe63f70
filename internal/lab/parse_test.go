package lab

import (
	"encoding/json"
	"net/netip"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.yaml.in/yaml/v3"
)

var addresses = cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{})

func TestABadTopologyIsRefusedByName(t *testing.T) {
	const two = "routers: [{name: a}, {name: b}]\n"
	for _, tc := range []struct{ topology, want string }{
		{"{}", "the number of routers is 0"},
		{"", "the file is empty"},
		{two + "links: [{routers: [a, b], metric: 010}]", `line 2: metric: "010" could be octal or decimal`},
		{two + "links: [{routers: [a, b], metric: 1.5}]", `line 2: metric: "1.5" is not a whole number`},
		{two + "links: [{routers: [a, b], metrics: {a: 010}}]", "could be octal or decimal"},
		{two + "links: [{routers: [a, b], area: 010}]", "could be octal or decimal"},
		{two + "links: [{routers: [a, b], bfd: 2}]", `bfd: "2" is not true or false`},
		{two + "links: [[a, b]]", "line 2: links needs an object, and has a list"},
		{two + "virtual-links: [{routers: [a]}]", "routers needs 2 values, and has 1"},
		{"routers: [{name: a, daemon: BIRD, sr: yes}]", "bird does not support segment routing"},
		{"routers: [{name: a, daemon: }]", "daemon needs a single value, and has nothing"},
		{two + "---\nhello: 3", "a second YAML document"},
		{"routers: [{name: a, sr: true, srgb: [0100-200]}]", "is not a range of labels"},
		{"routers: [{name: a, locators: [x]}]", `locators: "x" is not an IP prefix`},
		{"routers:\n- name: a\n  demon: frr", "line 3: \"demon\" is unknown: here are name, daemon"},
		{"routers: [{name: a}, {name: a}]", `router 2 ("a"): the name is taken`},
		{`routers: [{name: "a; reboot"}]`, `the name "a; reboot" is not`},
		{"routers: [{name: a, daemon: quagga}]", `daemon is "quagga"`},
		{"routers: [{name: a, daemon: bird, sr: true}]", "bird does not support segment routing"},
		{"routers: [{name: a, daemon: frr, ospf: [v3-ipv4]}]", "frr does not support OSPFv3 for IPv4"},
		{"routers: [{name: a, index: 3}]", "need sr: true"},
		{"routers: [{name: a, sr: true, srgb: [9-2]}]", `"9-2" is not a range of labels`},
		{"routers: [{name: a, locators: ['fc00::/48']}]", "locators need ospf v3"},
		{"routers: [{name: a, externals: {prefixes: [10.1.1.1/8]}}]", "10.1.1.1/8 is not a network's prefix"},
		{two + "links: [{routers: [a, c]}]", `link 1 ("a-c"): there is no router "c"`},
		{two + "links: [{routers: [a, b]}, {routers: [a, b]}]", `link 2 ("a-b"): the name is taken`},
		{two + "links: [{routers: [a], type: point-to-point}]", "needs two routers"},
		{two + "links: [{routers: [a, b], metrics: {c: 1}}]", `metrics: router "c" is not on this link`},
		{two + "links: [{routers: [a, b], auth: {v3: md5}}]", `auth v3 is "md5"`},
		{two + "links: [{routers: [a, b], auth: {v2: md5, key: 'a\"b'}}]", "a key may hold only"},
		{two + "areas: [{id: 0, type: stub}]", "the backbone is always a normal area"},
		{two + "virtual-links: [{routers: [a, b], transit: 1}]", `no router "a" has a link in area 0.0.0.1`},
	} {
		if _, err := Parse([]byte(tc.topology)); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%s\ngot %v, want an error with %q", tc.topology, err, tc.want)
		}
	}
}

// Open depends on this.
func TestASavedTopologyReadsBackTheSame(t *testing.T) {
	want, err := Parse([]byte(`
ospf: [v2, v3]
sr: true
routers:
  - {name: a, srgb: [100-199, 300-399], index: 0, locators: ["fc00::/48"], extra-ospf: {v2: "{}"}}
  - {name: b, daemon: bird, externals: {prefixes: [198.51.100.0/24], tag: 7}}
  - {name: c, daemon: host}
links:
  - {routers: [a, b], area: 0.0.1.1, auth: {v2: md5}, priorities: {a: 0}}
areas: [{id: 257, ranges: [10.0.0.0/8]}]
virtual-links: [{routers: [a, b], transit: 257}]`))
	if err != nil {
		t.Fatal(err)
	}
	saved, err := yaml.Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	got, err := Parse(saved)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got, addresses); diff != "" {
		t.Error(diff)
	}
}

func TestExtraConfigurationMergesByListKey(t *testing.T) {
	root := tree{}
	add(root, "oc:ports", "port", entry(tree{"id": "openconfig-types:A"}, tree{"metric": 1, "mtu": 2}))
	if err := mergeText(root, "ports: {port: [{id: A, config: {metric: 5}}, {id: B, config: {metric: 010}}]}"); err != nil {
		t.Fatal(err)
	}
	const want = `{"oc:ports":{"port":[{"config":{"id":"openconfig-types:A","metric":5,"mtu":2},"id":"A"},{"config":{"metric":"010"},"id":"B"}]}}`
	if got, _ := json.Marshal(root); string(got) != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

// The lines are as iproute2 6.1 prints them.
func TestRoutesAreReadAsIPPrintsThem(t *testing.T) {
	addr := netip.MustParseAddr
	for _, tc := range []struct {
		line, destination string
		want              Route
	}{
		{
			"192.0.2.3 nhid 9  encap mpls  16003/17 via 10.0.1.2 dev a-b proto ospf metric 20 onlink ", "192.0.2.3",
			Route{Protocol: "ospf", Metric: 20, Hops: []Hop{{Via: addr("10.0.1.2"), Dev: "a-b", Labels: []uint32{16003, 17}}}},
		},
		{
			"16004 proto ospf \\\tnexthop as to 17004 via inet6 fe80::1 dev b dead linkdown \\\tnexthop via inet 10.0.1.2 dev a ", "16004",
			Route{Protocol: "ospf", Hops: []Hop{
				{Via: addr("10.0.1.2"), Dev: "a"},
				{Via: addr("fe80::1"), Dev: "b", Labels: []uint32{17004}, Dead: true},
			}},
		},
		{
			"2001:db8::4  encap seg6 mode encap segs 2 [ fc00::1 fc00::2 ] dev a metric 1024 pref medium", "2001:db8::4",
			Route{Metric: 1024, Hops: []Hop{{Dev: "a", Segments: []netip.Addr{addr("fc00::1"), addr("fc00::2")}}}},
		},
		{"blackhole 10.0.0.0/8 proto ospf metric 20 ", "10.0.0.0/8", Route{Type: "blackhole", Protocol: "ospf", Metric: 20}},
	} {
		destination, got := parseRoute(tc.line)
		if diff := cmp.Diff(tc.want, got, addresses, cmpopts.IgnoreFields(Route{}, "Text")); diff != "" || destination != tc.destination {
			t.Errorf("%s\ndestination %s\n%s", tc.line, destination, diff)
		}
	}
}
