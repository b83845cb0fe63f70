package cli

import (
	"strings"
	"testing"
)

func TestAnUnknownNameLeadsToTheTableOfItsKind(t *testing.T) {
	startDaemon(t)
	for line, table := range map[string]string{
		"path delete": "paths", "binding delete": "bindings", "policy delete": "policies", "label release": "labels",
	} {
		got := execute("", append(strings.Fields(line), "nosuch")...)
		if want := "see `segue show " + table + "`"; !strings.HasSuffix(got, want) {
			t.Errorf("segue %s: got %q, want %q", line, got, want)
		}
	}
}
