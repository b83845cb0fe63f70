package cli

import (
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

var instance = &seguev1.Instance{Name: "v2", Version: 2}

func routerID(n int) string { return fmt.Sprintf("172.16.%d.%d", n>>8, n&0xff) }

// routers returns a message with some routers, of which the first is the daemon's own.
func routers(numbers ...int) *seguev1.WatchTopologyResponse {
	m := &seguev1.WatchTopologyResponse{Synced: true}
	for _, n := range numbers {
		m.Routers = append(m.Routers, &seguev1.Router{Key: routerID(n), Instance: instance, Area: "0.0.0.0", Id: routerID(n), Self: n == 1, Reachable: true})
	}
	return m
}

// GoBGP has global variables, so these tests do not run in parallel.

func TestRoutesAreKeptWhileTheDaemonRestarts(t *testing.T) {
	p := newPeer(t, "127.0.0.1")
	const staleTime = 4 * time.Second
	topology, stop := start(t, flags{staleTime: staleTime}, p)
	defer stop()
	topology <- routers(1, 2, 3)
	p.establish(1)
	p.expect(3, 0)

	// It comes back knowing only itself. Router 3 never returns.
	lost := time.Now()
	topology <- nil
	topology <- routers(1)
	topology <- routers(2, 4)
	p.expect(4, 1)
	if kept := time.Since(lost); kept < staleTime {
		t.Errorf("router 3 was kept for %v, want %v", kept, staleTime)
	}

	topology <- nil // for good
	p.expect(4, 4)
	topology <- routers(1, 2)
	p.expect(6, 4)
}

// twoPeers returns once each has the route of router 1.
func twoPeers(t *testing.T, given flags) (sender, other *peer, topology chan<- *seguev1.WatchTopologyResponse, stop func()) {
	sender, other = newPeer(t, "127.0.0.1"), newPeer(t, "::1")
	topology, stop = start(t, given, sender, other)
	topology <- routers(1)
	sender.establish(1)
	other.establish(2)
	sender.expect(1, 0)
	other.expect(1, 0)
	return sender, other, topology, stop
}

func TestAPeersRoutesReachNoOther(t *testing.T) {
	sender, other, topology, stop := twoPeers(t, flags{vrf: "blue"})
	defer stop()
	if hops := fmt.Sprint(sender.nextHop, " ", other.nextHop); hops != "127.0.0.1 ::1" {
		t.Errorf("the next hops are %s, want each session's own address", hops)
	}

	node, err := hex.DecodeString("0000003f" + "40010100" + "4002040201fde9" + "800e32" + "400447" + "04c633640100" +
		"0001002503000000000000000001000018" + "020000040000fde9" + "0202000400000000" + "02030004c6336401")
	must(t, err)
	node[3] = byte(len(node) - 4)
	sender.send(update, node)
	// The answer to this shows that the UPDATE has been dealt with.
	sender.send(routeRefresh, []byte{0x40, 0x04, 0, 71})
	sender.expect(2, 0)
	topology <- &seguev1.WatchTopologyResponse{Removed: []string{routerID(1)}}
	other.expect(1, 1)
	topology <- routers(1)
	other.expect(2, 1)
	topology <- &seguev1.WatchTopologyResponse{Removed: []string{routerID(1)}}
	other.expect(2, 2)
}

// This is a departure from RFC 9552 §5.2 that the manual lists. GoBGP decodes every NLRI before it asks any policy.
func TestAnUnknownNLRIResetsOnlyItsSession(t *testing.T) {
	sender, other, topology, stop := twoPeers(t, flags{})
	defer stop()

	unknown, err := hex.DecodeString("0000001c" + "40010100" + "4002040201fde9" + "800e0e" + "400447" + "04c633640100" + "fde8000100")
	must(t, err)
	sender.send(update, unknown)
	typ, body := sender.read()
	for typ == keepalive {
		typ, body = sender.read()
	}
	const invalidNetworkField = "\x03\x0a"
	if typ != notification || !strings.HasPrefix(string(body), invalidNetworkField) {
		t.Errorf("the answer is a message of type %d: %x", typ, body)
	}
	topology <- routers(2)
	other.expect(2, 0)
}

func TestTheSessionFollowsItsFlags(t *testing.T) {
	p := newPeer(t, "127.0.0.1")
	_, stop := start(t, flags{routerID: "192.0.2.7", source: "127.0.0.9", peerAS: "65002"}, p)
	defer stop()
	if id, from := p.accept(1).String(), p.conn.RemoteAddr().String(); id != "192.0.2.7" || !strings.HasPrefix(from, "127.0.0.9:") {
		t.Errorf("router %s connects from %s", id, from)
	}
	const badPeerAS = "\x02\x02"
	if typ, body := p.read(); typ != notification || !strings.HasPrefix(string(body), badPeerAS) {
		t.Errorf("AS 65001 is answered with a message of type %d: %x", typ, body)
	}
}

func TestBadFlagsAreRefusedByName(t *testing.T) {
	const valid = "--as 64500 --peer 127.0.0.1 "
	for _, c := range []struct{ args, secrets, want string }{
		{"--as 64500", "", "--as and --peer are required"},
		{"--as 0 --peer 127.0.0.1", "", `--as "0": an AS is a number from 1`},
		{valid + "--peer-as 4294967296", "", `--peer-as "4294967296": an AS is`},
		{valid + "--peer controller", "", `--peer "controller": write it as`},
		{valid + "--peer 127.0.0.1:1179", "", "another peer has that address"},
		{valid + "--peer 0.0.0.0", "", "not the address of a host"},
		{valid + "--source ::1", "", "not of the family of --source"},
		{valid + "--listen :179", "", `--listen ":179": write it as`},
		{valid + "--router-id 0.0.0.0", "", `--router-id "0.0.0.0": it must be`},
		{valid + "--instance-id 7", "", "NAME=NUMBER"},
		{valid + "--instance-id a=1 --instance-id a=2", "", "give each instance once"},
		{valid + "--stale-time -1s", "", "--stale-time -1s is negative"},
		{valid, "sesame\n", "line 1: it must start with the address of a --peer"},
		{valid, "# none\n", "it has no secret"},
		{valid, "\n127.0.0.1 " + strings.Repeat("sesame", 14), "line 2: a secret has 1 to 80 bytes"},
	} {
		dir := t.TempDir()
		args := append(strings.Fields(c.args), "--state-dir", dir)
		if c.secrets != "" {
			must(t, os.WriteFile(filepath.Join(dir, "md5"), []byte(c.secrets), 0o600))
			args = append(args, "--md5-file", filepath.Join(dir, "md5"))
		}
		cmd := Command()
		cmd.SetArgs(args)
		if err := cmd.ExecuteContext(t.Context()); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "sesame") {
			t.Errorf("%s: got %v, want %s", c.args, err, c.want)
		}
	}
}

func TestNoOtherProgramLinksGoBGP(t *testing.T) {
	const programs = "github.com/segue-routing/segue/cmd/"
	for program, want := range map[string]bool{"segued": false, "segue": false, "segue-bgpls": true} {
		out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", programs+program).Output()
		must(t, err)
		if got := strings.Contains(string(out), "gobgp"); got != want {
			t.Errorf("%s links GoBGP: %t", program, got)
		}
	}
}
