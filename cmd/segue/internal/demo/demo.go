// Package demo builds a small network and shows segment routing at work in it.
// What it prints was observed: commands are run, and packets are captured on the links.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/lab"
)

// Topology is the demo's network. Each router has an SRGB of its own, so that a swap can be seen.
// The timers are Segue's defaults, in place of a lab's short ones.
const Topology = `
ospf: [v2, v3]
sr: true
hello: 10
dead: 40
retransmit: 5
routers:
  - {name: r1, srgb: [21000-21999], locators: ["fc00:0:1::/48"]}
  - {name: r2, srgb: [22000-22999], locators: ["fc00:0:2::/48"]}
  - {name: r3, srgb: [23000-23999], locators: ["fc00:0:3::/48"]}
  - {name: r4, srgb: [24000-24999], locators: ["fc00:0:4::/48"]}
  - {name: r5, srgb: [25000-25999], locators: ["fc00:0:5::/48"]}
  - {name: r6, srgb: [26000-26999], locators: ["fc00:0:6::/48"]}
links:
  - {routers: [r1, r2], metric: 10, attributes: {delay: 10000}}
  - {routers: [r2, r3], metric: 10, attributes: {delay: 80000}}
  - {routers: [r3, r6], metric: 10, attributes: {delay: 10000}}
  - {routers: [r1, r4], metric: 20, attributes: {delay: 10000}}
  - {routers: [r2, r5], metric: 20, attributes: {delay: 25000}}
  - {routers: [r4, r5], metric: 20, attributes: {delay: 15000}}
  - {routers: [r5, r6], metric: 20, attributes: {delay: 10000}}
`

// drawing has a link's name where a number goes.
const drawing = `r1 --- <r1-r2> --- r2 --- <r2-r3> --- r3
|             |             |
<r1-r4>            <r2-r5>            <r3-r6>
|             |             |
r4 --- <r4-r5> --- r5 --- <r5-r6> --- r6`

// patience bounds each wait. It allows for a busy machine under emulation.
const patience = 3 * time.Minute

// Segue runs the segue command against a router, and returns its output.
type Segue func(ctx context.Context, r *lab.Router, args ...string) (string, error)

type demo struct {
	*lab.Lab
	out   *terminal.Printer
	segue Segue
	// head is where packets start, and tail where they go.
	head, tail *lab.Router
	// noMPLS and noSRv6 say why the kernel lacks each, if it does.
	noMPLS, noSRv6 string
	chapters       int
	// gap is set while the last line was empty.
	gap bool
}

// Chapters names those that can be picked, in order.
var Chapters = []string{"segments", "ping", "failure", "srv6", "delay", "path"}

// script returns what to show: the network, then one of [Chapters] or else all of them, and what the kernel lacks.
func (d *demo) script(pick string) []func(context.Context) error {
	chapters := []func(context.Context) error{d.segments, d.ping, d.repair, d.srv6, d.leastDelay, d.preferredPath}
	if i := slices.Index(Chapters, pick); i >= 0 {
		chapters = chapters[i : i+1]
	}
	return append(slices.Insert(chapters, 0, d.build), d.omissions)
}

// Run shows the demo, or one chapter of it, and removes its network however that ends.
func Run(ctx context.Context, out *terminal.Printer, pick string, segue Segue) (err error) {
	if _, err := exec.LookPath("ip"); err != nil {
		return errors.New("the demo needs the ip command: install iproute2, and run this with sudo")
	}
	topology, err := lab.Parse([]byte(Topology))
	if err != nil {
		return err
	}
	l, err := lab.Create(ctx, topology, lab.Options{Unconfigured: true})
	if err != nil {
		return err
	}
	d := &demo{Lab: l, out: out, segue: segue, head: l.Router("r1"), tail: l.Router("r6")}
	defer func() {
		if down := l.Down(); down != nil {
			err = errors.Join(err, down)
			return
		}
		d.say("")
		d.say("The routers are removed. `sudo segue lab up` builds the same ones to keep.")
	}()
	for _, chapter := range d.script(pick) {
		// A reader that has gone, as head(1) does, ends the demo too.
		if err := cmp.Or(chapter(ctx), out.Flush()); err != nil {
			return err
		}
	}
	return nil
}

func (d *demo) say(format string, args ...any) {
	if format == "" && d.gap {
		return
	}
	d.gap = format == ""
	d.out.Linef(format, args...)
	_ = d.out.Flush() // Run sees the error after the chapter
}

func (d *demo) chapter(title string) {
	d.chapters++
	d.say("")
	d.say("== %d. %s", d.chapters, title)
	d.say("")
}

// quote writes a command's output, or a drawing, set off from the prose.
func (d *demo) quote(text string) {
	d.say("")
	for line := range strings.Lines(text) {
		d.say("    %s", strings.TrimSuffix(line, "\n"))
	}
	d.say("")
}

// draw shows the network with a number of two digits on each link.
func (d *demo) draw(number func(*lab.Link) int) {
	picture := drawing
	for _, l := range d.Links {
		picture = strings.Replace(picture, "<"+l.Name+">", fmt.Sprint(number(l)), 1)
	}
	d.quote(picture)
}

// run runs segue commands on the head, and returns them with their output as a terminal would show them.
func (d *demo) run(ctx context.Context, commands ...string) (transcript string, _ error) {
	for _, c := range commands {
		out, err := d.segue(ctx, d.head, strings.Fields(c)...)
		if err != nil {
			return "", fmt.Errorf("segue %s: %w", c, err)
		}
		transcript += fmt.Sprintf("%s$ segue %s\n%s", d.head.Name, c, out)
	}
	return transcript, nil
}

func (d *demo) await(ctx context.Context, what string, condition func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := d.Wait(ctx, func() error { return condition(ctx) }); err != nil {
		return fmt.Errorf("the demo waited in vain for %s: %w", what, err)
	}
	return nil
}

func (d *demo) build(ctx context.Context) error {
	d.chapter("Six routers")
	d.say("Each is a network namespace that runs segued. The numbers are the links' costs.")
	d.draw(func(l *lab.Link) int { return l.Metric })

	starting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := d.Start(starting); err != nil {
		return err
	}
	d.say("They start with no configuration. Each gets its own in one gNMI Set: OSPFv2 and OSPFv3.")
	start := time.Now()
	for _, r := range d.Routers {
		if err := r.Configure(starting); err != nil {
			return err
		}
	}
	if err := d.await(ctx, "the routers to reach each other", d.PingAll); err != nil {
		return err
	}
	d.say("After %.1f s every router answers every other's pings, in IPv4 and IPv6.", time.Since(start).Seconds())
	if err := d.awaitLinks(ctx); err != nil {
		return err
	}
	return d.probe(ctx)
}

// awaitLinks waits until the head knows every link from both ends, in both versions.
// A ping does not show that, since a router uses its own links before it advertises them.
func (d *demo) awaitLinks(ctx context.Context) error {
	conn, err := d.head.Conn()
	if err != nil {
		return err
	}
	return d.await(ctx, "every link to be advertised", func(ctx context.Context) error {
		stream, err := seguev1.NewTopologyServiceClient(conn).WatchTopology(ctx, &seguev1.WatchTopologyRequest{SnapshotOnly: true})
		missing := 2 * len(d.head.OSPF) * len(d.Links)
		for err == nil {
			var part *seguev1.WatchTopologyResponse
			part, err = stream.Recv()
			missing -= len(part.GetLinks())
		}
		if missing > 0 {
			return fmt.Errorf("%s lacks %d: %w", d.head.Name, missing, err)
		}
		return nil
	})
}

// probe asks a daemon what its kernel can forward.
func (d *demo) probe(ctx context.Context) error {
	conn, err := d.head.Conn()
	if err != nil {
		return err
	}
	status, err := seguev1.NewDaemonServiceClient(conn).GetStatus(ctx, &seguev1.GetStatusRequest{})
	for _, f := range status.GetKernelFeatures() {
		switch cause, _, _ := strings.Cut(f.GetProblem(), ":"); f.GetName() {
		case "MPLS":
			d.noMPLS = cause
		case "SRv6":
			d.noSRv6 = cause
		}
	}
	return err
}

func (d *demo) omissions(context.Context) error {
	if d.noMPLS == "" && d.noSRv6 == "" {
		return nil
	}
	d.chapter("What was left out")
	if d.noMPLS != "" {
		d.say("SIDs, labels and routing by delay, because %s. `modprobe -a mpls_router mpls_iptunnel` may give it that.", d.noMPLS)
	}
	if d.noSRv6 != "" {
		d.say("SRv6, because %s.", d.noSRv6)
	}
	d.say("In a checkout of Segue, `make demo` shows it all, on another kernel under QEMU.")
	return nil
}
