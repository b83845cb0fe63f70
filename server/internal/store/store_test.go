package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.etcd.io/bbolt"
	"go.uber.org/goleak"

	"github.com/segue-routing/segue/engine/host"
)

var _ host.Memory = (*Memory)(nil)

var quiet = slog.New(slog.DiscardHandler)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir, quiet)
	must(t, err)
	return s
}

// contents returns everything that a store holds but its boot count.
func contents(t *testing.T, s *Store) string {
	t.Helper()
	objects, err := s.Objects()
	must(t, err)
	status, err := s.Status()
	must(t, err)
	commits, err := s.Commits()
	must(t, err)
	all := fmt.Sprintf("%q %q %q", objects, status.FileHash, s.Memory().values)
	for _, c := range commits {
		_, content, _, err := s.Commit(c.ID)
		must(t, err)
		all += fmt.Sprintf(" %d:%s:%s", c.ID, c.User, content)
	}
	return all
}

func TestEverythingSurvivesReopening(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	_, err := s.Append(Commit{User: "ann"}, []byte("one\ntwo"), Status{FileHash: []byte("h")})
	must(t, err)
	must(t, s.PutObjects(map[string][]byte{"a": []byte("1"), "b": []byte("2")}))
	must(t, s.PutObjects(map[string][]byte{"a": nil, "c": {}}))
	s.Memory().Remember("kept", []byte("x"))
	s.Memory().Remember("forgotten", []byte("y"))
	must(t, s.Memory().Flush())
	s.Memory().Remember("forgotten", nil)
	must(t, s.Close())

	s = open(t, dir)
	defer s.Close()
	if got, want := contents(t, s), `map["b":"2" "c":""] "h" map["kept":"x"] 1:ann:one`+"\ntwo"; got != want || s.Boots() != 2 {
		t.Errorf("boot %d has %s, want %s", s.Boots(), got, want)
	}
	if info, err := os.Stat(filepath.Join(dir, FileName)); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the file is %v, %v", info, err)
	}
}

func TestABatchIsAllOrNothing(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	err := s.PutObjects(map[string][]byte{"a": {1}, strings.Repeat("z", bbolt.MaxKeySize+1): {2}})
	if objects, _ := s.Objects(); err == nil || len(objects) > 0 {
		t.Errorf("got %v and %d objects", err, len(objects))
	}
}

func TestTheHistoryIsBounded(t *testing.T) {
	s := open(t, t.TempDir())
	defer s.Close()
	for _, tt := range []struct{ commits, size, kept int }{{MaxCommits + 3, 10, MaxCommits}, {3, MaxHistorySize / 2, 2}} {
		for range tt.commits {
			_, err := s.Append(Commit{}, make([]byte, tt.size), Status{})
			must(t, err)
		}
		if commits, err := s.Commits(); err != nil || len(commits) != tt.kept {
			t.Errorf("%d commits of %d bytes are kept (%v), want %d", len(commits), tt.size, err, tt.kept)
		}
	}
	if _, _, _, err := s.Commit(1); !errors.Is(err, ErrNoCommit) {
		t.Errorf("commit 1: %v", err)
	}
}

func TestABaseIsKeptWhileACommitNeedsIt(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	large := bytes.Repeat([]byte{'x'}, LargeSize+1)
	for _, base := range []uint64{1, MaxCommits + 2} {
		if c, err := s.Append(Commit{}, large, Status{}); err != nil || c.Base != base {
			t.Fatal(c, err)
		}
		for range MaxCommits {
			_, err := s.Append(Commit{Base: base}, []byte("patch"), Status{})
			must(t, err)
		}
		must(t, s.Close())
		s = open(t, dir)
		bases, err := s.load(basesBucket)
		must(t, err)
		if _, whole, patch, err := s.Commit(base + 1); err != nil || !bytes.Equal(whole, large) || string(patch) != "patch" || len(bases) != 1 {
			t.Errorf("%d bytes and %q, beside %d bases: %v", len(whole), patch, len(bases), err)
		}
	}
	must(t, s.Close())
}

func TestTwoDaemonsCannotShareADirectory(t *testing.T) {
	dir := t.TempDir()
	defer open(t, dir).Close()
	if _, err := Open(dir, quiet); err == nil || !strings.Contains(err.Error(), "another segued") {
		t.Errorf("got %v", err)
	}
}

func TestANewerStoreIsLeftUntouched(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	must(t, s.update(func(tx *bbolt.Tx) error {
		return put(tx.Bucket(metaBucket), versionKey, binary.BigEndian.AppendUint32(nil, formatVersion+1))
	}))
	must(t, s.Close())
	before, _ := os.ReadFile(filepath.Join(dir, FileName))
	_, err := Open(dir, quiet)
	if after, _ := os.ReadFile(filepath.Join(dir, FileName)); err == nil || !strings.Contains(err.Error(), "newer version") || !bytes.Equal(before, after) {
		t.Errorf("got %v; untouched: %t", err, bytes.Equal(before, after))
	}
}

// Damage to a page that is not in use is harmless. Any other must be found.
func TestADamagedStoreIsRefusedUntouchedOrLosesNothing(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, FileName)
	s := open(t, dir)
	objects := map[string][]byte{}
	for i := range 200 {
		objects[fmt.Sprint("object ", i)] = bytes.Repeat([]byte{'o'}, 40)
	}
	must(t, s.PutObjects(objects))
	s.Memory().Remember("label", []byte("15000"))
	must(t, s.Memory().Flush())
	for range 3 {
		_, err := s.Append(Commit{User: "ann"}, bytes.Repeat([]byte{'c'}, 3000), Status{FileHash: []byte("h")})
		must(t, err)
	}
	want, pageSize, used := contents(t, s), s.db.Info().PageSize, 0
	must(t, s.db.View(func(tx *bbolt.Tx) error { used = int(tx.Size()); return nil }))
	must(t, s.Close())
	whole, err := os.ReadFile(path)
	must(t, err)

	refused := 0
	try := func(name string, damaged []byte) {
		must(t, os.WriteFile(path, damaged, 0o600))
		s, err := Open(dir, quiet)
		if err == nil {
			if contents(t, s) != want {
				t.Errorf("%s: it opened with other contents", name)
			}
			must(t, s.Close())
			return
		}
		refused++
		if after, _ := os.ReadFile(path); !bytes.Equal(after, damaged) || !strings.Contains(err.Error(), "move") {
			t.Errorf("%s: got %v; untouched: %t", name, err, bytes.Equal(after, damaged))
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	for start := 0; start < used; start += pageSize {
		try(fmt.Sprint("cut at ", start), whole[:start])
		damaged := bytes.Clone(whole)
		clear(damaged[start : start+pageSize])
		try(fmt.Sprint("zeros at ", start), damaged)
		// The structure is at the start of a page, and data in the rest.
		for _, span := range []int{16, 16, 16, 16, 64, 64, 64, 64, 64, 64, 256, 256, 256, pageSize, pageSize} {
			at, bit := start+random.IntN(span), random.IntN(8)
			damaged = bytes.Clone(whole)
			damaged[at] ^= 1 << bit
			try(fmt.Sprintf("bit %d at %d", bit, at), damaged)
		}
	}
	if refused < used/pageSize*4 {
		t.Errorf("only %d were refused: the damage misses the pages in use", refused)
	}
}
