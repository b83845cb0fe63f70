package frr

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/server"
)

// router is the host of the lab's configurations, with a tunnel, a peer address and a VRF added.
const router = `[
{"ifname": "lo", "addr_info": [{"local": "127.0.0.1", "prefixlen": 8}, {"local": "192.0.2.1", "prefixlen": 32}, {"local": "2001:db8::1", "prefixlen": 128}]},
{"ifname": "eth1", "addr_info": [{"local": "10.0.1.1", "prefixlen": 24}, {"local": "fe80::1", "prefixlen": 64}]},
{"ifname": "eth2", "addr_info": [{"local": "10.0.2.1", "prefixlen": 24}]},
{"ifname": "ext", "addr_info": [{"local": "198.51.100.1", "prefixlen": 24}]},
{"ifname": "tun0", "flags": ["POINTOPOINT"], "addr_info": [{"local": "100.64.0.1", "address": "100.65.0.2", "prefixlen": 32}]},
{"ifname": "blue", "linkinfo": {"info_kind": "vrf"}, "addr_info": [{"local": "192.0.2.77", "prefixlen": 32}]},
{"ifname": "eth7", "master": "blue", "linkinfo": {"info_slave_kind": "vrf"}, "addr_info": [{"local": "10.0.1.1", "prefixlen": 24}]},
{}]`

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func importText(t testing.TB, text string) (Result, error) {
	host, err := ParseHost([]byte(router))
	must(t, err)
	return Import([]File{{"frr.conf", []byte(text)}}, host)
}

// samples returns the configurations of the lab tests and of testdata.
func samples(t testing.TB) (texts []string) {
	for _, pattern := range []string{"testdata/*.conf", "../../../../test/testdata/frr/*.conf", "../../../../test/testdata/frr/*/*.conf"} {
		files, _ := filepath.Glob(pattern)
		if len(files) == 0 {
			t.Fatalf("no file matches %s", pattern)
		}
		for _, name := range files {
			data, err := os.ReadFile(name)
			must(t, err)
			texts = append(texts, string(data))
		}
	}
	return texts
}

// startValidator starts a daemon, and returns a function that has it check a configuration and list its leaves.
func startValidator(t testing.TB) func(yaml string) (leaves string, err error) {
	dir, err := os.MkdirTemp("", "segue") //nolint:usetesting // a socket's path has no room for the test's name
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	s, err := server.Start(t.Context(), server.Options{StateDir: dir, NoFIB: true, Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(func() { _ = s.Wait() })
	c, err := client.Dial(client.Target{StateDir: dir})
	must(t, err)
	t.Cleanup(func() { c.Close() })
	ctx := t.Context()
	return func(yaml string) (string, error) {
		reply, err := c.Config.ValidateConfig(ctx, &seguev1.ValidateConfigRequest{Content: []byte(yaml)})
		var leaves strings.Builder
		for _, change := range reply.GetChanges() {
			fmt.Fprintf(&leaves, "%s=%s\n", change.GetPath(), change.GetNewValue())
		}
		return leaves.String(), err
	}
}
