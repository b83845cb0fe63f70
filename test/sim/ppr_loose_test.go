package sim_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/test/sim"
)

// r1 ─ r2 ─ r3 ─ r4 ─ r5, with a long link from r2 to r5. r4 has no segment routing at first.
func TestALooseHopThatNoLabelCanCrossIsDownEverywhere(t *testing.T) {
	each(t, bothVersions, func(_ *testing.T, n *network) {
		r := n.line(5)
		n.Connect(r[1], r[4]).SetCost(100)
		n.label(r[0], r[1], r[2], r[4])
		loose, backup := n.path("loose", labelID, "1 2 ~5"), n.path("backup", labelID, "1 2 5")
		loose.Metric = new(uint32(1))
		setPaths(r[0], loose)
		setPaths(r[1], backup)
		n.up()
		n.Expect(n.onPath(r[0], loose), "r1>r2 [102500], r2>r5 [105500]")

		n.label(r[3])
		n.Converge()
		index := 5 + 100*int(n.Family/config.IPv6)
		n.Expect(n.onPath(r[0], loose), fmt.Sprintf("r1>r2 [102500], r2>r3 [%d 105500], r3>r4 [%d 105500], r4>r5 [105500]", 103000+index, 104000+index))
	})
}

func TestANativeLooseHopTakesSRv6WhereNoLabelCanCross(t *testing.T) {
	run(t, sim.V3, sim.Options{}, func(_ *testing.T, n *network) {
		r := n.line(3)
		n.label(r[0], r[2])
		addLocators(r[0], r[2])
		p := n.path("p", n.nativeID(), "1 ~3")
		setPaths(r[0], p)
		n.up()
		n.Expect(n.onPath(r[0], p), "r1>r2 (fc00:0:3:2::), r2>r3 (fc00:0:3:2::)")
	})
}

// r3's locator stays in the OSPFv3 database, and only OSPFv2 still reaches r3.
func TestAnIPv4PathDoesNotTunnelToALocatorThatIsCutOff(t *testing.T) {
	sim.Run(t, sim.Options{Protocols: bothVersions}, func(t *testing.T, s *sim.Network) {
		n := &network{s, sim.V2, t}
		r := n.line(3)
		addLocators(r[0], r[2])
		setPaths(r[0], n.path("p", n.nativeID(), "1 ~3"))
		s.Start()
		s.Converge()
		n.wantPaths(r[0], "10.0.0.1 up head")
		r[1].EditInstances(func(in *config.Instance) {
			if a := &in.Areas[0]; in.Version == config.V3 {
				a.Interfaces = slices.Clone(a.Interfaces[:len(a.Interfaces)-1])
			}
		})
		s.Converge()
		n.wantPaths(r[0], "10.0.0.1 down head: element 2 (10.0.0.3): it is a loose hop, which needs SR-MPLS or SRv6 on both 10.0.0.1 and 10.0.0.3")
	})
}
