//go:build lab || srkernel

package test

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// These help the tests that write a router's configuration themselves.

// ospfLink returns the YAML of a point-to-point interface with a Hello every second, and any more members.
func ospfLink(name string, dead int, more ...string) string {
	return "{" + strings.Join(append([]string{"id: " + name, "config: {network-type: POINT_TO_POINT_NETWORK}",
		fmt.Sprintf("timers: {config: {hello-interval: 1, dead-interval: %d, retransmission-interval: 1}}", dead)}, more...), ", ") + "}"
}

// backbone returns the YAML of an area 0.
func backbone(interfaces ...string) string {
	return "{identifier: 0, interfaces: {interface: [" + strings.Join(interfaces, ", ") + "]}}"
}

// bothVersions returns the YAML of the protocols v2 and v3, with the same areas and global settings.
func bothVersions(global string, areas ...string) string {
	const quick = "timers: {lsa-generation: {config: {initial-delay: 200, maximum-delay: 1000}}}"
	ospf := fmt.Sprintf("{global: {%s, %s}, areas: {area: [%s]}}", quick, global, strings.Join(areas, ", "))
	return fmt.Sprintf("protocols: {protocol: [{identifier: OSPF, name: v2, ospfv2: %[1]s}, {identifier: OSPF3, name: v3, ospfv3: %[1]s}]}", ospf)
}

// redistributing returns the YAML that redistributes some sources into both versions.
func redistributing(sources ...string) string {
	var all []string
	for _, source := range sources {
		for _, into := range []string{"OSPF, address-family: IPV4", "OSPF3, address-family: IPV6"} {
			all = append(all, "{src-protocol: "+source+", dst-protocol: "+into+", config: {default-import-policy: ACCEPT_ROUTE}}")
		}
	}
	return "table-connections: {table-connection: [" + strings.Join(all, ", ") + "]}"
}

func networkInstance(name, routerID string, members ...string) string {
	kind := "L3VRF"
	if name == "DEFAULT" {
		kind = "DEFAULT_INSTANCE"
	}
	return fmt.Sprintf("    - {name: %s, config: {type: %s, router-id: %s}, %s}\n", name, kind, routerID, strings.Join(members, ", "))
}

func writeInstances(l *labtest.Lab, r *lab.Router, instances ...string) {
	l.Must(os.WriteFile(r.ConfigFile(), []byte("network-instances:\n  network-instance:\n"+strings.Join(instances, "")), 0o600))
}

// segueSays checks some lines of what a segue command writes, whether or not it succeeds.
func segueSays(ctx context.Context, r *lab.Router, args string, lines ...string) error {
	out, _ := r.Command(ctx, lab.Binary("segue"), strings.Fields(args)...).CombinedOutput()
	return hasLines(string(out), lines...)
}

// ospfRoutesIn checks the destinations of the routes that OSPF has in a kernel table, in the kernel's order and IPv4 first.
func ospfRoutesIn(ctx context.Context, r *lab.Router, table string, want ...string) error {
	var got []string
	for _, family := range []string{"-4", "-6"} {
		out, err := r.Exec(ctx, "ip", family, "-oneline", "route", "show", "table", table, "proto", "ospf")
		if err != nil && !strings.Contains(err.Error(), "does not exist") {
			return err
		}
		for line := range strings.Lines(out) {
			got = append(got, strings.Fields(line)[0])
		}
	}
	if err := labtest.Same("routes in table "+table, want, got); err != nil {
		return fmt.Errorf("%s: %w", r.Name, err)
	}
	return nil
}
