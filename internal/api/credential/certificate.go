package credential

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

// The names of the certificates that are not users'.
const (
	Authority = "ca"
	Server    = "server"
)

const (
	authorityLifetime = 10 * 365 * 24 * time.Hour
	// clockSkew backdates certificates, for routers whose clocks are behind.
	clockSkew = 24 * time.Hour
)

// Dir is a directory of credentials: NAME.pem and NAME.key for the authority,
// the server and each user, and the users file.
type Dir string

// Cert returns the path of a certificate.
func (d Dir) Cert(name string) string { return filepath.Join(string(d), name+".pem") }

// Key returns the path of a private key.
func (d Dir) Key(name string) string { return filepath.Join(string(d), name+".key") }

// Users returns the path of the users file.
func (d Dir) Users() string { return filepath.Join(string(d), "users") }

// hostName leaves the length to maxHostName, since a counted repeat compiles to 200 kB.
var hostName = regexp.MustCompile(`^(\*\.)?[A-Za-z0-9_]([A-Za-z0-9_.-]*[A-Za-z0-9])?$`)

const maxHostName = 253

// IssueServer writes the server's certificate, for the names and addresses that
// clients will dial. It first makes the directory and its authority if need be.
func (d Dir) IssueServer(hosts []string, lifetime time.Duration) error {
	if len(hosts) == 0 {
		return errors.New("a server certificate needs a host name or address")
	}
	template := leaf("segued", x509.ExtKeyUsageServerAuth)
	for _, host := range hosts {
		switch a, err := netip.ParseAddr(host); {
		case err == nil:
			template.IPAddresses = append(template.IPAddresses, a.AsSlice())
		case hostName.MatchString(host) && len(strings.TrimPrefix(host, "*.")) <= maxHostName:
			template.DNSNames = append(template.DNSNames, host)
		default:
			return fmt.Errorf("%q is neither a host name nor an address", host)
		}
	}
	return d.issue(Server, template, lifetime)
}

// IssueUser writes a user's certificate and lists the user in the users file.
// It first makes the directory and its authority if need be.
func (d Dir) IssueUser(u User, lifetime time.Duration) error {
	if err := u.check(); err != nil {
		return err
	}
	if u.Name == Authority || u.Name == Server {
		return fmt.Errorf("a user cannot be called %s: its files would replace the %[1]s's", u.Name)
	}
	if err := d.issue(u.Name, leaf(u.Name, x509.ExtKeyUsageClientAuth), lifetime); err != nil {
		return err
	}
	return SetUser(d.Users(), u)
}

func leaf(name string, usage x509.ExtKeyUsage) *x509.Certificate {
	return &x509.Certificate{
		Subject:  pkix.Name{CommonName: name},
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{usage}, BasicConstraintsValid: true,
	}
}

func (d Dir) issue(name string, template *x509.Certificate, lifetime time.Duration) error {
	if lifetime <= 0 {
		return errors.New("a certificate's lifetime must be more than zero")
	}
	ca, err := d.authority()
	if err != nil {
		return fmt.Errorf("the certificate authority in %s: %w", d, err)
	}
	return d.write(name, template, lifetime, &ca)
}

// authority makes one only where neither of its files exists, so it never replaces any.
func (d Dir) authority() (tls.Certificate, error) {
	_, certErr := os.Stat(d.Cert(Authority))
	_, keyErr := os.Stat(d.Key(Authority))
	if errors.Is(certErr, fs.ErrNotExist) && errors.Is(keyErr, fs.ErrNotExist) {
		template := &x509.Certificate{
			Subject:  pkix.Name{CommonName: "Segue CA " + rand.Text()[:8]},
			KeyUsage: x509.KeyUsageCertSign, IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true,
		}
		if err := os.MkdirAll(string(d), 0o700); err != nil {
			return tls.Certificate{}, err
		}
		if err := d.write(Authority, template, authorityLifetime, nil); err != nil {
			return tls.Certificate{}, err
		}
	}
	return tls.LoadX509KeyPair(d.Cert(Authority), d.Key(Authority))
}

// write makes a key and its certificate, which signs itself if ca is nil.
func (d Dir) write(name string, template *x509.Certificate, lifetime time.Duration, ca *tls.Certificate) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	if ca == nil {
		ca = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	now := time.Now()
	template.NotBefore, template.NotAfter = now.Add(-clockSkew), now.Add(lifetime)
	certDER, err := x509.CreateCertificate(rand.Reader, template, ca.Leaf, key.Public(), ca.PrivateKey)
	if err != nil {
		return err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if err := replaceFile(d.Key(name), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600); err != nil {
		return err
	}
	return replaceFile(d.Cert(name), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}), 0o644)
}
