package sim_test

import (
	"testing"
	"time"

	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

// RFC 2328 §13 (7a) and table 19. A duplicate goes unacknowledged only because our
// own copy is on its way to the sender, so one of the two must be sent. Here the
// last router gets each LSA from several neighbours at the same instant.
func TestCopiesThatArriveTogetherAreAllAcknowledged(t *testing.T) {
	for name, connect := range map[string]func(n *network, a, b *sim.Router){
		"point-to-point": func(n *network, a, b *sim.Router) { n.Connect(a, b) },
		"broadcast":      func(n *network, a, b *sim.Router) { n.LAN(a, b) },
	} {
		t.Run(name, func(t *testing.T) {
			each(t, bothVersions, func(t *testing.T, n *network) {
				r := n.line(2)
				middles := n.AddRouters(3)
				last := n.AddRouters(1)[0] // the highest router ID: the Designated Router
				for _, middle := range middles {
					n.Connect(r[1], middle)
					connect(n, middle, last)
				}
				n.up()
				retransmissions := func() (sum uint64) {
					for _, l := range n.Links {
						for _, p := range l.Ports {
							sum += interfaceOf(p).Counters.Retransmissions
						}
					}
					return sum
				}
				time.Sleep(time.Minute)
				before := retransmissions()
				for id := range uint32(20) {
					n.inject(n.Links[0], n.unknownLSA(wire.AreaScope, id, 1, nil))
					time.Sleep(time.Second)
				}
				time.Sleep(time.Minute)
				if got := retransmissions() - before; got != 0 {
					t.Errorf("%d retransmissions on links that lose nothing", got)
				}
			})
		})
	}
}
