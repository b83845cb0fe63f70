package store

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"time"

	"go.etcd.io/bbolt"
)

// The history keeps MaxCommits, or fewer if they would exceed MaxHistorySize, but always two.
const (
	MaxCommits     = 50
	MaxHistorySize = 16 << 20
)

// LargeSize is the size above which a configuration is kept as a base for patches.
const LargeSize = 256 << 10

// ErrNoCommit says that the history has no commit with an ID.
var ErrNoCommit = errors.New("no such commit")

// Commit describes one accepted configuration.
type Commit struct {
	// ID counts from 1. Zero is the empty configuration before the first commit.
	ID      uint64    `json:"id"`
	Time    time.Time `json:"time"`
	User    string    `json:"user"`
	Summary string    `json:"summary"`
	// Base, unless zero, is the commit whose configuration this one's patch applies to.
	Base uint64 `json:"base,omitempty"`
}

// Status is what the writer of configurations must remember beside them.
type Status struct {
	// FileHash identifies the content of the file that was last applied.
	FileHash []byte `json:"file-hash,omitempty"`
	// Unconfirmed is set while the last commit waits to be confirmed.
	Unconfirmed *Unconfirmed `json:"unconfirmed,omitempty"`
	// Elections are the highest election ID of each role: its high half, then its low.
	Elections map[string][2]uint64 `json:"elections,omitempty"`
}

// Unconfirmed is a commit that is undone at its deadline.
type Unconfirmed struct {
	ID       string        `json:"id"`
	Deadline time.Time     `json:"deadline"`
	Duration time.Duration `json:"duration"`
	// Restore is the commit to go back to.
	Restore uint64 `json:"restore"`
}

func commitKey(id uint64) []byte { return binary.BigEndian.AppendUint64(nil, id) }

func commitID(key []byte) uint64 {
	if len(key) != 8 {
		return 0
	}
	return binary.BigEndian.Uint64(key)
}

// A commit's record is its description as one line of JSON, and then the configuration
// or the patch. Bases have their own bucket, since bbolt rewrites a record with its neighbours.
func decodeCommit(value []byte) (c Commit, content []byte, err error) {
	header, content, _ := bytes.Cut(value, []byte("\n"))
	err = json.Unmarshal(header, &c)
	return c, content, err
}

// Append stores a configuration as the newest commit, together with a status.
// If c has a base, content is a patch. It returns c with its ID, and a large
// configuration as its own base.
func (s *Store) Append(c Commit, content []byte, status Status) (Commit, error) {
	err := s.update(func(tx *bbolt.Tx) error {
		b := tx.Bucket(commitsBucket)
		last, _ := b.Cursor().Last()
		c.ID = commitID(last) + 1
		if c.Base == 0 && len(content) > LargeSize {
			if err := putBase(tx, c.ID, content); err != nil {
				return err
			}
			c.Base, content = c.ID, nil
		}
		header, err := json.Marshal(c)
		if err != nil {
			return err
		}
		if err := put(b, commitKey(c.ID), append(append(header, '\n'), content...)); err != nil {
			return err
		}
		return errors.Join(trim(tx, c.ID), putStatus(tx, status))
	})
	return c, err
}

// putBase also raises the format, which a store that has never had a base need not.
func putBase(tx *bbolt.Tx, id uint64, content []byte) error {
	bases, err := tx.CreateBucketIfNotExists(basesBucket)
	if err != nil {
		return err
	}
	return errors.Join(put(bases, commitKey(id), content), putVersion(tx, formatWithBases))
}

// trim removes the commits that the history has no room for, and the bases that only they used.
func trim(tx *bbolt.Tx, newest uint64) error {
	commits, bases := tx.Bucket(commitsBucket), tx.Bucket(basesBucket)
	size, base := 0, uint64(0)
	for id, count := newest, 1; ; id, count = id-1, count+1 {
		record := commits.Get(commitKey(id))
		if record == nil {
			return nil
		}
		c, _, err := decodeCommit(valueOf(record))
		size += len(record)
		lastToUse := c.Base != 0 && c.Base != base
		if lastToUse {
			base = c.Base
			size += len(bases.Get(commitKey(base)))
		}
		if count > MaxCommits || count > 2 && size > MaxHistorySize {
			err = errors.Join(err, remove(commits, commitKey(id)))
			if lastToUse {
				err = errors.Join(err, remove(bases, commitKey(base)))
			}
		}
		if err != nil {
			return err
		}
	}
}

// Commits returns the history, newest first.
func (s *Store) Commits() ([]Commit, error) {
	var commits []Commit
	err := s.db.View(func(tx *bbolt.Tx) error {
		cursor := tx.Bucket(commitsBucket).Cursor()
		for key, record := cursor.Last(); key != nil; key, record = cursor.Prev() {
			c, _, err := decodeCommit(valueOf(record))
			if err != nil {
				return err
			}
			commits = append(commits, c)
		}
		return nil
	})
	return commits, err
}

// Commit returns one commit and its configuration, or that of its base and a patch.
func (s *Store) Commit(id uint64) (c Commit, whole, patch []byte, err error) {
	err = s.db.View(func(tx *bbolt.Tx) error {
		value := get(tx.Bucket(commitsBucket), commitKey(id))
		if value == nil {
			return ErrNoCommit
		}
		c, whole, err = decodeCommit(bytes.Clone(value))
		if c.Base != 0 {
			whole, patch = bytes.Clone(get(tx.Bucket(basesBucket), commitKey(c.Base))), whole
		}
		return err
	})
	return c, whole, patch, err
}

// Status returns the status that was last stored.
func (s *Store) Status() (status Status, err error) {
	err = s.db.View(func(tx *bbolt.Tx) error {
		return json.Unmarshal(get(tx.Bucket(metaBucket), statusKey), &status)
	})
	return status, err
}

// SetStatus stores a status with no commit.
func (s *Store) SetStatus(status Status) error {
	return s.update(func(tx *bbolt.Tx) error { return putStatus(tx, status) })
}

func putStatus(tx *bbolt.Tx, status Status) error {
	value, err := json.Marshal(status)
	if err != nil {
		return err
	}
	return put(tx.Bucket(metaBucket), statusKey, value)
}
