package cli

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func comingFromFRR(t *testing.T) string {
	page, err := os.ReadFile("../../../../docs/coming-from-frr.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestImportWritesWhatTheManualShows(t *testing.T) {
	page := comingFromFRR(t)
	block := func(kind string) string {
		return regexp.MustCompile("(?s)```" + kind + "\n(.*?)```").FindStringSubmatch(page)[1]
	}
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{"frr.conf": block("frr"), "none.json": "[]"} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	_, report, _ := strings.Cut(block("console"), "\n")
	if got, want := execute("", "config", "import", "frr.conf", "--addresses", "none.json"), report+block("yaml"); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	got := execute(block("frr"), "config", "import", "-", "--addresses", "none.json", "--strict")
	if !strings.Contains(got, "standard input: line 12: not carried over") || !strings.HasSuffix(got, "nothing is written") || strings.Contains(got, "network-instances") {
		t.Errorf("with --strict, got\n%s", got)
	}
	if got := execute("", "config", "import", "frr.conf", "--addresses", "frr.conf"); !strings.HasPrefix(got, "error: frr.conf: this is not the output of `ip") {
		t.Errorf("with the wrong file of addresses, got %s", got)
	}
}

func TestTheCommandsBesideFRRsWork(t *testing.T) {
	startDaemon(t)
	execute("", "config", "set", "router-id", "192.0.2.9", "--protocol", "v2")
	execute("", "config", "set", "router-id", "192.0.2.9", "--protocol", "v2", "--vrf", "blue")
	execute("", "config", "set", "interface", "absent1", "area", "2")
	rows := regexp.MustCompile("(?m)^\\|.*\\| `segue (.*)` \\|$").FindAllStringSubmatch(comingFromFRR(t), -1)
	if len(rows) < 30 {
		t.Fatalf("the table has only %d commands", len(rows))
	}
	for _, row := range rows {
		line := strings.NewReplacer("eth1", "absent1", "router.yaml", "-", "v3", "v2").Replace(row[1])
		out := execute(execute("", "config", "show"), strings.Fields(line)...)
		if strings.Contains(out, "error: ") || strings.HasPrefix(line, "config set") && !strings.Contains(out, "Commit") {
			t.Errorf("segue %s: %s", line, out)
		}
	}
}
