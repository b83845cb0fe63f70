// Package client talks to segued through its public APIs alone: gNMI, read as
// tables of rows, and the controller API.
package client

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"path/filepath"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"

	"github.com/segue-routing/segue/internal/api/configfile"
)

// maxReplyBytes has room for the largest configuration and its differences.
const maxReplyBytes = 256 << 20

// ErrNotRunning means that nothing listens on the Unix socket.
var ErrNotRunning = errors.New("segued is not running")

// Target says where a daemon is, and how to prove who is calling.
type Target struct {
	// StateDir holds the Unix socket, which is used unless there is an Address.
	StateDir string
	Address  string
	Insecure bool
	// CA, Cert and Key are PEM files. Without CA the host's authorities are trusted.
	CA, Cert, Key  string
	User, Password string
	// VRF is the network instance whose tables are read, or empty for the default one.
	VRF string
}

func (t Target) String() string {
	if t.Address != "" {
		return t.Address
	}
	return filepath.Join(t.StateDir, "segued.sock")
}

// Client is a connection to one daemon.
type Client struct {
	GNMI     gnmi.GNMIClient
	Config   seguev1.ConfigServiceClient
	Daemon   seguev1.DaemonServiceClient
	Labels   seguev1.LabelServiceClient
	Owners   seguev1.OwnerServiceClient
	Paths    seguev1.PathServiceClient
	Topology seguev1.TopologyServiceClient

	target Target
	conn   *grpc.ClientConn
}

// Dial prepares a connection. A remote daemon is not contacted until the first call.
func Dial(t Target) (*Client, error) {
	address, how := t.Address, t.remote
	if address == "" {
		address, how = "passthrough:///localhost", t.local
	}
	options, err := how()
	if err != nil {
		return nil, err
	}
	options = append(options, grpc.WithDisableServiceConfig(), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxReplyBytes)))
	conn, err := grpc.NewClient(address, options...)
	if err != nil {
		return nil, err
	}
	return &Client{
		GNMI: gnmi.NewGNMIClient(conn), Config: seguev1.NewConfigServiceClient(conn), Daemon: seguev1.NewDaemonServiceClient(conn),
		Labels: seguev1.NewLabelServiceClient(conn), Owners: seguev1.NewOwnerServiceClient(conn),
		Paths: seguev1.NewPathServiceClient(conn), Topology: seguev1.NewTopologyServiceClient(conn),
		target: t, conn: conn,
	}, nil
}

// Close ends the connection.
func (c *Client) Close() error { return c.conn.Close() }

// local tries the socket first, because gRPC would turn the cause of a failure into text.
func (t Target) local() ([]grpc.DialOption, error) {
	dial := func(ctx context.Context, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", t.String())
	}
	conn, err := dial(context.Background(), "")
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%v is for root and segued's own user: run this with sudo", t)
	case err != nil:
		return nil, fmt.Errorf("%w at %v: start it, or say where it is with --state-dir or --address", ErrNotRunning, t)
	}
	return []grpc.DialOption{grpc.WithContextDialer(dial), grpc.WithTransportCredentials(insecure.NewCredentials())}, conn.Close()
}

func (t Target) remote() ([]grpc.DialOption, error) {
	if _, _, err := net.SplitHostPort(t.Address); err != nil {
		return nil, fmt.Errorf("the address %q is not HOST:PORT, such as r1:9339 or [2001:db8::1]:9339", t.Address)
	}
	if t.Insecure {
		return []grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials())}, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if t.CA != "" {
		pem, err := configfile.Read(t.CA)
		if err != nil {
			return nil, fmt.Errorf("--tls-ca: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--tls-ca: %s holds no PEM certificate", t.CA)
		}
	}
	if t.Cert != "" {
		pair, err := tls.LoadX509KeyPair(t.Cert, t.Key)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	options := []grpc.DialOption{grpc.WithTransportCredentials(credentials.NewTLS(config))}
	if t.User != "" {
		options = append(options, grpc.WithPerRPCCredentials(login{"username": t.User, "password": t.Password}))
	}
	return options, nil
}

// login is gNMI's username and password metadata.
type login map[string]string

func (l login) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return l, nil
}
func (login) RequireTransportSecurity() bool { return true }

// Explain turns the error of a call into a sentence for people.
func (c *Client) Explain(err error) error {
	s, ok := status.FromError(err)
	if !ok || err == nil {
		return err
	}
	switch s.Code() {
	case codes.Unavailable:
		return c.unavailable(s.Message())
	case codes.DeadlineExceeded:
		return fmt.Errorf("segued at %v did not answer in time, though a change may still take effect: check, or raise --timeout", c.target)
	case codes.Canceled:
		return context.Canceled
	case codes.Unauthenticated:
		return fmt.Errorf("%v refused the login: %s (see --tls-cert and --user)", c.target, s.Message())
	case codes.Unimplemented:
		return fmt.Errorf("segued at %v cannot do this (%s): use segue and segued of one version", c.target, s.Message())
	}
	return errors.New(s.Message())
}

// unavailable picks the cause out of gRPC's text, which is all that it keeps of it.
func (c *Client) unavailable(message string) error {
	says := func(s string) bool { return strings.Contains(message, s) }
	_, x509Cause, _ := strings.Cut(strings.TrimSuffix(message, `"`), "x509: ")
	switch t := c.target; {
	case t.Address == "":
		return fmt.Errorf("lost segued at %v (%s): see its log", t, message)
	case says("connection refused"):
		return fmt.Errorf("nothing listens at %v: check the address, and segued's --listen", t)
	case says("unknown authority"):
		return fmt.Errorf("the certificate of %v is from an unknown authority: give that authority's with --tls-ca", t)
	case x509Cause != "":
		return fmt.Errorf("the certificate of %v is refused (%s): use a name that it has, or issue another with `segue cert`", t, x509Cause)
	case says("does not look like a TLS handshake"):
		return fmt.Errorf("%v does not speak TLS: if its segued runs with --insecure, give that here too", t)
	case t.Insecure && says("server preface"):
		return fmt.Errorf("%v hung up, as one that wants TLS does: leave out --insecure", t)
	default:
		return fmt.Errorf("cannot reach segued at %v: %s", t, message)
	}
}
