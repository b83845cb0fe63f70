package stamp

import (
	"errors"
	"net/netip"
	"syscall"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

const loopbackIndex = 1

var localhost = netip.MustParseAddr("127.0.0.1")

func listenOnLoopback(t *testing.T) (*socket, endpoint) {
	t.Helper()
	s, err := listen(endpoint{loopbackIndex, localhost, 0})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s, endpoint{loopbackIndex, localhost, netip.MustParseAddrPort(s.LocalAddr().String()).Port()}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	tick, deadline := time.Tick(5*time.Millisecond), time.After(time.Minute)
	for !condition() {
		select {
		case <-tick:
		case <-deadline:
			t.Fatal(what)
		}
	}
}

// Over loopback a packet has arrived when Write returns, so only the kernel can know an earlier time.
func TestTimestampsAreTheKernels(t *testing.T) {
	far, at := listenOnLoopback(t)
	near, err := dial(endpoint{loopbackIndex, localhost, 0}, at)
	if err != nil {
		t.Fatal(err)
	}
	defer near.Close()
	eventually(t, "no packet has both timestamps", func() bool { // the kernel takes a moment to start stamping
		before := time.Now()
		_, err := near.Write(request(0, before))
		after := time.Now()
		left, ok := near.departure()
		arrived, readErr := far.read()
		if err != nil || readErr != nil || arrived.ttl != maxHops {
			t.Fatal(err, readErr, arrived.ttl)
		}
		return ok && left.at.After(before) && !arrived.at.Before(left.at) && arrived.at.Before(after)
	})
}

func TestASessionSaysWhyItFailsAndRecovers(t *testing.T) {
	squatter, at := listenOnLoopback(t)
	settings := config.DelayMeasurement{Port: at.port, ProbeInterval: 10 * time.Millisecond}
	other := netip.MustParseAddr("127.0.0.2")
	var a, b Meter
	session := a.Measure(host.Peer{Link: loopbackIndex, Local: localhost, Remote: other}, settings)
	defer session.Close()
	if !errors.Is(session.Take().Err, syscall.EADDRINUSE) {
		t.Fatal("the port is taken, and the session does not say so")
	}
	squatter.Close()
	eventually(t, "the missing reflector is not named", func() bool { return errors.Is(session.Take().Err, errNoReflector) })

	settings.ReflectOnly = true
	reflecting := b.Measure(host.Peer{Link: loopbackIndex, Local: other, Remote: localhost}, settings)
	eventually(t, "nothing is measured", func() bool { s := session.Take(); return len(s.Delays) > 0 && s.Err == nil })
	if s := reflecting.Take(); s.Sent > 0 || s.Reflected == 0 || s.Err != nil {
		t.Errorf("the reflector has %+v", s)
	}
	reflecting.Close()
	eventually(t, "the reflector outlives its session", func() bool { return errors.Is(session.Take().Err, errNoReflector) })
}

// RFC 8762 §4.1 does not limit a sender's own port.
func TestFromTheReflectorsPortOnlyATestPacketIsAnswered(t *testing.T) {
	neighbor, at := listenOnLoopback(t)
	own := endpoint{loopbackIndex, netip.MustParseAddr("127.0.0.2"), at.port}
	session := new(Meter).Measure(host.Peer{Link: loopbackIndex, Local: own.address, Remote: localhost}, config.DelayMeasurement{Port: at.port, ReflectOnly: true})
	defer session.Close()
	now := time.Now()
	for _, packet := range [][]byte{reflection(request(1, now), maxHops, now, now), request(2, now)} {
		if _, err := neighbor.WriteToUDPAddrPort(packet, own.addrPort()); err != nil {
			t.Fatal(err)
		}
	}
	_ = neighbor.SetReadDeadline(now.Add(time.Minute)) // a failure shows in the read
	d, err := neighbor.read()
	if r, _ := parseReply(d.data); err != nil || r.sequence != 2 {
		t.Errorf("the first answer is %+v, %v", r, err)
	}
}
