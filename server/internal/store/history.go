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

// ErrNoCommit says that the history has no commit with an ID.
var ErrNoCommit = errors.New("no such commit")

// Commit describes one accepted configuration.
type Commit struct {
	// ID counts from 1. Zero is the empty configuration before the first commit.
	ID      uint64    `json:"id"`
	Time    time.Time `json:"time"`
	User    string    `json:"user"`
	Summary string    `json:"summary"`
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

// A commit's record is its description as one line of JSON, and then the configuration.
func decodeCommit(value []byte) (c Commit, content []byte, err error) {
	header, content, _ := bytes.Cut(value, []byte("\n"))
	err = json.Unmarshal(header, &c)
	return c, content, err
}

// Append stores a configuration as the newest commit, together with a status.
// It returns c with its ID.
func (s *Store) Append(c Commit, content []byte, status Status) (Commit, error) {
	err := s.update(func(tx *bbolt.Tx) error {
		b := tx.Bucket(commitsBucket)
		last, _ := b.Cursor().Last()
		c.ID = commitID(last) + 1
		header, err := json.Marshal(c)
		if err != nil {
			return err
		}
		if err := put(b, commitKey(c.ID), append(append(header, '\n'), content...)); err != nil {
			return err
		}
		return errors.Join(trim(b, c.ID), putStatus(tx, status))
	})
	return c, err
}

func trim(commits *bbolt.Bucket, newest uint64) error {
	size := 0
	for id, count := newest, 1; ; id, count = id-1, count+1 {
		record := commits.Get(commitKey(id))
		if record == nil {
			return nil
		}
		if size += len(record); count > MaxCommits || count > 2 && size > MaxHistorySize {
			if err := remove(commits, commitKey(id)); err != nil {
				return err
			}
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

// Commit returns one commit and its configuration.
func (s *Store) Commit(id uint64) (c Commit, content []byte, err error) {
	err = s.db.View(func(tx *bbolt.Tx) error {
		value := get(tx.Bucket(commitsBucket), commitKey(id))
		if value == nil {
			return ErrNoCommit
		}
		c, content, err = decodeCommit(bytes.Clone(value))
		return err
	})
	return c, content, err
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
