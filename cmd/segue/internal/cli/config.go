package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v3"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/api/configfile"
)

func configCommand(c *connection) *cobra.Command {
	show := command("show [COMMIT]", `Write the configuration, or an earlier one, as YAML

Secrets are left out. Applying the result keeps them.`, "  segue config show > router.yaml\n  segue config show 7 --json")
	validate := command("validate FILE", `Have the daemon check a file, and change nothing`, "  segue config validate router.yaml")
	history := command("history", "List the commits that are kept", "  segue config history")
	rollback := command("rollback [COMMIT]", `Return to an earlier configuration, as a new commit

The default is the commit before the latest.`, "  segue config rollback\n  segue config rollback 7")
	cmd := group("config", "Show, change, check and roll back the configuration",
		initCommand(), importCommand(), c.call(withJSON(show), showConfig), setCommand(c), unsetCommand(c),
		c.call(validate, validateConfig), diffCommand(c), applyCommand(c),
		confirmCommand(c, true), confirmCommand(c, false), c.call(withJSON(history), listCommits), c.call(withJSON(rollback), rollBack))
	cmd.Long = "Change one setting, or work with whole configurations.\nA FILE is OpenConfig in JSON or YAML, and - is standard input."
	cmd.Example = "  segue config set interface eth1 metric 50\n  segue config show > router.yaml\n  segue config diff router.yaml\n  segue config apply router.yaml --confirm-within 2m"
	return cmd
}

func (s *session) readFile(name string) ([]byte, error) {
	if name != "-" {
		return configfile.Read(name)
	}
	data, err := io.ReadAll(io.LimitReader(s.cmd.InOrStdin(), configfile.MaxSize+1))
	if len(data) > configfile.MaxSize {
		return nil, fmt.Errorf("standard input is over the limit of %d MiB", configfile.MaxSize>>20)
	}
	return data, err
}

// inFile names the file that a refusal is about.
func inFile(name string, err error) error {
	if s, _ := status.FromError(err); s.Code() == codes.InvalidArgument && name != "-" {
		return fmt.Errorf("%s: %s", name, s.Message())
	}
	return err
}

// commitOf reads an optional commit's ID. Zero stands for the default.
func commitOf(args []string) (uint64, error) {
	if len(args) == 0 {
		return 0, nil
	}
	id, err := strconv.ParseUint(args[0], 10, 64)
	if err != nil || id == 0 {
		return 0, misuse("%q is not the number of a commit in `segue config history`", args[0])
	}
	return id, nil
}

func showConfig(ctx context.Context, s *session, args []string) error {
	id, err := commitOf(args)
	if err != nil {
		return err
	}
	reply, err := s.Config.GetCommit(ctx, &seguev1.GetCommitRequest{Id: id})
	if err != nil {
		return err
	}
	text := reply.GetContent()
	if !s.json {
		text, err = toYAML(text)
	}
	s.Document(text)
	return err
}

// toYAML keeps the order of the JSON's members.
func toYAML(jsonText string) (string, error) {
	var root yaml.Node
	if err := yaml.Unmarshal([]byte(safeLines(jsonText)), &root); err != nil {
		return "", err
	}
	var restyle func(*yaml.Node)
	restyle = func(n *yaml.Node) {
		if terminal.Safe(n.Value) == n.Value { // escapes are read only in quotes
			n.Style = 0
		}
		for _, child := range n.Content {
			restyle(child)
		}
	}
	restyle(&root)
	var out strings.Builder
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	err := cmp.Or(encoder.Encode(&root), encoder.Close())
	return out.String(), err
}

func safeLines(text string) string {
	return strings.Join(each(strings.Split(text, "\n"), terminal.Safe), "\n")
}

// check has the daemon check a file, and returns its content and what it would change.
func check(ctx context.Context, s *session, name string) ([]byte, *seguev1.ValidateConfigResponse, error) {
	content, err := s.readFile(name)
	if err != nil {
		return nil, nil, err
	}
	reply, err := s.Config.ValidateConfig(ctx, &seguev1.ValidateConfigRequest{Content: content})
	return content, reply, inFile(name, err)
}

func validateConfig(ctx context.Context, s *session, args []string) error {
	_, reply, err := check(ctx, s, args[0])
	if err == nil {
		s.Linef("It is valid, and would make %s.", terminal.Count(len(reply.GetChanges()), "change"))
	}
	return err
}

func diffCommand(c *connection) *cobra.Command {
	cmd := command("diff [FILE]", "Show what applying a file, or returning to a commit, would change", "  segue config diff router.yaml\n  segue config diff --commit 7")
	commit := cmd.Flags().Uint64("commit", 0, "compare with the commit of this `NUMBER`")
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, args []string) (err error) {
		reply := new(seguev1.ValidateConfigResponse)
		switch {
		case (len(args) == 0) == (*commit == 0):
			return misuse("give either a FILE or --commit")
		case len(args) > 0:
			_, reply, err = check(ctx, s, args[0])
		default:
			var old *seguev1.GetCommitResponse
			old, err = s.Config.GetCommit(ctx, &seguev1.GetCommitRequest{Id: *commit})
			reply.Changes = old.GetChanges()
		}
		if err != nil {
			return err
		}
		return s.reply(reply, func() {
			writeChanges(s.Printer, reply.GetChanges())
			if len(reply.GetChanges()) == 0 {
				s.Linef("Nothing would change.")
			}
		})
	})
}

// writeChanges writes each container's path once, and under it the leaves that change.
func writeChanges(p *terminal.Printer, changes []*seguev1.ConfigChange) {
	var heading string
	for _, c := range changes {
		at := strings.LastIndexByte(c.GetPath(), '/')
		parent, name := c.GetPath()[:max(at, 0)], c.GetPath()[at+1:]
		if parent != heading {
			heading = parent
			p.Linef("%s", parent)
		}
		if c.OldValue != nil {
			p.Linef("  - %s: %s", name, c.GetOldValue())
		}
		if c.NewValue != nil {
			p.Linef("  + %s: %s", name, c.GetNewValue())
		}
	}
}

func writeCommit(p *terminal.Printer, commit *seguev1.Commit, changes []*seguev1.ConfigChange) {
	writeChanges(p, changes)
	if len(changes) == 0 {
		p.Linef("Nothing changed.")
	} else {
		p.Linef("Commit %d made %s.", commit.GetId(), terminal.Count(len(changes), "change"))
	}
}

func applyCommand(c *connection) *cobra.Command {
	cmd := command("apply FILE", `Replace the configuration with a file's

It takes effect at once, whole or not at all. With --confirm-within the daemon undoes
it unless "segue config confirm" follows in time, even across a restart.`, `  segue config apply router.yaml
  segue config apply router.yaml --confirm-within 2m && segue config confirm`)
	within := addConfirmFlag(cmd)
	return c.call(cmd, func(ctx context.Context, s *session, args []string) error {
		if s.given(confirmFlag) {
			return applyConfirmed(ctx, s, args[0], *within)
		}
		content, err := s.readFile(args[0])
		if err != nil {
			return err
		}
		reply, err := s.Config.ApplyConfig(ctx, &seguev1.ApplyConfigRequest{Content: content})
		if err == nil {
			writeCommit(s.Printer, reply.GetCommit(), reply.GetChanges())
		}
		return inFile(args[0], err)
	})
}

func listCommits(ctx context.Context, s *session, _ []string) error {
	reply, err := s.Config.ListCommits(ctx, &seguev1.ListCommitsRequest{})
	if err != nil {
		return err
	}
	return s.reply(reply, func() {
		var rows [][]string
		for _, c := range reply.GetCommits() {
			rows = append(rows, []string{fmt.Sprint(c.GetId()), c.GetTime().AsTime().Local().Format(time.DateTime + " MST"), c.GetUser(), c.GetSummary()})
		}
		if len(rows) == 0 {
			s.Linef("Nothing has been committed yet.")
			return
		}
		s.Table([]string{"COMMIT", "TIME", "USER", "HOW"}, rows)
	})
}

func rollBack(ctx context.Context, s *session, args []string) error {
	id, err := commitOf(args)
	if err != nil {
		return err
	}
	reply, err := s.Config.RollbackConfig(ctx, &seguev1.RollbackConfigRequest{Id: id})
	if err != nil {
		return err
	}
	return s.reply(reply, func() { writeCommit(s.Printer, reply.GetCommit(), reply.GetChanges()) })
}
