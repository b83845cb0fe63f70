package telemetry

import (
	"slices"
	"testing"
	"testing/synctest"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

const twoInstances = `
network-instances:
  network-instance:
    - name: DEFAULT
      protocols: {protocol: {identifier: OSPF, name: v2, ospfv2: {areas: {area: {identifier: 0, interfaces: {interface: {id: eth1}}}}}}}
    - name: blue
      config: {type: L3VRF}
      protocols:
        protocol:
          identifier: OSPF
          name: v2
          ospfv2: {areas: {area: {identifier: 0, interfaces: {interface: {id: uplink, interface-ref: {config: {interface: eth1}}}}}}}`

func TestEachVRFHasItsOwnRowsWhileItLasts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		main, blue := newRouter(), newRouter()
		main.configure(t, twoInstances)
		var vrfs []*tables.VRF
		start := func() {
			main.edit(func() { vrfs = []*tables.VRF{{Name: "blue", Engine: blue, FIB: blue, BFD: blue}} })
		}
		sources := main.sources()
		sources.VRFs = func() ([]*tables.VRF, <-chan struct{}) {
			main.mu.Lock()
			defer main.mu.Unlock()
			return vrfs, main.changed
		}
		route := func(cost uint32) state.Route {
			return state.Route{RouteKey: state.RouteKey{Instance: inV2, Prefix: prefix("10.0.0.0/8")}, Type: state.IntraArea, Cost: cost}
		}
		eth1 := func(cost uint16) state.Interface {
			return state.Interface{InterfaceKey: state.InterfaceKey{Instance: inV2, Name: "eth1"}, Cost: cost}
		}
		in := func(name string) string {
			return "/network-instances/network-instance[name=" + name + "]/protocols/protocol[identifier=OSPF][name=v2]"
		}
		const routeCost = "/routes/route[prefix=10.0.0.0/8]/state/cost"
		linkCost := func(id string) string {
			return "/ospfv2/areas/area[identifier=0.0.0.0]/interfaces/interface[id=" + id + "]/state/cost"
		}
		main.put(route(1), eth1(1))
		blue.put(route(2), eth1(2))
		start()

		c := serve(t, sources)
		subs := []*gnmi.Subscription{onChange(in("*") + routeCost), onChange(in("*") + linkCost("*"))}
		s, seen := c.subscribe(streamOf(subs...)), data{}
		check := func(when string, want ...string) {
			t.Helper()
			seen.apply(s.take()...)
			for _, got := range []data{seen, data{}.apply(c.subscribe(listOf(gnmi.SubscriptionList_ONCE, subs...)).take()...)} {
				costs := []string{got[in("DEFAULT")+routeCost], got[in("DEFAULT")+linkCost("eth1")], got[in("blue")+routeCost], got[in("blue")+linkCost("uplink")]}
				if !slices.Equal(costs, want) {
					t.Errorf("%s: the costs are %q, want %q", when, costs, want)
				}
			}
		}
		check("at first", "1", "1", "2", "2")
		if !slices.Equal(s.syncs, []int{4}) {
			t.Errorf("syncs came after %v notifications", s.syncs)
		}
		mainReads := main.reads[state.Routes]
		if got := (data{}).apply(c.get(getOf(scalars, in("blue")+routeCost))...); got[in("blue")+routeCost] != "2" || main.reads[state.Routes] != mainReads {
			t.Errorf("a Get in the VRF gave %v, and read the default instance %d times", got, main.reads[state.Routes]-mainReads)
		}
		both := getOf(scalars, in("blue")+routeCost)
		both.Path = append(both.Path, path(in("DEFAULT")+routeCost))
		if got := (data{}).apply(c.get(both)...); len(got) != 2 {
			t.Errorf("a Get in both instances gave %v", got)
		}
		blue.put(route(3), eth1(3))
		check("after a change in the VRF", "1", "1", "3", "3")
		main.put(eth1(4))
		blue.remove(route(3))
		check("after one in each", "1", "4", "", "3")
		blue.put(route(5))
		blue.fail(engine.ErrStopped)
		main.edit(func() { vrfs = nil })
		check("when the VRF has gone", "1", "4", "", "")
		blue.fail(nil)
		start()
		check("when it is back", "1", "4", "5", "3")
	})
}
