package telemetry

import (
	"context"
	"encoding/base64"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/value"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"

	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

// Paths that many tests use.
const (
	ni      = "/network-instances/network-instance[name=DEFAULT]"
	v2      = ni + "/protocols/protocol[identifier=OSPF][name=v2]"
	eth1    = v2 + "/ospfv2/areas/area[identifier=0.0.0.0]/interfaces/interface[id=eth1]"
	peer    = eth1 + "/neighbors/neighbor[router-id=192.0.2.2]"
	sids    = ni + "/segment-routing/sids"
	aSID    = sids + "/sid[id=prefix][owner=192.0.2.2]"
	scalars = gnmi.Encoding_PROTO
)

// client speaks to a service through real gRPC.
type client struct {
	gnmi.GNMIClient
	t       testing.TB
	service *Service
}

func serve(t testing.TB, sources tables.Sources) client {
	listener, server := bufconn.Listen(1<<16), grpc.NewServer()
	service := New(sources, nil)
	gnmi.RegisterGNMIServer(server, service)
	go server.Serve(listener) //nolint:errcheck // it ends with Stop
	conn, err := grpc.NewClient("passthrough:///test", grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithStaticStreamWindowSize(1<<16), // a window that grew would let a stalled client's reply through
		grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) { return listener.Dial() }))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close(); server.Stop() })
	return client{gnmi.NewGNMIClient(conn), t, service}
}

// run tests a router that has the fixture's state, on virtual time.
func run(t *testing.T, test func(*testing.T, *router, client)) {
	synctest.Test(t, func(t *testing.T) {
		r := fixture(t)
		test(t, r, serve(t, r.sources()))
	})
}

func path(text string) *gnmi.Path {
	p, err := ygot.StringToStructuredPath(text)
	if err != nil {
		panic(err)
	}
	return p
}

func pathText(prefix, p *gnmi.Path) string {
	text, err := ygot.PathToString(&gnmi.Path{Elem: slices.Concat(prefix.GetElem(), p.GetElem())})
	if err != nil {
		panic(err)
	}
	return text
}

func valueText(v *gnmi.TypedValue) string {
	switch v := v.GetValue().(type) {
	case *gnmi.TypedValue_JsonVal:
		return string(v.JsonVal)
	case *gnmi.TypedValue_JsonIetfVal:
		return string(v.JsonIetfVal)
	case *gnmi.TypedValue_BytesVal:
		return base64.StdEncoding.EncodeToString(v.BytesVal)
	}
	scalar, err := value.ToScalar(v)
	if err != nil {
		panic(err)
	}
	return fmt.Sprint(scalar)
}

// data is what a client knows: values by path.
type data map[string]string

// apply follows gNMI §2.1: deletes first, and an atomic notification replaces its prefix.
func (d data) apply(notifications ...*gnmi.Notification) data {
	remove := func(gone string) {
		maps.DeleteFunc(d, func(p, _ string) bool { return p == gone || strings.HasPrefix(p, gone+"/") })
	}
	for _, n := range notifications {
		if n.GetAtomic() {
			remove(pathText(n.GetPrefix(), nil))
		}
		for _, p := range n.GetDelete() {
			remove(pathText(n.GetPrefix(), p))
		}
		for _, u := range n.GetUpdate() {
			d[pathText(n.GetPrefix(), u.GetPath())] = valueText(u.GetVal())
		}
	}
	return d
}

// lines shows notifications as "PATH = VALUE" and "delete PATH".
func lines(notifications []*gnmi.Notification) []string {
	var all []string
	for _, n := range notifications {
		for _, p := range n.GetDelete() {
			all = append(all, "delete "+pathText(n.GetPrefix(), p))
		}
		for _, u := range n.GetUpdate() {
			all = append(all, pathText(n.GetPrefix(), u.GetPath())+" = "+valueText(u.GetVal()))
		}
	}
	return all
}

func (c client) get(req *gnmi.GetRequest) []*gnmi.Notification {
	c.t.Helper()
	resp, err := c.Get(c.t.Context(), req)
	if err != nil {
		c.t.Fatal(err)
	}
	return resp.GetNotification()
}

func getOf(encoding gnmi.Encoding, p string) *gnmi.GetRequest {
	return &gnmi.GetRequest{Encoding: encoding, Path: []*gnmi.Path{path(p)}}
}

func listOf(mode gnmi.SubscriptionList_Mode, subs ...*gnmi.Subscription) *gnmi.SubscriptionList {
	return &gnmi.SubscriptionList{Mode: mode, Encoding: scalars, Subscription: subs}
}

func streamOf(subs ...*gnmi.Subscription) *gnmi.SubscriptionList {
	return listOf(gnmi.SubscriptionList_STREAM, subs...)
}

func onChange(p string) *gnmi.Subscription {
	return &gnmi.Subscription{Path: path(p), Mode: gnmi.SubscriptionMode_ON_CHANGE}
}

func subscribeTo(list *gnmi.SubscriptionList) *gnmi.SubscribeRequest {
	return &gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: list}}
}

// subscription receives in the background. It works only on virtual time.
type subscription struct {
	gnmi.GNMI_SubscribeClient
	cancel func()
	// reading is full while the client has stopped reading.
	reading chan struct{}

	mu       sync.Mutex
	received []*gnmi.Notification
	// syncs has, for each sync_response, how many notifications came before it.
	syncs []int
	count int
	end   error
}

func (c client) subscribe(list *gnmi.SubscriptionList) *subscription {
	return c.send(subscribeTo(list))
}

func (c client) send(req *gnmi.SubscribeRequest) *subscription {
	c.t.Helper()
	ctx, cancel := context.WithCancel(c.t.Context())
	stream, err := c.Subscribe(ctx)
	if err == nil {
		err = stream.Send(req)
	}
	if err != nil {
		c.t.Fatal(err)
	}
	s := &subscription{GNMI_SubscribeClient: stream, cancel: cancel, reading: make(chan struct{}, 1)}
	go func() {
		for err := error(nil); err == nil; {
			s.pause()
			s.resume()
			var resp *gnmi.SubscribeResponse
			resp, err = stream.Recv()
			s.mu.Lock()
			s.end = err
			if resp.GetSyncResponse() {
				s.syncs = append(s.syncs, s.count)
			} else if err == nil {
				s.received, s.count = append(s.received, resp.GetUpdate()), s.count+1
			}
			s.mu.Unlock()
		}
	}()
	synctest.Wait()
	return s
}

func (s *subscription) pause()  { s.reading <- struct{}{} }
func (s *subscription) resume() { <-s.reading }

// take returns what has come since it was last called, once nothing more is on its way.
func (s *subscription) take() []*gnmi.Notification {
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	received := s.received
	s.received = nil
	return received
}

func (s *subscription) expect(t *testing.T, when string, want ...string) {
	t.Helper()
	if got := lines(s.take()); !slices.Equal(got, want) {
		t.Errorf("%s:\n got %s\nwant %s", when, strings.Join(got, "\n     "), strings.Join(want, "\n     "))
	}
}
