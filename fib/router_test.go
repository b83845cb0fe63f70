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
	return r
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
