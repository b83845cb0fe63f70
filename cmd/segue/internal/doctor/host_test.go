package doctor

import (
	"strings"
	"testing"
	"testing/fstest"
)

func TestHostFindsEachFaultAndNoOther(t *testing.T) {
	for _, tt := range []struct{ file, content, want string }{
		{"net/raw", "", ""},
		{"sys/net/mpls/platform_labels", "", "no MPLS"},
		{"kallsyms", "0 t seg6_local_input_core_of_another\n", "no SRv6"},
		{"kallsyms", "", ""}, // a kernel that does not say
		{"sys/net/ipv6/conf/all/disable_ipv6", "1\n", "IPv6 is off"},
		{"sys/net/ipv4/conf/eth0/rp_filter", "1\n", "strict on eth0,"},
		{"sys/net/ipv4/conf/all/rp_filter", "1\n", "strict on eth0,"}, // eth1 is loose, which is greater
		{"self/status", "CapEff:\t0000000000001000\nCapBnd:\t000001ffffffffff\n", "lacks CAP_NET"},
		{"net/raw", " 89: 00000000:0059 00000000:0000 07\n", "another program"},
		{"net/unix", "0: 00000002 00000000 00010000 0001 01 9 /var/run/frr/zserv.api\n", "zebra runs here"},
	} {
		proc := fstest.MapFS{}
		for name, content := range map[string]string{
			"sys/net/mpls/platform_labels": "0\n", "kallsyms": "0 t seg6_local_input\n", "sys/net/ipv6/conf/all/disable_ipv6": "0\n",
			"sys/net/ipv4/conf/all/rp_filter": "0\n", "sys/net/ipv4/conf/eth0/rp_filter": "0\n", "sys/net/ipv4/conf/eth1/rp_filter": "2\n",
			"self/status": "CapEff:\t0000000000003000\n",
		} {
			proc[name] = &fstest.MapFile{Data: []byte(content)}
		}
		proc[tt.file] = &fstest.MapFile{Data: []byte(tt.content)}
		var faults []string
		for _, f := range Host(proc) {
			if f.Level != OK && f.Remedy != "" {
				faults = append(faults, f.Text)
			}
		}
		if got := strings.Join(faults, "\n"); len(faults) != min(1, len(tt.want)) || !strings.Contains(got, tt.want) {
			t.Errorf("with %s %q: found %q, want only %q", tt.file, tt.content, faults, tt.want)
		}
	}
}
