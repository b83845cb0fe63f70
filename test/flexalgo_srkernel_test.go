//go:build srkernel

package test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// Algorithm 0 takes the direct link. By delay the way through r2 is better, until netem slows it.
func TestPacketsTakeTheWayOfLeastDelay(t *testing.T) {
	l := labtest.Up(t, `
ospf: [v2, v3]
sr: true
hello: 2
dead: 20
routers: [{name: r1}, {name: r2}, {name: r3}]
links:
  - {name: direct, routers: [r1, r3], attributes: {delay: 30000}}
  - {name: first, routers: [r1, r2], attributes: {measure-delay: true}}
  - {name: second, routers: [r2, r3], attributes: {delay: 100}}`)
	l.Converge()
	const network = "/network-instances/network-instance[name=DEFAULT]"
	for number := 1; number <= 3; number++ {
		binding := `{"flex-algorithm-bindings": {"flex-algorithm-binding": [{"flex-algo-id": 128, "config": {"advertised": true, "participate": true}}]}`
		settings := fmt.Sprintf(`{
"flex-algorithm": {"flex-algorithm-definition": {"algorithm": [{"flex-algo-id": 128, "config": {"metric-type": "MIN_DELAY"}}]}},
"segment-routing": {"locators": {"locator": [{"name": "fast", "config": {"prefix": "fc00:128:%[1]d::/48", "flex-algo-id": 128}}]}},
"protocols": {"protocol": [
  {"identifier": "OSPF3", "name": "v3", "ospfv3": {"global": {"segment-routing": %[2]s}}}},
  {"identifier": "OSPF", "name": "v2", "ospfv2": {"global": {"segment-routing": %[2]s, "flex-algo-prefix-sids": {"flex-algo-prefix-sid": [
    {"prefix": "192.0.2.%[1]d/32", "flex-algo-id": 128, "config": {"index": 20%[1]d, "label-options": "NO_PHP"}}]}}}}}]}}`, number, binding)
		l.Must(l.Router(fmt.Sprint("r", number)).Update(t.Context(), network, settings))
	}
	r1, r3 := l.Router("r1"), l.Router("r3")
	l.Must(r1.Update(t.Context(), segmentRouting+"/steering", fmt.Sprintf(`{"route": [
{"prefix": "192.0.2.3/32", "config": {"flex-algo-id": 128, "flex-algo-endpoint": "192.0.2.3"}},
{"prefix": "%v/128", "config": {"flex-algo-id": 128, "flex-algo-endpoint": "fc00:128:3::"}}]}`, r3.Loopback6())))

	takes := func(hops ...string) {
		var labelled, encapsulated []string
		for _, hop := range hops {
			_, to, _ := strings.Cut(hop, ">")
			labelled = append(labelled, fmt.Sprintf("%s [%d]", hop, l.Router(to).SRGB[0].First+203))
			encapsulated = append(encapsulated, hop+" fc00:128:3:2::")
		}
		expectHops(l, "r1", r3.Loopback4(), labelled...)
		expectHops(l, "r1", r3.Loopback6(), encapsulated...)
	}
	takes("r1>r2", "r2>r3")
	for command, want := range map[string]string{"topology": `label="30000`, "trace r3": "r2", "show routes": "192.0.2.3/32"} {
		out, err := r1.Exec(t.Context(), lab.Binary("segue"), append(strings.Fields(command), "--algorithm", "128")...)
		if err != nil || !strings.Contains(out, want) {
			t.Errorf("segue %s lacks %s: %v\n%s", command, want, err, out)
		}
	}
	_, err := r1.Exec(t.Context(), "tc", "qdisc", "add", "dev", "first", "root", "netem", "delay", "120ms")
	l.Must(err)
	takes("r1>r3")

	l.Eventually("r2 shows the algorithm in both instances", func(ctx context.Context) error {
		leaves, err := l.Router("r2").Leaves(ctx, network+"/protocols/protocol/known-algorithms/known-algorithm/state/reachable-routers")
		l.Must(err)
		var counts []string
		for _, count := range leaves {
			counts = append(counts, count)
		}
		return labtest.Same("routers", []string{"3", "3"}, counts)
	})
}
