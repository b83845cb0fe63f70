package main

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/segue-routing/segue/internal/lab"
)

const notes = `
Figures are medians. CPU is the daemon's, user and kernel, until it is idle again; FRR's
includes zebra, as does its memory. BIRD's wall times include its one-second tick, and
FRR's join a wait of about five seconds before it advertises its new adjacency. BIRD
has no segment routing, nor has FRR in OSPFv3: they only store and flood those LSAs.
Lookups that found no route are those of the worst run.
`

// machine describes where the figures come from.
func machine() string {
	kernel, _ := os.ReadFile("/proc/sys/kernel/osrelease")
	load, _ := os.ReadFile("/proc/loadavg")
	return fmt.Sprintf("%s, %d cores, Linux %s, MPLS in the kernel: %t, load average %.4s",
		procField("/proc/cpuinfo", "model name"), runtime.NumCPU(), strings.TrimSpace(string(kernel)), lab.HasMPLS(), load)
}

// A row is one measure. Its value is zero for a daemon that never got that far, or has no such thing.
type row struct {
	name  string
	value func(result) (float64, string)
}

var rows = []row{
	{"Join: first database packet to last route", timing(func(r result) []sample { return r.join })},
	{"One new prefix, from LSA to kernel", timing(func(r result) []sample { return r.prefix })},
	{"Reroute: one LSA moves every route", timing(func(r result) []sample { return r.reroute })},
	{"Failover: carrier loss to last lookup moved", timing(func(r result) []sample { return r.failover })},
	{"Lookups that found no route meanwhile", func(r result) (float64, string) {
		if len(r.unroutable) == 0 {
			return 0, "-"
		}
		worst := slices.Max(r.unroutable)
		return float64(worst), fmt.Sprint(worst)
	}},
	{"Peak memory", func(r result) (float64, string) {
		mb := float64(middle(r.memory)) / 1e6
		return measured(mb, fmt.Sprintf("%.0f MB", mb))
	}},
	{"Idle, of one core", func(r result) (float64, string) {
		m := median(r.idle)
		share := 100 * m.cpu.Seconds() / max(m.wall.Seconds(), 1)
		return measured(share, fmt.Sprintf("%.2f%%", share))
	}},
	{"One-leaf Set", timing(func(r result) []sample { return r.set })},
}

func timing(samples func(result) []sample) func(result) (float64, string) {
	return func(r result) (float64, string) {
		m := median(samples(r))
		return measured(m.wall.Seconds(), m.String())
	}
}

// measured shows a value of zero as missing.
func measured(value float64, text string) (float64, string) {
	if value == 0 {
		return 0, "-"
	}
	return value, text
}

// report prints one table: a column for each daemon, then the first Segue's ratio to each other one.
func report(out io.Writer, setups []setup, results []result) {
	fmt.Fprintf(out, "\nOSPF%s, %d routers, %d LSAs, %d routes\n\n", setups[0].instance, setups[0].routers, results[0].lsas, results[0].routes)
	w := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	defer w.Flush()

	segue := slices.IndexFunc(setups, func(s setup) bool { return s.daemon == lab.Segue })
	var others []int
	for i, s := range setups {
		fmt.Fprintf(w, "\t%s", s.name())
		if segue >= 0 && i != segue {
			others = append(others, i)
		}
	}
	for _, i := range others {
		fmt.Fprintf(w, "\t%s/%s", setups[segue].name(), setups[i].name())
	}
	for _, row := range rows {
		fmt.Fprintf(w, "\n%s", row.name)
		var values []float64
		for _, r := range results {
			value, text := row.value(r)
			values = append(values, value)
			fmt.Fprintf(w, "\t%s", text)
		}
		for _, i := range others {
			fmt.Fprintf(w, "\t%s", ratio(values[segue], values[i]))
		}
	}
	fmt.Fprintln(w)
}

func ratio(a, b float64) string {
	switch {
	case a == 0 || b == 0:
		return "-"
	case a < b:
		return fmt.Sprintf("1/%.1f", b/a)
	}
	return fmt.Sprintf("%.1f", a/b)
}

func (s sample) String() string { return milliseconds(s.wall) + " (" + milliseconds(s.cpu) + " CPU)" }

func milliseconds(d time.Duration) string {
	if d < 10*time.Millisecond {
		return fmt.Sprintf("%.2f ms", d.Seconds()*1000)
	}
	return fmt.Sprintf("%.0f ms", d.Seconds()*1000)
}

// median returns the median wall time and the median CPU time.
func median(samples []sample) sample {
	var wall, cpu []time.Duration
	for _, s := range samples {
		wall, cpu = append(wall, s.wall), append(cpu, s.cpu)
	}
	return sample{middle(wall), middle(cpu)}
}

func middle[T int | time.Duration](values []T) T {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
