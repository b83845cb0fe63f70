package credential

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"
)

func TestAWrongUsersFileNamesItsLineAndNoSecret(t *testing.T) {
	for text, want := range map[string]string{
		"alice":                               "line 1: want NAME ROLE",
		"# users\r\nalice hunter2":            "line 2: the role must be",
		"alice read-only hunter2":             "line 1: the password must be a bcrypt hash",
		"../alice read-only":                  "line 1: a user name is",
		"alice read-only\nalice read-write\n": "line 2: user alice is listed twice",
	} {
		if _, err := ParseUsers([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
}

func TestIssuingAgainKeepsTheAuthorityThePasswordAndOtherLines(t *testing.T) {
	d := Dir(t.TempDir() + "/new")
	read := func(path string) string {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	hash, err := HashPassword("hunter2")
	if err := errors.Join(err, d.IssueServer([]string{"r1.example", "::1"}, time.Hour),
		os.WriteFile(d.Users(), []byte("\ufeffbob read-only # on call\r\nalice read-only "+hash), 0o600)); err != nil {
		t.Fatal(err)
	}
	authority := read(d.Cert(Authority))
	if err := d.IssueUser(User{Name: "alice", Role: ReadWrite}, time.Hour); err != nil {
		t.Fatal(err)
	}
	users, err := ParseUsers([]byte(read(d.Users())))
	if alice := users["alice"]; err != nil || alice.Role != ReadWrite || bcrypt.CompareHashAndPassword([]byte(alice.Hash), []byte("hunter2")) != nil {
		t.Errorf("alice is %v, %v", alice, err)
	}
	if read(d.Cert(Authority)) != authority || !strings.Contains(read(d.Users()), "bob read-only # on call") {
		t.Error("the authority or bob's line has changed")
	}
	for _, path := range []string{string(d), d.Users(), d.Key(Authority), d.Key(Server), d.Key("alice")} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s is open to others: %v", path, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	d := Dir(t.TempDir())
	hash := func(password string) error { _, err := HashPassword(password); return err }
	for want, err := range map[string]error{
		"cannot be called ca":    d.IssueUser(User{Name: Authority, Role: ReadOnly}, time.Hour),
		"a user name is":         d.IssueUser(User{Name: "../x", Role: ReadOnly}, time.Hour),
		"neither a host name":    d.IssueServer([]string{"r1:9339"}, time.Hour),
		"more than zero":         d.IssueServer([]string{"r1"}, 0),
		"1 to 72 bytes":          hash(strings.Repeat("x", 73)),
		"must be printable ASCI": hash("pässword"),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if files, _ := os.ReadDir(string(d)); len(files) > 0 {
		t.Errorf("the refusals left %v", files)
	}
}
