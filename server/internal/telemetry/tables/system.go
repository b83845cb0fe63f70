package tables

import (
	"context"
	"os"

	"github.com/segue-routing/segue/internal/programs/version"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

// system is read again at each commit, since Linux signals no change of its hostname.
func (s Sources) system() *Table {
	at := leaves.NewEntry(node("system/state"))
	return smallTable(s.configChanged, func(context.Context) ([]*leaves.Row, error) {
		hostname, err := os.Hostname()
		return []*leaves.Row{newRow(at, hostname, writeSystem)}, err
	})
}

func writeSystem(w leaves.Writer, hostname *string) {
	w.Text("hostname", *hostname)
	w.Text("software-version", version.Version)
}
