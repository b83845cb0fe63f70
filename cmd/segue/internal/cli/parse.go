package cli

import (
	"net/netip"
	"strconv"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/internal/common/hostprefix"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

func parseNumber(text string) (uint32, bool) {
	n, err := strconv.ParseUint(text, 10, 32)
	return uint32(n), err == nil
}

// parsePrefix takes an address as its host prefix.
func parsePrefix(text string) (netip.Prefix, error) {
	if a, err := netip.ParseAddr(text); err == nil && a.Zone() == "" {
		return hostprefix.Of(a), nil
	}
	p, err := netip.ParsePrefix(text)
	if err != nil {
		return p, misuse("%q is neither an address nor a prefix", text)
	}
	return p, nil
}

// parseArea returns an area's ID as a dotted quad.
func parseArea(text string) (string, error) {
	if n, ok := parseNumber(text); ok {
		return ident.ID(n).String(), nil
	}
	if a, err := netip.ParseAddr(text); err != nil || !a.Is4() {
		return "", misuse("the area %q is neither a number nor a dotted quad", text)
	}
	return text, nil
}

// named selects the rows in which a leaf is the argument.
func named(leaf string) func(string) (test, error) {
	return func(name string) (test, error) {
		return func(r *client.Row) bool { return r.Text(leaf) == name }, nil
	}
}

// called selects the paths or policies with a NAME or OWNER/NAME.
func called(name string) test {
	return func(r *client.Row) bool {
		return r.Text("name") == name || r.Text("controller")+"/"+r.Text("name") == name
	}
}

// covering selects the rows whose prefix covers an address, or lies within a prefix.
func covering(text string) (test, error) {
	want, err := parsePrefix(text)
	_, notAddress := netip.ParseAddr(text)
	return func(r *client.Row) bool {
		have, _ := netip.ParsePrefix(r.Text("prefix"))
		return have.Overlaps(want) && (notAddress == nil || have.Bits() >= want.Bits())
	}, err
}

func sidSelector(text string) (test, error) {
	if n, ok := parseNumber(text); ok {
		text := strconv.FormatUint(uint64(n), 10)
		return func(r *client.Row) bool {
			return r.Text("local-label") == text || r.Text("label") == text || r.Text("index") == text
		}, nil
	}
	want, err := parsePrefix(text)
	if err != nil {
		return nil, misuse("%q is not a label, an index, an address or a prefix", text)
	}
	covers, err := covering(text)
	return func(r *client.Row) bool {
		if sid, err := netip.ParseAddr(r.Text("address")); err == nil {
			return want.Contains(sid)
		}
		return covers(r)
	}, err
}

// pathSelector selects paths by NAME, OWNER/NAME or PPR-ID.
func pathSelector(text string) (test, error) {
	id := text
	if p, err := parsePrefix(text); err == nil {
		id = p.String()
	}
	return func(r *client.Row) bool {
		return text != "" && (called(text)(r) || r.Text("id-index") == id || r.Text("id-prefix") == id)
	}, nil
}
