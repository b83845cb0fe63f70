package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	"github.com/segue-routing/segue/internal/api/configfile"
)

const defaultStateDir = "/var/lib/segue"

// A connection is what the global flags say about reaching the daemon.
type connection struct {
	client.Target
	passwordFile string
	timeout      time.Duration
}

func (c *connection) addFlags(root *cobra.Command) {
	f := root.PersistentFlags()
	f.StringVar(&c.StateDir, "state-dir", "", "the `DIR` of the daemon's socket (default $SEGUE_STATE_DIR, or "+defaultStateDir+")")
	f.StringVar(&c.Address, "address", "", "talk to the daemon at `HOST:PORT`, over TLS")
	f.StringVar(&c.CA, "tls-ca", "", "the authority of the daemon's certificate, a PEM `FILE`")
	f.StringVar(&c.Cert, "tls-cert", "", "log in with this certificate, a PEM `FILE`")
	f.StringVar(&c.Key, "tls-key", "", "its key, a PEM `FILE` (default: its name with .key)")
	f.StringVar(&c.User, "user", "", "log in as `NAME`, with a password that is asked for")
	f.StringVar(&c.passwordFile, "password-file", "", "take the password from `FILE` instead")
	f.BoolVar(&c.Insecure, "insecure", false, "use --address with no TLS and no login")
	f.DurationVar(&c.timeout, "timeout", time.Minute, "how long to wait for the daemon")
}

// target checks the flags against each other, and fills in the rest.
func (c *connection) target(cmd *cobra.Command) (t client.Target, err error) {
	t = c.Target
	secured := cmp.Or(t.CA, t.Cert, t.Key, t.User, c.passwordFile) != ""
	switch {
	case t.Address == "" && (secured || t.Insecure):
		return t, misuse("TLS, logins and --insecure are for a remote daemon: give its --address")
	case t.Address != "" && t.StateDir != "":
		return t, misuse("give --state-dir or --address, not both")
	case t.Insecure && secured:
		return t, misuse("--insecure uses no certificate and sends no password: leave out one or the other")
	case t.Key != "" && t.Cert == "":
		return t, misuse("--tls-key needs --tls-cert")
	case c.passwordFile != "" && t.User == "":
		return t, misuse("--password-file needs --user")
	case c.timeout <= 0:
		return t, misuse("--timeout must be more than zero")
	case t.User != "":
		t.Password, err = readPassword(cmd, c.passwordFile, "Password for "+t.User)
	}
	t.StateDir = cmp.Or(t.StateDir, os.Getenv("SEGUE_STATE_DIR"), defaultStateDir)
	t.Key = cmp.Or(t.Key, strings.TrimSuffix(t.Cert, ".pem")+".key")
	return t, err
}

// readPassword returns the first line of a file, or with no file asks the terminal.
func readPassword(cmd *cobra.Command, file, prompt string) (string, error) {
	if file != "" {
		data, err := configfile.Read(file)
		if err != nil {
			return "", fmt.Errorf("--password-file: %w", err)
		}
		line, _, _ := strings.Cut(strings.TrimPrefix(string(data), "\ufeff"), "\n")
		return strings.TrimSuffix(line, "\r"), nil
	}
	fd := int(os.Stdin.Fd())
	before, err := term.GetState(fd)
	if err != nil {
		return "", errors.New("there is no terminal to ask for the password: give --password-file")
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: ", terminal.Safe(prompt))
	defer fmt.Fprintln(cmd.ErrOrStderr())
	var password []byte
	typed := make(chan error, 1)
	go func() {
		var err error
		password, err = term.ReadPassword(fd)
		typed <- err
	}()
	select {
	case err := <-typed:
		return string(password), err
	case <-cmd.Context().Done(): // Ctrl-C must not leave the echo off
		return "", errors.Join(cmd.Context().Err(), term.Restore(fd, before))
	}
}

// A session is one command's connection and output.
type session struct {
	*client.Client
	*terminal.Printer
	cmd  *cobra.Command
	json bool
}

type action func(ctx context.Context, s *session, args []string) error

// call makes a command run an action against the daemon, within the timeout.
func (c *connection) call(cmd *cobra.Command, act action) *cobra.Command {
	return c.stream(cmd, func(ctx context.Context, s *session, args []string) error {
		ctx, cancel := context.WithTimeout(ctx, c.timeout)
		defer cancel()
		return act(ctx, s, args)
	})
}

// stream is call with no timeout.
func (c *connection) stream(cmd *cobra.Command, act action) *cobra.Command {
	return offline(cmd, func(ctx context.Context, s *session, args []string) error {
		target, err := c.target(s.cmd)
		if err != nil {
			return err
		}
		s.Client, err = client.Dial(target)
		if err != nil {
			return err
		}
		defer s.Close()
		if err := checkVRF(ctx, s.cmd, s.Client); err != nil {
			return s.Explain(err)
		}
		return s.Explain(act(ctx, s, args))
	})
}

// complete runs an action for a shell's completion, unless that would mean asking for a password.
func (c *connection) complete(cmd *cobra.Command, act action) {
	if c.User == "" || c.passwordFile != "" {
		c.timeout = 2 * time.Second         // a shell stays responsive while the daemon is not
		_ = c.call(cmd, act).RunE(cmd, nil) // with no answer there is nothing to offer
	}
}

// offline makes a command run an action that has no Client.
func offline(cmd *cobra.Command, act action) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s := &session{Printer: terminal.NewPrinter(cmd.OutOrStdout()), cmd: cmd}
		s.json, _ = cmd.Flags().GetBool("json") // false where there is no such flag
		return cmp.Or(act(cmd.Context(), s, args), s.Flush())
	}
	return cmd
}

func withJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Bool("json", false, "write JSON")
	return cmd
}

// given reports whether a flag is on the command line.
func (s *session) given(flag string) bool { return s.cmd.Flags().Changed(flag) }

// reply writes an API's reply as JSON, if that was asked for, and otherwise calls describe.
func (s *session) reply(m proto.Message, describe func()) error {
	if !s.json {
		describe()
		return nil
	}
	text, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(m)
	if err != nil {
		return err
	}
	return s.JSON(text)
}

func writeJSON[T any](p *terminal.Printer, value T) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return p.JSON(text)
}
