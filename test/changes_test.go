//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// The tests in this file change things under a running daemon, which must follow by itself.

const pair = `
ospf: [v2, v3]
routers: [{name: s}, {name: p, daemon: frr}]
links: [{name: eth, routers: [s, p], area: 1}]`

// eachInstance waits until a condition holds in all of s's instances.
func eachInstance(l *labtest.Lab, what string, condition func(context.Context, lab.Instance) error) {
	l.Eventually(what, func(ctx context.Context) error {
		var errs []error
		for _, in := range l.Router("s").OSPF {
			errs = append(errs, condition(ctx, in))
		}
		return errors.Join(errs...)
	})
}

// blocked waits until s has no Full neighbor, and gives a reason with all of these words.
func blocked(l *labtest.Lab, words ...string) {
	s := l.Router("s")
	eachInstance(l, fmt.Sprint("the adjacency is blocked by ", words), func(ctx context.Context, in lab.Instance) error {
		reason, err := s.Leaf(ctx, neighborLeaf(s.Ends[0], in, "reason"))
		for _, word := range words {
			if err == nil && !strings.Contains(reason, word) {
				err = fmt.Errorf("the reason %q lacks %q", reason, word)
			}
		}
		return errors.Join(err, full(ctx, s, 0))
	})
}

// recovered waits until s's one adjacency is Full, has no complaint and carries packets.
func recovered(l *labtest.Lab) {
	s := l.Router("s")
	eachInstance(l, "the adjacency is Full", func(ctx context.Context, in lab.Instance) error {
		if reason, _ := s.Leaf(ctx, neighborLeaf(s.Ends[0], in, "reason")); reason != "" {
			return fmt.Errorf("the reason is still %q", reason)
		}
		return full(ctx, s, 1)
	})
	l.Converge()
}

func TestAnMTUMismatchIsShownAndClearsByItself(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, pair)
	l.IP("s", "link set dev eth mtu 1400")
	l.Must(l.Start(t.Context()))
	blocked(l, "1400", "1500")
	l.IP("s", "link set dev eth mtu 1500")
	recovered(l)
	eachInstance(l, "the new MTU is state", func(ctx context.Context, in lab.Instance) error {
		return leafIs(ctx, l.Router("s"), l.Link("eth").End("s").Path(in)+"/state/mtu", "1500")
	})
}

func TestChangingATimerNeedsNoReset(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, pair)
	ctx, s, p := t.Context(), l.Router("s"), l.Router("p")
	recovered(l)
	for _, in := range s.OSPF {
		l.Must(s.Update(ctx, s.Ends[0].Path(in)+"/timers/config/dead-interval", "5"))
	}
	blocked(l, "4", "5")
	_, err2 := p.VTY(ctx, "ospfd", "configure terminal", "interface eth", "ip ospf dead-interval 5")
	_, err3 := p.VTY(ctx, "ospf6d", "configure terminal", "interface eth", "ipv6 ospf6 dead-interval 5")
	l.Must(errors.Join(err2, err3))
	recovered(l)
}

func TestChangingAnAreasTypeNeedsNoReset(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, pair+"\nareas: [{id: 1, type: stub}]")
	ctx, s := t.Context(), l.Router("s")
	l.Must(l.Start(ctx))
	recovered(l)
	retype := func(kind string) {
		for _, in := range s.OSPF {
			l.Must(s.Update(ctx, in.Path()+"/areas/area[identifier=1]/config/type", kind))
		}
	}
	retype(`"NSSA"`)
	blocked(l, "area")
	retype(`"STUB"`)
	recovered(l)
}

func TestChangingTheRouterIDNeedsNoReset(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, pair)
	s, p := l.Router("s"), l.Router("p")
	recovered(l)
	for _, in := range s.OSPF {
		l.Must(s.Update(t.Context(), in.Path()+"/global/config/router-id", `"203.0.113.9"`))
	}
	eachInstance(l, "FRR knows only the new ID", func(ctx context.Context, in lab.Instance) error {
		process, command := "ospfd", "show ip ospf neighbor"
		if in == lab.V3 {
			process, command = "ospf6d", "show ipv6 ospf6 neighbor"
		}
		out, err := p.VTY(ctx, process, command)
		if !strings.Contains(out, "203.0.113.9") || !strings.Contains(out, "Full") || strings.Contains(out, "192.0.2.1 ") {
			return errors.Join(err, errors.New(out))
		}
		return nil
	})
	recovered(l)
}

func TestChangingTheLinkLocalAddressNeedsNoReset(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, `
ospf: [v3]
routers: [{name: s}, {name: p, daemon: bird}, {name: s2}]
links: [{name: eth, routers: [s, p], addressing: link-local}, {routers: [s, s2], addressing: link-local}]`)
	l.Converge()
	s, renumbered := l.Router("s"), netip.MustParseAddr("fe80::99")
	for _, e := range s.Ends {
		l.IP("s", "address add fe80::99/64 dev "+e.Link.Name, fmt.Sprintf("address delete %v/64 dev %s", e.LinkLocal(), e.Link.Name))
	}
	for _, e := range s.Ends {
		neighbor := e.Others()[0].Router
		l.Eventually(neighbor.Name+" uses the new address", func(ctx context.Context) error {
			route, err := neighbor.Route(ctx, s.Loopback6())
			return errors.Join(err, labtest.Same("next hops", []lab.Hop{{Via: renumbered, Dev: e.Link.Name}}, route.Hops))
		})
	}
	l.Converge()
}

func TestConfigurationFollowsAnInterfacesName(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, pair)
	s, end := l.Router("s"), l.Link("eth").End("s")
	down := func() {
		eachInstance(l, "the interface is down", func(ctx context.Context, in lab.Instance) error {
			return leafIs(ctx, s, end.Path(in)+"/state/interface-state", "DOWN")
		})
	}
	recovered(l)

	l.Must(end.Unplug(t.Context()))
	down()
	l.Must(end.Plug(t.Context()))
	recovered(l)

	l.IP("s", "link set dev eth down", "link set dev eth name other", "link set dev other up")
	down()
	l.IP("s", "link set dev other down", "link set dev other name eth", "link set dev eth up")
	recovered(l)
}
