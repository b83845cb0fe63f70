package sim

import (
	"testing"

	"github.com/segue-routing/segue/internal/sim"
)

func TestSmoke(t *testing.T) {
	for _, p := range []sim.Protocol{sim.V2, sim.V3, sim.V3Extended, sim.V3IPv4} {
		t.Run(p.Name, func(t *testing.T) {
			sim.Run(t, sim.Options{Protocols: []sim.Protocol{p}}, func(t *testing.T, n *sim.Network) {
				r := n.AddRouters(5)
				n.Connect(r[0], r[1])
				n.LAN(r[1], r[2], r[3], r[4])
				n.Start()
				n.Converge()
				n.Expect(r[0].Trace(r[2].Loopback(p.Family)), "r1>r2, r2>r3")
			})
		})
	}
}
