package fib

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/fib/internal/kernel"
)

const (
	maxLabel = 1<<20 - 1
	// maxRouteBytes keeps a route well within one part of a netlink dump.
	maxRouteBytes = 16 << 10
	// labelShares is about how many next hops stand for the weighted ones of a label.
	labelShares = 24
)

func (k Key) dest() kernel.Dest {
	if k.Prefix.IsValid() {
		return kernel.PrefixDest(k.Prefix)
	}
	return kernel.LabelDest(k.Label)
}

func keyOf(d kernel.Dest) Key { return Key{d.Prefix(), d.Label()} }

// check returns the reason, if any, why this kernel could never do what an entry asks.
func (f *features) check(d kernel.Dest, a *Action) error {
	switch p := d.Prefix(); {
	case d.IsLabel() && f.MPLS != nil:
		return f.MPLS
	case d.Label() > maxLabel:
		return fmt.Errorf("label %d does not fit in 20 bits", d.Label())
	case d.Label() == maxLabel:
		return fmt.Errorf("label %d is one more than the kernel's label table can hold", d.Label())
	case p != p.Masked():
		return fmt.Errorf("prefix %v has bits set beyond its length", p)
	case a.Type > EndB6Encaps:
		return fmt.Errorf("there is no action type %d", a.Type)
	case len(a.NextHops) == 0 && (a.Type == Forward || a.Type == EndX):
		return errors.New("there is no next hop")
	case len(a.Backup) > 0 && a.Type != Forward && a.Type != EndX && a.Type != EndB6Encaps:
		return errors.New("only an entry with next hops can have a backup")
	case a.Source.IsValid() && !d.IsLabel() && a.Source.Is6() != d.Is6():
		return fmt.Errorf("source address %v is not of the prefix's family", a.Source)
	case a.Type >= End && !d.Is6():
		return errors.New("an SRv6 behaviour needs an IPv6 prefix")
	case a.Type >= End:
		if err := cmp.Or(f.SRv6, f.checkBehavior(a)); err != nil {
			return err
		}
	}
	return cmp.Or(f.checkNextHops(d, a.NextHops), f.checkNextHops(d, a.Backup))
}

func (f *features) checkNextHops(d kernel.Dest, hops []NextHop) error {
	size := 0
	for i := range hops {
		n := &hops[i]
		if err := f.checkNextHop(d, n); err != nil {
			return err
		}
		size += 64 + 4*len(n.Labels) + 16*len(n.Segments)
	}
	if size > maxRouteBytes {
		return fmt.Errorf("%d next hops with their labels and segments are too large for one route", len(hops))
	}
	return nil
}

func (f *features) checkBehavior(a *Action) error {
	switch {
	case (a.PSP || a.NextCSID) && a.Type != End && a.Type != EndX:
		return errors.New("only End and End.X have flavours")
	case a.PSP && a.NextCSID:
		return errors.New("the kernel ignores PSP on a SID that has NEXT-CSID")
	case a.Type == End && a.PSP:
		return f.EndPSP
	case a.Type == End && a.NextCSID:
		return f.EndNextCSID
	case a.Type == EndX && a.PSP:
		return f.EndXPSP
	case a.Type == EndX && a.NextCSID:
		return f.EndXNextCSID
	case a.Type == EndDT4:
		return f.EndDT4
	case a.Type == EndB6Encaps && (len(a.NextHops) == 0 || slices.ContainsFunc(slices.Concat(a.NextHops, a.Backup), lacksSegments)):
		return errors.New("there are no segments to encapsulate with")
	case a.Type == EndB6Encaps:
		return f.EndB6Encaps
	}
	return nil
}

func lacksSegments(n NextHop) bool { return len(n.Segments) == 0 }

func (f *features) checkNextHop(d kernel.Dest, n *NextHop) error {
	switch {
	case len(n.Labels) > maxLabels:
		return fmt.Errorf("%d labels are more than the kernel's %d", len(n.Labels), maxLabels)
	case len(n.Segments) > maxSegments:
		return fmt.Errorf("%d segments are more than the kernel's %d", len(n.Segments), maxSegments)
	case len(n.Segments) > 0 && (len(n.Labels) > 0 || d.IsLabel()):
		return errors.New("the kernel cannot combine labels and SRv6 segments")
	case slices.ContainsFunc(n.Segments, func(a netip.Addr) bool { return !a.Is6() }):
		return errors.New("a segment is not an IPv6 address")
	case len(n.Segments) > 0:
		return f.SRv6
	case len(n.Labels) == 0:
		return nil
	case slices.Max(n.Labels) > maxLabel:
		return fmt.Errorf("label %d does not fit in 20 bits", slices.Max(n.Labels))
	}
	return f.MPLS
}

// needsDevice reports whether an action's route goes to the SID device.
func (a *Action) needsDevice() bool {
	linkless := func(n NextHop) bool { return n.Link == 0 && len(n.Segments) > 0 }
	return a != nil && (a.Type >= End || slices.ContainsFunc(a.NextHops, linkless) || slices.ContainsFunc(a.Backup, linkless))
}

// helperOf returns the destination of an End.X SID's helper route. The kernel's
// End.X takes one global address, so each SID is given one in the discard-only
// block (RFC 6666), which is routed to the real next hops.
func helperOf(sid kernel.Dest) kernel.Dest {
	hash := sha256.Sum256(sid.Prefix().AppendTo(nil))
	addr := [16]byte{0: 0x01}
	copy(addr[8:], hash[:])
	return kernel.PrefixDest(netip.PrefixFrom(netip.AddrFrom16(addr), 128)).At(defaultMetric)
}

// lower fills r, reusing its slice of hops, with the route for an action
// that has passed check. hops are those of its next hops that are in use.
func (f *features) lower(r *kernel.Route, d kernel.Dest, a *Action, hops []NextHop, device int) {
	*r = kernel.Route{Dest: d, Type: kernel.Unicast, Hops: r.Hops[:0]}
	switch a.Type {
	case Forward:
		r.Hops = f.lowerHops(r.Hops, d, hops, device)
		if !d.IsLabel() {
			r.Source = a.Source.WithZone("")
		}
	case Local:
		r.Hops = append(r.Hops, kernel.Hop{Link: kernel.Loopback})
		if !d.IsLabel() {
			r.Type = kernel.Local
		}
	case Drop:
		r.Type = kernel.Blackhole
	default:
		r.Hops = append(r.Hops, kernel.Hop{Link: device})
		lowerBehavior(r, a, hops)
	}
}

func lowerBehavior(r *kernel.Route, a *Action, hops []NextHop) {
	b := &r.Behavior
	b.PSP, b.NextCSID = a.PSP, a.NextCSID
	if a.NextCSID {
		b.BlockBits, b.CSIDBits = a.BlockBits, a.CSIDBits
	}
	switch a.Type {
	case End:
		b.Action = kernel.End
	case EndX:
		b.Action, b.Via = kernel.EndX, helperOf(r.Dest).Prefix().Addr()
	case EndDT6:
		b.Action = kernel.EndDT6
	case EndDT4:
		// The kernel's End.DT4 needs a VRF. End.DX4 with no next hop routes the inner packet.
		b.Action, b.Via = kernel.EndDX4, netip.IPv4Unspecified()
	case EndB6Encaps:
		b.Action, r.Hops[0].Segments = kernel.EndB6Encaps, hops[0].Segments
	}
}

// lowerHops fills an empty slice with next hops as the kernel has them, in order.
func (f *features) lowerHops(out []kernel.Hop, d kernel.Dest, hops []NextHop, device int) []kernel.Hop {
	for _, n := range hops {
		gateway := n.Gateway.WithZone("")
		out = append(out, kernel.Hop{
			Link: cmp.Or(n.Link, device), Gateway: gateway, Labels: n.Labels, Segments: n.Segments,
			// The kernel checks no other gateway, and refuses or forgets the flag on them.
			OnLink:  n.OnLink && !d.IsLabel() && (gateway.Is4() || gateway.IsGlobalUnicast()),
			Reduced: f.reducedEncap && len(n.Segments) > 0, ExtraWeight: max(n.Weight, 1) - 1,
		})
	}
	slices.SortFunc(out, kernel.Hop.Compare)
	if !weighted(out) {
		return slices.CompactFunc(out, func(g, h kernel.Hop) bool { return g.Compare(h) == 0 })
	}
	out = reduceWeights(out)
	if d.IsLabel() {
		return repeatByWeight(out)
	}
	return out
}

// reduceWeights merges the equal ones among next hops that are in order, and gives
// them the smallest weights with the same ratios. It reuses the slice.
func reduceWeights(hops []kernel.Hop) []kernel.Hop {
	merged, weights := hops[:0], make([]int, 0, 8)
	for _, h := range hops {
		if len(merged) == 0 || h.Compare(merged[len(merged)-1]) != 0 {
			merged, weights = append(merged, h), append(weights, 0)
		}
		weights[len(weights)-1] += int(h.ExtraWeight) + 1
	}
	divisor := 0
	for _, w := range weights {
		for w != 0 {
			divisor, w = w, divisor%w
		}
	}
	divisor = max(divisor, (slices.Max(weights)+math.MaxUint8-1)/math.MaxUint8)
	for i, w := range weights {
		merged[i].ExtraWeight = uint8(max(w/divisor, 1) - 1)
	}
	return merged
}

// repeatByWeight stands in for the weights that the label table refuses.
func repeatByWeight(hops []kernel.Hop) (repeated []kernel.Hop) {
	total := 0
	for _, h := range hops {
		total += int(h.ExtraWeight) + 1
	}
	shares := min(total, labelShares)
	for _, h := range hops {
		times := max(((int(h.ExtraWeight)+1)*shares+total/2)/total, 1)
		h.ExtraWeight = 0
		for range times {
			repeated = append(repeated, h)
		}
	}
	return repeated
}
