package tables

import (
	"cmp"
	"context"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/common/wake"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

// The default network instance, and the paths that most tables are under.
const (
	defaultInstance = "DEFAULT"

	networkInstance = "network-instances/network-instance"
	protocol        = networkInstance + "/protocols/protocol"
	segmentRouting  = networkInstance + "/segment-routing"
)

// node returns a node that the schema must have.
func node(path string) *leaves.Node {
	n := Root().Find(path)
	if n == nil {
		panic("tables: the schema has no " + path)
	}
	return n
}

// place returns an entry in the network instance.
func place(n *leaves.Node, keys ...string) leaves.Entry {
	return leaves.NewEntry(n, append(append(make([]string, 0, n.KeyCount), defaultInstance), keys...)...)
}

// placeIn returns an entry in an OSPF instance.
func placeIn(in state.InstanceKey, n *leaves.Node, keys ...string) leaves.Entry {
	all := append(make([]string, 0, n.KeyCount), defaultInstance, identifier(in.Version), in.Name)
	return leaves.NewEntry(n, append(all, keys...)...)
}

func identifier(v config.Version) string {
	if v == config.V3 {
		return "OSPF3"
	}
	return "OSPF"
}

// versioned is one node under ospfv2 and under ospfv3.
type versioned map[config.Version]*leaves.Node

func inBothVersions(path string) versioned {
	return versioned{config.V2: node(protocol + "/ospfv2/" + path), config.V3: node(protocol + "/ospfv3/" + path)}
}

// newRow returns a row with its own copy of a value, so that it keeps no view alive.
func newRow[R any](at leaves.Entry, value R, write func(leaves.Writer, *R)) *leaves.Row {
	return &leaves.Row{Entry: at, Write: func(w leaves.Writer) { write(w, &value) }}
}

// described is an engine table whose rows are placed by their keys alone.
type described[K comparable, R any] struct {
	from  state.Tables
	rows  func(*state.View) state.Rows[K, R]
	key   func(*R) K
	place func(K) leaves.Entry
	write func(leaves.Writer, *R)
}

func (d described[K, R]) update(v *state.View) Update {
	changes := d.rows(v)
	u := Update{Rows: make([]*leaves.Row, len(changes.Rows)), Gone: make([]string, len(changes.Gone))}
	for i := range changes.Rows {
		u.Rows[i] = newRow(d.place(d.key(&changes.Rows[i])), changes.Rows[i], d.write)
	}
	for i, k := range changes.Gone {
		u.Gone[i] = d.place(k).ID
	}
	return u
}

func (d described[K, R]) table(e Engine) *reader {
	return engineTable(e, d.from, func() func(*state.View) Update { return d.update })
}

// engineTable follows the engine change by change. Each reading gets a
// translator of its own, which is given a snapshot first.
func engineTable(e Engine, from state.Tables, translator func() func(*state.View) Update) *reader {
	return &reader{
		snapshot: func(ctx context.Context) ([]*leaves.Row, error) {
			v, err := e.Snapshot(ctx, from)
			if err != nil {
				return nil, err
			}
			return translator()(v).Rows, nil
		},
		watch: func(ctx context.Context, publish func(Update)) error {
			translate := translator()
			return follow(ctx, e, from, func(v *state.View) { publish(translate(v)) })
		},
	}
}

func follow(ctx context.Context, e Engine, from state.Tables, handle func(*state.View)) error {
	w, err := e.Watch(ctx, from)
	if err != nil {
		return err
	}
	defer w.Close()
	for {
		v, err := w.Next(ctx)
		if err != nil {
			return err
		}
		handle(v)
	}
}

// smallTable is read whole each time that it signals a change.
func smallTable(changed func() <-chan struct{}, read func(context.Context) ([]*leaves.Row, error)) *reader {
	return &reader{snapshot: read, watch: func(ctx context.Context, publish func(Update)) error {
		return reread(ctx, changed, nil, read, publish)
	}}
}

func reread(ctx context.Context, changed func() <-chan struct{}, also <-chan struct{},
	read func(context.Context) ([]*leaves.Row, error), publish func(Update),
) error {
	for {
		next := changed() // before reading, so that no change falls between
		rows, err := read(ctx)
		if err != nil {
			return err
		}
		publish(Update{Rows: rows, Whole: true})
		select {
		case <-next:
		case <-also:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// joinedTable is a small engine table whose rows are placed by the names that
// the configuration gives. It is read whole when either of them changes.
func (s Sources) joinedTable(from state.Tables, rows func(*state.View, names) []*leaves.Row) *reader {
	read := func(ctx context.Context) ([]*leaves.Row, error) {
		v, err := s.Engine.Snapshot(ctx, from)
		if err != nil {
			return nil, err
		}
		root, _ := s.Config()
		return rows(v, namesIn(instanceOf(root, cmp.Or(s.vrf, defaultInstance)))), nil
	}
	return &reader{snapshot: read, watch: func(ctx context.Context, publish func(Update)) error {
		ctx, stop := context.WithCancelCause(ctx)
		defer stop(nil)
		changed := wake.New()
		go func() {
			stop(follow(ctx, s.Engine, from, func(*state.View) { changed.Send() }))
		}()
		select {
		case <-changed: // the engine is being followed
			return reread(ctx, s.configChanged, changed, read, publish)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}}
}

// enum returns the name of a value, or nothing for one that has no name.
func enum[T ~uint8](v T, names ...string) string {
	if int(v) < len(names) {
		return names[v]
	}
	return ""
}

func writeOutcome(w leaves.Writer, o state.Outcome) {
	w.Text("status", enum(o.Status, "KNOWN", "INSTALLED", "NOT_INSTALLED", "PENDING"))
	w.Text("reason", o.Reason)
	if o.BackupActive {
		w.Bool("backup-active", true)
	}
}

func writeNextHops(entry leaves.Writer, hops []state.NextHop) {
	primary, backup := state.SplitBackup(hops)
	writeNextHopList(entry.In("next-hops"), primary)
	writeNextHopList(entry.In("backup-next-hops"), backup)
}

func writeNextHopList(list leaves.Writer, hops []state.NextHop) {
	if !list.Wanted() {
		return
	}
	for i, hop := range hops {
		w := list.Position("next-hop", i).In("state")
		w.Text("interface", hop.Interface)
		w.Addr("address", hop.Gateway)
		leaves.List(w, "labels", hop.Labels, leaves.Decimal)
		leaves.List(w, "segments", hop.Segments, leaves.AddrText)
		w.NonZero("weight", uint64(hop.Weight))
	}
}

func routeType(t state.RouteType) string {
	return enum(t, "", "INTRA_AREA", "INTER_AREA", "EXTERNAL_1", "EXTERNAL_2", "NSSA_1", "NSSA_2")
}

func rangeText(r config.LabelRange) string {
	return leaves.Decimal(r.First) + "-" + leaves.Decimal(r.First+r.Size-1)
}
