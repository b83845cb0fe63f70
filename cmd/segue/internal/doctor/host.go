package doctor

import (
	"bufio"
	"io/fs"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/linux/zebra"
)

// Host checks a host on which no daemon runs, from its /proc.
func Host(proc fs.FS) Report {
	var r Report
	read := func(name string) string {
		data, _ := fs.ReadFile(proc, name) // what is missing is empty
		return strings.TrimSpace(string(data))
	}

	if read("sys/net/mpls/platform_labels") == "" {
		r.add(Warning, "kernel", "the kernel has no MPLS routing, so labels would not be installed", "run `modprobe -a mpls_router mpls_iptunnel`")
	}
	if found, known := hasSymbol(proc, "seg6_local_input"); known && !found {
		r.add(Warning, "kernel", "the kernel has no SRv6", "use one built with CONFIG_IPV6_SEG6_LWTUNNEL")
	}
	r.pass("kernel", "Linux %s, with MPLS", read("sys/kernel/osrelease"))

	// segued sets the other sysctls that it needs.
	if read("sys/net/ipv6/conf/all/disable_ipv6") != "0" {
		r.add(Warning, "sysctls", "IPv6 is off, and OSPFv3 needs it", "run `sysctl -w net.ipv6.conf.all.disable_ipv6=0`, and boot without ipv6.disable")
	}
	var strict []string
	filters, _ := fs.Glob(proc, "sys/net/ipv4/conf/*/rp_filter") // the pattern is sound
	for _, name := range filters {
		// The kernel takes the greater of a link's value and that of all.
		if link := path.Base(path.Dir(name)); link != "all" && link != "default" && max(read(name), read("sys/net/ipv4/conf/all/rp_filter")) == "1" {
			strict = append(strict, link)
		}
	}
	if len(strict) > 0 {
		r.add(Warning, "sysctls", "rp_filter is strict on "+some(strict)+", which drops packets that left the shortest path",
			"run `sysctl -w net.ipv4.conf.all.rp_filter=2`")
	}
	r.pass("sysctls", "none is in the way")

	const needed = 1<<unix.CAP_NET_ADMIN | 1<<unix.CAP_NET_RAW
	_, rest, _ := strings.Cut(read("self/status"), "CapEff:\t")
	field, _, _ := strings.Cut(rest, "\n")
	if have, _ := strconv.ParseUint(field, 16, 64); have&needed != needed {
		r.add(Warning, "privileges", "this user lacks CAP_NET_ADMIN or CAP_NET_RAW, and segued needs both", "start segued as root, or by its systemd unit")
	}
	r.pass("privileges", "this user has CAP_NET_ADMIN and CAP_NET_RAW")

	// A raw socket's protocol, 89 for OSPF, is listed in the place of its port.
	if strings.Contains(read("net/raw")+read("net/raw6"), ":0059 ") {
		r.add(Warning, "other daemons", "another program here speaks OSPF", "stop it, or keep it off the interfaces that segued is to use")
	}
	if zebra.Conflicts(proc, unix.RTPROT_OSPF) {
		r.add(Warning, "other daemons", zebra.Cause, zebra.Remedy)
	}
	return r
}

// hasSymbol looks for a function in the running kernel. Not every kernel lists them.
func hasSymbol(proc fs.FS, name string) (found, known bool) {
	f, err := proc.Open("kallsyms")
	if err != nil {
		return false, false
	}
	defer f.Close()
	for lines := bufio.NewScanner(f); lines.Scan(); known = true {
		if strings.HasSuffix(lines.Text(), " "+name) {
			return true, true
		}
	}
	return false, known
}

// some lists the first few names.
func some(names []string) string {
	const shown = 3
	if len(names) <= shown {
		return strings.Join(names, ", ")
	}
	return strings.Join(names[:shown], ", ") + " and " + strconv.Itoa(len(names)-shown) + " more"
}
