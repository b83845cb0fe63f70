package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/internal/api/credential"
)

// A certRequest is what segue cert is asked to make.
type certRequest struct {
	hosts, admins, readers []string
	password               bool
	passwordFile           string
	days                   uint16
}

func certCommand() *cobra.Command {
	cmd := command("cert DIR", `Make certificates and users for remote access

In a new directory it makes a working set: an authority, a server certificate, a
user called admin and the users file. In one that has them, it issues only what the
flags name, from the same authority. A running segued picks up the changes. The
server's key and the users file go to the directory's owner, so for a daemon that is
not root, first make the directory its own.`, `  segue cert /etc/segue/tls --host r1.example.net,192.0.2.1
  segue cert /etc/segue/tls --read-only grafana
  segue cert /etc/segue/tls --read-write alice --set-password`)
	r, f := new(certRequest), cmd.Flags()
	f.StringSliceVar(&r.hosts, "host", nil, "issue the server's certificate for these `NAMES` and addresses (default: this host's name and loopback)")
	f.StringSliceVar(&r.admins, "read-write", nil, "issue certificates to these `USERS`, who may make changes")
	f.StringSliceVar(&r.readers, "read-only", nil, "issue certificates to these `USERS`, who may only read")
	f.BoolVar(&r.password, "set-password", false, "give each a password too, which is asked for or read from --password-file")
	f.Uint16Var(&r.days, "days", 825, "the certificates last `N` days")
	return offline(cmd, func(_ context.Context, s *session, args []string) error {
		r.passwordFile, _ = s.cmd.Flags().GetString("password-file")
		return r.issue(s, credential.Dir(args[0]))
	})
}

func (r *certRequest) issue(s *session, dir credential.Dir) error {
	missing := func(name string) bool {
		_, err := os.Stat(name)
		return errors.Is(err, fs.ErrNotExist)
	}
	if len(r.hosts) == 0 && missing(dir.Cert(credential.Server)) {
		r.hosts = []string{"localhost", "127.0.0.1", "::1"}
		if name, err := os.Hostname(); err == nil {
			r.hosts = append([]string{name}, r.hosts...)
		}
	}
	if len(r.admins)+len(r.readers) == 0 && missing(dir.Users()) {
		r.admins = []string{"admin"}
	}
	users, err := r.users(s)
	if err != nil {
		return err
	}
	if len(r.hosts)+len(users) == 0 {
		return misuse("%s has a working set already: say what to issue with --host, --read-write or --read-only", dir)
	}
	lifetime := time.Duration(r.days) * 24 * time.Hour
	if len(r.hosts) > 0 {
		if err := dir.IssueServer(r.hosts, lifetime); err != nil {
			return err
		}
		s.Linef("Issued %s for %s. To serve with it:", dir.Cert(credential.Server), join(", ", r.hosts...))
		s.Linef("  segued --listen :9339 --tls-cert %s --tls-key %s --tls-client-ca %s --users %s",
			dir.Cert(credential.Server), dir.Key(credential.Server), dir.Cert(credential.Authority), dir.Users())
	}
	for _, u := range users {
		if err := dir.IssueUser(u, lifetime); err != nil {
			return err
		}
		s.Linef("Issued %s, %s. To connect with it:", dir.Cert(u.Name), u.Role)
		s.Linef("  segue --address HOST:9339 --tls-ca %s --tls-cert %s show summary", dir.Cert(credential.Authority), dir.Cert(u.Name))
	}
	return giveToOwner(dir)
}

func (r *certRequest) users(s *session) (users []credential.User, err error) {
	for _, name := range r.admins {
		users = append(users, credential.User{Name: name, Role: credential.ReadWrite})
	}
	for _, name := range r.readers {
		users = append(users, credential.User{Name: name, Role: credential.ReadOnly})
	}
	switch {
	case r.passwordFile != "" && !r.password:
		return nil, misuse("--password-file needs --set-password")
	case r.password && len(users) == 0:
		return nil, misuse("--set-password needs a user: give --read-write or --read-only")
	case !r.password:
		return users, nil
	}
	for i, u := range users {
		password, err := readPassword(s.cmd, r.passwordFile, "New password for "+u.Name)
		if err != nil {
			return nil, err
		}
		if again, err := readPassword(s.cmd, r.passwordFile, "Once more"); r.passwordFile == "" && (err != nil || again != password) {
			return nil, errors.New("the two passwords differ: try again")
		}
		users[i].Hash, err = credential.HashPassword(password)
		if err != nil {
			return nil, fmt.Errorf("user %s: %w", u.Name, err)
		}
	}
	return users, nil
}

// giveToOwner hands the files that segued reads to the directory's owner, so that
// root can issue into a directory of the unprivileged user that the daemon runs as.
func giveToOwner(dir credential.Dir) error {
	info, err := os.Stat(string(dir))
	if err != nil || os.Geteuid() != 0 {
		return err
	}
	owner, _ := info.Sys().(*syscall.Stat_t)
	for _, name := range []string{dir.Cert(credential.Server), dir.Key(credential.Server), dir.Users()} {
		if err := os.Lchown(name, int(owner.Uid), int(owner.Gid)); err != nil {
			return err
		}
	}
	return nil
}
