package store

import (
	"bytes"
	"log/slog"
	"sync"
	"time"

	"github.com/segue-routing/segue/internal/common/wake"
)

// The pauses after a write of the memory, during which changes gather.
const (
	writePause = 20 * time.Millisecond
	retryPause = time.Second
)

// Memory is the engine's host.Memory. It answers from RAM and writes behind,
// keeping the latest value of each key, so the engine never waits for the disk.
type Memory struct {
	store *Store
	// writing keeps batches in order.
	writing sync.Mutex

	mu        sync.Mutex
	values    map[string][]byte
	unwritten map[string]bool
	// err is that of the last write behind.
	err error

	wake          wake.Signal
	stop, stopped chan struct{}
}

func newMemory(s *Store, log *slog.Logger) (*Memory, error) {
	values, err := s.load(memoryBucket)
	if err != nil {
		return nil, err
	}
	m := &Memory{
		store: s, values: values, unwritten: map[string]bool{},
		wake: wake.New(), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	go m.writeBehind(log)
	return m, nil
}

// Recall returns a key's value, or nil.
func (m *Memory) Recall(key string) []byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	return bytes.Clone(m.values[key])
}

// Err says why values are not reaching the disk, if they are not.
func (m *Memory) Err() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.err
}

// Remember stores a value soon. A nil value forgets the key.
func (m *Memory) Remember(key string, value []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if old, known := m.values[key]; known == (value != nil) && bytes.Equal(old, value) {
		return
	}
	if value == nil {
		delete(m.values, key)
	} else {
		m.values[key] = bytes.Clone(value)
	}
	m.markUnwritten(key)
}

func (m *Memory) markUnwritten(key string) {
	m.unwritten[key] = true
	m.wake.Send()
}

// Flush returns once everything remembered so far is on disk.
func (m *Memory) Flush() error {
	m.writing.Lock()
	defer m.writing.Unlock()

	m.mu.Lock()
	batch := make(map[string][]byte, len(m.unwritten))
	for key := range m.unwritten {
		batch[key] = m.values[key]
	}
	clear(m.unwritten)
	m.mu.Unlock()

	err := m.store.save(memoryBucket, batch)
	if err != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		for key := range batch {
			m.markUnwritten(key)
		}
	}
	return err
}

func (m *Memory) writeBehind(log *slog.Logger) {
	defer close(m.stopped)
	pause := writePause
	for {
		select {
		case <-m.wake:
		case <-m.stop:
			return
		}
		err := m.Flush()
		m.mu.Lock()
		m.err = err
		m.mu.Unlock()
		if err == nil {
			pause = writePause
		} else if pause != retryPause {
			pause = retryPause
			log.Warn("labels and SIDs may change at the next restart; retrying", "error", err)
		}
		select {
		case <-time.After(pause):
		case <-m.stop:
			return
		}
	}
}

func (m *Memory) close() error {
	close(m.stop)
	<-m.stopped
	return m.Flush()
}
