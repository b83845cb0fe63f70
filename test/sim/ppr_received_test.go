package sim_test

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

// Draft §3: the LSAs and forms that other implementations may send, and Segue does not. r1's SRGB starts at 101000.
func TestAReceivedPathMayHaveAnyScopeALabelAndAnAlgorithm(t *testing.T) {
	path := func(id string, tail int) string {
		return "8000 004c 0000 01 00  0001 0014 80 80 0000 20010db8 00000000 00000000 00000001" + id +
			fmt.Sprintf("0003 000a 01 02 04 00 0000 00000066 0000  0003 000a 01 02 04 00 4000 %08x 0000", tail)
	}
	paths := path("0002 000a c000 01 04 00 00 000001f4 0000", 101) + // index 500, with the undefined L and A flags
		path("0002 0009 0000 01 03 00 01 018c7d 000000", 101) + // label 101501, algorithm 1
		path("0002 000a 0000 01 04 00 80 000001f6 0000", 101) + // algorithm 128
		path("0002 000a 0000 01 04 00 00 000001f7 0000", 102) // a repeated element
	for typ, fixed := range map[wire.LSType]string{
		wire.V3EIntraAreaPrefix: "0000 a021 00000000 0a000001", wire.V3EInterAreaPrefix: "", wire.V3EExternal: "",
	} {
		run(t, sim.V3, sim.Options{}, func(t *testing.T, n *network) {
			r := n.line(2)
			n.label(r...)
			n.up()
			body, err := hex.DecodeString(strings.ReplaceAll(fixed+paths, " ", ""))
			if err != nil {
				t.Fatal(err)
			}
			n.inject(n.Links[0], wire.NewLSA(config.V3, wire.LSAHeader{Key: wire.Key{Type: typ, ID: 7, AdvRouter: r[0].ID}, Sequence: 1}, body))
			n.wantPaths(r[1], "10.0.0.1 down head: algorithm 128 is not supported", "10.0.0.1 up head", "10.0.0.1 up head")
			for _, index := range []uint32{500, 501} {
				if a := r[1].FIB()[fib.Key{Label: 102000 + index}]; a == nil || a.NextHops[0].Labels[0] != 101000+index {
					t.Errorf("LS type %v: index %d has the entry %+v", typ, index, a)
				}
			}
			if got := instanceOf(r[1]).Counters.MalformedTLVs; got != 1 {
				t.Errorf("LS type %v: %d TLVs were counted as malformed, want 1", typ, got)
			}
		})
	}
}
