package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func debugCommand(c *connection) *cobra.Command {
	cmd := command("debug [INTERFACE]", `Turn the decoded packet log of an interface on or off

The packets go to segued's own log, until this is turned off or segued stops.
Without an argument, it lists the interfaces that are being logged.`, `  segue debug eth1 && journalctl -fu segued
  segue debug eth1 --off
  segue debug --off`)
	off := cmd.Flags().Bool("off", false, "stop logging the interface, or with no argument all of them")
	return c.call(cmd, func(ctx context.Context, s *session, names []string) error {
		daemon, err := s.Daemon.GetStatus(ctx, &seguev1.GetStatusRequest{})
		if err != nil {
			return err
		}
		logged := daemon.GetDebugInterfaces()
		if len(names) == 0 && *off {
			names = logged
		}
		for _, name := range names {
			reply, err := s.Daemon.SetDebug(ctx, &seguev1.SetDebugRequest{Interface: name, Enabled: !*off})
			if err != nil {
				return err
			}
			logged = reply.GetDebugInterfaces()
		}
		if len(logged) == 0 {
			s.Linef("No packets are being logged.")
		} else {
			s.Linef("The packets of %s go to segued's log. `segue debug --off` stops that.", strings.Join(logged, ", "))
		}
		return nil
	})
}
