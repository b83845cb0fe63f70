package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func ownerCommand(c *connection) *cobra.Command {
	list := command("list", "The controllers that own something here, and their leases", "  segue owner list")
	renew := command("renew [NAME]", "Start every lease of an owner afresh\n\nThe default is your own.", "  segue owner renew te")
	remove := command("delete NAME", "Remove an owner's reservations, paths, bindings and policies", "  segue owner delete te")
	cmd := group("owner", "List, renew or remove what controllers have made",
		c.call(withJSON(list), listOwners), c.call(renew, renewOwner), c.call(remove, deleteOwner))
	cmd.Example = "  segue owner list\n  segue owner delete te"
	return cmd
}

func listOwners(ctx context.Context, s *session, _ []string) error {
	reply, err := s.Owners.ListOwners(ctx, &seguev1.ListOwnersRequest{})
	if err != nil {
		return err
	}
	return s.reply(reply, func() {
		var rows [][]string
		for _, o := range reply.GetOwners() {
			rows = append(rows, []string{
				o.GetName(), fmt.Sprint(o.GetReservations()), fmt.Sprint(o.GetPaths()), fmt.Sprint(o.GetBindings()),
				fmt.Sprint(o.GetPolicies()), fmt.Sprint(o.GetLeased()), expiry(o),
			})
		}
		if len(rows) == 0 {
			s.Linef("No controller owns anything here.")
			return
		}
		s.Table([]string{"OWNER", "RESERVATIONS", "PATHS", "BINDINGS", "POLICIES", "LEASED", "FIRST LEASE ENDS IN"}, rows)
	})
}

func expiry(o *seguev1.Owner) string {
	if o.GetExpireTime() == nil {
		return ""
	}
	return age(time.Until(o.GetExpireTime().AsTime()).Round(time.Second))
}

func renewOwner(ctx context.Context, s *session, args []string) error {
	reply, err := s.Owners.RenewLeases(ctx, &seguev1.RenewLeasesRequest{Owner: strings.Join(args, "")})
	if o := reply.GetOwner(); err == nil {
		s.Linef("Renewed %s of %s. The first ends in %s.", terminal.Count(o.GetLeased(), "lease"), o.GetName(), expiry(o))
	}
	return err
}

func deleteOwner(ctx context.Context, s *session, args []string) error {
	reply, err := s.Owners.DeleteOwner(ctx, &seguev1.DeleteOwnerRequest{Owner: args[0]})
	if err != nil {
		return err
	}
	o := reply.GetOwner()
	if o.GetReservations()+o.GetPaths()+o.GetBindings()+o.GetPolicies() == 0 {
		return fmt.Errorf("%q owns nothing here: see `segue owner list`", args[0])
	}
	s.Linef("Removed %s, %s and %s.",
		terminal.Count(o.GetReservations(), "reservation"), terminal.Count(o.GetPaths(), "path"), terminal.Count(o.GetBindings(), "binding"))
	if o.GetPolicies() > 0 {
		s.Linef("Removed %s.", terminal.Count(o.GetPolicies(), "policy"))
	}
	return nil
}

// putOptions say how the controller API is to make a path, binding, policy or reservation.
type putOptions struct {
	owner  string
	lease  time.Duration
	dryRun bool
}

func addPutFlags(cmd *cobra.Command) *putOptions {
	o := new(putOptions)
	addOwnerFlag(cmd, &o.owner)
	cmd.Flags().DurationVar(&o.lease, "lease", 0, "remove it after this long, unless the owner's leases are renewed")
	cmd.Flags().BoolVar(&o.dryRun, "dry-run", false, "check it, and change nothing")
	return o
}

func addOwnerFlag(cmd *cobra.Command, owner *string) {
	cmd.Flags().StringVar(owner, "owner", "", "act for the controller with this `NAME` (default: your user name)")
}

func (o *putOptions) leaseMessage() *durationpb.Duration {
	if o.lease == 0 {
		return nil
	}
	return durationpb.New(o.lease)
}

// put sends a request for one path, binding or policy, and says what became of it.
func (o *putOptions) put(ctx context.Context, s *session, request *seguev1.UpdatePathsRequest) error {
	request.Owner, request.Lease, request.DryRun, request.WaitForFib = o.owner, o.leaseMessage(), o.dryRun, !o.dryRun
	reply, err := s.Paths.UpdatePaths(ctx, request)
	if err != nil {
		return err
	}
	return s.reply(reply, func() {
		switch {
		case request.PutPaths != nil:
			s.Linef("%s", describePath(reply.GetPaths()[0], o.dryRun))
		case request.PutBindings != nil:
			s.Linef("%s", describeBinding(reply.GetBindings()[0], o.dryRun))
		default:
			s.Linef("%s", describePolicy(reply.GetPolicies()[0], o.dryRun))
		}
	})
}

// deleteCommand deletes paths, bindings or policies.
func deleteCommand(c *connection, kind string, table client.Table) *cobra.Command {
	cmd := command("delete NAME...", "Withdraw "+terminal.Plural(kind)+", all or none", "  segue "+kind+" delete scenic")
	var owner string
	addOwnerFlag(cmd, &owner)
	return c.call(cmd, func(ctx context.Context, s *session, names []string) error {
		if err := checkOwned(ctx, s, kind, table.Only("state/name", "state/controller"), owner, names); err != nil {
			return err
		}
		request := &seguev1.UpdatePathsRequest{Owner: owner}
		switch kind {
		case "binding":
			request.DeleteBindings = names
		case "policy":
			request.DeletePolicies = names
		default:
			request.DeletePaths = names
		}
		reply, err := s.Paths.UpdatePaths(ctx, request)
		if err == nil {
			s.Linef("Deleted %s.", terminal.Count(reply.GetDeleted(), kind))
		}
		return err
	})
}

// checkOwned refuses a name that the owner does not have. To the API that is no
// error, so that it can be retried; from a person it is a slip.
func checkOwned(ctx context.Context, s *session, kind string, table client.Table, owner string, names []string) error {
	rows, err := s.Read(ctx, table)
	if err != nil {
		return err
	}
	if owner == "" {
		daemon, err := s.Daemon.GetStatus(ctx, &seguev1.GetStatusRequest{})
		if err != nil {
			return err
		}
		owner = daemon.GetUser()
	}
	owners := map[string][]string{}
	for _, r := range rows {
		owners[r.Text("name")] = append(owners[r.Text("name")], r.Text("controller"))
	}
	for _, name := range names {
		switch have := owners[name]; {
		case slices.Contains(have, owner):
		case len(have) == 0 || name == "":
			return fmt.Errorf("this router has no %s %q: see `segue show %s`", kind, name, terminal.Plural(kind))
		case have[0] == "":
			return fmt.Errorf("%s %s is in the configuration: remove it there, with `segue config apply`", kind, name)
		default:
			return fmt.Errorf("%s %s belongs to %s: give --owner %[3]s", kind, name, have[0])
		}
	}
	return nil
}
