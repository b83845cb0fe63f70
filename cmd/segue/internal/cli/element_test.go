package cli

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// chain is r1 - r2 - r3. Each has an ID that is no address, an anycast address, and Adj-SID 15000.
func chain() client.Network {
	n := client.Network{WatchTopologyResponse: new(seguev1.WatchTopologyResponse)}
	for i := 1; i <= 3; i++ {
		id, next := fmt.Sprint("0.0.0.", i), fmt.Sprint("0.0.0.", i%3+1)
		n.Routers = append(n.Routers, &seguev1.Router{Id: id, Hostname: fmt.Sprint("r", i), Reachable: true})
		for _, p := range []string{"10.9.9.9/32", fmt.Sprintf("192.0.2.%d/32", i), fmt.Sprintf("2001:db8::%d/128", i)} {
			n.Prefixes = append(n.Prefixes, &seguev1.Prefix{Router: id, Prefix: p, Type: seguev1.RouteType_ROUTE_TYPE_INTRA_AREA})
		}
		n.Links = append(n.Links, &seguev1.Link{From: id, To: next, Interface: fmt.Sprintf("10.0.%d.1", i)})
		n.Sids = append(n.Sids,
			&seguev1.Sid{Router: id, Type: seguev1.SidType_SID_TYPE_PREFIX, Prefix: fmt.Sprintf("192.0.2.%d/32", i), Value: &seguev1.Sid_Index{Index: uint32(i)}},
			&seguev1.Sid{Router: id, Neighbor: next, Value: &seguev1.Sid_Label{Label: 15000}},
			&seguev1.Sid{Router: id, Value: &seguev1.Sid_Address{Address: fmt.Sprintf("fc00:%d::1", i)}},
			&seguev1.Sid{Router: id, Neighbor: next, Value: &seguev1.Sid_Address{Address: fmt.Sprintf("fc00:%d::4", i)}})
	}
	for _, id := range []string{"0.0.1.1", "0.0.1.2"} {
		n.Routers = append(n.Routers, &seguev1.Router{Id: id, Hostname: "twin", Reachable: true})
	}
	// The second is an ABR, with its loopback and another router's beyond it.
	n.Prefixes = append(n.Prefixes,
		&seguev1.Prefix{Router: "0.0.1.2", Prefix: "192.0.2.7/32", Type: seguev1.RouteType_ROUTE_TYPE_INTER_AREA, Metric: 10},
		&seguev1.Prefix{Router: "0.0.1.2", Prefix: "192.0.2.8/32", Type: seguev1.RouteType_ROUTE_TYPE_INTER_AREA})
	return n
}

func TestViaNamesEveryElementAndImpliesTheTail(t *testing.T) {
	for _, tt := range []struct{ plane, via, want string }{
		{"mpls", "r1,R2,~r3", "192.0.2.1,192.0.2.2,~192.0.2.3 to 192.0.2.3/32"},
		{"mpls", "0.0.0.1,203.0.113.9", "192.0.2.1,203.0.113.9 to 203.0.113.9/32"},
		{"mpls", "0.0.0.1,2001:DB8::2", "2001:db8::1,2001:db8::2 to 2001:db8::2/128"},
		{"mpls", "0.0.1.2,r1", "192.0.2.8,192.0.2.1 to 192.0.2.1/32"},
		{"ipv6", "r1,r2", "2001:db8::1,2001:db8::2 to 2001:db8::2/128"},
		{"mpls", "r1,prefix-sid:2,index:3", "192.0.2.1,prefix-sid:2,index:3 to 192.0.2.3/32"},
		{"mpls", "r1,adj-sid:15000,label:15000", "192.0.2.1,adj-sid:15000,label:15000 to 192.0.2.3/32"},
		{"ipv4", "if:10.0.1.1", "if:10.0.1.1 to 192.0.2.2/32"},
		{"ipv4", "if:10.0.1.1@r3", "if:10.0.1.1@0.0.0.3 to 192.0.2.3/32"},
		{"srv6", "end:fc00:1::1,end.x:fc00:2::4", "end:fc00:1::1,end.x:fc00:2::4 to 2001:db8::3/128"},
		{"ipv4", "r1,service:fw,r2,egress-service:0x00ff", `192.0.2.1,"fw" false,192.0.2.2,"\x00\xff" true to 192.0.2.2/32`},

		{"mpls", "r1,r9", "element 2 of --via: \"r9\" is neither a router in `segue show routers` nor an IPv4 address"},
		{"mpls", "r1,,r2", "element 2 of --via: it is empty"},
		{"mpls", "twin", "element 1 of --via: both 0.0.1.1 and 0.0.1.2 are called twin: give a router ID"},
		{"mpls", "0.0.1.1", "element 1 of --via: 0.0.1.1 advertises no IPv4 host address: give it one on its loopback"},
		{"ipv6", "203.0.113.9", "element 1 of --via: \"203.0.113.9\" is neither a router in `segue show routers` nor an IPv6 address"},
		{"mpls", "label:x", `element 1 of --via: "x" is not a number`},
		{"mpls", "r1,service:0xf", `element 2 of --via: "0xf" is not pairs of hexadecimal digits`},
		{"mpls", "r1,index:9", "the last element leads to no known router's host address: give the tail's --prefix"},
	} {
		path := &seguev1.Path{DataPlane: dataPlane(tt.plane)}
		err := route(path, chain(), strings.Split(tt.via, ","), "", "")
		got := strings.Join(each(path.GetElements(), func(e *seguev1.Element) string {
			if e.GetService() != nil {
				return fmt.Sprintf("%q %v", e.GetService(), e.GetEgress())
			}
			return elementText(e)
		}), ",") + " to " + path.GetPrefix()
		if err != nil {
			got = err.Error()
		}
		if got != tt.want {
			t.Errorf("--%s --via %s:\n got %s\nwant %s", tt.plane, tt.via, got, tt.want)
		}
	}
}

func TestInitFollowsTheHostsAddresses(t *testing.T) {
	link := func(name string, flags net.Flags, addresses ...string) hostLink {
		l := hostLink{name: name, flags: flags, linkLocal: true}
		for _, a := range addresses {
			l.addresses = append(l.addresses, netip.MustParsePrefix(a))
		}
		return l
	}
	bare, eth := link("lo", net.FlagLoopback), link("eth1", net.FlagUp, "10.0.0.7/24")
	for name, tt := range map[string]struct {
		links      []hostLink
		has, lacks []string
	}{
		"the loopback gives the ID and the indexes": {
			[]hostLink{link("lo", net.FlagLoopback, "9.0.0.3/32", "2001:db8::3/128"), eth, link("down0", 0, "10.9.0.1/24")},
			[]string{"router-id: 9.0.0.3", "fast-reroute:", "{prefix: 9.0.0.3/32, config: {index: 3}}", `{prefix: "2001:db8::3/128", config: {index: 1003}}`}, []string{"down0"},
		},
		"without one, the highest address": {
			[]hostLink{bare, eth, link("x: #y", net.FlagUp|net.FlagPointToPoint, "10.0.0.10/32")},
			[]string{"router-id: 10.0.0.10", `id: "x: #y"`, "POINT_TO_POINT"}, []string{"OSPF3", "prefix-sid"},
		},
		"IPv6 alone": {[]hostLink{bare, link("eth1", net.FlagUp, "2001:db8::1/64")}, []string{"give --router-id"}, nil},
		"no link":    {[]hostLink{bare}, []string{"bring one up"}, nil},
	} {
		c := &firstConfig{area: "0"}
		got := printed(func(p *terminal.Printer) {
			if err := c.complete(tt.links, nil); err != nil {
				p.Linef("%v", err)
			} else {
				c.write(p)
			}
		})
		for i, text := range append(tt.has, tt.lacks...) {
			if strings.Contains(got, text) != (i < len(tt.has)) {
				t.Errorf("%s: wrong about %q:\n%s", name, text, got)
			}
		}
	}
}
