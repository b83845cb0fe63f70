package sim_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

var (
	bothVersions = []sim.Protocol{sim.V2, sim.V3}
	allProtocols = []sim.Protocol{sim.V2, sim.V3, sim.V3Extended, sim.V3IPv4}
)

// network is a simulation of one protocol, with the checks that tests share.
type network struct {
	*sim.Network
	sim.Protocol
	t *testing.T
}

func run(t *testing.T, p sim.Protocol, options sim.Options, test func(*testing.T, *network)) {
	t.Helper()
	options.Protocols = []sim.Protocol{p}
	sim.Run(t, options, func(t *testing.T, n *sim.Network) { test(t, &network{n, p, t}) })
}

func each(t *testing.T, protocols []sim.Protocol, test func(*testing.T, *network)) {
	t.Helper()
	for _, p := range protocols {
		t.Run(p.Name, func(t *testing.T) { run(t, p, sim.Options{}, test) })
	}
}

// line adds routers that are joined one to the next.
func (n *network) line(count int) []*sim.Router {
	r := n.AddRouters(count)
	for i := range count - 1 {
		n.Connect(r[i], r[i+1])
	}
	return r
}

// up starts the network, and checks that it converges to a sound state.
func (n *network) up() {
	n.t.Helper()
	n.Start()
	n.sound()
}

// sound checks that, once converged, the running routers agree and reach each other.
func (n *network) sound() {
	n.t.Helper()
	defer func() {
		for _, r := range n.running()[:1] {
			r.Snapshot(state.All) // rows are made on demand, so nothing else would find one that panics
		}
	}()
	n.Converge()
	if err := errors.Join(n.synchronised(), n.connected()); err != nil {
		n.t.Fatal(err)
	}
}

func (n *network) running() []*sim.Router {
	return slices.DeleteFunc(slices.Clone(n.Routers), func(r *sim.Router) bool { return !r.Running() })
}

func (n *network) trace(from, to *sim.Router) sim.Paths { return from.Trace(to.Loopback(n.Family)) }

func (n *network) connected() error {
	for _, from := range n.running() {
		for _, to := range n.running() {
			if err := n.trace(from, to).Err(); err != nil {
				return fmt.Errorf("from %s to %s: %w", from.Name, to.Name, err)
			}
		}
	}
	return nil
}

// synchronised checks that routers with a scope in common have the same instances of
// its LSAs, that none is left with MaxAge, and that no adjacency is half made.
func (n *network) synchronised() error {
	type scope struct {
		kind state.Scope
		area config.ID
	}
	first := map[scope]map[state.LSAKey][]byte{}
	for _, r := range n.running() {
		view := r.Snapshot(state.LSAs | state.Neighbors)
		for _, nb := range view.Neighbors.Rows {
			if nb.State != state.Full && nb.State != state.TwoWay || nb.RetransmissionQueue > 0 {
				return fmt.Errorf("%s has a neighbor that is not settled: %+v", r.Name, nb)
			}
		}
		databases := map[scope]map[state.LSAKey][]byte{}
		for _, l := range view.LSAs.Rows {
			if l.Age == wire.MaxAge {
				return fmt.Errorf("%s keeps %+v at MaxAge", r.Name, l.LSAKey)
			}
			if s := (scope{l.Scope, l.Area}); l.Scope != state.LinkScope {
				if databases[s] == nil {
					databases[s] = map[state.LSAKey][]byte{}
				}
				databases[s][l.LSAKey] = l.Raw[2:]
			}
		}
		for s, db := range databases {
			if first[s] == nil {
				first[s] = db
			}
			for _, side := range []map[state.LSAKey][]byte{db, first[s]} {
				for key := range side {
					if !bytes.Equal(db[key], first[s][key]) {
						return fmt.Errorf("of %+v, %s has %x and another %x", key, r.Name, db[key], first[s][key])
					}
				}
			}
		}
	}
	return nil
}

// neighbor returns r's row for a router, which is zero if there is none.
func neighbor(r *sim.Router, id config.ID) state.Neighbor {
	for _, row := range r.Snapshot(state.Neighbors).Neighbors.Rows {
		if row.RouterID == id {
			return row
		}
	}
	return state.Neighbor{}
}

func (n *network) wantNeighbor(r *sim.Router, id config.ID, s state.NeighborState, reason string) {
	n.t.Helper()
	if got := neighbor(r, id); got.RouterID != id || got.State != s || !strings.Contains(got.Reason, reason) || reason == "" && got.Reason != "" {
		n.t.Errorf("%s has neighbor %v in state %d (%q), want %v in %d (%q)", r.Name, got.RouterID, got.State, got.Reason, id, s, reason)
	}
}

// watchAdjacencies returns a check that no neighbour of the routers has changed state since.
func (n *network) watchAdjacencies(routers ...*sim.Router) (check func()) {
	count := func() (changes uint32) {
		for _, r := range routers {
			for _, row := range r.Snapshot(state.Neighbors).Neighbors.Rows {
				changes += row.StateChanges + uint32(row.Established.Unix())
			}
		}
		return changes
	}
	before := count()
	return func() {
		n.t.Helper()
		if count() != before {
			n.t.Error("an adjacency was disturbed")
		}
	}
}

func interfaceOf(p *sim.Port) state.Interface {
	for _, row := range p.Router.Snapshot(state.Interfaces).Interfaces.Rows {
		if row.Name == p.Name {
			return row
		}
	}
	return state.Interface{}
}

func instanceOf(r *sim.Router) state.Instance { return r.Snapshot(state.Instances).Instances.Rows[0] }

func routesOf(r *sim.Router) map[netip.Prefix]state.Route {
	routes := map[netip.Prefix]state.Route{}
	for _, row := range r.Snapshot(state.Routes).Routes.Rows {
		routes[row.Prefix] = row
	}
	return routes
}

func (n *network) wantRoute(r *sim.Router, p netip.Prefix, routeType state.RouteType, cost uint32) {
	n.t.Helper()
	if got := routesOf(r)[p]; got.Type != routeType || got.Cost != cost {
		n.t.Errorf("%s has a route to %v of type %d and cost %d, want type %d and cost %d", r.Name, p, got.Type, got.Cost, routeType, cost)
	}
}

func (n *network) wantNoRoute(r *sim.Router, p netip.Prefix) {
	n.t.Helper()
	n.wantRoute(r, p, 0, 0)
}

// lsas returns the LSAs of one kind that r has from a router.
func (n *network) lsas(r *sim.Router, kind wire.Kind, from config.ID) []wire.LSA {
	var found []wire.LSA
	for _, l := range r.Snapshot(state.LSAs).LSAs.Rows {
		if lsa := wire.LSA(l.Raw); l.AdvertisingRouter == from && lsa.Key(n.Version).Kind(n.Version) == kind {
			found = append(found, lsa)
		}
	}
	return found
}

func (n *network) routerLSA(r *sim.Router, from config.ID) wire.LSA {
	n.t.Helper()
	found := n.lsas(r, wire.KindRouter, from)
	if len(found) != 1 {
		n.t.Fatalf("%s has %d router-LSAs from %v", r.Name, len(found), from)
	}
	return found[0]
}

// external returns the i'th of the prefixes that tests redistribute.
func (n *network) external(i int) netip.Prefix {
	if n.Family == config.IPv4 {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 18, byte(i >> 8), byte(i)}), 32)
	}
	return netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 0, 0xe, 14: byte(i >> 8), 15: byte(i)}), 128)
}

// redistribute has r advertise external prefixes, from first on, with a type 1 metric of 100.
func (n *network) redistribute(r *sim.Router, first, count int) {
	r.EditInstances(func(in *config.Instance) {
		rule := config.Rule{Invert: true, Accept: true, External: config.External{Type1: true, Metric: 100}}
		in.Redistribute = []config.Redistribution{{Origin: config.Static, Rules: []config.Rule{rule}}}
	})
	var routes []host.Route
	for i := range count {
		routes = append(routes, host.Route{Prefix: n.external(first + i)})
	}
	r.SetRoutes(routes...)
}

// packet makes an unauthenticated packet, as a port's router would send it in the backbone.
func (n *network) packet(from *sim.Port, t wire.PacketType, body func([]byte) []byte) host.Packet {
	p := host.Packet{Source: from.Source(n.Version), Destination: netip.MustParseAddr("224.0.0.5")}
	p.Data = wire.Seal(body(wire.AppendHeader(nil, wire.Header{Version: n.Version, Type: t, RouterID: from.Router.ID})), nil, 0, p.Source)
	if n.Version == config.V3 {
		p.Destination = netip.MustParseAddr("ff02::5")
		wire.SetChecksumV3(p.Data, p.Source, p.Destination)
	}
	return p
}

// inject gives the second end of a link an update from the first.
func (n *network) inject(l *sim.Link, lsas ...wire.LSA) {
	l.Ports[1].Inject(n.packet(l.Ports[0], wire.UpdatePacket, func(b []byte) []byte {
		for _, lsa := range lsas {
			b = wire.AppendLSA(b, lsa, lsa.Age())
		}
		return b
	}))
}

// watchPackets shows each packet on a link to see, which drops it by returning false.
func (n *network) watchPackets(l *sim.Link, see func(from *sim.Port, p wire.Packet) bool) {
	l.Tap(func(from *sim.Port, sent host.Packet) bool {
		p, err := wire.Parse(n.Version, sent.Data)
		if err != nil {
			n.t.Errorf("%s sent a malformed packet: %v", from.Router.Name, err)
		}
		return see(from, p)
	})
}
