package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
)

var (
	// readVRF are the commands that look at the VRF named by --vrf, and editVRF those that change it or make it.
	readVRF = []string{"segue show", "segue watch", "segue trace", "segue topology", "segue doctor", "segue debug"}
	editVRF = []string{"segue config set", "segue config delete"}
)

func (c *connection) addVRFFlag(root *cobra.Command) {
	root.PersistentFlags().StringVar(&c.VRF, "vrf", "", "work in the VRF with this `NAME`, not in the default network instance")
	cobra.CheckErr(root.RegisterFlagCompletionFunc("vrf", c.completeVRF))
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if c.VRF == "DEFAULT" || c.VRF == "default" {
			c.VRF = ""
		}
		switch {
		case c.VRF == "" || cmd.Name() == cobra.ShellCompRequestCmd:
		case c.VRF == "*":
			return misuse("--vrf takes no wildcard")
		case !isAmong(cmd, readVRF) && !isAmong(cmd, editVRF):
			return misuse("`%s` does not work in a VRF: leave out --vrf", cmd.CommandPath())
		}
		return nil
	}
}

// isAmong reports whether a command is one of some, or below one.
func isAmong(cmd *cobra.Command, paths []string) bool {
	return slices.ContainsFunc(paths, func(p string) bool { return strings.HasPrefix(cmd.CommandPath()+" ", p+" ") })
}

// checkVRF refuses to read a VRF that is not configured, whose tables would look merely empty.
func checkVRF(ctx context.Context, cmd *cobra.Command, c *client.Client) error {
	if c.VRF() == "" || !isAmong(cmd, readVRF) {
		return nil
	}
	names, err := c.VRFs(ctx)
	switch {
	case err != nil || slices.Contains(names, c.VRF()):
		return err
	case len(names) == 0:
		return fmt.Errorf("there is no VRF %q: none is configured", c.VRF())
	}
	return fmt.Errorf("there is no VRF %q: `segue show summary` lists those that are configured", c.VRF())
}

func (c *connection) completeVRF(cmd *cobra.Command, _ []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	c.VRF = ""
	c.complete(cmd, func(ctx context.Context, s *session, _ []string) (err error) {
		names, err = s.VRFs(ctx)
		return err
	})
	return names, cobra.ShellCompDirectiveNoFileComp
}
