// Package speaker is a BGP speaker that sends link-state routes and accepts none. It is the only user of GoBGP.
package speaker

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/server"
	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/cmd/segue-bgpls/internal/linkstate"
)

const (
	// MaxSecret is the length of the longest TCP MD5 secret that Linux takes.
	MaxSecret = unix.TCP_MD5SIG_MAXKEYLEN
	// maxReceived bounds the routes from one peer. They are rejected, but GoBGP keeps them (RFC 9552 §8.2.6).
	maxReceived = 1_000_000
	// connectRetry is in seconds.
	connectRetry = 5
	// batch is how many routes GoBGP is given at a time. Meanwhile it attends to no session's state.
	batch = 1024
)

// Options describe the speaker.
type Options struct {
	AS       uint32
	RouterID netip.Addr
	Peers    []netip.AddrPort
	// PeerAS is the AS that every peer must be in. Zero accepts any.
	PeerAS uint32
	// Secrets has those of the peers that use TCP MD5.
	Secrets map[netip.Addr]string
	// Source and Listen are optional.
	Source netip.Addr
	Listen netip.AddrPort
	Log    *slog.Logger
}

// Speaker keeps a session with each peer, and gives each the whole table when it comes up.
type Speaker struct {
	server *server.BgpServer
	log    *slog.Logger
}

// Start returns a speaker with no routes. It must be stopped.
func Start(ctx context.Context, o Options) (*Speaker, error) {
	s := &Speaker{server.NewBgpServer(server.LoggerOption(o.Log, nil)), o.Log}
	go s.server.Serve()
	if err := s.configure(ctx, o); err != nil {
		s.Stop()
		return nil, err
	}
	return s, nil
}

func (s *Speaker) configure(ctx context.Context, o Options) error {
	if len(o.Secrets) > 0 {
		if err := checkMD5(); err != nil {
			return fmt.Errorf("this kernel cannot sign with TCP MD5: %w", err)
		}
	}
	global := &api.Global{Asn: o.AS, RouterId: o.RouterID.String(), ListenPort: -1}
	if o.Listen.IsValid() {
		global.ListenAddresses, global.ListenPort = []string{o.Listen.Addr().String()}, int32(o.Listen.Port())
	}
	if err := s.server.StartBgp(ctx, &api.StartBgpRequest{Global: global}); err != nil {
		return err
	}
	if err := s.rejectReceivedRoutes(ctx); err != nil {
		return err
	}
	for _, peer := range o.Peers {
		if err := s.server.AddPeer(ctx, &api.AddPeerRequest{Peer: o.peer(peer)}); err != nil {
			return fmt.Errorf("peer %v: %w", peer, err)
		}
	}
	return nil
}

// checkMD5 is needed because GoBGP only warns if it cannot protect its listener, and then accepts unsigned sessions.
func checkMD5() error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return unix.SetsockoptTCPMD5Sig(fd, unix.IPPROTO_TCP, unix.TCP_MD5SIG, &unix.TCPMD5Sig{Addr: unix.SockaddrStorage{Family: unix.AF_INET}, Keylen: 1})
}

// rejectReceivedRoutes must let this speaker's own routes in: GoBGP imports those too.
func (s *Speaker) rejectReceivedRoutes(ctx context.Context) error {
	own := &api.Policy{Name: "own", Statements: []*api.Statement{{
		Conditions: &api.Conditions{RouteType: api.Conditions_ROUTE_TYPE_LOCAL},
		Actions:    &api.Actions{RouteAction: api.RouteAction_ROUTE_ACTION_ACCEPT},
	}}}
	if err := s.server.AddPolicy(ctx, &api.AddPolicyRequest{Policy: own}); err != nil {
		return err
	}
	return s.server.AddPolicyAssignment(ctx, &api.AddPolicyAssignmentRequest{Assignment: &api.PolicyAssignment{
		Name: "global", Direction: api.PolicyDirection_POLICY_DIRECTION_IMPORT,
		Policies: []*api.Policy{own}, DefaultAction: api.RouteAction_ROUTE_ACTION_REJECT,
	}})
}

func (o Options) peer(at netip.AddrPort) *api.Peer {
	family := &api.Family{Afi: api.Family_AFI_LS, Safi: api.Family_SAFI_LS}
	p := &api.Peer{
		Conf:      &api.PeerConf{NeighborAddress: at.Addr().String(), PeerAsn: o.PeerAS, AuthPassword: o.Secrets[at.Addr()]},
		Transport: &api.Transport{RemotePort: uint32(at.Port())},
		Timers:    &api.Timers{Config: &api.TimersConfig{ConnectRetry: connectRetry}},
		// A controller is seldom on the router's own link.
		EbgpMultihop: &api.EbgpMultihop{Enabled: true, MultihopTtl: 255},
		AfiSafis: []*api.AfiSafi{{
			Config:       &api.AfiSafiConfig{Family: family, Enabled: true},
			PrefixLimits: &api.PrefixLimit{Family: family, MaxPrefixes: maxReceived},
		}},
	}
	if o.Source.IsValid() {
		p.Transport.LocalAddress = o.Source.String()
	}
	return p
}

// Stop ends the sessions with a notification.
func (s *Speaker) Stop() { s.server.Stop() }

// Send announces and withdraws routes.
func (s *Speaker) Send(updates []linkstate.Update) error {
	origin := bgp.NewPathAttributeOrigin(bgp.BGP_ORIGIN_ATTR_TYPE_IGP)
	self, err := bgp.NewPathAttributeNextHop(netip.IPv4Unspecified()) // becomes each session's own address
	for some := range slices.Chunk(updates, batch) {
		var announced, withdrawn []*apiutil.Path
		for _, u := range some {
			path := &apiutil.Path{Family: bgp.RF_LS, Nlri: nlri(u.NLRI), Attrs: []bgp.PathAttributeInterface{origin, self}}
			if u.Attribute != "" { // GoBGP's own type for it would drop most TLVs of segment routing
				path.Attrs = append(path.Attrs, bgp.NewPathAttributeUnknown(bgp.BGP_ATTR_FLAG_OPTIONAL, bgp.BGP_ATTR_TYPE_LS, []byte(u.Attribute)))
			}
			if u.Withdraw {
				withdrawn = append(withdrawn, path)
			} else {
				announced = append(announced, path)
			}
		}
		if withdrawn != nil {
			err = errors.Join(err, s.server.DeletePath(apiutil.DeletePathRequest{Paths: withdrawn}))
		}
		if announced != nil {
			_, refusal := s.server.AddPath(apiutil.AddPathRequest{Paths: announced})
			err = errors.Join(err, refusal)
		}
	}
	return err
}

// ReportPeers logs the peers that have no session. GoBGP says why only at level debug.
func (s *Speaker) ReportPeers(ctx context.Context) error {
	return s.server.ListPeer(ctx, &api.ListPeerRequest{}, func(p *api.Peer) {
		if p.GetState().GetSessionState() != api.PeerState_SESSION_STATE_ESTABLISHED {
			s.log.Warn("no session: check the peer's address, AS and secret, or see why with --log-level debug", "peer", p.GetConf().GetNeighborAddress())
		}
	})
}

// nlri is encoded already. GoBGP sends it as it is, and calls String many times to make keys, so that does no work.
type nlri string

func (n nlri) Serialize(...*bgp.MarshallingOption) ([]byte, error) { return []byte(n), nil }
func (n nlri) Len(...*bgp.MarshallingOption) int                   { return len(n) }
func (n nlri) String() string                                      { return string(n) }
func (n nlri) MarshalJSON() ([]byte, error)                        { return json.Marshal(hex.EncodeToString([]byte(n))) }
func (n nlri) Flat() map[string]string                             { return nil }
