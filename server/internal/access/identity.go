package access

import (
	"context"
	"crypto/x509"
	"net"
	"net/netip"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/internal/api/credential"
)

// anonymous is every TCP caller of an insecure server.
const anonymous = "anonymous"

// proof is what a request shows of who sent it.
type proof struct {
	from    string
	address netip.Addr
	// localUser is set on the Unix socket.
	localUser string
	// chains lead from a client certificate to the authorities trusted at the handshake.
	chains             [][]*x509.Certificate
	username, password string
}

func proofOf(ctx context.Context) proof {
	md, _ := metadata.FromIncomingContext(ctx)
	var p proof
	if names := md.Get("username"); len(names) > 0 {
		p.username = names[0]
	}
	if passwords := md.Get("password"); len(passwords) > 0 {
		p.password = passwords[0]
	}
	remote, ok := peer.FromContext(ctx)
	if !ok {
		return p
	}
	if a, ok := remote.Addr.(*net.TCPAddr); ok {
		p.from, p.address = a.String(), a.AddrPort().Addr().Unmap()
	}
	switch info := remote.AuthInfo.(type) {
	case localInfo:
		p.from, p.localUser = Local, info.user
	case credentials.TLSInfo:
		p.chains = info.State.VerifiedChains
	}
	return p
}

// identify finds the caller. A password, where there is one, decides: a wrong
// one is refused even beside a good certificate.
func (g *Guard) identify(p proof, checkPassword func(proof, *trust) error) (Caller, error) {
	t := g.current.Load()
	switch {
	case p.localUser != "":
		return Caller{p.localUser, credential.ReadWrite, p.from}, nil
	case g.opts.Insecure:
		return Caller{anonymous, credential.ReadWrite, p.from}, nil
	case p.password != "":
		if err := checkPassword(p, t); err != nil {
			return Caller{}, err
		}
		return Caller{p.username, t.users[p.username].Role, p.from}, nil
	case len(p.chains) == 0:
		return Caller{}, status.Error(codes.Unauthenticated, "give a client certificate from a trusted authority, or a username and password")
	case !slices.ContainsFunc(p.chains, t.stillTrusts):
		return Caller{}, status.Error(codes.Unauthenticated, "the client certificate has expired, or its authority is no longer trusted")
	}
	name := certificateName(p.chains[0][0])
	u, listed := t.users[name]
	if !listed {
		return Caller{}, status.Errorf(codes.Unauthenticated, "the certificate's user %.64q is not in the users file", name)
	}
	return Caller{u.Name, u.Role, p.from}, nil
}

// stillTrusts is asked on every call, because a connection can outlive its handshake's verdict.
func (t *trust) stillTrusts(chain []*x509.Certificate) bool {
	now := time.Now()
	return slices.ContainsFunc(t.authorities, chain[len(chain)-1].Equal) &&
		!slices.ContainsFunc(chain, func(c *x509.Certificate) bool { return now.After(c.NotAfter) })
}

func certificateName(c *x509.Certificate) string {
	if c.Subject.CommonName == "" && len(c.DNSNames) > 0 {
		return c.DNSNames[0]
	}
	return c.Subject.CommonName
}
