package trace

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/explicit"
	"github.com/segue-routing/segue/engine/internal/route"
	"github.com/segue-routing/segue/engine/internal/srv6"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/api/endpoint"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

// sidsAt returns the SIDs that an address stands for, and what is left of the address
// once a compressed SID has been shifted out of it (RFC 9800 §4.1).
func (w *walk) sidsAt(a netip.Addr) (sids []srv6.SID, rest netip.Addr) {
	if w.Routes.Family != config.IPv6 {
		return nil, rest
	}
	for bits := a.BitLen(); bits > 0; bits -= 8 {
		for s := range w.SRv6.Within(hostprefix.Of(netip.PrefixFrom(a, bits).Masked().Addr())) {
			length := int(s.Structure.Block) + int(s.Structure.Node) + int(s.Structure.Function)
			if s.SID == a || endpoint.HasNextCSID(s.Behavior) && length == bits && s.Structure.Block%8 == 0 {
				sids = append(sids, s)
			}
		}
		if sids != nil && sids[0].SID != a {
			var shifted [16]byte
			from, block := a.As16(), sids[0].Structure.Block/8
			copy(shifted[:block], from[:])
			copy(shifted[block:], from[bits/8:])
			rest = netip.AddrFrom16(shifted)
		}
		if sids != nil {
			break
		}
	}
	return sids, rest
}

func (w *walk) isSID(a netip.Addr) bool {
	sids, _ := w.sidsAt(a)
	for b := range w.Bindings {
		if b.Prefix == hostprefix.Of(a) {
			return true
		}
	}
	_, isPolicy := w.Policies[fib.Key{Prefix: hostprefix.Of(a)}]
	return sids != nil || isPolicy
}

// segmentEntry returns a router's entry for the active segment, and the segments that are left afterwards.
func (w *walk) segmentEntry(r *route.Router, segments []netip.Addr) (entry, []netip.Addr) {
	active, rest := hostprefix.Of(segments[0]), segments[1:]
	if e := w.bindingEntry(r, fib.Key{Prefix: active}); e.known {
		return w.withOwn(r, e.key, e), rest
	}
	sids, shifted := w.sidsAt(active.Addr())
	sids = slices.DeleteFunc(sids, func(s srv6.SID) bool { return s.Router != r.ID })
	if len(sids) > 0 && shifted.IsValid() {
		rest = slices.Concat([]netip.Addr{shifted}, rest)
	}
	if len(sids) > 0 {
		return w.endpointEntry(r, sids), rest
	}
	e := w.routeEntry(r, active)
	switch {
	case e.action == lookAgain: // the tail of a preferred path
		return e, rest
	case e.result == query.Delivered && e.action == nil && w.partlyInView(r):
		return w.noRoute(r, active, route.Decision{Hidden: true}), nil
	case e.result == query.Delivered && e.action == nil, e.action != nil && e.action.Type == fib.Drop:
		return ends(query.Broken, "%s has %v, but advertises no SID %v in it", w.name(r.ID), e.key, active.Addr()), nil
	case e.text == "":
		e.text = fmt.Sprint("forward by ", e.key)
	}
	return e, segments
}

func (w *walk) endpointEntry(r *route.Router, sids []srv6.SID) entry {
	e := entry{action: lookAgain, known: true}
	switch sid := sids[0]; {
	case sid.Neighbor != 0:
		var links []explicit.LinkID
		for _, s := range sids {
			links = append(links, explicit.LinkID{Area: s.Area, From: r.ID, To: s.Neighbor, Interface: s.Interface})
		}
		e = w.adjacencyEntry(r, fmt.Sprint("End.X ", sid.SID), links, sid.Backup)
	case endpoint.Decapsulates(sid.Behavior):
		e.text = fmt.Sprint("decapsulate at ", sid.SID)
	default:
		e.text = fmt.Sprint("End ", sid.SID)
	}
	e.key.Prefix = hostprefix.Of(sids[0].SID)
	return e
}
