//go:build lab

package test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/openconfig/ygot/ygot"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/segue-routing/segue/internal/api/credential"
	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestGNMICLIAndGrpcurlDriveALabOverMutualTLS(t *testing.T) {
	t.Parallel()
	const address, password = "127.0.0.1:9339", "correct horse"
	gnmiTool, grpcurlTool, dir := labtest.Tool(t, "gnmi_cli"), labtest.Tool(t, "grpcurl"), credential.Dir(t.TempDir())
	hash, err := credential.HashPassword(password)
	if err := errors.Join(err, dir.IssueServer([]string{"127.0.0.1"}, time.Hour),
		dir.IssueUser(credential.User{Name: "admin", Role: credential.ReadWrite}, time.Hour),
		dir.IssueUser(credential.User{Name: "viewer", Role: credential.ReadOnly, Hash: hash}, time.Hour)); err != nil {
		t.Fatal(err)
	}
	ca := dir.Cert(credential.Authority)
	l := labtest.Up(t, fmt.Sprintf(`
sr: true
routers:
  - {name: a, args: [--fib, none, --listen, %q, --tls-cert, %q, --tls-key, %q, --tls-client-ca, %q, --users, %q]}
  - {name: b, args: [--fib, none]}
  - {name: c, args: [--fib, none]}
links: [{routers: [a, b]}, {routers: [b, c]}, {routers: [a, c]}]`,
		address, dir.Cert(credential.Server), dir.Key(credential.Server), ca, dir.Users()))
	a := l.Router("a")

	// says runs a client beside router a, and looks for words in what it prints, white space aside.
	says := func(command []string, want ...string) error {
		cmd := a.Command(t.Context(), command[0], command[1:]...)
		cmd.Env = append(cmd.Environ(), "GNMI_USER=viewer", "GNMI_PASS="+password)
		out, err := cmd.CombinedOutput()
		for _, words := range want {
			if !strings.Contains(strings.Join(strings.Fields(string(out)), " "), words) {
				return errors.Join(err, fmt.Errorf("%q: want %s, got %s", command, words, out))
			}
		}
		return nil
	}
	gnmiCLI := func(user, verb, request, path string) []string {
		p, err := ygot.StringToStructuredPath(path)
		l.Must(err)
		command := []string{gnmiTool, "-logtostderr", "-address", address, "-ca_crt", ca, verb, "-proto", strings.Replace(request, "PATH", "path {"+prototext.Format(p)+"}", 1)}
		if user == "" {
			return append(command, "-with_user_pass")
		}
		return append(command, "-client_crt", dir.Cert(user), "-client_key", dir.Key(user))
	}
	grpcurl := func(user, method, request string) []string {
		return []string{grpcurlTool, "-cacert", ca, "-cert", dir.Cert(user), "-key", dir.Key(user), "-d", request, address, "segue.v1." + method}
	}
	eventually := func(what string, command []string, want ...string) {
		t.Helper()
		l.Eventually(what, func(context.Context) error { return says(command, want...) })
	}

	direct := l.Link("a-c").End("a")
	eventually("a password reads a Full neighbour", gnmiCLI("", "-get", "PATH", neighborLeaf(direct, lab.V2, "adjacency-state")), "FULL")
	l.Must(says([]string{grpcurlTool, "-cacert", ca, address, "list"}, "Unauthenticated"))
	eventually("the topology has c's SID", grpcurl("viewer", "TopologyService/WatchTopology", `{"snapshot_only": true}`), `"synced": true`, `"localLabel": 16003`)
	eventually("a path avoids the direct link",
		grpcurl("viewer", "TopologyService/ComputePath", `{"to": "192.0.2.3", "avoid_links": [{"from": "192.0.2.1", "to": "192.0.2.3"}]}`),
		`"cost": "20"`, `"label": 16002`, `"label": 16003`)

	metric, dearer := direct.Path(lab.V2)+"/config/metric", "update { PATH val { uint_val: 4321 } }"
	l.Must(says(gnmiCLI("viewer", "-set", dearer, metric), "PermissionDenied"))
	l.Must(says(gnmiCLI("admin", "-set", dearer, metric), "op: UPDATE"))
	eventually("the trace goes through b", grpcurl("viewer", "TopologyService/Trace", `{"destination": "192.0.2.3"}`), `"push 16003"`, `"pop 16003"`, "DELIVERED")
	l.Must(says(grpcurl("viewer", "ConfigService/ListCommits", `{}`), `"user": "admin"`))

	const bind = `{"wait_for_fib": true, "put_bindings": [{"name": "to-c", "prefix": "192.0.2.3", "label": 15500, "primary": [{"address": "192.0.2.3"}]}]}`
	l.Must(says(grpcurl("viewer", "PathService/UpdatePaths", bind), "PermissionDenied"))
	l.Must(says(grpcurl("admin", "PathService/UpdatePaths", bind), `"owner": "admin"`, "FORWARDING_STATUS_INSTALLED"))
	l.Must(a.Restart(t.Context(), syscall.SIGKILL))
	l.Must(says(grpcurl("admin", "LabelService/AllocateLabels", `{"owner": "other", "reservations": [{"name": "x", "pool": "POOL_SRLB", "value": 15500}]}`),
		"AlreadyExists", "binding admin/to-c"))
}
