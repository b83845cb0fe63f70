// Package cli is the segue command. It knows a daemon only by its public APIs.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	"github.com/segue-routing/segue/internal/programs/version"
)

// The exit statuses.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// Main runs the command and returns its exit status.
func Main(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal kills

	root := Command()
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		return exitInterrupted
	case errors.As(err, new(usageError)):
		fmt.Fprintf(os.Stderr, "segue: %s (see `%s --help`)\n", terminal.Safe(err.Error()), cmd.CommandPath())
		return exitUsage
	}
	fmt.Fprintln(os.Stderr, "segue:", terminal.Safe(strings.ReplaceAll(strings.TrimSpace(err.Error()), "\n", "; ")))
	return exitFailure
}

// Command returns the segue command.
func Command() *cobra.Command {
	c := new(connection)
	root := group("segue", "Watch, configure and drive a Segue router")
	root.Long = `segue is the client of segued, the OSPF segment-routing daemon.

It talks to the daemon on this host, through the socket in its state directory,
or with --address to one elsewhere. It exits with 1 when something fails, and
with 2 when the command line is wrong.`
	root.Example = `  sudo segue demo
  segue show neighbors
  segue path add scenic --mpls 500 --via r1,r3,~r4
  segue --address r1:9339 --tls-ca ca.pem --tls-cert admin.pem show sids --json`
	root.Version, root.SilenceUsage, root.SilenceErrors = version.Version, true, true
	root.SetVersionTemplate("segue {{.Version}}\n")
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return usageError{err} })
	c.addFlags(root)
	c.addVRFFlag(root)

	section := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	section("Look", showCommand(c), watchCommand(c), traceCommand(c), topologyCommand(c))
	section("Change", configCommand(c), pathCommand(c), policyCommand(c), bindingCommand(c), labelCommand(c), ownerCommand(c))
	section("Look after", doctorCommand(c), debugCommand(c), certCommand())
	section("Try", demoCommand(), labCommand())
	return root
}

// A usageError is a fault in the command line.
type usageError struct{ error }

func misuse(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// group returns a command that only holds others.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.ArbitraryArgs, SuggestionsMinimumDistance: 2,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			if like := cmd.SuggestionsFor(args[0]); len(like) > 0 {
				return misuse("there is no command %q: try %s", args[0], strings.Join(like, " or "))
			}
			return misuse("there is no command %q", args[0])
		},
	}
	cmd.AddCommand(commands...)
	return cmd
}

// command returns a command that takes the arguments in its usage line, as in
// "add NAME [PREFIX]" or "delete NAME...". Its description's first line is its summary.
func command(use, description, example string) *cobra.Command {
	short, _, _ := strings.Cut(description, "\n")
	words := strings.Fields(use)[1:]
	check := func(_ *cobra.Command, args []string) error {
		if n := len(args); n < len(words) && !strings.HasPrefix(words[n], "[") {
			return misuse("%s is missing", strings.TrimSuffix(words[n], "..."))
		}
		if len(args) > len(words) && !strings.Contains(use, "...") {
			return misuse("%q is one argument too many", args[len(words)])
		}
		return nil
	}
	cmd := &cobra.Command{Use: use, Short: short, Long: description, Example: example, Args: check}
	if !strings.Contains(use, "FILE") && !strings.Contains(use, "DIR") {
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	cmd.Flags().SortFlags = false
	return cmd
}

// A choice is a flag that takes one of some words, in any case and with - or _.
type choice struct {
	value *string
	words []string
}

func addChoice(cmd *cobra.Command, value *string, name, usage string, words ...string) {
	cmd.Flags().Var(choice{value, words}, name, usage+": "+strings.Join(words, ", "))
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

func (c choice) String() string { return *c.value }
func (choice) Type() string     { return "WORD" }

func (c choice) Set(text string) error {
	for _, w := range c.words {
		if word(text) == w {
			*c.value = w
			return nil
		}
	}
	return fmt.Errorf("choose from %s", strings.Join(c.words, ", "))
}

// word turns an enumeration's NOT_INSTALLED into a command line's not-installed.
func word(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "-")) }
