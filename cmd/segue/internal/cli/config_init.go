package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

const (
	// defaultSRGBSize is that of the SRGB of a configuration that names none.
	defaultSRGBSize = 8000
	// ipv6IndexOffset keeps a router's two indexes apart: the versions share one label space.
	ipv6IndexOffset = 1000
)

// A hostLink is an interface, with the addresses that are neither link-local nor 127/8 or ::1.
type hostLink struct {
	name      string
	flags     net.Flags
	addresses []netip.Prefix
	linkLocal bool
}

func (l hostLink) has(ipv6 bool) bool {
	return slices.ContainsFunc(l.addresses, func(p netip.Prefix) bool { return p.Addr().Is6() == ipv6 })
}

// A firstConfig is what config init is told, and works out.
type firstConfig struct {
	routerID, hostname, area string
	index                    *uint32
	pointToPoint             bool
	passive                  []string

	loopback hostLink
	links    []hostLink
}

func initCommand() *cobra.Command {
	cmd := command("init [INTERFACE...]", `Write a first configuration from this host's interfaces

It has OSPFv2 where there is an IPv4 address and OSPFv3 where there is an IPv6 one,
and a Prefix-SID for the loopback's. Without arguments it takes every interface that
is up: leave out those that face networks you do not trust. It needs no daemon, and
changes nothing.`, `  segue config init eth1 eth2 --point-to-point > router.yaml
  segue config init --passive eth0 --index 7 | segue config apply -`)
	c, f := new(firstConfig), cmd.Flags()
	f.StringVar(&c.routerID, "router-id", "", "the router `ID` (default: the loopback's IPv4 address, or else the highest)")
	f.StringVar(&c.hostname, "hostname", "", "the `NAME` to advertise (default: this host's)")
	f.StringVar(&c.area, "area", "0", "the `AREA` of every interface")
	index := f.Uint32("index", 0, "the loopback's Prefix-SID `INDEX`, and 1000 more for IPv6 (default: the router ID's last number)")
	f.BoolVar(&c.pointToPoint, "point-to-point", false, "treat the interfaces as point-to-point links")
	f.StringSliceVar(&c.passive, "passive", nil, "advertise these `INTERFACES` too, and send no OSPF on them")
	return offline(cmd, func(_ context.Context, s *session, names []string) error {
		if s.given("index") {
			c.index = index
		}
		if c.hostname == "" {
			c.hostname, _ = os.Hostname() // a router needs none
		}
		links, err := hostLinks()
		if err != nil {
			return err
		}
		if err := c.complete(links, names); err != nil {
			return err
		}
		c.write(s.Printer)
		return nil
	})
}

func hostLinks() ([]hostLink, error) {
	interfaces, err := net.Interfaces()
	links := make([]hostLink, len(interfaces))
	for i, in := range interfaces {
		links[i] = hostLink{name: in.Name, flags: in.Flags}
		addresses, err := in.Addrs()
		if err != nil {
			return nil, err
		}
		for _, a := range addresses {
			switch p, _ := netip.ParsePrefix(a.String()); {
			case p.Addr().IsGlobalUnicast():
				links[i].addresses = append(links[i].addresses, p)
			case p.Addr().Is6():
				links[i].linkLocal = true
			}
		}
	}
	return links, err
}

// complete chooses the links and fills in the defaults.
func (c *firstConfig) complete(all []hostLink, names []string) (err error) {
	c.area, err = parseArea(c.area)
	if err != nil {
		return err
	}
	for _, name := range slices.Concat(names, c.passive) {
		if !slices.ContainsFunc(all, func(l hostLink) bool { return l.name == name }) {
			return fmt.Errorf("this host has no interface %q: it has %s", name, strings.Join(each(all, func(l hostLink) string { return l.name }), ", "))
		}
	}
	var highest netip.Addr
	for _, l := range all {
		switch {
		case l.flags&net.FlagLoopback != 0:
			c.loopback = l
		case slices.Contains(names, l.name) || slices.Contains(c.passive, l.name) ||
			len(names) == 0 && l.flags&net.FlagUp != 0 && (len(l.addresses) > 0 || l.linkLocal):
			c.links = append(c.links, l)
		}
		for _, p := range l.addresses {
			if p.Addr().Is4() && p.Addr().Compare(highest) > 0 {
				highest = p.Addr()
			}
		}
	}
	if len(c.links) == 0 {
		return errors.New("no interface but the loopback is up and has an address: bring one up, or name it")
	}
	id, _ := netip.ParseAddr(c.routerID)
	if c.routerID == "" {
		id = c.nodeAddress(false)
		if !id.IsValid() {
			id = highest
		}
	}
	switch {
	case c.routerID == "" && !id.IsValid():
		return errors.New("this host has no IPv4 address to take as its router ID: give --router-id, such as 0.0.0.1")
	case !id.Is4() || id.IsUnspecified():
		return misuse("--router-id takes a dotted quad other than 0.0.0.0, not %q", c.routerID)
	case c.index == nil:
		c.index = new(uint32(id.As4()[3]))
	case *c.index >= defaultSRGBSize-ipv6IndexOffset:
		return misuse("--index must be below %d, for it and its IPv6 twin to fit the SRGB", defaultSRGBSize-ipv6IndexOffset)
	}
	c.routerID = id.String()
	return nil
}

// nodeAddress returns the loopback's first host address in a family, if it has one.
func (c *firstConfig) nodeAddress(ipv6 bool) netip.Addr {
	for _, p := range c.loopback.addresses {
		if p.IsSingleIP() && p.Addr().Is6() == ipv6 {
			return p.Addr()
		}
	}
	return netip.Addr{}
}

func (c *firstConfig) write(p *terminal.Printer) {
	p.Document(`# Segment routing uses the default label blocks: SRGB 16000-23999, SRLB 15000-15999.
network-instances:
  network-instance:
    - name: DEFAULT
      protocols:
        protocol:`)
	routed := func(ipv6 bool) bool {
		return c.loopback.has(ipv6) || slices.ContainsFunc(c.links, func(l hostLink) bool { return l.has(ipv6) })
	}
	if routed(false) {
		c.writeInstance(p, "OSPF", "v2", false)
	}
	if routed(true) || !routed(false) {
		c.writeInstance(p, "OSPF3", "v3", true)
	}
}

func (c *firstConfig) writeInstance(p *terminal.Printer, identifier, version string, ipv6 bool) {
	line := func(depth int, format string, args ...any) { p.Linef(strings.Repeat("  ", depth)+format, args...) }
	line(5, "- identifier: %s", identifier)
	line(6, "name: %s", version)
	line(6, "ospf%s:", version)
	line(7, "global:")
	line(8, "config: {%s}", join(", ", "router-id: "+c.routerID, labelled("hostname: ", scalar(c.hostname))))
	line(8, "segment-routing:")
	line(9, "config: {enabled: true}")
	line(8, "fast-reroute:")
	line(9, "config: {enabled: true}")
	line(7, "areas:")
	line(8, "area:")
	line(9, "- identifier: %s", c.area)
	line(10, "interfaces:")
	line(11, "interface:")
	if c.loopback.name != "" {
		line(12, "- id: %s", scalar(c.loopback.name))
		line(13, "config: {passive: true}")
	}
	if node, index := c.nodeAddress(ipv6), *c.index; node.IsValid() {
		if ipv6 {
			index += ipv6IndexOffset
		}
		line(13, "segment-routing:")
		line(14, "prefix-sids:")
		line(15, "prefix-sid: # no other router may use this index")
		line(16, "- {prefix: %s, config: {index: %d}}", scalar(hostprefix.Of(node).String()), index)
	} else {
		line(13, "# The loopback has no host address of this family to give a Prefix-SID.")
	}
	for _, l := range c.links {
		if !ipv6 && !l.has(false) && (l.linkLocal || l.has(true)) {
			continue
		}
		line(12, "- id: %s", scalar(l.name))
		switch {
		case slices.Contains(c.passive, l.name):
			line(13, "config: {passive: true}")
		case c.pointToPoint || l.flags&net.FlagPointToPoint != 0:
			line(13, "config: {network-type: POINT_TO_POINT_NETWORK}")
		default:
			line(13, "config: {network-type: BROADCAST_NETWORK}")
		}
	}
}

// scalar quotes text unless YAML is sure to take it as it is.
func scalar(text string) string {
	if strings.Trim(text, "abcdefghijklmnopqrstuvwxyz0123456789./-_") == "" && text != "null" && !strings.HasPrefix(text, "-") {
		return text
	}
	return strconv.Quote(text)
}
