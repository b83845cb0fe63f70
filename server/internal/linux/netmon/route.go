package netmon

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/linux/nl"
)

const (
	// rtaNexthopID is RTA_NH_ID.
	rtaNexthopID = 30
	// vrfBackstop is the metric that the kernel's manual gives the unreachable default
	// route which keeps a VRF's lookups from going on to the main table.
	vrfBackstop = 4278198272
)

// protocolsOf gives the kernel protocols of an origin. `ip route add` uses RTPROT_BOOT.
var protocolsOf = map[config.Origin][]uint8{
	config.Static:        {unix.RTPROT_BOOT, unix.RTPROT_STATIC},
	config.BGP:           {unix.RTPROT_BGP},
	config.OtherProtocol: {anyProtocol},
}

// anyProtocol stands for all of them, as it does in a request for a dump.
const anyProtocol = 0

func originOf(protocol uint8) config.Origin {
	switch protocol {
	case unix.RTPROT_KERNEL:
		return config.Connected
	case unix.RTPROT_BOOT, unix.RTPROT_STATIC:
		return config.Static
	case unix.RTPROT_BGP:
		return config.BGP
	}
	return config.OtherProtocol
}

// A path is one next hop of one of the kernel's routes to a prefix. IPv6 adds and
// deletes a route's next hops one by one.
type path struct {
	pathID
	tag     uint32
	nexthop uint32
	source  netip.Addr
	dead    bool
	// doubt is zero unless the path may have gone unannounced. It then grows with each dump that lacks it.
	doubt uint8
	// dump is the number of the last dump that had it.
	dump uint32
}

// pathID tells a path from the others to its prefix.
type pathID struct {
	metric   uint32
	protocol uint8
	link     int
	gateway  netip.Addr
}

// tableOf returns the table of a route that is chosen by destination alone, and zero for any other.
func tableOf(r nl.Route) uint32 {
	switch {
	case r.Qualified || r.Family != unix.AF_INET && r.Family != unix.AF_INET6:
		return 0
	case r.Table == unix.RT_TABLE_COMPAT:
		return r.Attributes.Get(unix.RTA_TABLE).Uint32()
	}
	return uint32(r.Table)
}

func metricOf(r nl.Route) uint32 { return r.Attributes.Get(unix.RTA_PRIORITY).Uint32() }

// tagOf returns a route's realm, the only mark that Linux keeps on a route.
func tagOf(r nl.Route) uint32 {
	for hop := range r.Hops() {
		return hop.Attributes.Get(unix.RTA_FLOW).Uint32()
	}
	return 0
}

// appendPaths adds a route's paths, if it is of a type that can be redistributed.
func appendPaths(paths []path, r nl.Route) []path {
	p := path{
		pathID: pathID{metric: metricOf(r), protocol: r.Protocol}, tag: tagOf(r),
		nexthop: r.Attributes.Get(rtaNexthopID).Uint32(), source: r.Attributes.Get(unix.RTA_PREFSRC).Addr(),
	}
	switch r.Type {
	case unix.RTN_BLACKHOLE, unix.RTN_UNREACHABLE, unix.RTN_PROHIBIT: // the usual way to originate an aggregate
		if p.metric != vrfBackstop {
			paths = append(paths, p)
		}
	case unix.RTN_UNICAST:
		for hop := range r.Hops() {
			p.link, p.gateway, p.dead = hop.Link, hop.Gateway(), hop.Flags&(unix.RTNH_F_DEAD|unix.RTNH_F_LINKDOWN) != 0
			paths = append(paths, p)
		}
	}
	return paths
}

func (p *path) route(prefix netip.Prefix) host.Route {
	return host.Route{Prefix: prefix, Gateway: p.gateway, Origin: originOf(p.protocol), Protocol: p.protocol, Tag: p.tag}
}
