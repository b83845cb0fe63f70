package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/frr"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
)

func importCommand() *cobra.Command {
	cmd := command("import FILE...", `Turn FRR's OSPF configuration into Segue's

Give frr.conf, all the per-daemon files of one router, or the output of
"show running-config". The result goes to standard output, keys included. Each OSPF
line that cannot be carried over is reported on standard error, with its number.

FRR's network statements and VRFs depend on the router's addresses and links. They are
taken from the files and from this host, unless the host has none of the links that
the files name. It needs no daemon, and changes nothing.`, `  segue config import /etc/frr/frr.conf > router.yaml
  segue config import ospfd.conf ospf6d.conf zebra.conf --addresses r1.json
  vtysh -c 'show running-config' | segue config import - --strict`)
	addresses := cmd.Flags().String("addresses", "", "in place of this host, the router's \"ip -json -details address\" in a `FILE`")
	strict := cmd.Flags().Bool("strict", false, "fail, and write nothing, unless every OSPF line is carried over")
	return offline(cmd, func(ctx context.Context, s *session, names []string) error {
		var files []frr.File
		for _, name := range names {
			data, err := s.readFile(name)
			if err != nil {
				return err
			}
			if name == "-" {
				name = "standard input"
			}
			files = append(files, frr.File{Name: name, Data: data})
		}
		report := terminal.NewPrinter(cmd.ErrOrStderr())
		defer report.Flush()
		host, err := importHost(ctx, s, report, *addresses)
		if err != nil {
			return err
		}
		result, err := frr.Import(files, host)
		if err != nil {
			return err
		}
		lost := map[frr.Note]bool{}
		for _, note := range result.Notes {
			report.Linef("%v", note)
			if note.Lost {
				lost[frr.Note{File: note.File, Line: note.Line}] = true
			}
		}
		switch summary := terminal.Count(len(lost), "line") + " could not be carried over whole"; {
		case len(lost) == 0:
			report.Linef("Every OSPF line is carried over.")
		case *strict:
			return fmt.Errorf("%s, so with --strict nothing is written", summary)
		default:
			report.Linef("%s.", summary)
		}
		s.Document(result.YAML)
		return nil
	})
}

// importHost reads a file of addresses, or else asks this host. The configuration may be enough without it.
func importHost(ctx context.Context, s *session, report *terminal.Printer, file string) (frr.Host, error) {
	if file == "" {
		host, err := frr.LocalHost(ctx)
		if err != nil {
			report.Linef("%v", err)
		}
		return host, nil
	}
	data, err := s.readFile(file)
	if err != nil {
		return frr.Host{}, err
	}
	host, err := frr.ParseHost(data)
	if err != nil {
		return host, fmt.Errorf("%s: %w", file, err)
	}
	return host, nil
}
