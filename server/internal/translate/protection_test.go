package translate

import (
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
)

func TestProtectionIsOffUntilEnabled(t *testing.T) {
	const reroute, avoidance = "fast-reroute/config/", "micro-loop-avoidance/config/"
	root := edited(t, load(t, "testdata/everything.yaml"), blue...)
	for _, c := range []struct {
		edits   []string
		reroute config.FastReroute
		delay   time.Duration
	}{
		{edits: []string{reroute + "protection=NODE", reroute + "srlg=true", avoidance + "delay=70"}},
		{[]string{reroute + "enabled=true"}, config.FastReroute{Enabled: true}, 0},
		{[]string{reroute + "enabled=true", reroute + "protection=NODE"}, config.FastReroute{Enabled: true, Node: true}, 0},
		{[]string{reroute + "enabled=true", reroute + "srlg=true"}, config.FastReroute{Enabled: true, SRLG: true}, 0},
		{edits: []string{avoidance + "enabled=true"}, delay: 5 * time.Second},
		{edits: []string{avoidance + "enabled=true", avoidance + "delay=60000"}, delay: time.Minute},
	} {
		edits := []string{}
		for _, ospf := range []string{v2Path, v3Path, blueOSPF} {
			edits = append(edits, "-"+ospf+"/global/fast-reroute", "-"+ospf+"/global/micro-loop-avoidance")
			for _, edit := range c.edits {
				edits = append(edits, ospf+"/global/"+edit)
			}
		}
		got, err := Translate(edited(t, root, edits...))
		if err != nil {
			t.Fatal(err)
		}
		for _, in := range []config.Instance{got.Config.Instances[0], got.Config.Instances[1], got.VRFs["blue"].Instances[0]} {
			if in.FastReroute != c.reroute || in.MicroLoopDelay != c.delay {
				t.Errorf("%v gives %s %+v and %v, want %+v and %v", c.edits, in.Name, in.FastReroute, in.MicroLoopDelay, c.reroute, c.delay)
			}
		}
	}
}
