// Package daemon is segued as a process: its flags, its log, its signals, and
// its dealings with systemd.
package daemon

import (
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/programs/logging"
	"github.com/segue-routing/segue/internal/programs/version"
	"github.com/segue-routing/segue/server"
)

// Command returns the segued command.
func Command() *cobra.Command {
	var opts server.Options
	var plane string
	var newLogger func() (*slog.Logger, error)
	var showVersion bool
	cmd := &cobra.Command{
		Use:   "segued",
		Short: "Route with OSPF and segment routing",
		Long: `segued runs OSPFv2 and OSPFv3 with SR-MPLS, SRv6 and preferred paths, and programs
the kernel. It serves gNMI and the controller API on a Unix socket in its state
directory, and with --listen on TCP too.

SIGHUP reads the configuration file and the credentials again. SIGINT withdraws
the router from the network and stops. SIGTERM does the same, unless graceful
restart is enabled: then it asks the neighbors for help and leaves the routes.`,
		Example: `  segued --config router.yaml
  segued --listen :9339 --tls-cert server.pem --tls-key server.key --tls-client-ca ca.pem --users users`,
		Args: cobra.NoArgs, SilenceUsage: true, SilenceErrors: true,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if showVersion {
				fmt.Fprintln(cmd.OutOrStdout(), "segued", version.Version)
				return nil
			}
			opts.NoFIB = plane == "none"
			if !opts.NoFIB && plane != "kernel" {
				return fmt.Errorf("--fib is kernel or none, not %q", plane)
			}
			if err := fib.CheckProtocol(opts.RouteProtocol); err != nil {
				return fmt.Errorf("--route-protocol: %w", err)
			}
			opts.Logger, err = newLogger()
			if err != nil {
				return err
			}
			return run(cmd.Context(), opts)
		},
	}
	cmd.CompletionOptions.DisableDefaultCmd = true
	f := cmd.Flags()
	f.SortFlags = false
	f.StringVar(&opts.ConfigFile, "config", "", "JSON or YAML `FILE`, applied when it differs from the last time")
	f.StringVar(&opts.StateDir, "state-dir", "/var/lib/segue", "`DIR` for the store and the Unix socket")
	f.StringVar(&plane, "fib", "kernel", "what to program: `kernel|none`")
	f.Uint8Var(&opts.RouteProtocol, "route-protocol", fib.DefaultProtocol, "the protocol `NUMBER` that marks the daemon's routes in the kernel")
	f.StringVar(&opts.Listen, "listen", "", "serve gRPC on `HOST:PORT` too, with TLS and --users or else --insecure")
	f.BoolVar(&opts.Insecure, "insecure", false, "serve --listen with no TLS and no authentication")
	f.StringVar(&opts.TLSCert, "tls-cert", "", "the server's certificate, a PEM `FILE`")
	f.StringVar(&opts.TLSKey, "tls-key", "", "the server's private key, a PEM `FILE`")
	f.StringVar(&opts.TLSClientCA, "tls-client-ca", "", "the authorities of client certificates, a PEM `FILE`")
	f.StringVar(&opts.Users, "users", "", "`FILE` of users, their roles and their password hashes")
	f.StringVar(&opts.Metrics, "metrics", "", "serve Prometheus metrics, to anyone, on `HOST:PORT`")
	f.StringVar(&opts.ListenVRF, "listen-vrf", "", "serve --listen and --metrics in the VRF with this `NAME`")
	newLogger = logging.Flags(cmd)
	// Not cobra's own, whose template would have the linker keep every method of every type.
	f.BoolVarP(&showVersion, "version", "v", false, "version for segued")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("fib", cobra.FixedCompletions([]string{"kernel", "none"}, cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}
