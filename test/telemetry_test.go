//go:build lab

package test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestCollectorsFollowALiveRouter(t *testing.T) {
	t.Parallel()
	client := labtest.Tool(t, "gnmi_cli")
	l := labtest.Up(t, `
sr: true
routers:
  - {name: s, args: [--listen, "127.0.0.1:9339", --insecure, --metrics, "127.0.0.1:9340", --fib, none]}
  - {name: p, args: [--fib, none]}
links: [{routers: [s, p]}]`)
	s := l.Router("s")

	// Apart from where to connect and how to print, gnmi_cli is on its defaults: JSON and TARGET_DEFINED.
	ctx, cancel := context.WithTimeout(t.Context(), labtest.Patience)
	defer cancel()
	stream := s.Command(ctx, client, "-logtostderr", "-address", "127.0.0.1:9339", "-insecure", "-query_type", "streaming",
		"-display_type", "single", "-query", "/.../neighbor/state/adjacency-state,/.../segment-routing/sids/sid/state/local-label")
	out, err := stream.StdoutPipe()
	l.Must(err)
	l.Must(stream.Start())
	defer func() { cancel(); _ = stream.Wait() }() // it is killed
	lines, seen := bufio.NewScanner(out), ""
	hears := func(parts ...string) {
		t.Helper()
		for _, part := range parts {
			for !strings.Contains(seen, part) {
				if !lines.Scan() {
					t.Fatalf("gnmi_cli never printed %q:\n%s", part, seen)
				}
				seen += lines.Text() + "\n"
			}
		}
	}
	hears("FULL", "16002")

	web := http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(_ context.Context, network, address string) (c net.Conn, err error) {
		err = s.Do(func() (err error) { c, err = net.Dial(network, address); return err })
		return c, err
	}}}
	l.Eventually("the metrics show the neighbor and the subscriber", func(context.Context) error {
		resp, err := web.Get("http://127.0.0.1:9340/metrics")
		l.Must(err)
		defer resp.Body.Close()
		text, err := io.ReadAll(resp.Body)
		l.Must(err)
		if problems, err := promlint.New(strings.NewReader(string(text))).Lint(); err != nil || len(problems) > 0 {
			t.Fatalf("promlint: %v %v", problems, err)
		}
		for _, want := range []string{
			`segue_ospf_neighbors{area="0.0.0.0",interface="s-p",ospf_version="2",protocol="v2",state="full"} 1`,
			`segue_labels{pool="srgb"} 8000`, "segue_gnmi_subscriptions 1", "segue_engine_up 1",
		} {
			if !strings.Contains(string(text), want+"\n") {
				return fmt.Errorf("no %s in\n%s", want, text)
			}
		}
		return nil
	})

	l.Must(l.Link("s-p").Cut(t.Context()))
	hears("neighbor/192.0.2.2/state/adjacency-state, <nil>")
}
