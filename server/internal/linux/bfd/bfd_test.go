package bfd

import (
	"bytes"
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

const ms = time.Millisecond

var (
	fast  = config.BFD{MinTx: 100 * ms, MinRx: 100 * ms, Multiplier: 3}
	epoch = time.Unix(1e9, 0)
	// sample is laid out from RFC 5880 §4.1: version 1, Diag 3, Up, Poll, Detect Mult 5.
	sample = []byte{0x23, 0xe0, 5, 24, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0x0f, 0x42, 0x40, 0, 0, 0xc3, 0x50, 0, 0, 0, 0}
)

func TestPacketLayout(t *testing.T) {
	want := packet{diagnostic: 3, state: Up, poll: true, detectMult: 5, my: 1, your: 2, desiredMinTx: time.Second, requiredMinRx: 50 * ms}
	if got, err := parse(sample); got != want || err != nil || !bytes.Equal(want.append(nil), sample) {
		t.Errorf("parsed %+v, %v; encoded % x", got, err, want.append(nil))
	}
}

func TestPacketsThatMustBeDiscarded(t *testing.T) {
	for name, change := range map[string][2]byte{
		"version 2": {0, 0x43}, "length 23": {3, 23}, "length beyond the payload": {3, 25}, "Detect Mult 0": {2, 0},
		"multipoint": {1, 0xe1}, "authenticated": {1, 0xe4}, "My Discriminator 0": {7, 0}, "Your Discriminator 0 when Up": {11, 0},
	} {
		b := bytes.Clone(sample)
		b[change[0]] = change[1]
		if _, err := parse(b); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func FuzzPacket(f *testing.F) {
	f.Add(sample)
	f.Add(sample[:9])
	f.Fuzz(func(t *testing.T, b []byte) {
		p, err := parse(b)
		if err != nil {
			return
		}
		if again, err := parse(p.append(nil)); again != p || err != nil {
			t.Fatalf("%+v came back as %+v, %v", p, again, err)
		}
		m := upMachine()
		m.receive(p, epoch)
		if reply, due := m.transmit(epoch); due && reply.poll && reply.final || !m.deadline(epoch.Add(idle)).After(epoch) {
			t.Fatalf("%+v draws %+v, or a busy loop", p, reply)
		}
	})
}

func from(state State) packet {
	return packet{state: state, detectMult: 3, my: 2, your: 1, desiredMinTx: 100 * ms, requiredMinRx: 100 * ms}
}

func final() packet {
	p := from(Up)
	p.final = true
	return p
}

func upMachine() machine {
	m := newMachine(1, fast)
	for _, p := range []packet{from(Init), final(), from(Up)} {
		m.receive(p, epoch)
		m.transmit(epoch)
	}
	return m
}

func TestStateMachine(t *testing.T) {
	// RFC 5880 §6.2: the next state, for a received AdminDown, Down, Init and Up.
	for state, next := range map[State][4]State{
		AdminDown: {AdminDown, AdminDown, AdminDown, AdminDown},
		Down:      {Down, Init, Up, Down},
		Init:      {Down, Init, Up, Up},
		Up:        {Down, Down, Up, Up},
	} {
		for received, want := range next {
			m := newMachine(1, fast)
			m.state = state
			m.receive(from(State(received)), epoch)
			if m.state != want {
				t.Errorf("%v on receiving %v: %v, want %v", state, State(received), m.state, want)
			}
		}
	}
}

func TestDetectionTime(t *testing.T) {
	m, p := upMachine(), from(Up)
	p.detectMult, p.desiredMinTx = 5, 200*ms
	m.receive(p, epoch)
	m.expire(epoch.Add(999 * ms))
	if m.state != Up {
		t.Error("expired early")
	}
	m.expire(epoch.Add(time.Second))
	if p, _ := m.transmit(epoch.Add(time.Second)); p.state != Down || p.diagnostic != DetectionTimeExpired || p.your != 0 || p.desiredMinTx != time.Second {
		t.Errorf("after the Detection Time it sends %+v", p)
	}
}

func TestSlowerTransmissionAndFasterDetectionAwaitTheFinal(t *testing.T) {
	m := upMachine()
	m.enable(config.BFD{MinTx: 500 * ms, MinRx: 10 * ms, Multiplier: 3})
	if _, due := m.transmit(epoch); due {
		t.Error("a Poll Sequence sent an additional packet")
	}
	p, _ := m.transmit(epoch.Add(100 * ms))
	if !p.poll || p.desiredMinTx != 500*ms || m.transmitInterval() != 100*ms || m.detectionTime() != 300*ms {
		t.Errorf("while polling: %+v, %v, %v", p, m.transmitInterval(), m.detectionTime())
	}
	reply := final()
	reply.desiredMinTx = 10 * ms
	m.receive(reply, epoch)
	if m.polling || m.transmitInterval() != 500*ms || m.detectionTime() != 30*ms {
		t.Errorf("after the Final: %v, %v", m.transmitInterval(), m.detectionTime())
	}
}

func TestPollIsAnsweredEvenWhenPeriodicPacketsMustCease(t *testing.T) {
	for name, change := range map[string]func(*packet){
		"Demand mode": func(p *packet) { p.demand = true }, "Required Min RX 0": func(p *packet) { p.requiredMinRx = 0 },
	} {
		m, p := upMachine(), from(Up)
		p.poll = true
		change(&p)
		m.receive(p, epoch)
		reply, _ := m.transmit(epoch)
		if _, periodic := m.transmit(epoch.Add(200 * ms)); !reply.final || reply.poll || periodic {
			t.Errorf("%s: replied %+v; periodic %v", name, reply, periodic)
		}
	}
}

func TestJitter(t *testing.T) {
	for multiplier, longest := range map[uint8]time.Duration{1: 90 * ms, 3: 100 * ms} {
		m := upMachine()
		m.config.Multiplier = multiplier
		var gaps []time.Duration
		for range 1000 {
			now, _ := m.nextPeriodic()
			m.transmit(now)
			next, _ := m.nextPeriodic()
			gaps = append(gaps, next.Sub(now))
		}
		if least, most := slices.Min(gaps), slices.Max(gaps); least < 75*ms || most > longest || most-least < 10*ms {
			t.Errorf("Detect Mult %d: from %v to %v", multiplier, least, most)
		}
	}
}

func TestWhatTheEngineIsTold(t *testing.T) {
	peer := host.Peer{Link: 2, Local: netip.MustParseAddr("fe80::1"), Remote: netip.MustParseAddr("fe80::2")}
	const down, up, admin = host.PeerDown, host.PeerUp, host.PeerAdminDown
	for name, c := range map[string]struct {
		ttl, link int
		received  []State
		want      []host.PeerState
	}{
		"a failure, however short":   {255, 2, []State{Down, Up, Down, Init}, []host.PeerState{down, up, down, up}},
		"AdminDown is not a failure": {255, 2, []State{Init, AdminDown}, []host.PeerState{up, admin}},
		"from beyond one hop":        {254, 2, []State{Init}, nil},
		"from another link":          {255, 3, []State{Init}, nil},
	} {
		s := New(slog.New(slog.DiscardHandler), nil)
		s.Watch(peer, fast)
		for _, state := range c.received {
			p := from(state)
			p.your = s.Sessions()[0].LocalDiscriminator
			s.receive(datagram{p.append(nil), peer.Remote, c.link, c.ttl})
		}
		var got []host.PeerState
		for len(s.reports) > 0 {
			got = append(got, (<-s.reports).state)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: told %v, want %v", name, got, c.want)
		}
	}
}
