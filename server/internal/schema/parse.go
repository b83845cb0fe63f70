package schema

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/common/printable"
	"github.com/segue-routing/segue/server/internal/schema/model"
)

// MaxTextLength bounds the bytes of one value.
const MaxTextLength = 1024

// Hidden stands for a secret wherever one would be shown.
const Hidden = "(secret)"

// Parse coerces text to the type of the leaf n. Its error never quotes a secret.
func (n *Node) Parse(text string) (Value, error) {
	switch {
	case len(text) > MaxTextLength:
		return Value{}, fmt.Errorf("the value has %d bytes, and the limit is %d", len(text), MaxTextLength)
	case !utf8.ValidString(text):
		return Value{}, errors.New("the value is not UTF-8")
	case n.Secret && text == Hidden:
		return Value{}, errors.New("that is the placeholder for a secret: give the secret, or leave the leaf out to keep it")
	case n.Secret:
		return Value{text, n.Type}, nil
	}
	if v, ok := parse(n.Type, text); ok {
		return v, nil
	}
	if guess := nearest(Unqualified(text), n.Type.Names); guess != "" {
		return Value{}, fmt.Errorf("%.64q is unknown: did you mean %s?", text, guess)
	}
	if digits := strings.TrimSpace(text); n.Type.IsUint() && hasLeadingZero(digits) {
		return Value{}, fmt.Errorf("%.64q could be octal or decimal: write it without the leading zero", text)
	}
	return Value{}, fmt.Errorf("%.64q is not %s", text, n.Type.Describe())
}

func parse(t *model.Type, text string) (Value, bool) {
	trimmed := strings.TrimSpace(text)
	if t.Name == model.InstanceName && text == "default" { // as Cisco and Arista write it
		return Value{"DEFAULT", t}, true
	}
	if t.IsArea() {
		id, err := config.ParseID(trimmed)
		return Value{id.String(), t.Members[slices.IndexFunc(t.Members, isString)]}, err == nil
	}
	if form, ok := model.AddressForms[t.Name]; ok && isString(t) {
		canonical, ok := parseAddress(form, trimmed)
		return Value{canonical, t}, ok
	}
	switch kind := t.Kind; {
	case kind == model.Union:
		for _, member := range t.Members {
			if v, ok := parse(member, text); ok {
				return v, true
			}
		}
		return Value{}, false
	case t.IsUint():
		n, ok := parseUint(trimmed)
		return Value{strconv.FormatUint(n, 10), t}, ok && t.Range.Has(n)
	case t.IsInt():
		n, err := strconv.ParseInt(trimmed, 10, 64)
		return Value{strconv.FormatInt(n, 10), t}, err == nil && t.Range.HasSigned(n)
	case kind == model.Boolean:
		canonical, ok := booleans[strings.ToLower(trimmed)]
		return Value{canonical, t}, ok
	case kind == model.Enumeration || kind == model.Identityref:
		bare := Unqualified(trimmed)
		for _, name := range t.Names {
			if strings.EqualFold(name, bare) {
				return Value{name, t}, true
			}
		}
		return Value{}, false
	}
	ok := printable.Is(text) // names end up in logs and on terminals
	for _, pattern := range t.Patterns {
		ok = ok && pattern.MatchString(text)
	}
	return Value{text, t}, ok && t.Range.Has(uint64(utf8.RuneCountInString(text)))
}

func isString(t *model.Type) bool { return t.Kind == model.String }

var booleans = map[string]string{"true": "true", "yes": "true", "on": "true", "false": "false", "no": "false", "off": "false"}

func hasLeadingZero(s string) bool { return len(s) > 1 && s[0] == '0' && '0' <= s[1] && s[1] <= '9' }

// parseUint reads decimal, hexadecimal, and whole numbers as encoders of floats write them.
func parseUint(s string) (uint64, bool) {
	s = strings.TrimPrefix(s, "+")
	if digits, ok := strings.CutPrefix(strings.ToLower(s), "0x"); ok {
		n, err := strconv.ParseUint(digits, 16, 64)
		return n, err == nil
	}
	if hasLeadingZero(s) {
		return 0, false
	}
	if n, err := strconv.ParseUint(strings.TrimSuffix(s, ".0"), 10, 64); err == nil {
		return n, true
	}
	// Only with an exponent: 16.000 is sixteen thousand in much of the world.
	const exact = 1 << 53
	f, err := strconv.ParseFloat(s, 64)
	return uint64(f), err == nil && strings.ContainsAny(s, "eE") && 0 <= f && f < exact && f == float64(uint64(f))
}

// parseAddress returns the canonical text of an address or prefix.
func parseAddress(form model.AddressForm, s string) (string, bool) {
	allowed := func(a netip.Addr) bool { return a.Is4() == form.IPv4 && !a.Is4In6() && a.Zone() == "" }
	if form.Prefix {
		p, err := netip.ParsePrefix(s)
		return p.String(), err == nil && allowed(p.Addr())
	}
	a, err := netip.ParseAddr(s)
	return a.String(), err == nil && allowed(a)
}
