package lab

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/value"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials/insecure"
)

// NetworkInstance is the gNMI path under which nearly everything is.
const NetworkInstance = "/network-instances/network-instance[name=DEFAULT]"

// Path returns the gNMI path of the instance's ospfv2 or ospfv3 container.
func (in Instance) Path() string {
	return fmt.Sprintf("%s/protocols/protocol[identifier=%s][name=%s]/%s", NetworkInstance, in.identifier(), in, in.container())
}

// Path returns the gNMI path of the end's OSPF interface in an instance.
func (e *End) Path(in Instance) string {
	return fmt.Sprintf("%s/areas/area[identifier=%v]/interfaces/interface[id=%s]", in.Path(), e.Link.Area, e.Link.Name)
}

// Conn returns a connection to a Segue router's socket. It is closed when the
// daemon is stopped, so ask again after a restart.
func (r *Router) Conn() (*grpc.ClientConn, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.Daemon != Segue {
		return nil, fmt.Errorf("%s runs %s, which has no gNMI", r.Name, r.Daemon)
	}
	var err error
	if r.conn == nil {
		r.conn, err = grpc.NewClient("unix://"+r.Socket(),
			grpc.WithTransportCredentials(insecure.NewCredentials()),
			grpc.WithConnectParams(grpc.ConnectParams{
				Backoff:           backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1, MaxDelay: time.Second},
				MinConnectTimeout: 20 * time.Second,
			}))
	}
	return r.conn, r.wrap(err)
}

func (r *Router) hangUp() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.conn != nil {
		r.conn.Close()
		r.conn = nil
	}
}

// Configure sends a Segue router the configuration that the topology gives it, as
// one gNMI replace.
func (r *Router) Configure(ctx context.Context) error {
	data, err := os.ReadFile(r.ConfigFile())
	if err != nil {
		return err
	}
	return r.Replace(ctx, "/", string(data))
}

// Update merges RFC 7951 JSON, such as `20` or `{"metric": 20}`, into a path.
func (r *Router) Update(ctx context.Context, path, json string) error {
	return r.call(path, func(c gnmi.GNMIClient, p *gnmi.Path) error {
		_, err := c.Set(ctx, &gnmi.SetRequest{Update: updates(p, json)})
		return err
	})
}

// Replace puts RFC 7951 JSON in the place of all that is under a path.
func (r *Router) Replace(ctx context.Context, path, json string) error {
	return r.call(path, func(c gnmi.GNMIClient, p *gnmi.Path) error {
		_, err := c.Set(ctx, &gnmi.SetRequest{Replace: updates(p, json)})
		return err
	})
}

// Delete removes a path from the configuration.
func (r *Router) Delete(ctx context.Context, path string) error {
	return r.call(path, func(c gnmi.GNMIClient, p *gnmi.Path) error {
		_, err := c.Set(ctx, &gnmi.SetRequest{Delete: []*gnmi.Path{p}})
		return err
	})
}

func updates(p *gnmi.Path, json string) []*gnmi.Update {
	return []*gnmi.Update{{Path: p, Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(json)}}}}
}

// Leaves returns the value of each leaf under a path, as text, by its full path.
func (r *Router) Leaves(ctx context.Context, path string) (map[string]string, error) {
	leaves := map[string]string{}
	return leaves, r.call(path, func(c gnmi.GNMIClient, p *gnmi.Path) error {
		reply, err := c.Get(ctx, &gnmi.GetRequest{Path: []*gnmi.Path{p}, Encoding: gnmi.Encoding_PROTO})
		if err != nil {
			return err
		}
		for _, n := range reply.GetNotification() {
			for _, u := range n.GetUpdate() {
				name, err := ygot.PathToString(&gnmi.Path{Elem: append(n.GetPrefix().GetElem(), u.GetPath().GetElem()...)})
				if err != nil {
					return err
				}
				scalar, err := value.ToScalar(u.GetVal())
				if err != nil {
					return err
				}
				leaves[name] = fmt.Sprint(scalar)
			}
		}
		return nil
	})
}

// Leaf returns, as text, the value of the one leaf that a path matches.
func (r *Router) Leaf(ctx context.Context, path string) (string, error) {
	leaves, err := r.Leaves(ctx, path)
	if err != nil {
		return "", err
	}
	if len(leaves) == 1 {
		for _, v := range leaves {
			return v, nil
		}
	}
	return "", fmt.Errorf("%s: %s matches %d leaves", r.Name, path, len(leaves))
}

func (r *Router) call(path string, rpc func(gnmi.GNMIClient, *gnmi.Path) error) error {
	conn, err := r.Conn()
	if err != nil {
		return err
	}
	p, err := ygot.StringToStructuredPath(path)
	if err != nil {
		return err
	}
	return r.wrap(rpc(gnmi.NewGNMIClient(conn), p))
}
