package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/segue-routing/segue/internal/lab"
)

const (
	failingLink = "r2-r3"
	protection  = `{"fast-reroute": {"config": {"enabled": true}}, "micro-loop-avoidance": {"config": {"enabled": true}}}`
)

func (d *demo) repair(ctx context.Context) error {
	d.chapter("A link fails")
	d.say("r1 pings r6 every %v, and the link from r2 to r3 is cut.", lab.StreamInterval)
	if _, err := d.awaitPing(ctx, d.tail.Loopback4(), shortest, d.popped); err != nil {
		return err
	}
	loss, packets, err := d.cutUnderPings(ctx)
	if err != nil {
		return err
	}
	d.say("Without protection, %s.", loss)
	d.say("Once OSPF has converged, they go round:")
	d.quote(describe(packets))

	d.say("The link is mended, and each router turns on fast reroute and micro-loop avoidance.")
	routes, err := d.protect(ctx)
	if err != nil {
		return err
	}
	d.say("Now r2's kernel has a backup ready, at the next metric, and the link is cut again:")
	d.quote(routes)
	loss, _, err = d.cutUnderPings(ctx)
	if err != nil {
		return err
	}
	d.say("With protection, %s.", loss)
	if d.noMPLS != "" {
		d.say("Only the way there has a backup on this kernel, since r3's for the way back needs labels.")
	}
	d.say("The link is mended, and the ping is back on it.")
	return nil
}

// cutUnderPings cuts the link and mends it. It says how many pings were lost, and returns one that went round.
func (d *demo) cutUnderPings(ctx context.Context) (loss string, packets []lab.Packet, _ error) {
	link, to := d.Link(failingLink), d.tail.Loopback4()
	streaming, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	lost, err := d.head.PingThrough(streaming, d.tail, link.Cut)
	if err != nil {
		return "", nil, err
	}
	packets, err = d.awaitPing(ctx, to, detour, d.popped)
	if err != nil {
		return "", nil, err
	}
	if err := link.Restore(ctx); err != nil {
		return "", nil, err
	}
	_, err = d.awaitPing(ctx, to, shortest, d.popped)
	loss = fmt.Sprintf("%d of %d pings were lost: %d on the way there, and %d on the way back",
		lost.Requests+lost.Replies, lost.Sent, lost.Requests, lost.Replies)
	return loss, packets, err
}

// protect turns protection on, waits for the backups that the pings need, and returns r2's as a transcript.
func (d *demo) protect(ctx context.Context) (string, error) {
	r2, r3 := d.Router("r2"), d.Router("r3")
	// A router that had yet to hear of the mended link would take the cut for a second event.
	err := d.await(ctx, "the routes to return to the link", func(ctx context.Context) error {
		return errors.Join(checkRoute(ctx, r3, d.head, failingLink, false), checkRoute(ctx, d.tail, d.head, "r3-r6", false))
	})
	for _, r := range d.Routers {
		if err == nil {
			err = r.Update(ctx, lab.V2.Path()+"/global", protection)
		}
	}
	if err != nil {
		return "", err
	}
	err = d.await(ctx, "the backups", func(ctx context.Context) error {
		return errors.Join(checkRoute(ctx, r2, d.tail, failingLink, true), checkRoute(ctx, r3, d.head, failingLink, d.noMPLS == ""))
	})
	if err != nil {
		return "", err
	}
	command := fmt.Sprint("route show ", d.tail.Loopback4())
	routes, err := r2.IP(ctx, command)
	return fmt.Sprintf("%s$ ip %s\n%s", r2.Name, command, strings.ReplaceAll(routes, " \n", "\n")), err
}

// checkRoute fails unless one router's route to another takes a link, and has a backup if one is wanted.
func checkRoute(ctx context.Context, from, to *lab.Router, link string, backup bool) error {
	route, err := from.Route(ctx, to.Loopback4())
	if err == nil && (!slices.Equal(route.Devs(), []string{link}) || backup && len(route.Standby) == 0) {
		err = fmt.Errorf("%s has the route %q, and %d backups", from.Name, route.Text, len(route.Standby))
	}
	return err
}
