package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

const watchClock = "15:04:05.000"

func watchCommand(c *connection) *cobra.Command {
	cmd := group("watch", "Follow the changes of any table, as they happen", watchTopologyCommand(c))
	cmd.Long = `Print a table's rows, and then a line for each change until interrupted. After its
time, a line has = for a row that was there, + for a new one, ~ for one that has
changed and - for one that has gone. With --json each line is an object.`
	cmd.Example = "  segue watch neighbors\n  segue watch routes 10.0.0.0/8 --changes-only --json"
	for _, v := range views {
		cmd.AddCommand(v.watchCommand(c))
	}
	return cmd
}

func (v *view) watchCommand(c *connection) *cobra.Command {
	cmd := v.command("watch", v.name)
	selection := v.addFilters(cmd)
	changesOnly := cmd.Flags().Bool("changes-only", false, "leave out the rows that are there at the start")
	return c.stream(withJSON(cmd), func(ctx context.Context, s *session, args []string) error {
		wanted, err := selection(args)
		if err != nil {
			return err
		}
		w := &watcher{view: v, session: s, wanted: wanted, names: client.Names{}, shown: map[*client.Row]string{}}
		return untilInterrupted(ctx, s.Watch(ctx, v.inAlgorithm(cmd).table, func(rows []*client.Row) error {
			if err := w.learnNames(ctx, rows...); err != nil {
				return err
			}
			for _, r := range v.selected(rows, wanted) {
				w.shown[r] = w.describe(r)
				if !*changesOnly {
					w.write("=", r)
				}
			}
			return s.Flush()
		}, func(change client.Change) error {
			if err := w.learnNames(ctx, change.Row); err != nil {
				return err
			}
			w.report(change)
			return s.Flush()
		}))
	})
}

// untilInterrupted makes an interruption the normal end of a watch.
func untilInterrupted(ctx context.Context, err error) error {
	select {
	case <-ctx.Done():
		return nil
	default:
		return err
	}
}

type watcher struct {
	*session
	view   *view
	wanted test
	// shown is how each row that passes the filters was last described.
	shown map[*client.Row]string

	names     client.Names
	namesRead time.Time
}

// learnNames reads the hostnames again when a row is from a router with none known.
func (w *watcher) learnNames(ctx context.Context, rows ...*client.Row) error {
	const pause = 2 * time.Second
	for _, r := range rows {
		if w.view.router != "" && w.names[r.Text(w.view.router)] == "" && time.Since(w.namesRead) > pause {
			names, err := w.Names(ctx)
			if err != nil {
				return err
			}
			maps.Copy(w.names, names) // a router that has gone keeps its name
			w.namesRead = time.Now()
		}
		w.view.addName(r, w.names)
	}
	return nil
}

// report writes a change as it looks through the filters: a row that stops passing them has gone.
func (w *watcher) report(c client.Change) {
	before, was := w.shown[c.Row]
	switch now := w.describe(c.Row); {
	case c.Gone || !w.wanted(c.Row):
		delete(w.shown, c.Row)
		if was {
			w.write("-", c.Row)
		}
	case !was:
		w.shown[c.Row] = now
		w.write("+", c.Row)
	case now != before || w.json:
		w.shown[c.Row] = now
		w.write("~", c.Row)
	}
}

func (w *watcher) describe(r *client.Row) string {
	return join("  ", each(w.view.columns, func(c column) string {
		if c.ticks {
			return ""
		}
		return c.cell(r, w.names)
	})...)
}

var events = map[string]string{"=": "present", "+": "added", "~": "changed", "-": "removed"}

func (w *watcher) write(sign string, r *client.Row) {
	if !w.json {
		w.Linef("%s %s %s", time.Now().Format(watchClock), sign, w.describe(r))
		return
	}
	text, _ := json.Marshal(struct { // none of these can fail
		Time  time.Time   `json:"time"`
		Event string      `json:"event"`
		Row   *client.Row `json:"row"`
	}{time.Now(), events[sign], r})
	w.Linef("%s", text)
}

func watchTopologyCommand(c *connection) *cobra.Command {
	cmd := command("topology", "Routers, links, prefixes and SIDs, as a controller sees them", "  segue watch topology --changes-only")
	changesOnly := cmd.Flags().Bool("changes-only", false, "leave out what is there at the start")
	return c.stream(withJSON(cmd), func(ctx context.Context, s *session, _ []string) error {
		stream, err := s.Topology.WatchTopology(ctx, &seguev1.WatchTopologyRequest{Vrf: s.VRF()})
		w := topologyWatcher{session: s, quiet: *changesOnly, names: client.Names{}, shown: map[string]string{}}
		for err == nil {
			var m *seguev1.WatchTopologyResponse
			m, err = stream.Recv()
			if err == nil {
				err = w.report(m)
			}
		}
		return untilInterrupted(ctx, err)
	})
}

type topologyWatcher struct {
	*session
	quiet, synced bool
	names         client.Names
	shown         map[string]string
}

func (w *topologyWatcher) report(m *seguev1.WatchTopologyResponse) error {
	defer func() { w.synced = w.synced || m.GetSynced() }()
	if w.json {
		text, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(m)
		if w.synced || !w.quiet {
			w.Linef("%s", text)
		}
		return cmp.Or(err, w.Flush())
	}
	for _, r := range m.GetRouters() {
		w.names[r.GetId()] = cmp.Or(r.GetHostname(), w.names[r.GetId()])
		w.put(r, "router %s  reachable %v", join(" ", r.GetId(), r.GetHostname()), r.GetReachable())
	}
	for _, l := range m.GetLinks() {
		w.put(l, "link %s > %s  metric %d", w.names.Of(l.GetFrom()), w.names.Of(l.GetTo()), l.GetMetric())
	}
	for _, p := range m.GetPrefixes() {
		w.put(p, "prefix %s  from %s  metric %d", p.GetPrefix(), w.names.Of(p.GetRouter()), p.GetMetric())
	}
	for _, s := range m.GetSids() {
		w.put(s, "sid %s  from %s  %s", advertisedSID(s), w.names.Of(s.GetRouter()), cmp.Or(labelled("link to ", w.names.Of(s.GetNeighbor())), s.GetPrefix()))
	}
	for _, key := range m.GetRemoved() {
		w.Linef("%s - %s", time.Now().Format(watchClock), w.shown[key])
		delete(w.shown, key)
	}
	return w.Flush()
}

type topologyItem interface {
	GetKey() string
	GetInstance() *seguev1.Instance
}

func (w *topologyWatcher) put(item topologyItem, format string, args ...any) {
	before, now := w.shown[item.GetKey()], item.GetInstance().GetName()+"  "+fmt.Sprintf(format, args...)
	w.shown[item.GetKey()] = now
	sign := "~"
	switch {
	case now == before || w.quiet && !w.synced:
		return
	case !w.synced:
		sign = "="
	case before == "":
		sign = "+"
	}
	w.Linef("%s %s %s", time.Now().Format(watchClock), sign, now)
}

func advertisedSID(s *seguev1.Sid) string {
	switch v := s.GetValue().(type) {
	case *seguev1.Sid_Index:
		return fmt.Sprint("index ", v.Index)
	case *seguev1.Sid_Label:
		return fmt.Sprint("label ", v.Label)
	}
	return s.GetAddress()
}
