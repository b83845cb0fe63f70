package sim_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

// In these tests r1 stands for another implementation, which advertises what Segue would not.

// sendAsFirst gives r1's neighbours an LSA as if r1 had flooded it, so that none sends it back.
func (n *network) sendAsFirst(h wire.LSAHeader, body wire.Body) {
	n.t.Helper()
	encoded, err := wire.Codec{Version: n.Version, Family: n.Family}.AppendBody(nil, h.Key, body)
	if err != nil {
		n.t.Fatal(err)
	}
	for _, l := range n.Links {
		if l.Ports[0].Router == n.Routers[0] {
			n.inject(l, wire.NewLSA(n.Version, h, encoded))
		}
	}
}

// rewriteFirst replaces r1's LSAs of one kind, everywhere but on r1.
func (n *network) rewriteFirst(kind wire.Kind, edit func(wire.Body)) {
	n.t.Helper()
	for _, lsa := range n.lsas(n.Routers[1], kind, n.Routers[0].ID) {
		body, _, err := wire.Codec{Version: n.Version, Family: n.Family}.Decode(lsa)
		if err != nil {
			n.t.Fatal(err)
		}
		edit(body)
		h := lsa.Header(n.Version)
		h.Sequence++
		n.sendAsFirst(h, body)
	}
	n.Converge()
}

// receive has r1 advertise a path to its own loopback.
func (n *network) receive(id wire.PathID, elements ...wire.PathElement) {
	n.t.Helper()
	first := n.Routers[0]
	key := wire.Key{Type: wire.V3EInterAreaPrefix, ID: 700, AdvRouter: first.ID}
	if n.Version == config.V2 {
		key.Type, key.ID = wire.V2OpaqueArea, wire.OpaqueID(wire.OpaqueExtendedPrefix, 700)
	}
	elements[len(elements)-1].Destination = true
	path := wire.Path{Prefix: first.LoopbackPrefix(n.Family), ID: id, Elements: elements}
	n.sendAsFirst(wire.LSAHeader{Key: key, Sequence: 1}, &wire.PrefixLSA{Paths: []wire.Path{path}})
	n.Converge()
}

func (n *network) wireNode(r *sim.Router) wire.PathElement {
	e := n.node(r)
	return wire.PathElement{Type: wire.ElementType(e.Type), Address: e.Address}
}

var wireLabelID = wire.PathID{Type: wire.PathMPLS, SID: wire.SID{Value: 500}}

// badIDs gives, for a line of three routers, each kind of address that no PPR-ID may be, and why.
var badIDs = map[string]struct {
	address func(*network) netip.Addr
	cause   string
}{
	"a link address":  {func(n *network) netip.Addr { return n.Links[1].Ports[1].Address(n.Family).Addr() }, "in use by"},
	"a link's subnet": {func(n *network) netip.Addr { return n.Links[1].Ports[1].Address(n.Family).Addr().Next() }, "in use by"},
	"a loopback":      {func(n *network) netip.Addr { return n.Routers[2].Loopback(n.Family) }, "conflict"},
	"the host's own":  {ofFamily("127.0.0.53", "::1"), "not routable unicast"},
	"link-local":      {ofFamily("169.254.1.2", "fe80::1:2"), "not routable unicast"},
}

func ofFamily(ipv4, ipv6 string) func(*network) netip.Addr {
	return func(n *network) netip.Addr {
		return netip.MustParseAddr(map[config.Family]string{config.IPv4: ipv4, config.IPv6: ipv6}[n.Family])
	}
}

func TestAPPRIDThatIsInUseOrUnroutableIsRefusedOrDown(t *testing.T) {
	for name, c := range badIDs {
		t.Run(name, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				r := n.line(3)
				n.up()
				id, address := n.nativeID(), c.address(n)
				id.Prefix = netip.PrefixFrom(address, address.BitLen())
				for _, head := range r {
					err := head.Try(func(c *config.Config) { c.Paths = []config.Path{n.path("typo", id, "2 1")} })
					if _, refused := errors.AsType[*config.Error](err); !refused || !strings.Contains(err.Error(), address.String()) {
						t.Fatalf("%s answers %v", head.Name, err)
					}
				}

				writes := r[1].Writes() + r[2].Writes()
				n.receive(wire.PathID{Type: wire.PathIDType(id.DataPlane), Prefix: id.Prefix}, n.wireNode(r[2]), n.wireNode(r[1]), n.wireNode(r[0]))
				for _, at := range r[1:] {
					rows := at.Snapshot(state.Paths).Paths.Rows
					if len(rows) != 1 || rows[0].State != state.PathDown || !strings.Contains(rows[0].Reason, c.cause) {
						t.Errorf("%s has %+v, want a path that is down with %q", at.Name, rows, c.cause)
					}
				}
				if extra := r[1].Writes() + r[2].Writes() - writes; extra > 0 {
					t.Errorf("the path caused %d writes to the FIB", extra)
				}
			})
		})
	}
}

// Draft §2.4 sets no least number of elements.
func TestAReceivedPathMayBeItsTailAlone(t *testing.T) {
	each(t, bothVersions, func(t *testing.T, n *network) {
		r := n.line(2)
		n.label(r...)
		n.up()
		n.receive(wireLabelID, n.wireNode(r[0]))
		n.wantPaths(r[1], "10.0.0.1 up off")
	})
}

// Draft §2.4: a service may come anywhere, and have any PDE-ID type.
func TestAReceivedPathMayStartWithAServiceOfAnyType(t *testing.T) {
	for want, service := range map[string]wire.PathElement{
		"nat":              {Type: wire.ElementService, Service: []byte("nat")},
		"\x00\x00\x00\x09": {Type: wire.ElementSID, SID: wire.SID{Value: 9}},
		"\xc0\x00\x02\x09": {Type: wire.ElementIPv4Node, Address: netip.MustParseAddr("192.0.2.9")},
	} {
		run(t, sim.V2, sim.Options{}, func(t *testing.T, n *network) {
			r := n.line(3)
			n.label(r...)
			n.up()
			service.NonTopological = true
			n.receive(wireLabelID, service, n.wireNode(r[2]), n.wireNode(r[1]), n.wireNode(r[0]))
			n.wantPaths(r[2], fmt.Sprintf("10.0.0.1 up head: element 1: nothing provides service %q on this router", want))
			n.wantPaths(r[1], "10.0.0.1 up transit")
			if a := r[2].FIB()[fib.Key{Label: 103500}]; a == nil || !slices.Equal(a.NextHops[0].Labels, []uint32{102500}) {
				t.Errorf("the head end has the entry %+v", a)
			}
		})
	}
}

// r1 ─ r2 ─ r3 ─ r4 ─ r5, with a long link from r2 to r5. r2 would push r5's node SID over the PPR-ID.
func TestATransitRoutersMSDPutsALoosePathDownEverywhere(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(5)
		n.Connect(r[1], r[4]).SetCost(100)
		n.label(r...)
		setMSD := func(msd uint8) { r[1].EditInstances(func(in *config.Instance) { in.SegmentRouting.MSD = msd }) }
		loose, backup := n.path("loose", labelID, "1 2 ~5"), n.path("backup", labelID, "1 2 5")
		loose.Metric = new(uint32(1))
		setPaths(r[0], loose)
		setPaths(r[4], backup)
		setMSD(1)
		n.up()
		down := fmt.Sprintf("element 3 (%v): it needs 2 labels, and the MSD of 10.0.0.2 is 1", loose.Prefix.Addr())
		n.wantPaths(r[0], "10.0.0.1 down head: "+down, "10.0.0.5 up head")
		n.wantPaths(r[1], "10.0.0.1 down transit: "+down, "10.0.0.5 up transit")
		n.wantPaths(r[2], "10.0.0.1 down off: "+down, "10.0.0.5 up off")
		n.Expect(n.onPath(r[0], loose), "r1>r2 [102500], r2>r5 [105500]")

		setMSD(2)
		n.Converge()
		n.wantPaths(r[0], "10.0.0.1 up head", "10.0.0.5 standby head: an advertisement by 10.0.0.1 is preferred")
	})
}

// withoutDecapsulation leaves a router with the End SID alone that RFC 9513 §8 recommends, and its End.X SIDs.
func withoutDecapsulation(r *sim.Router) {
	r.Refuse(func(e fib.Entry) error {
		if e.Action != nil && (e.Action.Type == fib.EndDT4 || e.Action.Type == fib.EndDT6) {
			return errors.New("refused")
		}
		return nil
	})
}

func TestALooseSRv6HopMayEndAtARouterWithOnlyAnEndSID(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.line(4)
		addLocators(r[0], r[2], r[3])
		withoutDecapsulation(r[2])
		p := n.path("p", srv6ID("fc00:0:4:500::/64"), "1 ~3 4")
		setPaths(r[0], p)
		n.up()
		// r3 cannot take the outer header off, so it goes on to the PPR-ID, where the tail takes off both.
		n.Expect(n.onPath(r[0], p), "r1>r2 (fc00:0:3:1::) (fc00:0:4:500::), r2>r3 (fc00:0:3:1::) (fc00:0:4:500::), r3>r4 (fc00:0:4:500::) (fc00:0:4:500::)")

		// That takes an SRH of two segments, which r1's kernel now cannot impose.
		r[0].Stop()
		r[0].Capabilities.MaxSegments = 1
		r[0].Start()
		n.Converge()
		n.wantPaths(r[1], "10.0.0.1 down off: element 2 (2001:db8::3): it needs 2 segments, and the MSD of 10.0.0.1 is 1")
	})
}

// The behaviours are IANA's: 1 is End, and 28 End with USD.
func TestABindingOrAPathMayEndAtARouterWithOnlyAnEndSID(t *testing.T) {
	const end = "fc00:0:1:1::"
	for behavior, wantPath := range map[uint16]string{1: "[" + end + " fc00:0:1:500::]", 28: "[" + end + "]"} {
		run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
			r := n.line(3)
			addLocators(r...)
			p := n.path("p", srv6ID("fc00:0:1:500::/64"), "3 ~1")
			r[2].Edit(func(c *config.Config) {
				c.Paths = []config.Path{p}
				c.Bindings = []config.Binding{{
					Name: config.Name{Name: "b"}, Prefix: p.Prefix, Locator: "main", Function: 0x100,
					Primary: []config.ERO{{Address: p.Prefix.Addr(), Loose: true}},
				}}
			})
			n.up()
			n.rewriteFirst(wire.KindLocator, func(b wire.Body) {
				b.(*wire.LocatorLSA).Locators[0].EndSIDs = []wire.EndSID{{SID: netip.MustParseAddr(end), Behavior: behavior}}
			})
			view := r[2].Snapshot(state.Paths | state.Bindings)
			segments := func(hops []state.NextHop) (all string) {
				for _, h := range hops {
					all += fmt.Sprint(h.Segments)
				}
				return all
			}
			if row := view.Paths.Rows[0]; segments(row.NextHops) != wantPath {
				t.Errorf("behaviour %d: the path is %+v, want the segments %s", behavior, row, wantPath)
			}
			if row := view.Bindings.Rows[0]; segments(row.NextHops) != "["+end+"]" {
				t.Errorf("behaviour %d: the binding is %+v", behavior, row)
			}
		})
	}
}

// RFC 9513 §9.1: with the S flag, one End.X is on r1's links to both r2 and r3. The next element tells which is meant.
func TestAnEndXThatSeveralNeighborsShareIsAnElement(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
		r := n.AddRouters(3)
		n.Connect(r[0], r[1])
		n.Connect(r[0], r[2])
		n.Connect(r[1], r[2])
		addLocators(r...)
		n.up()
		shared := netip.MustParseAddr("fc00:0:1:77::")
		n.rewriteFirst(wire.KindRouter, func(b wire.Body) {
			for _, l := range b.(*wire.RouterLSA).Links {
				for i := range l.EndXSIDs {
					l.EndXSIDs[i].SID, l.EndXSIDs[i].Set = shared, true
				}
			}
		})
		for _, tail := range r[1:] {
			setPaths(tail, config.Path{
				Name: config.Name{Name: "p"}, ID: n.nativeID(), Prefix: tail.LoopbackPrefix(n.Family),
				Elements: []config.Element{{Type: config.SRv6AdjacencyElement, Address: shared}, n.node(tail)},
			})
			n.Converge()
			n.wantPaths(tail, fmt.Sprint(tail.ID, " up tail"))
			setPaths(tail)
			n.Converge()
		}
	})
}

// OSPFv3 advertises a link's prefix, and not which end has which address. The next element tells.
func TestAnOSPFv3InterfaceMayComeFirstOrBeALooseHop(t *testing.T) {
	each(t, []sim.Protocol{sim.V3, sim.V3Extended, sim.V3IPv4}, func(_ *testing.T, n *network) {
		r := n.line(4)
		n.label(r...)
		n.up()
		leaving := func(link int, loose bool) config.Element {
			e := config.Element{Type: config.IPv4PointToPointElement, Address: n.Links[link].Ports[0].Address(n.Family).Addr(), Loose: loose}
			if n.Family == config.IPv6 {
				e.Type = config.IPv6PointToPointElement
			}
			return e
		}
		p := n.path("p", labelID, "4")
		node3 := 102003 + 100*int(n.Family/config.IPv6)
		for want, elements := range map[string][]config.Element{
			"r1>r2 [102500], r2>r3 [103500], r3>r4 [104500]":                        {leaving(0, false), n.node(r[1]), n.node(r[2]), n.node(r[3])},
			fmt.Sprintf("r1>r2 [%d 103500], r2>r3 [103500], r3>r4 [104500]", node3): {n.node(r[0]), leaving(2, true), n.node(r[3])},
		} {
			p.Elements = elements
			setPaths(r[3], p) // which is at neither end of the first link
			n.Converge()
			n.Expect(n.onPath(r[0], p), want)
		}
	})
}
