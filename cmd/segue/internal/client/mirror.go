package client

import (
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/types/known/emptypb"
)

// A mirror is a copy of a table, kept by applying notifications.
type mirror struct {
	decoder
	places [][]string
	// rows are by their paths, as text.
	rows map[string]*Row
}

func newMirror(t Table) *mirror {
	m := &mirror{decoder: decoder{names: map[string]string{}}, rows: map[string]*Row{}}
	for _, place := range t.places {
		m.places = append(m.places, strings.Split(place, "/"))
	}
	return m
}

func (m *mirror) all() []*Row {
	return slices.SortedFunc(maps.Values(m.rows), func(a, b *Row) int { return strings.Compare(a.key, b.key) })
}

// depth returns how many of a path's elements lead to its row, or zero if it is in none.
func (m *mirror) depth(path []elem) int {
	named := func(e elem, name string) bool { return e.name == name }
	for _, place := range m.places {
		if n := instanceDepth + len(place); len(path) >= n && slices.EqualFunc(path[instanceDepth:n], place, named) {
			return n
		}
	}
	return 0
}

// receive applies the next reply, unless that is the sync_response.
func (m *mirror) receive(stream gnmi.GNMI_SubscribeClient) (changes []Change, synced bool, err error) {
	var raw emptypb.Empty
	if err := stream.RecvMsg(&raw); err != nil {
		return nil, false, err
	}
	reply := raw.ProtoReflect().GetUnknown()
	changes, synced = m.apply(m.field(reply, responseUpdate)), m.field(reply, responseSync) != nil
	return changes, synced, m.err
}

func (m *mirror) apply(notification []byte) (changes []Change) {
	note := func(c Change) {
		if len(changes) == 0 || changes[len(changes)-1].Row != c.Row || c.Gone {
			changes = append(changes, c)
		}
	}
	prefix := m.appendPath(make([]elem, 0, 24), m.field(notification, notificationPrefix))
	for n, path := range m.fields(notification) {
		if n != notificationDelete {
			continue
		}
		for _, c := range m.remove(m.appendPath(prefix, path)) {
			note(c)
		}
	}
	var row *Row
	for n, update := range m.fields(notification) {
		if n != notificationUpdate {
			continue
		}
		path := m.appendPath(prefix, m.field(update, updatePath))
		depth := m.depth(path)
		if depth == 0 || depth == len(path) {
			continue
		}
		if row == nil || depth > len(prefix) { // usually the prefix is the row
			key := pathKey(path[:depth])
			row = m.rows[key]
			if row == nil {
				row = newRow(key, path[instanceDepth:depth])
				m.rows[key] = row
				note(Change{Row: row, New: true})
			}
		}
		leaf := m.leaf(path[len(path)-1].name, m.field(update, updateValue))
		row.put(path[depth:], &leaf)
		note(Change{Row: row})
	}
	return changes
}

func (m *mirror) remove(path []elem) (changes []Change) {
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
	case len(below) == 0 || len(below) == 1 && below[0].name == "state":
		delete(m.rows, row.key)
		return []Change{{Row: row, Gone: true}}
	}
	row.put(below, nil)
	return []Change{{Row: row}}
}

// newRow makes a row with the keys of the lists that it is in.
func newRow(id string, path []elem) *Row {
	row := &Row{key: id, Leaves: make([]Leaf, 0, typicalRow)}
	for _, e := range path {
		switch key := strings.TrimPrefix(e.key, "\x00"); e.name {
		case "protocol":
			identifier, name, _ := strings.Cut(key, "\x00")
			version := "2"
			if strings.HasSuffix(identifier, "OSPF3") {
				version = "3"
			}
			row.SetText("protocol", name)
			row.set(Leaf{Name: "ospf-version", Values: []string{version}, bare: true})
		case "area":
			row.SetText("area", key)
		case "interface":
			row.SetText("interface", key)
		case "virtual-link":
			row.SetText("interface", "virtual:"+key)
			row.SetText("router-id", key)
		}
	}
	return row
}

func pathKey(path []elem) string {
	b := make([]byte, 0, 256)
	for _, e := range path {
		b = append(append(append(b, e.name...), e.key...), 1)
	}
	return string(b)
}
