package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func labelCommand(c *connection) *cobra.Command {
	cmd := group("label", "Reserve SRLB labels and SRGB indexes", allocateCommand(c), releaseCommand(c), labelsView.listCommand(c, "label", "list"))
	cmd.Example = "  segue label allocate gold\n  segue label list"
	return cmd
}

func allocateCommand(c *connection) *cobra.Command {
	cmd := command("allocate NAME[=VALUE]...", `Reserve labels or indexes, all or none

Without a value, any free one is taken. Asking again gives the same.`, `  segue label allocate gold silver=15100
  segue label allocate scenic=500 --pool srgb --lease 10m`)
	pool := "srlb"
	addChoice(cmd, &pool, "pool", "labels of the SRLB, or indexes of the SRGB", "srlb", "srgb")
	how := addPutFlags(cmd)
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, args []string) error {
		request := &seguev1.AllocateLabelsRequest{Owner: how.owner, Lease: how.leaseMessage(), DryRun: how.dryRun}
		for _, arg := range args {
			name, text, chosen := strings.Cut(arg, "=")
			r := &seguev1.Reservation{Name: name, Pool: seguev1.Pool(seguev1.Pool_value["POOL_"+strings.ToUpper(pool)])}
			if value, ok := parseNumber(text); ok {
				r.Value = &value
			} else if chosen {
				return misuse("the value of %s is %q, which is not a number", name, text)
			}
			request.Reservations = append(request.Reservations, r)
		}
		reply, err := s.Labels.AllocateLabels(ctx, request)
		if err != nil {
			return err
		}
		verb, unit := "has", map[string]string{"srlb": "label", "srgb": "index"}[pool]
		if how.dryRun {
			verb = "would have"
		}
		return s.reply(reply, func() {
			for _, r := range reply.GetReservations() {
				s.Linef("%s %s %s %d.", r.GetName(), verb, unit, r.GetValue())
			}
		})
	})
}

func releaseCommand(c *connection) *cobra.Command {
	cmd := command("release NAME...", "End reservations, all or none", "  segue label release gold silver")
	var owner string
	addOwnerFlag(cmd, &owner)
	return c.call(cmd, func(ctx context.Context, s *session, names []string) error {
		if err := checkOwned(ctx, s, "label", client.Allocations, owner, names); err != nil {
			return err
		}
		reply, err := s.Labels.ReleaseLabels(ctx, &seguev1.ReleaseLabelsRequest{Owner: owner, Names: names})
		if err == nil {
			s.Linef("Released %s.", terminal.Count(reply.GetReleased(), "reservation"))
		}
		return err
	})
}
