// Package store keeps on disk what must outlive the daemon: the configuration
// and its history, what controllers made, and the engine's memory.
//
// A write that returns nil is on disk, and one that fails changed nothing.
package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"go.etcd.io/bbolt"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// FileName is the store's name in the state directory.
const FileName = "segue.db"

// The format rises when an older daemon would misread the store.
const (
	firstFormat = iota + 1
	formatWithBases
	formatVersion = formatWithBases
)

var (
	metaBucket    = []byte("meta")
	commitsBucket = []byte("commits")
	objectsBucket = []byte("objects")
	memoryBucket  = []byte("memory")
	basesBucket   = []byte("bases")
	// buckets are those of the first format.
	buckets = [][]byte{metaBucket, commitsBucket, objectsBucket, memoryBucket}

	versionKey = []byte("version")
	bootsKey   = []byte("boots")
	statusKey  = []byte("status")
)

// Store is an open store. It is safe for concurrent use.
type Store struct {
	db     *bbolt.DB
	lock   *os.File
	boots  uint32
	memory *Memory
}

// Open opens the store in a state directory, making both if need be, and counts
// a boot. It fails, leaving the store untouched, if another daemon has it or if
// it is damaged or from a newer version.
func Open(dir string, log *slog.Logger) (*Store, error) {
	lock, err := lockDirectory(dir)
	if err != nil {
		return nil, err
	}
	s := &Store{lock: lock}
	if err := s.open(filepath.Join(dir, FileName), log); err != nil {
		if s.db != nil {
			s.db.Close()
		}
		lock.Close()
		return nil, err
	}
	return s, nil
}

func lockDirectory(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("making the state directory: %w", err)
	}
	lock, err := os.Open(dir)
	if err != nil {
		return nil, fmt.Errorf("opening the state directory: %w", err)
	}
	if err = syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err == nil {
		return lock, nil
	}
	lock.Close()
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return nil, fmt.Errorf("another segued is using the state directory %s: stop it, or give this one its own --state-dir", dir)
	}
	return nil, fmt.Errorf("locking the state directory %s: %w", dir, err)
}

func (s *Store) open(path string, log *slog.Logger) error {
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err = s.create(path); err != nil {
			err = fmt.Errorf("making the store %s: %w", path, err)
		}
	}
	if err != nil {
		return err
	}
	if err := verify(path); err != nil {
		return err
	}
	// It holds keys, and a restored copy may have come with a looser mode.
	if err := os.Chmod(path, 0o600); err != nil {
		return err
	}
	s.db, err = bbolt.Open(path, 0o600, &bbolt.Options{Timeout: lockTimeout})
	if err != nil {
		return fmt.Errorf("opening the store %s: %w", path, err)
	}
	err = s.update(func(tx *bbolt.Tx) error {
		meta := tx.Bucket(metaBucket)
		s.boots = binary.BigEndian.Uint32(get(meta, bootsKey)) + 1
		return put(meta, bootsKey, binary.BigEndian.AppendUint32(nil, s.boots))
	})
	if err != nil {
		return err
	}
	s.memory, err = newMemory(s, log)
	return err
}

// create makes an empty store under another name first, so that a crash or a
// full disk leaves no half-made one to be mistaken for damage.
func (s *Store) create(path string) error {
	draft := path + ".new"
	if err := os.RemoveAll(draft); err != nil {
		return err
	}
	db, err := bbolt.Open(draft, 0o600, nil)
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bbolt.Tx) error {
		for _, name := range buckets {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		meta := tx.Bucket(metaBucket)
		return errors.Join(
			putVersion(tx, firstFormat),
			put(meta, bootsKey, make([]byte, 4)),
			put(meta, statusKey, []byte("{}")),
		)
	})
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft, path); err != nil {
		return err
	}
	return s.lock.Sync()
}

func putVersion(tx *bbolt.Tx, format uint32) error {
	return put(tx.Bucket(metaBucket), versionKey, binary.BigEndian.AppendUint32(nil, format))
}

// Close writes what the memory still holds back, and closes the store.
func (s *Store) Close() error {
	return errors.Join(s.memory.close(), s.db.Close(), s.lock.Close())
}

// Boots counts the times that the store has been opened, this one included (RFC 7474 §2).
func (s *Store) Boots() uint32 { return s.boots }

// Memory returns the engine's memory.
func (s *Store) Memory() *Memory { return s.memory }

func (s *Store) update(write func(*bbolt.Tx) error) error {
	if err := s.db.Update(write); err != nil {
		return &WriteError{s.db.Path(), err}
	}
	return nil
}

// WriteError says that a change was refused because it could not be stored.
type WriteError struct {
	path string
	err  error
}

func (e *WriteError) Error() string {
	return fmt.Sprintf("cannot write the store %s, so nothing was changed: %v", e.path, e.err)
}

func (e *WriteError) Unwrap() error { return e.err }

// GRPCStatus is ResourceExhausted for a full disk, and otherwise Internal.
func (e *WriteError) GRPCStatus() *status.Status {
	for _, full := range []error{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG} {
		// bbolt flattens some of its errors into text.
		if strings.Contains(e.err.Error(), full.Error()) {
			return status.New(codes.ResourceExhausted, e.Error())
		}
	}
	return status.New(codes.Internal, e.Error())
}
