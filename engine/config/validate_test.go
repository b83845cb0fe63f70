package config

import (
	"net/netip"
	"strings"
	"testing"
)

// What a configuration can get wrong is tested with its gNMI paths, in the
// server. These are the faults open only to controllers and to Go.
func TestPathValidate(t *testing.T) {
	nodes := func(n int) (elements []Element) {
		for i := range n {
			elements = append(elements, Element{Type: IPv4NodeElement, Address: ID(0x0a000001 + i).Addr()})
		}
		return elements
	}
	adjacency := Element{Type: AdjacencySIDElement, SID: 15000, IsLabel: true}
	for _, tt := range []struct {
		name string
		edit func(*Path)
		want string
	}{
		{"255 elements are allowed", func(p *Path) { p.Elements = nodes(255) }, ""},
		{"two routers may use one Adj-SID label", func(p *Path) { p.Elements = []Element{adjacency, adjacency} }, ""},
		{"too many elements", func(p *Path) { p.Elements = nodes(256) }, "preferred-path te/p: there are 256 elements, and the limit is 255"},
		{"a repeated element", func(p *Path) { p.Elements[2] = p.Elements[0] }, "element 3: it repeats element 1"},
		{"only a head", func(p *Path) { p.Elements = nodes(1) }, "no tail"},
		{"no prefix", func(p *Path) { p.Prefix = netip.Prefix{} }, "no tail"},
		{"no data plane", func(p *Path) { p.ID.DataPlane = 0 }, "no data plane"},
		{"native IP with no ID", func(p *Path) { p.ID, p.AnyID = PathID{DataPlane: NativeIPv4}, true }, "must be given"},
		{"SRv6 to an IPv4 tail", func(p *Path) { p.ID, p.AnyID = PathID{DataPlane: SRv6}, true }, "the PPR-ID is IPv6"},
		{"an address of the wrong type", func(p *Path) { p.Elements[1].Type = IPv6NodeElement }, "element 2: 10.0.0.2 is IPv4"},
		{"a LAN with no neighbour", func(p *Path) { p.Elements[1].Type = IPv4LANElement }, "element 2: a neighbor goes with"},
		{"an unknown type", func(p *Path) { p.Elements[1].Type = 12 }, "no element type 12"},
		{"a name that would reach a terminal", func(p *Path) { p.Name.Name = "\x1b[2J" }, "preferred-path: the name must be"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			p := Path{Name: Name{"te", "p"}, Prefix: netip.MustParsePrefix("10.0.0.3/32"), ID: PathID{DataPlane: MPLS, Index: 1}, Elements: nodes(3)}
			tt.edit(&p)
			expect(t, p.Validate(), tt.want)
		})
	}
}

func TestBindingValidate(t *testing.T) {
	for want, edit := range map[string]func(*Binding){
		"":                               func(*Binding) {},
		"the prefix is missing":          func(b *Binding) { b.Prefix = netip.Prefix{} },
		"a function needs a locator":     func(b *Binding) { b.Function = 1 },
		"needs an IPv6 prefix":           func(b *Binding) { b.Locator = "main" },
		"backup route: hop 1: it needs":  func(b *Binding) { b.Backup = []ERO{{}} },
		"256 hops, and the limit is 255": func(b *Binding) { b.Primary = make([]ERO, 256) },
	} {
		b := Binding{Name: Name{"te", "b"}, Prefix: netip.MustParsePrefix("10.0.0.3/32"), Primary: []ERO{{Router: 1, InterfaceID: 2}}}
		edit(&b)
		expect(t, b.Validate(), want)
	}
}

func TestTheDefaultsAreValid(t *testing.T) {
	area := NewArea(Backbone)
	area.Interfaces = []Interface{NewInterface("eth0")}
	c := Config{Instances: []Instance{NewInstance("a", V2, 1), NewInstance("b", V3, 1)}}
	c.Instances[0].Areas, c.Instances[1].Areas = []Area{area}, []Area{area}
	expect(t, c.Validate(), "")
	c.Instances[1].Areas = []Area{{Interfaces: []Interface{{Name: "eth0"}}}}
	expect(t, c.Validate(), "interface eth0: the cost must be at least 1")
}

func expect(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}
