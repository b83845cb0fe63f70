package telemetry

import (
	"os"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
)

func TestSystemHasTheHostnameAndVersion(t *testing.T) {
	run(t, func(t *testing.T, _ *router, c client) {
		hostname, _ := os.Hostname()
		got := data{}.apply(c.get(getOf(scalars, "/system"))...)
		if len(got) != 2 || got["/system/state/hostname"] != hostname || got["/system/state/software-version"] != "devel" {
			t.Errorf("got %v", got)
		}
	})
}

func TestASubscriberToTheInstanceAsVendorsNameItGetsData(t *testing.T) {
	run(t, func(t *testing.T, _ *router, c client) {
		leaf := strings.Replace(aSID, "DEFAULT", "default", 1) + "/state/type"
		if got := (data{}).apply(c.subscribe(streamOf(onChange(leaf))).take()...); got[leaf] != "PREFIX" {
			t.Errorf("got %v", got)
		}
	})
}

func TestTheAFTIsSyncedAfterItsEntriesAndNotDuringARestart(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		const ipv4, ipv6 = ni + "/afts/state-synced/state/ipv4-unicast", ni + "/afts/state-synced/state/ipv6-unicast"
		put := func(name string, v config.Version, f config.Family, restarting bool) {
			r.put(state.Instance{InstanceKey: state.InstanceKey{Name: name, Version: v}, Family: f, Restarting: restarting})
		}
		put("v2", config.V2, config.IPv4, true)
		put("v3", config.V3, config.IPv6, false)
		s := c.subscribe(streamOf(onChange(ni + "/afts")))
		last := func(all []*gnmi.Notification) data { return data{}.apply(all[len(all)-1]) }
		if got := last(s.take()); got[ipv4] != "false" || got[ipv6] != "true" {
			t.Errorf("during an IPv4 restart the last notification is %v", got)
		}
		put("v2", config.V2, config.IPv4, false)
		if got := last(s.take()); got[ipv4] != "true" {
			t.Errorf("after it, %v", got)
		}
	})
}
