//go:build srkernel

package test

import (
	"context"
	"errors"
	"net/netip"
	"testing"

	"github.com/segue-routing/segue/internal/lab/labtest"
)

// r1's management VRF has a subnet of its own, and one that r2 advertises too.
func TestAManagementVRFStaysOutOfOSPF(t *testing.T) {
	labtest.RequireSRKernel(t)
	l := labtest.Up(t, "ospf: [v2]\nhello: 2\ndead: 12\nrouters: [{name: r1}, {name: r2}]\nlinks: [{routers: [r1, r2]}]")
	r1, r2 := l.Router("r1"), l.Router("r2")
	l.IP("r1", "link add mgmt type vrf table 1000", "link set mgmt up", "link add m0 master mgmt type dummy", "link set m0 up",
		"address add 172.31.0.1/24 dev m0", "address add 192.0.2.200/24 dev m0", "address add 192.0.2.2/32 dev mgmt",
		"route add 198.51.100.0/24 via 172.31.0.2 vrf mgmt",
		"link add d0 type dummy", "link set d0 up", "address add 203.0.113.1/24 dev d0")
	l.Must(r1.Update(t.Context(), "/network-instances/network-instance[name=DEFAULT]/table-connections", `{"table-connection": [
		{"src-protocol": "DIRECTLY_CONNECTED", "dst-protocol": "OSPF", "address-family": "IPV4", "config": {"default-import-policy": "ACCEPT_ROUTE"}},
		{"src-protocol": "STATIC", "dst-protocol": "OSPF", "address-family": "IPV4", "config": {"default-import-policy": "ACCEPT_ROUTE"}}]}`))
	r2Has := func(want map[string]bool) {
		l.Eventually("r2's routes", func(ctx context.Context) error {
			routes, err := r2.Routes(ctx, r2.OSPF[0].Family())
			got := map[string]bool{}
			for p := range want {
				_, got[p] = routes[netip.MustParsePrefix(p)]
			}
			return errors.Join(err, labtest.Same("routes", want, got))
		})
	}
	r2Has(map[string]bool{"203.0.113.0/24": true, "172.31.0.0/24": false, "192.0.2.0/24": false, "198.51.100.0/24": false})
	l.Converge()

	l.IP("r1", "link set d0 master mgmt", "link set m0 nomaster")
	r2Has(map[string]bool{"203.0.113.0/24": false, "172.31.0.0/24": true})
}
