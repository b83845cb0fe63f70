//go:build srkernel

package soak

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// metricsAddress is in the router's own namespace.
const metricsAddress = "127.0.0.1:9100"

// footprint is what a daemon holds.
type footprint struct{ heapBytes, goroutines, descriptors, labels int }

// within allows the heap some room, since what is measured is the collector's next goal.
func (f footprint) within(baseline footprint) error {
	if f.heapBytes > baseline.heapBytes*5/4+2<<20 || f.goroutines > baseline.goroutines ||
		f.descriptors > baseline.descriptors || f.labels != baseline.labels {
		return fmt.Errorf("it holds %+v, and began with %+v", f, baseline)
	}
	return nil
}

func measure(ctx context.Context, r *lab.Router) (f footprint, err error) {
	allocations, err := r.Leaves(ctx, lab.NetworkInstance+"/segment-routing/allocations/allocation/state/use")
	if err != nil {
		return f, err
	}
	metrics, err := scrape(ctx, r)
	f = footprint{metrics["go_memstats_next_gc_bytes"], metrics["go_goroutines"], metrics["process_open_fds"], len(allocations)}
	if err == nil && min(f.heapBytes, f.goroutines, f.descriptors) == 0 {
		err = errors.New("a metric is missing")
	}
	return f, err
}

func scrape(ctx context.Context, r *lab.Router) (map[string]int, error) {
	client := http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, network, address string) (conn net.Conn, err error) {
			err = r.Do(func() error {
				conn, err = new(net.Dialer).DialContext(ctx, network, address)
				return err
			})
			return conn, err
		},
	}}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+metricsAddress+"/metrics", nil)
	if err != nil {
		return nil, err
	}
	reply, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	metrics, lines := map[string]int{}, bufio.NewScanner(reply.Body)
	for lines.Scan() {
		name, text, _ := strings.Cut(lines.Text(), " ")
		value, _ := strconv.ParseFloat(text, 64)
		metrics[name] = int(value)
	}
	return metrics, errors.Join(lines.Err(), reply.Body.Close())
}

// kernelEqualsAFT compares what iproute2 shows with what the engine has computed:
// each prefix and label, with its next hops and their labels.
func kernelEqualsAFT(ctx context.Context, r *lab.Router) error {
	computed, sids, err := readAFT(ctx, r)
	if err != nil {
		return err
	}
	kernel := map[string][]string{}
	add := func(key string, route lab.Route) {
		kernel[key] = nil
		for _, h := range route.Hops {
			if h.Via.IsValid() && !sids[key] {
				kernel[key] = append(kernel[key], fmt.Sprint(h.Dev, " ", h.Via, " ", h.Labels))
			}
		}
		slices.Sort(kernel[key])
	}
	labels, err := r.Labels(ctx)
	for label, route := range labels {
		add(fmt.Sprint(label), route)
	}
	helpers := 0
	for _, family := range []config.Family{config.IPv4, config.IPv6} {
		routes, failed := r.Routes(ctx, family)
		err = errors.Join(err, failed)
		for p, route := range routes {
			switch {
			case route.Protocol != "ospf":
			case netip.MustParsePrefix("100::/64").Contains(p.Addr()):
				helpers++
			default:
				add(p.String(), route)
			}
		}
	}
	return errors.Join(err, labtest.Same("the entries", computed, kernel), labtest.Same("the helper routes of End.X SIDs", len(sids), helpers))
}

var (
	aftEntry  = regexp.MustCompile(`-entry\[\w+=([^]]+)]/state/action$`)
	aftMember = regexp.MustCompile(`next-hop-group\[id=(\d+)]/next-hops/next-hop\[index=(\d+)]/index$`)
)

// readAFT returns each entry's next hops, and which entries are End.X SIDs, whose next hops the kernel has elsewhere.
func readAFT(ctx context.Context, r *lab.Router) (entries map[string][]string, endX map[string]bool, err error) {
	const root = lab.NetworkInstance + "/afts"
	leaves, err := r.Leaves(ctx, root)
	groups := map[string][]string{}
	for name := range leaves {
		if m := aftMember.FindStringSubmatch(name); m != nil {
			hop := root + "/next-hops/next-hop[index=" + m[2] + "]"
			labels := strings.NewReplacer("IPV4_EXPLICIT_NULL", "0", "IPV6_EXPLICIT_NULL", "2").Replace(leaves[hop+"/state/pushed-mpls-label-stack"])
			groups[m[1]] = append(groups[m[1]], fmt.Sprint(leaves[hop+"/interface-ref/state/interface"], " ", leaves[hop+"/state/ip-address"], " ", cmp.Or(labels, "[]")))
		}
	}
	entries, endX = map[string][]string{}, map[string]bool{}
	for name, action := range leaves {
		switch m := aftEntry.FindStringSubmatch(name); {
		case m == nil:
		case strings.Contains(action, "END_X"):
			entries[m[1]], endX[m[1]] = nil, true
		default:
			entries[m[1]] = slices.Sorted(slices.Values(groups[leaves[strings.TrimSuffix(name, "action")+"next-hop-group"]]))
		}
	}
	return entries, endX, err
}
