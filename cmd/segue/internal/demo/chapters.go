package demo

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/lab"
)

// The ways from head to tail that the chapters wait for.
var (
	shortest = []string{"r1", "r2", "r3", "r6"}
	detour   = []string{"r1", "r2", "r5", "r6"}
	southern = []string{"r1", "r4", "r5", "r6"}
	scenic   = []string{"r1", "r4", "r5", "r2", "r3", "r6"}
)

func (d *demo) segments(ctx context.Context) error {
	if d.noMPLS != "" {
		return d.routes(ctx)
	}
	d.chapter("Segments")
	d.say("Each router advertises an index for its address, and a label block of its own: r1 has")
	d.say("21000-21999, r2 has 22000-22999, and so on. A label is a block's start plus an index.")
	var transcript string
	err := d.await(ctx, "the SIDs", func(ctx context.Context) (err error) {
		if _, err := d.observe(ctx, d.tail.Loopback4(), shortest, d.popped); err != nil {
			return err
		}
		transcript, err = d.run(ctx, "show sids --protocol v2 --type prefix")
		if err == nil && strings.Count(transcript, " INSTALLED") < len(d.Routers)-1 {
			return errors.New(transcript)
		}
		return err
	})
	if err != nil {
		return err
	}
	d.quote(transcript)
	d.say("Segue has put them in the kernel, which does the forwarding:")
	labels, err := d.head.Labels(ctx)
	if err != nil {
		return err
	}
	first := uint32(d.head.SRGB[0].First)
	lines := []string{fmt.Sprintf("%s$ ip -M route | grep ^%d", d.head.Name, first/10)}
	for _, label := range slices.Sorted(maps.Keys(labels)) {
		if label/10 == first/10 {
			lines = append(lines, labels[label].Text)
		}
	}
	d.quote(strings.Join(lines, "\n"))
	return nil
}

func (d *demo) routes(ctx context.Context) error {
	d.chapter("Routes")
	d.say("This kernel cannot forward labels, so the routers advertise none. Plain routing works:")
	if _, err := d.awaitPing(ctx, d.tail.Loopback4(), shortest, d.popped); err != nil {
		return err
	}
	transcript, err := d.run(ctx, "show routes 192.0.2.0/24")
	d.quote(transcript)
	return err
}

func (d *demo) ping(ctx context.Context) error {
	d.chapter("A ping")
	d.say("r1 pings r6 at %v. This is the packet, captured on each link:", d.tail.Loopback4())
	packets, err := d.awaitPing(ctx, d.tail.Loopback4(), shortest, d.popped)
	if err != nil {
		return err
	}
	d.quote(describe(packets))
	if d.noMPLS == "" {
		d.say("Each hop swaps in the next router's label for r6, and the last but one pops it.")
	}
	return nil
}

func (d *demo) srv6(ctx context.Context) error {
	if d.noSRv6 != "" {
		return nil
	}
	d.chapter("SRv6")
	d.say("OSPFv3 carries SRv6 SIDs, which are IPv6 addresses. Ask for a list that avoids r2:")
	var route string
	err := d.await(ctx, "the SRv6 SIDs", func(ctx context.Context) error {
		reply, err := d.compute(ctx, &seguev1.ComputePathRequest{To: "r6", AvoidRouters: []string{"r2"}, DataPlane: seguev1.DataPlane_DATA_PLANE_SRV6})
		var sids []string
		for _, s := range reply.GetSegments() {
			sids = append(sids, s.GetAddress())
		}
		route = fmt.Sprintf("%v metric 1 encap seg6 mode encap segs %s dev r1-r4", d.tail.Loopback6(), strings.Join(sids, ","))
		return err
	})
	if err != nil {
		return err
	}
	transcript, err := d.run(ctx, "path compute r6 --avoid r2 --data-plane srv6")
	if err != nil {
		return err
	}
	if _, err := d.head.IP(ctx, "route add "+route); err != nil {
		return err
	}
	d.quote(transcript + d.head.Name + "$ ip route add " + route)
	packets, err := d.awaitPing(ctx, d.tail.Loopback6(), southern, func(p lab.Packet) bool { return len(p.Headers) > 1 })
	if err != nil {
		return err
	}
	d.say("Now an IPv6 ping to r6 travels inside a packet addressed to each SID in turn:")
	d.quote(describe(packets))
	_, err = d.head.IP(ctx, fmt.Sprintf("route delete %v metric 1", d.tail.Loopback6()))
	return err
}

func (d *demo) preferredPath(ctx context.Context) error {
	d.chapter("A preferred path")
	via := strings.Join(scenic, ",")
	to, carried := d.tail.Loopback4(), func(p lab.Packet) bool { return len(p.Labels) == 1 }
	commands := []string{"path add scenic --mpls 500 --via " + via, fmt.Sprintf("path steer %v scenic", to)}
	if d.noMPLS != "" {
		to, carried = netip.MustParseAddr("2001:db8:99::6"), func(p lab.Packet) bool { return len(p.Headers) == 1 }
		commands = []string{fmt.Sprintf("path add scenic --ipv6 %v --via %s", to, via)}
	}
	d.say("r1 floods a path that is far from the shortest, once. Each router on it installs its own part.")
	// The link that was cut must be back in both versions, or the path would be announced as down.
	if err := d.awaitLinks(ctx); err != nil {
		return err
	}
	transcript, err := d.run(ctx, commands...)
	if err != nil {
		return err
	}
	d.quote(transcript)
	packets, err := d.awaitPing(ctx, to, scenic, carried)
	if err != nil {
		return err
	}
	if d.noMPLS != "" {
		d.say("A ping to that address takes it as a plain IPv6 packet, with no label and no extra header:")
		d.quote(describe(packets))
		return nil
	}
	d.say("The ping takes it with one label, however long the path is. Plain segment routing needs a stack:")
	var reply *seguev1.ComputePathResponse
	err = d.await(ctx, "the Adj-SIDs", func(ctx context.Context) (err error) {
		reply, err = d.compute(ctx, &seguev1.ComputePathRequest{To: "r6", Via: scenic[1 : len(scenic)-1], Strict: true})
		return err
	})
	if err != nil {
		return err
	}
	var stack []string
	for _, s := range reply.GetSegments() {
		stack = append(stack, fmt.Sprint(s.GetLabel()))
	}
	d.quote(describe(packets) + fmt.Sprintf("\nwithout the path, %d segments: %s", len(stack), strings.Join(stack, " ")))
	return nil
}

// compute returns a path that has a list of segments.
func (d *demo) compute(ctx context.Context, request *seguev1.ComputePathRequest) (*seguev1.ComputePathResponse, error) {
	conn, err := d.head.Conn()
	if err != nil {
		return nil, err
	}
	reply, err := seguev1.NewTopologyServiceClient(conn).ComputePath(ctx, request)
	if err == nil && len(reply.GetSegments()) == 0 {
		err = errors.New(strings.Join(reply.GetWarnings(), "; "))
	}
	return reply, err
}
