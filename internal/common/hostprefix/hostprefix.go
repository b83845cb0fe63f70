// Package hostprefix turns an address into the prefix that holds it alone.
package hostprefix

import "net/netip"

// Of returns a as a /32 or a /128.
func Of(a netip.Addr) netip.Prefix { return netip.PrefixFrom(a, a.BitLen()) }
