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
	"github.com/segue-routing/segue/internal/api/configfile"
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
	if err := configfile.CheckLeadingZero(text); err != nil && !strings.ContainsAny(text, ":/") {
		return Value{}, err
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
		n, ok := configfile.ParseUint(text)
		return Value{strconv.FormatUint(n, 10), t}, ok && t.Range.Has(n)
	case t.IsInt():
		n, err := strconv.ParseInt(trimmed, 10, 64)
		return Value{strconv.FormatInt(n, 10), t}, err == nil && configfile.CheckLeadingZero(text) == nil && t.Range.HasSigned(n)
	case kind == model.Boolean:
		b, ok := configfile.ParseBool(text)
		return Value{strconv.FormatBool(b), t}, ok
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
