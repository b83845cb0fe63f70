//go:build lab || srkernel

package test

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// An importCase is an FRR configuration for the router r, between the FRR routers a and b. Its comments set the scene:
//
//	! lab: ...          a line of the topology
//	! lab-a: ...        fields of a router in the topology
//	! host: ...         an ip command for r
//	! afterwards: ...   an ip command for r, once FRR has gone
//	! reordered: ...    why the running configuration does not say the same as the file
//	! a: ...            a route in a's table. They are all listed, in order
type importCase struct{ file, text string }

func (c importCase) comments(kind string) (lines []string) {
	for line := range strings.Lines(c.text) {
		if rest, ok := strings.CutPrefix(line, "! "+kind+": "); ok {
			lines = append(lines, strings.TrimSuffix(rest, "\n"))
		}
	}
	return lines
}

func (c importCase) topology() string {
	topology := "hello: 2\ndead: 8\nrouters:\n"
	for _, name := range []string{"r", "a", "b"} {
		topology += fmt.Sprintf("  - {name: %s, daemon: frr, %s}\n", name, strings.Join(c.comments("lab-"+name), ", "))
	}
	if !strings.Contains(c.text, "! lab: links:") {
		topology += "links: [{name: eth1, routers: [r, a]}, {name: eth2, routers: [r, b]}]\n"
	}
	return topology + strings.Join(c.comments("lab"), "\n")
}

func replaceFRRInEach(t *testing.T, pattern string, parallel bool) {
	files, _ := filepath.Glob(filepath.Join(labtest.Root(t), "test", "testdata", pattern))
	if len(files) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".conf"), func(t *testing.T) {
			if parallel {
				t.Parallel()
			}
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			replaceFRR(t, importCase{file, string(text)})
		})
	}
}

// replaceFRR holds the neighbours to the same tables, first with FRR on r and then with Segue.
func replaceFRR(t *testing.T, c importCase) {
	l := labtest.Create(t, c.topology())
	r := l.Router("r")
	l.IP("r", append([]string{"link add ext up type veth peer name far", "link set far up"}, c.comments("host")...)...)
	for _, daemon := range []string{"ospfd", "ospf6d"} {
		l.Must(os.WriteFile(filepath.Join(r.Dir(), daemon+".conf"), nil, 0o644))
	}
	l.Must(l.Start(t.Context()))
	background := func(name string, args ...string) (stop func()) {
		ctx, cancel := context.WithCancel(t.Context())
		cmd := r.Command(ctx, name, args...)
		cmd.Stderr, cmd.Cancel = t.Output(), func() error { return cmd.Process.Signal(syscall.SIGINT) }
		l.Must(cmd.Start())
		stop = func() {
			cancel()
			_ = cmd.Wait() // it was interrupted
		}
		t.Cleanup(stop)
		return stop
	}
	stopStaticd := func() {}
	if strings.Contains(c.text, "\nip route ") {
		stopStaticd = background("/usr/lib/frr/staticd", "--config_file", "/dev/null", "--vty_port", "0")
		l.Eventually("staticd answers", func(ctx context.Context) error {
			_, err := r.Exec(ctx, "vtysh", "--daemon", "staticd", "--command", "show version")
			return err
		})
	}
	exec := func(name string, args ...string) string {
		t.Helper()
		out, err := r.Exec(t.Context(), name, args...)
		l.Must(err)
		return out
	}
	exec("vtysh", "--inputfile", c.file)

	tablesAre := func(want func(router string) []string) func(context.Context) error {
		return func(ctx context.Context) error {
			var differences []string
			for _, name := range []string{"a", "b"} {
				got, err := ospfRoutes(ctx, l.Router(name))
				if err != nil {
					return err
				}
				if len(got) != len(want(name)) || hasLines(strings.Join(got, "\n"), want(name)...) != nil {
					differences = append(differences, fmt.Sprintf("%s has\n! %[1]s: %s\n", name, strings.Join(got, "\n! "+name+": ")))
				}
			}
			if differences != nil {
				return fmt.Errorf("%s", strings.Join(differences, ""))
			}
			return nil
		}
	}
	l.Eventually("the neighbours' tables with FRR", tablesAre(c.comments))

	// What FRR prints must come to the same as what it was given.
	running, imported := filepath.Join(r.Dir(), "running.conf"), filepath.Join(r.Dir(), "imported.yaml")
	l.Must(os.WriteFile(running, []byte(exec("vtysh", "--command", "show running-config")), 0o600))
	yaml := exec(lab.Binary("segue"), "config", "import", "--strict", c.file)
	l.Must(os.WriteFile(imported, []byte(yaml), 0o600))
	if len(c.comments("reordered")) == 0 {
		l.Must(labtest.Same("the import of the running configuration", yaml, exec(lab.Binary("segue"), "config", "import", "--strict", running)))
	}

	stopStaticd()
	l.Must(r.Stop(t.Context(), syscall.SIGTERM))
	l.Eventually("FRR's routes have gone", tablesAre(func(string) []string { return nil }))
	l.IP("r", c.comments("afterwards")...)
	background(lab.Binary("segued"), "--config", imported, "--state-dir", r.StateDir(), "--log-level", "warn")
	l.Eventually("the neighbours' tables with Segue", tablesAre(c.comments))
}

// ospfRoutes returns the OSPF routes through other routers that an FRR router has installed, each as "PREFIX metric N [tag N] via ADDRESS [label N]".
func ospfRoutes(ctx context.Context, r *lab.Router) (lines []string, err error) {
	out, err := r.Exec(ctx, "vtysh", "--daemon", "zebra", "--command", "show ip route ospf json", "--command", "show ipv6 route ospf6 json")
	var table map[string][]struct {
		Installed   bool
		Metric, Tag uint32
		NextHops    []struct {
			IP     string
			Labels []int
		}
	}
	for decoder := json.NewDecoder(strings.NewReader(out)); err == nil && decoder.More(); {
		err = decoder.Decode(&table)
	}
	for _, prefix := range slices.Sorted(maps.Keys(table)) {
		for _, route := range table[prefix] {
			line := fmt.Sprint(prefix, " metric ", route.Metric)
			if route.Tag != 0 {
				line += fmt.Sprint(" tag ", route.Tag)
			}
			var hops []string
			for _, hop := range route.NextHops {
				hops = append(hops, " via "+hop.IP)
				for _, label := range hop.Labels {
					hops[len(hops)-1] += fmt.Sprint(" label ", label)
				}
			}
			if route.Installed && route.NextHops[0].IP != "" {
				lines = append(lines, line+strings.Join(slices.Compact(hops), "")) // FRR repeats the next hop of a virtual link
			}
		}
	}
	return lines, err
}
