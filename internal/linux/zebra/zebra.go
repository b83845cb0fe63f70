// Package zebra finds out whether FRR's zebra would take Segue's routes for its own.
package zebra

import (
	"bytes"
	"io/fs"

	"golang.org/x/sys/unix"
)

// What Conflicts means, and how to mend it. Protocol 8 was GateD's. zebra
// knows it as another daemon's, and logs a line for each route of one that it does not know.
const (
	Cause  = "FRR's zebra runs here, and takes Segue's routes for its own: it deletes them when it starts, and BGP cannot resolve next hops through them"
	Remedy = "start segued with `--route-protocol 8`"
)

// lastProtocol ends the route protocols of FRR's daemons, which start at BGP's.
const lastProtocol = 198

// Conflicts reports whether zebra runs in this network namespace, and claims a route protocol.
func Conflicts(proc fs.FS, protocol uint8) bool {
	if protocol != unix.RTPROT_ZEBRA && protocol != unix.RTPROT_BABEL && (protocol < unix.RTPROT_BGP || protocol > lastProtocol) {
		return false
	}
	// Its socket shows even where other users' processes are hidden.
	sockets, _ := fs.ReadFile(proc, "net/unix") // what cannot be read has no zebra
	return bytes.Contains(sockets, []byte("/zserv.api\n"))
}
