//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// From r1 to r5, the direct link has the least cost, the way by r2 the least TE metric, and that by r3 the least delay.
// That by r4 is second in TE metric, and fast.
const fourWays = `
sr: true
routers:
  - {name: r1, args: [--fib, none]}
  - {name: r2, args: [--fib, none]}
  - {name: r3, args: [--fib, none]}
  - {name: r4, args: [--fib, none]}
  - {name: r5, args: [--fib, none]}
links:
  - {routers: [r1, r5], metric: 10, attributes: {te-metric: 90, delay: 9000, groups: [1], srlgs: [100]}}
  - {routers: [r1, r2], metric: 10, attributes: {te-metric: 1, delay: 4000, groups: [2], srlgs: [200]}}
  - {routers: [r2, r5], metric: 10, attributes: {te-metric: 1, delay: 4000, groups: [2]}}
  - {routers: [r1, r3], metric: 20, attributes: {te-metric: 30, delay: 100, groups: [2, 40]}}
  - {routers: [r3, r5], metric: 20, attributes: {te-metric: 30, delay: 100, groups: [2, 40]}}
  - {routers: [r1, r4], metric: 30, attributes: {te-metric: 5, delay: 500, groups: [3]}}
  - {routers: [r4, r5], metric: 30, attributes: {te-metric: 5, delay: 500, groups: [3]}}`

func TestConstraintsAndAlgorithmsFromOutside(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, fourWays)
	for _, part := range []struct {
		name string
		test func(console)
	}{{"ComputePath", computesConstrainedPaths}, {"topology", drawsAnAlgorithm}} {
		t.Run(part.name, func(t *testing.T) { part.test(console{l.For(t), t, l.Router("r1"), t.TempDir()}) })
	}
}

func computesConstrainedPaths(c console) {
	conn, err := c.router.Conn()
	c.Must(err)
	compute := func(ctx context.Context, constraints string) (*seguev1.ComputePathResponse, error) {
		request := &seguev1.ComputePathRequest{To: "r5", Constraints: new(seguev1.PathConstraints)}
		c.Must(prototext.Unmarshal([]byte(constraints), request.GetConstraints()))
		return seguev1.NewTopologyServiceClient(conn).ComputePath(ctx, request)
	}
	for _, want := range []struct {
		flags, constraints string
		via, cost          int
	}{
		{"--metric te", "metric: PATH_METRIC_TE", 2, 2},
		{"--metric delay", "metric: PATH_METRIC_DELAY", 3, 200},
		{"--exclude-any 1", "exclude_any: 1", 2, 20},
		{"--include-any 3,40", "include_any: [3, 40]", 3, 40},
		{"--include-all 2,40 --metric te", "include_all: [2, 40] metric: PATH_METRIC_TE", 3, 60},
		{"--exclude-srlg 100,200", "exclude_srlgs: [100, 200]", 3, 40},
		{"--metric te --max-delay 8ms", "metric: PATH_METRIC_TE max_delay: 8000", 2, 2},
		{"--metric te --max-delay 7999", "metric: PATH_METRIC_TE max_delay: 7999", 4, 10},
		{"--metric te --max-delay 999us", "metric: PATH_METRIC_TE max_delay: 999", 3, 60},
	} {
		c.see("segue path compute r5 "+want.flags, fmt.Sprintf("Route r1 > r%d > r5, at cost %d", want.via, want.cost), "Segments ...")
		c.Eventually(want.constraints, func(ctx context.Context) error {
			reply, err := compute(ctx, want.constraints)
			routers := []string{"192.0.2.1", fmt.Sprint("192.0.2.", want.via), "192.0.2.5"}
			return errors.Join(err, labtest.Same("routers", routers, reply.GetRouters()), labtest.Same("cost", uint64(want.cost), reply.GetCost()))
		})
	}
	for _, want := range []struct {
		flags, constraints, text string
		code                     codes.Code
	}{
		{"--max-delay 199", "max_delay: 199", "the least is 200 microseconds", codes.NotFound},
		{"--include-all 1,2", "include_all: [1, 2]", "no path from r1 to r5 meets the constraints", codes.NotFound},
		{"--include-all 2 --exclude-any 2", "include_all: 2 exclude_any: 2", "both excluded and required", codes.InvalidArgument},
		{"--exclude-any 1024", "exclude_any: 1024", "1023", codes.InvalidArgument},
	} {
		c.see("segue path compute r5 "+want.flags, "..."+want.text+"...", "exit 1")
		c.Eventually(want.constraints, func(ctx context.Context) error {
			if _, err := compute(ctx, want.constraints); status.Code(err) != want.code || !strings.Contains(err.Error(), want.text) {
				return fmt.Errorf("got %v, want %v", status.Convert(err), want.code)
			}
			return nil
		})
	}
}

// r4 does not take part, and the definition prunes the direct link.
func drawsAnAlgorithm(c console) {
	c.do("segue topology --algorithm 128", "... does not take part in algorithm 128...", "exit 1")
	c.Must(c.router.Update(c.t.Context(), "/network-instances/network-instance[name=DEFAULT]/flex-algorithm", `{
"flex-algo-global-attributes": {"flex-algo-admin-groups": {"admin-group": [{"admin-group-name": "red", "config": {"bit-position": 1}}]}},
"flex-algorithm-definition": {"algorithm": [{"flex-algo-id": 128, "config": {"metric-type": "MIN_DELAY", "exclude": ["red"]}}]}}`))
	for _, name := range []string{"r1", "r2", "r3", "r5"} {
		c.Must(c.Router(name).Update(c.t.Context(), lab.V2.Path()+"/global/segment-routing/flex-algorithm-bindings",
			fmt.Sprintf(`{"flex-algorithm-binding": [{"flex-algo-id": 128, "config": {"participate": true, "advertised": %t}}]}`, name == "r1")))
	}
	c.see(`segue topology --algorithm 128 | grep -o -E 'label="(r[0-9]|[0-9]+)' | cut -d'"' -f2 | xargs`, "r1 r2 r3 r5 4000 100 4000 100")
}

// s cannot open its port on one link. On another, its firewall lets in only answers.
func TestDoctorFindsWhatIsInSTAMPsWay(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, `
routers: [{name: s}, {name: t}]
links:
  - {name: taken, routers: [s, t], attributes: {measure-delay: true}}
  - {name: filtered, routers: [s, t], attributes: {measure-delay: true}}`)
	s, far := console{l, t, l.Router("s"), t.TempDir()}, console{l, t, l.Router("t"), t.TempDir()}
	var squatter net.PacketConn
	l.Must(s.router.Do(func() (err error) {
		squatter, err = new(net.ListenConfig).ListenPacket(t.Context(), "udp", "10.0.1.1:862")
		return err
	}))
	defer squatter.Close()
	s.do(`nft 'table inet test { chain input { type filter hook input priority 0; iifname filtered udp dport 862 drop; }; }'`)
	l.Must(l.Start(t.Context()))
	s.see("segue doctor", "... STAMP with 192.0.2.2 on 10.0.1.1 (v2) fails: another program has UDP port 862...", "exit 1")
	s.see("segue doctor", "... on 10.0.2.1 (v2) gets no test packets...", "... let UDP port 862 in through this host's firewall", "exit 1")
	far.see("segue doctor", "... on 10.0.2.2 (v2) fails: no test packet was answered...", "exit 1")

	l.Must(squatter.Close())
	s.do("nft delete table inet test")
	for _, c := range []console{s, far} {
		c.see("segue doctor | grep STAMP", "... STAMP works on 2 links")
	}
}
