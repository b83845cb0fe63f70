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

func steeringPath(s *session, prefix netip.Prefix) *gnmi.Path {
	return below(s.Path("segment-routing/steering"), "route", "prefix", prefix.String())
}

// A steeringTarget looks up a path or a policy. It returns the leaves that select it, and what to call it.
type steeringTarget func(ctx context.Context, s *session, name string) (leaves map[string]string, onto string, err error)

func pathSteerCommand(c *connection) *cobra.Command {
	return steerCommand(c, pathTarget, "the path is down", command("steer PREFIX PATH", `Send a prefix's traffic from this router onto a path

Run it on the path's head. PATH is a name or a PPR-ID. Steering is part of the
configuration, so it is a commit, and it outlasts the path.`, `  segue path steer 198.51.100.0/24 scenic
  segue path steer 192.0.2.4 500 --fallback drop`))
}

func pathTarget(ctx context.Context, s *session, name string) (map[string]string, string, error) {
	path, err := findPath(ctx, s, name)
	if err != nil {
		return nil, "", err
	}
	leaves := map[string]string{"data-plane": path.Text("data-plane")}
	for _, name := range []string{"id-index", "id-prefix"} {
		if path.Text(name) != "" {
			leaves[name] = path.Text(name)
		}
	}
	return leaves, pathID(path), nil
}

func policySteerCommand(c *connection) *cobra.Command {
	return steerCommand(c, policyTarget, "the policy is invalid", command("steer PREFIX POLICY", `Send a prefix's traffic from this router onto a policy

POLICY is a name or OWNER/NAME. Steering is part of the configuration, so it is a
commit. It keeps the policy's color and endpoint, and outlasts the policy.`, `  segue policy steer 198.51.100.0/24 quick
  segue policy steer 192.0.2.4 quick --fallback drop`))
}

func policyTarget(ctx context.Context, s *session, name string) (map[string]string, string, error) {
	policy, err := findPolicy(ctx, s, name)
	if err != nil {
		return nil, "", err
	}
	color, endpoint := policy.Text("color"), policy.Text("endpoint")
	return map[string]string{"policy-color": color, "policy-endpoint": endpoint}, policyKey(color, endpoint), nil
}

func steerCommand(c *connection, find steeringTarget, failure string, cmd *cobra.Command) *cobra.Command {
	fallback := "shortest-path"
	addChoice(cmd, &fallback, "fallback", "what to do while "+failure, "shortest-path", "drop")
	return c.call(cmd, func(ctx context.Context, s *session, args []string) error {
		prefix, err := parsePrefix(args[0])
		if err != nil {
			return err
		}
		leaves, onto, err := find(ctx, s, args[1])
		if err != nil {
			return err
		}
		if fallback == "drop" {
			leaves["fallback"] = "DROP"
		}
		text, _ := json.Marshal(map[string]map[string]string{"config": leaves}) // strings cannot fail
		_, err = s.GNMI.Set(ctx, &gnmi.SetRequest{Replace: jsonUpdate(steeringPath(s, prefix), text)})
		if err == nil {
			s.Linef("%v is steered onto %s.", prefix, onto)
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
		_, err = s.GNMI.Set(ctx, &gnmi.SetRequest{Delete: []*gnmi.Path{steeringPath(s, prefix)}})
		if err == nil {
			s.Linef("%v is no longer steered.", prefix)
		}
		return err
	})
}
