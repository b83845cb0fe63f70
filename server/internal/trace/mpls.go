package trace

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// The explicit null labels (RFC 3032 §2.1).
const ipv4ExplicitNull, ipv6ExplicitNull = 0, 2

// labelled returns a packet with r's label for an index.
func labelled(r *router, index uint32) (packet, error) {
	label, ok := r.SRGB.Label(index)
	if !ok {
		return packet{}, outsideSRGB(r, index)
	}
	return packet{labels: []uint32{label}}, nil
}

func outsideSRGB(r *router, index uint32) error {
	if len(r.SRGB) == 0 {
		return fmt.Errorf("%v has no SRGB", r)
	}
	return fmt.Errorf("index %d is outside the SRGB of %v (%d labels)", index, r, r.SRGB.Size())
}

func unknownLabel(labels []uint32) string {
	if len(labels) == 0 {
		return ""
	}
	return fmt.Sprintf("no segment that the router advertises or knows has label %d", labels[0])
}

// switchLabel acts on the top label.
func (n *network) switchLabel(r *router, p packet) decision {
	top := p.labels[0]
	if top == ipv4ExplicitNull || top == ipv6ExplicitNull {
		return again(p.popped(), "pop explicit null")
	}
	index, global := r.SRGB.Index(top)
	has := func(s *state.SID) bool {
		return !s.Address.IsValid() && (s.HasIndex && global && s.Index == index || !s.HasIndex && s.Label == top)
	}
	if sid := n.byIndex[index]; global && sid != nil {
		return n.towardsSID(r, sid, p.popped(), fmt.Sprint(top))
	}
	if id := (config.PathID{DataPlane: config.MPLS, Index: index}); global && n.paths[id] != nil {
		d, _ := n.followPath(r, id, p) // on MPLS it always decides
		return d
	}
	if links := r.linksOf(func(s *state.SID) bool { return s.Type == state.AdjacencySID && has(s) }); links != nil {
		return send(links, p.popped(), fmt.Sprintf("pop Adj-SID %d", top))
	}
	if d, ok := n.followBindings(r, p); ok {
		return d
	}
	for _, s := range r.sids {
		if s.Type == state.AdjacencySID && has(s) {
			return end(Broken, "the link of Adj-SID %d, to %v, is down", top, s.Neighbor)
		} else if s.Type == state.PrefixSID && !s.HasIndex && has(s) {
			return again(p.popped(), "pop %d", top)
		}
	}
	return end(Broken, "%s", unknownLabel(p.labels))
}

// towardsSID sends a packet along a prefix segment (RFC 8660 §2.10.1), in place
// of the label that it came with, if it came with one.
func (n *network) towardsSID(r *router, sid *state.SID, p packet, incoming string) decision {
	found, ok := n.route(r, sid.Prefix)
	if d, ends := n.ends(r, sid.Prefix, found, ok); ends {
		return d
	}
	if len(found.links) == 0 {
		return again(p, "%s", describeSwap(incoming, nil))
	}
	d, obstacle := decision{result: Forwarded}, error(nil)
	for _, l := range found.links {
		if labels, err := n.outgoing(l, sid); err == nil {
			d.moves = append(d.moves, move{l, p.pushed(labels...), describeSwap(incoming, labels)})
		} else {
			obstacle = err
		}
	}
	if d.moves == nil {
		return end(Broken, "%v has no next hop for the SID of %v: %v", r, sid.Prefix, obstacle)
	}
	return d
}

func describeSwap(incoming string, labels []uint32) string {
	switch {
	case incoming == "" && labels == nil:
		return ""
	case incoming == "":
		return fmt.Sprint("push ", labels[0])
	case labels == nil:
		return "pop " + incoming
	}
	return fmt.Sprintf("swap %s to %d", incoming, labels[0])
}

// pushLabel sends an IP packet by a route, with the prefix's label wherever that can be carried.
func (n *network) pushLabel(r *router, match netip.Prefix, found route, p packet) decision {
	d := send(found.links, p, "forward")
	sids := n.prefixSIDs[match]
	if len(sids) == 0 || sids[0].Algorithm != 0 || len(r.SRGB) == 0 {
		return d
	}
	for i, m := range d.moves {
		switch labels, err := n.outgoing(m.link, sids[0]); {
		case err != nil:
			d.moves[i].operation = fmt.Sprintf("forward unlabelled (%v)", err)
		case labels != nil:
			d.moves[i] = move{m.link, p.pushed(labels...), describeSwap("", labels)}
		}
	}
	return d
}

// outgoing returns the label to send over a link for a Prefix-SID, or none to pop (RFC 8665 §5).
func (n *network) outgoing(l *link, sid *state.SID) ([]uint32, error) {
	next := l.to
	i := slices.IndexFunc(n.prefixSIDs[sid.Prefix], func(s *state.SID) bool {
		return s.Owner == next.id && s.Algorithm == sid.Algorithm && !mapped(s) &&
			(s.Area == l.Area || !n.isInternal(sid))
	})
	var flags []string
	if i >= 0 {
		flags = n.prefixSIDs[sid.Prefix][i].Flags
	}
	switch noPHP, null := slices.Contains(flags, "NP"), slices.Contains(flags, "E"); {
	case i >= 0 && !noPHP, i < 0 && next.has(sid.Prefix):
		return nil, nil
	case null && n.Family == ident.IPv4:
		return []uint32{ipv4ExplicitNull}, nil
	case null:
		return []uint32{ipv6ExplicitNull}, nil
	}
	p, err := labelled(next, sid.Index)
	if found, ok := n.route(next, sid.Prefix); err != nil && ok && !found.unseen && len(found.links) == 0 {
		return nil, nil // an external route leaves the domain there
	}
	if err == nil && i < 0 {
		err = n.carries(next, sid)
	}
	return p.labels, err
}

func (n *network) isInternal(sid *state.SID) bool {
	return slices.ContainsFunc(n.offers[sid.Prefix], func(p *state.Prefix) bool { return p.Type <= state.InterArea })
}

// carries says why r has no way on for a SID, if it has none. A router sends a
// label only where some shortest path takes it to the segment's end.
func (n *network) carries(r *router, sid *state.SID) error {
	key := carriage{r, sid}
	obstacle, known := n.obstacles[key]
	if known {
		return obstacle
	}
	n.obstacles[key] = nil // a loop is for the walk to report
	found, _ := n.route(r, sid.Prefix)
	for _, l := range found.links {
		if _, obstacle = n.outgoing(l, sid); obstacle == nil {
			break
		}
	}
	if found.unseen && r.id != n.RouterID && !mapped(sid) &&
		!slices.ContainsFunc(n.prefixSIDs[sid.Prefix], func(s *state.SID) bool { return s.Owner == r.id || !n.isInternal(s) }) {
		obstacle = fmt.Errorf("border router %v does not pass the SID on", r)
	}
	n.obstacles[key] = obstacle
	return obstacle
}

type carriage struct {
	router *router
	sid    *state.SID
}
