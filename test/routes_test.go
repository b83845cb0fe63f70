//go:build lab

package test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/internal/lab"
)

// A route is an entry of a daemon's OSPF routing table (RFC 2328 §11).
type route struct {
	Type      string // "intra", "inter", "E1" or "E2"; an NSSA's routes count as external
	Cost      int
	Type2Cost int
	Tag       uint32
	Via       string // the interfaces of the kernel's next hops, in order, with spaces between
}

type routes = map[netip.Prefix]route

// routingTable asks a router's daemon for its routes, and its kernel for their next hops.
func routingTable(ctx context.Context, r *lab.Router, in lab.Instance) (routes, error) {
	read := map[lab.Daemon]func(context.Context, *lab.Router, lab.Instance) (routes, error){
		lab.Segue: segueRoutes, lab.FRR: frrRoutes, lab.BIRD: birdRoutes,
	}[r.Daemon]
	table, err := read(ctx, r, in)
	if err != nil {
		return nil, err
	}
	kernel, err := r.Routes(ctx, in.Family())
	for prefix, entry := range table {
		entry.Via = strings.Join(slices.Compact(kernel[prefix].Devs()), " ")
		table[prefix] = entry
	}
	return table, err
}

var segueRouteLeaf = regexp.MustCompile(`/route\[prefix=([^]]*)\]/state/([a-z0-9-]+)$`)

func segueRoutes(ctx context.Context, r *lab.Router, in lab.Instance) (routes, error) {
	leaves, err := r.Leaves(ctx, path.Dir(in.Path())+"/routes")
	table := routes{}
	for name, value := range leaves {
		m := segueRouteLeaf.FindStringSubmatch(name)
		if m == nil {
			continue
		}
		prefix := netip.MustParsePrefix(m[1])
		entry := table[prefix]
		switch number, _ := strconv.Atoi(value); m[2] {
		case "type":
			entry.Type = map[string]string{
				"INTRA_AREA": "intra", "INTER_AREA": "inter",
				"EXTERNAL_1": "E1", "EXTERNAL_2": "E2", "NSSA_1": "E1", "NSSA_2": "E2",
			}[value]
		case "cost":
			entry.Cost = number
		case "type-2-cost":
			entry.Type2Cost = number
		case "tag":
			entry.Tag = uint32(number)
		}
		table[prefix] = entry
	}
	return table, err
}

func frrRoutes(ctx context.Context, r *lab.Router, in lab.Instance) (routes, error) {
	if in == lab.V3 {
		return frrRoutesV3(ctx, r)
	}
	var shown map[string]struct {
		RouteType       string
		Cost, Type2Cost int
		Tag             uint32
	}
	err := askFRR(ctx, r, "ospfd", "show ip ospf route json", &shown)
	table := routes{}
	for name, e := range shown {
		if prefix, err := netip.ParsePrefix(name); err == nil { // the rest are routers
			kind := map[string]string{"N": "intra", "N IA": "inter", "N E1": "E1", "N E2": "E2"}[e.RouteType]
			table[prefix] = route{Type: kind, Cost: e.Cost, Type2Cost: e.Type2Cost, Tag: e.Tag}
		}
	}
	return table, err
}

// frrRoutesV3 returns no tags: ospf6d does not show them.
func frrRoutesV3(ctx context.Context, r *lab.Router) (routes, error) {
	var shown struct {
		Routes map[netip.Prefix]struct {
			PathType                 string
			MetricCost, MetricCostE2 int
		}
	}
	err := askFRR(ctx, r, "ospf6d", "show ipv6 ospf6 route detail json", &shown)
	table := routes{}
	for prefix, e := range shown.Routes {
		kind := map[string]string{"Intra-Area": "intra", "Inter-Area": "inter", "External-1": "E1", "External-2": "E2"}[e.PathType]
		table[prefix] = route{Type: kind, Cost: e.MetricCost, Type2Cost: e.MetricCostE2}
	}
	return table, err
}

func askFRR[T any](ctx context.Context, r *lab.Router, process, command string, into *T) error {
	out, err := r.VTY(ctx, process, command)
	if err != nil {
		return err
	}
	if err := json.Unmarshal([]byte(out), into); err != nil {
		return fmt.Errorf("%s: %s: %w", r.Name, command, err)
	}
	return nil
}

// As in "198.51.100.0/24 unicast [ospf_v2 12:00:00.000] * E2 (150/10/20) [7] [192.0.2.1]".
var birdRoute = regexp.MustCompile(`(?m)^(\S+) +\w+ \[.*?\][ *!]+(I|IA|E1|E2) \(\d+/(\d+)(?:/(\d+))?\)(?: \[([0-9a-f]+)\])?`)

func birdRoutes(ctx context.Context, r *lab.Router, in lab.Instance) (routes, error) {
	out, err := r.BIRDC(ctx, "show route protocol "+lab.BIRDProtocol(in))
	table := routes{}
	for _, m := range birdRoute.FindAllStringSubmatch(out, -1) {
		entry := route{Type: map[string]string{"I": "intra", "IA": "inter", "E1": "E1", "E2": "E2"}[m[2]]}
		entry.Cost, _ = strconv.Atoi(m[3])
		entry.Type2Cost, _ = strconv.Atoi(m[4])
		tag, _ := strconv.ParseUint(m[5], 16, 32)
		entry.Tag = uint32(tag)
		table[netip.MustParsePrefix(m[1])] = entry
	}
	return table, err
}
