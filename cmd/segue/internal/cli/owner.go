package cli

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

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
