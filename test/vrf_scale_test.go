//go:build srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/internal/lab/labtest"
)

// BenchmarkVRFs measures a daemon from its start until each of its VRFs has the 100 routes that another redistributes.
func BenchmarkVRFs(b *testing.B) {
	for _, vrfs := range []int{1, 25, 50, 100} {
		b.Run(strconv.Itoa(vrfs), func(b *testing.B) { measureVRFs(b, vrfs, 100) })
	}
}

func measureVRFs(b *testing.B, vrfs, routes int) {
	l := labtest.Create(b, `{routers: [{name: near}, {name: far}], links: [{routers: [near, far]}]}`)
	near, far := l.Router("near"), l.Router("far")
	var cables, statics []string
	for v := range vrfs {
		cables = append(cables, fmt.Sprintf("link add e%d index %d type veth peer name e%[1]d netns %[3]s", v, 10000+v, far.Namespace()))
		for n := range routes {
			statics = append(statics, fmt.Sprintf("route add blackhole 172.16.%d.0/24 table %d", n, 1000+v))
		}
	}
	l.IP("near", cables...)
	for _, r := range l.Routers {
		var commands, instances []string
		for v := range vrfs {
			name, link := fmt.Sprint("vrf", v), fmt.Sprint("e", v)
			commands = append(commands, fmt.Sprintf("link add %s up type vrf table %d", name, 1000+v),
				"link set dev "+link+" master "+name+" up", fmt.Sprintf("address add 10.0.0.%d/24 dev %s", r.Number, link))
			instances = append(instances, networkInstance(name, r.ID().String(),
				"table-connections: {table-connection: {src-protocol: STATIC, dst-protocol: OSPF, address-family: IPV4, config: {default-import-policy: ACCEPT_ROUTE}}}",
				"protocols: {protocol: {identifier: OSPF, name: v2, ospfv2: {areas: {area: "+
					backbone("{id: "+link+", config: {network-type: POINT_TO_POINT_NETWORK}}")+"}}}}"))
		}
		l.IP(r.Name, commands...)
		writeInstances(l, r, instances...)
	}
	l.IP("far", statics...)
	l.Must(far.Start(b.Context()))
	l.Must(near.Start(b.Context()))
	l.Eventually("every route is installed", func(ctx context.Context) error {
		out, err := near.Exec(ctx, "ip", "-4", "route", "show", "table", "all", "proto", "ospf")
		return errors.Join(err, labtest.Same("routes", vrfs*routes, strings.Count(out, "172.16.")))
	})

	pid := near.PIDs()[0]
	var used unix.Timespec
	l.Must(unix.ClockGettime(int32(^pid<<3|2), &used)) // as clock_getcpuclockid(3) makes it
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	l.Must(err)
	kB, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	l.Must(err)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(time.Duration(used.Nano()).Seconds(), "cpu-s")
	b.ReportMetric(float64(kB)/1024, "peak-MiB")
}
