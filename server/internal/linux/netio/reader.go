package netio

import (
	"encoding/binary"
	"net/netip"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
)

const (
	// batchSize is how many packets one system call reads, and so one port's turn.
	batchSize = 16
	maxPacket = 1 << 16
)

// reader holds the buffers of recvmmsg(2), which the sockets of all VRFs share.
type reader struct {
	mu      sync.Mutex
	headers [batchSize]struct {
		unix.Msghdr
		length uint32
	}
	vectors [batchSize]unix.Iovec
	// Only IPv6 needs its source from here. IPv4 packets come with their header.
	sources  [batchSize]unix.RawSockaddrInet6
	controls [batchSize][64]byte
	data     []byte
}

func newReader() *reader {
	r := &reader{data: make([]byte, batchSize*maxPacket)}
	for i := range r.headers {
		r.vectors[i].Base = &r.data[i*maxPacket]
		r.vectors[i].SetLen(maxPacket)
		h := &r.headers[i]
		h.Name, h.Iov, h.Control = (*byte)(unsafe.Pointer(&r.sources[i])), &r.vectors[i], &r.controls[i][0]
		h.SetIovlen(1)
	}
	return r
}

// read fills the buffers, and returns the number of packets.
func (r *reader) read(fd int) int {
	for i := range r.headers {
		r.headers[i].Namelen = unix.SizeofSockaddrInet6
		r.headers[i].SetControllen(len(r.controls[i]))
	}
	n, _, errno := unix.Syscall6(unix.SYS_RECVMMSG, uintptr(fd), uintptr(unsafe.Pointer(&r.headers[0])), batchSize, 0, 0, 0)
	if errno != 0 {
		return 0 // nothing is queued, or an earlier packet drew an ICMP error
	}
	return int(n)
}

// packet returns one packet, whose data lasts until the next read. Its port names the link on which it arrived.
func (r *reader) packet(i int, version config.Version) (p host.Packet, ok bool) {
	h := &r.headers[i]
	if int(h.Controllen) < unix.CmsgLen(0) {
		return p, false // it came before the socket was set up
	}
	data, info := r.data[i*maxPacket:][:h.length], r.controls[i][unix.CmsgLen(0):]
	p.Port.Version = version
	if version == config.V2 {
		// The kernel has checked the header.
		p.Source, p.Destination = netip.AddrFrom4([4]byte(data[12:])), netip.AddrFrom4([4]byte(data[16:]))
		p.Port.Link = int(binary.NativeEndian.Uint32(info))
		p.Data = data[int(data[0]&0xf)*4:]
		return p, p.Port.Link != 0
	}
	p.Source, p.Destination = netip.AddrFrom16(r.sources[i].Addr), netip.AddrFrom16([16]byte(info))
	p.Port.Link = int(binary.NativeEndian.Uint32(info[16:]))
	p.Data = data
	return p, true
}
