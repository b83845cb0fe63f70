// Package trace works out, from a snapshot of the databases, what the network
// does with a packet, and how to make a packet take a chosen path.
//
// It models every router that the snapshot shows, not only the one that took it,
// and says so where a packet leaves the areas in view. It never runs on the
// engine's goroutine.
package trace

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// Tables are those that a view must have.
const Tables = state.Instances | state.Interfaces | state.Neighbors | state.Routers | state.Links |
	state.Prefixes | state.SIDs | state.Bindings | state.Paths | state.Steered

// Every error wraps one of these, or is the context's.
var (
	ErrInvalid  = errors.New("invalid request")
	ErrNotFound = errors.New("not found")
	ErrTooLarge = errors.New("too large")
)

type kindError struct {
	error
	kind error
}

func (e kindError) Is(target error) bool { return target == e.kind }

func errorf(kind error, format string, args ...any) error {
	return kindError{fmt.Errorf(format, args...), kind}
}

// network is one instance's part of a view, indexed.
type network struct {
	state.Instance
	view *state.View

	routers map[ident.ID]*router
	areas   []ident.ID
	offers  map[netip.Prefix][]*state.Prefix
	// prefixSIDs has the advertisements of algorithms 0 and 1 that have not lost a conflict.
	prefixSIDs map[netip.Prefix][]*state.SID
	byIndex    map[uint32]*state.SID
	paths      map[config.PathID][]*state.Path
	bindings   map[ident.ID][]*state.Binding

	// These keep what has been worked out.
	tables    map[destination]table
	obstacles map[carriage]error
}

// router joins what one router says in each area.
type router struct {
	state.Capabilities
	id       ident.ID
	number   int // from 0, in order of ID
	hostname string
	border   bool
	areas    []state.Router
	out, in  []*link
	prefixes []*state.Prefix
	sids     []*state.SID
}

type link struct {
	*state.Link
	from, to *router
}

func (r *router) String() string {
	if r.hostname == "" {
		return r.id.String()
	}
	return r.hostname
}

func (r *router) isIn(area ident.ID) bool {
	return slices.ContainsFunc(r.areas, func(a state.Router) bool { return a.Area == area })
}

// instances returns a view's instances, OSPFv2 first.
func instances(v *state.View) []state.Instance {
	return slices.SortedFunc(slices.Values(v.Instances.Rows), func(a, b state.Instance) int {
		return cmp.Or(cmp.Compare(a.Version, b.Version), strings.Compare(a.Name, b.Name))
	})
}

// newNetwork sorts what it indexes, so that no answer depends on the order of a view's rows.
func newNetwork(v *state.View, in state.Instance) *network {
	n := &network{
		Instance: in, view: v, routers: map[ident.ID]*router{}, offers: map[netip.Prefix][]*state.Prefix{},
		prefixSIDs: map[netip.Prefix][]*state.SID{}, byIndex: map[uint32]*state.SID{},
		paths: map[config.PathID][]*state.Path{}, bindings: map[ident.ID][]*state.Binding{},
		tables: map[destination]table{}, obstacles: map[carriage]error{},
	}
	for _, row := range sorted(v.Routers.Rows, func(r *state.Router) bool { return r.Instance == in.InstanceKey && r.Reachable },
		func(a, b *state.Router) int { return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Area, b.Area)) }) {
		n.addRouter(row)
	}
	for _, row := range sorted(v.Links.Rows, func(l *state.Link) bool { return l.Instance == in.InstanceKey },
		func(a, b *state.Link) int {
			return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To), cmp.Compare(a.Interface, b.Interface), cmp.Compare(a.Area, b.Area))
		}) {
		if l := (&link{row, n.routers[row.From], n.routers[row.To]}); l.from != nil && l.to != nil {
			l.from.out, l.to.in = append(l.from.out, l), append(l.to.in, l)
		}
	}
	for _, p := range sorted(v.Prefixes.Rows, func(p *state.Prefix) bool { return p.Instance == in.InstanceKey },
		func(a, b *state.Prefix) int {
			return cmp.Or(cmp.Compare(a.Router, b.Router), a.Prefix.Compare(b.Prefix), cmp.Compare(a.Type, b.Type), cmp.Compare(a.Area, b.Area))
		}) {
		n.offers[p.Prefix] = append(n.offers[p.Prefix], p)
		if r := n.routers[p.Router]; r != nil {
			r.prefixes = append(r.prefixes, p)
		}
	}
	for _, s := range sorted(v.SIDs.Rows, func(s *state.SID) bool { return s.Instance == in.InstanceKey },
		func(a, b *state.SID) int {
			return cmp.Or(compareClaims(a, b), cmp.Compare(a.Owner, b.Owner), strings.Compare(a.ID, b.ID))
		}) {
		n.addSID(s)
	}
	for _, b := range sorted(v.Bindings.Rows, func(b *state.Binding) bool { return b.Instance == in.InstanceKey },
		func(a, b *state.Binding) int {
			return cmp.Or(strings.Compare(a.Name.String(), b.Name.String()), a.Prefix.Compare(b.Prefix))
		}) {
		n.bindings[b.Owner] = append(n.bindings[b.Owner], b)
	}
	for _, p := range sorted(v.Paths.Rows, func(p *state.Path) bool { return p.Instance == in.InstanceKey },
		func(a, b *state.Path) int {
			return cmp.Or(cmp.Compare(a.Area, b.Area), cmp.Compare(a.Advertiser, b.Advertiser), strings.Compare(a.ID, b.ID))
		}) {
		n.paths[p.Path.ID] = append(n.paths[p.Path.ID], p)
	}
	return n
}

func sorted[R any](rows []R, keep func(*R) bool, compare func(a, b *R) int) []*R {
	var kept []*R
	for i := range rows {
		if keep(&rows[i]) {
			kept = append(kept, &rows[i])
		}
	}
	slices.SortFunc(kept, compare)
	return kept
}

func (n *network) addRouter(row *state.Router) {
	r := n.routers[row.ID]
	if r == nil {
		r = &router{id: row.ID, number: len(n.routers)}
		n.routers[row.ID] = r
	}
	if len(r.SRGB) == 0 && !r.SRv6 {
		r.Capabilities = row.Capabilities
	}
	r.hostname, r.border, r.areas = cmp.Or(r.hostname, row.Hostname), r.border || row.BorderRouter, append(r.areas, *row)
	if i, found := slices.BinarySearch(n.areas, row.Area); !found {
		n.areas = slices.Insert(n.areas, i, row.Area)
	}
}

func (n *network) addSID(s *state.SID) {
	if r := n.routers[s.Owner]; r != nil {
		r.sids = append(r.sids, s)
	}
	if s.Type != state.PrefixSID || !s.HasIndex || s.Algorithm > 1 || n.offers[s.Prefix] == nil {
		return
	}
	winner, rivals := n.byIndex[s.Index], n.prefixSIDs[s.Prefix]
	lost := winner != nil && (winner.Prefix != s.Prefix || winner.Algorithm != s.Algorithm)
	displaced := mapped(s) && slices.ContainsFunc(rivals, func(x *state.SID) bool { return x.Algorithm == s.Algorithm })
	if !lost && !displaced {
		n.byIndex[s.Index], n.prefixSIDs[s.Prefix] = cmp.Or(winner, s), append(rivals, s)
	}
}

// compareClaims puts first the SIDs that this router has found to win, and then follows RFC 8660 §2.5.1.
func compareClaims(a, b *state.SID) int {
	rank := func(s *state.SID) int {
		switch {
		case s.LocalLabel != 0:
			return 0
		case !mapped(s):
			return 1
		}
		return 2
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Algorithm, b.Algorithm),
		cmp.Compare(a.Prefix.Bits(), b.Prefix.Bits()), a.Prefix.Addr().Compare(b.Prefix.Addr()))
}

func mapped(s *state.SID) bool { return s.Type == state.PrefixSID && slices.Contains(s.Flags, "M") }

// find takes a router's ID, hostname or host address. The empty name is the router that took the view.
func (n *network) find(name string) (*router, error) {
	id, err := ident.ParseID(name)
	if name == "" {
		id, err = n.RouterID, nil
	}
	if r := n.routers[id]; err == nil && r != nil {
		return r, nil
	}
	var found []*router
	address, _ := netip.ParseAddr(name) // invalid, and so no router's, if name is not one
	for _, r := range n.routers {
		if r.hostname == name && name != "" || r.has(hostprefix.Of(address)) {
			found = append(found, r)
		}
	}
	switch len(found) {
	case 0:
		return nil, errorf(ErrNotFound, "no router %.64q can be reached in the areas in view", cmp.Or(name, n.RouterID.String()))
	case 1:
		return found[0], nil
	}
	return nil, errorf(ErrInvalid, "%d routers are called %.64q: give a router ID", len(found), name)
}

// has reports whether r advertises a prefix as its own.
func (r *router) has(p netip.Prefix) bool {
	return slices.ContainsFunc(r.prefixes, func(o *state.Prefix) bool { return o.Prefix == p && o.Type == state.IntraArea })
}

// hostAddresses returns r's host prefixes that no other router has, its router ID first.
func (n *network) hostAddresses(r *router) []netip.Prefix {
	var hosts []netip.Prefix
	for _, p := range r.prefixes {
		shared := slices.ContainsFunc(n.offers[p.Prefix], func(o *state.Prefix) bool { return o.Router != r.id && o.Type == state.IntraArea })
		switch {
		case p.Type != state.IntraArea || !p.Prefix.IsSingleIP() || shared:
		case p.Prefix.Addr() == r.id.Addr():
			hosts = slices.Insert(hosts, 0, p.Prefix)
		default:
			hosts = append(hosts, p.Prefix)
		}
	}
	return hosts
}

// nodeSID returns a Prefix-SID that leads to r and nowhere else, or nil.
func (n *network) nodeSID(r *router) *state.SID {
	for _, p := range n.hostAddresses(r) {
		if sids := n.prefixSIDs[p]; len(sids) > 0 {
			return sids[0]
		}
	}
	return nil
}

// adjacencySID returns a SID of a type that leads over l and no other link, or nil.
func (l *link) adjacencySID(t state.SIDType) *state.SID {
	for _, s := range l.from.sids {
		if s.Type == t && l.carries(s) && !slices.Contains(s.Flags, "G") {
			return s
		}
	}
	return nil
}

func (l *link) carries(s *state.SID) bool { return s.Neighbor == l.To && s.Interface == l.Interface }

// direct returns the cheapest of the real links from one router to another.
func direct(from, to *router) []*link {
	var best []*link
	for _, l := range from.out {
		switch {
		case l.to != to || l.Type == config.Virtual:
		case best == nil || l.Metric < best[0].Metric:
			best = []*link{l}
		case l.Metric == best[0].Metric:
			best = append(best, l)
		}
	}
	return best
}
