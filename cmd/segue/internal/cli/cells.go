package cli

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
)

func cell(title string, text func(*client.Row) string) column {
	return column{title: title, cell: func(r *client.Row, _ client.Names) string { return text(r) }}
}

func leaf(title, name string) column { return cell(title, leafOf(name)) }

func leafOf(name string) func(*client.Row) string {
	return func(r *client.Row) string { return r.Text(name) }
}

func router(title, name string) column {
	return column{title: title, cell: func(r *client.Row, n client.Names) string { return n.Of(r.Text(name)) }}
}

func hexadecimal(title, name string, digits int) column {
	return cell(title, func(r *client.Row) string { return fmt.Sprintf("0x%0*x", digits, r.Uint(name)) })
}

func microseconds(title, name string) column {
	return cell(title, func(r *client.Row) string { return (time.Duration(r.Uint(name)) * time.Microsecond).String() })
}

func ticking(c column) column {
	c.ticks = true
	return c
}

// notes lists those of some boolean leaves that are true.
func notes(names ...string) func(*client.Row) string {
	return func(r *client.Row) string {
		return strings.Join(slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !r.Is(name) }), ",")
	}
}

// join is strings.Join without the empty parts.
func join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), separator)
}

// labelled puts a label before a value, if there is a value.
func labelled(label, value string) string {
	if value == "" {
		return ""
	}
	return label + value
}

func each[T, U any](items []T, convert func(T) U) []U {
	results := make([]U, len(items))
	for i, item := range items {
		results[i] = convert(item)
	}
	return results
}

func joinNumbers(numbers []uint32, separator string) string {
	return strings.Join(each(numbers, func(n uint32) string { return fmt.Sprint(n) }), separator)
}

// age gives a duration in its two largest units.
func age(d time.Duration) string {
	const day = 24 * time.Hour
	d = max(d, 0)
	switch {
	case d >= day:
		return fmt.Sprintf("%dd%02dh", d/day, int(d.Hours())%24)
	case d >= time.Hour:
		return fmt.Sprintf("%dh%02dm", int(d.Hours()), int(d.Minutes())%60)
	}
	return d.Truncate(time.Second).String()
}

func neighborState(r *client.Row) string {
	return join(",", r.Text("adjacency-state"), notes("helping")(r))
}

func upFor(r *client.Row) string {
	since := r.Uint("last-established-time")
	if since == 0 || r.Text("adjacency-state") != "FULL" {
		return ""
	}
	return age(time.Since(time.Unix(0, int64(since))))
}

func drops(r *client.Row) string {
	return strings.Join(each(r.List("drops"), func(d *client.Row) string { return d.Text("packets") + " " + d.Text("reason") }), ", ")
}

func routerNotes(r *client.Row) string {
	text := notes("self", "border-router", "boundary-router", "srv6")(r)
	if !r.Is("reachable") {
		return join(",", "unreachable", text)
	}
	return text
}

func nextHops(r *client.Row) string { return describeHops(r, "push ", "") }

// labelHops is nextHops for a row that may be a label, which is swapped or popped.
func labelHops(r *client.Row) string {
	if r.Text("local-label") == "" && r.Text("label") == "" {
		return nextHops(r)
	}
	return describeHops(r, "swap ", "pop")
}

func describeHops(r *client.Row, withLabels, without string) string {
	describe := func(list string) string {
		return strings.Join(each(r.List(list), func(h *client.Row) string {
			operation := cmp.Or(labelled(withLabels, strings.Join(h.Values("labels"), "/")), labelled("encap ", h.Text("segments")), without)
			return join(" ", h.Text("interface"), h.Text("address"), operation, labelled("weight ", h.Text("weight")))
		}), ", ")
	}
	backup := "backup "
	if r.Text("backup-active") == "true" {
		backup = "on backup "
	}
	return join("; ", describe("next-hops"), labelled(backup, describe("backup-next-hops")))
}

func sidType(r *client.Row) string { return cmp.Or(r.Text("behavior"), r.Text("type")) }

func sidValue(r *client.Row) string {
	return cmp.Or(r.Text("address"), labelled("index ", r.Text("index")), labelled("label ", r.Text("label")))
}

func sidTarget(r *client.Row, n client.Names) string {
	target := cmp.Or(labelled("link to ", n.Of(r.Text("neighbor"))), r.Text("prefix"))
	if r.Uint("algorithm") != 0 {
		target += " algorithm " + r.Text("algorithm")
	}
	return target
}

func pathID(r *client.Row) string {
	return join(" ", word(r.Text("data-plane")), cmp.Or(r.Text("id-prefix"), r.Text("id-index")))
}

// steeredOnto names the policy, flexible algorithm or path that a steered prefix takes.
func steeredOnto(r *client.Row) string {
	switch {
	case r.Text("policy-color") != "":
		return policyKey(r.Text("policy-color"), r.Text("policy-endpoint"))
	case r.Text("flex-algo-id") != "":
		return "algorithm " + r.Text("flex-algo-id") + " to " + r.Text("flex-algo-endpoint")
	}
	return pathID(r)
}

func policyKey(color, endpoint string) string { return "color " + color + " to " + endpoint }

func pathVia(r *client.Row, n client.Names) string {
	return strings.Join(each(r.List("hops"), func(h *client.Row) string { return hopName(h, n) }), ",")
}

// hopName names an element by the router or link that it stands for, if that is known.
func hopName(h *client.Row, n client.Names) string {
	name := hopValue(h)
	if h.Text("router") != "" && h.Text("service") == "" {
		name = n.Of(h.Text("router")) + labelled(">", n.Of(h.Text("neighbor")))
	}
	if h.Is("loose") {
		return "~" + name
	}
	return name
}

func hopValue(h *client.Row) string {
	service := h.Text("service")
	if octets, err := hex.DecodeString(strings.TrimPrefix(service, "0x")); err == nil && terminal.Safe(string(octets)) == string(octets) {
		service = string(octets)
	}
	if h.Is("egress") {
		return "egress-service:" + service
	}
	return cmp.Or(labelled("service:", service), h.Text("address"), labelled("index:", h.Text("index")), labelled("label:", h.Text("label")))
}

// lsaContent sums up an LSA in a few words.
func lsaContent(r *client.Row) string {
	const shown = 2
	var parts []string
	links, prefixes := r.List("links"), r.List("prefixes")
	if r.Text("kind") == "router" {
		parts, links = append(parts, terminal.Count(len(links), "link")), nil
	}
	entries := slices.Concat(links, prefixes)
	for _, e := range entries[:min(shown, len(entries))] {
		parts = append(parts, join(" ",
			labelled("link to ", e.Text("id")), e.Text("prefix"), labelled("range ", e.Text("range-size")), labelled("metric ", e.Text("metric")),
			strings.Join(each(e.List("sids"), sidValue), " ")))
	}
	if len(entries) > shown {
		parts = append(parts, fmt.Sprint(len(entries)-shown, " more"))
	}
	for _, noun := range []string{"binding", "path"} {
		if n := len(r.List(noun + "s")); n > 0 {
			parts = append(parts, terminal.Count(n, noun))
		}
	}
	if n := len(r.Values("attached-routers")); n > 0 {
		parts = append(parts, terminal.Count(n, "router"))
	}
	return join(", ", append(parts,
		labelled("to ", r.Text("destination-router")), labelled("hostname ", r.Text("hostname")), labelled("SRGB ", r.Text("srgb")),
		notes("srv6")(r), r.Text("address"), labelled("malformed: ", r.Text("problems")))...)
}
