package client

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// A Table is the state at some places in the YANG tree, read as rows.
type Table struct {
	// places are the rows' paths below the network instance, without keys.
	places []string
	// parts are what is read of each row. The default is all of it.
	parts []string
}

func at(places ...string) Table { return Table{places: places} }

func inBothVersions(places ...string) (t Table) {
	for _, p := range places {
		t.places = append(t.places, "protocols/protocol/ospfv2/"+p, "protocols/protocol/ospfv3/"+p)
	}
	return t
}

// Only returns the table with nothing but some parts of each row, such as "state/status".
func (t Table) Only(parts ...string) Table { return Table{t.places, parts} }

const (
	areaInterface = "areas/area/interfaces/interface"
	virtualLink   = "areas/area/virtual-links/virtual-link"
)

// The tables. A virtual link is both an interface and a neighbour.
var (
	Instances   = inBothVersions("global").Only("state")
	Interfaces  = inBothVersions(areaInterface, virtualLink).Only("state", "timers/state", "drops")
	Neighbors   = inBothVersions(areaInterface+"/neighbors/neighbor", virtualLink).Only("state")
	Routers     = at("protocols/protocol/routers/router")
	Routes      = at("protocols/protocol/routes/route")
	Database    = at("protocols/protocol/database/lsa")
	SIDs        = at("segment-routing/sids/sid")
	Locators    = at("segment-routing/known-locators/known-locator")
	Bindings    = at("segment-routing/known-bindings/known-binding")
	Paths       = at("segment-routing/known-paths/known-path")
	Steering    = at("segment-routing/steered-prefixes/steered-prefix")
	Pools       = at("segment-routing/label-pools/label-pool")
	Allocations = at("segment-routing/allocations/allocation")
	BFD         = at("bfd-sessions/bfd-session")
	Kernel      = at("kernel").Only("state")
)

// instanceDepth is the number of elements that Path puts first.
const instanceDepth = 2

// Path returns the gNMI path of a place below the network instance.
func Path(place string) *gnmi.Path {
	p := &gnmi.Path{Elem: []*gnmi.PathElem{
		{Name: "network-instances"}, {Name: "network-instance", Key: map[string]string{"name": "DEFAULT"}},
	}}
	for name := range strings.SplitSeq(place, "/") {
		p.Elem = append(p.Elem, &gnmi.PathElem{Name: name})
	}
	return p
}

// Read returns a table's rows. It subscribes, because a Get is limited in size.
func (c *Client) Read(ctx context.Context, t Table) ([]*Row, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	m, _, err := c.synchronize(ctx, t, gnmi.SubscriptionList_ONCE)
	if err != nil {
		return nil, err
	}
	return m.all(), nil
}

// A Change is a row as it is now, or as it last was.
type Change struct {
	Row       *Row
	New, Gone bool
}

// Watch calls begin with a table's rows and then changed with each change, until
// either fails or the stream does. A row stays the same pointer while it lasts.
func (c *Client) Watch(ctx context.Context, t Table, begin func([]*Row) error, changed func(Change) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	m, stream, err := c.synchronize(ctx, t, gnmi.SubscriptionList_STREAM)
	if err == nil {
		err = begin(m.all())
	}
	for err == nil {
		var reply *gnmi.SubscribeResponse
		reply, err = stream.Recv()
		for _, change := range m.apply(reply.GetUpdate()) {
			if err == nil {
				err = changed(change)
			}
		}
	}
	return err
}

func (c *Client) synchronize(ctx context.Context, t Table, mode gnmi.SubscriptionList_Mode) (*mirror, gnmi.GNMI_SubscribeClient, error) {
	list := &gnmi.SubscriptionList{Mode: mode, Encoding: gnmi.Encoding_PROTO}
	for _, place := range t.places {
		paths := []*gnmi.Path{Path(place)}
		for i, part := range t.parts {
			paths = append(paths[:i], Path(place+"/"+part))
		}
		for _, p := range paths {
			list.Subscription = append(list.Subscription, &gnmi.Subscription{Path: p, Mode: gnmi.SubscriptionMode_ON_CHANGE})
		}
	}
	stream, err := c.GNMI.Subscribe(ctx)
	if err != nil {
		return nil, nil, err
	}
	// If this fails, Recv says why.
	_ = stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: list}})
	for m := newMirror(t); ; {
		reply, err := stream.Recv()
		if err != nil || reply.GetSyncResponse() {
			return m, stream, err
		}
		m.apply(reply.GetUpdate())
	}
}

// A mirror is a copy of a table, kept by applying notifications.
type mirror struct {
	places [][]string
	// rows are by their paths, as text.
	rows map[string]*Row
}

func newMirror(t Table) *mirror {
	m := &mirror{rows: map[string]*Row{}}
	for _, place := range t.places {
		m.places = append(m.places, strings.Split(place, "/"))
	}
	return m
}

func (m *mirror) all() []*Row {
	return slices.SortedFunc(maps.Values(m.rows), func(a, b *Row) int { return strings.Compare(a.key, b.key) })
}

// depth returns how many of a path's elements lead to its row, or zero if it is in none.
func (m *mirror) depth(path []*gnmi.PathElem) int {
	named := func(e *gnmi.PathElem, name string) bool { return e.GetName() == name }
	for _, place := range m.places {
		if n := instanceDepth + len(place); len(path) >= n && slices.EqualFunc(path[instanceDepth:n], place, named) {
			return n
		}
	}
	return 0
}

func (m *mirror) apply(n *gnmi.Notification) (changes []Change) {
	note := func(c Change) {
		if len(changes) == 0 || changes[len(changes)-1].Row != c.Row || c.Gone {
			changes = append(changes, c)
		}
	}
	prefix := slices.Clip(n.GetPrefix().GetElem())
	for _, p := range n.GetDelete() {
		for _, c := range m.remove(append(prefix, p.GetElem()...)) {
			note(c)
		}
	}
	var row *Row
	path := prefix
	for _, u := range n.GetUpdate() {
		path = append(path[:len(prefix)], u.GetPath().GetElem()...)
		depth := m.depth(path)
		if depth == 0 || depth == len(path) {
			continue
		}
		if row == nil || depth > len(prefix) { // usually the prefix is the row
			key := pathKey(path[:depth])
			if row = m.rows[key]; row == nil {
				row = newRow(key, path[instanceDepth:depth])
				m.rows[key] = row
				note(Change{Row: row, New: true})
			}
		}
		row.put(path[depth:], u.GetVal())
		note(Change{Row: row})
	}
	return changes
}

func (m *mirror) remove(path []*gnmi.PathElem) (changes []Change) {
	depth := m.depth(path)
	if depth == 0 {
		above := pathKey(path)
		for _, row := range m.all() {
			if strings.HasPrefix(row.key, above) {
				delete(m.rows, row.key)
				changes = append(changes, Change{Row: row, Gone: true})
			}
		}
		return changes
	}
	row, below := m.rows[pathKey(path[:depth])], path[depth:]
	switch {
	case row == nil:
		return nil
	case len(below) == 0 || len(below) == 1 && below[0].GetName() == "state":
		delete(m.rows, row.key)
		return []Change{{Row: row, Gone: true}}
	}
	row.put(below, nil)
	return []Change{{Row: row}}
}

// newRow makes a row with the keys of the lists that it is in.
func newRow(key string, path []*gnmi.PathElem) *Row {
	row := &Row{key: key}
	for _, e := range path {
		switch keys := e.GetKey(); e.GetName() {
		case "protocol":
			version := "2"
			if strings.HasSuffix(keys["identifier"], "OSPF3") {
				version = "3"
			}
			row.SetText("protocol", keys["name"])
			row.set(Leaf{Name: "ospf-version", Values: []string{version}, bare: true})
		case "area":
			row.SetText("area", keys["identifier"])
		case "interface":
			row.SetText("interface", keys["id"])
		case "virtual-link":
			row.SetText("interface", "virtual:"+keys["remote-router-id"])
			row.SetText("router-id", keys["remote-router-id"])
		}
	}
	return row
}

func pathKey(path []*gnmi.PathElem) string {
	var b strings.Builder
	for _, e := range path {
		b.WriteString(e.GetName() + keyOf(e) + "\x01")
	}
	return b.String()
}

func keyOf(e *gnmi.PathElem) (key string) {
	if len(e.GetKey()) < 2 { // as most are, with nothing to sort
		for _, value := range e.GetKey() {
			key = "\x00" + value
		}
		return key
	}
	for _, name := range slices.Sorted(maps.Keys(e.GetKey())) {
		key += "\x00" + e.GetKey()[name]
	}
	return key
}
