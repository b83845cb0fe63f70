//go:build lab

package test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// A program runs on a router until it is stopped, or the test ends.
type program struct {
	logFile string
	stop    func()
}

func startProgram(t *testing.T, r *lab.Router, name string, args ...string) program {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	cmd := r.Command(context.WithoutCancel(t.Context()), name, args...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	p := program{log.Name(), sync.OnceFunc(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // with its children; it may have ended
		_ = cmd.Wait()
	})}
	t.Cleanup(func() {
		p.stop()
		if log := p.log(); t.Failed() {
			t.Logf("%s on %s:\n%s", name, r.Name, log[max(0, len(log)-4000):])
		}
	})
	return p
}

func (p program) log() string {
	text, _ := os.ReadFile(p.logFile)
	return string(text)
}

func startExporter(t *testing.T, r *lab.Router, args ...string) program {
	t.Helper()
	return startProgram(t, r, lab.Binary("segue-bgpls"), append([]string{"--state-dir", r.StateDir(), "--as", "64500"}, args...)...)
}

// exaBGP is a BGP-LS consumer, with one neighbour.
type exaBGP struct {
	program
	messages string
}

// startExaBGP adds settings to those of its neighbour. It listens on its own address.
func startExaBGP(t *testing.T, r *lab.Router, address, neighbor, settings string) exaBGP {
	t.Helper()
	dir := t.TempDir()
	messages, config := filepath.Join(dir, "messages"), filepath.Join(dir, "exabgp.conf")
	err := os.WriteFile(config, fmt.Appendf(nil, `
process record {
	run /bin/sed -u -n w%s;
	encoder json;
}
neighbor %s {
	router-id 198.51.100.%d;
	local-address %s;
	peer-as 64500;
	family { bgp-ls bgp-ls; }
	api { processes [ record ]; neighbor-changes; receive { parsed; update; } }
	%s
}`, messages, neighbor, r.Number, address, settings), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	return exaBGP{startProgram(t, r, "env", "exabgp_daemon_user=root", "exabgp_api_cli=false", "exabgp_api_ack=false", "/usr/sbin/exabgp", config), messages}
}

// received is what ExaBGP has made of its messages so far.
type received struct {
	// routes has the attribute of each NLRI, both as ExaBGP's JSON without its quotes and spaces.
	routes map[string]string
	// withdrawn lists NLRIs. sessions counts those that came up.
	withdrawn []string
	sessions  int
}

var withoutPunctuation = strings.NewReplacer(`"`, "", " ", "")

func (e exaBGP) received() (r received, err error) {
	text, err := os.ReadFile(e.messages)
	r.routes = map[string]string{}
	for line := range bytes.Lines(text) {
		var m struct {
			Neighbor struct {
				State   string
				Message struct {
					Update struct {
						Attribute map[string]json.RawMessage
						Announce  map[string]map[string][]json.RawMessage // by family and next hop
						Withdraw  map[string][]json.RawMessage
					}
				}
			}
		}
		if !bytes.HasSuffix(line, []byte("\n")) {
			break
		}
		if err := json.Unmarshal(line, &m); err != nil {
			return r, fmt.Errorf("%w: %s", err, line)
		}
		if m.Neighbor.State == "up" {
			r.sessions++
			clear(r.routes)
		}
		update := m.Neighbor.Message.Update
		for _, raw := range update.Withdraw["bgp-ls bgp-ls"] {
			nlri := nlriText(raw)
			delete(r.routes, nlri)
			r.withdrawn = append(r.withdrawn, nlri)
		}
		for hop, nlris := range update.Announce["bgp-ls bgp-ls"] {
			for _, raw := range nlris {
				r.routes[nlriText(raw)] = withoutPunctuation.Replace(fmt.Sprintf("via:%s as-path:%s %s", hop, update.Attribute["as-path"], update.Attribute["bgp-ls"]))
			}
		}
	}
	return r, err
}

// nlriText leaves out the next hop, which ExaBGP repeats in an announced NLRI.
func nlriText(raw json.RawMessage) string {
	var members map[string]json.RawMessage
	_ = json.Unmarshal(raw, &members) // it was part of a valid message
	delete(members, "nexthop")
	text, _ := json.Marshal(members)
	return withoutPunctuation.Replace(string(text))
}

// matching lists the routes, as an NLRI and then its attribute, that have all of some parts.
func (r received) matching(parts ...string) (routes []string) {
	for _, nlri := range slices.Sorted(maps.Keys(r.routes)) {
		route := nlri + " " + r.routes[nlri]
		if !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(route, part) }) {
			routes = append(routes, route)
		}
	}
	return routes
}

// await waits for a condition, and returns what met it.
func (e exaBGP) await(l *labtest.Lab, what string, condition func(received) error) (r received) {
	l.Eventually(what, func(context.Context) (err error) {
		r, err = e.received()
		if err != nil {
			return err
		}
		return condition(r)
	})
	return r
}

// hasRoutes wants exactly one route for each line, which lists its parts.
func hasRoutes(lines ...string) func(received) error {
	return func(r received) error {
		for _, line := range lines {
			if n := len(r.matching(strings.Fields(line)...)); n != 1 {
				return fmt.Errorf("%d routes have %s\n%s", n, line, strings.Join(r.matching(), "\n"))
			}
		}
		return nil
	}
}
