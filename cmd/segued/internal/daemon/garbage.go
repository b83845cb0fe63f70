package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The database is most of the heap and lives long, so Go's default of collecting when the heap
// has doubled wastes memory. A low fixed percentage would collect a small heap far too often.
const (
	// garbageBytes may gather between collections, within these percentages of the live heap.
	garbageBytes                         = 4 << 20
	minGarbagePercent, maxGarbagePercent = 10, 50
)

// paceGarbageCollection sets the collector's target now and after each collection, unless GOGC has.
func paceGarbageCollection() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := 100 * garbageBytes / max(live[0].Value.Uint64(), 1)
	debug.SetGCPercent(int(min(max(percent, minGarbagePercent), maxGarbagePercent)))
	runtime.AddCleanup(new(*int), func(struct{}) { paceGarbageCollection() }, struct{}{})
}
