package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The database is most of the heap and lives long, so Go's default of collecting when the heap has
// doubled wastes memory. A low percentage throughout would collect too often while a database arrives.
const (
	// A heap that is smaller than smallHeap may grow towards it, within these percentages of what is live.
	smallHeap                            = 32 << 20
	minGarbagePercent, maxGarbagePercent = 8, 75
)

// paceGarbageCollection sets the collector's target now and after each collection, unless GOGC has.
func paceGarbageCollection() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := 100*smallHeap/max(int64(live[0].Value.Uint64()), 1) - 100
	debug.SetGCPercent(int(min(max(percent, minGarbagePercent), maxGarbagePercent)))
	runtime.AddCleanup(new(*int), func(struct{}) { paceGarbageCollection() }, struct{}{})
}
