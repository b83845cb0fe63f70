//go:build lab

package test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// umoci unpacks the image and runc runs it, in the network namespaces of a lab whose daemons are never started.
func TestTwoRoutersRunFromTheImage(t *testing.T) {
	t.Parallel()
	l := labtest.Create(t, `{ospf: [v2, v3], routers: [{name: r1}, {name: r2}], links: [{routers: [r1, r2], name: eth1}]}`)
	dir := t.TempDir()
	run := func(ctx context.Context, name string, args ...string) (string, error) {
		cmd := exec.CommandContext(ctx, name, args...)
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		if err != nil {
			err = fmt.Errorf("%s %s: %w: %s", name, strings.Join(args, " "), err, out)
		}
		return string(out), err
	}
	must := func(name string, args ...string) {
		t.Helper()
		_, err := run(t.Context(), name, args...)
		l.Must(err)
	}
	must(filepath.Join(labtest.Root(t), "scripts", "image"), filepath.Dir(lab.Binary("segued")), "image.tar", "v1.2.3", runtime.GOARCH)
	must("tar", "--extract", "--file", "image.tar", "--one-top-level")

	state := "--root=" + filepath.Join(dir, "runc")
	container := func(r *lab.Router) string { return l.Name + "-" + r.Name }
	var containers []*exec.Cmd
	for _, r := range l.Routers {
		must("umoci", "unpack", "--image", "image:segue:1.2.3", r.Name)
		l.Must(describeContainer(filepath.Join(dir, r.Name, "config.json"), r))
		cmd := exec.Command("runc", state, "run", "--bundle", filepath.Join(dir, r.Name), container(r))
		cmd.Stderr = t.Output()
		l.Must(cmd.Start())
		containers = append(containers, cmd)
		t.Cleanup(func() {
			_, _ = run(context.Background(), "runc", state, "delete", "--force", container(r)) // one that has stopped is gone
			_ = cmd.Wait()
		})
	}
	l.Converge()
	r1, r2 := l.Router("r1"), l.Router("r2")
	out, err := run(t.Context(), "runc", state, "exec", container(r1), "segue", "show", "neighbors")
	l.Must(err)
	l.Must(hasLines(out, "192.0.2.2 r2 v2 ... FULL ...", "192.0.2.2 r2 v3 ... FULL ..."))

	must("runc", state, "kill", container(r2), "SIGINT")
	l.Must(containers[1].Wait())
	l.Eventually("r1 drops its route to r2", func(ctx context.Context) error {
		route, err := r1.Route(ctx, r2.Loopback4())
		if err != nil {
			return err
		}
		return labtest.Same("route", "", route.Text)
	})
}

// describeContainer adds to a bundle what the flags in docs/containers.md ask for.
func describeContainer(file string, r *lab.Router) error {
	type object = map[string]any
	var spec object
	data, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, &spec); err != nil {
		return err
	}
	process, linux := spec["process"].(object), spec["linux"].(object)
	capabilities := []string{"CAP_NET_ADMIN", "CAP_NET_RAW"}
	process["terminal"] = false
	process["capabilities"] = object{"bounding": capabilities, "effective": capabilities, "permitted": capabilities}
	linux["sysctl"] = object{"net.ipv4.ip_forward": "1", "net.ipv6.conf.all.forwarding": "1"}
	for _, namespace := range linux["namespaces"].([]any) {
		if n := namespace.(object); n["type"] == "network" {
			n["path"] = "/run/netns/" + r.Namespace()
		}
	}
	spec["mounts"] = append(spec["mounts"].([]any),
		object{"destination": "/etc/segue/segue.yaml", "source": r.ConfigFile(), "type": "bind", "options": []string{"bind", "ro"}})
	data, err = json.Marshal(spec)
	if err != nil {
		return err
	}
	return os.WriteFile(file, data, 0o600)
}
