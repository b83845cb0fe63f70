package telemetry

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
	"github.com/segue-routing/segue/test/sim"
)

// steady leaves out what ticks, which ON_CHANGE does not keep current.
func (d data) steady() data {
	maps.DeleteFunc(d, func(p, _ string) bool { return nodeOf(path(p).GetElem()).Ticks })
	return d
}

// agrees checks that what a client has made of a stream is what Get returns.
func (c client) agrees(p string, known data) {
	c.t.Helper()
	resp, err := c.Get(c.t.Context(), getOf(scalars, p))
	if err != nil && status.Code(err) != codes.NotFound {
		c.t.Fatal(err)
	}
	if want := (data{}).apply(resp.GetNotification()...).steady(); !maps.Equal(want, known.steady()) {
		c.t.Fatalf("%s (-Get +stream):\n%s", p, cmp.Diff(want, known))
	}
}

// mutant returns a row with some of its fields zeroed.
func mutant(random *rand.Rand, row any) any {
	v := reflect.New(reflect.TypeOf(row)).Elem()
	v.Set(reflect.ValueOf(row))
	for i := 1; i < v.NumField(); i++ {
		if name := v.Type().Field(i).Name; random.IntN(3) == 0 && name != "Raw" && name != "Family" {
			v.Field(i).SetZero()
		}
	}
	return v.Interface()
}

func TestAStreamThroughChurnEndsWithWhatGetReturns(t *testing.T) {
	configs := []string{
		"{}",
		strings.ReplaceAll(fixtureConfig, "id: eth1", "id: eth2"),
		strings.ReplaceAll(fixtureConfig, "id: uplink", "id: downlink"),
		strings.ReplaceAll(fixtureConfig, ", config: {metric: 25}", ""),
		strings.ReplaceAll(fixtureConfig, "identifier: 1,", "identifier: 2,"),
		strings.ReplaceAll(fixtureConfig, "enabled: true", "enabled: false"),
		fixtureConfig,
	}
	paths := []string{"/", v2, ni + "/afts", "/.../next-hop", "/.../state/reason", ni + "/afts/*/*/state/next-hop-group"}
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			run(t, func(t *testing.T, r *router, c client) {
				random, rows := rand.New(rand.NewPCG(seed, 0)), fixtureRows(t)
				links, problems, sessions := r.links, r.problems, r.sessions
				churn := func(steps int) {
					for range steps {
						switch row, n := rows[random.IntN(len(rows))], random.IntN(100); {
						case n < 1:
							r.configure(t, configs[random.IntN(len(configs))])
						case n < 3:
							r.edit(func() {
								r.links, r.problems, r.sessions = links[random.IntN(3):], problems[random.IntN(2):], sessions[random.IntN(2):]
							})
						case n < 30:
							r.remove(row)
						default:
							r.put(mutant(random, row))
						}
						if random.IntN(4) == 0 {
							synctest.Wait()
						}
					}
				}

				var streams []*subscription
				for _, p := range paths {
					streams = append(streams, c.subscribe(streamOf(onChange(p))))
					churn(10)
				}
				streams = append(streams, c.subscribe(streamOf(edited(sample("/", time.Second), func(s *gnmi.Subscription) { s.SuppressRedundant = true }))))
				churn(150)
				time.Sleep(time.Second)
				streams[0].pause()
				churn(150)
				streams[0].resume()
				// As in the engine, an instance has rows only while it is configured.
				r.configure(t, configs[1+random.IntN(len(configs)-1)])
				time.Sleep(time.Second)
				for i, p := range append(slices.Clip(paths), "/") {
					got := streams[i].take()
					c.agrees(p, data{}.apply(got...))
					if i == 0 && seed == 0 {
						validate(t, got)
					}
				}
			})
		})
	}
}

func TestACoalescedMailboxLeadsToTheSameRows(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		random := rand.New(rand.NewPCG(1, 0))
		s := c.subscribe(streamOf(onChange(sids)))
		s.pause()
		for range 2000 {
			sid := sidWith(func(s *state.SID) { s.ID, s.Reason = fmt.Sprint(random.IntN(20)), strings.Repeat("x", 2000) })
			if random.IntN(2) == 0 {
				r.put(mutant(random, sid))
			} else {
				r.remove(sid)
			}
			synctest.Wait()
		}
		s.resume()
		c.agrees(sids, data{}.apply(s.take()...))
		if s.count > 500 {
			t.Errorf("%d notifications: the mailbox was not coalesced", s.count)
		}
	})
}

// This one also shows that the engine reports each change of its rows.
func TestAStreamFromARealEngineEndsWithWhatGetReturns(t *testing.T) {
	const area = `{areas: {area: [{identifier: 0, interfaces: {interface: [{id: lo}, {id: eth1}, {id: eth2}, {id: eth3}]}}]}}`
	sim.Run(t, sim.Options{Protocols: []sim.Protocol{sim.V2, sim.V3}}, func(t *testing.T, n *sim.Network) {
		r := n.AddRouters(5)
		links := []*sim.Link{n.Connect(r[0], r[1]), n.Connect(r[0], r[2]), n.LAN(r[0], r[2], r[3]), n.Connect(r[1], r[4]), n.Connect(r[3], r[4])}
		segments := func(i int, index uint32, srgb uint32) {
			r[i].EditInstances(func(in *config.Instance) {
				in.Hostname = fmt.Sprint("r", index)
				in.SegmentRouting = config.SegmentRouting{
					Enabled: true, SRGB: config.Block{{First: srgb, Size: 1000}}, SRLB: config.Block{{First: 15000, Size: 100}},
					PrefixSIDs: []config.PrefixSID{{Prefix: r[i].LoopbackPrefix(in.Family), Index: index + 100*uint32(in.Version)}},
				}
			})
		}
		for i := range r {
			segments(i, uint32(i), 16000)
		}
		n.Start()

		host := newRouter()
		host.configure(t, `{network-instances: {network-instance: [{name: DEFAULT, protocols: {protocol: [
			{identifier: OSPF, name: v2, ospfv2: `+area+`}, {identifier: OSPF3, name: v3, ospfv3: `+area+`}]}}]}}`)
		sources := host.sources()
		sources.Engine = tables.EngineOf(r[0].Engine())
		c := serve(t, sources)
		s, known, random := c.subscribe(streamOf(onChange("/"))), data{}, rand.New(rand.NewPCG(2, 0))
		for range 6 {
			for range 3 {
				switch link := links[random.IntN(len(links))]; random.IntN(5) {
				case 0:
					link.Cut()
				case 1:
					link.SetCost(uint16(1 + random.IntN(30)))
				case 2:
					segments(random.IntN(len(r)), random.Uint32N(6), 16000+1000*random.Uint32N(3))
				default:
					link.Restore()
				}
				time.Sleep(time.Duration(random.IntN(3000)) * time.Millisecond)
			}
			n.Converge()
			c.agrees("/", known.apply(s.take()...))
		}
		validate(t, c.get(getOf(scalars, "/")))
		if known[peerOf(2)] == "" && known[peerOf(3)] == "" {
			t.Error("the stream has no neighbour")
		}
		s.cancel()
	})
}

func peerOf(router int) string {
	return fmt.Sprintf("%s/ospfv2/areas/area[identifier=0.0.0.0]/interfaces/interface[id=eth%d]/neighbors/neighbor[router-id=10.0.0.%d]/router-id", v2, router-1, router)
}
