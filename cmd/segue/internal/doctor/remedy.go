package doctor

import "strings"

// byDesign are the reasons for which an entry is left out although nothing need be wrong here.
var byDesign = []string{"is preferred", "mirroring context", "is unreachable", "is not enabled", "the host has its own route", "preference 0"}

// remedies go with what a reason says. The first that matches is given.
var remedies = []struct{ says, remedy string }{
	{"hello interval", "set the same hello-interval at both ends"},
	{"dead interval", "set the same dead-interval at both ends"},
	{"its MTU", "set the same MTU at both ends, with `ip link set DEVICE mtu N`"},
	{"area type", "give the area the same type on all of its routers"},
	{"its area is", "put both ends in the same area"},
	{"subnet", "give both ends addresses in one subnet, with one prefix length"},
	{"router ID", "give each router a router-id of its own"},
	{"AF bit", "turn on address families (RFC 5838) on the neighbor, or use OSPFv2 for IPv4"},
	{"key-variant", "set that key-variant on this interface"},
	{"lifetime", "check both clocks, and the lifetimes in the keychain"},
	{"authentication", "use the same algorithm, key ID and key at both ends"},
	{"key", "use the same algorithm, key ID and key at both ends"},
	{"digest", "use the same algorithm, key ID and key at both ends"},
	{"password", "use the same password at both ends"},
	{"do not list this router", "it refuses or misses our Hellos: see its log, and check for a firewall on the way there"},
	{"the host has no VRF", "create it, with `ip link add NAME up type vrf table N`"},
	{"in VRF", "move it with `ip link set DEVICE master VRF` or `nomaster`, or configure it in the network instance that it is in"},
	{"no such link", "create it, or correct its name in the configuration"},
	{"administratively down", "bring it up, with `ip link set DEVICE up`"},
	{"no carrier", "check the cable, and the port at the far end"},
	{"no IPv4 address", "give it an IPv4 address, or the loopback one to borrow"},
	{"link-local address", "see that IPv6 is enabled on it, and that `ip -6 address` shows no dadfailed"},
	{"socket cannot be opened", "give segued CAP_NET_RAW, as its systemd unit does"},
	{"transit area", "restore a path to the far end inside the transit area"},

	{"conflict", "give each prefix and path an ID of its own: `segue show sids` lists who has which"},
	{"is taken by", "give each prefix and path an ID of its own: `segue show sids` lists who has which"},
	{"outside the SRGB", "use a lower index, or widen that SRGB"},
	{"exhausted", "widen the block, or release some labels: see `segue show labels`"},
	{"is not enabled", "enable segment-routing on the instance, if this router is to forward labels"},
	{"has no SRGB", "enable segment routing on that router, or route round it"},
	{"cannot forward index", "enable segment routing on every router on the way: `segue trace` shows where it stops"},
	{"has no route to", "have every router on the way take part in the algorithm, and give each link its metric: see `segue show links`"},
	{"algorithm", "advertise the algorithm on every router, or use algorithm 0"},
	{"MSD", "use fewer hops or loose ones, or a preferred path"},
	{"strict hop", "restore that link, or make the hop loose with ~"},
	{"loose hop", "enable segment routing on both of its routers, or list each router on the way"},
	{"provides service", "add it to this router's services, under preferred-paths"},
	{"is the tail", "end the path at the router that has its prefix, or change the prefix"},
	{"no adjacency", "restore that link, or make the hop loose with ~"},
	{"no reachable router", "check the hop's address, and that its router is up"},
	{"is unreachable", "restore that router; if it has gone for good, its LSAs age out within an hour"},
	{"there is no route", "advertise the prefix in OSPF, or remove its SID or mapping"},
	{"does not advertise", "put the address on an interface that OSPF runs on, or remove its SID"},
	{"is preferred", "remove the mapping or SID that loses"},
	{"mirroring context", "nothing, unless it was meant to forward: then unset mirror"},
	{"the host has its own route", "nothing, unless OSPF's route is wanted: then delete the host's"},
	{"its path is down", "see why with `segue path list --state down`"},
}

// ownRemedies start the remedy with which some reasons end, after a colon.
var ownRemedies = []string{"run `", "use ", "delete ", "raise "}

// advise splits a reason into its cause and its remedy, which if none is known is the fallback.
func advise(reason, fallback string) (cause, remedy string) {
	for _, start := range ownRemedies {
		if cause, rest, ok := strings.Cut(reason, ": "+start); ok {
			return cause, start + rest
		}
	}
	for _, r := range remedies {
		if strings.Contains(reason, r.says) {
			return reason, r.remedy
		}
	}
	return reason, fallback
}

// splitRemedy splits a problem, as the daemon words it, at its last semicolon.
func splitRemedy(problem string) (cause, remedy string) {
	if at := strings.LastIndex(problem, "; "); at >= 0 {
		return problem[:at], problem[at+2:]
	}
	return problem, "see segued's log"
}
