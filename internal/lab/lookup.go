package lab

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

// SourceFor returns the address that the kernel would send from, which tells the link, or
// the zero value if it has no route. It sends nothing, and takes no lock that a route's
// writer holds. Call it inside [Router.Do].
func SourceFor(to netip.Addr) netip.Addr {
	const discardPort = 9
	family, peer := unix.AF_INET6, unix.Sockaddr(&unix.SockaddrInet6{Addr: to.As16(), Port: discardPort})
	if to.Is4() {
		family, peer = unix.AF_INET, &unix.SockaddrInet4{Addr: to.As4(), Port: discardPort}
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return netip.Addr{}
	}
	defer unix.Close(fd)
	if unix.Connect(fd, peer) != nil {
		return netip.Addr{}
	}
	name, _ := unix.Getsockname(fd)
	switch name := name.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrFrom4(name.Addr)
	case *unix.SockaddrInet6:
		return netip.AddrFrom16(name.Addr)
	}
	return netip.Addr{}
}
