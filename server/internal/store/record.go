package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"maps"
	"slices"

	"go.etcd.io/bbolt"
)

// bbolt checksums only its two meta pages, so each value here ends in a CRC of its key and
// itself, and each bucket's sequence number counts its records.
const checksumSize = 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value)
}

func put(b *bbolt.Bucket, key, value []byte) error {
	record := append(make([]byte, 0, len(value)+checksumSize), value...)
	if b.Get(key) == nil {
		if err := b.SetSequence(b.Sequence() + 1); err != nil {
			return err
		}
	}
	return b.Put(key, binary.BigEndian.AppendUint32(record, checksum(key, value)))
}

func remove(b *bbolt.Bucket, key []byte) error {
	if b.Get(key) == nil {
		return nil
	}
	return errors.Join(b.SetSequence(b.Sequence()-1), b.Delete(key))
}

// get returns a value, which is valid until the transaction ends, or nil.
func get(b *bbolt.Bucket, key []byte) []byte { return valueOf(b.Get(key)) }

func valueOf(record []byte) []byte { return record[:max(len(record)-checksumSize, 0)] }

func intact(key, record []byte) bool {
	value := valueOf(record)
	return len(record) >= checksumSize && binary.BigEndian.Uint32(record[len(value):]) == checksum(key, value)
}

// Objects returns every record that [Store.PutObjects] has stored.
func (s *Store) Objects() (map[string][]byte, error) { return s.load(objectsBucket) }

// PutObjects stores the records of what controllers made, all or none. A nil record deletes its key.
func (s *Store) PutObjects(batch map[string][]byte) error { return s.save(objectsBucket, batch) }

func (s *Store) load(bucket []byte) (map[string][]byte, error) {
	all := map[string][]byte{}
	return all, s.db.View(func(tx *bbolt.Tx) error {
		return tx.Bucket(bucket).ForEach(func(key, record []byte) error {
			all[string(key)] = bytes.Clone(valueOf(record))
			return nil
		})
	})
}

func (s *Store) save(bucket []byte, batch map[string][]byte) error {
	if len(batch) == 0 {
		return nil
	}
	return s.update(func(tx *bbolt.Tx) (err error) {
		b := tx.Bucket(bucket)
		// bbolt splits a page only on commit, so a large batch out of order is quadratic.
		for _, key := range slices.Sorted(maps.Keys(batch)) {
			if value := batch[key]; value == nil {
				err = remove(b, []byte(key))
			} else {
				err = put(b, []byte(key), value)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
