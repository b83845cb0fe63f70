package bfd

import (
	"encoding/binary"
	"errors"
	"math"
	"time"
)

// State is the state of a session (RFC 5880 §4.1).
type State uint8

// The states.
const (
	AdminDown State = iota
	Down
	Init
	Up
)

func (s State) String() string { return [...]string{"ADMIN_DOWN", "DOWN", "INIT", "UP"}[s] }

// Diagnostic is the reason for a session's last change of state (RFC 5880 §4.1).
type Diagnostic uint8

// The diagnostics that we send.
const (
	NoDiagnostic         Diagnostic = 0
	DetectionTimeExpired Diagnostic = 1
	NeighborSignaledDown Diagnostic = 3
	AdministrativelyDown Diagnostic = 7
)

const (
	version      = 1
	packetLength = 24
	// maxInterval is the longest that a packet can carry.
	maxInterval = math.MaxUint32 * time.Microsecond
)

// The flags. Control Plane Independent is never set: the sessions end with the daemon.
const (
	flagPoll           = 0x20
	flagFinal          = 0x10
	flagAuthentication = 0x04
	flagDemand         = 0x02
	flagMultipoint     = 0x01
)

// packet is a BFD Control packet.
type packet struct {
	diagnostic                  Diagnostic
	state                       State
	poll, final, demand         bool
	detectMult                  uint8
	my, your                    uint32
	desiredMinTx, requiredMinRx time.Duration
}

// parse decodes a packet, with those checks of RFC 5880 §6.8.6 that need no session.
func parse(b []byte) (packet, error) {
	if len(b) < packetLength {
		return packet{}, errors.New("the packet is truncated")
	}
	word := func(offset int) uint32 { return binary.BigEndian.Uint32(b[offset:]) }
	p := packet{
		diagnostic: Diagnostic(b[0] & 0x1f), state: State(b[1] >> 6),
		poll: b[1]&flagPoll != 0, final: b[1]&flagFinal != 0, demand: b[1]&flagDemand != 0,
		detectMult: b[2], my: word(4), your: word(8),
		desiredMinTx: time.Duration(word(12)) * time.Microsecond, requiredMinRx: time.Duration(word(16)) * time.Microsecond,
	}
	switch {
	case b[0]>>5 != version:
		return p, errors.New("the version is not 1")
	case b[3] < packetLength || int(b[3]) > len(b):
		return p, errors.New("the length is wrong")
	case p.detectMult == 0:
		return p, errors.New("the Detect Mult is zero")
	case b[1]&flagMultipoint != 0:
		return p, errors.New("the Multipoint bit is set")
	case p.my == 0:
		return p, errors.New("the sender's discriminator is zero")
	case p.your == 0 && p.state > Down:
		return p, errors.New("the receiver's discriminator is zero, and the state is not Down")
	case b[1]&flagAuthentication != 0:
		return p, errors.New("the packet is authenticated, and the session is not")
	}
	return p, nil
}

func (p packet) append(b []byte) []byte {
	flags := byte(p.state) << 6
	if p.poll {
		flags |= flagPoll
	}
	if p.final {
		flags |= flagFinal
	}
	if p.demand {
		flags |= flagDemand
	}
	b = append(b, version<<5|byte(p.diagnostic), flags, p.detectMult, packetLength)
	const noEcho = 0
	for _, word := range [...]uint32{p.my, p.your, uint32(p.desiredMinTx / time.Microsecond), uint32(p.requiredMinRx / time.Microsecond), noEcho} {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}
