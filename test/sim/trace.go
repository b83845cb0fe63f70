package sim

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing/synctest"

	"github.com/segue-routing/segue/fib"
)

const (
	// maxPaths bounds the equal-cost paths that one trace follows.
	maxPaths = 256
	// maxLookups stands for the TTL.
	maxLookups = 255
)

// ErrLoop ends the path of a packet that is forwarded without end.
var ErrLoop = errors.New("forwarding loop")

// Packet is a packet to trace.
type Packet struct {
	Destination netip.Addr
	// Labels are outermost first. The first router looks the top one up.
	Labels []uint32
	// Segments, in the order visited, encapsulate the packet in SRv6.
	Segments []netip.Addr
}

// Hop is a packet as it crosses a link.
type Hop struct {
	From, To *Port
	Labels   []uint32
	// Outer has the destination of each encapsulating IPv6 header, outermost first.
	Outer []netip.Addr
}

// Path is one way that a packet may go.
type Path struct {
	Hops []Hop
	// End is the router that took the packet, or lost it if Err is not nil.
	End *Router
	Err error
	// Share is the fraction of flows that go this way, by the next hops' weights.
	Share float64
}

// String returns text such as "r1>r2 [16003], r2>r3" or "r1>r2 (fc00:3::1), lost at r2: no route".
func (p Path) String() string {
	var parts []string
	for _, h := range p.Hops {
		words := []string{h.From.Router.Name + ">" + h.To.Router.Name}
		if len(h.Labels) > 0 {
			words = append(words, fmt.Sprint(h.Labels))
		}
		for _, a := range h.Outer {
			words = append(words, "("+a.String()+")")
		}
		parts = append(parts, strings.Join(words, " "))
	}
	if p.Err != nil {
		parts = append(parts, fmt.Sprintf("lost at %s: %v", p.End.Name, p.Err))
	}
	return strings.Join(parts, ", ")
}

// Paths are all the ways that a packet may go.
type Paths []Path

// Err describes the first path on which the packet is lost, or returns nil.
func (ps Paths) Err() error {
	for _, p := range ps {
		if p.Err != nil {
			return fmt.Errorf("%v: %w", Path{Hops: p.Hops}.String()+" lost at "+p.End.Name, p.Err)
		}
	}
	return nil
}

// Match returns an error unless the paths read as want does, in any order.
func (ps Paths) Match(want ...string) error {
	var got []string
	for _, p := range ps {
		got = append(got, p.String())
	}
	slices.Sort(got)
	want = slices.Sorted(slices.Values(want))
	if !slices.Equal(got, want) {
		return fmt.Errorf("the packet took %q, want %q", got, want)
	}
	return nil
}

// Trace follows an IP packet from the router through the FIBs, as Linux would forward it.
func (r *Router) Trace(destination netip.Addr) Paths {
	return r.TracePacket(Packet{Destination: destination})
}

// TracePacket is Trace for a packet that may have labels or segments.
func (r *Router) TracePacket(p Packet) Paths { return r.trace(p, tracer{limit: maxPaths}) }

// Step is TracePacket as far as the next router.
func (r *Router) Step(p Packet) Paths { return r.trace(p, tracer{limit: maxPaths, oneHop: true}) }

func (r *Router) trace(p Packet, t tracer) Paths {
	synctest.Wait()
	r.net.mu.Lock()
	defer r.net.mu.Unlock()
	t.visit(r, p.frame(), nil)
	return t.paths
}

// frame is a packet on its way. Its slices are never changed.
type frame struct {
	labels []uint32
	// headers are IP headers, outermost first. Each is its destination followed
	// by the segments that are left.
	headers [][]netip.Addr
	lookups int
	share   float64
}

func (p Packet) frame() frame {
	return frame{labels: p.Labels, headers: [][]netip.Addr{{p.Destination}}, share: 1}.encapsulate(p.Segments)
}

func (f frame) encapsulate(segments []netip.Addr) frame {
	if len(segments) > 0 {
		f.headers = slices.Concat([][]netip.Addr{segments}, f.headers)
	}
	return f
}

type tracer struct {
	paths Paths
	limit int
	// oneHop ends each path at the first router that it is sent to.
	oneHop bool
}

// visit has a router look a packet up once.
func (t *tracer) visit(r *Router, f frame, hops []Hop) {
	if len(t.paths) >= t.limit {
		return
	}
	var ended bool
	var err error
	f.lookups++
	switch {
	case t.oneHop && len(hops) > 0:
		ended = true
	case f.lookups > maxLookups:
		err = ErrLoop
	case len(f.labels) > 0:
		err = t.switchLabel(r, f, hops)
	default:
		ended, err = t.route(r, f, hops)
	}
	if ended || err != nil {
		t.paths = append(t.paths, Path{hops, r, err, f.share})
	}
}

func (t *tracer) switchLabel(r *Router, f frame, hops []Hop) error {
	const explicitNull4, explicitNull6 = 0, 2
	label := f.labels[0]
	f.labels = f.labels[1:]
	switch action := r.fib[fib.Key{Label: label}]; {
	case label == explicitNull4 || label == explicitNull6 || action != nil && action.Type == fib.Local:
		t.visit(r, f, hops)
	case action == nil || action.Type != fib.Forward:
		return fmt.Errorf("no entry for label %d", label)
	default:
		return t.forward(r, f, hops, action)
	}
	return nil
}

// route forwards by the outermost IP header. It returns true if the packet has arrived.
func (t *tracer) route(r *Router, f frame, hops []Hop) (arrived bool, err error) {
	destination := f.headers[0][0]
	action, connected := r.lookUp(destination)
	switch {
	case r.owns(destination) || action != nil && action.Type == fib.Local:
		if len(f.headers) > 1 {
			return false, fmt.Errorf("%v does not decapsulate", destination)
		}
		return true, nil
	case connected != nil && (connected.Link == nil || len(connected.Link.Ports) == 1):
		return true, nil // a stub network
	case connected != nil:
		return false, t.forward(r, f, hops, &fib.Action{NextHops: []fib.NextHop{{Link: connected.device.Index}}})
	case action == nil:
		return false, errors.New("no route")
	case action.Type == fib.Drop:
		return false, errors.New("dropped")
	case action.Type == fib.Forward:
		return false, t.forward(r, f, hops, action)
	}
	return false, t.endpoint(r, f, hops, action)
}

// lookUp returns the longest match: an entry, or the port of a connected network.
func (r *Router) lookUp(destination netip.Addr) (*fib.Action, *Port) {
	var connected *Port
	longest := -1
	for _, p := range r.Ports {
		for _, a := range p.device.Addresses {
			for _, subnet := range []netip.Prefix{a.Prefix, a.Peer} {
				if p.device.Up && subnet.Contains(destination) && subnet.Bits() > longest {
					connected, longest = p, subnet.Bits()
				}
			}
		}
	}
	for bits := destination.BitLen(); bits > longest; bits-- {
		if action := r.fib[fib.Key{Prefix: netip.PrefixFrom(destination, bits).Masked()}]; action != nil {
			return action, nil
		}
	}
	return nil, connected
}

func (t *tracer) forward(r *Router, f frame, hops []Hop, action *fib.Action) error {
	nextHops, _ := r.inUse(action)
	if len(nextHops) == 0 {
		return errors.New("no next hop")
	}
	share, weights := f.share, 0.0
	for _, next := range nextHops {
		weights += float64(max(next.Weight, 1))
	}
	for _, next := range nextHops {
		f.share = share * float64(max(next.Weight, 1)) / weights
		if len(next.Segments) > 0 {
			t.visit(r, f.encapsulate(next.Segments), hops) // Linux routes by the first segment
			continue
		}
		out := f
		out.labels = slices.Concat(next.Labels, f.labels)
		from, to, err := r.resolve(next, f.headers[0][0])
		if err != nil {
			t.paths = append(t.paths, Path{hops, r, err, f.share})
			continue
		}
		hop := Hop{From: from, To: to, Labels: out.labels}
		for _, h := range f.headers[:len(f.headers)-1] {
			hop.Outer = append(hop.Outer, h[0])
		}
		t.visit(to.Router, out, append(slices.Clip(hops), hop))
	}
	return nil
}

// resolve finds the two ends of a next hop.
func (r *Router) resolve(next fib.NextHop, destination netip.Addr) (from, to *Port, err error) {
	from, gateway := r.port(next.Link), next.Gateway
	if from == nil || from.Link == nil {
		return nil, nil, fmt.Errorf("no link with index %d", next.Link)
	}
	if !gateway.IsValid() {
		gateway = destination
	} else if !next.OnLink && !from.inSubnet(gateway) {
		return nil, nil, fmt.Errorf("gateway %v is in no subnet of %s", gateway, from.Name)
	}
	for _, to := range from.Link.Ports {
		if from.reaches(to) && to.answers(gateway) {
			return from, to, nil
		}
	}
	return nil, nil, fmt.Errorf("%v does not answer on %s", gateway, from.Name)
}

func (p *Port) inSubnet(address netip.Addr) bool {
	for _, a := range p.device.Addresses {
		if a.Prefix.Contains(address) || a.Peer.Contains(address) {
			return true
		}
	}
	return false
}
