//go:build lab

package fib_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

type memory map[string][]byte

func (m memory) Recall(key string) []byte          { return m[key] }
func (m memory) Remember(key string, value []byte) { m[key] = value }

func TestANewProtocolDeletesOnlyTheRoutesThatTheLastRunLeft(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, twoLinks)
	a, remembered := &router{node: l.Router("a"), lab: l}, memory{}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	// run leaves the entries in the main table and in table 7.
	run := func(protocol uint8, entries []fib.Entry) {
		l.Must(a.node.Do(func() error {
			main, err := fib.OpenWith(quiet, fib.Options{Protocol: protocol, Memory: remembered})
			if err != nil {
				return err
			}
			defer main.Close()
			if entries == nil {
				return nil
			}
			table, err := main.OpenTable(7)
			if err != nil {
				return err
			}
			defer table.Close()
			for _, f := range []*fib.FIB{table, main} {
				f.Apply(entries)
				err = errors.Join(err, f.Run(ended, func([]fib.Result) {}))
			}
			return err
		}))
	}
	routes := func() int { return strings.Count(a.ip("route show table all proto ospf"), "\n") }
	l.IP("a", "route add 198.51.100.0/24 dev x proto ospf table 9")
	run(188, many(2, a.hop4("x", "b")))
	run(188, nil)
	l.Must(labtest.Same("routes in three tables", 5, routes()))
	run(8, nil)
	l.Must(labtest.Same("routes in the table that was never ours", 1, routes()))

	t.Log("after a run that left nothing, routes of its protocol are another's")
	l.IP("a", "route add 198.51.100.0/24 dev x proto 8 metric 20")
	run(188, nil)
	a.shows("route show proto 8", "198.51.100.0/24")
}
