package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
)

func steeringPath(prefix netip.Prefix) *gnmi.Path {
	p := client.Path("segment-routing/steering/route")
	p.Elem[len(p.Elem)-1].Key = map[string]string{"prefix": prefix.String()}
	return p
}

func jsonUpdate(path *gnmi.Path, text []byte) []*gnmi.Update {
	return []*gnmi.Update{{Path: path, Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: text}}}}
}

// findPath returns an advertisement of the one PPR-ID that a name stands for.
func findPath(ctx context.Context, s *session, name string) (*client.Row, error) {
	paths, _, err := findPaths(ctx, s, name)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(paths, func(r *client.Row) bool { return pathID(r) != pathID(paths[0]) }) {
		return nil, fmt.Errorf("%q could mean several paths: give OWNER/NAME, from `segue path list --detail`", name)
	}
	return paths[0], nil
}

func steerCommand(c *connection) *cobra.Command {
	cmd := command("steer PREFIX PATH", `Send a prefix's traffic from this router onto a path

Run it on the path's head. PATH is a name or a PPR-ID. Steering is part of the
configuration, so it is a commit, and it outlasts the path.`, `  segue path steer 198.51.100.0/24 scenic
  segue path steer 192.0.2.4 500 --fallback drop`)
	fallback := "shortest-path"
	addChoice(cmd, &fallback, "fallback", "what to do while the path is down", "shortest-path", "drop")
	return c.call(cmd, func(ctx context.Context, s *session, args []string) error {
		prefix, err := parsePrefix(args[0])
		if err != nil {
			return err
		}
		path, err := findPath(ctx, s, args[1])
		if err != nil {
			return err
		}
		leaves := map[string]string{"data-plane": path.Text("data-plane")}
		for _, name := range []string{"id-index", "id-prefix"} {
			if path.Text(name) != "" {
				leaves[name] = path.Text(name)
			}
		}
		if fallback == "drop" {
			leaves["fallback"] = "DROP"
		}
		text, _ := json.Marshal(map[string]map[string]string{"config": leaves}) // strings cannot fail
		_, err = s.GNMI.Set(ctx, &gnmi.SetRequest{Replace: jsonUpdate(steeringPath(prefix), text)})
		if err == nil {
			s.Linef("%v is steered onto %s.", prefix, pathID(path))
		}
		return err
	})
}

func unsteerCommand(c *connection, parent string) *cobra.Command {
	cmd := command("unsteer PREFIX", "Return a prefix's traffic to the shortest path", "  segue "+parent+" unsteer 198.51.100.0/24")
	return c.call(cmd, func(ctx context.Context, s *session, args []string) error {
		prefix, err := parsePrefix(args[0])
		if err != nil {
			return err
		}
		rows, err := s.Read(ctx, client.Steering)
		if !slices.ContainsFunc(rows, func(r *client.Row) bool { return r.Text("prefix") == prefix.String() }) {
			return cmp.Or(err, fmt.Errorf("%v is not steered: see `segue show steering`", prefix))
		}
		_, err = s.GNMI.Set(ctx, &gnmi.SetRequest{Delete: []*gnmi.Path{steeringPath(prefix)}})
		if err == nil {
			s.Linef("%v is no longer steered.", prefix)
		}
		return err
	})
}
