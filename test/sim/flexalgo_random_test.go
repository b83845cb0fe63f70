package sim_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
	"github.com/segue-routing/segue/test/sim"
)

// flexOracle is RFC 9350 §5.3 and §13 by Floyd and Warshall, from what the test configured. It shares no code with the engine.
type flexOracle struct {
	routers []*sim.Router
	links   []*sim.Link
	ends    map[*sim.Port]flexEnd
	joined  map[*sim.Router]bool
	rule    flexRule
}

// flexEnd is one direction of a link. Groups and SRLGs are bits, and a metric of zero is absent.
type flexEnd struct {
	metrics       [3]uint32
	groups, srlgs uint32
}

type flexRule struct {
	metric                                 int
	exclude, includeAny, includeAll, srlgs uint32
}

const noFlexPath = 1 << 40

func (o *flexOracle) cost(from, to *sim.Port) int {
	e, r := o.ends[from], o.rule
	if from == to || !o.joined[from.Router] || !o.joined[to.Router] || e.metrics[r.metric] == 0 ||
		e.groups&r.exclude != 0 || e.srlgs&r.srlgs != 0 || r.includeAny != 0 && e.groups&r.includeAny == 0 || e.groups&r.includeAll != r.includeAll {
		return noFlexPath
	}
	return int(e.metrics[r.metric])
}

func (o *flexOracle) eachHop(visit func(from, to *sim.Port)) {
	for _, l := range o.links {
		for _, from := range l.Ports {
			for _, to := range l.Ports {
				visit(from, to)
			}
		}
	}
}

func (o *flexOracle) distances() map[[2]*sim.Router]int {
	d := map[[2]*sim.Router]int{}
	for _, a := range o.routers {
		for _, b := range o.routers {
			d[[2]*sim.Router{a, b}] = noFlexPath
		}
		d[[2]*sim.Router{a, a}] = 0
	}
	o.eachHop(func(from, to *sim.Port) {
		k := [2]*sim.Router{from.Router, to.Router}
		d[k] = min(d[k], o.cost(from, to))
	})
	for _, via := range o.routers {
		for k := range d {
			d[k] = min(d[k], d[[2]*sim.Router{k[0], via}]+d[[2]*sim.Router{via, k[1]}])
		}
	}
	return d
}

// check returns the number of routes that it has compared.
func (o *flexOracle) check(t *testing.T, n *network) (routes int) {
	t.Helper()
	name := func(from, to *sim.Port) string { return fmt.Sprint(from.Index(), ">", to.Router.Name) }
	d := o.distances()
	for k, distance := range d {
		var want []string
		o.eachHop(func(from, to *sim.Port) {
			if from.Router == k[0] && distance < noFlexPath && o.cost(from, to)+d[[2]*sim.Router{to.Router, k[1]}] == distance {
				want = append(want, name(from, to))
			}
		})
		slices.Sort(want)
		routes += min(len(want), 1)
		for _, packet := range n.flexPackets(k[1], 128) {
			var got []string
			for _, p := range k[0].Step(packet) {
				for _, h := range p.Hops {
					got = append(got, name(h.From, h.To))
				}
			}
			slices.Sort(got)
			if !slices.Equal(got, want) {
				t.Fatalf("%s to %s under %+v: %+v leaves by %v, want %v", k[0].Name, k[1].Name, o.rule, packet, got, want)
			}
		}
	}
	return routes
}

// spread turns bit i into number 20*i, so that groups need more than one word.
func spread(bits uint32) (numbers []uint32) {
	for i := range uint32(3) {
		if bits&(1<<i) != 0 {
			numbers = append(numbers, 20*i)
		}
	}
	return numbers
}

func (o *flexOracle) randomEnd(random *rand.Rand, p *sim.Port) {
	e := flexEnd{[3]uint32{1 + random.Uint32N(3), 100_000 * random.Uint32N(6), random.Uint32N(6)}, random.Uint32N(8) | random.Uint32N(4), random.Uint32N(8) & random.Uint32N(8)}
	o.ends[p] = e
	a := te.Attributes{MinDelay: e.metrics[1], MaxDelay: e.metrics[1], Metric: e.metrics[2], Groups: te.GroupsOf(spread(e.groups)...), SRLGs: spread(e.srlgs)}
	for has, value := range map[te.Set]uint32{te.HasMinMaxDelay: a.MinDelay, te.HasMetric: a.Metric, te.HasGroups: e.groups, te.HasSRLGs: e.srlgs} {
		if value != 0 {
			a.Has |= has
		}
	}
	p.Edit(func(_ *config.Instance, i *config.Interface) { i.Cost, i.Attributes = uint16(e.metrics[0]), a })
}

// randomDefinitions has three routers, whose IDs rise, define the algorithm.
func (o *flexOracle) randomDefinitions(random *rand.Rand) {
	sometimes := func(bits uint32) uint32 { return bits * (random.Uint32N(3) / 2) }
	highest := uint8(0)
	for _, r := range o.routers[:3] {
		rule := flexRule{random.IntN(3), sometimes(4), sometimes(3), sometimes(1 + random.Uint32N(3)), sometimes(1 << random.IntN(3))}
		priority := uint8(random.IntN(2))
		if priority >= highest {
			o.rule, highest = rule, priority
		}
		define(r, 128, &config.FlexDefinition{Priority: priority, LinkConstraints: config.LinkConstraints{
			Metric: config.MetricType(rule.metric), Exclude: te.GroupsOf(spread(rule.exclude)...), ExcludeSRLGs: spread(rule.srlgs),
			IncludeAny: te.GroupsOf(spread(rule.includeAny)...), IncludeAll: te.GroupsOf(spread(rule.includeAll)...),
		}})
	}
}

func TestFlexibleAlgorithmsMatchAnOracle(t *testing.T) {
	for seed := range sim.Seeds(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			run(t, allProtocols[seed%uint64(len(allProtocols))], sim.Options{}, func(t *testing.T, n *network) {
				random := rand.New(rand.NewPCG(seed, 9350))
				r := n.AddRouters(7)
				o := &flexOracle{routers: r, ends: map[*sim.Port]flexEnd{}, joined: map[*sim.Router]bool{}}
				n.join(0, r...)
				for i := range r {
					order := random.Perm(len(r))
					o.links = append(o.links, n.Connect(r[i], r[(i+1)%len(r)]), n.Connect(r[order[0]], r[order[1]]))
					if i < 2 {
						o.links = append(o.links, n.LAN(r[order[2]], r[order[3]], r[order[4]]))
					}
					if random.IntN(7) > 0 {
						o.joined[r[i]] = true
						n.join(128, r[i])
					}
				}
				for _, l := range o.links {
					for _, p := range l.Ports {
						o.randomEnd(random, p)
					}
				}
				o.randomDefinitions(random)
				n.up()
				routes := o.check(t, n)
				for step := range 6 {
					i := random.IntN(len(o.links))
					switch {
					case step == 3:
						o.links[i].Cut()
						o.links = slices.Delete(o.links, i, i+1)
					case step%2 == 0:
						o.randomEnd(random, o.links[i].Ports[0])
					default:
						o.randomDefinitions(random)
					}
					n.Converge()
					routes += o.check(t, n)
				}
				if routes == 0 {
					t.Error("no route was compared")
				}
			})
		})
	}
}
