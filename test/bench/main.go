// Bench times how fast Segue, FRR and BIRD make the kernel right after a change.
//
// The method is the same for every daemon, and sees it only from outside. A generator
// plays two point-to-point neighbors with a grid of routers behind them, and a netlink
// listener times the kernel's routes. `make bench BENCHFLAGS=-help` lists the options.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"

	"github.com/segue-routing/segue/internal/lab"
)

// A setup is one column of one table.
type setup struct {
	daemon   lab.Daemon
	instance lab.Instance
	routers  int
	// subscribers stream Segue's SID table throughout.
	subscribers int
	// protection turns Segue's fast reroute on.
	protection bool
}

func (s setup) String() string {
	return fmt.Sprintf("%s %s, %d routers", s.name(), s.instance, s.routers)
}

func (s setup) name() string {
	if s.protection {
		return string(s.daemon) + "+protection"
	}
	if s.subscribers > 0 {
		return fmt.Sprint(s.daemon, "+", s.subscribers)
	}
	return string(s.daemon)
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

func run(ctx context.Context) error {
	daemons := flag.String("daemons", "frr,bird,segue,segue+protection",
		"the daemons to compare; segue+protection has fast reroute on, and segue+N has N gNMI subscribers")
	sizes := flag.String("sizes", "1024,10000", "the numbers of routers in the grid")
	versions := flag.String("ospf", "v2", "the versions of OSPF: v2, v3 or v2,v3")
	runs := flag.Int("runs", 3, "how often each daemon starts afresh and joins")
	changes := flag.Int("changes", 4, "how many new prefixes, and how many reroutes, follow each join")
	failoverOnly := flag.Bool("failover-only", false, "after each join, time only the loss of a link")
	flag.Parse()
	if *runs < 1 || *changes < 1 || flag.NArg() > 0 {
		return errors.New("-runs and -changes must be at least 1, and there are no other arguments")
	}
	if *failoverOnly {
		*changes = 0
	}
	tables, err := plan(*daemons, *sizes, *versions)
	if err != nil {
		return err
	}

	var failures []error
	fmt.Println(machine())
	for _, setups := range tables {
		results := make([]result, len(setups))
		// Taking turns spreads any drift of the machine over all daemons.
		for n := range *runs {
			for i, s := range setups {
				progress := func(format string, args ...any) {
					fmt.Fprintf(os.Stderr, "%v, run %d of %d: %s\n", s, n+1, *runs, fmt.Sprintf(format, args...))
				}
				if err := measure(ctx, s, uint64(n), *changes, &results[i], progress); err != nil {
					if ctx.Err() != nil {
						return ctx.Err()
					}
					progress("%v", err)
					failures = append(failures, fmt.Errorf("%v: %w", s, err))
				}
			}
		}
		report(os.Stdout, setups, results)
	}
	fmt.Print(notes)
	return errors.Join(failures...)
}

// plan returns the setups of each table.
func plan(daemons, sizes, versions string) ([][]setup, error) {
	var tables [][]setup
	for size := range strings.SplitSeq(sizes, ",") {
		routers, err := strconv.Atoi(size)
		if err != nil || routers < 4 || routers > maxRouters {
			return nil, fmt.Errorf("-sizes: %q is not a number from 4 to %d", size, maxRouters)
		}
		for version := range strings.SplitSeq(versions, ",") {
			in := lab.Instance(version)
			if in != lab.V2 && in != lab.V3 {
				return nil, fmt.Errorf("-ospf: %q is neither v2 nor v3", version)
			}
			var setups []setup
			for name := range strings.SplitSeq(daemons, ",") {
				if name == "segue+protection" {
					setups = append(setups, setup{daemon: lab.Segue, instance: in, routers: routers, protection: true})
					continue
				}
				base, count, subscribed := strings.Cut(name, "+")
				daemon := lab.Daemon(base)
				subscribers, _ := strconv.Atoi(count)
				if daemon != lab.Segue && daemon != lab.FRR && daemon != lab.BIRD || subscribed && (daemon != lab.Segue || subscribers < 1) {
					return nil, fmt.Errorf("-daemons: %q is not frr, bird, segue, segue+protection or segue+N", name)
				}
				setups = append(setups, setup{daemon: daemon, instance: in, routers: routers, subscribers: subscribers})
			}
			tables = append(tables, setups)
		}
	}
	return tables, nil
}
