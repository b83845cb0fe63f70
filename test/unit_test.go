package test

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func unitSetting(t *testing.T, name string) string {
	unit, err := os.ReadFile("../deploy/segued.service")
	if err != nil {
		t.Fatal(err)
	}
	var values []string
	for _, match := range regexp.MustCompile(`(?m)^`+name+`=(.*)$`).FindAllSubmatch(unit, -1) {
		values = append(values, string(match[1]))
	}
	return strings.Join(values, " ")
}

// systemd stops units in the reverse of their order.
func TestTheUnitStopsBeforeTheNetworkDoes(t *testing.T) {
	after, before := strings.Fields(unitSetting(t, "After")), unitSetting(t, "Before")
	if !slices.Contains(after, "network.target") || strings.Contains(before, "network") {
		t.Errorf("the unit is after %q and before %q, want after network.target", after, before)
	}
}

func TestTheUnitReloadsWithNothingButAShell(t *testing.T) {
	script, ok := strings.CutPrefix(unitSetting(t, "ExecReload"), "/bin/sh -c ")
	if !ok {
		t.Fatalf("the reload runs %q, which is not the shell", script)
	}
	daemon := exec.CommandContext(t.Context(), "sleep", "30")
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	// This is what systemd makes of quotes and of $$.
	reload := exec.CommandContext(t.Context(), "/bin/sh", "-c", strings.ReplaceAll(strings.Trim(script, "'"), "$$", "$"))
	reload.Env = []string{"PATH=" + t.TempDir(), "MAINPID=" + strconv.Itoa(daemon.Process.Pid)}
	if out, err := reload.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	if err := daemon.Wait(); err == nil || err.Error() != "signal: hangup" {
		t.Errorf("the daemon ended with %v, want a hangup", err)
	}
}
