// Bench times how fast Segue, FRR and BIRD make the kernel right after a change.
//
// The method is the same for every daemon, and sees it only from outside. A generator
// plays point-to-point neighbors with a grid of routers behind them, and a netlink
// listener times the kernel's routes. `make bench BENCHFLAGS=-help` lists the options,
// and cases.go the cases.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/segue-routing/segue/internal/lab"
)

// options are the same for every trial.
type options struct {
	cases         []benchCase
	runs, changes int
	// externals and neighbors are the sizes of the cases of those names.
	externals, neighbors int
	timeout              time.Duration
	profiles             string // a directory
	segued               string
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	var o options
	names := flag.String("cases", caseNames(false), "the cases to run, or all. Those with a network of their own are "+caseNames(true))
	daemons := flag.String("daemons", "frr,bird,segue,segue+zero,segue+protection",
		"the daemons to compare. Segue has its default settings; +zero has SPF delays at zero, +protection fast reroute, and +N has N gNMI subscribers")
	sizes := flag.String("sizes", "1000,10000", "the numbers of routers in the grid")
	versions := flag.String("ospf", "v2", "the versions of OSPF: v2, v3 or v2,v3")
	flag.IntVar(&o.runs, "runs", 1, "how often each daemon starts afresh")
	flag.IntVar(&o.changes, "changes", 3, "how often a run repeats each case that can be repeated")
	flag.IntVar(&o.externals, "externals", 500_000, "how many external routes the case of that name has")
	flag.IntVar(&o.neighbors, "neighbors", 200, "how many more neighbors the case of that name has")
	flag.DurationVar(&o.timeout, "timeout", 5*time.Minute, "how long one run of one daemon may take")
	flag.StringVar(&o.profiles, "profile", "", "write Segue's CPU and heap profiles of each case to `DIR`. This builds a larger segued there")
	flag.Parse()
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("%q is not a flag", flag.Arg(0))
	case min(o.runs, o.changes, o.externals, o.neighbors) < 1:
		return errors.New("-runs, -changes, -externals and -neighbors must be at least 1")
	case o.externals > maxExternals || o.neighbors > maxNeighbors:
		return fmt.Errorf("there is room for %d externals and %d neighbors", maxExternals, maxNeighbors)
	}
	o.cases, err = chooseCases(*names)
	if err != nil {
		return err
	}
	tables, err := plan(*daemons, *sizes, *versions)
	if err != nil {
		return err
	}
	if o.profiles != "" {
		o.segued, err = buildProfiledSegued(ctx, o.profiles)
		if err != nil {
			return fmt.Errorf("-profile: %w", err)
		}
	}

	var failures []error
	fmt.Println(machine())
	for _, table := range tables {
		failures = append(failures, table.fill(ctx, &o))
		if ctx.Err() != nil {
			return ctx.Err()
		}
		table.print(os.Stdout, o.cases)
	}
	printGrowth(os.Stdout, tables, o.cases)
	fmt.Print(notes)
	return errors.Join(failures...)
}

// A table holds the results for one grid and one version of OSPF.
type table struct {
	instance lab.Instance
	routers  int
	columns  []column
	results  map[string]result // by the column's name
	floor    result
}

// A result holds samples by the name of their case.
type result map[string][]sample

// fill runs every trial of the table. One that fails leaves gaps.
func (tb *table) fill(ctx context.Context, o *options) error {
	var failures []error
	try := func(c column, cases []benchCase, r result) {
		s := setup{options: o, column: c, instance: tb.instance, routers: tb.routers, network: cases[0].network}
		if err := s.measure(ctx, cases, r); err != nil && ctx.Err() == nil {
			fmt.Fprintf(os.Stderr, "%v: %v\n", s, err)
			failures = append(failures, fmt.Errorf("%v: %w", s, err))
		}
	}
	// Taking turns spreads any drift of the machine over all daemons.
	for range o.runs {
		try(column{name: "kernel", daemon: lab.Host}, floorCases, tb.floor)
		for _, cases := range byNetwork(o.cases) {
			for _, c := range tb.columns {
				try(c, cases, tb.results[c.name])
			}
		}
	}
	return errors.Join(failures...)
}

// plan returns the empty tables.
func plan(daemons, sizes, versions string) ([]*table, error) {
	var columns []column
	for name := range strings.SplitSeq(daemons, ",") {
		c, ok := parseColumn(name)
		if !ok {
			return nil, fmt.Errorf("-daemons: %q is not frr, bird, segue, segue+zero, segue+protection or segue+N", name)
		}
		columns = append(columns, c)
	}
	var tables []*table
	for version := range strings.SplitSeq(versions, ",") {
		in := lab.Instance(version)
		if !slices.Contains([]lab.Instance{lab.V2, lab.V3}, in) {
			return nil, fmt.Errorf("-ospf: %q is neither v2 nor v3", version)
		}
		for size := range strings.SplitSeq(sizes, ",") {
			routers, err := strconv.Atoi(size)
			if err != nil || routers < 4 || routers > maxRouters {
				return nil, fmt.Errorf("-sizes: %q is not a number from 4 to %d", size, maxRouters)
			}
			tb := &table{instance: in, routers: routers, columns: columns, results: map[string]result{}, floor: result{}}
			for _, c := range columns {
				tb.results[c.name] = result{}
			}
			tables = append(tables, tb)
		}
	}
	return tables, nil
}
