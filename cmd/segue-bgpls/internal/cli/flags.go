package cli

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segue-routing/segue/cmd/segue-bgpls/internal/linkstate"
	"github.com/segue-routing/segue/cmd/segue-bgpls/internal/speaker"
)

const (
	bgpPort = 179
	// asTrans stands in for a four-octet AS, and is nobody's own (RFC 6793).
	asTrans = 23456
	// maxSecretsBytes bounds the file of secrets.
	maxSecretsBytes = 1 << 20
)

// flags are as they were given.
type flags struct {
	stateDir, vrf, as, peerAS, routerID, source, listen, md5File string
	peers, identifiers                                           []string
	staleTime                                                    time.Duration
}

// exporter checks the flags.
func (f *flags) exporter(log *slog.Logger) (*exporter, error) {
	if f.as == "" || len(f.peers) == 0 {
		return nil, errors.New("--as and --peer are required")
	}
	if f.staleTime < 0 {
		return nil, fmt.Errorf("--stale-time %v is negative", f.staleTime)
	}
	bgp, identifiers := speaker.Options{Log: log}, map[string]uint64{}
	err := errors.Join(
		parse("as", f.as, &bgp.AS, parseAS), parse("peer-as", f.peerAS, &bgp.PeerAS, parseAS),
		parse("router-id", f.routerID, &bgp.RouterID, parseRouterID), parse("source", f.source, &bgp.Source, parseAddress),
		parse("listen", f.listen, &bgp.Listen, parseEndpoint))
	if err != nil {
		return nil, err
	}
	for _, text := range f.peers {
		if err := addPeer(&bgp, text); err != nil {
			return nil, fmt.Errorf("--peer %q: %w", text, err)
		}
	}
	for _, text := range f.identifiers {
		name, number, _ := strings.Cut(text, "=")
		_, repeated := identifiers[name]
		identifiers[name], err = strconv.ParseUint(number, 10, 64)
		if err != nil || name == "" || repeated {
			return nil, fmt.Errorf("--instance-id %q: give each instance once, as NAME=NUMBER", text)
		}
	}
	err = parse("md5-file", f.md5File, &bgp.Secrets, func(file string) (map[netip.Addr]string, error) { return readSecrets(file, bgp.Peers) })
	if err != nil {
		return nil, err
	}
	return &exporter{
		socket: filepath.Join(f.stateDir, "segued.sock"), vrf: f.vrf, staleTime: f.staleTime, bgp: bgp, log: log,
		table: linkstate.NewTable(linkstate.Options{AS: bgp.AS, Identifiers: identifiers, Log: log}),
	}, nil
}

// parse reads a flag, if it was given.
func parse[T any](flag, text string, into *T, read func(string) (T, error)) (err error) {
	if text != "" {
		*into, err = read(text)
	}
	if err != nil {
		return fmt.Errorf("--%s %q: %w", flag, text, err)
	}
	return nil
}

func parseAS(text string) (uint32, error) {
	as, err := strconv.ParseUint(text, 10, 32)
	if err != nil || as == 0 || as == asTrans || as == 1<<32-1 {
		return 0, errors.New("an AS is a number from 1 to 4294967294, other than 23456")
	}
	return uint32(as), nil
}

func parseAddress(text string) (netip.Addr, error) {
	a, err := netip.ParseAddr(text)
	if err != nil {
		return a, errors.New("it is not an IP address")
	}
	return a.Unmap(), nil
}

func parseRouterID(text string) (netip.Addr, error) {
	a, _ := netip.ParseAddr(text)
	if !a.Is4() || a.IsUnspecified() {
		return a, errors.New("it must be an IPv4 address other than 0.0.0.0")
	}
	return a, nil
}

func parseEndpoint(text string) (netip.AddrPort, error) {
	if a, err := parseAddress(text); err == nil {
		return netip.AddrPortFrom(a, bgpPort), nil
	}
	at, err := netip.ParseAddrPort(text)
	if err != nil || at.Port() == 0 {
		return at, errors.New("write it as 192.0.2.1, 192.0.2.1:179, 2001:db8::1 or [2001:db8::1]:179")
	}
	return netip.AddrPortFrom(at.Addr().Unmap(), at.Port()), nil
}

func addPeer(bgp *speaker.Options, text string) error {
	peer, err := parseEndpoint(text)
	switch a := peer.Addr(); {
	case err != nil:
		return err
	case a.IsUnspecified() || a.IsMulticast():
		return errors.New("it is not the address of a host")
	case hasAddress(bgp.Peers, a):
		return errors.New("another peer has that address")
	case bgp.Source.IsValid() && bgp.Source.Is4() != a.Is4():
		return errors.New("it is not of the family of --source")
	}
	bgp.Peers = append(bgp.Peers, peer)
	return nil
}

func hasAddress(peers []netip.AddrPort, a netip.Addr) bool {
	return slices.ContainsFunc(peers, func(p netip.AddrPort) bool { return p.Addr() == a })
}

// readSecrets quotes nothing from the file in its errors: any of it may be a secret.
func readSecrets(name string, peers []netip.AddrPort) (map[netip.Addr]string, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxSecretsBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxSecretsBytes {
		return nil, errors.New("it is larger than 1 MiB")
	}
	secrets := map[netip.Addr]string{}
	for i, line := range strings.Split(string(text), "\n") {
		first, secret, _ := strings.Cut(strings.TrimSpace(line), " ")
		secret = strings.TrimSpace(secret)
		peer, _ := parseAddress(first)
		switch {
		case first == "" || first[0] == '#':
		case !hasAddress(peers, peer) || secrets[peer] != "":
			return nil, fmt.Errorf("line %d: it must start with the address of a --peer that no earlier line has, and a space", i+1)
		case secret == "" || len(secret) > speaker.MaxSecret:
			return nil, fmt.Errorf("line %d: a secret has 1 to %d bytes", i+1, speaker.MaxSecret)
		default:
			secrets[peer] = secret
		}
	}
	if len(secrets) == 0 {
		return nil, errors.New("it has no secret")
	}
	return secrets, nil
}
