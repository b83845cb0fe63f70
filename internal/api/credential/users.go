// Package credential makes and reads what segued's access control works from:
// a certificate authority, certificates, and the users file.
package credential

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

// MaxPasswordBytes is as much of a password as bcrypt reads.
const MaxPasswordBytes = 72

// Role is what a user may do.
type Role string

// The roles.
const (
	ReadOnly  Role = "read-only"
	ReadWrite Role = "read-write"
)

// User is a line of the users file: a name, a role and perhaps a password hash.
type User struct {
	Name string
	Role Role
	// Hash is bcrypt's. Without one the user can log in only by certificate.
	Hash string
}

// A name is safe in a log, in the users file, and as a file's name or an owner's.
var userName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.@-]{0,63}$`)

// Errors quote no field: a password typed in the wrong place must not reach a log.
func (u User) check() error {
	if !userName.MatchString(u.Name) {
		return errors.New("a user name is 1 to 64 letters, digits and _.@- and starts with a letter, a digit or _")
	}
	if u.Role != ReadOnly && u.Role != ReadWrite {
		return fmt.Errorf("the role must be %s or %s", ReadOnly, ReadWrite)
	}
	if _, err := bcrypt.Cost([]byte(u.Hash)); u.Hash != "" && err != nil {
		return errors.New("the password must be a bcrypt hash")
	}
	return nil
}

func (u User) line() string {
	return strings.TrimSpace(fmt.Sprint(u.Name, " ", u.Role, " ", u.Hash)) + "\n"
}

// ParseUsers reads a users file. Blank lines, and all from a # on, are skipped.
func ParseUsers(data []byte) (map[string]User, error) {
	users := map[string]User{}
	for i, line := range bytes.Split(bytes.TrimPrefix(data, []byte("\ufeff")), []byte("\n")) {
		f := fields(string(line))
		if len(f) == 0 {
			continue
		}
		if len(f) < 2 || len(f) > 3 {
			return nil, fmt.Errorf("line %d: want NAME ROLE [HASH]", i+1)
		}
		u := User{Name: f[0], Role: Role(f[1]), Hash: strings.Join(f[2:], "")}
		if err := u.check(); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		if _, twice := users[u.Name]; twice {
			return nil, fmt.Errorf("line %d: user %s is listed twice", i+1, u.Name)
		}
		users[u.Name] = u
	}
	return users, nil
}

func fields(line string) []string {
	line, _, _ = strings.Cut(line, "#")
	return strings.Fields(line)
}

// SetUser adds a user to a users file, or replaces that user's line. An empty
// Hash keeps the user's password. The file is made if it does not exist.
func SetUser(path string, u User) error {
	if err := u.check(); err != nil {
		return err
	}
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		data, err = []byte("# NAME ROLE [PASSWORD HASH]\n"), nil
	}
	if err != nil {
		return err
	}
	users, err := ParseUsers(data)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if u.Hash == "" {
		u.Hash = users[u.Name].Hash
	}
	var text strings.Builder
	for line := range strings.Lines(strings.TrimPrefix(string(data), "\ufeff")) {
		if slices.Index(fields(line), u.Name) != 0 {
			text.WriteString(strings.TrimSuffix(line, "\n") + "\n")
		}
	}
	return replaceFile(path, []byte(text.String()+u.line()), 0o600)
}

// HashPassword returns the hash to put in a [User].
func HashPassword(password string) (string, error) {
	if password == "" || len(password) > MaxPasswordBytes {
		return "", fmt.Errorf("a password is 1 to %d bytes long", MaxPasswordBytes)
	}
	if strings.ContainsFunc(password, func(r rune) bool { return r < ' ' || r > '~' }) {
		return "", errors.New("a password must be printable ASCII, which is all that gRPC metadata can carry")
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	return string(hash), err
}

// replaceFile never lets a running daemon read half a file.
func replaceFile(path string, data []byte, mode fs.FileMode) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".new-")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(data)
	if err := errors.Join(err, f.Chmod(mode), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}
