//go:build lab

package test

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// A console is a shell on a router of a lab, or with no router on the machine.
type console struct {
	*labtest.Lab
	t      *testing.T
	router *lab.Router
	dir    string
}

func (c console) command(ctx context.Context, line string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "sh", "-c", line)
	if c.router != nil {
		cmd = c.router.Command(ctx, "sh", "-c", line)
	}
	cmd.Dir, cmd.Env = c.dir, append(cmd.Environ(), "PATH="+filepath.Dir(lab.Binary("segue"))+":"+os.Getenv("PATH"))
	return cmd
}

// try runs a line. Its output ends with one more, such as "exit 0".
func (c console) try(ctx context.Context, line string, want []string) error {
	cmd := c.command(ctx, line)
	out, _ := cmd.CombinedOutput()
	if len(want) == 0 || !strings.HasPrefix(want[len(want)-1], "exit ") {
		want = append(want, "exit 0")
	}
	return hasLines(fmt.Sprintf("%sexit %d", out, cmd.ProcessState.ExitCode()), want...)
}

// do runs a line once.
func (c console) do(line string, want ...string) {
	c.t.Helper()
	if err := c.try(c.t.Context(), line, want); err != nil {
		c.t.Errorf("%s: %v", line, err)
	}
}

// see runs a line until it prints what is wanted.
func (c console) see(line string, want ...string) {
	c.t.Helper()
	c.Eventually(line, func(ctx context.Context) error { return c.try(ctx, line, want) })
}

// watch starts a command, and returns a function that waits for lines of its output.
func (c console) watch(line string) func(want ...string) {
	ctx, cancel := context.WithTimeout(c.t.Context(), labtest.Patience)
	cmd := c.command(ctx, "exec "+line)
	out, err := cmd.StdoutPipe()
	c.Must(errors.Join(err, cmd.Start()))
	c.t.Cleanup(func() {
		cancel()
		_ = cmd.Wait()
	})
	lines := bufio.NewReader(out)
	return func(want ...string) {
		c.t.Helper()
		for seen := ""; hasLines(seen, want...) != nil; {
			more, err := lines.ReadString('\n')
			seen += more
			if errors.Is(err, io.EOF) {
				c.t.Fatalf("%s: %v", line, hasLines(seen, want...))
			}
		}
	}
}

// With --fib none, the routers have labels and SIDs on any kernel.
//
//	   ┌─ r2 ─┐
//	r1 ┤      ├ r4
//	   └─ r3 ─┘
const diamond = `
ospf: [v2, v3]
sr: true
dead: 20
routers:
  - {name: r1, args: [--fib, none], locators: ["fc00:0:1::/48"]}
  - {name: r2, args: [--fib, none], locators: ["fc00:0:2::/48"], srgb: [22000-22999]}
  - {name: r3, args: [--fib, none], locators: ["fc00:0:3::/48"], srgb: [23000-23999]}
  - {name: r4, args: [--fib, none], locators: ["fc00:0:4::/48"], externals: {prefixes: [198.51.100.0/24], tag: 7}}
links: [{routers: [r1, r2], bfd: true}, {routers: [r1, r3]}, {routers: [r2, r4]}, {routers: [r3, r4]}]`

func TestCommandLine(t *testing.T) {
	t.Parallel()
	l := labtest.Up(t, diamond)
	slowBFD(t, l, l.Link("r1-r2"))
	for _, part := range []struct {
		name string
		test func(console)
	}{{"show", commandShow}, {"paths", commandPaths}, {"controller", commandController}, {"config", commandConfig}, {"faults", commandFaults}} {
		t.Run(part.name, func(t *testing.T) { part.test(console{l.For(t), t, l.Router("r1"), t.TempDir()}) })
	}
}

func commandShow(c console) {
	const ecmp = "r1-r2 10.0.1.2 push 22004, r1-r3 10.0.2.3 push 23004"
	c.see("segue show routes 192.0.2.4", "192.0.2.4/32 v2 INTRA_AREA 0.0.0.0 20 INSTALLED "+ecmp)
	c.see("segue show routes 2001:db8::4", "2001:db8::4/128 ... push 22104, ... push 23104")
	c.see("segue show routes --type external-2", "198.51.100.0/24 v2 EXTERNAL_2 20 20 7 INSTALLED ...")
	c.see("segue show bfd", "10.0.1.2 10.0.1.1 r1-r2 UP ...")
	c.do("segue --version", "segue *")
	c.do("segue show summary", "v2 2 192.0.2.1 r1 ...", "v3 3 192.0.2.1 r1 ...", "neighbors 4 FULL")
	c.do("segue show neighbors --protocol v2 --router r3", "192.0.2.3 r3 v2 0.0.0.0 r1-r3 10.0.2.3 FULL *")
	c.do("segue show neighbors --area 1", "None of the neighbors match.")
	c.do("segue show interfaces r1-r2", "r1-r2 v2 0.0.0.0 POINT_TO_POINT 10.0.1.1/24 10 1500...", "r1-r2 v3 ...")
	c.do("segue show routers --router 192.0.2.2", "192.0.2.2 r2 v2 0.0.0.0 22000-22999 15000-15999 ...")
	c.do("segue show sids 16004", "r4 PREFIX index 4 192.0.2.4/32 N 16004 INSTALLED "+strings.ReplaceAll(ecmp, "push", "swap"))
	c.do("segue show sids fc00:0:4::/48 --type srv6-end", "r4 End fc00:0:4:* fc00:0:4::/48 KNOWN")
	c.do("segue show locators", "fc00:0:1::/48 r1 locator1 INTRA_AREA 0 0 INSTALLED", "fc00:0:4::/48 r4 ...")
	c.do("segue show pools", "SRGB 16000-23999 8000 *", "SRLB 15000-15999 1000 4")
	c.do("segue show database --router r2 --kind extended-prefix", "v2 0.0.0.0 extended-prefix * r2 * 0x8000* 0x* 192.0.2.2/32 index 2")
	c.do("segue show database --router r2 --kind router --detail", "advertising-router 192.0.2.2", "links:", "- type point-to-point, id 192.0.2.4, data 10.0.3.2, metric 10")

	out, err := c.command(c.t.Context(), "segue show sids 16004 --json").Output()
	type hop struct{ Labels []uint32 }
	type sid struct {
		Name  string `json:"router-name"`
		Index int
		Hops  []hop `json:"next-hops"`
	}
	var got []sid
	c.Must(errors.Join(err, json.Unmarshal(out, &got)))
	c.Must(labtest.Same("the SID in JSON", []sid{{"r4", 4, []hop{{[]uint32{22004}}, {[]uint32{23004}}}}}, got))
	c.do("segue show bindings --json", "[", "]")

	c.do("segue trace r4", "1 r1 - push 22004 r2 10.0.1.1 1 of 2", "1 r1 - push 23004 r3 10.0.2.1 2 of 2", "2 r3 23004 pop 23004 r4 ...", "3 r4 - delivered...")
	c.do("segue trace index:1 --from r2", "1 r2 22001 pop 22001 r1 ...")
	c.do("segue trace 16999", "1 r1 16999 BROKEN: ...", "segue: the path breaks at r1: ...", "exit 1")
	c.do("segue doctor", "warning kernel nothing is programmed...", "ok adjacencies 4 full")
	c.do("segue debug r1-r2", "The packets of r1-r2 go to segued's log....")
	c.see("grep -i 'r1-r2.*hello' "+filepath.Join(c.router.Dir(), "segued.log"), "...")
	c.do("segue debug --off", "No packets are being logged.")
	c.do("segue debug eth9", `segue: OSPF is not configured on an interface "eth9"`, "exit 1")
}

func commandPaths(c console) {
	c.do("segue path compute r4 --avoid r2", "Route r1 > r3 > r4, at cost 20", "Segments 16003 (r3), 23004 (r4)", "Elements 192.0.2.1,192.0.2.3,192.0.2.4")
	c.do("segue path compute r2 --avoid-link r1:r2 --data-plane ipv6 --protocol v3", "Route r1 > r3 > r4 > r2, at cost 30")
	c.do("segue path add scenic --mpls 500 --via r1,r3,~r2 --dry-run", "... would be accepted.")
	c.do("segue path list", "There are no paths.")
	c.do("segue path add scenic --mpls 500 --via r1,r3,r4,r2 --metric 10", "Path scenic to 192.0.2.2/32, mpls 500, is up.")
	c.do("segue path add spare --mpls 500 --via if:10.0.1.1,prefix-sid:2 --metric 20", "Path spare to 192.0.2.2/32, mpls 500, is on standby.")
	c.do("segue path add four --ipv4 203.0.113.4 --via r1,r3,r4", "Path four to 192.0.2.4/32, ipv4 203.0.113.4/32, is up.")
	c.do("segue path add six --ipv6 2001:db8:99::4 --via r1,192.0.2.3,~r4", "Path six to 2001:db8::4/128, ipv6 2001:db8:99::4/128, is up.")
	c.do("segue path add sid --srv6 fc00:0:4:9000:: --via r1,r3,r4", "Path sid to 2001:db8::4/128, srv6 fc00:0:4:9000::/128, is up.")
	c.do("segue path add broken --mpls auto --via r1,r4", "Path broken to 192.0.2.4/32, mpls * is kept, but down: ...")
	c.do("segue path add twice --mpls 501 --via r1,r3,r1", "segue: ...repeats element 1", "exit 1")
	c.do("segue path list 500", "scenic mpls 500 r1 r1,r3,r4,r2 10 UP HEAD INSTALLED r1-r3 10.0.2.3 swap 23500...", "spare mpls 500 r1 ... 20 STANDBY ...")
	c.do("segue path show broken", "State DOWN", "1 * 192.0.2.1 r1...", "2 * 192.0.2.4 r4 ...")
	c.do("segue trace scenic", "2 r3 23500 swap 23500 to 16500 r4 ...", "4 r2 22500 delivered...")
	c.do("segue path steer 198.51.100.0/24 scenic --fallback drop", "198.51.100.0/24 is steered onto mpls 500.")
	c.see("segue show steering", "198.51.100.0/24 mpls 500 true INSTALLED")
	c.do("segue config show", "fallback: DROP")
	c.do("segue topology", `"192.0.2.2" [label="r2\n192.0.2.2/32 · index 2\n2001:db8::2/128 · index 102\nfc00:0:2::/48 · SRv6"]`,
		`"192.0.2.1" -- "192.0.2.2" [label="10"]`, `"192.0.2.1" -- "192.0.2.3" [dir=forward, ... label="scenic · mpls 500 · to 192.0.2.2/32 · up"]`)
	c.do("segue topology --format svg --protocol v2", "<title>A network of 4 routers</title>", "<text ...>preferred path: scenic ...</text>", "</svg>")
	c.do("segue doctor", "problem paths 1 path (broken): ...", "-> ...", "segue: found 1 problem", "exit 1")
	c.do("segue path unsteer 198.51.100.0/24", "198.51.100.0/24 is no longer steered.")
	c.do("segue path delete scenic scenik", `segue: this router has no path "scenik"...`, "exit 1")
	c.do("segue path delete scenic spare four six sid broken", "Deleted 6 paths.")
}

func commandController(c console) {
	c.do("segue label allocate gold=15100 silver --owner te --lease 1h", "gold has label 15100.", "silver has label 15*.")
	c.do("segue label allocate mine=15100", "segue: ...15100 is in use by ...", "exit 1")
	c.do("segue label list --owner te", "SRLB 15100 te gold ...")
	c.do("segue binding add b --owner te --label 15100 --via r3,r4 --backup r2,~r4", "Binding b to 192.0.2.4/32, label 15100, is installed.")
	c.do("segue binding add s --locator locator1 --function 40960 --via r3,~r4", "Binding s to 2001:db8::4/128, SID fc00:0:1:a000::, is installed.")
	c.do("segue binding list b", "b r1 label 15100 192.0.2.4/32 192.0.2.3,192.0.2.4 192.0.2.2,~192.0.2.4 INSTALLED r1-r3 10.0.2.3 swap 15*")
	c.do("segue binding delete b", "segue: binding b belongs to te: give --owner te", "exit 1")
	c.do("segue binding delete s", "Deleted 1 binding.")
	c.do("segue owner list", "te 2 0 1 0 2 *")
	c.do("segue owner renew te", "Renewed 2 leases of te....")
	c.do("segue label release silver --owner te", "Released 1 reservation.")
	c.do("segue owner delete te", "Removed 1 reservation, 0 paths and 1 binding.")
	c.do("segue owner list", "No controller owns anything here.")
}

func commandConfig(c console) {
	const cheap, dear = "192.0.2.2/32 v2 INTRA_AREA 0.0.0.0 10 ...", "192.0.2.2/32 v2 INTRA_AREA 0.0.0.0 25 ..."
	c.do("segue config show > now.yaml && segue config diff now.yaml", "Nothing would change.")
	c.do("segue config show --json | segue config apply -", "Nothing changed.")
	c.do("sed '0,/metric: 10/s//metrik: 10/' now.yaml > bad.yaml; segue config validate bad.yaml", "segue: bad.yaml: ...line ...metrik...", "exit 1")
	c.do("sed '0,/metric: 10/s//metric: 25/' now.yaml > new.yaml; segue config validate new.yaml", "It is valid, and would make 1 change.")
	c.do("segue config diff new.yaml", ".../interface[id=r1-r2]/config", "- metric: 10", "+ metric: 25")

	routes, topology := c.watch("segue watch routes 192.0.2.2"), c.watch("segue watch topology")
	routes("* = " + cheap)
	topology("* = v2 link r1 > r2 metric 10")
	c.do("segue config apply new.yaml", "+ metric: 25", "Commit * made 1 change.")
	routes("* ~ " + dear)
	topology("* ~ v2 link r1 > r2 metric 25")
	c.do("segue config history", "* * * * root apply", "1 * * * segued ...")
	c.do("segue config diff --commit 1", "- metric: 25", "+ metric: 10")
	c.do("segue config rollback", "+ metric: 10")
	routes("* ~ " + cheap)

	c.do("segue config apply new.yaml --confirm-within 1h", "+ metric: 25", "Applied. It will be undone in 1h0m0s ...")
	c.do("segue config cancel && segue config diff now.yaml", "The commit is undone.", "Nothing would change.")
	c.do("segue config apply new.yaml --confirm-within 100ms")
	c.see("segue config history | head -2", "... not confirmed")
	c.do("segue config confirm", "segue: no commit waits to be confirmed", "exit 1")
	c.do("segue config apply new.yaml --confirm-within 1h && segue config confirm && segue config diff new.yaml", "The commit is confirmed.", "Nothing would change.")
	c.do("segue config rollback 1", "+ metric: 10")
	c.do("segue config init r1-r2 --passive r1-r3 | segue config validate -", "It is valid, ...")
}

func commandFaults(c console) {
	neighbors := c.watch("segue watch neighbors --protocol v2 --state full --json")
	neighbors(`{"time":...,"event":"present","row":{...,"router-id":"192.0.2.3",...}}`)
	c.Must(c.Link("r1-r2").Cut(c.t.Context()))
	neighbors(`{"time":...,"event":"removed","row":{...,"router-id":"192.0.2.2",...}}`)

	r3, ctx := c.Router("r3"), c.t.Context()
	c.Must(r3.Update(ctx, c.Link("r1-r3").End("r3").Path(lab.V3)+"/timers/config/hello-interval", "3"))
	c.Must(r3.Update(ctx, lab.V2.Path()+"/areas/area[identifier=0]/interfaces/interface[id=lo]/segment-routing/prefix-sids/prefix-sid[prefix=192.0.2.3/32]/config/index", "4"))
	c.see("segue show neighbors", "192.0.2.3 ... v3 ... its hello interval is 3 s, ours is 1 s")
	c.see("segue show sids --status not-installed --protocol v2", "r4 PREFIX index 4 192.0.2.4/32 ...NOT_INSTALLED ...conflict: index 4 goes to 192.0.2.3/32")
	c.see("segue doctor",
		"problem interfaces r1-r2 (v2) is down: the link has no carrier", "-> check the cable, and the port at the far end",
		"problem adjacencies ... on r1-r3 (v3) is *: its hello interval is 3 s, ours is 1 s", "-> set the same hello-interval at both ends",
		"problem sids 1 SID (192.0.2.4/32): conflict: ...", "-> give each prefix and path an ID of its own...", "exit 1")
	c.do("segue doctor --state-dir .", "problem daemon segued is not running at segued.sock", "ok privileges ...", "exit 1")
}

func TestCommandLineOverTLS(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	c := console{t: t, dir: dir}
	c.do("echo hunter2 > secret; echo wrong > guess; segue cert . && segue cert . --read-only ann --set-password --password-file secret && segue cert other")
	c.Lab = labtest.Up(t, fmt.Sprintf(`routers: [{name: r1, args: [--listen, ":9339", --tls-cert, %s/server.pem, --tls-key, %[1]s/server.key,
  --tls-client-ca, %[1]s/ca.pem, --users, %[1]s/users]}, {name: r2, args: [--listen, ":9339", --insecure]}]
links: [{routers: [r1, r2]}]`, dir))
	c.router = c.Router("r1")
	const remote = "segue --address 127.0.0.1:9339 "
	c.see(remote+"--tls-ca ca.pem --tls-cert admin.pem debug r1-r2", "The packets of r1-r2 ...")
	c.do(remote+"--tls-ca ca.pem --user ann --password-file secret show interfaces", "r1-r2 v2 ...")
	c.see("segue --address 10.0.1.2:9339 --insecure doctor", "warning access anyone who can reach ...")
	for line, want := range map[string]string{
		remote + "--tls-ca ca.pem --tls-cert ann.pem debug r1-r2":               "user ann is read-only...",
		remote + "--tls-ca ca.pem --user ann --password-file guess show sids":   "... refused the login: wrong username or password...",
		remote + "--tls-ca ca.pem --user ann show sids":                         "there is no terminal to ask for the password: give --password-file",
		remote + "--tls-ca ca.pem show sids":                                    "... refused the login: ...",
		remote + "--tls-ca other/ca.pem show sids":                              "... unknown authority: give that authority's with --tls-ca",
		remote + "--insecure show sids":                                         "... leave out --insecure",
		"segue --address 10.0.1.1:9339 --tls-ca ca.pem show sids":               "the certificate of 10.0.1.1:9339 is refused (...not 10.0.1.1): ...",
		"segue --address 10.0.1.2:9339 show sids":                               "... does not speak TLS: ...",
		"segue --address 127.0.0.1:9340 --insecure watch routes --changes-only": "nothing listens at 127.0.0.1:9340: ...",
	} {
		c.do(line, "segue: "+want, "exit 1")
	}
}

func TestLabCommands(t *testing.T) {
	t.Parallel()
	c, name := console{t: t, dir: t.TempDir()}, fmt.Sprint("kept", os.Getpid())
	t.Cleanup(func() {
		if l, err := lab.Open(name); err == nil {
			t.Error("the lab is still up", l.Down())
		}
	})
	c.do(fmt.Sprintf("echo '{routers: [{name: a}, {name: b}], links: [{routers: [a, b]}]}' > %s.yaml; segue lab up %[1]s.yaml", name), "Lab "+name+" is up....")
	c.do("segue lab up "+name+".yaml", "segue: ... is already up", "exit 1")
	c.do("segue lab list", name+" b segue 192.0.2.2 /run/segue-lab/"+name+"/b/state/segued.sock")
	c.do("segue lab exec "+name+"/b segue show summary", "v2 2 192.0.2.2 b ...")
	c.do("segue lab exec "+name+"/a sh -c 'ip -brief address show a-b; exit 7'", "a-b... 10.0.1.1/24 ...", "exit 7")
	c.do("segue lab exec "+name+"/c true", "segue: no lab has a router ...", "exit 1")
	c.do("segue lab down "+name, "Lab "+name+" is removed.")
}
