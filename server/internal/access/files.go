package access

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"time"

	"google.golang.org/grpc/credentials"

	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/internal/api/credential"
)

const (
	// reloadInterval is how often the files are read for changes.
	reloadInterval = time.Second
	// expiryWarning is how long before its end the server's certificate becomes a problem.
	expiryWarning = 30 * 24 * time.Hour
)

// Files holds either the paths of the files, or their contents. ClientCA is optional.
type Files struct{ Cert, Key, ClientCA, Users string }

// trust is what the files said at one time.
type trust struct {
	contents    Files
	handshake   credentials.TransportCredentials
	expiry      time.Time
	authorities []*x509.Certificate
	users       map[string]credential.User
	// passwords has the digests of those found right. It belongs to [logins].
	passwords map[string][]byte
}

// Run follows changes to the files until ctx ends.
func (g *Guard) Run(ctx context.Context) {
	if g.opts.Files == (Files{}) {
		return
	}
	ticker := time.NewTicker(reloadInterval)
	defer ticker.Stop()
	var logged string
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		g.logins.forget()
		if err := g.Reload(); err == nil {
			logged = ""
		} else if err.Error() != logged {
			logged = err.Error()
			g.opts.Log.Error("credentials not reloaded: the earlier ones stay in force", "error", err)
		}
	}
}

// Reload reads the files again, and ends the streams of those no longer
// trusted. If a file is wrong, what was read before stays in force.
func (g *Guard) Reload() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.problem = g.load()
	g.revoke()
	return g.problem
}

// Problems says what about the files needs attention.
func (g *Guard) Problems() []string {
	g.mu.Lock()
	defer g.mu.Unlock()
	var problems []string
	if g.problem != nil {
		problems = append(problems, fmt.Sprintf("credentials not reloaded: %v; mend the file", g.problem))
	}
	if expiry := g.current.Load().expiry; !expiry.IsZero() && time.Until(expiry) < expiryWarning {
		problems = append(problems, fmt.Sprintf("the certificate %s is valid only until %s; replace it", g.opts.Files.Cert, expiry.Format(time.DateOnly)))
	}
	return problems
}

func (g *Guard) load() error {
	var errs []error
	read := func(path string) string {
		if path == "" {
			return ""
		}
		data, err := configfile.Read(path)
		errs = append(errs, err)
		return string(data)
	}
	paths, old := g.opts.Files, g.current.Load()
	contents := Files{read(paths.Cert), read(paths.Key), read(paths.ClientCA), read(paths.Users)}
	if err := errors.Join(errs...); err != nil || paths == (Files{}) || old.handshake != nil && contents == old.contents {
		return err
	}
	t, err := parse(paths, contents)
	if err != nil {
		return err
	}
	g.current.Store(t)
	g.opts.Log.Info("credentials loaded", "users", len(t.users), "client-authorities", len(t.authorities), "valid-until", t.expiry)
	return nil
}

func parse(paths, contents Files) (*trust, error) {
	pair, err := tls.X509KeyPair([]byte(contents.Cert), []byte(contents.Key))
	if err != nil {
		return nil, fmt.Errorf("%s and %s: %w", paths.Cert, paths.Key, err)
	}
	t := &trust{contents: contents, expiry: pair.Leaf.NotAfter, passwords: map[string][]byte{}}
	t.users, err = credential.ParseUsers([]byte(contents.Users))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", paths.Users, err)
	}
	config := &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12, SessionTicketsDisabled: true}
	if paths.ClientCA != "" {
		t.authorities, err = parseCertificates([]byte(contents.ClientCA))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", paths.ClientCA, err)
		}
		config.ClientAuth, config.ClientCAs = tls.VerifyClientCertIfGiven, x509.NewCertPool()
		for _, c := range t.authorities {
			config.ClientCAs.AddCert(c)
		}
	}
	t.handshake = credentials.NewTLS(config)
	return t, nil
}

func parseCertificates(data []byte) ([]*x509.Certificate, error) {
	var certificates []*x509.Certificate
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "CERTIFICATE" {
			continue
		}
		c, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, err
		}
		certificates = append(certificates, c)
	}
	if certificates == nil {
		return nil, errors.New("it holds no certificate in PEM form")
	}
	return certificates, nil
}
