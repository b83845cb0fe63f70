package cli

import (
	"fmt"
	"slices"
	"syscall"
	"testing"
	"time"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// grid returns the snapshot of a square of routers, and the number of its routes. Each router
// has a loopback with a Prefix-SID, and each end of a link an Adj-SID and a subnet.
func grid(side int) (snapshot []*seguev1.WatchTopologyResponse, routes int) {
	const area = "0.0.0.0"
	nodes, links, prefixes := new(seguev1.WatchTopologyResponse), new(seguev1.WatchTopologyResponse), new(seguev1.WatchTopologyResponse)
	addPrefix := func(router, prefix string) {
		prefixes.Prefixes = append(prefixes.Prefixes, &seguev1.Prefix{
			Key: "prefix " + router + prefix, Instance: instance, Area: area, Router: router, Prefix: prefix, Type: seguev1.RouteType_ROUTE_TYPE_INTRA_AREA,
		})
	}
	connect := func(a, b int) {
		n := len(links.Links)
		address := func(end int) string { return fmt.Sprintf("10.%d.%d.%d", n>>16, n>>8&0xff, n&0xff+end) }
		for end, ends := range [][2]int{{a, b}, {b, a}} {
			links.Links = append(links.Links, &seguev1.Link{
				Key: address(end), Instance: instance, Area: area, From: routerID(ends[0]), To: routerID(ends[1]), Interface: address(end), RemoteInterface: address(1 - end),
				Type: seguev1.LinkType_LINK_TYPE_POINT_TO_POINT, Metric: uint32(1 + n%97),
				Sids: []*seguev1.Sid{{Type: seguev1.SidType_SID_TYPE_ADJACENCY, Flags: []string{"V", "L"}, Value: &seguev1.Sid_Label{Label: uint32(15000 + n%8)}}},
			})
			addPrefix(routerID(ends[0]), address(0)+"/31")
		}
	}
	for n := 1; n <= side*side; n++ {
		r := routers(n).GetRouters()[0]
		r.Hostname, r.Algorithms, r.Msds = fmt.Sprint("r", n), []uint32{0}, []*seguev1.Msd{{Type: 1, Value: 10}}
		r.Srgb, r.Srlb = []*seguev1.LabelRange{{First: 16000, Size: 20000}}, []*seguev1.LabelRange{{First: 15000, Size: 1000}}
		nodes.Routers = append(nodes.Routers, r)
		addPrefix(r.GetId(), r.GetId()+"/32")
		prefixes.PrefixSegments = append(prefixes.PrefixSegments, &seguev1.PrefixSegments{
			Key: "segments " + r.GetId(), Instance: instance, Area: area, Router: r.GetId(), Prefix: r.GetId() + "/32", Type: seguev1.RouteType_ROUTE_TYPE_INTRA_AREA,
			Flags: []string{"N"}, Sids: []*seguev1.Sid{{Value: &seguev1.Sid_Index{Index: uint32(n)}}},
		})
		if n%side != 0 {
			connect(n, n+1)
		}
		if n+side <= side*side {
			connect(n, n+side)
		}
	}
	prefixes.Synced = true
	return []*seguev1.WatchTopologyResponse{nodes, links, prefixes}, len(nodes.Routers) + len(links.Links) + len(prefixes.Prefixes)
}

// BenchmarkExport times 10,000 routers from the program's start until a peer on loopback
// has read them all, and then changes to one link's metric from the daemon to that peer.
func BenchmarkExport(b *testing.B) {
	snapshot, routes := grid(100)
	var first, changes []time.Duration
	for b.Loop() {
		p, started := newPeer(b, "127.0.0.1"), time.Now()
		topology, stop := start(b, flags{}, p)
		for _, m := range snapshot {
			topology <- m
		}
		p.establish(1)
		p.expect(routes, 0)
		first = append(first, time.Since(started))
		for i, link := range snapshot[1].GetLinks()[:100] {
			link.Metric++
			started = time.Now()
			topology <- &seguev1.WatchTopologyResponse{Links: []*seguev1.Link{link}}
			p.expect(routes+i+1, 0)
			changes = append(changes, time.Since(started))
		}
		stop()
	}
	slices.Sort(first)
	slices.Sort(changes)
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	b.ReportMetric(float64(routes), "routes")
	b.ReportMetric(first[len(first)/2].Seconds(), "s/first-export")
	b.ReportMetric(changes[len(changes)/2].Seconds()*1000, "ms/change")
	b.ReportMetric(changes[len(changes)-1].Seconds()*1000, "ms/worst-change")
	b.ReportMetric(time.Duration(usage.Utime.Nano()+usage.Stime.Nano()).Seconds()/float64(b.N), "CPU-s/op")
	b.ReportMetric(float64(usage.Maxrss)/1024, "peak-MB")
}
