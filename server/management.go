package server

import (
	"errors"
	"math"
	"net"
	"slices"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/fib"
)

// noDevice is an index that no link has. A socket that is bound to it receives nothing.
const noDevice = math.MaxInt32

// managementVRF keeps the TCP listeners bound to a VRF device, which may come and go.
type managementVRF struct {
	name string

	mu      sync.Mutex
	index   int
	sockets []syscall.RawConn
}

func newManagementVRF(name string) *managementVRF {
	m := &managementVRF{name: name, index: noDevice}
	if link, err := net.InterfaceByName(name); err == nil {
		m.index = link.Index
	}
	return m
}

// bind puts a socket in the VRF, and keeps it there.
func (m *managementVRF) bind(socket syscall.RawConn) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sockets = append(m.sockets, socket)
	return setOption(socket, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, m.index)
}

// follow binds the listeners to the device that has the VRF's name now.
func (m *managementVRF) follow(links []host.Link) (err error) {
	index := noDevice
	if i := slices.IndexFunc(links, func(l host.Link) bool { return l.Name == m.name && l.VRF == m.name }); i >= 0 {
		index = links[i].Index
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if index == m.index {
		return nil
	}
	m.index = index
	for _, socket := range m.sockets {
		if failure := setOption(socket, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, index); !errors.Is(failure, net.ErrClosed) {
			err = errors.Join(err, failure)
		}
	}
	return err
}

// problems says whether the listeners are waiting for their VRF.
func (m *managementVRF) problems() []fib.Problem {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.index != noDevice {
		return nil
	}
	return []fib.Problem{{Cause: "the host has no VRF " + m.name + ", so the listeners take no connection", Remedy: "create it, or correct --listen-vrf"}}
}
