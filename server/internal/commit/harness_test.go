package commit

import (
	"bytes"
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/store"
)

const (
	examples   = "../../../examples/"
	routerJSON = examples + "router.json"

	ni     = "/network-instances/network-instance[name=DEFAULT]"
	ospf   = ni + "/protocols/protocol[identifier=OSPF][name=v2]/ospfv2"
	links  = ospf + "/areas/area[identifier=0.0.0.0]/interfaces"
	eth1   = links + "/interface[id=eth1]"
	metric = eth1 + "/config/metric"
)

// daemon is a committer with a real store, and a real engine that has no links.
type daemon struct {
	*Committer
	t    testing.TB
	dir  string
	stop func()
	logs bytes.Buffer

	engine *engine.Engine
	// prepared are the configurations that the engine was offered.
	prepared []*config.Config
}

func (d *daemon) Prepare(ctx context.Context, c engine.Change) (*engine.Transaction, error) {
	d.prepared = append(d.prepared, c.Config)
	return d.engine.Prepare(ctx, c)
}

func tryStart(t testing.TB, dir, file string) (*daemon, error) {
	t.Helper()
	d := &daemon{t: t, dir: dir}
	log := slog.New(slog.NewTextHandler(&d.logs, nil))
	s, err := store.Open(dir, log)
	if err != nil {
		t.Fatal(err)
	}
	none := fib.None()
	d.engine = engine.New(engine.Options{FIB: none, Capabilities: none.Capabilities(), Memory: s.Memory()})
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { d.engine.Run(ctx) })
	d.Committer = New(s, d, func(map[string]*config.Config) {}, log)
	d.stop = sync.OnceFunc(func() {
		d.Close()
		cancel()
		running.Wait()
		d.must(s.Close())
	})
	t.Cleanup(d.stop)
	return d, d.Start(ctx, file)
}

func start(t testing.TB, file string) *daemon {
	t.Helper()
	d, err := tryStart(t, t.TempDir(), file)
	d.must(err)
	return d
}

func (d *daemon) restart(file string) *daemon {
	d.t.Helper()
	d.stop()
	next, err := tryStart(d.t, d.dir, file)
	d.must(err)
	return next
}

func (d *daemon) must(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d *daemon) set(req *gnmi.SetRequest) error {
	_, err := d.Set(d.t.Context(), req, "ann")
	return err
}

// expect checks the values at a path as clients see them.
func (d *daemon) expect(text, want string) {
	d.t.Helper()
	paths, err := schema.Resolve(nil, path(text))
	d.must(err)
	root, _ := d.Current()
	var got []string
	if n := root.At(paths[0]); n != nil {
		for _, v := range n.Values {
			got = append(got, v.Text)
		}
		for _, entry := range n.Children {
			if n.IsList() {
				got = append(got, entry.Values[0].Text)
			}
		}
	}
	if strings.Join(got, " ") != want {
		d.t.Errorf("%s is %q, want %q", text, got, want)
	}
}

func (d *daemon) refused(err error, code codes.Code, text string) {
	d.t.Helper()
	if status.Code(err) != code || !strings.Contains(err.Error(), text) {
		d.t.Errorf("got  %v: %v\nwant %v: ...%s...", status.Code(err), err, code, text)
	}
}

func path(text string) *gnmi.Path {
	p, err := ygot.StringToStructuredPath(text)
	if err != nil {
		panic(err)
	}
	return p
}

func ietf(text, json string) []*gnmi.Update {
	return []*gnmi.Update{{Path: path(text), Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(json)}}}}
}

func update(text, json string) *gnmi.SetRequest  { return &gnmi.SetRequest{Update: ietf(text, json)} }
func replace(text, json string) *gnmi.SetRequest { return &gnmi.SetRequest{Replace: ietf(text, json)} }
func remove(text string) *gnmi.SetRequest        { return &gnmi.SetRequest{Delete: []*gnmi.Path{path(text)}} }

// copyOf writes a file, with pairs of old and new text replaced, to a new place.
func copyOf(t testing.TB, file string, pairs ...string) string {
	t.Helper()
	content, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	name := filepath.Join(t.TempDir(), filepath.Base(file))
	if err := os.WriteFile(name, []byte(strings.NewReplacer(pairs...).Replace(string(content))), 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}
