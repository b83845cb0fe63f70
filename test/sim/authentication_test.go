package sim_test

import (
	"sync"
	"testing"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/internal/protocol/wire"
	"github.com/segue-routing/segue/test/sim"
)

func key(id uint32, secret config.Secret) config.Key {
	return config.Key{ID: id, Algorithm: config.HMACSHA256, Secret: secret}
}

func keys(list ...config.Key) config.Authentication { return config.Authentication{Keys: list} }

type mode struct {
	protocol  sim.Protocol
	algorithm config.Algorithm
	extended  bool
}

var cryptographicModes = map[string]mode{
	"md5":      {sim.V2, config.KeyedMD5, false},
	"rfc 5709": {sim.V2, config.HMACSHA1, false},
	"rfc 7474": {sim.V2, config.HMACSHA512, true},
	"rfc 7166": {sim.V3, config.HMACSHA384, false},
}

func (m mode) set(p *sim.Port, list ...config.Key) {
	auth := config.Authentication{ExtendedSequence: m.extended}
	for _, k := range list {
		k.Algorithm = m.algorithm
		auth.Keys = append(auth.Keys, k)
	}
	p.Edit(func(_ *config.Instance, c *config.Interface) { c.Authentication = auth })
}

// eachMode runs a test on two routers that share key 1.
func eachMode(t *testing.T, modes map[string]mode, test func(*testing.T, *network, mode, *sim.Link)) {
	for name, m := range modes {
		t.Run(name, func(t *testing.T) {
			run(t, m.protocol, sim.Options{}, func(t *testing.T, n *network) {
				n.line(2)
				for _, p := range n.Links[0].Ports {
					m.set(p, key(1, "one"))
				}
				test(t, n, m, n.Links[0])
			})
		})
	}
}

var passwordMode = map[string]mode{"password": {sim.V2, config.SimplePassword, false}}

func TestWrongKeyIsRefusedWithTheReason(t *testing.T) {
	refused := func(k config.Key, reason string) func(*testing.T, *network, mode, *sim.Link) {
		return func(_ *testing.T, n *network, m mode, l *sim.Link) {
			n.up()
			m.set(l.Ports[1], k)
			n.Converge()
			n.wantNeighbor(n.Routers[0], n.Routers[1].ID, state.Down, reason)
		}
	}
	eachMode(t, passwordMode, refused(key(1, "other"), "wrong password"))
	eachMode(t, cryptographicModes, refused(key(1, "other"), "wrong digest for key 1"))
	eachMode(t, cryptographicModes, refused(key(2, "one"), "its key ID is 2, ours is 1"))
}

func TestKeyRolloverDropsNoPacket(t *testing.T) {
	test := func(t *testing.T, n *network, m mode, l *sim.Link) {
		n.up()
		undisturbed := n.watchAdjacencies(n.Routers...)
		for i, p := range l.Ports {
			change := time.Now().Add(time.Duration(5+2*i) * time.Minute) // their clocks differ
			old, next := key(1, "one"), key(2, "two")
			old.Send.End, old.Accept.End = change, change.Add(3*time.Minute)
			next.Send.Start, next.Accept.Start = change, change.Add(-3*time.Minute)
			m.set(p, old, next)
		}
		time.Sleep(15 * time.Minute)
		m.set(l.Ports[0], key(2, "two"))
		n.sound()
		undisturbed()
		if dropped := interfaceOf(l.Ports[0]).Counters.Dropped; len(dropped) > 0 {
			t.Errorf("dropped %v", dropped)
		}
	}
	eachMode(t, passwordMode, test)
	eachMode(t, cryptographicModes, test)
}

// RFC 5709 §3.2.
func TestLastKeyOutlivesItsLifetime(t *testing.T) {
	eachMode(t, cryptographicModes, func(t *testing.T, n *network, m mode, l *sim.Link) {
		last := key(1, "one")
		last.Send.End = time.Now().Add(time.Minute)
		last.Accept.End = last.Send.End
		m.set(l.Ports[0], last)
		n.up()
		time.Sleep(10 * time.Minute)
		n.wantNeighbor(n.Routers[0], n.Routers[1].ID, state.Full, "")

		// Once there is another, it is refused.
		m.set(l.Ports[0], last, key(2, "two"))
		n.Converge()
		n.wantNeighbor(n.Routers[0], n.Routers[1].ID, state.Down, "its key 1 is outside our accept lifetime")
	})
}

func TestReplayIsDroppedEvenAfterARestart(t *testing.T) {
	eachMode(t, cryptographicModes, func(t *testing.T, n *network, _ mode, l *sim.Link) {
		var mu sync.Mutex
		var recorded []host.Packet
		l.Tap(func(from *sim.Port, p host.Packet) bool {
			mu.Lock()
			defer mu.Unlock()
			if from == l.Ports[0] {
				recorded = append(recorded, p)
			}
			return true
		})
		n.up()
		l.Tap(nil)

		// Its new packets must be accepted at once, while the neighbour remembers its old numbers.
		n.Routers[0].Kill()
		n.Routers[0].Start()
		time.Sleep(time.Second)
		n.wantNeighbor(n.Routers[0], n.Routers[1].ID, state.Full, "")
		n.Routers[0].EditInstances(func(in *config.Instance) { in.ExtendedLSAs = in.Version == config.V3 })
		n.Routers[0].EditInstances(func(in *config.Instance) { in.ExtendedLSAs = false })
		n.sound()
		if got := interfaceOf(l.Ports[1]).Counters.Dropped["replayed"]; got > 0 {
			t.Fatalf("%d new packets were taken for replays", got)
		}

		undisturbed := n.watchAdjacencies(n.Routers...)
		mu.Lock()
		for _, p := range recorded {
			l.Ports[1].Inject(p)
		}
		mu.Unlock()
		if got := interfaceOf(l.Ports[1]).Counters.Dropped["replayed"]; got != uint64(len(recorded)) {
			t.Errorf("%d of %d replays were dropped", got, len(recorded))
		}
		undisturbed()
	})
}

func TestSignedPacketsFitTheMTU(t *testing.T) {
	eachMode(t, cryptographicModes, func(t *testing.T, n *network, _ mode, l *sim.Link) {
		header := map[config.Version]int{config.V2: 20, config.V3: 40}[n.Version]
		l.Tap(func(_ *sim.Port, p host.Packet) bool {
			if header+len(p.Data) > 1500 {
				t.Errorf("a %v of %d octets needs fragmenting", wire.PacketType(p.Data[1]), len(p.Data))
			}
			return true
		})
		n.redistribute(n.Routers[0], 0, 300)
		n.up()
	})
}
