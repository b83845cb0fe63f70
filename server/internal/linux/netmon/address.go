package netmon

import (
	"cmp"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/linux/nl"
)

// address is an address of a link, with what decides its place among the others.
type address struct {
	host.Address
	link  int
	flags uint8
	// created is in hundredths of a second since boot.
	created uint32
}

// parseAddress reads struct ifaddrmsg. IFA_ADDRESS is the peer's where there is one.
func parseAddress(body nl.Value) address {
	bits, attributes := int(body.From(1).Uint8()), body.From(unix.SizeofIfAddrmsg)
	far := attributes.Get(unix.IFA_ADDRESS).Addr()
	local := cmp.Or(attributes.Get(unix.IFA_LOCAL).Addr(), far)
	a := address{link: int(body.From(4).Uint32()), flags: body.From(2).Uint8(), created: attributes.Get(unix.IFA_CACHEINFO).From(8).Uint32()}
	a.Prefix, a.Scoped = netip.PrefixFrom(local, bits), body.From(3).Uint8() >= unix.RT_SCOPE_LINK
	if far.IsValid() && far != local {
		a.Prefix, a.Peer = hostprefix.Of(local), netip.PrefixFrom(far, bits)
	}
	return a
}

func (a address) usable() bool {
	return a.Prefix.IsValid() && a.flags&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) == 0
}

// bySeniority puts first the address that is most likely to stay. The kernel's own order
// is no guide: it starts with the narrowest scope in IPv4, and with the newest in IPv6.
// Deprecation does not count, since neighbours go on using a deprecated address.
func bySeniority(a, b address) int {
	rank := func(a address) int {
		switch {
		case a.Scoped:
			return 2
		case a.flags&unix.IFA_F_SECONDARY != 0: // or in IPv6, temporary
			return 1
		}
		return 0
	}
	return cmp.Or(a.Prefix.Addr().BitLen()-b.Prefix.Addr().BitLen(), rank(a)-rank(b), cmp.Compare(a.created, b.created))
}
