package server

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/server/internal/access"
)

// SocketName is the name of the Unix socket in the state directory.
const SocketName = "segued.sock"

// Options are what segued's flags set, and its errors name them so. Only StateDir is required.
type Options struct {
	// StateDir holds the store and the Unix socket.
	StateDir string
	// ConfigFile is applied when its content differs from the last time that it was.
	ConfigFile string
	// NoFIB programs nothing, and advertises every data plane.
	NoFIB bool
	// RouteProtocol marks the daemon's routes in the kernel. Zero is [fib.DefaultProtocol].
	RouteProtocol uint8

	// Listen is a TCP address to serve gRPC on. It needs either Insecure, or
	// TLSCert, TLSKey and Users.
	Listen   string
	Insecure bool
	// These are paths. The files are read again when they change.
	TLSCert, TLSKey, TLSClientCA, Users string

	// Metrics is a TCP address to serve Prometheus metrics on, to anyone.
	Metrics string
	// ListenVRF names the VRF in which Listen and Metrics are served.
	ListenVRF string
	Logger    *slog.Logger
}

func (o *Options) files() access.Files {
	return access.Files{Cert: o.TLSCert, Key: o.TLSKey, ClientCA: o.TLSClientCA, Users: o.Users}
}

func (o *Options) routeProtocol() uint8 { return cmp.Or(o.RouteProtocol, fib.DefaultProtocol) }

func (o *Options) socket() string { return filepath.Join(o.StateDir, SocketName) }

func (o *Options) check() error {
	secured := o.files() != access.Files{}
	switch longest := len(unix.RawSockaddrUnix{}.Path) - 1; {
	case o.StateDir == "":
		return errors.New("--state-dir is required")
	case len(o.socket()) > longest:
		return fmt.Errorf("the socket's path %s is longer than the kernel's limit of %d bytes: choose a shorter --state-dir", o.socket(), longest)
	case o.Listen == "" && (secured || o.Insecure):
		return errors.New("--insecure, --users and the --tls flags have no effect without --listen")
	case o.ListenVRF != "" && o.Listen == "" && o.Metrics == "":
		return errors.New("--listen-vrf has no effect without --listen or --metrics")
	case len(o.ListenVRF) >= unix.IFNAMSIZ || o.ListenVRF != "" && !printable.Is(o.ListenVRF):
		return fmt.Errorf("--listen-vrf names a VRF device, and %.64q cannot be one", o.ListenVRF)
	case o.Insecure && secured:
		return errors.New("--insecure turns off TLS and authentication, so it cannot go with --users or the --tls flags")
	case o.Listen != "" && !o.Insecure && (o.TLSCert == "" || o.TLSKey == "" || o.Users == ""):
		return errors.New("--listen needs --tls-cert, --tls-key and --users (`segue cert` makes them), or else --insecure")
	}
	if err := fib.CheckProtocol(o.routeProtocol()); err != nil {
		return fmt.Errorf("--route-protocol: %w", err)
	}
	return nil
}
