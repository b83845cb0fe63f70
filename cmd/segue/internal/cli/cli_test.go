package cli

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v3"

	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/api/configfile"
)

func printed(write func(*terminal.Printer)) string {
	var out strings.Builder
	p := terminal.NewPrinter(&out)
	write(p)
	_ = p.Flush()
	return out.String()
}

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		if !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for line := range strings.Lines(cmd.Example) {
			words := strings.Fields(line)
			words = words[slices.Index(words, "segue")+1:]
			if end := slices.IndexFunc(words, func(w string) bool { return w == "|" || w == ">" || w == "&&" }); end >= 0 {
				words = words[:end]
			}
			found, rest, err := Command().Find(words)
			if err == nil {
				err = errors.Join(found.ParseFlags(rest), found.ValidateArgs(found.Flags().Args()))
			}
			if err != nil || found.HasSubCommands() {
				t.Errorf("the example %q is no command: %v", line, err)
			}
		}
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	visit(Command())
}

func TestErrorsSayWhatToDo(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("SEGUE_STATE_DIR", dir)
	for _, tt := range []struct {
		line, want string
		usage      bool
	}{
		{"shwo", `there is no command "shwo": try show`, true},
		{"path remove", `there is no command "remove"`, true},
		{"trace", "TARGET is missing", true},
		{"path delete", "NAME is missing", true},
		{"show pools srgb", `"srgb" is one argument too many`, true},
		{"show sids --status lost", "choose from installed, known, not-installed, pending", true},
		{"show sids --password secret", "unknown flag: --password", true},
		{"show sids --user ann", "give its --address", true},
		{"show sids --address localhost:1 --insecure --user ann", "sends no password", true},
		{"show sids --address localhost:1 --state-dir /x", "not both", true},
		{"show sids --address localhost", "is not HOST:PORT", false},
		{"show sids", "segued is not running at " + dir + "/segued.sock: start it", false},
		{"config init nosuch0", `this host has no interface "nosuch0"`, false},
	} {
		cmd := Command()
		cmd.SetArgs(strings.Fields(tt.line))
		if err := cmd.Execute(); err == nil || !strings.Contains(err.Error(), tt.want) || errors.As(err, new(usageError)) != tt.usage {
			t.Errorf("segue %s: got %#v, want %q", tt.line, err, tt.want)
		}
	}
}

func TestRowsSortByValue(t *testing.T) {
	for _, want := range [][]string{
		{"9.0.0.0/8", "10.0.0.0/8", "10.0.0.0/24", "10.0.2.0/24", "10.0.10.0/24", "::/0", "2001:db8::a/128", "2001:db8::10/128"},
		{"", "9", "10"},
		{"eth2", "eth10", "lo"},
	} {
		got := slices.Clone(want)
		slices.Reverse(got)
		slices.SortFunc(got, compareText)
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTraceShowsAHopOnceAfterAllBranchesThatReachIt(t *testing.T) {
	to := func(next uint32, operation string) *seguev1.TraceBranch {
		return &seguev1.TraceBranch{Next: next, Operation: operation}
	}
	hops := []*seguev1.TraceHop{ // depth first, with one branch longer than the other
		{Hostname: "a", Branches: []*seguev1.TraceBranch{to(1, "push 4"), to(3, "push 5")}},
		{Hostname: "c", Labels: []uint32{4, 9}, Branches: []*seguev1.TraceBranch{to(2, "pop")}},
		{Router: "10.0.0.4", Result: seguev1.TraceResult_TRACE_RESULT_BROKEN, Reason: "no route"},
		{Hostname: "b", Labels: []uint32{5}, Branches: []*seguev1.TraceBranch{to(1, "swap")}},
	}
	const want = `HOP  ROUTER    ARRIVES WITH  OPERATION         TO        ECMP
1    a         -             push 4            c         1 of 2
1    a         -             push 5            b         2 of 2
2    b         5             swap              c
3    c         4/9           pop               10.0.0.4
4    10.0.0.4  -             BROKEN: no route
`
	if got := printed(func(p *terminal.Printer) { writeTrace(p, hops) }); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	hops[1].Branches[0].Next = 0
	if order, _ := orderHops(hops); len(order) != len(hops) {
		t.Errorf("with a loop, the order is %v", order)
	}
}

func TestShownYAMLMeansWhatTheJSONDid(t *testing.T) {
	text, err := toYAML(`{"z": "007", "a": ["no", 5, "x\u202ey: #"]}`)
	var got struct {
		Z string
		A []string
	}
	if err = errors.Join(err, yaml.Unmarshal([]byte(printed(func(p *terminal.Printer) { p.Document(text) })), &got)); err != nil ||
		got.Z != "007" || !slices.Equal(got.A, []string{"no", "5", "x\u202ey: #"}) || !strings.HasPrefix(text, "z:") {
		t.Errorf("%q reads back as %+v, %v", text, got, err)
	}
}

func TestAFileIsSentAsItWasWritten(t *testing.T) {
	v, err := configfile.Parse([]byte("a: [0123, no, 'x\"']\nb:\n"))
	if got, want := toJSON(v), `{"a":["0123","no","x\""],"b":null}`; err != nil || got != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestCertIssuesOnlyWhatIsMissingOrNamed(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "tls")
	cert := func(flags ...string) error {
		cmd := Command()
		cmd.SetOut(t.Output())
		cmd.SetArgs(append([]string{"cert", dir}, flags...))
		return cmd.Execute()
	}
	read := func(name string) string {
		data, _ := os.ReadFile(filepath.Join(dir, name))
		return string(data)
	}
	if err := cert(); err != nil {
		t.Fatal(err)
	}
	before := read("ca.pem") + read("server.pem") + read("admin.pem")
	if cert() == nil {
		t.Error("with nothing to issue, it succeeds")
	}
	if err := cert("--read-only", "ann"); err != nil || before != read("ca.pem")+read("server.pem")+read("admin.pem") {
		t.Errorf("adding a user changed the other certificates: %v", err)
	}
	if users := read("users"); !strings.HasSuffix(users, "admin read-write\nann read-only\n") {
		t.Errorf("the users are %q", users)
	}
}
