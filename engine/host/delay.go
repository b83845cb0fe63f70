package host

import (
	"time"

	"github.com/segue-routing/segue/engine/config"
)

// DelayMeter measures the delay to neighbours.
type DelayMeter interface {
	// Measure starts to answer a neighbour's test packets and, unless the settings
	// say otherwise, to send it some. One peer may have several sessions.
	Measure(Peer, config.DelayMeasurement) DelaySession
}

// DelaySession is the measurement of one neighbour.
type DelaySession interface {
	// Take returns what has happened since the last call.
	Take() DelaySamples
	Close()
}

// DelaySamples are the outcome of some test packets.
type DelaySamples struct {
	Sent int
	// Reflected counts the neighbour's test packets.
	Reflected int
	// Delays has half the round-trip time of each that was answered, in order.
	Delays []time.Duration
	// Err is why the session cannot send or answer.
	Err error
}
