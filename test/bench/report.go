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
Figures are medians, but Hello gaps and lookups that found no route are the worst. CPU is
the daemon's, user and kernel, until it is idle again; FRR's includes zebra, as does its
memory. FRR's SPF delays are at zero, and BIRD's wall times include its one-second tick.
FRR's join can include a retransmission interval, for which it holds back its requests.
BIRD has no segment routing, nor has FRR in OSPFv3: they only store and flood those LSAs.
`

// targetRouters is the size of grid for which the targets are set.
const targetRouters = 10_000

// A target bounds one of Segue's figures, as a multiple of a peer's in the same case.
type target struct {
	name, column, peer string
	mustReach, aim     float64
}

var targets = []target{
	{"join", "segue", "bird", 1.0 / 2, 1.0 / 5},
	{"prefix", "segue+zero", "frr", 1.0 / 200, 1.0 / 1000},
	{"busy", "segue", "frr", 1.0 / 100, 1.0 / 1000},
	{"reroute", "segue", "frr", 1.0 / 8, 1.0 / 25},
	{"failover", "segue", "frr", 1.0 / 4, 1.0 / 10},
	{"memory", "segue", "bird", 1.75, 1.25},
}

// machine describes where the figures come from.
func machine() string {
	kernel, _ := os.ReadFile("/proc/sys/kernel/osrelease")
	load, _ := os.ReadFile("/proc/loadavg")
	return fmt.Sprintf("%s, %d cores, Linux %s, MPLS in the kernel: %t, load average %.4s",
		procField("/proc/cpuinfo", "model name"), runtime.NumCPU(), strings.TrimSpace(string(kernel)), lab.HasMPLS(), load)
}

// print writes a row for each case and a column for each daemon, then the kernel's floor and the targets.
func (tb *table) print(out io.Writer, cases []benchCase) {
	fmt.Fprintf(out, "\nOSPF%s, %d routers, %d routes\n\n", tb.instance, tb.routers, tb.routers*(1+stubsEach))
	printGrid(out, tb.columns, cases, func(col column, c benchCase) string { return tb.results[col.name].show(c) })
	var floors []string
	for _, c := range floorCases {
		floors = append(floors, tb.floor.show(c)+" "+c.title)
	}
	fmt.Fprintf(out, "\nThe kernel alone takes %s.\n", strings.Join(floors, ", "))
	if tb.routers == targetRouters {
		tb.printTargets(out)
	}
}

func (tb *table) printTargets(out io.Writer) {
	w := newTabWriter(out)
	defer w.Flush()
	heading := "\nTarget\tOf\tRatio\tMust reach\tAim\n"
	for _, t := range targets {
		ours, theirs := tb.results[t.column].figure(t.name), tb.results[t.peer].figure(t.name)
		if ours == 0 || theirs == 0 {
			continue
		}
		verdict := func(bound float64) string {
			if ours/theirs <= bound {
				return ratio(t.peer, bound) + ": met"
			}
			return ratio(t.peer, bound) + ": MISSED"
		}
		fmt.Fprintf(w, "%s%s\t%s\t%s\t%s\t%s\n", heading, t.name, t.column, ratio(t.peer, ours/theirs), verdict(t.mustReach), verdict(t.aim))
		heading = ""
	}
}

// printGrowth compares each table with the one before it, if they differ only in size.
func printGrowth(out io.Writer, tables []*table, cases []benchCase) {
	for i, large := range tables[1:] {
		small := tables[i]
		if small.instance != large.instance {
			continue
		}
		fmt.Fprintf(out, "\nOSPF%s, growth from %d to %d routers (in proportion is %s)\n\n",
			large.instance, small.routers, large.routers, factor(float64(small.routers), float64(large.routers)))
		printGrid(out, large.columns, cases, func(col column, c benchCase) string {
			from, to := small.results[col.name], large.results[col.name]
			text := factor(from.figure(c.name), to.figure(c.name))
			cpu := factor(summarize(from[c.name]).cpu.Seconds(), summarize(to[c.name]).cpu.Seconds())
			if cpu != "-" {
				text += " (" + cpu + " CPU)"
			}
			return text
		})
	}
}

func printGrid(out io.Writer, columns []column, cases []benchCase, cell func(column, benchCase) string) {
	w := newTabWriter(out)
	defer w.Flush()
	fmt.Fprint(w, "\t")
	for _, col := range columns {
		fmt.Fprintf(w, "\t%s", col.name)
	}
	for _, c := range cases {
		fmt.Fprintf(w, "\n%s\t%s", c.name, c.title)
		for _, col := range columns {
			fmt.Fprintf(w, "\t%s", cell(col, c))
		}
	}
	fmt.Fprintln(w)
}

func newTabWriter(out io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(out, 0, 0, 3, ' ', 0) }

func (r result) show(c benchCase) string {
	if len(r[c.name]) == 0 {
		return "-"
	}
	return c.show(summarize(r[c.name]))
}

// figure returns a case's wall time, or its memory if it times nothing. It is zero if the case has not run.
func (r result) figure(name string) float64 {
	s := summarize(r[name])
	if s.wall == 0 {
		return float64(s.memory)
	}
	return s.wall.Seconds()
}

func ratio(peer string, r float64) string {
	if r < 1 {
		return fmt.Sprintf("%s / %.4g", peer, 1/r)
	}
	return fmt.Sprintf("%.3g × %s", r, peer)
}

func factor(from, to float64) string {
	if from == 0 || to == 0 {
		return "-"
	}
	return fmt.Sprintf("×%.1f", to/from)
}

func showWall(s sample) string   { return milliseconds(s.wall) }
func showTime(s sample) string   { return showWall(s) + " (" + milliseconds(s.cpu) + " CPU)" }
func showMemory(s sample) string { return fmt.Sprintf("%.1f MB", float64(s.memory)/1e6) }
func showIdle(s sample) string   { return fmt.Sprintf("%.2f%%", 100*s.cpu.Seconds()/s.wall.Seconds()) }

func showFailover(s sample) string {
	return fmt.Sprintf("%s, %d unroutable", showTime(s), s.unroutable)
}

func showLoad(s sample) string {
	return fmt.Sprintf("%s, %s, Hello gap %.1f s", showTime(s), showMemory(s), s.helloGap.Seconds())
}

func showChurn(s sample) string {
	return fmt.Sprintf("%s, %.0f%% of a core", showLoad(s), 100*s.cpu.Seconds()/(churnTime+s.wall).Seconds())
}

func milliseconds(d time.Duration) string {
	if d < 10*time.Millisecond {
		return fmt.Sprintf("%.2f ms", d.Seconds()*1000)
	}
	return fmt.Sprintf("%.0f ms", d.Seconds()*1000)
}

// summarize returns the median times and memory, and the worst of the rest.
func summarize(samples []sample) (sum sample) {
	var wall, cpu []time.Duration
	var memory []int
	for _, s := range samples {
		wall, cpu, memory = append(wall, s.wall), append(cpu, s.cpu), append(memory, s.memory)
		sum.helloGap, sum.unroutable = max(sum.helloGap, s.helloGap), max(sum.unroutable, s.unroutable)
	}
	sum.wall, sum.cpu, sum.memory = median(wall), median(cpu), median(memory)
	return sum
}

func median[T int | time.Duration](values []T) T {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
