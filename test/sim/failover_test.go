package sim_test

import (
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/test/sim"
)

func TestLostNeighborIsAvoidedWhateverTheSPFDelayAndUsedOnItsReturn(t *testing.T) {
	each(t, allProtocols, func(t *testing.T, n *network) {
		r := n.AddRouters(4)
		failing := n.Connect(r[0], r[1]).Edit(func(_ *config.Instance, c *config.Interface) {
			c.BFD = &config.BFD{MinTx: 100 * time.Millisecond, MinRx: 100 * time.Millisecond, Multiplier: 3}
		})
		n.Connect(r[0], r[2])
		n.Connect(r[1], r[3])
		n.Connect(r[2], r[3])
		r[0].Edit(func(c *config.Config) {
			b := &c.Instances[0].Backoff
			b.Initial, b.Short, b.Long = 2*time.Second, 2*time.Second, 2*time.Second
		})
		n.up()
		failing.SetFaults(sim.Faults{Loss: 1})
		time.Sleep(400 * time.Millisecond)
		n.Expect(n.trace(r[0], r[3]), "r1>r3, r3>r4")

		failing.SetFaults(sim.Faults{})
		time.Sleep(time.Minute)
		paths := n.trace(r[0], r[3])
		n.Expect(paths, "r1>r2, r2>r4", "r1>r3, r3>r4")
		if paths[0].Share != 0.5 {
			t.Errorf("one of two equal paths has a share of %v", paths[0].Share)
		}
	})
}
