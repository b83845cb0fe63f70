package nl

import (
	"math"
	"unsafe"

	"golang.org/x/sys/unix"
)

// LinkSpeed returns a link's speed in Mbit/s, or zero if its driver does not say. Any
// socket can ask, and the answer is for that socket's namespace, unlike the one in /sys.
func (c *Conn) LinkSpeed(name string) uint32 {
	settings := struct { // struct ethtool_cmd
		command   uint32
		_         [8]byte
		speed     uint16
		_         [14]byte
		speedHigh uint16
		_         [14]byte
	}{command: unix.ETHTOOL_GSET}
	request := struct { // struct ifreq
		name [unix.IFNAMSIZ]byte
		data unsafe.Pointer
		_    [24]byte
	}{data: unsafe.Pointer(&settings)}
	copy(request.name[:unix.IFNAMSIZ-1], name)
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(c.fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
	speed := uint32(settings.speedHigh)<<16 | uint32(settings.speed)
	if errno != 0 || speed == math.MaxUint32 || speed == math.MaxUint16 { // SPEED_UNKNOWN, at either width
		return 0
	}
	return speed
}
