// Package lab builds a network of routers in Linux network namespaces, with Segue,
// FRR, BIRD or a plain host on each. Tests, benchmarks and the demo all use it.
//
// [Parse] reads a topology file, which docs/lab.md describes. [Up] builds it and
// starts the daemons, and [Lab.Down] removes it. A lab that has not been detached
// also goes when its creator exits, however that happens.
//
// Every link, point-to-point or not, is a bridge in a namespace of its own, the
// switch. Faults are made and packets are captured there, where no router can tell.
//
// Addresses follow from positions in the file. With N a router's and K a link's,
// both counted from 1 and written in decimal:
//
//	router ID, loopback   192.0.2.N/32   2001:db8::N/128
//	on a link             10.0.K.N/24    2001:db8:K::N/64
//	Prefix-SID index      N              100+N
package lab
