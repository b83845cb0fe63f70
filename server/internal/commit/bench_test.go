package commit

import (
	"fmt"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

const preferredPaths = ni + "/segment-routing/preferred-paths/preferred-path"

// withPaths starts a router that has so many preferred paths, of four elements each.
func withPaths(t testing.TB, count int) *daemon {
	d := start(t, routerJSON)
	var entries []string
	for i := range count {
		var elements []string
		for j := range 4 {
			elements = append(elements, fmt.Sprintf(`{"index": %d, "config": {"node": "192.0.2.%d"}}`, j, j+1))
		}
		entries = append(entries, fmt.Sprintf(`{"name": "p%d", "config": {"prefix": "192.0.2.4/32", "data-plane": "IPV4", "id-prefix": "198.18.%d.%d/32"},
			"elements": {"element": [%s]}}`, i, i/256, i%256, strings.Join(elements, ",")))
	}
	d.must(d.set(update(preferredPaths, "["+strings.Join(entries, ",")+"]")))
	return d
}

func BenchmarkOneLeafSetBesidePaths(b *testing.B) {
	for _, count := range []int{1, 1000, 10_000} {
		for _, leaf := range [][2]string{{"an interface", metric}, {"a path", preferredPaths + "[name=p0]/config/metric"}} {
			b.Run(fmt.Sprint(count, " paths/", leaf[0]), func(b *testing.B) {
				timeSets(b, withPaths(b, count), leaf[1])
			})
		}
	}
}

func BenchmarkOneLeafSetBesidePrefixes(b *testing.B) {
	for _, count := range []int{1, 10_000} {
		b.Run(fmt.Sprint(count, " prefixes"), func(b *testing.B) {
			d := start(b, routerJSON)
			var entries []string
			for i := range count {
				entries = append(entries, fmt.Sprintf(`{"ip-prefix": "10.%d.%d.0/24", "masklength-range": "exact"}`, i/256, i%256))
			}
			d.must(d.set(update("/routing-policy/defined-sets/prefix-sets/prefix-set[name=long]/prefixes/prefix", "["+strings.Join(entries, ",")+"]")))
			timeSets(b, d, metric)
		})
	}
}

func timeSets(b *testing.B, d *daemon, leaf string) {
	runtime.GC() // of what the large configuration left
	b.ReportAllocs()
	before := cpuTime()
	for i := 0; b.Loop(); i++ {
		d.prepared = nil
		d.must(d.set(update(leaf, fmt.Sprint(1+i%2))))
	}
	b.ReportMetric((cpuTime()-before).Seconds()*1000/float64(b.N), "cpu-ms/op")
}

func cpuTime() time.Duration {
	var u syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &u) // it cannot fail for this process
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}
