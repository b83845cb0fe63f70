// Package logging gives the daemons the same flags for their logs.
package logging

import (
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"
)

// Flags adds --log-level and --log-format. The function returned makes the logger, once they are parsed.
func Flags(cmd *cobra.Command) func() (*slog.Logger, error) {
	level := cmd.Flags().String("log-level", "info", "the least to log: `debug|info|warn|error`")
	format := cmd.Flags().String("log-format", "text", "how to log: `text|json`")
	for flag, values := range map[string][]string{"log-level": {"debug", "info", "warn", "error"}, "log-format": {"text", "json"}} {
		cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
	}
	return func() (*slog.Logger, error) {
		var least slog.Level
		if least.UnmarshalText([]byte(*level)) != nil {
			return nil, fmt.Errorf("--log-level is debug, info, warn or error, not %q", *level)
		}
		switch opts := (&slog.HandlerOptions{Level: least}); *format {
		case "text":
			return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), opts)), nil
		case "json":
			return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), opts)), nil
		}
		return nil, fmt.Errorf("--log-format is text or json, not %q", *format)
	}
}
