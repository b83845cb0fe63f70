// Package latch tells any number of goroutines that something has changed.
package latch

import "sync"

// Latch is ready to use as its zero value.
type Latch struct {
	mu   sync.Mutex
	next chan struct{}
}

// Next returns a channel that the next Trip closes. Take it before reading what it guards.
func (l *Latch) Next() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.next == nil {
		l.next = make(chan struct{})
	}
	return l.next
}

// Trip wakes those who wait.
func (l *Latch) Trip() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.next != nil {
		close(l.next)
		l.next = nil
	}
}
