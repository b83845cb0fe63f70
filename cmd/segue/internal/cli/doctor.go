package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/doctor"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
)

func doctorCommand(c *connection) *cobra.Command {
	cmd := command("doctor", `Look for what is wrong, and say how to mend it

It checks the kernel, sysctls and privileges, interfaces and adjacencies, and every
route, SID, binding and path that is in conflict or not installed. If the daemon is
not running, it checks whether this host is ready for it. It changes nothing, and
exits with 1 if it finds a problem, though not for a warning.`, "  sudo segue doctor\n  segue doctor --json | jq '.[] | select(.level != \"ok\")'")
	return offline(withJSON(cmd), func(ctx context.Context, s *session, _ []string) error {
		target, err := c.target(s.cmd)
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(ctx, c.timeout)
		defer cancel()
		report, err := examine(ctx, s.cmd, target)
		if err != nil {
			return err
		}
		if s.json {
			err = writeJSON(s.Printer, report)
		} else {
			writeReport(s.Printer, report)
		}
		if n := report.Count(doctor.Problem); n > 0 {
			return cmp.Or(err, fmt.Errorf("found %s", terminal.Count(n, "problem")))
		}
		return err
	})
}

func examine(ctx context.Context, cmd *cobra.Command, target client.Target) (doctor.Report, error) {
	conn, err := client.Dial(target)
	if errors.Is(err, client.ErrNotRunning) {
		return append(doctor.Report{{
			Level: doctor.Problem, Check: "daemon", Text: fmt.Sprintf("segued is not running at %v", target),
			Remedy: "run `systemctl start segued`, and if it stops, `journalctl -u segued`; if it is elsewhere, give --state-dir",
		}}, doctor.Host(os.DirFS("/proc"))...), nil
	}
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if err := checkVRF(ctx, cmd, conn); err != nil {
		return nil, conn.Explain(err)
	}
	report, err := doctor.Daemon(ctx, conn)
	return report, conn.Explain(err)
}

func writeReport(p *terminal.Printer, report doctor.Report) {
	var lines [][]string
	for _, f := range report {
		lines = append(lines, []string{string(f.Level), f.Check, f.Text})
		if f.Remedy != "" {
			lines = append(lines, []string{"", "", "-> " + f.Remedy})
		}
	}
	p.Table(nil, lines)
}
