package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/demo"
	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/internal/lab"
)

func demoCommand() *cobra.Command {
	cmd := command("demo", `Build six routers on this machine, and send packets through them

It needs root and iproute2. The routers are network namespaces, so the machine's own
network is not touched, and they are removed at the end or on Ctrl-C. On a kernel
without MPLS or SRv6 it shows the rest, and says what it left out.`, "  sudo segue demo\n  sudo segue demo --chapter delay")
	chapter := "all"
	addChoice(cmd, &chapter, "chapter", "what to show once the routers are up", append([]string{chapter}, demo.Chapters...)...)
	return offline(cmd, func(ctx context.Context, s *session, _ []string) error {
		return demo.Run(ctx, s.Printer, chapter, func(ctx context.Context, r *lab.Router, args ...string) (string, error) {
			var out strings.Builder
			segue := Command()
			segue.SetOut(&out)
			segue.SetArgs(append(args, "--state-dir", r.StateDir()))
			err := segue.ExecuteContext(ctx)
			return out.String(), err
		})
	})
}

func labCommand() *cobra.Command {
	list := command("list", "List the labs that are up, and their routers", "  sudo segue lab list")
	down := command("down [NAME]", "Remove a lab\n\nThe name is needed only if several are up.", "  sudo segue lab down")
	cmd := group("lab", "Keep a network of routers running, to try things on", labUpCommand(), labExecCommand(), offline(list, listLabs), offline(down, removeLab))
	cmd.Example = "  sudo segue lab up\n  sudo segue lab exec r1 segue show neighbors\n  sudo segue lab down"
	return cmd
}

func labUpCommand() *cobra.Command {
	cmd := command("up [FILE]", `Build the routers of a topology file, or else those of the demo

Each is a network namespace that runs Segue, FRR or BIRD. The smallest file is:

  sr: true
  routers: [{name: r1}, {name: r2, daemon: frr}]
  links: [{routers: [r1, r2]}]

The manual's page on labs has every field.`, "  sudo segue lab up\n  sudo segue lab up triangle.yaml --name mine")
	name := cmd.Flags().String("name", "", "the lab's `NAME` (default: the file's, or demo)")
	return offline(cmd, func(ctx context.Context, s *session, args []string) (err error) {
		file, text := "demo", []byte(demo.Topology)
		if len(args) > 0 {
			file = args[0]
			text, err = configfile.Read(file)
			if err != nil {
				return err
			}
		}
		topology, err := lab.Parse(text)
		if err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		stem, _, _ := strings.Cut(filepath.Base(file), ".")
		l, err := lab.Up(ctx, topology, lab.Options{Name: cmp.Or(*name, stem)})
		if err != nil {
			return err
		}
		if err := l.Detach(); err != nil {
			return err
		}
		s.Linef("Lab %s is up. Its routers need a few seconds to find each other.", l.Name)
		s.Linef("")
		writeLabs(s, l)
		s.Linef("")
		s.Linef("Run commands with `segue lab exec %s COMMAND`, and end with `segue lab down`.", l.Routers[0].Name)
		return nil
	})
}

func writeLabs(s *session, labs ...*lab.Lab) {
	var rows [][]string
	for _, l := range labs {
		for _, r := range l.Routers {
			id, socket, daemon := r.ID().String(), "", string(r.Daemon)
			switch r.Daemon {
			case lab.Segue:
				socket = r.Socket()
			case lab.Host:
				id = ""
			}
			if r.Daemon != lab.Host && len(r.PIDs()) == 0 {
				daemon += " (stopped)"
			}
			rows = append(rows, []string{l.Name, r.Name, daemon, id, socket})
		}
	}
	s.Table([]string{"LAB", "ROUTER", "DAEMON", "ROUTER ID", "GNMI AND CONTROLLER API"}, rows)
}

// openLabs returns the named lab, or with no name all that are up.
func openLabs(name string) (labs []*lab.Lab, err error) {
	if name != "" {
		l, err := lab.Open(name)
		return []*lab.Lab{l}, err
	}
	names, err := lab.List()
	for _, name := range names {
		l, err := lab.Open(name)
		if err == nil {
			labs = append(labs, l)
		} else if os.Geteuid() != 0 { // any other is being built or removed
			return nil, err
		}
	}
	return labs, err
}

func labNames(labs []*lab.Lab) string {
	return strings.Join(each(labs, func(l *lab.Lab) string { return l.Name }), ", ")
}

func listLabs(_ context.Context, s *session, _ []string) error {
	labs, err := openLabs("")
	if err == nil && len(labs) == 0 {
		s.Linef("No lab is up. `segue lab up` builds one.")
	} else if err == nil {
		writeLabs(s, labs...)
	}
	return err
}

func removeLab(_ context.Context, s *session, args []string) error {
	labs, err := openLabs(strings.Join(args, ""))
	switch {
	case err != nil:
		return err
	case len(labs) == 0:
		return errors.New("no lab is up")
	case len(labs) > 1:
		return fmt.Errorf("several labs are up: name one of %s", labNames(labs))
	}
	if err = labs[0].Down(); err == nil {
		s.Linef("Lab %s is removed.", labs[0].Name)
	}
	return err
}

func labExecCommand() *cobra.Command {
	cmd := command("exec ROUTER [COMMAND...]", `Run a command on a router of a lab, or else a shell

There segue, vtysh and birdc talk to that router's own daemon. Write LAB/ROUTER if
several labs have a router of that name. The exit status is the command's.`, `  sudo segue lab exec r1 segue show sids
  sudo segue lab exec r1 ping -c 1 192.0.2.6
  sudo segue lab exec mine/r2 vtysh`)
	cmd.Flags().SetInterspersed(false)
	return offline(cmd, func(ctx context.Context, _ *session, args []string) error {
		r, err := findLabRouter(args[0])
		if err != nil {
			return err
		}
		args = args[1:]
		if len(args) > 0 && args[0] == "--" {
			args = args[1:]
		}
		if len(args) == 0 {
			args = []string{cmp.Or(os.Getenv("SHELL"), "sh")}
		}
		// Binaries that are not installed are found beside this one.
		if self, err := os.Executable(); err == nil {
			if err := os.Setenv("PATH", filepath.Dir(self)+":"+os.Getenv("PATH")); err != nil {
				return err
			}
		}
		if _, err := exec.LookPath(args[0]); err != nil {
			return fmt.Errorf("there is no command %q on this machine", args[0])
		}
		run := r.Command(ctx, args[0], args[1:]...)
		return cmp.Or(run.Err, syscall.Exec(run.Path, run.Args, run.Environ()))
	})
}

func findLabRouter(text string) (*lab.Router, error) {
	labName, name, qualified := strings.Cut(text, "/")
	if !qualified {
		labName, name = "", text
	}
	labs, err := openLabs(labName)
	if err != nil {
		return nil, err
	}
	labs = slices.DeleteFunc(labs, func(l *lab.Lab) bool { return l.Router(name) == nil })
	switch len(labs) {
	case 0:
		return nil, fmt.Errorf("no lab has a router %q: see `segue lab list`", text)
	case 1:
		return labs[0].Router(name), nil
	}
	return nil, fmt.Errorf("the labs %s each have a router %s: write it as %s/%[2]s", labNames(labs), name, labs[0].Name)
}
