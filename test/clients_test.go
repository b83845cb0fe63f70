//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/ygot/ygot"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestGNMICLIReadsSetsAndIsRefused(t *testing.T) {
	t.Parallel()
	client := labtest.Tool(t, "gnmi_cli")
	l := labtest.Up(t, `
routers:
  - {name: s, args: [--listen, "127.0.0.1:9339", --insecure]}
  - {name: p, daemon: frr}
  - {name: q, daemon: frr}
links: [{routers: [s, p]}, {routers: [s, q]}, {routers: [q, p]}]`)
	s, direct := l.Router("s"), l.Link("s-p").End("s")
	gnmiCLI := func(verb, request, path string) (string, error) {
		p, err := ygot.StringToStructuredPath(path)
		l.Must(err)
		out, err := s.Command(t.Context(), client, "-logtostderr", "-address", "127.0.0.1:9339", "-insecure",
			verb, "-proto", strings.Replace(request, "PATH", "path {"+prototext.Format(p)+"}", 1)).CombinedOutput()
		return string(out), err
	}
	reads := func(path, want string) error {
		out, err := gnmiCLI("-get", "PATH", path)
		if err != nil || !strings.Contains(out, want) {
			return fmt.Errorf("want %s, got %s (%w)", want, out, err)
		}
		return nil
	}
	routeUses := func(dev string) {
		l.Eventually("the route to p uses "+dev, func(ctx context.Context) error {
			route, err := s.Route(ctx, l.Router("p").Loopback4())
			return errors.Join(err, labtest.Same("next hops", []string{dev}, route.Devs()))
		})
	}

	l.Eventually("gnmi_cli reads a Full neighbor", func(context.Context) error {
		return reads(neighborLeaf(direct, lab.V2, "adjacency-state"), "FULL")
	})
	routeUses("s-p")

	metric := direct.Path(lab.V2) + "/config/metric"
	if out, err := gnmiCLI("-set", "update { PATH val { uint_val: 4321 } }", metric); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	routeUses("s-q")

	out, err := gnmiCLI("-set", "update { PATH val { uint_val: 70000 } }", metric)
	for _, want := range []string{"InvalidArgument", "interface[id=s-p]/config/metric", "70000"} {
		if err == nil || !strings.Contains(out, want) {
			t.Errorf("a metric of 70000: want a refusal with %q, got %v: %s", want, err, out)
		}
	}
	l.Must(reads(metric, "4321"))
}

// With --fib none Segue advertises segments on any kernel.
func TestTsharkDecodesTheSegmentRoutingLSAs(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, `
sr: true
routers:
  - name: s
    args: [--fib, none]
    srgb: [30000-30099, 20000-20199]
    srlb: 14000-14049
    index: 77
    php: explicit-null
    extra-ospf: {v2: "global: {segment-routing: {config: {msd: 6}}}"}
  - {name: p, daemon: frr}
  - {name: q, daemon: bird}
links:
  - {name: p2p, routers: [s, p]}
  - {name: lan, routers: [s, p, q], priorities: {p: 0, q: 0}}`)
	capture, file := l.Capture(), filepath.Join(t.TempDir(), "ospf.pcap")
	l.Must(l.Start(t.Context()))

	// The text of each LSA's decoding must hold these lines, in this order.
	want := [][]string{
		{
			"Advertising Router: 192.0.2.1", "SR-Algorithm: Shortest Path First (0)",
			"Range Size: 100", "SID/Label: 30000", "Range Size: 200", "SID/Label: 20000",
			"SR Local Block", "Range Size: 50", "SID/Label: 14000", "MSD Value: 6",
		},
		{
			"Advertising Router: 192.0.2.1", "Address Prefix: 192.0.2.1",
			"(NP) No-PHP Flag: Set", "(E) Explicit-Null Flag: Set", "(V) Value/Index Flag: Not set", "SID/Label: 77",
		},
		{"Advertising Router: 192.0.2.1", "Link ID: 192.0.2.2", "Link Data: 10.0.1.1", "Adj-SID", "(V) Value/Index Flag: Set", "SID/Label: 140"},
		{"Advertising Router: 192.0.2.1", "Link Data: 10.0.2.1", "Neighbor ID: 192.0.2.2", "SID/Label: 140", "Neighbor ID: 192.0.2.3", "SID/Label: 140"},
	}
	var decoded []string
	l.Eventually("tshark shows the configured values", func(ctx context.Context) error {
		l.Must(capture.Save(file))
		out, err := exec.CommandContext(ctx, "tshark", "-n", "-r", file, "-O", "ospf", "-Y", "ospf.srcrouter == 192.0.2.1").Output()
		l.Must(err)
		decoded = strings.Split(string(out), "LSA-type ")
		for _, lines := range want {
			if !slices.ContainsFunc(decoded, func(lsa string) bool { return holdsInOrder(lsa, lines) }) {
				return fmt.Errorf("no LSA has %q", lines)
			}
		}
		return nil
	})
	for _, part := range decoded {
		complaints := []string{"Malformed", "Expert Info", "incorrect"}
		if strings.Contains(part, "Advertising Router: 192.0.2.1\n") { // FRR's LSAs have private TLVs
			complaints = append(complaints, "Unknown")
		}
		for _, complaint := range complaints {
			if strings.Contains(part, complaint) {
				t.Errorf("tshark says %q:\n%s", complaint, part)
			}
		}
	}
}

func holdsInOrder(text string, parts []string) bool {
	for _, part := range parts {
		var found bool
		_, text, found = strings.Cut(text, part)
		if !found {
			return false
		}
	}
	return true
}
