// Package cli is segue-bgpls as a process: its flags, and the loop that carries the daemon's topology to the speaker.
package cli

import (
	"fmt"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/internal/programs/logging"
	"github.com/segue-routing/segue/internal/programs/version"
)

// Command returns the segue-bgpls command.
func Command() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "segue-bgpls",
		Short: "Export OSPF's topology over BGP-LS",
		Long: `segue-bgpls watches the topology that segued knows, and sends it to BGP peers as
link-state routes (RFC 9552), with segment routing and link attributes. It accepts
no routes, and listens only with --listen.

While segued restarts, peers keep the routes that they have, for --stale-time at
most. SIGINT and SIGTERM end the sessions.`,
		Example: `  segue-bgpls --as 64500 --peer 192.0.2.100
  segue-bgpls --as 64500 --peer 192.0.2.100 --peer '[2001:db8::100]:1179' --md5-file /etc/segue/bgpls.md5`,
		Args: cobra.NoArgs, SilenceUsage: true, SilenceErrors: true,
	}
	cmd.CompletionOptions.DisableDefaultCmd = true
	var given flags
	f := cmd.Flags()
	f.SortFlags = false
	f.StringVar(&given.stateDir, "state-dir", "/var/lib/segue", "the `DIR` that has segued's Unix socket")
	f.StringVar(&given.vrf, "vrf", "", "export the topology of the VRF with this `NAME`")
	f.StringVar(&given.as, "as", "", "this router's AS `NUMBER`; required")
	f.StringArrayVar(&given.peers, "peer", nil, "a peer's `ADDRESS[:PORT]`; required, and may be repeated")
	f.StringVar(&given.peerAS, "peer-as", "", "the AS `NUMBER` that peers must be in (default any)")
	f.StringVar(&given.routerID, "router-id", "", "the BGP identifier, an IPv4 `ADDRESS` (default OSPF's router ID)")
	f.StringVar(&given.source, "source", "", "connect from this `ADDRESS`")
	f.StringVar(&given.listen, "listen", "", "also accept the peers' connections on `ADDRESS[:PORT]`")
	f.StringVar(&given.md5File, "md5-file", "", "`FILE` of TCP MD5 secrets: on each line a peer's address, a space and its secret")
	f.StringArrayVar(&given.identifiers, "instance-id", nil, "an OSPF instance's BGP-LS Instance-ID, as `NAME=NUMBER`; may be repeated (default 0)")
	f.DurationVar(&given.staleTime, "stale-time", 90*time.Second, "the longest `TIME` that routes are kept while segued restarts")
	newLogger := logging.Flags(cmd)
	showVersion := f.BoolP("version", "v", false, "version for segue-bgpls")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *showVersion {
			fmt.Fprintln(cmd.OutOrStdout(), "segue-bgpls", version.Version)
			return nil
		}
		log, err := newLogger()
		if err != nil {
			return err
		}
		e, err := given.exporter(log)
		if err != nil {
			return err
		}
		// A log reader that goes away must not end the sessions.
		signal.Ignore(syscall.SIGPIPE)
		ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGINT, syscall.SIGTERM)
		defer stop()
		return e.run(ctx)
	}
	return cmd
}
