//go:build srkernel

package test

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestALabelsCounterRisesByThePacketsSent(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, `
sr: true
hello: 2
dead: 12
routers: [{name: r1}, {name: r2}, {name: r3}]
links: [{routers: [r1, r2]}, {routers: [r2, r3]}]`)
	r2 := l.Router("r2")
	ping := func() error { return l.Router("r1").Ping(t.Context(), l.Router("r3").Loopback4()) }
	l.Eventually("r1 pushes r3's label", func(context.Context) error { return l.Takes(ping, "r1>r2 [16003]", "r2>r3") })

	const (
		counters  = lab.NetworkInstance + "/mpls/signaling-protocols/segment-routing/aggregate-sid-counters"
		aggregate = counters + "/aggregate-sid-counter[mpls-label=16003]/state/"
		unused    = counters + "/aggregate-sid-counter[mpls-label=15000]/state/in-pkts"
		sid       = lab.NetworkInstance + "/segment-routing/sids/sid[owner=192.0.2.3]/state/counters/in-pkts"
		sent      = 7
	)
	read := func(path string) (int, error) {
		found, err := r2.Leaves(t.Context(), path)
		if err != nil || len(found) != 1 {
			return 0, errors.Join(err, labtest.Same("leaves at "+path, 1, len(found)))
		}
		return strconv.Atoi(slices.Collect(maps.Values(found))[0])
	}
	if _, err := read(aggregate + "in-pkts"); err == nil {
		t.Error("labels are counted before that is asked for")
	}
	l.Must(r2.Update(t.Context(), lab.NetworkInstance+"/segment-routing/label-counters/config/enabled", "true"))
	l.Eventually("the label is being counted", func(context.Context) error {
		l.Must(ping())
		n, err := read(aggregate + "in-pkts")
		return errors.Join(err, labtest.Same("counted", true, n > 0))
	})

	counts := func() (all [4]int) {
		for i, path := range []string{aggregate + "in-pkts", sid, unused, aggregate + "in-octets"} {
			var err error
			all[i], err = read(path)
			l.Must(err)
		}
		return all
	}
	before := counts()
	for range sent {
		l.Must(ping())
	}
	rise := counts()
	for i := range rise {
		rise[i] -= before[i]
	}
	// Every ping is the same size, so those before say how large.
	l.Must(labtest.Same("the rise in packets, the SID's packets, an unused label's, and octets", [4]int{sent, sent, 0, sent * before[3] / before[0]}, rise))
}
