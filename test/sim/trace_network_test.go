package sim_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/query"
	"github.com/segue-routing/segue/test/sim"
)

// The tests hold the model against real engines: what it says that a packet
// does must be what their forwarding tables do.

// giveNodeSID gives router N the index N, in an SRGB that starts at first.
func giveNodeSID(r *sim.Router, first uint32, lastHop config.LastHop) {
	r.EditInstances(func(in *config.Instance) {
		in.SegmentRouting = config.SegmentRouting{
			Enabled: true, SRGB: config.Block{{First: first, Size: 1000}}, SRLB: config.Block{{First: 15000, Size: 1000}},
		}
	})
	r.Ports[0].Edit(func(in *config.Instance, i *config.Interface) {
		i.PrefixSIDs = []config.PrefixSID{{Prefix: r.LoopbackPrefix(in.Family), Index: number(r), LastHop: lastHop}}
	})
}

func number(r *sim.Router) uint32 { return uint32(r.ID & 0xff) }

func addNamedRouters(n *sim.Network, count int) []*sim.Router {
	routers := n.AddRouters(count)
	for _, r := range routers {
		r.EditInstances(func(in *config.Instance) { in.Hostname = r.Name })
	}
	return routers
}

// linkCosts has the cost of each link of a random network.
type linkCosts map[*sim.Link]uint64

// randomSRNetwork has few distinct costs, so many ties, and an SRGB of its own on each router.
func randomSRNetwork(n *sim.Network, random *rand.Rand, withoutSR int) linkCosts {
	r, c := addNamedRouters(n, 7), linkCosts{}
	add := func(l *sim.Link) {
		c[l] = 10 * (1 + random.Uint64N(2))
		l.SetCost(uint16(c[l]))
	}
	for i := 1; i < len(r); i++ {
		add(n.Connect(r[i], r[random.IntN(i)]))
	}
	for range 4 {
		p := random.Perm(len(r))
		add(n.Connect(r[p[0]], r[p[1]]))
	}
	p := random.Perm(len(r))
	add(n.LAN(r[p[0]], r[p[1]], r[p[2]]))
	for i, router := range r[:len(r)-withoutSR] {
		giveNodeSID(router, 16000+1000*uint32(i), config.LastHop(random.IntN(3)))
	}
	n.Start()
	n.Converge()
	return c
}

func eachSeed(t *testing.T, seeds uint64, test func(*testing.T, *sim.Network, *rand.Rand, config.Family)) {
	for seed := range sim.Seeds(seeds) {
		protocol := []sim.Protocol{sim.V2, sim.V3}[seed%2]
		t.Run(fmt.Sprint(protocol.Name, " seed ", seed), func(t *testing.T) {
			sim.Run(t, sim.Options{Seed: seed, Protocols: []sim.Protocol{protocol}}, func(t *testing.T, n *sim.Network) {
				test(t, n, rand.New(rand.NewPCG(seed, 0)), protocol.Family)
			})
		})
	}
}

// ways writes each way through a trace as the simulator would.
func ways(hops []query.Hop) []string {
	var all []string
	var walk func(at int, steps []string)
	walk = func(at int, steps []string) {
		h := hops[at]
		switch h.Result {
		case query.Broken:
			steps = append(steps, "lost at "+h.Hostname)
		case query.LeftView:
			steps = append(steps, "out of view at "+h.Hostname)
		}
		if h.Result != query.Forwarded {
			all = append(all, strings.Join(steps, ", "))
		}
		for _, b := range h.Branches {
			step := h.Hostname + ">" + hops[b.Next].Hostname
			if labels := hops[b.Next].Labels; len(labels) > 0 {
				step += fmt.Sprint(" ", labels)
			}
			if segments := hops[b.Next].Segments; len(segments) > 0 {
				step += fmt.Sprintf(" (%v)", segments[0])
			}
			walk(b.Next, append(slices.Clone(steps), step))
		}
	}
	walk(0, nil)
	slices.Sort(all)
	return slices.Compact(all)
}

// waysOf leaves out the reason for a loss, which each words in its own way.
func waysOf(paths sim.Paths) []string {
	var all []string
	for _, p := range paths {
		way, _, _ := strings.Cut(p.String(), ": ")
		all = append(all, way)
	}
	slices.Sort(all)
	return slices.Compact(all)
}
