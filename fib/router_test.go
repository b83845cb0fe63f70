//go:build lab || srkernel

package fib_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// router is a FIB in one of a lab's namespaces, with the test as its engine.
type router struct {
	*fib.FIB
	node *lab.Router
	lab  *labtest.Lab
	stop func()

	mu      sync.Mutex
	answers map[fib.Key]fib.Result
}

func start(t testing.TB, l *labtest.Lab, name string) *router {
	r := &router{node: l.Router(name), lab: l, answers: map[fib.Key]fib.Result{}}
	l.Must(r.node.Do(func() (err error) {
		r.FIB, err = fib.Open(slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})))
		return err
	}))
	r.run(t)
	return r
}

// run starts the FIB, which the test's end stops.
func (r *router) run(t testing.TB) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- r.node.Do(func() error { return r.Run(ctx, r.report) }) }()
	r.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
		r.Close()
	})
	t.Cleanup(r.stop)
}

func (r *router) report(results []fib.Result) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, result := range results {
		r.answers[result.Key] = result
	}
}

// await waits until each entry has been answered with an error that contains reason, or with none.
func (r *router) await(reason string, entries ...fib.Entry) {
	r.lab.Eventually("the FIB answers", func(context.Context) error {
		r.mu.Lock()
		defer r.mu.Unlock()
		for _, e := range entries {
			got, ok := r.answers[e.Key]
			if !ok || got.Action != e.Action || (got.Err == nil) != (reason == "") || !strings.Contains(fmt.Sprint(got.Err), reason) {
				return fmt.Errorf("%v: answered %v with %w, want %q", e.Key, ok, got.Err, reason)
			}
		}
		return nil
	})
}

// awaitBackup waits until each entry is reported to be on its backup, or not.
func (r *router) awaitBackup(active bool, entries ...fib.Entry) {
	r.lab.Eventually("the FIB reports on backups", func(context.Context) error {
		r.mu.Lock()
		defer r.mu.Unlock()
		for _, e := range entries {
			if got := r.answers[e.Key]; got.BackupActive != active || got.Err != nil {
				return fmt.Errorf("%v: got %+v", e.Key, got)
			}
		}
		return nil
	})
}

func (r *router) install(entries ...fib.Entry) {
	r.Apply(append([]fib.Entry(nil), entries...))
	r.await("", entries...)
}

func (r *router) index(link string) (index int) {
	r.lab.Must(r.node.Do(func() error {
		i, err := net.InterfaceByName(link)
		if err == nil {
			index = i.Index
		}
		return err
	}))
	return index
}

// hop4 and hop6 lead to a neighbour: by its IPv4 address, and by its link-local one.
func (r *router) hop4(link, to string, labels ...uint32) fib.NextHop {
	return fib.NextHop{Link: r.index(link), Gateway: r.lab.Link(link).End(to).Addr4(), Labels: labels}
}

func (r *router) hop6(link, to string, labels ...uint32) fib.NextHop {
	return fib.NextHop{Link: r.index(link), Gateway: r.lab.Link(link).End(to).LinkLocal(), Labels: labels}
}

// ip returns what ip(8) prints.
func (r *router) ip(commands ...string) string {
	out, err := r.node.IP(context.Background(), commands...)
	r.lab.Must(err)
	return out
}

// shows waits until what an ip command prints contains each of the texts.
func (r *router) shows(command string, texts ...string) {
	r.lab.Eventually("ip "+command, func(ctx context.Context) error {
		out, err := r.node.IP(ctx, command)
		for _, text := range texts {
			if err == nil && !strings.Contains(out, text) {
				err = fmt.Errorf("%q is not in %q", text, out)
			}
		}
		return err
	})
}

// leftovers returns whatever a FIB has put in the kernel.
func (r *router) leftovers() string {
	return r.ip("route show table all proto ospf", "nexthop show", "link show type dummy")
}

func (r *router) sysctl(settings ...string) {
	_, err := r.node.Exec(context.Background(), "sysctl", append([]string{"-qw"}, settings...)...)
	r.lab.Must(err)
}

func prefix(s string) fib.Key { return fib.Key{Prefix: netip.MustParsePrefix(s)} }

func forward(key fib.Key, hops ...fib.NextHop) fib.Entry {
	return fib.Entry{Key: key, Action: &fib.Action{NextHops: hops}}
}

func protect(e fib.Entry, backup ...fib.NextHop) fib.Entry {
	e.Action.Backup = backup
	return e
}

func do(key fib.Key, action fib.ActionType) fib.Entry {
	return fib.Entry{Key: key, Action: &fib.Action{Type: action}}
}

func withdrawn(entries []fib.Entry) (gone []fib.Entry) {
	for _, e := range entries {
		gone = append(gone, fib.Entry{Key: e.Key})
	}
	return gone
}

// restartChangesNothing checks that a new FIB recognises every entry as its own, and then that a clean exit leaves nothing.
func restartChangesNothing(t *testing.T, r *router, entries []fib.Entry) {
	t.Helper()
	r.stop()
	before := r.leftovers()
	r = start(t, r.lab, r.node.Name)
	r.install(entries...)
	r.Settle()
	r.lab.Eventually("settling", func(context.Context) error { return labtest.Same("holding", false, r.Stats().Holding) })
	r.lab.Must(labtest.Same("writes", 0, r.Stats().Writes))
	r.lab.Must(labtest.Same("the kernel", before, r.leftovers()))
	r.Apply(withdrawn(entries))
	r.stop()
	r.lab.Must(labtest.Same("after a clean exit", "", r.leftovers()))
}

func many(n int, hops ...fib.NextHop) []fib.Entry {
	entries, action := make([]fib.Entry, n), &fib.Action{NextHops: hops}
	for i := range entries {
		entries[i] = fib.Entry{Key: fib.Key{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64 + byte(i>>16), byte(i >> 8), byte(i)}), 32)}, Action: action}
	}
	return entries
}

// groupedRoute returns the ip commands that make the nth route of an earlier run, with a group of its own.
func groupedRoute(n int, key fib.Key, hop string) []string {
	member := 1<<30 + 2*n
	return []string{
		fmt.Sprintf("nexthop add id %d %s proto ospf", member, hop),
		fmt.Sprintf("nexthop add id %d group %d proto ospf", member+1, member),
		fmt.Sprintf("route add %v nhid %d proto ospf metric 20", key, member+1),
	}
}

// takeOver starts a FIB on routes made by groupedRoute, and waits until it has done away with their groups.
func takeOver(t *testing.T, l *labtest.Lab, name string, entries []fib.Entry) *router {
	r := start(t, l, name)
	r.install(entries...)
	l.Must(labtest.Same("writes while holding", 0, r.Stats().Writes))
	r.Settle()
	l.Eventually("the groups go", func(context.Context) error { return labtest.Same("nexthop objects", "", r.ip("nexthop show")) })
	return r
}

// losesNoLookup checks that the kernel has a route to an IPv4 address all through a change.
func (r *router) losesNoLookup(to netip.Addr, change func()) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	done := make(chan error, 1)
	go func() {
		done <- r.node.Do(func() error {
			for ctx.Err() == nil {
				if !lab.SourceFor(to).IsValid() {
					return fmt.Errorf("%v had no route for a time", to)
				}
			}
			return nil
		})
	}()
	change()
	cancel()
	r.lab.Must(<-done)
}
