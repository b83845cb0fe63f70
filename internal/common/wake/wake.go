// Package wake tells one goroutine that it has work to do.
package wake

// Signal is received from by that goroutine. Any number of sends wake it once.
type Signal chan struct{}

// New returns a signal that has not been sent.
func New() Signal { return make(Signal, 1) }

// Send never blocks.
func (s Signal) Send() {
	select {
	case s <- struct{}{}:
	default:
	}
}
