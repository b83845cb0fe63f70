package client

import (
	"cmp"
	"context"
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
	Policies    = at("segment-routing/te-policies/te-policy")
	Steering    = at("segment-routing/steered-prefixes/steered-prefix")
	Pools       = at("segment-routing/label-pools/label-pool")
	Allocations = at("segment-routing/allocations/allocation")
	BFD         = at("bfd-sessions/bfd-session")
	Kernel      = at("kernel").Only("state")

	// Links has each direction of each link of the attached areas.
	Links = at("protocols/protocol/known-links/known-link")
	// Repairs has the protection of each route, where fast reroute is on.
	Repairs = at("protocols/protocol/repairs/repair")

	Algorithms      = at("protocols/protocol/known-algorithms/known-algorithm")
	AlgorithmRoutes = at("protocols/protocol/algorithm-routes/algorithm-route")
)

// instanceDepth is the number of elements that Path puts first.
const instanceDepth = 2

// Path returns the gNMI path of a place below the client's network instance.
func (c *Client) Path(place string) *gnmi.Path {
	p := &gnmi.Path{Elem: []*gnmi.PathElem{
		{Name: "network-instances"}, {Name: "network-instance", Key: map[string]string{"name": cmp.Or(c.VRF(), defaultInstance)}},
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
		var changes []Change
		changes, _, err = m.receive(stream)
		for _, change := range changes {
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
		paths := []*gnmi.Path{c.Path(place)}
		for i, part := range t.parts {
			paths = append(paths[:i], c.Path(place+"/"+part))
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
		if _, synced, err := m.receive(stream); err != nil || synced {
			return m, stream, err
		}
	}
}
