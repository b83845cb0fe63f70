//go:build srkernel

package test

import "testing"

// Router N has index N and an SRGB from 2N000, and the path has index 500.
func TestDemoWithLabelsAndSRv6(t *testing.T) {
	t.Parallel()
	checkDemo(t,
		"r6 PREFIX index 6 192.0.2.6/32 N 21006 INSTALLED r1-r2 10.0.1.2 swap 22006",
		"21006 as to 22006 via inet 10.0.1.2 dev r1-r2 proto ospf",
		"r1 -> r2 label 22006", "r2 -> r3 label 23006", "r3 -> r6 IP to 192.0.2.6",
		"== 4. A link fails", "Without protection, * of * pings were lost: ...",
		"r1 -> r2 label 22006", "r2 -> r5 label 25006", "r5 -> r6 IP to 192.0.2.6",
		"192.0.2.6 ... mpls 25006 ... dev r2-r5 ... metric 21", "With protection, * of * pings were lost: ...",
		"== 5. SRv6", "r1 -> r4 SID fc00:0:4:... segments left 1", "r5 -> r6 SID fc00:0:6:... segments left 0",
		"== 6. The way of least delay", "128 v2 0.0.0.0 r1 * min-delay ...", "r1 -> r4 label 24206", "r4 -> r5 label 25206", "r5 -> r6 IP to 192.0.2.6",
		"Path scenic to 192.0.2.6/32, mpls 500, is up.",
		"r1 -> r4 label 24500", "r4 -> r5 label 25500", "r5 -> r2 label 22500", "r2 -> r3 label 23500", "r3 -> r6 label 26500",
		"without the path, 4 segments: 21004 24005 25002 22006", "The routers are removed....")
}
