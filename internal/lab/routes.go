package lab

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// A Route is an entry in a router's kernel. Routes are read through ip(8), so that
// what a test sees owes nothing to Segue's own netlink code.
type Route struct {
	Type     string // empty for unicast; otherwise such as "blackhole"
	Protocol string // such as "ospf", "bird" or "kernel"
	Metric   int
	Hops     []Hop  // ordered by Dev, then Via
	Text     string // the line that ip printed
	Standby  []Hop  // the hops of the prefix's route at the next metric, which is how Segue installs a backup
}

// A Hop is one of a route's next hops.
type Hop struct {
	Via      netip.Addr
	Dev      string
	Labels   []uint32     // pushed or swapped in, outermost first
	Segments []netip.Addr // of an SRv6 encapsulation, first to visit first
	Action   string       // of a local SRv6 SID, such as "End.X"
	Dead     bool         // its link has no carrier
}

// Devs returns the interface of each next hop.
func (r Route) Devs() []string {
	var devs []string
	for _, h := range r.Hops {
		devs = append(devs, h.Dev)
	}
	return devs
}

// Routes returns one family of the kernel's main table. Of several routes to a
// prefix it returns the one that the kernel prefers.
func (r *Router) Routes(ctx context.Context, family ident.Family) (map[netip.Prefix]Route, error) {
	name, everything := "inet", "0.0.0.0/0"
	if family == ident.IPv6 {
		name, everything = "inet6", "::/0"
	}
	routes := map[netip.Prefix]Route{}
	return routes, r.showRoutes(ctx, name, func(destination string, route Route) error {
		if destination == "default" {
			destination = everything
		}
		prefix, err := netip.ParsePrefix(destination)
		if err != nil {
			addr, err := netip.ParseAddr(destination)
			if err != nil {
				return err
			}
			prefix = hostprefix.Of(addr)
		}
		// The kernel lists a prefix's routes by rising metric.
		best, ok := routes[prefix]
		if !ok || route.Metric < best.Metric {
			best = route
		} else if route.Metric == best.Metric+1 {
			best.Standby = route.Hops
		}
		routes[prefix] = best
		return nil
	})
}

// Route returns the kernel's route to exactly one address's host prefix, if any.
func (r *Router) Route(ctx context.Context, to netip.Addr) (Route, error) {
	routes, err := r.Routes(ctx, ident.FamilyOf(to))
	return routes[hostprefix.Of(to)], err
}

// Labels returns the kernel's MPLS table, by incoming label. A hop with no labels pops.
func (r *Router) Labels(ctx context.Context) (map[uint32]Route, error) {
	routes := map[uint32]Route{}
	if !HasMPLS() {
		return routes, nil
	}
	return routes, r.showRoutes(ctx, "mpls", func(destination string, route Route) error {
		label, err := strconv.ParseUint(destination, 10, 20)
		routes[uint32(label)] = route
		return err
	})
}

func (r *Router) showRoutes(ctx context.Context, family string, visit func(string, Route) error) error {
	out, err := ipBatch(ctx, []string{"-netns", r.Namespace(), "-family", family, "-oneline"}, []string{"route show"})
	if err != nil {
		if strings.Contains(err.Error(), "FIB table does not exist") { // until its first route
			return nil
		}
		return r.wrap(err)
	}
	for line := range strings.Lines(out) {
		if err := visit(parseRoute(line)); err != nil {
			return r.wrap(err)
		}
	}
	return nil
}

// parseRoute reads one line of `ip -oneline route`. Its JSON would be no easier: that
// uses one key for both a route's destination and its labels.
func parseRoute(line string) (destination string, route Route) {
	route.Text = strings.Join(strings.Fields(strings.ReplaceAll(line, `\`, " ")), " ")
	words := strings.Fields(route.Text)
	next := func() (word string) {
		if len(words) > 0 {
			word, words = words[0], words[1:]
		}
		return word
	}

	destination = next()
	if slices.Contains([]string{"blackhole", "unreachable", "prohibit", "throw", "local"}, destination) {
		route.Type, destination = destination, next()
	}
	var hop Hop
	endHop := func() {
		if hop.Dev != "" {
			route.Hops = append(route.Hops, hop)
		}
		hop = Hop{}
	}
	for len(words) > 0 {
		switch next() {
		case "nexthop":
			endHop()
		case "proto":
			route.Protocol = next()
		case "metric":
			route.Metric, _ = strconv.Atoi(next())
		case "dev":
			hop.Dev = next()
		case "via":
			word := next()
			if word == "inet" || word == "inet6" {
				word = next()
			}
			hop.Via, _ = netip.ParseAddr(word)
		case "mpls", "to":
			for word := range strings.SplitSeq(next(), "/") {
				label, _ := strconv.ParseUint(word, 10, 20)
				hop.Labels = append(hop.Labels, uint32(label))
			}
		case "[":
			for addr, err := netip.ParseAddr(next()); err == nil; addr, err = netip.ParseAddr(next()) {
				hop.Segments = append(hop.Segments, addr)
			}
		case "action":
			hop.Action = next()
		case "dead", "linkdown":
			hop.Dead = true
		}
	}
	endHop()
	slices.SortFunc(route.Hops, func(a, b Hop) int { return cmp.Or(cmp.Compare(a.Dev, b.Dev), a.Via.Compare(b.Via)) })
	return destination, route
}
