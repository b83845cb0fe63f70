package netmon

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/linux/nl"
)

// staticProtocols mark the routes that an administrator made: `ip route add` uses the first.
var staticProtocols = []uint8{unix.RTPROT_BOOT, unix.RTPROT_STATIC}

// readRoutes returns the main table's usable static routes in order, the best one for each prefix.
func readRoutes(conn *nl.Conn) ([]host.Route, error) {
	type candidate struct {
		host.Route
		metric uint32
	}
	var candidates []candidate
	collect := func(m nl.Message) {
		r := nl.ParseRoute(m.Body)
		if route, usable := parseRoute(r); usable {
			candidates = append(candidates, candidate{route, r.Attributes.Get(unix.RTA_PRIORITY).Uint32()})
		}
	}
	for _, family := range []uint8{unix.AF_INET, unix.AF_INET6} {
		for _, protocol := range staticProtocols {
			conn.BeginRouteDump(family, protocol)
			if err := conn.Dump(collect); err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
				return nil, fmt.Errorf("read routes: %w", err)
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int {
		return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.metric, b.metric))
	})
	routes := make([]host.Route, 0, len(candidates))
	for i, c := range candidates {
		if i == 0 || c.Prefix != candidates[i-1].Prefix {
			routes = append(routes, c.Route)
		}
	}
	return routes, nil
}

func parseRoute(r nl.Route) (route host.Route, usable bool) {
	if r.Table != unix.RT_TABLE_MAIN || r.Qualified || r.Family != unix.AF_INET && r.Family != unix.AF_INET6 {
		return route, false
	}
	route.Prefix = r.Prefix()
	switch r.Type {
	case unix.RTN_BLACKHOLE, unix.RTN_UNREACHABLE, unix.RTN_PROHIBIT:
		return route, true // the usual way to originate an aggregate
	case unix.RTN_UNICAST:
		for hop := range r.Hops() {
			if hop.Flags&(unix.RTNH_F_DEAD|unix.RTNH_F_LINKDOWN) == 0 {
				route.Gateway = hop.Gateway()
				return route, true
			}
		}
	}
	return route, false
}
