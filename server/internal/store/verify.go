package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"slices"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// lockTimeout bounds the wait for a tool, such as a backup, that has the file open.
const lockTimeout = time.Second

var errNewer = errors.New("was written by a newer version of Segue")

// verify reads the whole store without writing to it.
func verify(path string) error {
	err := readAll(path)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, errNewer):
		return fmt.Errorf("the store %s %w: run that version, or move the store away to start afresh", path, err)
	case errors.Is(err, fs.ErrPermission), errors.Is(err, bolterrors.ErrTimeout):
		return fmt.Errorf("opening the store %s: %w", path, err)
	}
	return fmt.Errorf("the store %s is damaged (%w): restore it from a copy, or move it away to start afresh", path, err)
}

func readAll(path string) (err error) {
	// On a damaged page bbolt panics, or reads beyond the file's mapping.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%.200s", fmt.Sprint(r))
		}
	}()
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if info.Size() == 0 {
		return errors.New("it is empty")
	}
	db, err := bbolt.Open(path, 0, &bbolt.Options{ReadOnly: true, Timeout: lockTimeout})
	if err != nil {
		return err
	}
	defer db.Close()
	return db.View(func(tx *bbolt.Tx) error {
		if tx.Size() > info.Size() {
			return fmt.Errorf("it has %d of its %d bytes", info.Size(), tx.Size())
		}
		if err := checkPages(path, tx); err != nil {
			return err
		}
		return checkRecords(tx)
	})
}

func checkRecords(tx *bbolt.Tx) error {
	meta := tx.Bucket(metaBucket)
	if meta == nil || !intact(versionKey, meta.Get(versionKey)) {
		return errors.New("it has no format version")
	}
	v, names := binary.BigEndian.Uint32(get(meta, versionKey)), buckets
	if v > formatVersion {
		return fmt.Errorf("%w (format %d, and this one reads %d)", errNewer, v, formatVersion)
	}
	if v >= formatWithBases {
		names = append(slices.Clip(names), basesBucket)
	}
	for _, name := range names {
		b := tx.Bucket(name)
		if b == nil {
			return fmt.Errorf("it has no %s", name)
		}
		var count uint64
		err := b.ForEach(func(key, record []byte) error {
			count++
			// Finding it by its key checks the branch pages on the way.
			if b.Get(key) == nil || !intact(key, record) {
				return fmt.Errorf("a record of its %s fails its checksum", name)
			}
			return nil
		})
		if err != nil {
			return err
		}
		if count != b.Sequence() {
			return fmt.Errorf("it has %d of the %d records of its %s", count, b.Sequence(), name)
		}
	}
	return nil
}
