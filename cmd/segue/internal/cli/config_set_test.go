package cli

import (
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/server"
)

// startDaemon runs a daemon with no FIB, for the test's commands to find. Links that do not exist need no privileges.
func startDaemon(t *testing.T) {
	dir, err := os.MkdirTemp("", "segue") //nolint:usetesting // a socket's path has no room for the test's name
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	s, err := server.Start(t.Context(), server.Options{StateDir: dir, NoFIB: true, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Wait() })
	t.Setenv("SEGUE_STATE_DIR", dir)
}

// execute returns a command's output, followed by its error.
func execute(input string, args ...string) string {
	var out strings.Builder
	cmd := Command()
	cmd.SetArgs(args)
	cmd.SetIn(strings.NewReader(input))
	cmd.SetOut(&out)
	cmd.SetErr(&out)
	if err := cmd.Execute(); err != nil {
		out.WriteString("error: " + err.Error())
	}
	return out.String()
}

func TestSetAndDelete(t *testing.T) {
	startDaemon(t)
	const key = "/keychains/keychain[name=a/b]/keys/key[key-id=1]/config"
	for _, tt := range []struct {
		line string
		want []string
	}{
		{"set interface absent1 area 0", []string{"error: there is no OSPF instance"}},
		{"set router-id 192.0.2.1 --protocol v2", []string{"Commit 1"}},
		{"set interface absent1 metric 50", []string{"error: ", "give its area too"}},
		{"set interface absent1 area 0 passive network-type point-to-point bfd", []string{
			"/interface[id=absent1]/config\n", "+ network-type: POINT_TO_POINT_NETWORK", "+ passive: true", "+ enabled: true", "Commit 2 made",
		}},
		{"set router-id 192.0.2.1 --protocol v3", []string{"[identifier=OSPF3][name=v3]"}},
		{"set interface absent1 metric 50", []string{"[name=v2]", "+ metric: 50\nCommit 4 made 1 change."}},
		{"set interface absent1 metric 50", []string{"Nothing changed."}},
		{"set interface absent1 metric 0", []string{"error: ", `/config/metric: "0" is not a number in 1..65535`}},
		{"set interface absent1 metric 60 hello-interval 40", []string{"error: ", "must be longer than the hello interval"}},
		{"set interface absent1 cost 5", []string{`error: "cost" has no short form: choose from area, metric,`}},
		{"set interface absent1 metric", []string{"error: metric needs a value"}},
		{"set interface absent1", []string{"error: give a setting"}},
		{"set interface absent1 metric 5 --protocol v4", []string{`error: there is no OSPF instance "v4": choose from v2, v3`}},
		{"set interface absent1 area 1 passive false", []string{"[identifier=0.0.0.0]", "- metric: 50", "[identifier=0.0.0.1]", "+ metric: 50", "+ passive: false"}},
		{"set interface absent2 area 1", []string{"[name=v2]", "+ id: absent2", "[name=v3]", "+ id: absent2"}},
		{"set area 1 range 2001:db8::/32", []string{"[name=v3]", "+ prefix: 2001:db8::/32\nCommit 7 made 1 change."}},
		{"set area 1 range 2001:db8::/32 --protocol v2", []string{"error: area 1 is in no instance of the family of 2001:db8::/32"}},
		{"set area 0.0.0.1 type nssa --confirm-within 1h", []string{"+ type: NSSA", "+ type: NSSA", "undone in 1h0m0s"}},
		{"set area 1 type stub", []string{"error: ", "confirm"}},
		{"cancel", []string{"undone"}},
		{"set area 1 type stub --confirm-within 0s", []string{"error: --confirm-within must be more than zero"}},
		{"delete area 1 type --confirm-within 1h", []string{"nothing to confirm"}},
		{"set redistribute static", []string{"[address-family=IPV4]", "ACCEPT_ROUTE", "[address-family=IPV6]", "ACCEPT_ROUTE"}},
		{"set redistribute static policy none", []string{"error: ", `"none"`}},
		{"set redistribute rip", []string{`error: "rip" is not a source of routes`}},
		{"delete redistribute static --protocol v3", []string{"[address-family=IPV6]", "- default-import-policy: ACCEPT_ROUTE"}},
		{"delete interface absent1 metric bfd", []string{"- metric: 50", "- enabled: true", "made 2 changes."}},
		{"delete interface absent1 area", []string{"error: an interface needs an area"}},
		{"delete interface *", []string{`error: interface "*" is not configured`}},
		{"delete area 1 range *", []string{"error: range takes no wildcard"}},
		{"delete area 1 range 2001:db8::/32", []string{"- prefix: 2001:db8::/32"}},
		{"delete interface absent2", []string{"- id: absent2", "- id: absent2"}},
		{"delete area 7", []string{"error: area 0.0.0.7 is not configured"}},
		{"set " + key + ` {"crypto-algorithm":"MD5","secret-key":"first"}`, []string{"+ crypto-algorithm: MD5", "+ secret-key: (secret)"}},
		{"set " + key + "/secret-key -", []string{"+ secret-key: (secret)"}},
		{"set " + key + "/secret-key {typed}", []string{"error: "}},
		{"set /keychains/keychain[name=x 1", []string{`error: the path cannot be read from "[name=x" on`}},
		{"delete /", []string{"error: the path is empty"}},
		{"delete /keychains/keychain[name=a/b]", []string{"- name: a/b"}},
	} {
		out := execute("{typed}\r\n", append([]string{"config"}, strings.Fields(tt.line)...)...)
		rest, ok := out, strings.Contains(out, "error: ") == strings.HasPrefix(tt.want[0], "error: ")
		for i := 0; ok && i < len(tt.want); i++ {
			_, rest, ok = strings.Cut(rest, tt.want[i])
		}
		if !ok {
			t.Errorf("segue config %s: want %q in order, and got\n%s", tt.line, tt.want, out)
		}
	}
}

func TestSetMergesAPartOfAConfigurationFromStandardInput(t *testing.T) {
	startDaemon(t)
	const secret = "/keychains/keychain[name=a]/keys/key[key-id=1]/config/secret-key"
	for _, tt := range []struct{ path, input, want string }{
		{"/", "keychains:\n  keychain: [{name: a}]\n", "Commit 1"},
		{"/keychains", "keychain:\n  - name: b\n", "+ name: b\nCommit 2 made 1 change."},
		{"/keychains", "keychain:\n  - [\n", "error: line "},
		{secret, "two\nlines\n", "error: standard input must have one line"},
		{secret, "", "error: standard input must have one line"},
	} {
		if got := execute(tt.input, "config", "set", tt.path, "-"); !strings.Contains(got, tt.want) {
			t.Errorf("%s < %q: got %q, want %q", tt.path, tt.input, got, tt.want)
		}
	}
}

func TestEveryShortFormCanBeSetAndDeleted(t *testing.T) {
	startDaemon(t)
	for _, args := range [][]string{
		{"router-id", "192.0.2.1", "segment-routing", "--protocol", "v2"},
		{"interface", "absent1", "area", "1", "network-type", "non-broadcast"},
		{"/keychains/keychain[name=5]/keys/key[key-id=1]/config", "{crypto-algorithm: MD5, secret-key: x}"},
		{"/routing-policy/policy-definitions/policy-definition[name=5]/statements/statement[name=1]/actions/config/policy-result", "ACCEPT_ROUTE"},
		{"/network-instances/network-instance[name=DEFAULT]/config/router-id", "192.0.2.1"},
	} {
		if out := execute("", append([]string{"config", "set"}, args...)...); !strings.Contains(out, "Commit") {
			t.Fatal(out)
		}
	}
	values := map[string]string{
		"router-id": "192.0.2.2", "type": "stub", "network-type": "point-to-multipoint", "dead-interval": "50", "segment-routing": "false",
		"protection": "node",
		"range":      "10.0.0.0/8", "virtual-link": "192.0.2.9", "neighbor": "10.0.0.2", "prefix-sid": "10.0.0.1/32 5",
	}
	for s, words := range map[*subject]string{&instanceSubject: "", &areaSubject: "area 1", &interfaceSubject: "interface absent1", &redistributeSubject: "redistribute static"} {
		for _, setting := range s.settings {
			value, ok := values[setting.name]
			switch {
			case setting.name == areaSetting.name:
				continue
			case !ok && setting.words == nil:
				value = "5"
			}
			set := strings.Fields("config set " + words + " " + setting.name + " " + value)
			unset := strings.Fields("config delete " + words + " " + setting.name)
			if setting.list != "" {
				unset = append(unset, strings.Fields(value)[0])
			}
			for _, args := range [][]string{set, unset} {
				if out := execute("", args...); !strings.Contains(out, " made ") {
					t.Errorf("%s: %s", args, out)
				}
			}
			execute("", "config", "rollback", "5")
		}
	}
}

func TestSetCompletes(t *testing.T) {
	startDaemon(t)
	execute("", "config", "set", "router-id", "192.0.2.1", "--protocol", "v2")
	execute("", "config", "set", "interface", "absent1", "area", "3")
	for line, want := range map[string]string{
		"set": "interface", "set interface": "absent1", "delete area": "0.0.0.3", "set redistribute": "connected", "set --protocol": "v2",
		"set interface absent1": "metric", "set interface absent1 network-type": "point-to-point", "set interface absent1 passive": "false",
		"set interface absent1 metric 5": "bfd", "delete interface absent1 network-type": "metric",
	} {
		out := execute("", append(strings.Fields("__complete config "+line), "")...)
		if !slices.Contains(strings.Fields(out), want) {
			t.Errorf("after %q, %s is not offered:\n%s", line, want, out)
		}
	}
}
