package lab

import (
	"bytes"
	"cmp"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	slotSize  = 512
	blockSize = 64 << 10
)

// A ring is a packet socket's PACKET_RX_RING, into which the kernel copies frames
// as they pass. A plain socket's queue would share them with the routers further
// on, and SRv6 rewrites packets in place. Only a frame too long for a slot is queued.
type ring struct {
	fd     int
	memory []byte
	next   int
}

func (r *ring) open(fd, slots int) (err error) {
	err = cmp.Or(
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2),
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_COPY_THRESH, 1),
		unix.SetsockoptTpacketReq(fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &unix.TpacketReq{
			Block_size: blockSize, Block_nr: uint32(slots * slotSize / blockSize), Frame_size: slotSize, Frame_nr: uint32(slots),
		}))
	if err == nil {
		r.fd = fd
		r.memory, err = unix.Mmap(fd, 0, slots*slotSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	return err
}

func (r *ring) close() error {
	if r.memory == nil {
		return nil
	}
	memory := r.memory
	r.memory = nil
	return unix.Munmap(memory)
}

// drain passes on a copy of each waiting frame, with the index of its interface.
func (r *ring) drain(each func(frame []byte, index int, at time.Time)) error {
	for ; r.memory != nil; r.next = (r.next + slotSize) % len(r.memory) {
		slot := r.memory[r.next:][:slotSize]
		header := (*unix.Tpacket2Hdr)(unsafe.Pointer(&slot[0]))
		status := atomic.LoadUint32(&header.Status)
		if status&unix.TP_STATUS_USER == 0 {
			return nil
		}
		frame := bytes.Clone(slot[header.Mac:][:header.Snaplen])
		if status&unix.TP_STATUS_COPY != 0 {
			whole := make([]byte, header.Len)
			if _, err := unix.Read(r.fd, whole); err != nil {
				return err
			}
			copy(whole, frame) // the headers as they were
			frame = whole
		}
		link := (*unix.RawSockaddrLinklayer)(unsafe.Pointer(&slot[unix.SizeofTpacket2Hdr]))
		each(frame, int(link.Ifindex), time.Unix(int64(header.Sec), int64(header.Nsec)))
		atomic.StoreUint32(&header.Status, unix.TP_STATUS_KERNEL)
	}
	return unix.EBADF
}
