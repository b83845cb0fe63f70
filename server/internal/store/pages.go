package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"os"
	"slices"

	"go.etcd.io/bbolt"
)

// The layout of a bbolt file, version 2.
const (
	pageHeaderSize = 16 // ID (8), flags (2), count (2), overflow (4)
	elementSize    = 16
	branchPage     = 0x01
	leafPage       = 0x02
	freelistPage   = 0x10
	bucketElement  = 0x01

	metaRoot, metaFreelist, metaTxID, metaChecksum = 16, 32, 48, 56
)

var native = binary.NativeEndian

// checkPages makes sure that each page is used once, by the tree or the free list.
//
// bbolt's own Check cannot serve: it trusts the counts and offsets in a page, so on a damaged
// file it may never end, or fault on a goroutine where that cannot be recovered. bbolt
// also falls back silently from a damaged meta page, and so loses the last change.
func checkPages(path string, tx *bbolt.Tx) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	size := int64(tx.DB().Info().PageSize)
	p := pages{file: f, size: size, used: make([]bool, tx.Size()/size)}

	var current []byte
	for id := range uint64(2) {
		page, err := p.read(id)
		if err != nil {
			return err
		}
		// The fields fit one sector, so a power cut leaves them old or new, never torn.
		meta, sum := page[pageHeaderSize:], fnv.New64a()
		sum.Write(meta[:metaChecksum])
		if sum.Sum64() != native.Uint64(meta[metaChecksum:]) {
			return fmt.Errorf("meta page %d fails its checksum", id)
		}
		if native.Uint64(meta[metaTxID:]) == uint64(tx.ID()) {
			current = meta
		}
	}
	if err := errors.Join(p.tree(native.Uint64(current[metaRoot:])), p.freelist(native.Uint64(current[metaFreelist:]))); err != nil {
		return err
	}
	if lost := slices.Index(p.used, false); lost >= 0 {
		return fmt.Errorf("page %d is neither in use nor free", lost)
	}
	return nil
}

type pages struct {
	file *os.File
	size int64
	used []bool
}

func (p *pages) use(id uint64) error {
	if id >= uint64(len(p.used)) || p.used[id] {
		return fmt.Errorf("page %d is out of range or used twice", id)
	}
	p.used[id] = true
	return nil
}

// read returns a page with its overflow, and marks them as used.
func (p *pages) read(id uint64) ([]byte, error) {
	if err := p.use(id); err != nil {
		return nil, err
	}
	header := make([]byte, pageHeaderSize)
	if _, err := p.file.ReadAt(header, int64(id)*p.size); err != nil {
		return nil, err
	}
	if native.Uint64(header) != id {
		return nil, fmt.Errorf("page %d has a wrong header", id)
	}
	overflow := uint64(native.Uint32(header[12:]))
	for i := range overflow {
		if err := p.use(id + 1 + i); err != nil {
			return nil, err
		}
	}
	page := make([]byte, int64(1+overflow)*p.size)
	_, err := p.file.ReadAt(page, int64(id)*p.size)
	return page, err
}

// tree follows the pages below one. An offset outside its page panics, which the caller reports.
func (p *pages) tree(id uint64) error {
	page, err := p.read(id)
	if err != nil {
		return err
	}
	flags := native.Uint16(page[8:])
	if flags != branchPage && flags != leafPage {
		return fmt.Errorf("page %d is of the wrong type", id)
	}
	for i := range int(native.Uint16(page[10:])) {
		element := page[pageHeaderSize+i*elementSize:]
		var below uint64
		if flags == branchPage {
			below = native.Uint64(element[8:])
		} else if native.Uint32(element) == bucketElement {
			// After its key, a bucket names its root page, or zero if it is inline.
			below = native.Uint64(element[native.Uint32(element[4:])+native.Uint32(element[8:]):])
		}
		if below != 0 || flags == branchPage {
			if err := p.tree(below); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *pages) freelist(id uint64) error {
	page, err := p.read(id)
	if err != nil {
		return err
	}
	if native.Uint16(page[8:]) != freelistPage {
		return fmt.Errorf("page %d is not the free list", id)
	}
	count, ids := uint64(native.Uint16(page[10:])), page[pageHeaderSize:]
	if count == 0xffff {
		count, ids = native.Uint64(ids), ids[8:]
	}
	for i := range count {
		if err := p.use(native.Uint64(ids[8*i:])); err != nil {
			return err
		}
	}
	return nil
}
